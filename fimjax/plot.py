"""Pictures of a result. None needs the training curves.

Each function draws on `ax`, or on a new pyplot figure if there is none, and returns the axes.
"""

import numbers
from collections.abc import Sequence

from matplotlib.axes import Axes

from fimjax._explain import why
from fimjax._run.result import ClusterResult, check_result
from fimjax._show import choices
from fimjax._show import curves as over_time

__all__ = ["criterion", "curves", "scores", "scree", "separation", "weights"]


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax is of type {type(ax).__name__}. Pass one Matplotlib Axes, or None.")
    return ax


def curves(
    result: ClusterResult,
    ax: Axes | None = None,
    *,
    view: str = "measured",
    channel: int | str | None = None,
    clusters: int | Sequence[int] | None = None,
) -> Axes:
    """Draw each cluster's centre, a band with 80% of its members, and a few of them.

    Centres and bands fade where few curves support them. With more than 6 clusters, only the
    centres are drawn; pick some `clusters` to see the rest.

    Parameters
    ----------
    view
        "measured", "prepared" if the preparation changed the values, or a view that the summary
        names under "What sets them apart", such as "slope". A view with no axis of time or
        frequency is drawn as a scatter. With alignment, also "unaligned", "aligned" (whose
        centres are the templates) and "warps".
    channel
        A name, or a number from 0. Default: the one that separates the clusters best.
    clusters
        Which to draw. The centres of the others are grey.
    """
    check_result(result)
    panel = over_time.panel_named(result, view)
    c, some = (
        over_time.channel_index(result, panel, channel),
        over_time.cluster_list(result, clusters),
    )
    over_time.draw_curves(ax := _axes(ax), result, panel, c, some)
    return ax


def separation(result: ClusterResult, ax: Axes | None = None, *, view: str | None = None) -> Axes:
    """Draw the share of the variance that the clusters explain at each time, in each channel.

    The separating intervals are marked. `view` is as in `curves`; the default is the curves
    that were clustered, which are the prepared ones if there are any.
    """
    check_result(result)
    name = why.compared(result.findings.panels)[0].name if view is None else view
    panel = over_time.panel_named(result, name)
    if panel.axis == "plane":
        raise ValueError(f"The view {name!r} has no axis of time. Draw it with plot.curves.")
    over_time.draw_separation(ax := _axes(ax), result, panel)
    return ax


def weights(
    result: ClusterResult, ax: Axes | None = None, *, channel: int | str | None = None
) -> Axes:
    """Draw FMIclust's weight functions Σ_j α_yj ψ_j(t), less their mean over the clusters y.

    A curve that lies above the mean curve where a cluster's weight is high is drawn to it.
    """
    check_result(result)
    functions = why.weight_functions(result.model)
    if functions is None:
        raise ValueError(
            "This result has no weight functions. They come from method='fmi' with at least 2 "
            "clusters. plot.separation works for every result."
        )
    c = over_time.channel_index(result, why.compared(result.findings.panels)[0], channel)
    over_time.draw_weights(ax := _axes(ax), result, functions, c)
    return ax


def scores(
    result: ClusterResult, ax: Axes | None = None, *, components: Sequence[int] | None = None
) -> Axes:
    """Scatter two columns of `result.scores`, by default (0, 1), and ring the unusual curves.

    A single column is drawn against the cluster. Large clusters are thinned at random.
    """
    check_result(result)
    every = range(result.n_components)
    pair = every[:2] if components is None else components
    if not (
        isinstance(pair, Sequence)
        and len(pair) in (1, 2)
        and all(isinstance(j, numbers.Integral) and j in every for j in pair)
    ):
        raise ValueError(
            f"components is {components!r}, but it must list one or two numbers from 0 to "
            f"{every[-1]}."
        )
    choices.draw_scores(ax := _axes(ax), result, tuple(pair))
    return ax


def scree(result: ClusterResult, ax: Axes | None = None) -> Axes:
    """Draw each principal component's share of the variance, and mark those that were kept."""
    check_result(result)
    choices.draw_scree(ax := _axes(ax), result)
    return ax


def criterion(result: ClusterResult, ax: Axes | None = None, *, over: str | None = None) -> Axes:
    """Draw the criterion of everything that was compared, and ring the choice.

    `over` is "k", or the first column of `result.candidates`: "penalty" (λ), "neighbours" (v)
    or "view". The default is the latter, if there were candidates.
    """
    check_result(result)
    pairs = (result.candidates, choices.draw_candidates), (result.k_table, choices.draw_number)
    tables = {next(iter(table)): draw for table, draw in pairs if table}
    over = next(iter(tables), "k") if over is None else over
    if not isinstance(over, str) or over not in tables:
        remedy = "Run with n_clusters='auto' to compare k." if over == "k" else "Give one of those."
        raise ValueError(f"over is {over!r}, but this run compared only {list(tables)}. {remedy}")
    tables[over](ax := _axes(ax), result)
    return ax
