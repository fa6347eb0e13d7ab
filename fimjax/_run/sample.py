"""The sample on which everything is chosen, when the curves are very many or have weights."""

from dataclasses import replace

import numpy as np

from fimjax._data.curves import KNOWN, WEIGHT, Curves, check_values
from fimjax._host.shards import Shards

_MOST_COPIES = 4  # of an average curve, for weights that are not whole
_MOST_COUNTED = 2**53


def _check_shards(curves: Curves, shards: Shards) -> None:
    layouts = shards.stack(np.array([curves.on_grid, *curves.values.shape[-2:], len(curves.side)]))
    if (
        not (layouts[:, 0].all() and np.all(layouts == layouts[0]))
        or np.ptp(shards.stack(curves.t), axis=0).any()
    ):
        raise ValueError(
            "With distributed=True, every process's curves must have the same times, "
            "channels and side data. Put them on one grid, with NaN for gaps."
        )


def _weighted_rows(weights: np.ndarray, size: int, seed: int) -> tuple[np.ndarray, int]:
    """Repeat rows by their weights. Return also how many curves they stand for.

    Whole weights give the sample that repeated rows would. Others are scaled so that the smallest
    is 1, or less if that would give too many rows, and are then rounded at random.
    """
    random, total = np.random.default_rng(seed), weights.sum()
    if np.all(weights == weights.round()) and total < _MOST_COUNTED:
        places = np.sort(random.choice(int(total), min(size, int(total)), replace=False))
        return np.searchsorted(np.cumsum(weights), places, "right"), int(total)
    most = min(size, _MOST_COPIES * len(weights))
    copies = weights / max(weights[weights > 0].min(), total / most)
    copies = (copies.round(9) + random.random(len(weights))).astype(int)
    return np.repeat(np.arange(len(weights)), copies), len(weights)


def _including(rows: np.ndarray, more: np.ndarray) -> np.ndarray:
    return np.sort(np.append(rows, np.setdiff1d(more, rows)))


def draw_sample(
    curves: Curves, size: int, seed: int, shards: Shards
) -> tuple[Curves, np.ndarray, int]:
    """Return about `size` curves and all known ones, their rows, and how many there are in all.

    Rows are drawn by their place among all processes' curves, so every process gets the same
    sample, however the curves are split. The row of another process's curve is -1.
    """
    counts = shards.stack(np.array(len(curves)))
    n, start = int(counts.sum()), int(counts[: shards.rank].sum())
    if WEIGHT in curves.side:
        rows, n = _weighted_rows(curves.side[WEIGHT], size, seed)
    else:
        rows = np.sort(np.random.default_rng(seed).choice(n, min(size, n), replace=False))
        rows = rows[(rows >= start) & (rows < start + len(curves))] - start
    if curves.offsets is not None and len(curves.t):
        # The model's grid must reach the first and the last time of all.
        ends = np.searchsorted(curves.offsets, [curves.t.argmin(), curves.t.argmax()], "right")
        rows = _including(rows, ends - 1)
    if KNOWN in curves.side:
        rows = _including(rows, np.flatnonzero(curves.side[KNOWN] >= 0))
    if not shards.distributed:
        return curves.take(rows), rows, n
    _check_shards(curves, shards)
    with shards.failing_together():
        own = curves.take(rows)
        check_values(own)
    values, places = shards.join(own.values), shards.join(rows + start)
    side = {name: shards.join(own.side[name]) for name in sorted(own.side)}
    rows = np.where((places >= start) & (places < start + len(curves)), places - start, -1)
    return replace(curves, values=values, ids=places, labels=None, side=side, context={}), rows, n
