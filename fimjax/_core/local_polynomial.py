"""Local polynomial regression on the host, along a line or over a plane.

Around each target time, a polynomial is fitted to the values by weighted least squares.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

Term = tuple[int, ...]  # the power of the offset along each axis


class NormalEquations(NamedTuple):
    """A small system for every target. Each entry is an array over the targets."""

    matrix: list[list[np.ndarray]]
    right: list[np.ndarray]

    def solve(self, ridges: Sequence[float | np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the first term's coefficient, and the first entry of the inverse matrix.

        The other terms are eliminated for all targets at once, which is quicker than LAPACK.
        """
        rows = [[right, *row] for right, row in zip(self.right, self.matrix, strict=True)]
        for j, ridge in enumerate(ridges):
            rows[j][j + 1] = rows[j][j + 1] + ridge
        while len(rows) > 1:
            *last, pivot = rows.pop()
            for row in rows:
                factor = row.pop() / pivot
                row[:] = [entry - factor * other for entry, other in zip(row, last, strict=True)]
        right, pivot = rows[0]
        return right / pivot, 1 / pivot


def normal_equations(
    offsets: np.ndarray,
    window: np.ndarray,
    counts: np.ndarray,
    sums: np.ndarray,
    terms: Sequence[Term],
) -> NormalEquations:
    """Set up the fits to the `counts` and `sums` of the values at each time, (…, times[, times]).

    `offsets` (times, targets) is each time less each target, and `window` is its weight.
    """
    kernel = cache(lambda power: window * offsets**power)

    def moment(table: np.ndarray, term: Term) -> np.ndarray:
        along_last = table @ kernel(term[-1])
        return along_last if len(term) == 1 else kernel(term[0]).T @ along_last

    of_counts = cache(lambda term: moment(counts, term))
    return NormalEquations(
        [[of_counts(tuple(np.add(one, other))) for other in terms] for one in terms],
        [moment(sums, term) for term in terms],
    )


def terms_for(derivative: int) -> list[Term]:
    """Return the terms along a line that give a derivative, with its own first.

    The degree is the least that will do: one more changes little inside, and near the ends it
    multiplies the noise.
    """
    others = [(power,) for power in range(max(derivative, 1) + 1) if power != derivative]
    return [(derivative,), *others]
