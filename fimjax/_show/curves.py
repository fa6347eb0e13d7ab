"""Charts over time: the groups' curves, where they part, weight functions and odd curves."""

import numpy as np

from fimjax._explain import why, words
from fimjax._explain.axis import axis_of
from fimjax._explain.outcome import AnyOutcome, Outcome
from fimjax._explain.panels import ALIGNED, MEASURED, PREPARED, UNALIGNED, WARPS, Panel, well_seen
from fimjax._show import ticks
from fimjax._show.chart import (
    DASHES,
    FEW,
    GREY,
    INK,
    SHADE,
    Axis,
    Band,
    Chart,
    Dots,
    Key,
    Line,
    Look,
    Mark,
    Span,
    Tag,
    limits_of,
    numbers_on,
    short,
)

BANDED = 3  # with more clusters in a picture, their bands would hide their means
_SOLID, _HALF = (10, 0.25), (3, 0.1)  # the curves, and the share of a cluster, that a grade needs
_MEMBERS, _TIMED = 9, 32  # that one picture shows, of all its clusters
_BACKDROP = 12  # the most clusters whose means stand behind those that were asked for
_SKEW = 50  # the ratio of the highest band to the lowest from which the axis is a log


def quantity(result: AnyOutcome, panel: Panel, c: int) -> str:
    named = result.channels or panel.centres.shape[2] > 1
    what = words.channel_name(result, c) if named else "value"
    if panel.name == WARPS:
        return f"lag, in {words.time_unit(result)}"
    if panel.name in (MEASURED, PREPARED, UNALIGNED, ALIGNED):
        return what if panel.name == MEASURED else f"{panel.name} {what}"
    return f"{panel.name} of {what} (scaled)" if named else f"{panel.name} (scaled)"


def x_axis(result: AnyOutcome, panel: Panel) -> Axis:
    if panel.axis == "time":
        return ticks.along(axis_of(result), panel.x)
    return Axis("cycles over the whole curve", limits_of(panel.x, margin=0.01))


def seen_parts(panel: Panel, c: int) -> np.ndarray:
    """Return each cluster's mean and the ends of its band (k, 3, p), where members were seen."""
    parts = np.concatenate([panel.centres[:, None, :, c], panel.bands[..., c]], axis=1)
    return np.where(panel.support[:, None, :, c] > 0, parts, np.nan)


def support_grades(support: np.ndarray, size: int) -> list[np.ndarray]:
    """Tell where a cluster has any support, fair support, and good support."""
    needs = (max(min(count, size / 2), share * size) for count, share in (_HALF, _SOLID))
    return [support > 0, *(support >= need for need in needs)]


def _faded(grades: list[np.ndarray], alphas: tuple[float, ...]) -> list[tuple[np.ndarray, float]]:
    """Return layers that get stronger with the support. One that is wholly covered is left out."""
    layers = [(grades[-1], alphas[-1])]
    for where, alpha in zip(grades[-2::-1], alphas[-2::-1], strict=True):
        if not np.array_equal(where, layers[0][0]):
            layers.insert(0, (where, alpha))
    return layers


def one_curve(x: np.ndarray, values: np.ndarray, paint: int | Look, width: float = 0.6) -> Line:
    """Join a curve's values across its gaps. A few visits get dots."""
    seen = ~np.isnan(values)
    few = bool(seen.sum() <= min(20, len(x) / 2) or seen.sum() == 1)
    return Line(
        x[seen], values[seen], paint, width, 0.4 if width < 1 else 1, dotted=few, solid=True
    )


