"""What a model remembers of its training set, so that it can tell when new curves are unlike it."""

from dataclasses import dataclass

import numpy as np

from fimjax._core.arrays import AnyArray
from fimjax._data.curves import Curves
from fimjax._model.fingerprint import Fingerprint

_ALARM = 0.01
_ALLOWANCE = 0.05  # of new curves may be unusual, since the limits were fitted to the old ones


@dataclass(frozen=True, kw_only=True, eq=False)
class Magnitude:
    """Where a usual curve's values lie, in their own units. Both are (channels,)."""

    level: np.ndarray
    spread: np.ndarray  # the mean distance from the level


def _of_usual_curve(curve: np.ndarray, values: np.ndarray) -> float:
    """Average each curve's values, and return the middle of those means."""
    counts = np.bincount(curve)
    if not counts.any():
        return 0.0
    means = np.bincount(curve, values)[counts > 0] / counts[counts > 0]
    return float(np.quantile(means, [0.25, 0.5, 0.75]).mean())


def magnitude_of(curves: Curves) -> Magnitude:
    curve, _, values = curves.points()
    levels, spreads = np.zeros((2, curves.n_channels))
    for c, channel in enumerate(values.T):
        seen = ~np.isnan(channel)
        levels[c] = _of_usual_curve(curve[seen], channel[seen])
        spreads[c] = _of_usual_curve(curve[seen], np.abs(channel[seen] - levels[c]))
    return Magnitude(level=levels, spread=spreads)


@dataclass(frozen=True, kw_only=True, eq=False)
class Baseline:
    sizes: np.ndarray  # (k,)
    unusual: int  # a count
    # (clusters of the fit, 4): the largest outlier ratios among its members, and at least 1
    reach: np.ndarray
    magnitude: Magnitude
    fingerprint: Fingerprint | None

    @property
    def shares(self) -> np.ndarray:
        return self.sizes / self.sizes.sum()

    @property
    def unusual_share(self) -> float:
        return self.unusual / int(self.sizes.sum())

    def tempered(self, probabilities: AnyArray, ratios: AnyArray, judged_in: AnyArray) -> AnyArray:
        """Move the probabilities of curves beyond all the training curves towards the shares.

        At x times its cluster's reach, a curve keeps 1 / (1 + (x - 1)²) of its own.
        """
        reach = ratios.__array_namespace__().asarray(self.reach)[judged_in]
        beyond = (ratios / reach).max(axis=1, keepdims=True) - 1
        kept = 1 / (1 + beyond.clip(0, 1e15) ** 2)
        return kept * probabilities + (1 - kept) * self.shares

    def too_many_unusual(self, count: int, n: int) -> bool:
        """Tell whether `count` of n is clearly over twice the training share, and the allowance."""
        expected = 2 * self.unusual_share + _ALLOWANCE
        if count <= expected * n:
            return False
        from scipy.special import bdtrc

        return bool(bdtrc(count - 1, n, expected) < _ALARM)
