"""The steps of a preparation. docs/input.md defines each."""

import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from fimjax._core.arrays import AnyArray, check_choice
from fimjax._data.curves import Curves, from_points, observed_counts, require_values
from fimjax._data.smoothing import finite_differences, left_out_errors, local_polynomial
from fimjax._data.span import ends_of_changes, least_span
from fimjax._data.text import listed, name_some, time_text, user_times

Options = Mapping[str, Any]  # the keywords of `cluster`

_LEAST_TIMES = 7  # among fewer, none stands out
_PLANNED_SPANS = 20


class Step:
    """One step, with whatever it learned from the training curves."""

    changes_values: ClassVar[bool] = True
    relative_time: ClassVar[bool] = False  # afterwards, times are shares of each curve's length

    @classmethod
    def fit(cls, curves: Curves, options: Options) -> Self | None:
        """Check its options, and learn from what earlier steps left. Return None if not wanted."""
        raise NotImplementedError

    def apply(self, curves: Curves) -> Curves:
        """Return the same curves, in the same order. None may depend on another."""
        raise NotImplementedError

    def describe(self) -> str:
        """Say what it does to the values, for the summary."""
        return ""

    def notes(self) -> list[str]:
        """Say what it learned, if the user should know."""
        return []

    def cautions(self, chunks: Iterable[Curves]) -> list[str]:
        """Say what it does to these curves, as they were given, that the user did not ask for."""
        return []


