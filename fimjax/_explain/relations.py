"""How the clusters relate to each column of the context, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from fimjax._core.arrays import one_hot
from fimjax._data.context import Categories, as_categories, as_numbers, is_missing, is_text
from fimjax._explain.estimates import Estimates, estimate
from fimjax._explain.study import Study
from fimjax._methods.base import Table

CLAIMED = 0.05  # the p-value below which a relation is told
MOST_LEVELS = 60  # of a column that is related without being asked for
MEAN = "mean"  # the one level of a column of numbers
_BINS = 10
_MOST_GAIN = 3  # of the correction, which multiplies any error in the probabilities as much


@dataclass(frozen=True, kw_only=True, eq=False)
class Relation:
    """One column. The tables are (k, levels), and hold shares, or for numbers the mean."""

    column: str
    levels: tuple[str, ...]
    estimates: np.ndarray
    low: np.ndarray  # of a 95% interval
    high: np.ndarray
    overall: np.ndarray  # (levels,)
    spread: float | None  # the standard deviation of numbers; None for categories
    effect: float  # Cramér's V, or the correlation ratio: from 0 to 1
    p_values: np.ndarray  # (k,), of each cluster against all curves, adjusted for all tests
    missing: int
    corrected: bool  # for uncertain labels; if not, each curve counts in its likeliest cluster

    @property
    def p_value(self) -> float:
        return float(self.p_values.min())


def _categories(column: np.ndarray) -> Categories | None:
    """Text, the years of dates, and numbers with only two values are categories."""
    if column.dtype.kind == "M":
        years = 1970 + column.astype("datetime64[Y]").astype(int)
        return as_categories(np.where(np.isnat(column), np.nan, years))
    if is_text(column) or len(np.unique(column[~np.isnan(column)])) <= 2:
        return as_categories(column)
    return None


def _shares(found: Estimates) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return shares within 0 and 1, and Wilson's interval at the size that their errors imply."""
    shares = found.means.clip(0, 1)
    shares /= shares.sum(axis=1, keepdims=True)
    variance = shares * (1 - shares)
    inside = variance * found.curves > 0.5  # at least about one curve is on each side
    implied = np.minimum(variance / np.maximum(found.errors, 1e-9) ** 2, found.curves)
    size = np.where(inside, implied, np.minimum(found.units, found.curves))
    pull = found.quantile**2 / size
    centre = (shares + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * variance + pull**2 / 4) / (1 + pull)
    return shares, (centre - reach).clip(0, shares), (centre + reach).clip(shares, 1)


def _explained(found: Estimates, means: np.ndarray, variance: float | None) -> float:
    """Return the square of the effect. `variance` is that of numbers, and None for categories."""
    if variance is None:
        fewer = min(np.isfinite(found.shares).sum(), len(found.overall))
        most = found.overall * max(fewer - 1, 1)
    else:
        most = max(variance, 1e-300)
    return float(np.nansum(found.shares * (means - found.overall) ** 2 / most))


def _relation(name: str, probabilities: np.ndarray, study: Study, columns: int) -> Relation:
    """`columns` is the number that are tested together."""
    column, weights = study.columns[name], study.weight_of_each(len(probabilities))
    missing, categories = is_missing(column), _categories(column)
    rows = ~missing & (weights > 0)
    if not rows.any():
        raise ValueError(f"The column {name!r} has no values to relate. Name another.")
    probabilities, weights = probabilities[rows], weights[rows]
    units = study.units_for(name, column)[rows]
    levels: tuple[str, ...] = (MEAN,)
    if categories is None:
        values = column[rows, None]
        variance = float(np.cov(column[rows], aweights=weights, ddof=0))
    else:
        present, codes = np.unique(categories.codes[rows], return_inverse=True)
        levels = tuple(categories.levels[j] for j in present)
        values, variance = one_hot(codes, len(levels), float), None

    # The correction takes a column to be tied to the curves through their clusters alone. If it
    # has the clusters explain more than all of the column, that is not so.
    found = estimate(values, probabilities, weights, units)
    corrected = found.gain <= _MOST_GAIN and _explained(found, found.means, variance) < 1.001
    if not corrected:
        sure = one_hot(probabilities.argmax(axis=1), probabilities.shape[1], float)
        found = estimate(values, sure, weights, units)

    if categories is None:
        reach = found.quantile * found.errors
        estimates = found.means.clip(values.min(), values.max())
        low, high = estimates - reach, estimates + reach
    else:
        estimates, low, high = _shares(found)
    return Relation(
        column=name,
        levels=levels,
        estimates=estimates,
        low=low,
        high=high,
        overall=found.overall,
        spread=None if variance is None else variance**0.5,
        effect=min(_explained(found, estimates, variance), 1) ** 0.5,
        p_values=np.minimum(columns * found.p_values, 1),
        missing=int(missing.sum()),
        corrected=bool(corrected),
    )


def relations(probabilities: np.ndarray, study: Study, names: Sequence[str]) -> list[Relation]:
    """Return those that are beyond chance first, and the strongest first among each."""
    found = [_relation(name, probabilities, study, len(names)) for name in names]
    return sorted(found, key=lambda one: (one.p_value >= CLAIMED, -one.effect))


def _count_levels(column: np.ndarray) -> int | None:
    categories = _categories(column)
    return None if categories is None else len(categories.levels)


def free_columns(study: Study) -> tuple[list[str], list[str]]:
    """Return the columns with no other part that vary, and apart those with too many levels."""
    usable, crowded = [], []
    weighted = study.columns[study.weights] > 0 if study.weights else slice(None)
    for name, column in study.columns.items():
        if name in (*study.owners, study.weights, *study.survival):
            continue
        count = _count_levels(column[weighted])
        if count is None or 1 < count <= MOST_LEVELS:
            usable.append(name)
        elif count > MOST_LEVELS:
            crowded.append(name)
    return usable, crowded


def table_of(found: Sequence[Relation]) -> Table:
    """Return a row for each column, level and cluster."""
    parts = []
    for one in found:
        k, count = len(one.estimates), one.estimates.size
        part = {
            "column": np.full(count, one.column),
            "level": np.repeat(one.levels, k),
            "cluster": np.tile(np.arange(k), len(one.levels)),
            "estimate": one.estimates.T.ravel(),
            "low": one.low.T.ravel(),
            "high": one.high.T.ravel(),
            "effect": np.full(count, one.effect),
            "p_value": np.full(count, one.p_value),
            "overall": np.repeat(one.overall, k),
            "missing": np.full(count, one.missing),
            "corrected": np.full(count, one.corrected),
        }
        parts.append(part)
    return stacked(parts)


def stacked(tables: Sequence[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def information_share(labels: np.ndarray, column: np.ndarray) -> float:
    """Return the share of the information in the labels that a column holds, beyond chance."""
    seen = ~is_missing(column)
    labels, column = labels[seen], column[seen]
    if len(np.unique(labels)) < 2:
        return 0.0
    if not is_text(column):
        numbers = as_numbers(column)
        column = 1.0 * np.digitize(numbers, np.quantile(numbers, np.arange(1, _BINS) / _BINS), True)
    codes = as_categories(column).codes

    def entropy(codes: np.ndarray) -> float:
        shares = np.unique(codes, return_counts=True)[1] / len(codes)
        return float(-scipy.special.xlogy(shares, shares).sum())

    def left(labels: np.ndarray) -> float:
        return entropy(codes * (labels.max() + 1) + labels) - entropy(codes)

    by_chance = left(np.random.default_rng(0).permutation(labels))
    return (by_chance - left(labels)) / entropy(labels)
