"""A biclustering in words. The text summary, the notebook and the report share it."""

from itertools import combinations

import numpy as np
import scipy

from fimjax._data.text import cell, counted, id_text, percent
from fimjax._explain import block_columns
from fimjax._explain.outcome import BlockOutcome
from fimjax._explain.sections import Element, Section, TextTable
from fimjax._explain.summary import notes
from fimjax._explain.words import cluster_numbers
from fimjax._methods.blocks import MOST

_ALIKE = 0.5  # of the most that two clusters differ in any column group
_PAIRS = 10  # that get a row in the table


def noun(result: BlockOutcome) -> str:
    return "period" if result.model.cut.width else "channel"


def headline(result: BlockOutcome) -> str:
    rows = f"{counted(len(result.ids), 'curve')} in {counted(result.n_clusters, 'cluster')}"
    items = counted(len(result.columns), noun(result))
    return f"{rows}, and {items} in {counted(result.n_blocks, 'group')}"


def _groups(result: BlockOutcome) -> list[Element]:
    rows, sizes = [], result.findings.sizes
    for j, size in enumerate(sizes):
        own = np.flatnonzero(result.row_labels == j)
        some = ", ".join(map(id_text, result.ids[own[:3]]))
        sure = result.probabilities[own, j].mean()
        rows.append([str(j), cell(size), percent(size / sizes.sum()), percent(sure), some])
    groups = [
        [str(b), cell(np.sum(result.column_labels == b)), block_columns.members(result, b)]
        for b in range(result.n_blocks)
    ]
    return [
        TextTable(["cluster", "curves", "share", "sureness", "first members"], rows, 4),
        TextTable(["group", f"{noun(result)}s", "which"], groups, 2),
    ]


def alike(result: BlockOutcome, group: int) -> list[list[int]]:
    """Return the sets of clusters in which every pair is alike in a column group.

    Such a pair differs there by much less than elsewhere, and by less than a block's cells do.
    """
    pairs = result.findings.differences[:, *np.triu_indices(result.n_clusters, 1)]
    limits = np.minimum(_ALIKE * np.fmax.reduce(pairs), np.trace(result.model.within) ** 0.5)
    ratios = np.nan_to_num(pairs[group] / (limits + 1e-300), nan=2).clip(max=2)
    hierarchy = scipy.cluster.hierarchy
    sets = hierarchy.fcluster(hierarchy.linkage(ratios, "complete"), 1, "distance")
    found = [np.flatnonzero(sets == j).tolist() for j in dict.fromkeys(sets)]
    return [own for own in found if len(own) > 1]


def _where(result: BlockOutcome) -> list[Element]:
    if result.n_clusters == 1 or result.n_blocks == 1:
        return []
    content: list[Element] = []
    for b in range(result.n_blocks):
        said = "; ".join(f"{cluster_numbers(own, 20)} are alike" for own in alike(result, b))
        said = said or "no two clusters are alike"
        content.append(f"In group {b} ({block_columns.members(result, b)}), {said}.")
    source = result.model.score_map
    single = len(source.scale) == 1
    sizes = result.findings.differences * source.unit * (source.scale[0] if single else 1)
    pairs = list(combinations(range(result.n_clusters), 2))
    uneven = sorted(pairs, key=lambda p: np.min(sizes[:, *p]) / (np.max(sizes[:, *p]) + 1e-300))
    rows = [[f"{a} and {b}", *map(cell, sizes[:, a, b])] for a, b in sorted(uneven[:_PAIRS])]
    units = "prepared units" if result.model.preparation.changes_values else "the curves' units"
    text = (
        "The table gives the typical distance between two clusters' means, in "
        f"{units if single else 'standard deviations'}, less what chance alone gives."
    )
    if len(pairs) > _PAIRS:
        text += f" These {_PAIRS} pairs change most from group to group."
    head = ["clusters", *(f"in group {b}" for b in range(result.n_blocks))]
    return [*content, text, TextTable(head, rows, len(head))]


def _how_many(result: BlockOutcome, side: str, items: str) -> str:
    table = result.k_table
    criteria = table["criterion"][table["side"] == side] if table else np.zeros(0)
    if len(criteria) == 0:
        return f"The number of groups of {items} was given, not chosen."
    if len(criteria) == 1:
        return f"The {items} differ no more than noise would make them, so are one group."
    best, second = np.argsort(-criteria, kind="stable")[:2]
    if best == 0:
        return (
            f"The {items} differ by degrees, and fall into no clear groups. Give a number to "
            "divide them all the same."
        )
    text = (
        f"The criterion chose {best + 1} as the number of groups of {items}, by "
        f"{cell(criteria[best] - criteria[second])} nats over {second + 1}."
    )
    if best + 1 == MOST:
        text += " That is the most that it tries. Give a number for more."
    return text


def _compared(result: BlockOutcome) -> list[Element]:
    values, q = result.model.score_map.eigenvalues, result.model.score_map.n_components
    steps = result.model.preparation.describe()
    first = [f"The curves were prepared first: {steps}."] if steps else []
    return [
        *first,
        f"A cell is one curve in one {noun(result)}. All cells are scored on the same "
        f"{counted(q, 'principal component')}, with {percent(values[:q].sum() / values.sum())} of "
        f"the variance. A cell's block holds {result.information:.2f} nats about its scores.",
    ]


def sections(result: BlockOutcome) -> list[Section]:
    found = [
        Section("warnings", "Warnings", list(result.warnings)),
        Section("groups", "The groups", _groups(result)),
        Section("why", "Which clusters are alike, and where", _where(result)),
        Section(
            "number",
            "How many groups",
            [_how_many(result, "rows", "curves"), _how_many(result, "columns", f"{noun(result)}s")],
        ),
        Section("compared", "What was compared", _compared(result)),
        notes(result),
    ]
    return [section for section in found if section.content]
