"""What one pass over the curves keeps, so that every level of a tree can be told without them.

A curve's cluster at a level is the one whose leaves hold most of its probability. So a borderline
curve may change sides between levels, and no level's totals follow from those of the leaves alone.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fimjax._host.shards import Shards
from fimjax._methods.tree import Tree
from fimjax._model.model import summed

_EXACT = 2**20  # probabilities, up to which every bit of them is kept
_NEGLIGIBLE = 1e-7
_ROWS = 2**14


@dataclass(frozen=True, kw_only=True, eq=False)
class LeafShares:
    """Each curve's probabilities of the leaves, without those that are negligible."""

    kept: np.ndarray  # (n, leaves / 8): a bit for each
    values: np.ndarray  # those that are kept, curve after curve

    def at(self, tree: Tree, k: int) -> np.ndarray:
        """Return the probabilities (n, k) at one level."""
        clusters, parts, done = tree.merged(k), [np.zeros((0, k))], 0
        for start in range(0, len(self.kept), _ROWS):
            kept = np.unpackbits(self.kept[start : start + _ROWS], axis=1, count=tree.leaves) > 0
            shares, count = np.zeros(kept.shape), int(kept.sum())
            shares[kept] = self.values[done : done + count]
            parts.append(summed(shares / shares.sum(axis=1, keepdims=True), clusters))
            done += count
        return np.concatenate(parts)


@dataclass(frozen=True, kw_only=True, eq=False)
class Tallies:
    """Totals over all processes' curves. Each is (leaves, leaves), and row k - 1 is for level k."""

    counts: np.ndarray  # by leaf: within its cluster, a curve takes the likelier side of each split
    unusual: np.ndarray  # by cluster, as are the rest
    weight: np.ndarray  # the size, if the curves have no weights
    first: np.ndarray  # the row of its first member

    def sizes(self, tree: Tree, k: int) -> np.ndarray:
        return np.bincount(tree.merged(k), self.counts[k - 1]).astype(np.int64)

    def order(self, tree: Tree, k: int) -> np.ndarray:
        """Return the clusters at a level, by falling weight and then by first member."""
        return np.lexsort((self.first[k - 1, :k], -self.weight[k - 1, :k]))


@dataclass(frozen=True, kw_only=True, eq=False)
class LevelSums:
    """Sums of what makes the centres, as `summands` gives it: (…, 3, m · channels)."""

    leaves: np.ndarray
    moves: np.ndarray  # (s, 2): a level, and a cluster that loses curves when its split is undone
    moved: np.ndarray  # (s, …): those curves

    def at(self, tree: Tree, k: int) -> np.ndarray:
        sums = self.leaves.copy()
        for level in range(tree.leaves, k, -1):
            own = self.moves[:, 0] == level
            sums[self.moves[own, 1]] -= self.moved[own]
            sums[tree.divided[level - 2]] += sums[level - 1] + self.moved[own].sum(axis=0)
        return sums[:k]


class _Level(NamedTuple):
    k: int
    labels: np.ndarray
    leaves: np.ndarray  # where each curve ends up, within its cluster


def _upwards(shares: np.ndarray, tree: Tree) -> Iterator[_Level]:
    """Undo the splits from the last to the first, and yield every level on the way."""
    mass, labels, sureness = shares.T.copy(), shares.argmax(axis=1), shares.max(axis=1)
    ends = np.repeat(np.arange(tree.leaves, dtype=np.int16)[:, None], len(shares), axis=1)
    leaves = labels.copy()
    for new in range(tree.leaves - 1, 0, -1):
        yield _Level(new + 1, labels.copy(), leaves.copy())
        old = tree.divided[new - 1]
        ends[old] += (mass[new] > mass[old]) * (ends[new] - ends[old])
        mass[old] += mass[new]
        rows = np.flatnonzero((labels == new) | (mass[old] > sureness))
        labels[rows], sureness[rows], leaves[rows] = old, mass[old][rows], ends[old][rows]
    yield _Level(1, labels, ends[0])


