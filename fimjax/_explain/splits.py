"""A sentence on what parts the two sides of each split, as the sample shows it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from fimjax._core.views.pointwise import VALUES
from fimjax._explain import why, words
from fimjax._explain.branches import Branches
from fimjax._explain.outcome import Outcome
from fimjax._explain.panels import Members, Panel, compare_groups, view_axis, view_table
from fimjax._scores.score_map import Scored

_DECISIVE = 0.7  # a correlation with the side, from which the values alone tell the story


def _sides(own: Branches) -> Iterator[Members]:
    """Yield each split's two sides. A curve is on one if that is its cluster after the split."""
    mass, found = own.sample.shares.T.copy(), []
    for new in range(own.tree.leaves - 1, 0, -1):
        old, labels = own.tree.divided[new - 1], mass[: new + 1].argmax(axis=0)
        found.append(np.select([labels == old, labels == new], [0, 1], -1))
        mass[old] += mass[new]
    for sides in reversed(found):
        sizes = np.bincount(sides[sides >= 0], minlength=2)
        yield Members(labels=sides, unusual=own.sample.unusual, sizes=sizes)


def _wider_side(table: np.ndarray, members: Members) -> str:
    first, second = (table[rows].var(axis=0).sum() for rows in members.groups)
    return "more" if first > second else "less"


def _by_means(result: Outcome, panels: list[Panel], view: str) -> str:
    """`panels` are the values, and the view if it runs over time. `view` is its name in words."""
    found = why.distinction(panels, 0)
    if found is None:
        return f"The sides differ in their {view}, though at no one time."
    text = f"The first side has {words.difference(result, found)}."
    if len(panels) > 1 or view == words.view_name(panels[0]):
        return text
    if abs(found.interval.strength) >= _DECISIVE:
        return text
    return f"The sides differ most in their {view}. {text}"


def sentences(result: Outcome, own: Branches, scored: Scored, seen: np.ndarray) -> tuple[str, ...]:
    """`scored` is the sample as the method had it, and `seen` tells which values it supports."""
    shown, values = own.sample.views, why.compared(result.findings.panels)[0]
    kinds = shown.maps.kinds if shown and len(scored.source.t) > 1 else {}

    @cache
    def over_time(name: str) -> np.ndarray:
        assert shown is not None
        return view_table(shown.features(name, scored), scored)

    def sentence(members: Members, name: str, by_spread: bool) -> str:
        if not members.sizes.all():
            return "One side holds no curve of the sample."
        rows, view = members.rows, words.view_name(values)
        table, kind = scored.curves, kinds.get(name, VALUES)
        panels = [compare_groups(values.name, values.x, table[rows], seen[rows], members)]
        if kind is not VALUES:
            view = f"{name} ({kind.meaning})"
        if kind is not VALUES and kind.axis == "time":
            table = over_time(name)
            x, everywhere = view_axis(kind, table, scored), np.ones_like(table[rows], bool)
            panel = compare_groups(name, x, table[rows], everywhere, members)
            panels.append(replace(panel, excess=kind.excess))
        if not by_spread:
            return _by_means(result, panels, view)
        if kind.axis != "time":
            return f"The sides differ in how much their curves vary in their {view}."
        return f"The first side's curves vary {_wider_side(table, members)} in their {view}."

    return tuple(map(sentence, _sides(own), own.tree.views, own.tree.by_spread))
