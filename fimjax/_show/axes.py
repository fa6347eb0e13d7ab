"""Drawing with Matplotlib. The look is set on each artist, never on Matplotlib itself."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import dates, patheffects
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fimjax._data.text import user_times
from fimjax._show.chart import (
    SHADE,
    Axis,
    Band,
    Chart,
    Dots,
    Key,
    Line,
    Look,
    Mark,
    Paint,
    Span,
    look_of,
    short,
)
from fimjax._show.ticks import ticks_of


def literal(text: Any) -> None:
    """Keep a text artist from reading the user's words as mathematics or TeX."""
    text.set(parse_math=False, usetex=False)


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
        handles,
        labels,
        loc="upper center",
        ncols=-(-len(labels) // rows),
        fontsize="small",
        facecolor=ax.get_facecolor(),  # a wild member may reach it
        edgecolor="none",
        framealpha=1,
        columnspacing=1,
        handlelength=length,
        handletextpad=0.5,
        borderpad=0,
        borderaxespad=0.1,
        labelspacing=0.3,
    )
    for text in box.get_texts():
        literal(text)


def tag(ax: Axes, x: Any, y: float, text: str, colour: str, align: str = "center") -> None:
    """Write on the picture, clear of the lines behind."""
    halo = patheffects.withStroke(linewidth=3.5, foreground=ax.get_facecolor())
    weight = "bold" if align == "center" else "normal"
    written = ax.text(x, y, text, color=colour, weight=weight, ha=align, va="center", zorder=6)
    written.set(path_effects=[halo], clip_on=True)


def set_ticks(axis: Any, ticks: dict[float, str]) -> None:
    for tick in axis.set_ticks(list(ticks), [short(text, 24) for text in ticks.values()]):
        literal(tick.label1)


def set_time_axis(ax: Axes, axis: Axis) -> None:
    if axis.dated:
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif axis.ticks is not None:
        set_ticks(ax.xaxis, axis.ticks)
    ax.set_xlim(*user_times(np.array(axis.limits), axis.dated))


def _look(paint: Paint) -> Look:
    return paint if isinstance(paint, Look) else look_of(paint)


def _draw_mark(ax: Axes, mark: Mark, dated: bool) -> None:
    if isinstance(mark, Span):
        start, end = user_times(np.array(mark), dated)
        ax.axvspan(start, end, 0, 0.9, color=SHADE, lw=0, zorder=0)
        return
    x, (colour, dashes, marker) = user_times(np.asarray(mark.x), dated), _look(mark.paint)
    if isinstance(mark, Line):
        dashes = "-" if mark.solid else dashes
        (line,) = ax.plot(x, mark.y, color=colour, ls=dashes, lw=mark.width, alpha=mark.alpha)
        line.set(marker="." if mark.dotted else "", markersize=5 * mark.width)
    elif isinstance(mark, Band):
        ax.fill_between(x, mark.low, mark.high, color=colour, alpha=mark.alpha, lw=0)
    elif isinstance(mark, Dots):
        ax.scatter(x, mark.y, mark.size**2, color=colour, marker=marker, alpha=mark.alpha, lw=0)
    else:
        tag(ax, x[()], mark.y, mark.text, colour, mark.align)


def handle_of(key: Key) -> Line2D | Patch:
    colour, dashes, marker = _look(key.paint)
    if key.kind is Line:
        return Line2D([], [], color=colour, ls=dashes, lw=2.2)
    if key.kind is Dots:
        return Line2D([], [], color=colour, marker=marker, ms=5, ls="")
    return Patch(color=colour, alpha=0.35 if key.kind is Band else 1, lw=0)


def draw(ax: Axes, chart: Chart) -> Axes:
    for mark in chart.marks:
        _draw_mark(ax, mark, chart.x.dated)
    set_time_axis(ax, chart.x)
    if chart.y.knee:
        ax.set_yscale("asinh", linear_width=chart.y.knee)
    if chart.y.knee or chart.y.ticks is not None:
        set_ticks(ax.yaxis, ticks_of(chart.y, 7))
    ax.set_ylim(*chart.y.limits)
    name_axes(ax, chart.x.title, chart.y.title)
    ax.spines["left"].set_visible(chart.y.ticks != {})
    legend(ax, list(map(handle_of, chart.legend)), [key.text for key in chart.legend])
    return ax
