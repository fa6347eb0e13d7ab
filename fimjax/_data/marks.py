"""Numbers such as -999 that stand for a missing value. docs/input.md defines them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fimjax._core.arrays import AnyArray, check_choice
from fimjax._data.curves import Curves, require_values
from fimjax._data.steps import Options, Step
from fimjax._data.text import counted, listed

CUSTOMARY = (-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0, -99999.0, 9999.0, 99999.0)
_MOST_MARKS = 5  # at each end of the values. More are a tail.
_LEAST_STEPS = 20  # of the values' rounding, so that a rare count is not far
_ROUNDING = float(np.finfo(np.float32).eps)  # a mark is the same mark in single precision


@dataclass(frozen=True)
class Marks(Step):
    """Turns marks into gaps. A mark is far from all other values, and customary or scattered."""

    by_channel: tuple[tuple[float, ...], ...]
    doubtful: tuple[float, ...]  # far and repeated, but neither, and so kept
    changes_values = False

    @classmethod
    def fit(cls, curves: Curves, options: Options) -> Self | None:
        check_choice("marks", options["marks"], ("auto", "keep"))
        if options["marks"] == "keep":
            return None
        channels = curves.values.reshape(-1, curves.n_channels).T
        tallies = [np.unique(own[~np.isnan(own)], return_counts=True) for own in channels]
        suspects = _suspects(tallies)
        if not suspects:
            return None
        others = [np.setdiff1d(distinct, suspects, assume_unique=True) for distinct, _ in tallies]
        points, marks, doubtful = curves.points(), {}, []
        for value in suspects:
            far_in = [c for c, own in enumerate(others) if _is_far(value, own)]
            lengths, times = _runs(value, far_in, *points)
            if len(lengths) == 0:
                continue
            if _is_customary(value) or _is_scattered(lengths, times):
                marks[value] = far_in
            elif lengths.sum() > 1:
                doubtful.append(value)
        by_channel = tuple(
            tuple(value for value, far_in in marks.items() if c in far_in)
            for c in range(curves.n_channels)
        )
        return cls(by_channel, tuple(doubtful)) if marks or doubtful else None

    def _marked(self, values: AnyArray) -> AnyArray:
        xp = values.__array_namespace__()
        marked = xp.zeros(values.shape, bool)
        for mark in set().union(*self.by_channel):
            channels = np.array([mark in own for own in self.by_channel])
            marked |= channels & (xp.abs(values - mark) <= _ROUNDING * abs(mark))
        return marked

    def as_gaps(self, values: AnyArray) -> AnyArray:
        return values.__array_namespace__().where(self._marked(values), np.nan, values)

    def apply(self, curves: Curves) -> Curves:
        curves = replace(curves, values=self.as_gaps(curves.values))
        keeping = "train with marks='keep' (--marks keep) if they are real"
        require_values(curves, ", only marks for missing ones", keeping)
        return curves

    def cautions(self, chunks: Iterable[Curves]) -> list[str]:
        met: set[str] = set()
        kept: set[float] = set()
        count, found = 0, []
        for chunk in chunks:
            marked = chunk.values[self._marked(chunk.values)]
            met.update(f"{value:.7g}" for value in np.unique(marked))
            count += len(marked)
            kept.update(value for value in self.doubtful if np.any(chunk.values == value))
        if count:
            found.append(
                f"{counted(count, 'value')} of exactly {listed(sorted(met))} counted as missing: "
                "such a value is far from all others, and looks like a mark. If it is real, "
                "train with marks='keep' (--marks keep)."
            )
        for value in sorted(kept):
            found.append(
                f"The value {value:.10g} is far from all others and recurs exactly. It comes in "
                "runs or at one time, so it was kept. If it marks missing values, replace it with "
                f"NaN, or read the file with missing={value:.10g} (--missing={value:.10g}). If it "
                "is real, train with marks='keep' (--marks keep)."
            )
        return found


def _reach(distinct: np.ndarray) -> float:
    """Return the width of the densest half of sorted, distinct values, or more if they are few."""
    steps = len(distinct) // 2
    width = np.min(distinct[steps:] - distinct[:-steps])
    return float(width * max(1, _LEAST_STEPS / steps))


def _is_customary(value: float) -> bool:
    return any(abs(value - mark) <= _ROUNDING * abs(mark) for mark in CUSTOMARY)


def _is_far(value: float, others: np.ndarray) -> bool:
    """Tell whether it is far from sorted, distinct values, even if they have a heavy tail."""
    if len(others) < 2:  # of two values, neither is the ordinary one
        return False
    above = min(max(int(np.searchsorted(others, value)), 1), len(others) - 1)
    distance = np.abs(others[above - 1 : above + 1] - value).min()
    if _is_customary(value) and distance > abs(value) / 2:
        return True
    return bool(distance > abs(value - others[len(others) // 2]) / 2 and distance > _reach(others))


def _far_ends(distinct: np.ndarray) -> np.ndarray:
    """Tell which sorted values are among a few, lowest or highest, that are far from the rest."""
    far = np.zeros(len(distinct), bool)
    for count in range(1, min(_MOST_MARKS, len(distinct) // 2) + 1):
        far[:count] |= _is_far(distinct[count - 1], distinct[count:])
        far[-count:] |= _is_far(distinct[-count], distinct[:-count])
    return far


def _suspects(tallies: list[tuple[np.ndarray, np.ndarray]]) -> list[float]:
    """Return the far values that recur or are customary, from each channel's values and counts."""
    found: Counter[float] = Counter()
    for distinct, counts in tallies:
        far = _far_ends(distinct) & (distinct != 0)  # zero is always a real value
        found.update(dict(zip(distinct[far].tolist(), counts[far].tolist(), strict=True)))
    return sorted(value for value, count in found.items() if count > 1 or _is_customary(value))


def _runs(
    value: float, channels: list[int], curve: np.ndarray, t: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the length and first time of each run of the value, except for whole flat curves."""
    lengths, times = [np.zeros(0, int)], [np.zeros(0)]
    for c in channels:
        seen = ~np.isnan(values[:, c])
        own, hit = curve[seen], values[seen, c] == value
        hit &= np.bincount(own, ~hit)[own] > 0
        goes_on = np.zeros_like(hit)
        goes_on[1:] = hit[:-1] & (np.diff(own) == 0)
        starts = hit & ~goes_on
        lengths.append(np.bincount(np.cumsum(starts)[hit])[1:])
        times.append(t[seen][starts])
    return np.concatenate(lengths), np.concatenate(times)


def _is_scattered(lengths: np.ndarray, times: np.ndarray) -> bool:
    """Tell whether most runs are single values, and no one time has most of them."""
    commonest = np.unique(times, return_counts=True)[1].max()
    return bool(2 * np.sum(lengths == 1) > len(lengths) >= 2 * commonest)