def _tables(curves: Curves) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield times (m,) and a table (rows, m), in which each row is one channel of one curve.

    Curves on a grid make one table, and others one each, with repeated times averaged.
    """
    if curves.offsets is None:
        yield curves.t, curves.values.transpose(0, 2, 1).reshape(-1, len(curves.t))
        return
    for start, stop in zip(curves.offsets[:-1], curves.offsets[1:], strict=True):
        t, first = np.unique(curves.t[start:stop], return_index=True)
        values = curves.values[start:stop]
        counts = np.add.reduceat(~np.isnan(values), first, dtype=float)
        yield (
            t,
            (np.add.reduceat(np.nan_to_num(values), first) / np.where(counts, counts, np.nan)).T,
        )


def _mapped(curves: Curves, step: Callable[..., tuple[np.ndarray, np.ndarray]]) -> Curves:
    times, tables = zip(*(step(t, table) for t, table in _tables(curves)), strict=True)
    if curves.on_grid:
        values = tables[0].reshape(len(curves), curves.n_channels, len(times[0]))
        curves = replace(curves, t=times[0], values=values.transpose(0, 2, 1))
    else:
        t, offsets = np.concatenate(times), np.cumsum([0, *map(len, times)])
        curves = replace(curves, t=t, values=np.hstack(tables).T, offsets=offsets)
    require_values(curves, " left: it is too short for a change or a derivative", "omit that")
    return curves


def _usual_wait(curves: Curves) -> float:
    intervals = np.diff(curves.t)
    intervals = (
        intervals if curves.offsets is None else np.delete(intervals, curves.offsets[1:-1] - 1)
    )
    return float(np.median(intervals[intervals > 0])) if np.any(intervals > 0) else 1.0


@dataclass(frozen=True)
class Window(Step):
    first: float
    last: float
    changes_values = False
    why = ""

    @classmethod
    def fit(cls, curves: Curves, options: Options) -> Self | None:
        return options["window"] and cls(*options["window"])

    def apply(self, curves: Curves) -> Curves:
        inside = (curves.t >= self.first) & (curves.t <= self.last)
        if curves.offsets is None:
            curves = replace(curves, t=curves.t[inside], values=curves.values[:, inside])
        else:
            ends = np.concatenate([[0], np.cumsum(inside)])[curves.offsets]
            curves = replace(curves, t=curves.t[inside], values=curves.values[inside], offsets=ends)
        require_values(curves, f" inside the window{self.why}", "widen the window")
        return curves


@dataclass(frozen=True)
class Trim(Window):
    """Leaves out stray times, around which nearly all the time axis would be empty."""

    why = " of times that the other curves have"

    @classmethod
    def fit(cls, curves: Curves, options: Options) -> Self | None:
        if options["window"] or options["align"] == "stretch":
            return None
        times, counts = np.unique(curves.t, return_counts=True)
        if curves.on_grid:
            counts = np.sum(~np.isnan(curves.values).all(axis=2), axis=0)
        # The usual times are those of the middle 80% of the values, and all that they lead on to.
        low, high = np.searchsorted(np.cumsum(counts), np.array([0.1, 0.9]) * counts.sum())
        # A time that many curves share was probably planned, so it must lie much further out.
        spans = np.where(counts > max(1, 0.05 * len(curves)), _PLANNED_SPANS, 1)
        while high - low >= _LEAST_TIMES:
            near = np.maximum(times[low] - times, times - times[high]) <= spans * (
                times[high] - times[low]
            )
            if (ends := tuple(np.flatnonzero(near)[[0, -1]])) == (low, high):
                first, last = float(times[low]), float(times[high])
                return None if near.all() else cls(2 * first - last, 2 * last - first)
            low, high = ends
        return None

    def cautions(self, chunks: Iterable[Curves]) -> list[str]:
        ids, times = [], []
        for chunk in chunks:
            curve, t, _ = chunk.points()
            stray = (t < self.first) | (t > self.last)
            ids += list(chunk.ids[np.unique(curve[stray])])
            times += list(map(time_text, user_times(np.unique(t[stray]), chunk.dated)))
        if not ids:
            return []
        names, when = name_some(np.fromiter(ids, object)), listed(list(dict.fromkeys(times)))
        return [
            f"Curve {names} has a value at the time {when}, far from all other times, and it was "
            "not used. Correct that time, or train with a window that includes it."
        ]


@dataclass(frozen=True)
class Stretch(Step):
    changes_values, relative_time = False, True

    @classmethod
    def fit(cls, curves: Curves, options: Options) -> Self | None:
        check_choice("align", options["align"], ("time", "stretch", "shift", "warp"))
        return cls() if options["align"] == "stretch" else None

    def apply(self, curves: Curves) -> Curves:
        """Run each curve from 0 at its first value to 1 at its last. A lone value is held flat."""
        curve, t, values = curves.points()
        starts = np.searchsorted(curve, np.arange(len(curves) + 1))
        first, last = t[starts[:-1]][curve], t[starts[1:] - 1][curve]
        lone = first == last
        t = (t - first) / np.where(lone, 1, last - first)
        parts = [curve, curve[lone]], [t, t[lone] + 1], [values, values[lone]]
        placed = from_points(*map(np.concatenate, parts), ids=curves.ids)
        if placed.on_grid and len(placed.t) > np.diff(starts).max():
            # Different lengths interleave. The holes that this makes in a table are not gaps.
            curve, t, values = placed.points()
            offsets = np.searchsorted(curve, np.arange(len(curves) + 1))
            placed = replace(placed, t=t, values=values, offsets=offsets)
        return replace(
            curves,
            t=placed.t,
            values=placed.values,
            offsets=placed.offsets,
            dated=False,
            time_name="share of the recording",
        )


@dataclass(frozen=True)
class Transform(Step):
    kind: str
    wait: float  # the usual time between two training values, per which changes are measured
    span: float  # the shortest time over which they are

    @classmethod
    def fit(cls, curves: Curves, options: Options) -> Self | None:
        kind = options["transform"]
        check_choice("transform", kind, (None, "log", "diff", "growth", "log_growth"))
        return kind and cls(kind, _usual_wait(curves), least_span(curves))

    def apply(self, curves: Curves) -> Curves:
        refused = curves.values <= 0 if self.kind == "log" else curves.values < 0
        if self.kind != "diff" and refused.any():
            marked = replace(curves, values=np.where(refused, 0.0, np.nan))
            kind = "zero or negative" if self.kind == "log" else "negative"
            raise ValueError(
                f"transform={self.kind!r} cannot take the {kind} values in curve "
                f"{name_some(curves.ids[observed_counts(marked) > 0])}. Add a constant, turn "
                "them into gaps, or use transform='diff'."
            )
        if self.kind == "log":
            return _mapped(curves, lambda t, table: (t, np.log(table)))
        return _mapped(curves, lambda t, table: (t[1:], _changes(t, table, self)))

    def describe(self) -> str:
        return f"transform = {self.kind}"


def _changes(t: np.ndarray, table: np.ndarray, transform: Transform) -> np.ndarray:
    """Return each row's changes per usual wait, as (rows, m - 1)."""
    kind = transform.kind
    before, now, waited = ends_of_changes(t, table, transform.span, geometric=kind != "diff")
    steps = waited / transform.wait
    if kind == "diff":
        return (now - before) / steps
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rate = np.where(now == before, 0, np.log(now / before) / steps)
        rate = np.expm1(rate) if kind == "growth" else rate
    if np.isinf(rate).any():
        warnings.warn(
            f"transform={kind!r} has no value where a curve leaves zero"
            f"{'' if kind == 'growth' else ' or falls to it'}, so those steps count as gaps.",
            stacklevel=2,
        )
    return np.where(np.isinf(rate), np.nan, rate)


