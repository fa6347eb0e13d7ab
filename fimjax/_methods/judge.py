"""Scoring candidate labels by MLMI or LSMI, with programs that all data sets share."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from jaxtyping import Array

from fimjax._core import criteria
from fimjax._host.compiled import in_float64, pad, padded_size, quick_jit
from fimjax._methods.base import by_first_member

Criterion = Callable[[criteria.Design, Array, int], Array]


@partial(quick_jit, static_argnums=(0, 4))
def _estimate(
    criterion: Criterion, squared: Array, real: Array, labels: Array, slots: int
) -> Array:
    return criterion(criteria.design(squared, real), labels, slots)


def judge(
    criterion: Criterion, scores: np.ndarray, candidates: Sequence[np.ndarray], seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each labelling's criterion, on shared centres and folds, and its filled clusters."""
    rows = np.random.default_rng(seed).permutation(len(scores))[: criteria.MAX_SAMPLES]
    size = padded_size(len(rows), 256)
    sample = scores[rows]
    squared = np.array([np.sum((sample - c) ** 2, axis=1) for c in sample[: criteria.CENTRES]])
    squared, real = pad(squared, criteria.CENTRES, size), pad(np.ones(len(rows)), size)
    filled = np.array([len(np.unique(labels)) for labels in candidates])
    slots = padded_size(filled.max(), 8)
    known: dict[bytes, float] = {}
    values = []
    for labels in candidates:
        names = pad(by_first_member(labels[rows]), size)
        if (key := names.tobytes()) not in known:
            known[key] = float(in_float64(_estimate, criterion, squared, real, names, slots))
        values.append(known[key])
    return np.array(values), filled
