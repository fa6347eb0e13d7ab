"""How odd a curve is, beside the other curves of its group.

Only medians and quantiles of observed values are used. Principal components and filled gaps are
not, because a few wild training curves can take them over. docs/results.md defines the score.
"""

from dataclasses import dataclass, replace
from functools import partial

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fimjax._core.arrays import AnyArray
from fimjax._data.curves import Curves, extremes, observed_counts
from fimjax._model.quantiles import (
    observed,
    pointwise_middle,
    pointwise_quantiles,
    some_of,
    well_seen,
)
from fimjax._scores.score_map import ScoreMap
from fimjax._scores.visits import Visits, inside

# What the four ratios mean when they are too large, in their order.
REASONS = (
    "far off for much of the time",
    "far off at some time",
    "a spike or a steep change",
    "a flat line",
)
_LEAST_LIMITS = np.array([2.5, 4.0, 4.0])
_MARGIN = 2.0  # a limit is at least this many times the 90th percentile of its measure
_RANGES = 2.0  # a deviation or a jump of this many usual ranges is unusual, whatever the tail
_WILD = 5  # so many outliers cannot hide each other, if they are at most a quarter of the curves
_SPREAD_LEVEL = 0.75
_PRIOR_CURVES = 10  # the weight of the other groups in a group's spread
_FLAT = 0.05  # of the range of a quiet curve, below which a curve is a flat line
_FEWEST_FLAT = 8  # values, since a few may well be equal
_BLOCK_VALUES = 2**15  # small enough to stay in the processor's cache


def _jumps(deviations: Visits, step: float) -> Visits:
    """Return the size of the change since each curve's last visit. A long wait excuses more."""
    curve, place, value, n, m = deviations
    same = np.diff(curve) == 0
    sizes = np.abs(np.diff(value)) / np.maximum(np.diff(place) / step, 1)
    return Visits(curve[1:][same], place[1:][same], sizes[same], n, m)


