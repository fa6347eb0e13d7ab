"""The stages of a run: sample, score, choose k, fit, label, and test for stability."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fimjax._data.curves import UNIT, Curves
from fimjax._data.prepare import Preparation, Prepared, fit_preparation
from fimjax._data.steps import Options, Step
from fimjax._data.text import user_times
from fimjax._explain.findings import Findings
from fimjax._explain.later import Later
from fimjax._explain.splits import sentences
from fimjax._explain.study import Study
from fimjax._explain.timing import blurred_centres
from fimjax._host.progress import stage
from fimjax._host.shards import Shards
from fimjax._methods import METHODS
from fimjax._methods.base import Explanation, Fitted
from fimjax._model.intake import traits_of
from fimjax._model.model import Model, OneCluster, chunks_for
from fimjax._read.inputs import as_window
from fimjax._run import account, advice
from fimjax._run.adjusting import fit_adjust
from fimjax._run.assign import assign
from fimjax._run.describe import Seen
from fimjax._run.exhibit import plan_exhibit
from fimjax._run.known import contradictions, with_known
from fimjax._run.number import NumberChoice, with_true_sizes
from fimjax._run.request import Request
from fimjax._run.result import ClusterResult
from fimjax._run.sample import draw_sample
from fimjax._run.stability import agreement, resamples_wanted
from fimjax._run.study import in_context
from fimjax._run.timing import timing
from fimjax._scores.align import split_off, with_alignment
from fimjax._scores.dense import refit_on_all
from fimjax._scores.fit import fit_basis, fit_gap_model, truncated
from fimjax._scores.score_map import DRAWS, Scored, ScoreMap

_MAX_COVARIANCE = 4096  # values per curve, beyond which the sample's FPCA is kept
_MOST_CHANNELS = 1000
_FAR_MORE = 5  # times the sample, from which labelling is most of the work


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


def _score(
    request: Request, data: Curves, study: Study, sample: Curves, n: int, shards: Shards
) -> tuple[Model, Seen, Curves, list[str]]:
    """Return a model with no clusters yet, the sample at every stage and unaligned, and notes."""
    adjusting = partial(fit_adjust, data, study, request.gaps) if study.adjusted else None
    preparation, (placed, prepared), unaligned = prepare(
        sample, request.preparation, request.gaps, request.seed, adjusting
    )
    before, aligning = split_off(preparation)
    stage("Finding the principal components")
    score_map = fit_basis(prepared, "interpolate" if aligning else request.gaps, request.truncation)
    cheap = not (score_map.pooled or aligning) and score_map.mean.size <= _MAX_COVARIANCE
    exact = n > len(sample) and cheap and not study.weights
    if n > len(sample):
        score_map = _pass_over_all(data, before, score_map, exact, shards)
    score_map = truncated(score_map, request.truncation, n if exact else len(sample), prepared)
    completed = scored = score_map.transform(prepared)
    if preparation.changes_values:  # centres are shown as the user measured them
        completed = fit_gap_model(placed, request.gaps).transform(placed)
    model = Model(
        preparation=preparation, score_map=score_map, posterior=OneCluster(), columns=np.arange(1),
        **traits_of(data, sample, completed.source.t),
    )  # fmt: skip
    notes = account.notes(data, unaligned, model, n, exact)
    return model, Seen(placed, completed, prepared, scored), unaligned, notes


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


def _fit(request: Request, scored: Scored, n: int) -> tuple[NumberChoice, Fitted]:
    method, seed, options = request.clusterer, request.seed, request.given
    stage("Choosing the number of clusters")
    choice = request.number.choose(method, scored, n, seed, options)
    stage(f"Fitting {request.method}")
    if choice.fit:
        return choice, choice.fit(choice.k)
    if method.fit_tree and scored.known is None:
        return choice, method.fit_tree(scored, choice.k, seed, **options)
    if choice.k == 1:
        return choice, Fitted(posterior=OneCluster())
    return choice, method.fit(scored, choice.k, seed, **options)


def _labellings(scored: Scored) -> float:
    """Return how often an average curve is labelled: an uncertain one is, for each completion."""
    unsure = 0 if scored.uncertainty is None else len(scored.uncertainty.rows)
    return 1 + DRAWS * unsure / len(scored)


def _relabel(request: Request, k: int, gaps: str, prepared: Curves, seed: int) -> np.ndarray:
    """Cluster prepared curves afresh, from the FPCA on."""
    basis = fit_basis(prepared, gaps, request.truncation)
    scored = truncated(basis, request.truncation, len(prepared), prepared).transform(prepared)
    fitted = request.clusterer.fit(scored, min(k, len(scored)), seed, **request.given)
    return fitted.of_training(scored).argmax(axis=1)


def _explanation(request: Request, fitted: Fitted) -> Explanation:
    if not (fitted.chosen or fitted.candidates):
        return Explanation(())
    found = request.clusterer.explain(fitted.chosen, fitted.candidates)
    return found._replace(paragraphs=tuple(found.paragraphs))


def _with_tree_words(result: ClusterResult, seen: Seen, of_this_k: set[str]) -> ClusterResult:
    """Say what parts the sides of each split, and keep the remarks that hold for every cut."""
    if result.findings.branches is None:
        return result
    supported = seen.scored.source.supported(seen.prepared)
    branches = replace(
        result.findings.branches,
        separates=sentences(result, result.findings.branches, seen.scored, supported),
        notes=tuple(text for text in result.notes if text not in of_this_k),
        warnings=tuple(text for text in result.warnings if text not in of_this_k),
    )
    return replace(result, findings=replace(result.findings, branches=branches))


def carry_out(request: Request, data: Curves) -> ClusterResult:
    shards, options = Shards(request.distributed), METHODS[request.method].options
    if data.n_channels > _MOST_CHANNELS:
        raise ValueError(
            f"The curves have {data.n_channels:,} channels, and the limit is {_MOST_CHANNELS:,}. "
            "Keep fewer, or check that the axes are (curves, times, channels)."
        )
    data = replace(data, time_name=request.time_name or data.time_name)
    data, study, named, unmatched = in_context(data, request.study, shards.distributed)
    data, known = with_known(data, request.known, request.sample_size, shards)
    sample, rows, n = draw_sample(data, request.sample_size, request.seed, shards)
    if n < 2:
        raise ValueError(f"There is {n} curve, and clustering needs at least 2. Each row is one.")
    per_cluster = [name for name in request.given if options[name].per_cluster]
    request.number.check(request.clusterer, len(sample), per_cluster, known.classes)

    model, seen, unaligned, notes = _score(request, data, study, sample, n, shards)
    choice, fitted = _fit(request, seen.scored, n)
    refine = None if study.weights else request.clusterer.refine
    if n > len(sample) and choice.k > 1 and refine:
        scores = [model.scored(c).scores for c in chunks_for(data, model.score_map, "Scoring")]
        stage(f"Fitting {request.method} to every curve")
        fitted = refine(fitted, np.concatenate(scores), data.side, shards)
    if n * _labellings(seen.scored) > _FAR_MORE * len(sample):
        fitted = request.clusterer.quicken(fitted, seen.scored)
    model, per_curve, found, members = assign(
        data, sample, rows, seen, model, fitted, choice.k, known.classes, shards
    )

    before, aligning = split_off(model.preparation)
    shapes: dict[str, Any] = {"templates": None, "warps": None}
    blurred = [] if aligning else blurred_centres(seen.scored, members)
    if aligning:
        shapes, found["timing"] = timing(
            data, per_curve["labels"], before, aligning, unaligned, seen, members, shards
        )

    k, gaps = len(model.columns), "interpolate" if aligning else request.gaps
    relabel, resamples = (
        partial(_relabel, request, choice.k, gaps),
        resamples_wanted(request.stability),
    )
    units = sample.side.get(UNIT, rows if study.weights else np.arange(len(sample)))
    overlaps, failures = agreement(
        seen.prepared, members.labels, units, k, relabel, resamples, request.seed
    )
    settings = replace(request, known=known.by_id, study=named).settings()
    # The setting "context" only names the columns, and would not repeat the run.
    defaults = {**request.defaults, "context": settings["context"]}
    changed = tuple(name for name, value in settings.items() if value != defaults[name])
    findings = Findings(
        **found, number=choice.account, changed=changed, explanation=_explanation(request, fitted),
        study=study,
        lacks={} if fitted.tree else {"tree": account.no_tree(request.method, known.classes)},
        alternatives=Later(partial(advice.alternatives, request, seen, fitted, members)),
        questions=Later(partial(advice.questions, seen, rows, fitted, k)),
        exhibit=plan_exhibit(data, rows, seen, model, fitted, per_curve, found),
    )  # fmt: skip
    of_this_k = (
        *account.cautions(seen.scored, choice.k, k, fitted),
        *account.outlier_cautions(findings),
        *failures,
    )
    result = ClusterResult(
        **per_curve,
        **shapes,
        stability=overlaps,
        ids=np.array(data.ids),
        t=user_times(seen.completed.source.t, seen.prepared.dated),
        time_name=seen.prepared.time_name,
        method=request.method,
        gaps=account.gap_handling(unaligned, model.score_map),
        chosen=fitted.chosen,
        candidates=fitted.candidates,
        k_table=with_true_sizes(choice.table, findings),
        notes=(*data.notes, *notes, *blurred, *choice.account.notes, *fitted.notes),
        warnings=(
            *data.warnings, *unmatched, *model.preparation.cautions(data), *known.warnings,
            *contradictions(findings.steering, per_curve["labels"], data.ids),
            *fitted.warnings, *of_this_k,
        ),
        left_out=data.left_out,
        settings=settings,
        versions=account.versions(),
        model=model,
        findings=findings,
    )  # fmt: skip
    return _with_tree_words(result, seen, {*blurred, *of_this_k})
