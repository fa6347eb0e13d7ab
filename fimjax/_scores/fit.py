"""Choosing a grid, a way to handle gaps and a number of scores, and fitting the score map."""

import numbers
from dataclasses import dataclass, replace

import numpy as np

from fimjax._core.scree import scree_count
from fimjax._data.curves import Curves, largest_values, too_large
from fimjax._scores.dense import ROUNDING, fit_dense, pointwise_mean
from fimjax._scores.pace import fit_pace
from fimjax._scores.pooling import blended, pooled_share
from fimjax._scores.score_map import ScoreMap
from fimjax._scores.visits import Visits, visits_on

GAPS = ("auto", "interpolate", "pace")
_EQUAL = 1e-12  # curves that differ by this share of their size differ only by rounding
_SPARSE_SHARE = 0.95  # of PACE's variance that the scores keep
_PACE_TIMES = 100
_FEW = 5  # curves


@dataclass(frozen=True, kw_only=True)
class Truncation:
    """How to choose q: a count or a share of variance, a scree threshold, or neither."""

    n_components: float | None = None
    scree_threshold: float | None = None

    def __post_init__(self) -> None:
        q, threshold = self.n_components, self.scree_threshold
        if q is not None and threshold is not None:
            raise ValueError("Give n_components or scree_threshold, not both.")
        if q is not None and not (self.count >= 1 or (isinstance(q, float) and 0 < q < 1)):
            raise ValueError(
                f"n_components is {q!r}, but it must be a whole number from 1, or a share of "
                "the variance between 0 and 1."
            )
        if threshold is not None and not (
            isinstance(threshold, numbers.Real) and 0 < threshold <= 1
        ):
            raise ValueError(f"scree_threshold is {threshold!r}, but it must be in (0, 1].")

    @property
    def count(self) -> int:
        """The q that the user gave, or 0."""
        return int(self.n_components) if isinstance(self.n_components, numbers.Integral) else 0

    def choose(self, fitted: ScoreMap, n: int) -> int:
        values = fitted.eigenvalues
        rank = int(np.sum(values > ROUNDING * values[0]))
        if self.count > rank:
            raise ValueError(
                f"n_components is {self.count}, but these curves vary in only {rank} "
                f"direction(s). Ask for at most {rank}."
            )
        if self.count:
            return self.count
        share = self.n_components or _SPARSE_SHARE
        by_share = min(int(np.searchsorted(np.cumsum(values), share * values.sum())) + 1, rank)
        if self.n_components:
            return by_share
        values = np.append(values, 0) if fitted.pooled == 1 else values
        size, channels = fitted.mean.size, fitted.mean.shape[1]
        by_scree = int(scree_count(values, n, size, self.scree_threshold, channels))
        if self.scree_threshold:
            return by_scree
        # PACE has taken the noise out already, so its scree has no level floor to find.
        return round((1 - fitted.pooled) * by_scree + fitted.pooled * by_share)


def grid_for(curves: Curves, pooled: float = 0.0) -> np.ndarray:
    """Return the curves' own times if there are few enough, and else even ones."""
    if curves.offsets is None:
        return curves.t
    times, count = np.unique(curves.t), np.median(np.diff(curves.offsets))
    if len(times) <= (1 - pooled) * 2 * count + pooled * _PACE_TIMES:
        return times
    size = int((1 - pooled) * count + pooled * (_PACE_TIMES + 1))
    return np.linspace(times[0], times[-1], max(size, 2))


def _level_and_scale(curves: Curves) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's mean and its spread between curves. A flat channel's is infinite."""
    values = curves.values.reshape(-1, curves.n_channels)
    for c in np.flatnonzero(np.isnan(values).all(axis=0)).tolist():
        name = repr(curves.channels[c]) if curves.channels else c
        raise ValueError(f"Channel {name} has no values, only gaps. Leave it out.")
    size = np.maximum(np.nanmax(np.abs(values), axis=0), 1e-300)
    values = values / size
    times, column = np.unique(curves.t, return_inverse=True)
    column = np.tile(column, len(curves)) if curves.on_grid else column
    if 2 * len(times) > np.sum(~np.isnan(values).all(axis=1)):
        column //= max(8, len(times) // 2000)  # few times are shared, so compare within spells
    spread = np.empty(len(size))
    for c, channel in enumerate(values.T):
        seen = ~np.isnan(channel)
        own, at = channel[seen] - channel[seen][0], column[seen]
        mean = np.bincount(at, own) / np.maximum(np.bincount(at), 1)
        spread[c] = np.sqrt(np.mean((own - mean[at]) ** 2))
    if np.all(spread < _EQUAL):
        raise ValueError(
            "All the curves are equal, so there are no groups to find. Check that the right "
            "columns were read, and that the preparation does not remove their differences."
        )
    return np.nanmean(values, axis=0) * size, np.where(spread < _EQUAL, np.inf, spread * size)


def _shared_mean(visits: Visits, t: np.ndarray) -> np.ndarray:
    """A channel that only one curve has gets a level mean, since a model must hold no curve."""
    return pointwise_mean(visits, t) if np.ptp(visits.curve) else np.zeros(len(t))


def fit_gap_model(curves: Curves, gaps: str, least_rank: int = 1) -> ScoreMap:
    """Fit a mean and enough components to complete the curves, which are in memory."""
    pooled = pooled_share(curves) if gaps == "auto" else float(gaps == "pace")
    t, (level, scale) = grid_for(curves, pooled), _level_and_scale(curves)
    if pooled == 1:
        fitted = fit_pace(curves, t, level, scale)
    else:
        fitted = fit_dense(curves, t, level, scale, least_rank)
    if 0 < pooled < 1:
        fitted = blended(fitted, fit_pace(curves, t, level, scale), pooled, curves, least_rank)
    if not np.isinf(scale).any():
        return fitted
    means = [_shared_mean(own, t) for own in visits_on(curves, t, level, np.ones_like(scale))]
    return replace(fitted, fixed=np.where(np.isinf(scale), np.column_stack(means), 0))


def check_sizes(curves: Curves) -> None:
    """Raise if a few curves are so large that, beside them, the others differ only by rounding."""
    largest = largest_values(curves)
    usual = np.sort(largest, axis=0)[-1 - min(_FEW, len(curves) // 4)]
    huge = np.any((_EQUAL * largest > usual) & (usual > 0), axis=1)
    if huge.any():
        raise too_large(curves.ids[huge], f"over {1 / _EQUAL:g} times those of the other curves")


def fit_basis(curves: Curves, gaps: str, truncation: Truncation) -> ScoreMap:
    """Fit a gap model that also has all the components that the scores need."""
    check_sizes(curves)
    fitted = fit_gap_model(curves, gaps)
    q = truncation.choose(fitted, len(curves))
    return fitted if q <= len(fitted.components) else fit_gap_model(curves, gaps, q)


def truncated(fitted: ScoreMap, truncation: Truncation, n: int, sample: Curves) -> ScoreMap:
    """Fix q, and the unit that makes the variances of the scores sum to 1."""
    q = min(truncation.choose(fitted, n), len(fitted.components))
    fitted = replace(fitted, n_components=q, limited=truncation != Truncation())
    # Conditional expectations vary less than the eigenvalues say.
    variances = fitted.transform(sample).scores.var(axis=0) if fitted.pooled else fitted.eigenvalues
    return replace(fitted, unit=float(np.sqrt(variances[:q].sum())))
