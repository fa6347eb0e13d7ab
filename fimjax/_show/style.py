"""The look that all pictures share. It is set on each artist, never on Matplotlib itself."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import dates, patheffects
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fimjax._data.text import printable
from fimjax._explain import words
from fimjax._explain.outcome import AnyOutcome
from fimjax._explain.panels import Panel

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555")
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^DvPX<>"
GREY, INK = "#999999", "#333333"
BANDED = 3  # with more clusters in a picture, their bands would hide their means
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


def legend(ax: Axes, handles: list[Any], labels: list[str], length: float = 1.6) -> None:
    """Put a legend above all that is drawn, in room that the y axis gains for it."""
    if not handles:
        return
    size = FontProperties(size="small").get_size_in_points()
    across, high = np.array(ax.bbox.size) * 72 / ax.figure.dpi / size  # in heights of a letter
    fitting = across // (0.58 * max(map(len, labels)) + length + 1.5)
    rows = -(-len(labels) // int(max(fitting, 1)))
    scale, room = ax.yaxis.get_transform(), min((1.3 * rows + 1) / high, 0.5)
    low, top = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(*scale.inverted().transform(np.array([low, low + (top - low) / (1 - room)])))
    box = ax.legend(
        handles, labels, loc="upper center", ncols=-(-len(labels) // rows), fontsize="small",
        frameon=False, columnspacing=1, handlelength=length, handletextpad=0.5, borderpad=0,
        borderaxespad=0.1, labelspacing=0.3,
    )  # fmt: skip
    for text in box.get_texts():
        literal(text)


def scatter_legend(ax: Axes, handles: list[Any], labels: list[str]) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    legend(ax, handles, labels, 0.8)


def tag(ax: Axes, x: Any, y: float, cluster: int) -> None:
    """Write a cluster's number on the picture."""
    halo = patheffects.withStroke(linewidth=3.5, foreground=ax.get_facecolor())
    ax.text(
        x, y, str(cluster), color=colour(cluster), weight="bold", ha="center", va="center",
        path_effects=[halo], zorder=6, clip_on=True,
    )  # fmt: skip


def name_lines(
    ax: Axes, result: AnyOutcome, x: np.ndarray, lines: np.ndarray, clusters: list[int]
) -> None:
    """Name one line (len(x),) per cluster: in a legend, or each where it is clear of the others."""
    if len(clusters) <= FEW:
        handles = [
            Line2D([], [], color=colour(j), ls=dashes(j, clusters), lw=2.2) for j in clusters
        ]
        legend(ax, handles, [short(words.cluster_name(result, j), 28) for j in clusters])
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


def positions(result: AnyOutcome, panel: Panel) -> np.ndarray:
    return words.times(result, panel.x) if panel.axis == "time" else panel.x


def along(ax: Axes, result: AnyOutcome, axis: str, y: str) -> None:
    """Name the axes of a picture whose x is a panel's."""
    dated = axis == "time" and result.t.dtype.kind == "M"
    if dated:
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    time = "date" if dated and result.time_name == "t" else result.time_name
    name_axes(ax, time if axis == "time" else "cycles over the whole curve", y)
    ax.set_xmargin(0.01)