def _ranges(curves: Curves, grid: ScoreMap) -> np.ndarray:
    """Return how far each curve moves (n,), summed over its standardised channels."""
    lowest, highest = extremes(curves)
    return np.nansum((highest - lowest) / grid.scale, axis=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Outliers:
    """Yardsticks for curves: one for all curves together, and one for each large enough group."""

    medians: np.ndarray  # (yardsticks, m, channels), as `pointwise_middle` has them
    per_deviation: np.ndarray  # likewise: 1 / the usual distance from the median
    per_jump: np.ndarray  # likewise: 1 / the usual change of that distance
    limits: np.ndarray  # (yardsticks, 3)
    least_range: np.ndarray  # (yardsticks,): a curve that moves less is a flat line
    yardstick: np.ndarray  # (k,), that of each cluster
    step: float  # the usual wait between visits, in grid steps

    def ratios(self, prepared: Curves, grid: ScoreMap, labels: np.ndarray) -> np.ndarray:
        """Return each curve's ratios to its limits, (n, 4), as in `REASONS`. Above 1 is unusual."""
        own = self.yardstick[labels]
        ratios = self._to_limits(self.measures(prepared, grid, own), _ranges(prepared, grid), own)
        flat = np.flatnonzero(ratios[:, -1])
        too_few = observed_counts(prepared.take(flat)) < _FEWEST_FLAT * prepared.n_channels
        ratios[flat[too_few], -1] = 0
        return ratios

    def ratios_at(self, t: np.ndarray, grid: ScoreMap, curves: Array, labels: Array) -> Array:
        """Return `ratios` in JAX, for complete curves at the times t."""
        used = inside(t, grid.t)
        places = np.interp(t[used], grid.t, np.arange(len(grid.t)))
        waits = np.maximum(np.diff(places, prepend=0) / self.step, 1)
        read = partial(np.apply_along_axis, partial(np.interp, t[used], grid.t), 1)
        moved = replace(
            self,
            medians=read(self.medians),
            per_deviation=read(self.per_deviation),
            per_jump=read(self.per_jump) / waits[:, None],
        )
        own = jnp.asarray(self.yardstick)[labels]
        ranges = (jnp.ptp(curves, axis=1) / grid.scale).sum(axis=1)
        ratios = self._to_limits(moved._of_table(curves[:, used], own), ranges, own)
        return ratios if len(t) >= _FEWEST_FLAT else ratios.at[:, -1].set(0)

    def _to_limits(self, measures: AnyArray, ranges: AnyArray, own: AnyArray) -> AnyArray:
        """The last ratio is 2 for a curve that never moves, and 0 from twice the least range."""
        xp = measures.__array_namespace__()
        limits, least = xp.asarray(self.limits)[own], xp.asarray(self.least_range)[own]
        flat = ranges < 2 * least
        flatness = xp.where(flat, 2 - ranges / xp.where(flat, least, 1), 0)
        return xp.column_stack([measures / limits, flatness])

    def measures(self, prepared: Curves, grid: ScoreMap, own: np.ndarray) -> np.ndarray:
        """Return the mean deviation, the largest deviation and the largest jump, (n, 3)."""
        if not grid.has_grid_of(prepared):
            return self._of_visits(prepared, grid.t, own)
        found, size = np.empty((len(own), 3)), max(1, _BLOCK_VALUES // grid.mean.size)
        for start in range(0, len(own), size):
            rows = slice(start, start + size)
            found[rows] = self._of_table(prepared.values[rows], own[rows])
        gappy = np.flatnonzero(np.isnan(found[:, 0]))
        if len(gappy):
            found[gappy] = self._of_visits(prepared.take(gappy), grid.t, own[gappy])
        return found

    def _of_table(self, values: AnyArray, own: AnyArray) -> AnyArray:
        """The quick equal of `_of_visits`, for complete curves on the grid. A gap gives NaN."""
        xp, axes = values.__array_namespace__(), (1, 2)
        deviations = values - xp.take(self.medians, own, axis=0)
        sizes, jumps = xp.abs(deviations), xp.abs(xp.diff(deviations, axis=1))
        sizes *= xp.take(self.per_deviation, own, axis=0)
        jumps *= xp.take(self.per_jump[:, 1:], own, axis=0)
        return xp.column_stack([sizes.mean(axes), sizes.max(axes), jumps.max(axes, initial=0)])

    def _of_visits(self, curves: Curves, t: np.ndarray, own: np.ndarray) -> np.ndarray:
        n = len(curves)
        (sums, peaks, leaps), counts = np.zeros((3, n)), np.zeros(n)
        for c, visits in enumerate(observed(curves, t)):
            deviations = visits.minus(self.medians[own, :, c])
            sizes = np.abs(deviations.value) * deviations.read(self.per_deviation[own, :, c])
            sums += np.bincount(visits.curve, sizes, n)
            counts += np.bincount(visits.curve, minlength=n)
            np.maximum.at(peaks, visits.curve, sizes)
            jumps = _jumps(deviations, self.step)
            np.maximum.at(leaps, jumps.curve, jumps.value * jumps.read(self.per_jump[own, :, c]))
        return np.column_stack([sums / np.maximum(counts, 1), peaks, leaps])


def _bridged(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Put straight lines in place of the values (m,) that are not kept. With none kept, NaN."""
    if not kept.any():
        return np.full(len(values), np.nan)
    return np.interp(np.arange(len(values)), np.flatnonzero(kept), values[kept])


def _usual(channels: list[Visits], seen: np.ndarray, step: float) -> np.ndarray:
    """Return the median, the usual deviation and the usual jump, (3, m, channels).

    They come only from the times that are well `seen`, since elsewhere they would be one curve's.
    """
    found = []
    for visits, kept in zip(channels, seen.T, strict=True):
        median = _bridged(pointwise_middle(visits), kept)
        deviations = visits.minus(median)
        sizes = deviations._replace(value=np.abs(deviations.value)), _jumps(deviations, step)
        spreads = (pointwise_quantiles(own, [_SPREAD_LEVEL])[0] for own in sizes)
        found.append([median, *(_bridged(own, kept) for own in spreads)])
    return np.moveaxis(np.array(found), 0, -1)


def _steadied(spreads: np.ndarray, sizes: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Keep spreads (yardsticks, m, channels) from being small by chance. Row 0 is of all curves."""
    spreads = np.nan_to_num(spreads)
    if len(sizes):
        trust = (sizes / (sizes + _PRIOR_CURVES))[:, None, None]
        spreads[1:] = trust * spreads[1:] + (1 - trust) * np.average(spreads[1:], 0, sizes)
        spreads[1:] = np.maximum(spreads[1:], 0.1 * spreads[0])
    # A feature that comes a step early or late is no outlier.
    padded = np.pad(spreads, [(0, 0), (1, 1), (0, 0)], "edge")
    spreads = np.maximum(spreads, np.maximum(padded[:, :-2], padded[:, 2:]))
    return np.maximum(spreads, np.maximum(spreads.mean(axis=1, keepdims=True), least))


def _high(values: np.ndarray) -> np.ndarray:
    """Return the 90th percentile along axis 0, or less if a few wild values among few reach it."""
    n, ranked, middle = len(values), np.sort(values, axis=0), np.median(values, axis=0)
    high = ranked[max(0, min(9 * n // 10, n - 2))]
    safe = ranked[max(3 * (n - 1) // 4, n - 1 - _WILD)]
    return np.minimum(high, middle + 3 * np.maximum(safe - middle, 0))


def _usual_range(channels: list[Visits]) -> np.ndarray:
    """Return the span (channels,) from a low curve's lowest value to a high curve's highest."""
    spans = np.zeros(len(channels))
    for c, visits in enumerate(channels):
        if len(firsts := np.flatnonzero(np.diff(visits.curve, prepend=-1))):
            ends = (np.maximum.reduceat(sign * visits.value, firsts) for sign in (1, -1))
            spans[c] = sum(_high(end) for end in ends)
    return spans


def _limits(measures: np.ndarray) -> np.ndarray:
    """Put each limit well above the 90th percentile, and further if the tail is long."""
    middle, high = np.median(measures, axis=0), _high(measures)
    margin = np.clip(high / np.maximum(middle, 1e-9), _MARGIN, 4)
    return np.maximum(high * margin, _LEAST_LIMITS)


def _describe(channels: list[Visits], step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return what is usual in a group, its usual range, and where it is well seen (m, channels)."""
    seen = np.column_stack([well_seen(visits) for visits in channels])
    return _usual(channels, seen, step), _usual_range(channels), seen


def _least_ranges(ranges: np.ndarray, labels: np.ndarray, large: np.ndarray) -> np.ndarray:
    """Flat lines are usual if a tenth of all curves are flat, or most of their own group."""
    quiet = np.quantile(ranges, 0.1)
    least = _FLAT * np.minimum(quiet, [quiet, *(np.median(ranges[labels == j]) for j in large)])
    return np.where(least > 1e-9, least, 0)  # a smaller range is only rounding


def fit_outliers(prepared: Curves, grid: ScoreMap, labels: np.ndarray, k: int) -> Outliers:
    """Fit yardsticks to labelled curves in memory.

    A very small group may be nothing but outliers, so its curves are held against all curves.
    """
    n, sizes = len(labels), np.bincount(labels, minlength=k)
    large = np.flatnonzero(sizes >= np.clip(0.03 * n, 6, 10))
    everyone = observed(prepared.take(some_of(labels >= 0)), grid.t)
    intervals = np.concatenate([np.diff(v.place)[np.diff(v.curve) == 0] for v in everyone])
    step = max(float(np.median(intervals)), 1.0) if len(intervals) else 1.0
    groups = (observed(prepared.take(some_of(labels == j)), grid.t) for j in large)
    found = [_describe(everyone, step), *(_describe(members, step) for members in groups)]
    usual, ranges, seen = map(np.array, zip(*found, strict=True))
    # A group with too few values in some channel is held against all curves there.
    usual[0, 0] = np.where(np.isnan(usual[0, 0]), grid.level, usual[0, 0])
    usual = np.where(np.isnan(usual), np.nan_to_num(usual[:1]), usual)
    seen = np.where(seen.any(axis=1, keepdims=True), seen, seen[:1])
    medians, deviations, jumps = usual.swapaxes(0, 1)

    # Where most curves are equal but for rounding, only the odd ones give a scale.
    typical = deviations[0].mean(axis=0)
    equal = typical <= 1e-11 * np.abs(medians[0]).max(axis=0)
    least = np.where(equal, 0.1 * grid.scale, 1e-6 * typical)
    yardstick = np.zeros(k, np.intp)
    yardstick[large] = 1 + np.arange(len(large))
    # Where few curves were seen nothing is known to be usual, so only the ranges below count.
    model = Outliers(
        medians=np.ascontiguousarray(medians),
        per_deviation=seen / _steadied(deviations, sizes[large], least),
        per_jump=seen / _steadied(jumps, sizes[large], least),
        limits=np.ones((len(medians), 3)),
        least_range=_least_ranges(_ranges(prepared, grid), labels, large),
        yardstick=yardstick,
        step=step,
    )
    own = yardstick[labels]

    def limits_of(model: Outliers) -> np.ndarray:
        limits = np.tile(_limits(model.measures(prepared, grid, 0 * own)), (len(medians), 1))
        if len(large):
            limits[1:] = _limits(model.measures(prepared, grid, own)[own > 0])
        return limits

    # In a group of both quiet and lively curves, the long tail alone would excuse almost anything.
    limits = limits_of(model)
    reach = _RANGES * np.maximum(ranges, np.max([ranges[0], 2 * typical, least], axis=0))
    strictest = limits[:, 1:, None, None] / reach[:, None, None]
    model = replace(
        model,
        per_deviation=np.maximum(model.per_deviation, strictest[:, 0]),
        per_jump=np.maximum(model.per_jump, strictest[:, 1]),
    )
    limits[:, 0] = limits_of(model)[:, 0]
    # With counts a measure can equal its limit, and rounding must not then decide.
    return replace(model, limits=limits * (1 + 1e-6))