@dataclass(frozen=True)
class Smooth(Step):
    """A local polynomial's value or derivative. With a width of 0, finite differences."""

    width: float
    derivative: int
    span: float  # the shortest time over which a finite difference is taken

    @classmethod
    def fit(cls, curves: Curves, options: Options) -> Self | None:
        width, derivative = options["smooth"], options["derivative"]
        check_choice("derivative", derivative, (0, 1, 2))
        is_width = isinstance(width, numbers.Real) and not isinstance(width, bool)
        if not (0 < width < np.inf if is_width else width in (None, "auto")):
            raise ValueError(
                f"smooth is {width!r}, but it must be None, 'auto' or a positive width in units "
                "of t."
            )
        if is_width and width < (wait := _usual_wait(curves)) / 3:
            raise ValueError(
                f"smooth={width:g} is a width in units of t, and it is too narrow to reach the "
                f"next point, {wait:g} away. Give a larger width, or 'auto'."
            )
        if width == "auto":
            width = _automatic_width(curves, _usual_wait(curves), derivative)
        if width:
            return cls(float(width), int(derivative), 0.0)
        return cls(0.0, int(derivative), least_span(curves)) if derivative else None

    def apply(self, curves: Curves) -> Curves:
        def smoothed(t: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if not self.width:
                return t, finite_differences(t, table, self.derivative, self.span)
            enough = np.sum(~np.isnan(table), axis=1, keepdims=True) > self.derivative
            found = local_polynomial(t, table, self.width, self.derivative)
            return t, np.where(enough, found, np.nan)

        return _mapped(curves, smoothed)

    def describe(self) -> str:
        parts = {"smooth": self.width, "derivative": self.derivative}
        return ", ".join(f"{name} = {value:.4g}" for name, value in parts.items() if value)

    def notes(self) -> list[str]:
        return [f"The smoothing width is {self.width:.4g}."] if self.width else []


def _automatic_width(curves: Curves, step: float, derivative: int) -> float:
    """Choose the width at which a local line best predicts each left-out point."""
    some = curves.take(np.sort(np.random.default_rng(0).permutation(len(curves))[:200]))
    widest = min(max(np.ptp(curves.t) / 8, step), 200 * step)
    widths = np.geomspace(0.6 * step, widest, 12)
    errors = np.zeros((len(widths), curves.n_channels))
    for t, table in _tables(some):
        for i, width in enumerate(widths):
            errors[i] += left_out_errors(t, table, width).reshape(-1, curves.n_channels).sum(axis=0)
    best = np.argmin(np.log(errors + 1e-300).sum(axis=1))
    # Differentiating amplifies noise, so it needs a wider window than the curve itself.
    return float(widths[best] * (1 + derivative / 2))


@dataclass(frozen=True)
class Normalise(Step):
    kind: str
    points: int  # how many values "total" adds up

    @classmethod
    def fit(cls, curves: Curves, options: Options) -> Self | None:
        kind, points = options["normalise"], len(curves.t) // (1 if curves.on_grid else len(curves))
        check_choice("normalise", kind, (None, "centre", "zscore", "total"))
        return kind and cls(kind, points)

    def apply(self, curves: Curves) -> Curves:
        return _mapped(curves, lambda t, table: (t, self.normalised(table)))

    def describe(self) -> str:
        return f"normalise = {self.kind}"

    def normalised(self, values: AnyArray) -> AnyArray:
        """Normalise along axis 1, which is time. Gaps stay gaps."""
        xp = values.__array_namespace__()
        counts = xp.sum(~xp.isnan(values), axis=1, keepdims=True, dtype=values.dtype)

        def mean(own: AnyArray) -> AnyArray:
            return xp.nansum(own, axis=1, keepdims=True) / xp.maximum(counts, 1)

        size = mean(xp.abs(values))
        size = xp.where(size > 0, size, 1)
        if self.kind == "total":
            return values / (size * self.points)
        centred = values - mean(values)
        variance = mean((centred / size) ** 2)
        varies = variance > max(1e-12, 4 * xp.finfo(values.dtype).eps) ** 2
        if self.kind == "centre":
            # In JAX a flat curve keeps its rounding errors, and so its derivative.
            return centred * varies if xp is np else centred
        return centred * varies / (size * xp.sqrt(xp.where(varies, variance, 1)))
