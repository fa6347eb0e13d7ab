"""Pictures of a result. None needs the training curves.

Each function draws on `ax`, or on a new pyplot figure if there is none, and returns the axes.
"""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fimjax._explain import why
from fimjax._explain.context import survival_in
from fimjax._explain.panels import Panel
from fimjax._explain.tree import branches_of
from fimjax._run.number import is_count
from fimjax._run.result import ClusterResult, check_result
from fimjax._run.study import with_survival
from fimjax._show import calendar as calendars
from fimjax._show import cells, choices
from fimjax._show.axes import draw
from fimjax._show.chart import DASHES
from fimjax._show.curves import curves_chart, separation_chart, weights_chart
from fimjax._show.study import survival_chart
from fimjax._show.tree import tree_chart, usual_depth

__all__ = [
    "calendar",
    "criterion",
    "curves",
    "scores",
    "scree",
    "separation",
    "survival",
    "tree",
    "weights",
]
_MOST_SERIES = 12  # in a calendar, unless more are asked for


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax is of type {type(ax).__name__}. Pass one Matplotlib Axes, or None.")
    return ax


def _panel_named(result: ClusterResult, view: str) -> Panel:
    own = result.findings
    panels = {panel.name: panel for panel in own.panels + (own.timing.panels if own.timing else ())}
    if not isinstance(view, str) or view not in panels:
        raise ValueError(f"view is {view!r}, but this result holds only {list(panels)}. Give one.")
    return panels[view]


def _channel_index(result: ClusterResult, panel: Panel, channel: int | str | None) -> int:
    """Find a channel by name or number. None is the one that separates the clusters best."""
    count = len(result.model.score_map.level)
    if channel is None:
        return int(np.argmax(why.channel_shares(panel)))
    if isinstance(channel, str) and channel in result.channels:
        channel = result.channels.index(channel)
    if not isinstance(channel, numbers.Integral) or not 0 <= channel < count:
        names = f", or one of {list(result.channels)}" if result.channels else ""
        raise ValueError(f"channel is {channel!r}, but it must be from 0 to {count - 1}{names}.")
    return min(int(channel), panel.centres.shape[2] - 1)  # a plane or a warp is of all channels


def _cluster_list(result: ClusterResult, clusters: Any) -> list[int]:
    every = range(result.n_clusters)
    if clusters is None:
        return list(every)
    wanted = list(clusters) if np.iterable(clusters) else [clusters]
    if not wanted or not all(isinstance(j, numbers.Integral) and j in every for j in wanted):
        raise ValueError(
            f"clusters is {clusters!r}, but it must hold numbers from 0 to {every[-1]}."
        )
    return [int(j) for j in wanted]


def curves(
    result: ClusterResult,
    ax: Axes | None = None,
    *,
    view: str = "measured",
    channel: int | str | None = None,
    clusters: int | Sequence[int] | None = None,
) -> Axes:
    """Draw each cluster's centre, a band with 80% of its members, and a few of them.

    They are drawn only where members were seen, and fade where those are few. With more than 3
    clusters, only the centres are drawn; pick some `clusters` to see the rest.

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
        Which to draw, on a scale that fits them. The centres of the others are grey.
    """
    check_result(result)
    panel = _panel_named(result, view)
    c, some = _channel_index(result, panel, channel), _cluster_list(result, clusters)
    return draw(_axes(ax), curves_chart(result, panel, c, some))


def separation(result: ClusterResult, ax: Axes | None = None, *, view: str | None = None) -> Axes:
    """Draw the share of the variance that the clusters explain at each time, in each channel.

    The separating intervals are marked. `view` is as in `curves`; the default is the curves
    that were clustered, which are the prepared ones if there are any.
    """
    check_result(result)
    name = why.compared(result.findings.panels)[0].name if view is None else view
    panel = _panel_named(result, name)
    if panel.axis == "plane":
        raise ValueError(f"The view {name!r} has no axis of time. Draw it with plot.curves.")
    if panel.separation.shape[1] <= len(DASHES):
        return draw(_axes(ax), separation_chart(result, panel))
    cells.draw_separation(ax := _axes(ax), result, panel)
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
    c = _channel_index(result, why.compared(result.findings.panels)[0], channel)
    return draw(_axes(ax), weights_chart(result, functions, c))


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
    compared = [next(iter(table)) for table in (result.candidates, result.k_table) if table]
    over = next(iter(compared), "k") if over is None else over
    if not isinstance(over, str) or over not in compared:
        remedy = "Run with n_clusters='auto' to compare k." if over == "k" else "Give one of those."
        raise ValueError(f"over is {over!r}, but this run compared only {compared}. {remedy}")
    choices.draw_criterion(ax := _axes(ax), result, over_k=over == "k")
    return ax


def tree(result: ClusterResult, ax: Axes | None = None, *, depth: int | None = None) -> Axes:
    """Draw the tree of groups from left to right, down to `depth` clusters.

    The result's level is shaded, and its clusters have their colours and numbers. A split's
    dashes give its verdict, and each branch ends in its size. The default depth is a little
    beyond the result's level.
    """
    check_result(result)
    own = branches_of(result)
    depth = usual_depth(result) if depth is None else depth
    if not is_count(depth) or not own.level <= depth <= own.tree.leaves:
        raise ValueError(
            f"depth is {depth!r}, but it must be a number of clusters from {own.level} to "
            f"{own.tree.leaves}. For a coarser tree, draw a cut of the result."
        )
    return draw(_axes(ax), tree_chart(result, int(depth)))


def calendar(result: ClusterResult, ax: Axes | None = None, *, series: Any = None) -> Axes:
    """Draw a cell for each day, week or year, in the colour of its cluster.

    The curves must come from `read_curves` with `period`. `series` is a name, or a list of them,
    and the default is the first 12. Each has a strip, or if it is alone, a strip for each year.
    """
    check_result(result)
    if calendars.period_of(result) is None:
        raise ValueError(
            "These curves have no dates to make a calendar of. Read long series with "
            "read_curves(period='day'), or 'week' or 'year'."
        )
    if series is None:
        series = list(calendars.series_of(result))[:_MOST_SERIES]
    found = calendars.calendar_of(result, calendars.series_named(result, series))
    cells.draw_calendar(ax := _axes(ax), result, found)
    return ax


def survival(result: ClusterResult, ax: Axes | None = None, *, survival: Any = None) -> Axes:
    """Draw each cluster's Kaplan-Meier curve, with its 95% interval if there are up to 3.

    `survival=(time, event)` is as in `result.relate`. The default is what `cluster` was given.
    """
    check_result(result)
    study = with_survival(result.findings.study, survival, result.ids)
    if not study.survival:
        raise ValueError(
            "This result has no survival times. Give survival=(time, event), as two columns of "
            "the context or their values."
        )
    return draw(_axes(ax), survival_chart(result, survival_in(result, study), study.survival))
