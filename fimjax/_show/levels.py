"""The levels of the tree that a report holds, and what it tells of each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fimjax._explain import summary, tree
from fimjax._explain.outcome import Outcome
from fimjax._explain.portraits import Portrait, portraits
from fimjax._explain.sections import Section
from fimjax._show.chart import Look, look_of

# The summary's sections that follow the level. The others are about the fit.
FOLLOWING = ("warnings", "groups", "context", "survival", "mix", "why", "known", "tree")
_FIRST = 8  # levels, that are all held
_CLUSTERS = 150  # of all levels together, beyond the result's own and those that the data support
_LABELS = 4_000_000  # likewise: the curves, times the levels


class Level(NamedTuple):
    k: int
    result: Outcome
    sections: list[Section]
    portraits: list[Portrait]
    looks: list[Look]


def held_levels(result: Outcome) -> list[int]:
    """Return the result's level, those that the data support, and as many others as are cheap.

    The others are the first ones, and those at which one of the result's clusters splits.
    """
    if (own := result.findings.branches) is None:
        return [result.n_clusters]
    nodes = tree.table(result)
    tops = np.unique(nodes["cluster"], return_index=True)[1][-result.n_clusters :]
    near = [own.level + 1, own.level - 1, *range(1, _FIRST + 1)]
    held, clusters = {own.level, *map(int, own.tree.levels)}, 0
    for k in dict.fromkeys([*near, *sorted(nodes["k"][tops].tolist())]):
        if k in held or not 0 < k <= own.tree.leaves:
            continue
        if clusters + k <= _CLUSTERS and len(held) * len(result.labels) <= _LABELS:
            held.add(k)
            clusters += k
    return sorted(held)


def _looks(result: Outcome, cut: Outcome) -> list[Look]:
    """A cluster keeps its colour from level to level, and passes it on to one of its sides."""
    if result.findings.branches is None:
        return list(map(look_of, range(result.n_clusters)))
    order = dict.fromkeys([*result.model.columns, *range(result.findings.branches.tree.leaves)])
    return [look_of(list(order).index(column)) for column in cut.model.columns]


def levels_of(result: Outcome, ks: list[int]) -> Iterator[Level]:
    cuts = result.at_levels(ks) if len(ks) > 1 else [result]
    for k, cut in zip(ks, cuts, strict=True):
        sections = summary.sections(cut, advice=cut is result)
        yield Level(k, cut, sections, portraits(cut), _looks(result, cut))
