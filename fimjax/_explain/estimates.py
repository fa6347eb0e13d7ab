"""Each cluster's mean of some outside values, corrected for uncertain labels.

With labels H (n, k), probabilities P (n, k) and weights W, the means are (H'WP)⁻¹ H'W y. That is
the BCH three-step estimator (Vermunt 2010): H'WP says how the true clusters mix in each labelled
one, and its inverse undoes that. Errors are sandwich estimates over independent units.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from fimjax._core.arrays import one_hot


class Estimates(NamedTuple):
    """For k clusters and c columns of values. A cluster with no value has NaN."""

    means: np.ndarray  # (k, c)
    errors: np.ndarray  # (k, c)
    units: np.ndarray  # (k, 1): how many units of equal size would say as much
    curves: np.ndarray  # (k, 1): likewise, curves of equal weight
    p_values: np.ndarray  # (k,), of each cluster against all curves, adjusted for the clusters
    shares: np.ndarray  # (k, 1), of the weight
    overall: np.ndarray  # (c,)
    gain: float  # the most by which the correction multiplies a difference between clusters

    @property
    def quantile(self) -> np.ndarray:
        """Student's t (k, 1) for a 95% interval, or NaN for about one unit."""
        return scipy.special.stdtrit(np.where(self.units > 1.5, self.units - 1, np.nan), 0.975)


def _sandwich(rows: np.ndarray, residuals: np.ndarray, by_unit: Any) -> tuple[Any, Any]:
    """Return the errors (k, c) of rows @ values, and the effective units (k, 1) behind them."""
    squares = np.array([np.sum((by_unit @ (own[:, None] * residuals)) ** 2, 0) for own in rows])
    pull = (by_unit @ np.abs(rows.T)) ** 2
    units = (pull.sum(axis=0) ** 2 / np.maximum(np.sum(pull**2, axis=0), 1e-300))[:, None]
    return np.sqrt(squares * units / np.maximum(units - 1, 1e-9)), units


def _shuffled_errors(rows: np.ndarray, values: np.ndarray, by_unit: Any) -> np.ndarray:
    """Return the errors (k, c) of rows @ values, were values shuffled among and within units."""
    sizes = by_unit.sum(axis=1)[:, None]
    means, totals = by_unit @ values / sizes, by_unit @ rows.T
    between = np.sum((means - means.mean(axis=0)) ** 2, axis=0) / max(len(sizes) - 1, 1)
    within = np.sum((values - by_unit.T @ means) ** 2, axis=0) / max(len(values) - len(sizes), 1)
    rest = np.sum((rows.T - by_unit.T @ (totals / sizes)) ** 2, axis=0)
    return np.sqrt(np.outer(np.sum(totals**2, axis=0), between) + np.outer(rest, within))


def _p_values(
    contrasts: np.ndarray, values: np.ndarray, residuals: np.ndarray, by_unit: Any
) -> np.ndarray:
    """Take the more cautious of two tests.

    The sandwich fails where a small cluster happens to have equal values. Shuffling fails where
    spreads differ, or where neighbours within a unit are alike.
    """
    differences = np.abs(contrasts @ values)
    errors, units = _sandwich(contrasts, residuals, by_unit)
    robust = scipy.special.stdtr(
        np.maximum(units - 1, 1e-9), -differences / np.maximum(errors, 1e-100)
    )
    errors = _shuffled_errors(contrasts, values, by_unit)
    return 2 * np.maximum(robust, scipy.special.ndtr(-differences / np.maximum(errors, 1e-9)))


def _of_all_columns(p_values: np.ndarray, overall: np.ndarray) -> np.ndarray:
    """Join each cluster's tests (k, c) of the levels of one category, as Pearson's test does."""
    if len(overall) == 1:
        return p_values[:, 0]
    scores = scipy.special.ndtri(p_values.clip(1e-300) / 2)
    return scipy.special.chdtrc(len(overall) - 1, scores**2 @ (1 - overall))


def estimate(
    values: np.ndarray, probabilities: np.ndarray, weights: np.ndarray, units: np.ndarray
) -> Estimates:
    """`values` (n, c) are one column of numbers, or flags of levels. `weights` (n,) are above 0."""
    n, k = probabilities.shape
    weights, labels = weights / weights.sum(), probabilities.argmax(axis=1)
    filled, labels = np.unique(labels, return_inverse=True)
    chances = probabilities[:, filled] / probabilities[:, filled].sum(axis=1, keepdims=True)
    members = one_hot(labels, len(filled), float).T * weights
    members /= members.sum(axis=1, keepdims=True)
    mixing = members @ chances
    rows = np.linalg.pinv(mixing) @ members

    overall = weights @ values
    spread = np.sqrt(weights @ (values - overall) ** 2)
    standard = (values - overall) / np.where(spread > 0, spread, 1)
    means = rows @ standard
    residuals = standard - chances @ means
    by_unit = scipy.sparse.csr_array(
        (np.ones(n), (np.unique(units, return_inverse=True)[1], range(n)))
    )
    errors, effective = _sandwich(rows, residuals, by_unit)
    p_values = _of_all_columns(_p_values(rows - weights, standard, residuals, by_unit), overall)
    tests = len(filled) if len(filled) > 2 else 1  # of two clusters, both say the same

    def of_all_clusters(found: np.ndarray) -> np.ndarray:
        table = np.full((k, *found.shape[1:]), np.nan)
        table[filled] = found
        return table

    return Estimates(
        means=of_all_clusters(overall + spread * means),
        errors=of_all_clusters(spread * errors),
        units=of_all_clusters(effective),
        curves=of_all_clusters(1 / np.sum(rows**2, axis=1, keepdims=True)),
        p_values=np.fmin(of_all_clusters(tests * p_values), 1),
        shares=of_all_clusters((weights @ chances)[:, None]),
        overall=overall,
        gain=1 / max(np.linalg.svd(mixing, compute_uv=False)[-1], 1e-12),
    )


def same_shares_p_value(*tables: np.ndarray) -> float:
    """Pearson's test that, within each table of counts, all rows have the same shares."""
    statistic, freedom = 0.0, 0
    for table in tables:
        counts = table[:, table.any(axis=0)]
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
        statistic += np.sum((counts - expected) ** 2 / expected)
        freedom += (counts.shape[0] - 1) * (counts.shape[1] - 1)
    return float(scipy.special.chdtrc(freedom, statistic)) if freedom else 1.0
