"""Preparing curves before they are scored. The steps are saved, and replayed on new curves."""

import numbers
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fimjax._data.curves import Curves, from_points
from fimjax._data.inputs import as_times, check_values, name_some, observed_counts
from fimjax._data.smoothing import finite_differences, left_out_errors, local_polynomial
from fimjax._host.stored import stored

TRANSFORMS = ("log", "diff", "growth", "log_growth")
NORMALISATIONS = ("centre", "zscore", "total")
ALIGNMENTS = ("time", "stretch")


def check_choice(name: str, value: Any, allowed: tuple[Any, ...]) -> None:
    if not isinstance(value, str | numbers.Integral | None) or value not in allowed:
        raise ValueError(
            f"{name} is {value!r}, but it must be one of {', '.join(map(repr, allowed))}."
        )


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
        return replace(curves, t=times[0], values=values.transpose(0, 2, 1))
    offsets = np.cumsum([0, *map(len, times)])
    return replace(curves, t=np.concatenate(times), values=np.hstack(tables).T, offsets=offsets)


def _windowed(curves: Curves, window: tuple[float, ...]) -> Curves:
    inside = (curves.t >= window[0]) & (curves.t <= window[1])
    if curves.offsets is None:
        return replace(curves, t=curves.t[inside], values=curves.values[:, inside])
    offsets = np.concatenate([[0], np.cumsum(inside)])[curves.offsets]
    return replace(curves, t=curves.t[inside], values=curves.values[inside], offsets=offsets)


def _stretched(curves: Curves) -> Curves:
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
        curves, t=placed.t, values=placed.values, offsets=placed.offsets, dated=False,
        time_name="share of the recording",
    )  # fmt: skip


def _require_values(curves: Curves, after: str, remedy: str) -> None:
    empty = observed_counts(curves) == 0
    if empty.any():
        raise ValueError(
            f"Curve {name_some(curves.ids[empty])} has no values {after}. Remove it, or {remedy}."
        )


def _changes(t: np.ndarray, table: np.ndarray, kind: str, step: float) -> np.ndarray:
    """Return the change since each row's last value, per `step` of time, as (rows, m - 1)."""
    last = np.maximum.accumulate(np.where(np.isnan(table), 0, np.arange(len(t))), axis=1)[:, :-1]
    before, now, steps = np.take_along_axis(table, last, 1), table[:, 1:], (t[1:] - t[last]) / step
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


def _normalised(table: np.ndarray, kind: str, points: int) -> np.ndarray:
    counts = np.maximum(np.sum(~np.isnan(table), axis=1, keepdims=True), 1)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.nansum(values, axis=1, keepdims=True) / counts

    size = mean(np.abs(table))
    if kind == "total":
        return table / np.where(size > 0, size * points, 1)
    centred = table - mean(table)
    spread = np.sqrt(mean(centred**2))
    flat = spread <= 1e-12 * size
    return centred * ~flat / (np.where(flat, 1, spread) if kind == "zscore" else 1)


