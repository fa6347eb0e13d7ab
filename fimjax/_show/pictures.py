"""A drawing as a picture that a page can embed."""

import base64
import io
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

_MANY = 13  # pictures, beyond which a row has a third column
_INCHES, _WIDE, _DPI = (5.2, 3.3), 10.6, 140


class Picture(NamedTuple):
    caption: str
    source: str  # a data: address
    wide: bool  # it takes the whole width of the page


class Row(NamedTuple):
    text: str
    pictures: list[Picture]

    @property
    def many(self) -> bool:
        return len(self.pictures) > _MANY


def _drawable(text: str) -> str:
    font = get_font(findfont(FontProperties()))
    return "".join(c if c.isascii() or font.get_char_index(ord(c)) else "?" for c in text)


def picture(caption: str, draw: Callable[..., None], *args: Any, wide: bool = False) -> Picture:
    """`draw` takes axes, and then `args`."""
    figure = Figure((_WIDE, 1.2 * _INCHES[1]) if wide else _INCHES, layout="constrained")
    draw(figure.add_subplot(), *args)
    return _embedded(caption, figure)


def wide_picture(
    caption: str, inches_high: float, draw: Callable[..., None], *args: Any
) -> Picture:
    """`draw` takes a figure, and then `args`."""
    figure = Figure((_WIDE, inches_high), layout="constrained")
    draw(figure, *args)
    return _embedded(caption, figure)


def _embedded(caption: str, figure: Figure) -> Picture:
    stream = io.BytesIO()
    # The font lacks some scripts. The caption, which the browser draws, has the same names.
    for text in figure.findobj(Text):
        text.set_text(_drawable(text.get_text()))
    for axis in (ax.yaxis for ax in figure.axes):
        if isinstance(names := axis.get_major_formatter(), FuncFormatter):
            axis.set_major_formatter(lambda *tick, names=names: _drawable(names(*tick)))
    figure.savefig(stream, format="png", dpi=_DPI, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
    return Picture(caption, source, figure.get_figwidth() == _WIDE)
