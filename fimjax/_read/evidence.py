"""What values show, whatever their names: times are ordered, and a curve is smooth along them."""

from collections.abc import Sequence

import numpy as np

from fimjax._data.context import is_fixed_within
from fimjax._read.table import Table
from fimjax._read.vocabulary import id_rank

_CELLS = 100_000  # by which some columns are judged


def is_ordered(values: np.ndarray, strictly: bool = True) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    if strictly:
        return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())
    return bool((steps >= 0).all() or (steps <= 0).all())


def is_even(values: np.ndarray) -> bool:
    """Tell whether values rise or fall in steps that are equal up to rounding."""
    steps = np.diff(values)
    return len(steps) > 1 and is_ordered(values) and bool(np.ptp(steps) <= 0.05 * abs(steps.mean()))


def is_smooth(values: np.ndarray) -> bool:
    """Tell whether columns are smooth. Among independent values, bends are 1.7 times the steps."""
    steps, bends = (np.abs(np.diff(values, order, axis=0)) for order in (1, 2))
    steps, bends = steps[~np.isnan(steps)], bends[~np.isnan(bends)]
    # The median is blind to stray values, and the mean square sees a brief peak.
    sizes = np.median, lambda own: np.sqrt(np.mean(own**2))
    limit = 1.2 if len(bends) > 15 else 0.7
    return len(bends) > 5 and any(size(bends) < limit * size(steps) for size in sizes)


def is_fixed(values: np.ndarray, group: np.ndarray) -> bool:
    """Tell whether the values that are not NaN are equal within each group."""
    seen = ~np.isnan(values)
    return is_fixed_within(values[seen], group[seen])


def is_measured(table: Table, j: int) -> bool:
    """Tell whether a column that is named like an id, as Sample is, holds measurements."""
    if j == table.lead or not id_rank(table.names[j]) or table.kind(j) != "numbers":
        return False
    return bool(np.nansum(table.peek([j]) % 1)) and 2 * table.count([j]) > len(table)


def ranges(table: Table, columns: Sequence[int] | np.ndarray) -> np.ndarray:
    """Return where most of each column's values lie, (2, columns)."""
    ranked = np.sort(table.peek(columns, max(20, _CELLS // len(columns))), axis=0)
    last = np.maximum(np.sum(~np.isnan(ranked), axis=0) - 1, 0)
    return np.take_along_axis(ranked, np.rint(np.outer([0.05, 0.95], last)).astype(int), axis=0)


def unlike(own: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether a range lies far from all the others: by their joint width, or by its size."""
    low, high = np.fmin.reduce(others[0]), np.fmax.reduce(others[1])
    return bool(own[0] > 3 * high - 2 * low or own[1] < 3 * low - 2 * high or 0 < 10 * own[1] < low)
