"""Observations placed along a model's grid, and what they say about a low-rank model.

Between two grid times a function is a straight line, so an observation is a weighted pair of
grid values. Sums over those pairs are all that the conditional expectation needs.
"""

from typing import NamedTuple

import numpy as np

from fimjax._data.curves import Curves


class Visits(NamedTuple):
    """One channel's observations of n curves, sorted by curve and then by place."""

    curve: np.ndarray
    place: np.ndarray  # along the grid, from 0 to m - 1
    value: np.ndarray
    n: int
    m: int

    def hats(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the grid indices below and above each visit, and the weight of the upper."""
        below = self.place.astype(np.intp)
        return below, np.minimum(below + 1, self.m - 1), self.place - below

    def read(self, table: np.ndarray) -> np.ndarray:
        """Return a function (m,), or each curve's own (n, m), at the visits."""
        below, above, share = self.hats()
        table = np.broadcast_to(table, (self.n, self.m))
        return (1 - share) * table[self.curve, below] + share * table[self.curve, above]

    def binned(self, index: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Add each visit's amount to cell `index` of its curve's row. Return (n, m)."""
        sums = np.bincount(self.curve * self.m + index, amounts, self.n * self.m)
        return sums.reshape(self.n, self.m).astype(np.float64, copy=False)

    def spread(self, amounts: np.ndarray | float) -> np.ndarray:
        """Share each visit's amount between its two grid times. Return (n, m)."""
        below, above, share = self.hats()
        return self.binned(below, (1 - share) * amounts) + self.binned(above, share * amounts)

    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the count and the sum of the values at each grid time, over all curves."""
        pooled = self._replace(curve=np.zeros_like(self.curve), n=1)
        return pooled.spread(1.0)[0], pooled.spread(self.value)[0]

    def minus(self, table: np.ndarray) -> "Visits":
        return self._replace(value=self.value - self.read(table))

    def among(self, chosen: np.ndarray) -> "Visits":
        """Keep the curves that a mask (n,) picks, and number them anew."""
        kept = chosen[self.curve]
        curve = (np.cumsum(chosen) - 1)[self.curve[kept]]
        return Visits(curve, self.place[kept], self.value[kept], int(chosen.sum()), self.m)


def inside(t: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Tell which times lie on the grid's range, or within half a step of it."""
    slack = np.diff(grid)[[0, -1]] / 2 if len(grid) > 1 else np.zeros(2)
    return (t >= grid[0] - slack[0]) & (t <= grid[-1] + slack[1])


def visits_on(
    curves: Curves, grid: np.ndarray, level: np.ndarray, scale: np.ndarray
) -> list[Visits]:
    """Return each channel's standardised observations within the grid's range."""
    curve, t, values = curves.points()
    place = np.interp(t, grid, np.arange(len(grid)))
    place = np.where(np.abs(place - np.round(place)) < 1e-6, np.round(place), place)
    usable = inside(t, grid) & ~np.isnan(values.T)
    return [
        Visits(curve[kept], place[kept], column[kept], len(curves), len(grid))
        for kept, column in zip(usable, ((values - level) / scale).T, strict=True)
    ]


class Moments(NamedTuple):
    """Per curve, the sums Φ'Φ, Φ'y and y'y over one channel's visits, and their number."""

    gram: np.ndarray
    cross: np.ndarray
    square: np.ndarray
    size: np.ndarray


def moments(visits: Visits, basis: np.ndarray) -> Moments:
    """Return the sums for a basis (r, m) on the grid."""
    below, above, share = visits.hats()
    r = len(basis)
    diagonal = visits.binned(below, (1 - share) ** 2) + visits.binned(above, share**2)
    gram = np.stack([diagonal @ (row * basis).T for row in basis], axis=1)
    if share.any():
        beside = visits.binned(below, share * (1 - share))[:, :-1]
        half = np.stack([beside @ (row[:-1] * basis[:, 1:]).T for row in basis], axis=1)
        gram += half + half.transpose(0, 2, 1)
    return Moments(
        gram.reshape(visits.n, r, r),
        visits.spread(visits.value) @ basis.T,
        np.bincount(visits.curve, visits.value**2, visits.n),
        np.bincount(visits.curve, minlength=visits.n),
    )


def condition(sums: list[Moments], noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean (n, r) and covariance (n, r, r) of ξ ~ N(0, I) given y = Φξ + noise."""
    precision = sum(part.gram / size for part, size in zip(sums, noise, strict=True))
    pull = sum(part.cross / size for part, size in zip(sums, noise, strict=True))
    precision = precision + np.eye(sums[0].cross.shape[1])
    return np.linalg.solve(precision, np.asarray(pull)[..., None])[..., 0], np.linalg.inv(precision)


def _averaged(visits: Visits) -> Visits:
    """Merge visits of one curve at one time."""
    new = (np.diff(visits.curve, prepend=-1) != 0) | (np.diff(visits.place, prepend=-1) != 0)
    group = np.cumsum(new) - 1
    value = np.bincount(group, visits.value) / np.bincount(group)
    return Visits(visits.curve[new], visits.place[new], value, visits.n, visits.m)


def bridge(visits: Visits, grid: np.ndarray, memory: float) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate residuals onto the grid. Return them and the share left unknown, both (n, m).

    Residuals forget over a time of `memory`, as an Ornstein-Uhlenbeck process does. So a short
    gap is crossed by nearly a straight line, and deep in a long one the residual is 0.
    """
    n, m = visits.n, visits.m
    if len(visits.curve) == 0:
        return np.zeros((n, m)), np.ones((n, m))
    curve, place, value, _, _ = _averaged(visits)
    nodes, order = np.arange(m), np.arange(len(curve))
    left, right = np.full((n, m), -1), np.full((n, m), len(curve))
    np.maximum.at(left, (curve, np.ceil(place).astype(np.intp)), order)
    np.minimum.at(right, (curve, place.astype(np.intp)), order)
    left = np.maximum.accumulate(left, axis=1)
    right = np.minimum.accumulate(right[:, ::-1], axis=1)[:, ::-1]
    # Both sentinels, -1 and len(curve), index the entry that is appended here.
    time, place = np.append(np.interp(place, nodes, grid), np.nan), np.append(place, np.nan)
    value = np.append(value, 0)
    # Visits that are as dense as the grid, but fall between its times, leave no gap.
    span = np.where(place[right] - place[left] < 1.7, 1e3 * max(np.ptp(grid), memory), memory)
    before, after = (
        np.exp(-np.nan_to_num(np.abs(grid - time[side]) / span, nan=np.inf).clip(max=300))
        for side in (left, right)
    )
    shared = 1 - (before * after) ** 2
    seen = shared == 0
    shared[seen] = 1
    from_left = np.where(seen, 1, before * (1 - after**2) / shared)
    from_right = after * (1 - before**2) / shared
    unknown = (1 - before**2) * (1 - after**2) / shared
    return from_left * value[left] + from_right * value[right], unknown
