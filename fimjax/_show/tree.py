"""The chart of the tree: each split stands at the number of clusters that it makes."""

import numpy as np

from fimjax._explain import tree
from fimjax._explain.outcome import Outcome
from fimjax._methods.base import Table
from fimjax._methods.tree import GAP, OVERLAP, SLICE
from fimjax._show.chart import INK, Axis, Chart, Key, Line, Look, Mark, Span, Tag

_BORDERS = {GAP: Look(INK), OVERLAP: Look(INK, "--"), SLICE: Look(INK, ":")}
_BEYOND, _LEAST = 2, 8  # levels that are shown after the result's own, and in all
_NAMED = 30  # the most branches whose sizes are written


def usual_depth(result: Outcome) -> int:
    own = tree.branches_of(result)
    return min(max(own.level + _BEYOND, _LEAST), own.tree.leaves)


def _ends(nodes: Table, node: int, deepest: int) -> list[int]:
    """Return the nodes in which the branches below one end, from top to bottom."""
    sides = tree.sides_of(node, nodes, deepest)
    return [end for side in sides for end in _ends(nodes, side, deepest)] if sides else [node]


def tree_chart(result: Outcome, deepest: int) -> Chart:
    nodes, level = tree.table(result), tree.branches_of(result).level
    ends = _ends(nodes, 0, deepest)
    heights = {end: float(row) for row, end in enumerate(ends)}
    for node in reversed(range(len(nodes["node"]))):
        if sides := tree.sides_of(node, nodes, deepest):
            heights[node] = (heights[sides[0]] + heights[sides[1]]) / 2

    lines: list[Mark] = [Span(level - 0.3, level + 0.3)]
    tags: list[Mark] = []
    for node, y in heights.items():
        sides, cluster = tree.sides_of(node, nodes, deepest), int(nodes["cluster"][node])
        # A split lies half way between the level before it and the one that it makes.
        born = nodes["k"][nodes["parent"][node]] if node else 1
        start, end = born - 0.5, nodes["k"][node] - 0.5 if sides else deepest + 0.5
        paint, width = (Look(INK), 1.2) if cluster < 0 else (cluster, 2)
        lines.append(Line(np.array([start, end]), np.full(2, y), paint, width, solid=True))
        if sides:
            across = np.array([heights[side] for side in sides])
            lines.append(Line(np.full(2, end), across, _BORDERS[nodes["verdict"][node]], 1.2))
        elif len(ends) <= _NAMED:
            tags.append(Tag(end + 0.1, y, f"{nodes['size'][node]:,}", Look(INK), "left"))
        if cluster >= 0 and born <= level:
            tags.append(Tag(level, y, str(cluster), cluster))
    marked = range(1, deepest + 1, -(-deepest // 14))
    x = Axis("number of clusters", (0.5, 1.14 * deepest + 0.7), {float(k): str(k) for k in marked})
    shown = set(nodes["verdict"][nodes["k"] <= deepest])
    legend = [Key(verdict, look) for verdict, look in _BORDERS.items() if verdict in shown]
    return Chart(x, Axis("", (len(ends) - 0.4, -0.6), {}), lines + tags, legend)
