"""`cluster`: from curves in any form to a result."""

import numbers
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.inputs import as_curves
from fimjax._data.prepare import Preparation, check_choice, fit_preparation
from fimjax._host.shards import Shards
from fimjax._methods import DEFAULT_METHOD, METHODS
from fimjax._methods.base import Fitted, Method
from fimjax._pipeline import account
from fimjax._pipeline.assign import Seen, assign
from fimjax._pipeline.model import Model, OneCluster, chunks_for
from fimjax._pipeline.number import Question
from fimjax._pipeline.progress import stage
from fimjax._pipeline.result import ClusterResult
from fimjax._pipeline.sample import draw_sample
from fimjax._pipeline.stability import agreement, resamples_wanted
from fimjax._scores.dense import refit_on_all
from fimjax._scores.fit import GAPS, Truncation, fit_basis, fit_filler, truncated
from fimjax._scores.score_map import ScoreMap

SAMPLE_SIZE = 4000
_MAX_COVARIANCE = 4096  # values per curve, beyond which the sample's FPCA is kept


def cluster(
    curves: Any,
    t: Any = None,
    *,
    n_clusters: int | str = "auto",
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    transform: str | None = None,
    derivative: int = 0,
    smooth: float | str | None = None,
    normalise: str | None = None,
    window: Sequence[Any] | None = None,
    align: str = "time",
    gaps: str = "auto",
    n_components: float | None = None,
    scree_threshold: float | None = None,
    k_range: Sequence[int] | None = None,
    min_cluster_size: int | None = None,
    k_rule: str = "auto",
    penalties: Any = None,
    conditional: str | tuple[Callable[..., Any], Callable[..., Any]] | None = None,
    regulariser: str | Callable[..., Any] | None = None,
    neighbours: Any = None,
    priors: Any = None,
    kernel: str | None = None,
    activation: str | None = None,
    compare: str = "all",
    views: Sequence[str | Callable[..., Any]] | Mapping[str, Any] | None = None,
    stability: bool | int = False,
    sample_size: int = SAMPLE_SIZE,
    distributed: bool = False,
) -> ClusterResult:
    """Find groups among curves. The work is done in float64, and the result holds NumPy arrays.

    Parameters
    ----------
    curves
        An (n, m) or (n, m, channels) array in which NaN is a gap, a list of arrays, a
        DataFrame, scikit-fda's `FDataGrid`, or what `read_curves` returns.
    t
        The m times, as numbers or dates, or a list with each curve's own. Default: 0 … m - 1.
    n_clusters
        A number, or "auto", which may answer 1.
    method
        "multiview", "fmi" or "fsmi".
    seed
        The same seed, versions and device give the same labels.
    transform, derivative, smooth, normalise, window, align
        The preparation, which `predict` replays. `transform` is "log", "diff", "growth" or
        "log_growth". `derivative` is 0, 1 or 2. `smooth` is "auto" or a width in units of t.
        `normalise` is "centre", "zscore" or "total". `window` is (first, last) time. `align`
        is "time", or "stretch" to run every curve from 0 to 1.
    gaps
        "interpolate", "pace" for sparse visits, or "auto" to choose from the data.
    n_components, scree_threshold
        The number of scores q, or the share of variance to keep; or the threshold of Cattell's
        rule. By default BIC chooses that threshold.
    k_range, min_cluster_size, k_rule
        For "auto": (smallest, largest) k, the fewest curves in a cluster, and the rule. The
        paper's rules are "elbow" for fmi and "mbic" for fsmi.
    penalties
        For fmi: the λ to compare, for scores whose variances sum to 1.
    conditional, regulariser
        For fmi: the model, "linear", "quadratic" or "kernel"; and the penalty, "ridge" or
        "sparse". Either may be your own functions, as in `fit_conditional`.
    neighbours, priors, kernel
        For fsmi: the v to compare; a prior for each cluster, in which case cluster j is the one
        given `priors[j]`; and "plain", "normalised" or "auto".
    activation
        For fsmi: "max", "sigmoid" or "softmax".
    compare
        For multiview, what counts as alike: "values" (the same level at the same time), "shape"
        (at the same time, whatever the level and size), "pattern" (at any time), or "all".
    views
        For multiview, instead of `compare`: the views to compare, by name or as functions.
    stability
        Also measure how well each cluster comes back under resampling. True takes 20 resamples,
        and a number takes that many. Each costs up to one more fit.
    sample_size
        With more curves than this, settings are chosen on a random sample of this size.
    distributed
        Treat `curves` as this process's shard. Start `jax.distributed` first.

    Raises
    ------
    ValueError
        For bad input, with the cause and the remedy.
    """
    settings = {name: value for name, value in locals().items() if name not in ("curves", "t")}
    clusterer, options = _method_and_options(settings)
    check_choice("gaps", gaps, GAPS)
    resamples = resamples_wanted(stability)
    truncation = Truncation(n_components=n_components, scree_threshold=scree_threshold)
    question = Question(
        n_clusters=n_clusters, k_range=k_range, min_cluster_size=min_cluster_size, k_rule=k_rule
    )
    data, shards = as_curves(curves, t), Shards(distributed)
    sample, n = draw_sample(data, sample_size, seed, shards)
    if n < 2:
        raise ValueError(f"There is {n} curve, and clustering needs at least 2. Each row is one.")
    question.check(clusterer, len(sample), options)

    stage("Finding the principal components")
    preparation = fit_preparation(
        sample, window=window, align=align, transform=transform, smooth=smooth,
        derivative=derivative, normalise=normalise,
    )  # fmt: skip
    placed = preparation.place(sample)
    prepared = preparation.change(placed)
    score_map = fit_basis(prepared, gaps, truncation)
    exact = n > len(sample) and not score_map.sparse and score_map.mean.size <= _MAX_COVARIANCE
    if n > len(sample):
        score_map = _pass_over_all(data, preparation, score_map, exact, shards)
    score_map = truncated(score_map, truncation, n if exact else len(sample), prepared)
    scored = score_map.transform(prepared)

    stage("Choosing the number of clusters")
    answer = question.answer(clusterer, scored, n, seed, options)
    stage(f"Fitting {method}")
    if answer.k == 1:
        fitted = Fitted(model=OneCluster())
    else:
        fitted = answer.fitted or clusterer.fit(scored, answer.k, seed, **options)
    # Centres are shown as the user measured them, so changed values need a filler of their own.
    filler = fit_filler(placed, gaps) if preparation.changes_values else score_map
    model = Model(
        preparation=preparation, score_map=score_map, method=fitted.model,
        columns=np.arange(answer.k), grid=data.t if data.on_grid else filler.t, dated=data.dated,
        equal_lengths=sample.on_grid and not np.isnan(sample.values[:, -1]).any(),
        channels=data.channels, reader=dict(data.reader),
    )  # fmt: skip
    if n > len(sample) and answer.k > 1 and clusterer.refine:
        scores = [model.scored(chunk).scores for chunk in chunks_for(data, score_map, "Scoring")]
        stage(f"Fitting {method} to every curve")
        fitted = clusterer.refine(fitted, np.concatenate(scores), shards)
        model = replace(model, method=fitted.model)

    completed = scored if filler is score_map else filler.transform(placed)
    seen = Seen(placed, completed, prepared, scored, fitted.posterior(scored))
    model, per_curve, portrait, labels = assign(data, seen, model, filler, fitted, shards)
    k = len(model.columns)
    cautions = (*account.cautions(scored, answer.k, k, fitted), *answer.warnings, *fitted.warnings)
    cautions += (*account.outlier_cautions(portrait),)
    overlaps = None
    if resamples:
        handling = "pace" if score_map.sparse else "interpolate"
        relabel = _relabeller(clusterer, answer.k, options, handling, truncation)
        overlaps, failures = agreement(prepared, labels, k, relabel, resamples, seed)
        cautions += failures
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    notes = account.notes(data, prepared, model, n, exact)
    return ClusterResult(
        **per_curve,
        stability=overlaps,
        ids=np.array(data.ids),
        t=account.user_times(filler.t, prepared.dated),
        time_name=prepared.time_name,
        method=method,
        gaps=account.gap_handling(prepared, score_map),
        chosen=fitted.chosen,
        candidates=fitted.candidates,
        k_table=answer.table,
        notes=(*data.notes, *notes, *answer.notes, *fitted.notes),
        warnings=cautions,
        left_out=data.left_out,
        settings=account.plain(settings),
        versions=account.versions(),
        model=model,
        portrait=replace(portrait, k_notes=answer.notes),
    )


