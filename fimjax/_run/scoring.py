"""Preparing the sample, filling its gaps, and finding its principal components."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.prepare import Preparation, Prepared, fit_preparation
from fimjax._data.steps import Options, Step
from fimjax._host.progress import stage
from fimjax._host.shards import Shards
from fimjax._model.intake import traits_of
from fimjax._model.model import Model, OneCluster, chunks_for
from fimjax._read.inputs import as_window
from fimjax._run import account
from fimjax._run.adjusting import fit_adjust
from fimjax._run.describe import CurvesByStage
from fimjax._run.inputs import Inputs
from fimjax._run.request import Request
from fimjax._scores.align import split_off, with_alignment
from fimjax._scores.dense import refit_on_all
from fimjax._scores.fit import fit_basis, fit_gap_model, truncated
from fimjax._scores.score_map import ScoreMap

_MAX_COVARIANCE = 4096  # values per curve, beyond which the sample's FPCA is kept


class PreparedSample(NamedTuple):
    model: Model  # with no clusters yet
    staged: CurvesByStage
    unaligned: Curves
    notes: list[str]


def prepare(
    sample: Curves,
    options: Options,
    gaps: str,
    seed: int,
    adjusting: Callable[[Preparation, Curves], Step] | None = None,
) -> tuple[Preparation, Prepared, Curves]:
    """Fit the preparation. Return also what it makes of the sample, and that before alignment."""
    options = {**options, "window": as_window(options["window"], sample.dated)}
    before, unaligned = fit_preparation(sample, options)
    if adjusting:
        step = adjusting(before, unaligned.curves)
        before, unaligned = Preparation((*before.steps, step)), unaligned.after(step)
    return *with_alignment(before, unaligned, options, gaps, seed), unaligned.curves


def prepare_and_score(request: Request, inputs: Inputs) -> PreparedSample:
    data, sample, study, n = inputs.data, inputs.sample, inputs.study, inputs.n
    adjusting = partial(fit_adjust, data, study, request.gaps) if study.adjusted else None
    preparation, (placed, prepared), unaligned = prepare(
        sample, request.preparation, request.gaps, request.seed, adjusting
    )
    before, aligning = split_off(preparation)
    stage("Finding the principal components")
    score_map = fit_basis(prepared, "interpolate" if aligning else request.gaps, request.truncation)
    cheap = not (score_map.pooled or aligning) and score_map.mean.size <= _MAX_COVARIANCE
    exact = inputs.sampled and cheap and not study.weights
    if inputs.sampled:
        score_map = _pass_over_all(data, before, score_map, exact, inputs.shards)
    score_map = truncated(score_map, request.truncation, n if exact else len(sample), prepared)
    completed = scored = score_map.transform(prepared)
    if preparation.changes_values:  # centres are shown as the user measured them
        completed = fit_gap_model(placed, request.gaps).transform(placed)
    model = Model(
        preparation=preparation,
        score_map=score_map,
        posterior=OneCluster(),
        columns=np.arange(1),
        **traits_of(data, sample, completed.source.t),
    )
    notes = account.notes(data, unaligned, model, n, exact)
    return PreparedSample(
        model, CurvesByStage(placed, completed, prepared, scored), unaligned, notes
    )


def _pass_over_all(
    data: Curves, preparation: Preparation, score_map: ScoreMap, refit: bool, shards: Shards
) -> ScoreMap:
    """Check every curve before anything is fitted, and on the way refit FPCA to them all."""
    chunks = (
        preparation.apply(c).curves for c in chunks_for(data, score_map, "Reading every curve")
    )
    if refit:
        return refit_on_all(score_map, (score_map.transform(c).curves for c in chunks), shards)
    for _ in shards.checked(chunks):
        pass
    return score_map
