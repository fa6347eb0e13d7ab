"""Pictures over time: the groups' curves, where they part, weight functions and odd curves."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from fimjax._explain import why, words
from fimjax._explain.outcome import AnyOutcome, Outcome
from fimjax._explain.panels import ALIGNED, MEASURED, PREPARED, UNALIGNED, WARPS, Panel, well_seen
from fimjax._show import style

_SOLID, _HALF = (10, 0.25), (3, 0.1)  # the curves, and the share of a cluster, that a tone needs
_MEMBERS, _TIMED = 9, 32  # that one picture shows, of all its clusters
_SKEW = 50  # the ratio of the highest band to the lowest from which the axis is a log


def panel_named(result: Outcome, view: str) -> Panel:
    own = result.findings
    panels = {panel.name: panel for panel in own.panels + (own.timing.panels if own.timing else ())}
    if not isinstance(view, str) or view not in panels:
        raise ValueError(f"view is {view!r}, but this result holds only {list(panels)}. Give one.")
    return panels[view]


def channel_index(result: Outcome, panel: Panel, channel: int | str | None) -> int:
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


def cluster_list(result: Outcome, clusters: Any) -> list[int]:
    every = range(result.n_clusters)
    if clusters is None:
        return list(every)
    wanted = list(clusters) if isinstance(clusters, Iterable) else [clusters]
    if not wanted or not all(isinstance(j, numbers.Integral) and j in every for j in wanted):
        raise ValueError(
            f"clusters is {clusters!r}, but it must hold numbers from 0 to {every[-1]}."
        )
    return [int(j) for j in wanted]


def quantity(result: AnyOutcome, panel: Panel, c: int) -> str:
    named = result.channels or panel.centres.shape[2] > 1
    what = words.channel_name(result, c) if named else "value"
    if panel.name == WARPS:
        return f"lag, in {words.time_unit(result)}"
    if panel.name in (MEASURED, PREPARED, UNALIGNED, ALIGNED):
        return what if panel.name == MEASURED else f"{panel.name} {what}"
    return f"{panel.name} of {what} (scaled)" if named else f"{panel.name} (scaled)"


def _tones(support: np.ndarray, size: int) -> list[np.ndarray]:
    """Tell where a cluster has any support, fair support, and good support."""
    enough = (
        support >= max(min(count, size / 2), share * size) for count, share in (_HALF, _SOLID)
    )
    return [support > 0, *enough]


def _band(ax: Axes, x: np.ndarray, band: np.ndarray, tones: list[np.ndarray], colour: str) -> None:
    for where in tones:
        ax.fill_between(x, band[0], band[1], where=where.tolist(), color=colour, alpha=0.08, lw=0)


def _one_curve(ax: Axes, x: np.ndarray, values: np.ndarray, **look: Any) -> None:
    seen = ~np.isnan(values)
    dots = "." if seen.sum() <= min(20, len(x) / 2) or seen.sum() == 1 else ""
    ax.plot(x[seen], values[seen], marker=dots, ms=5 * look["lw"], **look)


def _is_skewed(panel: Panel, c: int, shown: np.ndarray) -> bool:
    """Tell whether some clusters are so much higher that only a log axis shows them all."""
    high = panel.bands[:, 1, :, c]
    if panel.name != MEASURED or np.nanmin(shown) < 0 or np.isnan(high).all():
        return False
    return bool(np.nanmax(high) > _SKEW * np.median(np.nanmin(high, axis=0)) > 0)


def _set_range(ax: Axes, panel: Panel, c: int, banded: bool) -> None:
    """Give every cluster's picture the same range, which no wild curve can stretch."""
    parts = (panel.bands, panel.examples, panel.centres) if banded else (panel.centres,)
    shown = np.concatenate([part[..., c].ravel() for part in parts])
    shown = shown[np.isfinite(shown)]
    if len(shown) == 0 or np.ptp(shown) == 0:
        return
    if _is_skewed(panel, c, shown):
        least = shown[shown > 0].min()
        if shown.min() > 0:
            ax.set_yscale("log")
        else:
            ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(least)))
        ax.set_ylim(min(shown.min(), least / 1.3), 1.5 * shown.max())
    else:
        ax.set_ylim(shown.min() - 0.04 * np.ptp(shown), shown.max() + 0.04 * np.ptp(shown))


def _draw_plane(ax: Axes, panel: Panel, clusters: list[int]) -> None:
    points = {j: panel.examples[panel.example_labels == j, :, 0].T for j in clusters}
    others = panel.examples[~np.isin(panel.example_labels, clusters), :, 0].T
    ax.plot(others[0], others[1], ".", color=style.GREY, ms=3, alpha=0.4)
    handles, names = style.scatter(ax, points, True)
    style.name_axes(ax, f"{panel.name}, first axis", f"{panel.name}, second axis")
    style.scatter_legend(ax, handles, names)


