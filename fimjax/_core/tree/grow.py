"""Growing the tree: of all the groups' best splits, always make the one with most merit."""

from typing import Any, NamedTuple, TypeVar

import jax

from fimjax._core.arrays import AnyArray, dot, iterate, with_entries
from fimjax._core.mi import NEVER
from fimjax._core.tree.borders import Border, features_of, fit_border
from fimjax._core.tree.embedding import Embedding
from fimjax._core.tree.node import Node
from fimjax._core.tree.splits import Split, best_split, priorities

T = TypeVar("T")


class Growth(NamedTuple):
    """Split j divides the cluster `divided[j]`, and its flagged side becomes cluster j + 1."""

    divided: AnyArray  # (s,)
    splits: Split  # (s, …); the merit is -1 for those that could not be made
    borders: Border  # (s, …)
    sides: AnyArray  # (s, n): the flags that each border was fitted to
    members: AnyArray  # (s, n): the curves of the cluster that was divided
    leaves: AnyArray  # (n,): the cluster that each curve ends up in


class _State(NamedTuple):
    flags: AnyArray  # (n,): each curve's side in the best split of its cluster
    best: Split  # of each cluster
    growth: Growth


def _with_row(stacks: T, j: AnyArray, row: T) -> T:
    return jax.tree.map(lambda stack, new: with_entries(stack, j, new), stacks, row)


def _empty(embedding: Embedding, width: int, count: int) -> _State:
    scores, n = embedding.scores, len(embedding.copies)
    xp = scores.__array_namespace__()
    growth = Growth(
        divided=xp.zeros(count, "int32"),
        splits=Split.unmade(count, scores),
        borders=Border(xp.zeros((count, width), scores.dtype), xp.full(count, NEVER, scores.dtype)),
        sides=xp.zeros((count, n), bool),
        members=xp.zeros((count, n), bool),
        leaves=xp.zeros(n, "int32"),
    )
    return _State(xp.zeros(n, bool), Split.unmade(count + 1, scores), growth)


def most_clusters(n: int) -> int:
    """Return the largest k that "auto" may answer for n curves: 10 to 60, for 5 curves each."""
    return min(max(n // 5, 10), 60, n)


def grow(embedding: Embedding, leaves: int, smallest: int = 1) -> Growth:
    """Make `leaves` - 1 splits, or as many as can be. No side has under `smallest` curves."""
    xp, n = embedding.scores.__array_namespace__(), len(embedding.copies)
    components = embedding.components * embedding.belief
    features = features_of(embedding.scores, components)

    def judged(cluster: AnyArray, state: _State) -> _State:
        members = state.growth.leaves == cluster
        node = Node.of(members, smallest)
        sides, split = best_split(node, embedding)
        flags = xp.where(members, node.among_all(sides, n), state.flags)
        return state._replace(flags=flags, best=_with_row(state.best, cluster, split))

    def step(j: Any, state: _State) -> _State:
        # The two clusters that the last split left are new. At first there is only cluster 0.
        new = xp.stack([xp.asarray(j, "int32"), state.growth.divided[j - 1]])
        state = iterate(lambda turn, own: judged(new[turn], own), state, 1 + (j > 0))
        old, labels = priorities(state.best, n).argmax(), state.growth.leaves
        split, members = jax.tree.map(lambda own: own[old], state.best), labels == old
        node, sides = Node.of(members), state.flags & members
        weights, bias = fit_border(node, sides[node.rows], embedding.scores, components)
        possible = split.merit >= 0
        border = Border(xp.where(possible, weights, 0), xp.where(possible, bias, NEVER))
        moved = members & (dot(features, border.weights) + border.bias > 0)
        rows = _with_row(state.growth[:-1], j, (old, split, border, sides, members))
        return state._replace(growth=Growth(*rows, xp.where(moved, j + 1, labels).astype("int32")))

    def finished(state: _State) -> AnyArray:
        return state.growth.members.any() & (state.best.merit.max() < 0)

    first = _empty(embedding, features.shape[1], leaves - 1)
    return iterate(step, first, leaves - 1, finished).growth if leaves > 1 else first.growth
