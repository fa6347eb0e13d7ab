"""The look that all pictures share. It is set on each artist, never on Matplotlib itself."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import dates, patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fimjax._pipeline import words
from fimjax._pipeline.panels import Panel
from fimjax._pipeline.result import ClusterResult
from fimjax._pipeline.summary import printable

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555")
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^DvPX<>"
GREY, INK = "#999999", "#333333"
FEW = 6  # with more clusters, numbers on the picture take the place of a legend


def colour(cluster: int) -> str:
    return COLOURS[cluster % len(COLOURS)]


def dashes(cluster: int, drawn: list[int]) -> str:
    """Return a line style that tells a cluster from the drawn ones of its colour."""
    twins = sum(j < cluster and colour(j) == colour(cluster) for j in drawn)
    return DASHES[twins % len(DASHES)]


def marker(cluster: int) -> str:
    return MARKERS[cluster % len(MARKERS)]


def literal(text: Any) -> None:
    """Keep a text artist from reading the user's words as mathematics or TeX."""
    text.set(parse_math=False, usetex=False)


def short(name: str, width: int = 40) -> str:
    name = printable(name)
    return name if len(name) <= width else name[: width - 1] + "…"


def name_axes(ax: Axes, x: str, y: str) -> None:
    literal(ax.set_xlabel(short(x, 60)))
    literal(ax.set_ylabel(textwrap.fill(short(y, 56), 30)))
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: Axes, handles: list[Any], labels: list[str], **place: Any) -> None:
    if not handles:
        return
    usual: dict[str, Any] = {"loc": "best", "ncols": 1 + (len(labels) > 3), "handlelength": 1.6}
    box = ax.legend(
        handles, labels, fontsize="small", framealpha=0.7, edgecolor="#BBBBBB", columnspacing=1,
        **usual | place,
    )  # fmt: skip
    for text in box.get_texts():
        literal(text)


def legend_above(ax: Axes, handles: list[Any], labels: list[str]) -> None:
    """Make room for a legend over a scatter, in which no corner may be free."""
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if handles:
        (low, high), columns = ax.get_ylim(), 3 if max(map(len, labels)) < 12 else 2
        ax.set_ylim(low, high + (high - low) * (0.04 + 0.1 * -(-len(labels) // columns)))
        legend(ax, handles, labels, loc="upper center", ncols=columns, handlelength=0.8)


def tag(ax: Axes, x: Any, y: float, cluster: int) -> None:
    """Write a cluster's number on the picture."""
    halo = patheffects.withStroke(linewidth=3.5, foreground=ax.get_facecolor())
    ax.text(
        x, y, str(cluster), color=colour(cluster), weight="bold", ha="center", va="center",
        path_effects=[halo], zorder=6, clip_on=True,
    )  # fmt: skip


def name_lines(ax: Axes, x: np.ndarray, lines: np.ndarray, clusters: list[int]) -> None:
    """Name one line (len(x),) per cluster: in a legend, or each where it is clear of the others."""
    if len(clusters) <= FEW:
        handles = [
            Line2D([], [], color=colour(j), ls=dashes(j, clusters), lw=2.2) for j in clusters
        ]
        legend(ax, handles, [f"cluster {j}" for j in clusters])
        return
    heights = np.asarray(ax.yaxis.get_transform().transform(lines.ravel())).reshape(lines.shape)
    heights = heights / (np.ptp(heights[np.isfinite(heights)]) or 1)
    across, crowding = np.linspace(0, 1, len(x)), np.zeros_like(heights)
    for row, j in enumerate(clusters):
        others = np.abs(np.delete(heights, row, axis=0) - heights[row])
        room = np.fmin.reduce(others, axis=0, initial=1.0) - crowding[row]
        room -= (np.abs(across - 0.5) > 0.47) + 99 * np.isnan(heights[row])
        at = int(np.argmax(room))
        if np.isfinite(heights[row, at]):
            tag(ax, x[at], lines[row, at], j)
            crowding += (np.abs(heights - heights[row, at]) < 0.08) & (
                np.abs(across - across[at]) < 0.07
            )


def scatter(ax: Axes, points: dict[int, np.ndarray], named: bool) -> tuple[list[Any], list[str]]:
    """Draw each cluster's points (2, n). Return a legend's entries, unless numbers name them."""
    size, alpha = (20, 0.75) if sum(own.shape[1] for own in points.values()) <= 500 else (7, 0.55)
    handles, names = [], []
    for j, (x, y) in points.items():
        ax.scatter(x, y, color=colour(j), marker=marker(j), s=size, alpha=alpha, lw=0)
        if named and len(points) <= FEW:
            handles.append(Line2D([], [], color=colour(j), marker=marker(j), ms=5, ls=""))
            names.append(f"cluster {j}")
        elif named and len(x):
            tag(ax, np.median(x), float(np.median(y)), j)
    return handles, names


def positions(result: ClusterResult, panel: Panel) -> np.ndarray:
    return words.times(result, panel.x) if panel.axis == "time" else panel.x


def along(ax: Axes, result: ClusterResult, axis: str, y: str) -> None:
    """Name the axes of a picture whose x is a panel's."""
    dated = axis == "time" and result.t.dtype.kind == "M"
    if dated:
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    time = "date" if dated and result.time_name == "t" else result.time_name
    name_axes(ax, time if axis == "time" else "cycles over the whole curve", y)
    ax.set_xmargin(0.01)
