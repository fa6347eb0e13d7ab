"""A result's tree as a table, as SciPy's linkage, and as an outline that a person can read.

Node 0 holds all the curves. Split j makes the nodes 2j + 1, its first side, and 2j + 2.
"""

from collections.abc import Iterator

import numpy as np

from fimjax._data.text import counted, listed, percent
from fimjax._explain.branches import Branches
from fimjax._explain.outcome import Outcome
from fimjax._explain.sections import Element, Outline, OutlineEntry
from fimjax._explain.words import cluster_numbers
from fimjax._methods.base import Table
from fimjax._methods.tree import GAP, OVERLAP, SLICE, Tree

_MOST_SHOWN = 16  # groups in the outline
_BEYOND = 2  # splits that it shows after the result's own
_TO_A_LEVEL = 5  # the same, to reach another supported level
_VERDICTS = {
    GAP: ("a gap", "A gap has empty space between its sides."),
    OVERLAP: ("an overlap", "An overlap parts distinct groups whose members mix."),
    SLICE: ("a slice", "A slice cuts through a continuum: it may be useful, but is no boundary."),
}


def branches_of(result: Outcome) -> Branches:
    """Return what a result keeps of its tree, or raise and say why it has none."""
    if result.findings.branches is None:
        raise ValueError(
            f"This result has no tree, since {result.findings.lacks['tree']}. Cluster the curves "
            "again: with the number of clusters that you want, or for a tree, with the default "
            "method and no known labels."
        )
    return result.findings.branches


def _nodes_at(tree: Tree, k: int) -> np.ndarray:
    """Return the node that each of the tree's clusters is, when there are k."""
    nodes = np.zeros(k, np.int64)
    for j in range(k - 1):
        nodes[[tree.divided[j], j + 1]] = 2 * j + 1, 2 * j + 2
    return nodes


def _split_nodes(tree: Tree) -> np.ndarray:
    """Return the node that each split divides."""
    return np.array([_nodes_at(tree, j + 1)[old] for j, old in enumerate(tree.divided)], np.int64)


def _leaf_nodes(own: Branches) -> np.ndarray:
    """Return the leaves' nodes, in the order of the clusters of the finest cut."""
    return _nodes_at(own.tree, own.tree.leaves)[own.tallies.order(own.tree, own.tree.leaves)]


def table(result: Outcome) -> Table:
    own = branches_of(result)
    tree, count = own.tree, 2 * own.tree.leaves - 1
    split = _split_nodes(tree)
    parents = np.append(-1, np.repeat(split, 2))

    sizes = np.zeros(count, np.int64)
    sizes[_nodes_at(tree, tree.leaves)] = own.tallies.counts[own.level - 1]
    for node in range(count - 1, 0, -1):
        sizes[parents[node]] += sizes[node]

    clusters = np.full(count, -1)
    clusters[_nodes_at(tree, own.level)[result.model.columns]] = range(result.n_clusters)
    for node in range(2 * own.level - 1, count):
        clusters[node] = clusters[parents[node]]

    def of_splits(values: object, at_leaves: object) -> np.ndarray:
        column = np.full(count, at_leaves, object)
        column[split] = values
        return column.astype(type(at_leaves))

    leaves = np.full(count, -1)
    leaves[_leaf_nodes(own)] = range(tree.leaves)
    return {
        "node": np.arange(count),
        "parent": parents,
        "size": sizes,
        "cluster": clusters,
        "leaf": leaves,
        "k": of_splits(range(2, tree.leaves + 1), 0),
        "verdict": of_splits(tree.verdicts, ""),
        "support": of_splits(tree.support, np.nan),
        "separates": of_splits(own.separates, ""),
    }


def linkage(result: Outcome) -> np.ndarray:
    """A split's height is its merit plus those of all later splits, so the heights rise."""
    own = branches_of(result)
    tree, split = own.tree, _split_nodes(own.tree)
    # SciPy cannot part two splits of one height.
    heights = np.cumsum(np.maximum(tree.merits, 1e-6 * tree.merits.sum() or 1)[::-1], dtype=float)
    names, counts = np.zeros(2 * tree.leaves - 1), np.ones(2 * tree.leaves - 1)
    names[_leaf_nodes(own)] = range(tree.leaves)
    rows = np.zeros((len(split), 4))
    for row, j in enumerate(reversed(range(len(split)))):
        sides = [2 * j + 1, 2 * j + 2]
        names[split[j]], counts[split[j]] = tree.leaves + row, counts[sides].sum()
        rows[row] = *names[sides], heights[row], counts[split[j]]
    return rows