def _y_axis(title: str, parts: np.ndarray, members: np.ndarray, may_be_log: bool) -> Axis:
    """Fit the axis to the bands (k, 3, p). Wild members, and means far bent, may leave it."""
    every = limits_of(parts, members)
    means = parts[:, 0].clip(*limits_of(parts[:, 1:], margin=3))
    low, high = limits_of(limits_of(parts[:, 1:], margin=0.5), means)
    tops = np.fmax.reduce(parts[:, 2], axis=1)
    lowest = np.fmin.reduce(parts[:, 2], axis=0)
    lowest = np.median(lowest[~np.isnan(lowest)]) if np.isfinite(tops).any() else 0
    if may_be_log and np.nanmin(parts, initial=0) == 0 and np.nanmax(tops) > _SKEW * lowest > 0:
        limits = float(np.nanmin(parts) / 1.5), float(1.5 * np.nanmax(parts))
        return Axis(f"{title} (log scale)", limits, knee=float(lowest / 10))
    if not np.any(parts[:, 2] > parts[:, 1]):
        return Axis(title, every)
    return Axis(title, (max(every[0], low), min(every[1], high)))


def with_names(
    result: AnyOutcome, chart: Chart, x: np.ndarray, lines: np.ndarray, clusters: list[int]
) -> Chart:
    """Name one line (len(x),) per cluster: in a legend, or by numbers on the lines."""
    if len(clusters) > FEW:
        return Chart(chart.x, chart.y, chart.marks + numbers_on(x, lines, clusters, chart.y))
    legend = [Key(short(words.cluster_name(result, j), 28), j) for j in clusters]
    return Chart(chart.x, chart.y, chart.marks, legend if result.n_clusters > 1 else [])


def _plane(panel: Panel, clusters: list[int]) -> Chart:
    x, y = panel.examples[:, :, 0].T
    others = ~np.isin(panel.example_labels, clusters)
    marks: list[Mark] = [Dots(x[others], y[others], Look(GREY), 3, 0.4)]
    tags, legend = [], []
    for j in clusters:
        own = panel.example_labels == j
        marks.append(Dots(x[own], y[own], j))
        if len(clusters) <= FEW:
            legend.append(Key(f"cluster {j}", j, Dots))
        elif own.any():
            tags.append(Tag(float(np.median(x[own])), float(np.median(y[own])), str(j), j))
    across = Axis(f"{panel.name}, first axis", limits_of(x))
    return Chart(across, Axis(f"{panel.name}, second axis", limits_of(y)), marks + tags, legend)


