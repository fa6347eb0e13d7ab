"""Tree search for neighbours, and the local-scaling kernel as a sparse matrix."""

from itertools import chain
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from scipy import sparse
from scipy.spatial import KDTree

from fimjax._core.arrays import on_cpu
from fimjax._core.kernel import affinity, distances, reach, resolution
from fimjax._core.neighbours import nearest_columns
from fimjax._host.compiled import in_blocks, pad, padded_size

_BLOCK_PAIRS = 2**19  # `in_blocks` makes that 256 MiB of distances on an accelerator
_TREE_DIMENSIONS = 6  # up to here a tree skips nearly every pair; far beyond, almost none


class Pairs(NamedTuple):
    """Pairs of a query row and a reference row, with their distances."""

    query: np.ndarray
    reference: np.ndarray
    distance: np.ndarray


def _workers(queries: np.ndarray) -> int:
    return -1 if len(queries) > 2000 else 1


def _on_device(queries: Array, references: Array, real: Array, ranks: Array) -> Array:
    return nearest_columns(jnp.where(real, distances(queries, references, 0), jnp.inf), len(ranks))


def _search(tree: KDTree, queries: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each query's smallest distances, rising, and the rows of those references."""
    (n, d), size = tree.data.shape, padded_size(tree.n, 256)
    if on_cpu() or d <= _TREE_DIMENSIONS:
        return tree.query(queries, range(1, count + 1), workers=_workers(queries))
    block = max(_BLOCK_PAIRS // size, 1)
    held = pad(tree.data, size, d), np.arange(size) < n
    rows = in_blocks(_on_device, queries, block, *held, np.arange(count))
    return np.stack([np.linalg.norm(queries - tree.data[own], axis=1) for own in rows.T], 1), rows


def _within(tree: KDTree, queries: np.ndarray, radii: np.ndarray) -> Pairs:
    found = tree.query_ball_point(queries, radii, return_sorted=False, workers=_workers(queries))
    query = np.repeat(np.arange(len(queries)), [len(rows) for rows in found])
    reference = np.fromiter(chain.from_iterable(found), np.intp, len(query))
    squared = np.zeros(len(query))
    for ours, theirs in zip(queries.T, tree.data.T, strict=True):
        squared += (ours[query] - theirs[reference]) ** 2
    return Pairs(query, reference, np.sqrt(squared))


def _joined(first: Pairs, second: Pairs) -> Pairs:
    return Pairs(*(np.concatenate(parts) for parts in zip(first, second, strict=True)))


class Neighbours:
    """The nearest references of each query, searched once for the largest count needed.

    A reference that matches a query within rounding is the query itself, not a neighbour.
    References that tie with the last neighbour are all included.
    """

    def __init__(self, references: np.ndarray, queries: np.ndarray, most: int) -> None:
        self.references, self.queries, self.most = references, queries, most
        self.tiny = resolution(references)
        tree = KDTree(references)
        self._nearest, rows = _search(tree, queries, min(most + 2, len(references)))
        self._nearest[self._nearest <= self.tiny] = 0
        limit = reach(self.radii(most), self.tiny)
        # Where even the spare neighbour ties, more may, and only a search by radius finds all.
        crowded = self._nearest[:, -1] <= limit
        query, rank = np.nonzero((self._nearest <= limit[:, None]) & ~crowded[:, None])
        extra = _within(tree, queries[crowded], limit[crowded])
        self.pairs = _joined(
            Pairs(query, rows[query, rank], self._nearest[query, rank]),
            extra._replace(query=np.flatnonzero(crowded)[extra.query]),
        )
        self.pairs.distance[self.pairs.distance <= self.tiny] = 0

    def radii(self, count: int) -> np.ndarray:
        """Return σ, each query's distance to its neighbour number `count`."""
        last = self._nearest.shape[1] - 1
        matched = self._nearest[:, 0] == 0
        return np.where(matched, self._nearest[:, min(count, last)], self._nearest[:, count - 1])

    def _matrix(self, pairs: Pairs, ours: np.ndarray, theirs: np.ndarray) -> sparse.coo_array:
        values = affinity(pairs.distance, ours[pairs.query], theirs[pairs.reference], self.tiny)
        kept = values > 0
        places = pairs.query[kept], pairs.reference[kept]
        return sparse.coo_array((values[kept], places), shape=(len(ours), len(theirs)))

    def kernel(self, count: int) -> sparse.csr_array:
        """Return `smi_kernel` at `count` neighbours. The queries must be the references."""
        sigma = self.radii(count)
        half = self._matrix(self.pairs, sigma, sigma).tocsr()
        return half.maximum(half.T).tocsr()

    def kernel_rows(self, radii: np.ndarray) -> sparse.coo_array:
        """Return the kernel, at the searched count, between queries and references of these σ."""
        sigma = self.radii(self.most)
        tree = KDTree(self.queries, leafsize=32, compact_nodes=False, balanced_tree=False)
        reference, query, distance = _within(tree, self.references, reach(radii, self.tiny))
        further = distance > reach(sigma, self.tiny)[query]
        back = Pairs(query[further], reference[further], distance[further])
        return self._matrix(_joined(self.pairs, back), sigma, radii)


def nearest(references: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """Return the row of each query's nearest reference. Of near ties, the first wins."""
    search = Neighbours(references, queries, 1)
    query, reference, distance = search.pairs
    tied = distance <= reach(search._nearest[query, 0], search.tiny)
    rows = np.full(len(queries), len(references))
    np.minimum.at(rows, query[tied], reference[tied])
    return rows
