"""Nearest neighbours by comparing every pair, in blocks, for an accelerator."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fimjax._core.arrays import on_cpu
from fimjax._core.kernel import distances
from fimjax._host.compiled import pad, padded_size

_BLOCK_PAIRS = 2**25  # 256 MiB of distances
_TREE_DIMENSIONS = 6  # up to here a tree skips nearly every pair; far beyond, almost none


def beats_a_tree(references: np.ndarray) -> bool:
    return not on_cpu() and references.shape[1] > _TREE_DIMENSIONS


@partial(jax.jit, static_argnums=3)
def _block(references: Array, real: Array, queries: Array, count: int) -> tuple[Array, Array]:
    distance = jnp.where(real, distances(queries, references, jnp.zeros(())), jnp.inf)
    closeness, rows = jax.lax.top_k(-distance, count)
    return -closeness, rows


def dense_nearest(
    references: np.ndarray, queries: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each query's `count` smallest distances, rising, and those references' rows."""
    size, width = padded_size(len(references), 256), padded_size(references.shape[1], 8, 2)
    block = min(max(_BLOCK_PAIRS // size, 1), padded_size(len(queries), 256))
    with jax.enable_x64(True):
        held = jax.device_put((pad(references, size, width), np.arange(size) < len(references)))
        parts = [
            _block(*held, pad(queries[start : start + block], block, width), count)
            for start in range(0, len(queries), block)
        ]
        found, rows = (np.concatenate(part)[: len(queries)] for part in zip(*parts, strict=True))
    return found, rows.astype(np.intp)
