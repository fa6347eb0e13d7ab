"""A picture as plain data. `svg.py` draws it in the report, and `axes.py` with Matplotlib."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fimjax._data.text import printable

# Two palettes for colour-blind readers: Okabe and Ito's, without its faint yellow, and then Tol's.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555"),
    *("#332288", "#DDCC77", "#117733", "#882255", "#44AA99", "#999933", "#AA4499"),
)
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^Dv"
GREY, INK, SHADE = "#999999", "#333333", "#FAF3B4"
FEW = 6  # with more clusters, numbers on the picture take the place of a legend


class Look(NamedTuple):
    colour: str
    dashes: str = "-"
    marker: str = "o"


def look_of(number: int) -> Look:
    """Beyond the first palette, lines are told apart by their dashes too."""
    return Look(
        COLOURS[number % len(COLOURS)],
        DASHES[number // 7 % len(DASHES)],
        MARKERS[number % len(MARKERS)],
    )


Paint = int | Look  # a cluster, whose look the drawing decides, or a look of its own


class Line(NamedTuple):
    x: np.ndarray
    y: np.ndarray  # NaN breaks it
    paint: Paint
    width: float = 1.8
    alpha: float = 1.0
    dotted: bool = False  # it has a dot at each point
    solid: bool = False  # it does not take its cluster's dashes


class Band(NamedTuple):
    x: np.ndarray
    low: np.ndarray  # NaN breaks it
    high: np.ndarray
    paint: Paint
    alpha: float = 0.15


class Dots(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    paint: Paint
    size: float = 4
    alpha: float = 0.7


class Span(NamedTuple):
    """A shaded stretch of the x axis."""

    start: float
    end: float


class Tag(NamedTuple):
    """Text on the picture."""

    x: float
    y: float
    text: str
    paint: Paint
    align: str = "center"  # or "left"


Mark = Line | Band | Dots | Span | Tag


class Key(NamedTuple):
    """An entry of the legend."""

    text: str
    paint: Paint
    kind: type = Line


class Axis(NamedTuple):
    title: str
    limits: tuple[float, float]
    ticks: dict[float, str] | None = None  # None for round numbers, or round dates
    dated: bool = False  # it counts days since 1970
    knee: float = 0.0  # beyond which the scale is a log, unless this is 0

    def shares(self, values: np.ndarray) -> np.ndarray:
        """Return where values lie, from 0 at the first limit to 1 at the second."""
        ends = np.array(self.limits, float)
        if self.knee:
            values, ends = np.arcsinh(values / self.knee), np.arcsinh(ends / self.knee)
        return (values - ends[0]) / (ends[1] - ends[0])


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    marks: list[Mark]  # the later lie on top
    legend: list[Key] = field(default_factory=list)


def short(name: str, width: int = 40) -> str:
    name = printable(name)
    return name if len(name) <= width else name[: width - 1] + "…"


def limits_of(*parts: ArrayLike, margin: float = 0.04) -> tuple[float, float]:
    """Return a range that holds all the values, with a margin, and is never empty."""
    values = np.concatenate([np.ravel(part) for part in parts])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    room = margin * (high - low)
    if high - low <= 1e-12 * abs(high):
        room = 0.1 * abs(high) or 1.0
    return low - room, high + room


def numbers_on(x: np.ndarray, lines: np.ndarray, clusters: list[int], y: Axis) -> list[Tag]:
    """Number one line (len(x),) per cluster, each where it is clear of the others."""
    some = np.unique(np.linspace(0, len(x) - 1, 100).astype(int))
    x, lines = x[some], lines[:, some]
    heights = y.shares(lines)
    heights[np.abs(heights - 0.5) > 0.5] = np.nan
    across, crowding, tags = np.linspace(0, 1, len(x)), np.zeros_like(heights), []
    for row, j in enumerate(clusters):
        others = np.abs(np.delete(heights, row, axis=0) - heights[row])
        room = np.fmin.reduce(others, axis=0, initial=1.0) - crowding[row]
        room -= (np.abs(across - 0.5) > 0.47) + 99 * np.isnan(heights[row])
        at = int(np.argmax(room))
        if np.isfinite(heights[row, at]):
            tags.append(Tag(x[at], lines[row, at], str(j), j))
            level = np.abs(heights - heights[row, at]) < 0.08
            crowding += level & (np.abs(across - across[at]) < 0.07)
    return tags
