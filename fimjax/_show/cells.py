"""Matplotlib pictures made of cells: the calendar, and the separation in many channels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import PercentFormatter

from fimjax._data.text import user_times
from fimjax._explain import why, words
from fimjax._explain.outcome import Outcome
from fimjax._explain.panels import Panel
from fimjax._show import axes, curves
from fimjax._show.calendar import Calendar, period_of
from fimjax._show.chart import COLOURS, Key, Span, look_of, short

_CELL = 0.46 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_NAMED = 14  # channels along the axis


def draw_calendar(ax: Axes, result: Outcome, calendar: Calendar) -> None:
    labels, middles = result.labels[calendar.rows], np.column_stack([calendar.x, calendar.y])
    keys = []
    for j in np.unique(labels).tolist():
        corners = middles[labels == j, None] + _CELL
        cells = PolyCollection(list(corners), facecolors=look_of(j).colour, lw=0, snap=False)
        ax.add_collection(cells)
        keys.append(Key(short(words.cluster_name(result, j), 28), j, Span))
    axes.set_ticks(ax.xaxis, calendar.times)
    axes.set_ticks(ax.yaxis, calendar.strips)
    ax.set_xlim(calendar.x.min() - 1, calendar.x.max() + 1)
    ax.set_ylim(max(calendar.y.max(), *calendar.strips) + 1, -1)
    axes.name_axes(ax, "", "Monday to Sunday, downwards" if period_of(result) == "day" else "")
    ax.spines[:].set_visible(False)
    ax.tick_params(axis="y", length=0)
    if len(keys) <= len(COLOURS):
        axes.legend(ax, list(map(axes.handle_of, keys)), [key.text for key in keys], 0.8)


def draw_separation(ax: Axes, result: Outcome, panel: Panel) -> None:
    x, shares = curves.x_axis(result, panel), curves.seen_separation(panel).T
    edges, count = user_times(curves.edges_of(panel.x), x.dated), len(shares)
    mesh = ax.pcolormesh(edges, np.arange(count + 1) - 0.5, shares, cmap="cividis", vmin=0)
    bar = ax.figure.colorbar(mesh, ax=ax, format=PercentFormatter(1, decimals=0))
    bar.set_label("variance explained")
    for one in why.intervals(panel):
        ax.plot(edges[[one.first, one.last + 1]], [one.channel] * 2, color="black", lw=1.2)
    named = range(0, count, -(-count // _NAMED))
    axes.set_ticks(ax.yaxis, {c: words.channel_name(result, c) for c in named})
    ax.set_ylim(count - 0.5, -0.5)
    axes.set_time_axis(ax, x)
    axes.name_axes(ax, x.title, "")