def sides_of(node: int, nodes: Table, deepest: float = np.inf) -> list[int]:
    """Return a node's two sides, or none unless it is split by the level `deepest`."""
    if not 0 < nodes["k"][node] <= deepest:
        return []
    return np.flatnonzero(nodes["parent"] == node).tolist()


def clusters_under(nodes: Table, node: int) -> list[int]:
    if nodes["cluster"][node] >= 0:
        return [int(nodes["cluster"][node])]
    return sorted(
        cluster for side in sides_of(node, nodes) for cluster in clusters_under(nodes, side)
    )


def _is_cluster(nodes: Table, node: int) -> bool:
    if nodes["cluster"][node] < 0:
        return False
    return node == 0 or bool(nodes["cluster"][nodes["parent"][node]] < 0)


def _entry_text(nodes: Table, node: int, opened: bool) -> str:
    text, cluster = counted(int(nodes["size"][node]), "curve"), nodes["cluster"][node]
    if _is_cluster(nodes, node):
        text = f"Cluster {cluster}: {text}"
    elif cluster < 0 and not opened and (inside := clusters_under(nodes, node)):
        text += f", in {cluster_numbers(inside)}"
    if not opened:
        return text
    verdict, support = _VERDICTS[nodes["verdict"][node]][0], percent(nodes["support"][node])
    return f"{text}, split by {verdict} (k = {nodes['k'][node]}, support {support})"


def _entries(
    nodes: Table, deepest: int, node: int, first: str, later: str
) -> Iterator[OutlineEntry]:
    """Yield a node, after the lines `first`, and all below it, after the lines `later`."""
    bold = _is_cluster(nodes, node)
    if not (sides := sides_of(node, nodes, deepest)):
        yield OutlineEntry(first, later + "   ", _entry_text(nodes, node, opened=False), "", bold)
        return
    detail = str(nodes["separates"][node])
    yield OutlineEntry(first, later + "|  ", _entry_text(nodes, node, opened=True), detail, bold)
    yield from _entries(nodes, deepest, sides[0], later + "+- ", later + "|  ")
    yield from _entries(nodes, deepest, sides[1], later + "`- ", later + "   ")


def _levels(tree: Tree) -> str:
    best, *others = tree.levels
    rest = f"k = {listed(list(map(str, others)))}"
    if best == 1 and others:
        return f"No split is convincing, so the answer is one group. If there are more, try {rest}."
    if best == 1:
        return "The curves form one continuum, which can still be cut. The data best support k = 1."
    return f"The data best support k = {best}{f', and then {rest}' if others else ''}."


def _tally(verdicts: tuple[str, ...]) -> list[str]:
    """Sum up the splits that make the result's clusters, since the outline may not show all."""
    parts = [counted(verdicts.count(kind), kind) for kind in _VERDICTS if kind in verdicts]
    return [f"The clusters above are parted by {listed(parts)}."] if parts else []


def account(result: Outcome) -> list[Element]:
    if (own := result.findings.branches) is None:
        return []
    tree = own.tree
    if tree.leaves == 1:
        return ["These curves are too few, or too much alike, to be split."]
    near = [k for k in tree.levels if k <= own.level + _TO_A_LEVEL]
    deepest = min(max([own.level + _BEYOND, *near]), _MOST_SHOWN, tree.leaves)
    named = tree.verdicts[: max(deepest, own.level) - 1]
    meanings = [meaning for verdict, (_, meaning) in _VERDICTS.items() if verdict in named]
    return [
        " ".join([*_tally(tree.verdicts[: own.level - 1]), _levels(tree)]),
        Outline(list(_entries(table(result), deepest, 0, "", ""))),
        f"{' '.join(meanings)} Support is how well a split repeats on resampled curves.",
        f"This shows the tree down to k = {deepest}. For any k up to {tree.leaves}, with no new "
        "fit, use result.cut(k), or: fimjax cut DIR/result.npz --clusters K",
    ]
