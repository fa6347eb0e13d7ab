"""A chart as the parts of an SVG picture, which web/chart.html puts together.

Shapes lie in a square that stretches with the page. Text is placed by percentages, so it keeps
its size at any width.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fimjax._explain.exhibit import envelope
from fimjax._show.chart import SHADE, Band, Chart, Dots, Line, Look, Mark, Paint, Span, Tag, look_of
from fimjax._show.ticks import ticks_of

_SIDE = 1000
_POINTS = 20_000  # of all the lines of a picture, or of all the clusters' small pictures
_DASHES = {"-": "", "--": "7 4", ":": "2 3", "-.": "7 3 2 3"}


class Shape(NamedTuple):
    path: str
    attributes: dict[str, str | float]


class Text(NamedTuple):
    x: float  # in percent
    y: float
    text: str
    colour: str = ""
    align: str = ""


class Entry(NamedTuple):
    text: str
    sample: Shape


class Drawing(NamedTuple):
    grid: Shape
    shapes: list[Shape]
    tags: list[Text]
    x_ticks: list[Text]
    y_ticks: list[Text]
    x_title: str
    y_title: str
    legend: list[Entry]


def _runs(x: np.ndarray, y: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the unbroken stretches (s, 2), in whole units of the square."""
    points = np.column_stack([x, 1 - y]).clip(-50, 50) * _SIDE
    seen = np.flatnonzero(~np.isnan(points).any(axis=1))
    for run in np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1):
        if len(run):
            yield np.rint(points[run]).astype(int)


def _path(points: np.ndarray) -> str:
    """Steps are shorter to write than places."""
    steps = np.diff(points, axis=0)
    moves = steps[steps.any(axis=1)].ravel().tolist() or [0, 0]
    return f"M{points[0, 0]} {points[0, 1]}l{' '.join(map(str, moves)).replace(' -', '-')}"


def _dots(x: np.ndarray, y: np.ndarray, look: Look, size: float, alpha: float) -> Shape:
    """A stroke of no length is a dot, which stays round when the square is stretched."""
    path = "".join(f"M{a} {b}h0" for run in _runs(x, y) for a, b in run.tolist())
    cap = "round" if look.marker in "o^v" else "square"
    stroke = _stroke(path, Look(look.colour), size, alpha)
    return Shape(path, stroke.attributes | {"stroke-linecap": cap})


def _stroke(path: str, look: Look, width: float, alpha: float = 1) -> Shape:
    attributes: dict[str, str | float] = {"stroke": look.colour, "stroke-width": width}
    if alpha < 1:
        attributes["opacity"] = alpha
    if look.dashes != "-":
        attributes["stroke-dasharray"] = _DASHES[look.dashes]
    return Shape(path, attributes)


def _thinned(x: np.ndarray, lines: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """A staircase, such as a survival curve, has each x twice, and keeps its corners longer."""
    return envelope(x, lines, 4 * most if np.any(np.diff(x) == 0) else most)


def _shapes(mark: Mark, chart: Chart, look: Look, most: int) -> Iterator[Shape]:
    if isinstance(mark, Span):
        start, end = np.rint(_SIDE * chart.x.shares(np.array(mark))).astype(int)
        yield Shape(f"M{start} 0H{max(end, start + 3)}V{_SIDE}H{start}z", {"fill": SHADE})
    elif isinstance(mark, Dots):
        yield _dots(chart.x.shares(mark.x), chart.y.shares(mark.y), look, mark.size, mark.alpha)
    elif isinstance(mark, Line):
        x, (y,) = _thinned(chart.x.shares(mark.x), chart.y.shares(mark.y)[None], most)
        look = Look(look.colour) if mark.solid else look
        yield _stroke("".join(map(_path, _runs(x, y))), look, mark.width, mark.alpha)
        if mark.dotted:
            yield _dots(x, y, Look(look.colour), 2 + 2 * mark.width, mark.alpha)
    elif isinstance(mark, Band):
        sides = np.where(np.isnan(mark.low + mark.high), np.nan, [mark.low, mark.high])
        x, (low, high) = _thinned(chart.x.shares(mark.x), chart.y.shares(sides), most)
        pairs = zip(_runs(x, low), _runs(x, high), strict=True)
        path = "".join(_path(np.vstack([below, above[::-1]])) + "z" for below, above in pairs)
        yield Shape(path, {"fill": look.colour, "opacity": mark.alpha})


def _sample(kind: type, look: Look) -> Shape:
    """Return a legend's picture of a mark, in a box of 24 by 12."""
    if kind is Line:
        return _stroke("M0 6h24", look, 2.2)
    if kind is Dots:
        return _dots(np.array([0.012]), np.array([0.994]), look, 8, 1)
    return Shape("M0 0h24v12H0z", {"fill": look.colour, "opacity": 0.35 if kind is Band else 1})


def _grid(x_ticks: list[Text], y_ticks: list[Text]) -> Shape:
    lines = [f"M{tick.x * _SIDE / 100:.0f} 0V{_SIDE}" for tick in x_ticks]
    lines += [f"M0 {tick.y * _SIDE / 100:.0f}H{_SIDE}" for tick in y_ticks]
    return _stroke("".join(lines), Look("#ececec"), 1)


def drawing(chart: Chart, looks: Sequence[Look] = (), small: bool = False) -> Drawing:
    """`looks` are those of the clusters, if they are not the usual ones."""

    def look(paint: Paint) -> Look:
        if isinstance(paint, Look):
            return paint
        return looks[paint] if looks else look_of(paint)

    def placed(x: float, y: float, *rest: str) -> Text:
        across, up = chart.x.shares(np.array(x)), chart.y.shares(np.array(y))
        return Text(round(100 * float(across), 1), round(100 * (1 - float(up)), 1), *rest)

    if small:  # there is one for each cluster
        most = int(np.clip(_POINTS // (5 * max(len(looks), 1)), 60, 200))
    else:
        most = int(np.clip(_POINTS // max(len(chart.marks), 1), 100, 800))
    shapes, tags = [], []
    for mark in chart.marks:
        own = Look(SHADE) if isinstance(mark, Span) else look(mark.paint)
        if isinstance(mark, Tag):
            tags.append(placed(mark.x, mark.y, mark.text, own.colour, mark.align))
        else:
            shapes += [shape for shape in _shapes(mark, chart, own, most) if shape.path]
    left, bottom, count = chart.x.limits[0], chart.y.limits[0], 4 if small else 6
    x_ticks = [placed(at, bottom, text) for at, text in ticks_of(chart.x, count).items()]
    y_ticks = [placed(left, at, text) for at, text in ticks_of(chart.y, count + 1).items()]
    return Drawing(
        grid=_grid(x_ticks, y_ticks),
        shapes=shapes,
        tags=tags,
        x_ticks=x_ticks,
        y_ticks=y_ticks,
        x_title=chart.x.title,
        y_title=chart.y.title,
        legend=[Entry(key.text, _sample(key.kind, look(key.paint))) for key in chart.legend],
    )
