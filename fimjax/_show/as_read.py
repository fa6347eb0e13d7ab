"""A picture of curves as they were read, to check a reading by eye."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from fimjax._data.atomic import replacing
from fimjax._data.curves import Curves
from fimjax._data.text import counted, id_text, user_times
from fimjax._explain.axis import axis_named
from fimjax._show import axes, ticks
from fimjax._show.chart import Axis, Chart, Key, Line, Mark, limits_of, short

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
    for channel, ax in enumerate(rows):
        axes.draw(ax, _channel_chart(shown, channel))
        ax.label_outer()
    extent = curves.extent
    if len(shown) < len(curves) or panels < curves.n_channels:
        extent += f"; {counted(len(shown), 'curve')} and {counted(panels, 'channel')} are drawn"
    axes.literal(figure.suptitle(f"{short(title, 90)}\n{extent}", fontsize="medium"))
    with replacing(path) as stream:
        figure.savefig(stream, format=path.suffix.lower()[1:], dpi=120)


def _channel_chart(curves: Curves, channel: int) -> Chart:
    curve, t, values = curves.points()
    few, y = len(curves) <= _NAMED, values[:, channel]
    width, alpha = (1.3, 1.0) if few else (0.7, 0.5)
    lines: list[Mark] = []
    for i in range(len(curves)):
        own = (curve == i) & ~np.isnan(y)
        lines.append(Line(t[own], y[own], i, width, alpha, own.sum() <= _FEW_POINTS, solid=True))
    legend = [Key(short(id_text(name), 24), i) for i, name in enumerate(curves.ids)]
    unnamed = "value" if curves.n_channels == 1 else f"channel {channel}"
    return Chart(
        ticks.along(axis_named(curves.time_name, user_times(t, curves.dated)), t),
        Axis(curves.channels[channel] if curves.channels else unnamed, limits_of(y)),
        lines,
        legend if few and len(curves) > 1 and channel == 0 else [],
    )
