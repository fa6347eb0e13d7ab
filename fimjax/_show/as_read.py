"""A picture of curves as they were read, to check a reading by eye."""

from pathlib import Path

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fimjax._data.atomic import replacing
from fimjax._data.curves import Curves
from fimjax._data.text import counted, id_text, user_times
from fimjax._show import style

_MOST_CURVES, _MOST_CHANNELS, _FEW_POINTS = 100, 6, 30
_FORMATS = (".png", ".svg", ".pdf")


def draw_as_read(curves: Curves, title: str, path: Path) -> None:
    """Save a panel for each of the first channels, with curves from all over the file."""
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"Cannot draw {path}. End its name with {', '.join(_FORMATS)}.")
    shown = curves.take(np.unique(np.linspace(0, len(curves) - 1, _MOST_CURVES).astype(int)))
    panels = min(curves.n_channels, _MOST_CHANNELS)
    figure = Figure(figsize=(8, 2.6 + 1.6 * panels), layout="constrained")
    axes = figure.subplots(panels, sharex=True, squeeze=False)[:, 0]
    for channel, ax in enumerate(axes):
        _draw_channel(ax, shown, channel)
        unnamed = "value" if curves.n_channels == 1 else f"channel {channel}"
        name = curves.channels[channel] if curves.channels else unnamed
        style.name_axes(ax, curves.time_name if ax is axes[-1] else "", name)
    if curves.dated:
        axes[-1].xaxis.set_major_formatter(
            dates.ConciseDateFormatter(axes[-1].xaxis.get_major_locator())
        )
    if 1 < len(shown) <= len(style.COLOURS):
        names = [style.short(id_text(name), 24) for name in shown.ids]
        style.legend(axes[0], list(axes[0].lines), names)
    extent = curves.extent
    if len(shown) < len(curves) or panels < curves.n_channels:
        extent += f"; {counted(len(shown), 'curve')} and {counted(panels, 'channel')} are drawn"
    style.literal(figure.suptitle(f"{style.short(title, 90)}\n{extent}", fontsize="medium"))
    with replacing(path) as stream:
        figure.savefig(stream, format=path.suffix.lower()[1:], dpi=120)


def _draw_channel(ax: Axes, curves: Curves, channel: int) -> None:
    curve, t, values = curves.points()
    few = len(curves) <= len(style.COLOURS)
    for i in range(len(curves)):
        own = (curve == i) & ~np.isnan(values[:, channel])
        ax.plot(
            user_times(t[own], curves.dated),
            values[own, channel],
            color=style.colour(i),
            alpha=1 if few else 0.5,
            linewidth=1.3 if few else 0.7,
            marker="." if own.sum() <= _FEW_POINTS else "",
            markersize=5 if few else 2.5,
        )