@stored("preparation")
class Preparation:
    """The steps, in the order of these fields. docs/input.md defines each."""

    window: tuple[float, ...] | None = None
    align: str = "time"
    transform: str | None = None
    smooth: float | None = None
    derivative: int = 0
    normalise: str | None = None
    step: float = 1.0  # the usual time between two training values
    points: int = 1  # how many values "total" adds up

    @property
    def changes_values(self) -> bool:
        return bool(self.transform or self.smooth or self.derivative or self.normalise)

    def apply(self, curves: Curves) -> Curves:
        return self.change(self.place(curves))

    def place(self, curves: Curves) -> Curves:
        """Check curves in memory, and apply the steps that change only their times."""
        check_values(curves)
        if self.window is not None:
            curves = _windowed(curves, self.window)
            _require_values(curves, "inside the window", "widen the window")
        return _stretched(curves) if self.align == "stretch" else curves

    def change(self, placed: Curves) -> Curves:
        """Apply the steps that change values."""
        if not self.changes_values:
            return placed
        if self.transform in ("log", "growth", "log_growth"):
            self._check_signs(placed)
        changed = _mapped(placed, self._change_table)
        _require_values(changed, "left: it is too short for a change or a derivative", "omit that")
        return changed

    def _check_signs(self, curves: Curves) -> None:
        refused = curves.values <= 0 if self.transform == "log" else curves.values < 0
        if refused.any():
            marked = replace(curves, values=np.where(refused, 0.0, np.nan))
            kind = "zero or negative" if self.transform == "log" else "negative"
            raise ValueError(
                f"transform={self.transform!r} cannot take the {kind} values in curve "
                f"{name_some(curves.ids[observed_counts(marked) > 0])}. Add a constant, turn "
                "them into gaps, or use transform='diff'."
            )

    def _change_table(self, t: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.transform == "log":
            table = np.log(table)
        elif self.transform:
            t, table = t[1:], _changes(t, table, self.transform, self.step)
        if self.smooth:
            enough = np.sum(~np.isnan(table), axis=1, keepdims=True) > self.derivative
            table = np.where(
                enough, local_polynomial(t, table, self.smooth, self.derivative), np.nan
            )
        elif self.derivative:
            table = finite_differences(t, table, self.derivative)
        if self.normalise:
            table = _normalised(table, self.normalise, self.points)
        return t, table


def _checked_window(window: Any, dated: bool) -> tuple[float, ...]:
    if np.shape(window) != (2,):
        raise ValueError(f"window is {window!r}, but it must be a pair: (first time, last time).")
    ends, dates = as_times(list(window))
    if dates != dated:
        kind = "dates" if dated else "numbers"
        raise ValueError(f"The curves' times are {kind}, so the ends of window must be {kind} too.")
    if not ends[0] < ends[1]:
        raise ValueError(f"window is {window!r}, but its first time must be before its last.")
    return float(ends[0]), float(ends[1])


def _automatic_width(curves: Curves, step: float, derivative: int) -> float:
    """Choose the width at which a local line best predicts each left-out point."""
    some = curves.take(slice(None, None, -(-len(curves) // 200)))
    widest = min(max(np.ptp(curves.t) / 8, step), 200 * step)
    widths = np.geomspace(0.6 * step, widest, 12)
    errors = np.zeros((len(widths), curves.n_channels))
    for t, table in _tables(some):
        for i, width in enumerate(widths):
            errors[i] += left_out_errors(t, table, width).reshape(-1, curves.n_channels).sum(axis=0)
    best = np.argmin(np.log(errors + 1e-300).sum(axis=1))
    # Differentiating amplifies noise, so it needs a wider window than the curve itself.
    return float(widths[best] * (1 + derivative / 2))


def fit_preparation(
    curves: Curves,
    *,
    window: Any,
    align: str,
    transform: str | None,
    smooth: Any,
    derivative: int,
    normalise: str | None,
) -> Preparation:
    """Check the options, and fix what they leave to the training curves."""
    check_choice("align", align, ALIGNMENTS)
    check_choice("transform", transform, (None, *TRANSFORMS))
    check_choice("derivative", derivative, (0, 1, 2))
    check_choice("normalise", normalise, (None, *NORMALISATIONS))
    is_width = isinstance(smooth, numbers.Real) and not isinstance(smooth, bool)
    if not (0 < smooth < np.inf if is_width else smooth in (None, "auto")):
        raise ValueError(
            f"smooth is {smooth!r}, but it must be None, 'auto' or a positive width in units of t."
        )
    window = None if window is None else _checked_window(window, curves.dated)
    steps = Preparation(window=window, align=align, transform=transform)
    placed = steps.place(curves)
    moves = np.diff(placed.t)
    if placed.offsets is None:
        points = len(placed.t)
    else:
        moves, points = np.delete(moves, placed.offsets[1:-1] - 1), len(placed.t) // len(placed)
    step = float(np.median(moves[moves > 0])) if np.any(moves > 0) else 1.0
    steps = replace(steps, step=step, points=max(1, points - (transform not in (None, "log"))))
    if smooth == "auto":
        smooth = _automatic_width(steps.change(placed), step, derivative)
    elif is_width and smooth < step / 3:
        raise ValueError(
            f"smooth={smooth:g} is a width in units of t, and it is too narrow to reach the next "
            f"point, {step:g} away. Give a larger width, or 'auto'."
        )
    smooth = None if smooth is None else float(smooth)
    return replace(steps, smooth=smooth, derivative=int(derivative), normalise=normalise)