def curves_chart(result: AnyOutcome, panel: Panel, c: int, clusters: list[int]) -> Chart:
    """Chart some clusters on a scale of their own, before the grey means of the others."""
    if panel.axis == "plane":
        return _plane(panel, clusters)
    x, parts, few = panel.x, seen_parts(panel, c), len(clusters) <= BANDED
    # A picture of timing is about the members, however many clusters there are.
    count = _TIMED if panel.name in (UNALIGNED, ALIGNED, WARPS) else _MEMBERS if few else 0
    each = -(-count // max(len(clusters), 3 if count == _MEMBERS else 1))
    others = [j for j in range(len(parts)) if j not in clusters and len(parts) <= _BACKDROP]
    back: list[Mark] = [Line(x, parts[j, 0], Look(GREY), 0.7, 0.45) for j in others]
    members, means = [], []
    for j in clusters:
        grades = support_grades(panel.support[j, :, c], result.findings.sizes[j])
        for where, alpha in _faded(grades, (0.06, 0.08, 0.16)) if few else []:
            back.append(Band(x, np.where(where, parts[j, 1], np.nan), parts[j, 2], j, alpha))
        for values in panel.examples[panel.example_labels == j, :, c][:each]:
            members.append(one_curve(x, values, j))
        width = 2.2 if len(clusters) <= FEW else 1.5
        for where, alpha in _faded(grades, (0.25, 0.4, 1)):
            line = np.where(where, parts[j, 0], np.nan)
            means.append(Line(x, line, j, width, alpha, dotted=bool(where.sum() == 1)))
    title, shown = quantity(result, panel, c), np.concatenate([[], *(one.y for one in members)])
    y = _y_axis(title, parts[clusters], shown, panel.name == MEASURED and len(clusters) > 1)
    if not members and not y.knee:
        low, high = limits_of(parts[clusters, 0])
        y = Axis(title, (max(low, y.limits[0]), min(high, y.limits[1])))
    chart = Chart(x_axis(result, panel), y, [*back, *members, *means])
    return with_names(result, chart, x, parts[clusters, 0], clusters)


def lines_chart(result: Outcome, x: np.ndarray, lines: np.ndarray, title: str) -> Chart:
    """Chart one line (len(x),) for each cluster, such as its template or its weight function."""
    marks: list[Mark] = [Line(x, line, j) for j, line in enumerate(lines)]
    chart = Chart(ticks.along(axis_of(result), x), Axis(title, limits_of(lines)), marks)
    return with_names(result, chart, x, lines, list(range(len(lines))))


def weights_chart(result: Outcome, functions: np.ndarray, c: int) -> Chart:
    title = f"weight of {words.channel_name(result, c)}" if functions.shape[2] > 1 else "weight"
    chart = lines_chart(result, result.model.score_map.t, functions[..., c], title)
    chart.marks.insert(0, Line(np.array(chart.x.limits), np.zeros(2), Look(GREY), 0.8))
    return chart


def edges_of(x: np.ndarray) -> np.ndarray:
    """Return the ends (len(x) + 1,) of the stretch that each grid time stands for."""
    return np.concatenate([x[:1], x[:-1] + (x[1:] - x[:-1]) / 2, x[-1:]])


def seen_separation(panel: Panel) -> np.ndarray:
    return np.where(well_seen(panel.support.sum(axis=0)), panel.separation, np.nan)


def separation_chart(result: Outcome, panel: Panel) -> Chart:
    """Chart the separation in as many of the best channels as there are kinds of dashes."""
    x, edges, shares = panel.x, edges_of(panel.x), seen_separation(panel)
    channels = sorted(why.best_channels(panel, len(DASHES)))
    looks = {c: Look(INK, dashes) for c, dashes in zip(channels, DASHES, strict=False)}
    marks: list[Mark] = [Line(x, shares[:, c], look, 1.2) for c, look in looks.items()]
    for _, c, first, last, _ in why.intervals(panel):
        if c in looks:
            marks.insert(0, Span(edges[first], edges[last + 1]))
            marks.append(Line(x[first : last + 1], shares[first : last + 1, c], looks[c], 2.4))
    legend = [Key(short(words.channel_name(result, c), 22), look) for c, look in looks.items()]
    legend = [*(legend if len(legend) > 1 else []), Key("differ most", Look(SHADE), Span)]
    y = Axis(f"variance explained ({words.view_name(panel)})", (0, 1.03), ticks.PERCENT)
    return Chart(x_axis(result, panel), y, marks, legend)


def odd_chart(result: Outcome, values: np.ndarray, cluster: int) -> Chart:
    """Chart a curve (m, channels) over its cluster, in the channel where it strays furthest."""
    panel, own = result.findings.panels[0], result.findings
    # A cluster of odd curves is no backdrop, so the largest one stands in for it.
    j = cluster if 2 * own.unusual[cluster] < own.sizes[cluster] else int(np.argmax(own.sizes))
    low, high = np.nan_to_num(panel.bands[j])
    width = np.mean(high - low, axis=0)
    strays = np.nan_to_num(np.abs(values - (low + high) / 2)).max(axis=0)
    c = int(np.argmax(strays / np.where(width > 0, width, np.inf)))
    band, look = seen_parts(panel, c)[j, 1:], Look("#000000")
    return Chart(
        x_axis(result, panel),
        Axis(quantity(result, panel, c), limits_of(band, values[:, c])),
        [Band(panel.x, band[0], band[1], j, 0.35), one_curve(panel.x, values[:, c], look, 1.3)],
        [Key("this curve", look), Key(f"80% of cluster {j}", j, Band)],
    )