class LevelCounter:
    """Gathers the three records above while chunks go by. There are `n` curves in all."""

    def __init__(self, tree: Tree, n: int) -> None:
        self._tree, self._n, self._passed = tree, n, 0
        self._totals = np.zeros((3, tree.leaves, tree.leaves))
        self._first = np.full((tree.leaves, tree.leaves), n)
        self._kept: list[np.ndarray] = []
        self._values: list[np.ndarray] = []
        # By level and cluster. The leaves themselves are filed under level 0.
        self._sums: dict[tuple[int, int], np.ndarray | float] = defaultdict(float)

    def add(
        self,
        shares: np.ndarray,
        unusual: np.ndarray,
        weights: np.ndarray,
        addends: tuple[np.ndarray, ...],
    ) -> None:
        """`addends` are the centres' `summands`, if `sums` will be wanted."""
        exact = self._n * self._tree.leaves <= _EXACT
        kept = shares > (0 if exact else _NEGLIGIBLE)
        self._kept.append(np.packbits(kept, axis=1))
        self._values.append(shares[kept].astype(np.float64 if exact else np.float32))

        size, rows, finer = self._tree.leaves, self._passed + np.arange(len(shares)), None
        filed = []  # the rows of some curves, and the keys that they count under
        for level in _upwards(shares, self._tree):
            self._tally(level, unusual, weights, rows)
            if finer is None:
                filed.append([np.arange(len(shares)), level.labels])
            elif addends:
                strays = np.flatnonzero((finer.labels != level.labels) & (finer.labels != level.k))
                filed.append([strays, finer.k * size + finer.labels[strays]])
            finer = level
        if addends:
            members, keys = np.hstack(filed)
            self._add_sums(members, keys, addends)
        self._passed += len(shares)

    def _tally(
        self, level: _Level, unusual: np.ndarray, weights: np.ndarray, rows: np.ndarray
    ) -> None:
        size = self._tree.leaves
        self._totals[:, level.k - 1] += [
            np.bincount(level.leaves, minlength=size),
            np.bincount(level.labels[unusual], minlength=size),
            np.bincount(level.labels, weights, size),
        ]
        np.minimum.at(self._first[level.k - 1], level.labels, rows)

    def _add_sums(self, rows: np.ndarray, keys: np.ndarray, addends: Sequence[np.ndarray]) -> None:
        from scipy.sparse import csr_array  # slow to import, and only very many curves need it

        keys, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
        n = len(addends[0])
        members = csr_array((np.ones(len(rows)), (places, rows)), shape=(len(keys), n))
        sums = np.empty((len(keys), len(addends), addends[0][0].size))
        for j, part in enumerate(addends):
            everywhere = part.dtype == bool and part.all()
            sums[:, j] = counts[:, None] if everywhere else members @ part.reshape(n, -1)
        for key, own in zip(keys.tolist(), sums, strict=True):
            self._sums[divmod(key, self._tree.leaves)] += own

    def shares(self) -> LeafShares:
        return LeafShares(kept=np.concatenate(self._kept), values=np.concatenate(self._values))

    def tallies(self, shards: Shards) -> Tallies:
        counts, unusual, weight = shards.total(self._totals)
        start = shards.stack(np.array(self._passed))[: shards.rank].sum()
        return Tallies(
            counts=counts.astype(np.int64),
            unusual=unusual.astype(np.int64),
            weight=weight,
            first=shards.stack(start + self._first).min(axis=0),
        )

    def sums(self, width: int, shards: Shards) -> LevelSums:
        """Each curve has `width` values."""
        size = self._tree.leaves
        used = np.zeros((size + 1, size), np.int64)
        used[0] = 1
        for key in self._sums:
            used[key] = 1
        keys = np.argwhere(shards.total(used))
        sums = np.zeros((len(keys), 3, width))
        for j, (level, cluster) in enumerate(keys):
            sums[j] = self._sums[level, cluster]
        sums = shards.total(sums)
        return LevelSums(leaves=sums[:size], moves=keys[size:], moved=sums[size:])
