"""`cluster`: from curves in any form to a result."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fimjax._methods import DEFAULT_METHOD
from fimjax._read.inputs import as_curves
from fimjax._run.assign import assign
from fimjax._run.explaining import explain
from fimjax._run.fitting import find_groups
from fimjax._run.inputs import gather_inputs
from fimjax._run.number import NumberRequest
from fimjax._run.request import Request
from fimjax._run.result import ClusterResult
from fimjax._run.scoring import prepare_and_score
from fimjax._run.study import StudyRequest
from fimjax._scores.fit import Truncation

SAMPLE_SIZE = 4000


def cluster(
    curves: Any,
    t: Any = None,
    *,
    n_clusters: int | str = "auto",
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    time_name: str | None = None,
    known: Any = None,
    context: Any = None,
    unit: Any = None,
    adjust: str | Sequence[str] | None = None,
    weights: Any = None,
    survival: Sequence[Any] | None = None,
    mix: Any = None,
    transform: str | None = None,
    derivative: int = 0,
    smooth: float | str | None = None,
    normalise: str | None = None,
    window: Sequence[Any] | None = None,
    align: str = "time",
    max_warp: float | None = None,
    gaps: str = "auto",
    marks: str = "auto",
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
    known
        The classes of a few curves, to steer by: a dict or a Series by id, or one value for each
        curve with None where it is unknown. These curves keep their class, which names a cluster.
    context
        What else is known of the curves: a DataFrame by id, or a dict of columns. It joins the
        context that they came with. It is never clustered on, and the summary relates it to the
        clusters.
    unit
        The column that says whose curve each is, or its values. Tests and resamples go by it.
    adjust
        Columns whose effects are removed from the curves, so that the rest is clustered.
    weights
        Counts or survey weights, or their column. Whole ones act as repeated rows.
    survival, mix
        Columns for the summary to tell of, as in the result's `relate` and `mix`.
    transform, derivative, smooth, normalise, window, align
        The preparation, which `predict` replays. `transform` is "log", "diff", "growth" or
        "log_growth". `derivative` is 0, 1 or 2. `smooth` is "auto" or a width in units of t.
        `normalise` is "centre", "zscore" or "total". `window` is (first, last) time. `align`
        is "time", "stretch" to run every curve from 0 to 1, or "shift" or "warp" to line up the
        curves' features, so that timing alone parts no group.
    max_warp
        The furthest that "shift" or "warp" may move a time, in units of t, or in days for dates.
        Default: a third of the range.
    gaps
        "interpolate", "pace" for sparse visits, or "auto" to blend them as the data ask.
    marks
        "auto" takes a value such as -999 for a gap, with a warning, if it is exact, far from all
        others, and scattered or customary. "keep" takes every number as it is.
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
    time_name
        What words and pictures call the axis of `t`, such as "wavelength (nm)". A unit goes in
        brackets. The default is the name that the file gave.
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
    request = Request(
        number=NumberRequest(
            n_clusters=n_clusters, k_range=k_range, min_cluster_size=min_cluster_size, k_rule=k_rule
        ),
        preparation={
            "window": window,
            "align": align,
            "transform": transform,
            "smooth": smooth,
            "derivative": derivative,
            "normalise": normalise,
            "max_warp": max_warp,
            "marks": marks,
        },
        study=StudyRequest(
            context=context, unit=unit, adjust=adjust, weights=weights, survival=survival, mix=mix
        ),
        truncation=Truncation(n_components=n_components, scree_threshold=scree_threshold),
        options={
            "penalties": penalties,
            "conditional": conditional,
            "regulariser": regulariser,
            "neighbours": neighbours,
            "priors": priors,
            "kernel": kernel,
            "activation": activation,
            "compare": compare,
            "views": views,
        },
        method=method,
        seed=seed,
        gaps=gaps,
        stability=stability,
        sample_size=sample_size,
        time_name=time_name,
        known=known,
        distributed=distributed,
        defaults=cluster.__kwdefaults__ or {},
    )
    data = as_curves(curves, t)
    inputs = gather_inputs(request, data)
    prepared = prepare_and_score(request, inputs)
    choice, fitted = find_groups(request, inputs, prepared)  # embed, split and resample
    assigned = assign(inputs, prepared, fitted, choice.k)  # calibrate, and label every curve
    result = explain(request, inputs, prepared, choice, fitted, assigned)
    for caution in result.warnings[len(data.warnings) :]:  # those came when the curves were read
        warnings.warn(caution, stacklevel=2)
    return result
