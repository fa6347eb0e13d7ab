"""A picture of curves as they were read, to check a reading by eye."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fimjax._data.atomic import replacing
from fimjax._data.curves import Curves
from fimjax._data.text import counted, id_text, user_times
from fimjax._explain.axis import axis_named
from fimjax._show import axes, chart, ticks

_MOST_CURVES, _MOST_CHANNELS, _FEW_POINTS = 100, 6, 30
_NAMED = 7  # the most curves that get a legend
_FORMATS = (".png", ".svg", ".pdf")


def draw_as_read(curves: Curves, title: str, path: Path) -> None:
    """Save a panel for each of the first channels, with curves from all over the file."""
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"Cannot draw {path}. End its name with {', '.join(_FORMATS)}.")
    shown = curves.take(np.unique(np.linspace(0, len(curves) - 1, _MOST_CURVES).astype(int)))
    panels = min(curves.n_channels, _MOST_CHANNELS)
    figure = Figure(figsize=(8, 2.6 + 1.6 * panels), layout="constrained")
    rows = figure.subplots(panels, sharex=True, squeeze=False)[:, 0]
    time = ticks.along(axis_named(curves.time_name, user_times(shown.t, curves.dated)), shown.t)
    for channel, ax in enumerate(rows):
        _draw_channel(ax, shown, channel)
        unnamed = "value" if curves.n_channels == 1 else f"channel {channel}"
        name = curves.channels[channel] if curves.channels else unnamed
        axes.name_axes(ax, time.title if ax is rows[-1] else "", name)
    axes.set_time_axis(rows[-1], time)
    if 1 < len(shown) <= _NAMED:
        names = [chart.short(id_text(name), 24) for name in shown.ids]
        axes.legend(rows[0], list(rows[0].lines), names)
    extent = curves.extent
    if len(shown) < len(curves) or panels < curves.n_channels:
        extent += f"; {counted(len(shown), 'curve')} and {counted(panels, 'channel')} are drawn"
    axes.literal(figure.suptitle(f"{chart.short(title, 90)}\n{extent}", fontsize="medium"))
    with replacing(path) as stream:
        figure.savefig(stream, format=path.suffix.lower()[1:], dpi=120)


def _draw_channel(ax: Axes, curves: Curves, channel: int) -> None:
    curve, t, values = curves.points()
    few = len(curves) <= _NAMED
    for i in range(len(curves)):
        own = (curve == i) & ~np.isnan(values[:, channel])
        ax.plot(
            user_times(t[own], curves.dated),
            values[own, channel],
            color=chart.look_of(i).colour,
            alpha=1 if few else 0.5,
            linewidth=1.3 if few else 0.7,
            marker="." if own.sum() <= _FEW_POINTS else "",
            markersize=5 if few else 2.5,
        )