def draw_curves(
    ax: Axes, result: AnyOutcome, panel: Panel, c: int, clusters: list[int], named: bool = True
) -> None:
    if panel.axis == "plane":
        return _draw_plane(ax, panel, clusters)
    x, few = style.positions(result, panel), len(clusters) <= style.BANDED
    # A picture of timing is about the members, however many clusters there are.
    timing = panel.name in (UNALIGNED, ALIGNED, WARPS)
    members = -(-(_TIMED if timing else _MEMBERS * few) // len(clusters))
    centres = panel.centres[..., c].copy()
    for j in range(len(centres)):
        if j not in clusters:
            ax.plot(x, centres[j], color=style.GREY, lw=0.7, alpha=0.45, zorder=1)
            continue
        colour = style.colour(j)
        tones = _tones(panel.support[j, :, c], result.findings.sizes[j])
        if few:
            _band(ax, x, panel.bands[j, :, :, c], tones, colour)
        for values in panel.examples[panel.example_labels == j, :, c][:members]:
            _one_curve(ax, x, values, color=colour, lw=0.6, alpha=0.4, zorder=2)
        look: Any = {
            "color": colour,
            "lw": 2.2 if len(clusters) <= style.FEW else 1.5,
            "ls": style.dashes(j, clusters),
            "zorder": 3,
        }
        for where, alpha in zip([np.ones(len(x), bool), *tones[1:]], (0.22, 0.4, 1), strict=True):
            line = np.where(where, centres[j], np.nan)
            ax.plot(x, line, alpha=alpha, marker="o" if len(x) == 1 else "", **look)
    _set_range(ax, panel, c, members > 0)
    log = "" if ax.get_yscale() == "linear" else " (log scale)"
    style.along(ax, result, panel.axis, quantity(result, panel, c) + log)
    if named and result.n_clusters > 1:
        style.name_lines(ax, result, x, centres[clusters], clusters)


def draw_centres(ax: Axes, result: Outcome, panel: Panel, c: int) -> None:
    x, clusters = style.positions(result, panel), list(range(result.n_clusters))
    for j, centre in enumerate(panel.centres[..., c]):
        ax.plot(x, centre, color=style.colour(j), ls=style.dashes(j, clusters), lw=1.8)
    style.along(ax, result, panel.axis, quantity(result, panel, c))
    if len(clusters) > 1:
        style.name_lines(ax, result, x, panel.centres[..., c], clusters)


def _edges(x: np.ndarray) -> np.ndarray:
    """Return the ends (len(x) + 1,) of the stretch that each grid time stands for."""
    return np.concatenate([x[:1], x[:-1] + (x[1:] - x[:-1]) / 2, x[-1:]])


def draw_separation(ax: Axes, result: Outcome, panel: Panel) -> None:
    x, channels = style.positions(result, panel), panel.separation.shape[1]
    names = [style.short(words.channel_name(result, c), 22) for c in range(channels)]
    edges, found = _edges(x), why.intervals(panel)
    shares = np.where(well_seen(panel.support.sum(axis=0)), panel.separation, np.nan)
    if channels > len(style.DASHES):
        mesh = ax.pcolormesh(edges, np.arange(channels + 1) - 0.5, shares.T, cmap="cividis", vmin=0)
        bar = ax.figure.colorbar(mesh, ax=ax, format=PercentFormatter(1, decimals=0))
        bar.set_label("variance explained")
        for one in found:
            ax.plot(edges[[one.first, one.last + 1]], [one.channel] * 2, color="black", lw=1.2)
        step = -(-channels // 14)
        for text in ax.set_yticks(range(0, channels, step), names[::step]):
            style.literal(text.label1)
        ax.set_ylim(channels - 0.5, -0.5)
        style.along(ax, result, panel.axis, "")
        return
    handles: list[Any] = [
        ax.plot(x, own, color=style.INK, ls=ls, lw=1.2)[0]
        for own, ls in zip(shares.T, style.DASHES, strict=False)
    ]
    shade: dict[str, Any] = {"color": "#FAF3B4", "lw": 0}
    for _, c, first, last, _ in found:
        ax.axvspan(edges[first], edges[last + 1], 0, 0.9, zorder=0, **shade)
        inside = slice(first, last + 1)
        ax.plot(x[inside], shares[inside, c], color=style.INK, ls=style.DASHES[c], lw=2.4)
    ax.set(ylim=(0, 1.03), yticks=np.linspace(0, 1, 6))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.along(ax, result, panel.axis, f"variance explained ({words.view_name(panel)})")
    named = channels * (channels > 1)
    style.legend(ax, [*handles[:named], Patch(**shade)], [*names[:named], "differ most"])


def draw_weights(ax: Axes, result: Outcome, functions: np.ndarray, c: int) -> None:
    x, clusters = words.times(result, result.model.score_map.t), list(range(len(functions)))
    ax.axhline(0, color=style.GREY, lw=0.8)
    for j in clusters:
        ax.plot(x, functions[j, :, c], color=style.colour(j), ls=style.dashes(j, clusters), lw=1.8)
    several = functions.shape[2] > 1
    style.along(
        ax, result, "time", f"weight of {words.channel_name(result, c)}" if several else "weight"
    )
    style.name_lines(ax, result, x, functions[..., c], clusters)


def draw_odd(ax: Axes, result: Outcome, values: np.ndarray, cluster: int) -> None:
    """Draw a curve (m, channels) over its cluster, in the channel where it strays furthest."""
    panel, own = result.findings.panels[0], result.findings
    # A cluster of odd curves is no backdrop, so the largest one stands in for it.
    j = cluster if 2 * own.unusual[cluster] < own.sizes[cluster] else int(np.argmax(own.sizes))
    low, high = np.nan_to_num(panel.bands[j])
    width = np.mean(high - low, axis=0)
    strays = np.nan_to_num(np.abs(values - (low + high) / 2)).max(axis=0)
    c = int(np.argmax(strays / np.where(width > 0, width, np.inf)))
    x = style.positions(result, panel)
    band = ax.fill_between(x, *panel.bands[j, :, :, c], color=style.colour(j), alpha=0.35, lw=0)
    _one_curve(ax, x, values[:, c], color="black", lw=1.3)
    shown = np.append(values[:, c], panel.bands[j, :, :, c])
    if log := _is_skewed(panel, c, shown) and np.nanmin(shown) > 0:
        ax.set_yscale("log")
    style.along(ax, result, "time", quantity(result, panel, c) + " (log scale)" * bool(log))
    style.legend(ax, [ax.lines[-1], band], ["this curve", f"80% of cluster {j}"])