def _method_and_options(settings: dict[str, Any]) -> tuple[Method, dict[str, Any]]:
    """Check the settings that need no data. Return the method, and its options that were given."""
    for name, least in (("seed", 0), ("sample_size", 2)):
        if not isinstance(settings[name], numbers.Integral) or settings[name] < least:
            raise ValueError(
                f"{name} is {settings[name]!r}, but it must be a whole number from {least}."
            )
    check_choice("method", settings["method"], tuple(METHODS))
    method = METHODS[settings["method"]]
    defaults = cluster.__kwdefaults__ or {}
    given = {
        name: value
        for name, value in settings.items()
        if value is not None and not (isinstance(value, str) and value == defaults[name])
    }
    for owner, other in METHODS.items():
        for name in other.options:
            if name in given and name not in method.options:
                raise ValueError(
                    f"{name} is an option of method={owner!r}, not of {settings['method']!r}. "
                    "Change the method, or leave it out."
                )
    return method, {name: given[name] for name in method.options if name in given}


def _pass_over_all(
    data: Curves, preparation: Preparation, score_map: ScoreMap, refit: bool, shards: Shards
) -> ScoreMap:
    """Check every curve before anything is fitted, and on the way refit FPCA to them all."""
    chunks = map(preparation.apply, chunks_for(data, score_map, "Reading every curve"))
    if refit:
        return refit_on_all(score_map, (score_map.transform(c).curves for c in chunks), shards)
    for _ in shards.checked(chunks):
        pass
    return score_map


def _relabeller(
    clusterer: Method, k: int, options: dict[str, Any], gaps: str, truncation: Truncation
) -> Callable[[Curves, int], np.ndarray]:
    """Return a function that clusters prepared curves afresh, from the FPCA on."""

    def relabel(prepared: Curves, seed: int) -> np.ndarray:
        basis = fit_basis(prepared, gaps, truncation)
        scored = truncated(basis, truncation, len(prepared), prepared).transform(prepared)
        fitted = clusterer.fit(scored, min(k, len(scored)), seed, **options)
        return fitted.posterior(scored).argmax(axis=1)

    return relabel
