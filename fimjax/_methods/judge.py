"""Scoring candidate labels by MLMI or LSMI, on centres and folds that all of them share."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from jaxtyping import Array

from fimjax._core import criteria
from fimjax._host.compiled import in_float64, pad, padded_size, quick_jit
from fimjax._methods.base import by_first_member


def _sample(
    scores: np.ndarray, candidates: Sequence[np.ndarray], seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return squared distances to the centres, the distinct labellings, and each candidate's."""
    rows = np.random.default_rng(seed).permutation(len(scores))[: criteria.MAX_SAMPLES]
    sample = scores[rows]
    squared = np.array([np.sum((sample - c) ** 2, axis=1) for c in sample[: criteria.CENTRES]])
    named = [by_first_member(labels[rows]) for labels in candidates]
    distinct = {labels.tobytes(): labels for labels in named}
    places = [list(distinct).index(labels.tobytes()) for labels in named]
    return squared, np.array(list(distinct.values())), np.array(places)


def filled_counts(candidates: Sequence[np.ndarray]) -> np.ndarray:
    return np.array([len(np.unique(labels)) for labels in candidates])


@partial(quick_jit, static_argnums=3)
def _mlmi(squared: Array, real: Array, labels: Array, slots: int) -> Array:
    return criteria.mlmi_on(criteria.design(squared, real), labels, slots)


def by_mlmi(scores: np.ndarray, candidates: Sequence[np.ndarray], seed: int) -> np.ndarray:
    squared, distinct, places = _sample(scores, candidates, seed)
    n = distinct.shape[1]
    size, slots = padded_size(n, 256), padded_size(filled_counts(candidates).max(), 8)
    squared, real = pad(squared, criteria.CENTRES, size), pad(np.ones(n), size)
    values = [in_float64(_mlmi, squared, real, pad(labels, size), slots) for labels in distinct]
    return np.array(values)[places]


def by_lsmi(scores: np.ndarray, candidates: Sequence[np.ndarray], seed: int) -> np.ndarray:
    squared, distinct, places = _sample(scores, candidates, seed)
    plan = criteria.design(squared, np.ones(distinct.shape[1]))
    return criteria.lsmi_on(plan, distinct, distinct.max() + 1)[places]
