"""Scoring candidate labels by MLMI or LSMI, with programs that all data sets share."""

from collections.abc import Callable, Sequence
from functools import partial

import jax
import numpy as np
from jaxtyping import Array

from fimjax._core import criteria
from fimjax._host.compiled import in_float64, pad, padded_size

Criterion = Callable[[criteria.Design, Array], Array]


@partial(jax.jit, static_argnums=0)
def _estimate(criterion: Criterion, squared: Array, real: Array, labels: Array) -> Array:
    return criterion(criteria.design(squared, real), labels)


def judge(
    criterion: Criterion, scores: np.ndarray, candidates: Sequence[np.ndarray], seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each labelling's criterion, on shared centres and folds, and its filled clusters."""
    rows = np.random.default_rng(seed).permutation(len(scores))[: criteria.MAX_SAMPLES]
    size = padded_size(len(rows), 256)
    sample = scores[rows]
    squared = np.array([np.sum((sample - c) ** 2, axis=1) for c in sample[: criteria.CENTRES]])
    squared, real = pad(squared, criteria.CENTRES, size), pad(np.ones(len(rows)), size)
    known: dict[bytes, float] = {}
    values = []
    for labels in candidates:
        # Naming each cluster by its first member makes equal partitions equal arrays.
        _, first, index = np.unique(labels[rows], return_index=True, return_inverse=True)
        names = pad(first[index], size)
        if (key := names.tobytes()) not in known:
            known[key] = float(in_float64(_estimate, criterion, squared, real, names))
        values.append(known[key])
    return np.array(values), np.array([len(np.unique(labels)) for labels in candidates])
