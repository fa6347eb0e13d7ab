"""How well each group comes back when the curves are resampled."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._host.progress import stage

RESAMPLES = 20


def resamples_wanted(stability: Any) -> int:
    if isinstance(stability, bool | np.bool_):
        return RESAMPLES if stability else 0
    if not isinstance(stability, numbers.Integral) or stability < 0:
        raise ValueError(
            f"stability is {stability!r}, but it must be True, False or a number of resamples."
        )
    return int(stability)


def best_overlaps(labels: np.ndarray, again: np.ndarray, k: int) -> np.ndarray:
    """Return each cluster's largest Jaccard index with a cluster of `again`; NaN if it is empty."""
    both = np.eye(k)[labels].T @ np.eye(again.max() + 1)[again]
    sizes = both.sum(axis=1)
    either = np.maximum(sizes[:, None] + both.sum(axis=0) - both, 1)
    return np.where(sizes > 0, np.max(both / either, axis=1), np.nan)


def agreement(
    prepared: Curves,
    labels: np.ndarray,
    units: np.ndarray,
    k: int,
    relabel: Callable[[Curves, int], np.ndarray],
    resamples: int,
    seed: int,
) -> tuple[np.ndarray | None, tuple[str, ...]]:
    """Return each cluster's mean overlap (k,) over the resamples, and any warning.

    `relabel(curves, seed)` clusters afresh. It gets the curves of the distinct `units` (n,) of a
    bootstrap draw, since a repeated curve would be its own nearest neighbour.
    """
    if k == 1 or not resamples:
        return np.ones(1) if resamples else None, ()
    distinct, units = np.unique(units, return_inverse=True)
    n, random = len(distinct), np.random.default_rng([seed, 1])
    overlaps, errors = [np.full(k, np.nan)], []
    # The expected number of distinct units, fixed so that all fits share compiled programs.
    size = min(max(2, round(n * (1 - (1 - 1 / n) ** n))), max(n - 1, 1))
    for done in range(resamples):
        stage(f"Resampling: {done} of {resamples}")
        rows = np.flatnonzero(np.isin(units, random.choice(n, size, replace=False)))
        own_seed = int(random.integers(2**31))
        try:
            again = relabel(prepared.take(rows), own_seed)
        except ValueError as error:
            errors.append(error)
        else:
            overlaps.append(best_overlaps(labels[rows], again, k))
    counts = np.sum(~np.isnan(overlaps), axis=0)
    means = np.nansum(overlaps, axis=0) / np.where(counts, counts, np.nan)
    if not errors:
        return means, ()
    noun = "curves" if n == len(labels) else "units"
    return means, (
        f"{len(errors)} of the {resamples} resamples, of {size} {noun} each, could not be "
        f"clustered and do not count towards stability: {errors[0]}",
    )
