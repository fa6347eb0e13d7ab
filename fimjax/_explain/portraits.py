"""The answer in brief: a sentence on each cluster, and how far to trust them."""

from dataclasses import dataclass

import numpy as np

from fimjax._data.text import counted, percent
from fimjax._explain import context, tree, why, words
from fimjax._explain.outcome import Outcome
from fimjax._methods.base import Table
from fimjax._methods.tree import GAP, OVERLAP, SLICE

_TRAITS = 2  # of the context, in one sentence
_UNSURE = 0.7  # a mean probability that calls for caution
_BORDERS = {
    GAP: "A gap parts it from {}.",
    OVERLAP: "It is distinct from {}, without a clear gap.",
    SLICE: "It shades into {}.",
}


@dataclass(frozen=True, kw_only=True)
class Portrait:
    name: str  # its known class, or ""
    size: str
    sentence: str
    trust: str
    node: int  # in the tree. Without one, the cluster's own number.
    opens_at: int  # the k at which it splits, or 0 if it never does


def _sentence(result: Outcome, cluster: int) -> str:
    if result.n_clusters == 1:
        return "All the curves."
    panels = [panel for panel in why.compared(result.findings.panels) if panel.axis == "time"]
    parts = [words.distinction(result, panels, cluster)]
    if traits := context.traits(context.relations_of(result), cluster)[:_TRAITS]:
        parts.append("; ".join(traits))
    return " ".join(f"{part[0].upper()}{part[1:]}." for part in parts)


def _border(nodes: Table, node: int) -> str:
    """Say what parts a cluster from its sibling in the tree."""
    parent, sibling = nodes["parent"][node], node + 1 if node % 2 else node - 1
    others = tree.clusters_under(nodes, sibling)
    if not others:
        return ""
    return " " + _BORDERS[nodes["verdict"][parent]].format(words.cluster_numbers(others, 4))


def _sureness(result: Outcome, cluster: int) -> str:
    text = f"Sureness {percent(result.findings.sureness[cluster])}"
    if result.stability is not None and np.isfinite(result.stability[cluster]):
        text += f", stability {result.stability[cluster]:.2f}"
    return f"{text}."


def portraits(result: Outcome) -> list[Portrait]:
    sizes, made = result.findings.sizes, []
    nodes = tree.table(result) if result.findings.branches else None
    for j, size in enumerate(sizes):
        node, opens_at = j, 0
        trust = _sureness(result, j) if len(sizes) > 1 else ""
        if nodes is not None:
            node = int(np.argmax(nodes["cluster"] == j))
            opens_at = int(nodes["k"][node])
            trust += _border(nodes, node) if node else ""
        one = Portrait(
            name="" if result.names[j] is None else str(result.names[j]),
            size=f"{counted(int(size), words.noun(result))}, {percent(size / sizes.sum())}",
            sentence=_sentence(result, j),
            trust=trust,
            node=node,
            opens_at=opens_at,
        )
        made.append(one)
    return made


def _kind_of_groups(verdicts: tuple[str, ...]) -> str:
    slices = verdicts.count(SLICE)
    if slices == len(verdicts):
        return (
            "These clusters are slices of a continuum: they may be useful, but no gap parts them."
        )
    if slices:
        return (
            f"Some of these clusters are distinct groups. Of the {len(verdicts)} splits that make "
            f"them, {slices} only {'slices' if slices == 1 else 'slice'} through a continuum."
        )
    if OVERLAP in verdicts:
        return "These clusters are distinct groups, though not every border is a clear gap."
    return "These clusters are distinct groups, with empty space between them."


def trust(result: Outcome) -> str:
    """Say in a few sentences how far the clusters can be believed."""
    own, parts = result.findings.branches, []
    if own and own.level > 1:
        parts.append(_kind_of_groups(own.tree.verdicts[: own.level - 1]))
        weakest = percent(own.tree.support[: own.level - 1].min())
        split = "The split" if own.level == 2 else "The least certain split"
        parts.append(f"{split} has {weakest} support on resampled curves.")
    if result.n_clusters > 1:
        sure = np.average(result.findings.sureness, weights=result.findings.sizes)
        caution = ", so take a single curve's label with caution" if sure < _UNSURE else ""
        parts.append(f"Members have a mean probability of {percent(sure)}{caution}.")
    if own:
        best = own.tree.levels[0]
        answer = "one continuum" if best == 1 else f"{best} clusters"
        parts.append(f"The data best support {answer}.")
    elif result.n_clusters > 1:
        parts.append(
            f"There is no verdict on whether they are distinct groups, since "
            f"{result.findings.lacks['tree']}."
        )
    return " ".join(parts)
