"""A biclustering in plain words. The text summary, the notebook and the report share it."""

from itertools import combinations

import numpy as np

from fimjax._data.text import cell, counted, id_text, listed, percent
from fimjax._explain import columns
from fimjax._explain.blocks import Block, Grid, Section
from fimjax._explain.outcome import BlockOutcome
from fimjax._explain.summary import notes
from fimjax._methods.blocks import MOST

_ALIKE = 0.5  # of the most that two clusters differ in any column group
_PAIRS = 10  # that get a row in the table


def noun(result: BlockOutcome) -> str:
    return "period" if result.model.cut.width else "channel"


def headline(result: BlockOutcome) -> str:
    rows = f"{counted(len(result.ids), 'curve')} in {counted(result.n_clusters, 'cluster')}"
    items = counted(len(result.columns), noun(result))
    return f"{rows}, and {items} in {counted(result.n_blocks, 'group')}"


def _groups(result: BlockOutcome) -> list[Block]:
    rows, sizes = [], result.findings.sizes
    for j, size in enumerate(sizes):
        own = np.flatnonzero(result.row_labels == j)
        some = ", ".join(map(id_text, result.ids[own[:3]]))
        sure = result.probabilities[own, j].mean()
        rows.append([str(j), cell(size), percent(size / sizes.sum()), percent(sure), some])
    groups = [
        [str(b), cell(np.sum(result.column_labels == b)), columns.members(result, b)]
        for b in range(result.n_blocks)
    ]
    return [
        Grid(["cluster", "curves", "share", "sureness", "first members"], rows, 4),
        Grid(["group", f"{noun(result)}s", "which"], groups, 2),
    ]


def alike(result: BlockOutcome, group: int) -> list[list[int]]:
    """Return the sets of clusters in which every pair is alike in a column group.

    Such a pair differs there by much less than elsewhere, and by less than a block's cells do.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    pairs = result.findings.differences[:, *np.triu_indices(result.n_clusters, 1)]
    limits = np.minimum(_ALIKE * np.fmax.reduce(pairs), np.trace(result.model.within) ** 0.5)
    ratios = np.nan_to_num(pairs[group] / (limits + 1e-300), nan=2).clip(max=2)
    sets = fcluster(linkage(ratios, "complete"), 1, "distance")
    found = [np.flatnonzero(sets == j).tolist() for j in dict.fromkeys(sets)]
    return [own for own in found if len(own) > 1]


def _where(result: BlockOutcome) -> list[Block]:
    if result.n_clusters == 1 or result.n_blocks == 1:
        return []
    blocks: list[Block] = []
    for b in range(result.n_blocks):
        sets = [list(map(str, own)) for own in alike(result, b)]
        said = "; ".join(f"clusters {listed(own, 20)} are alike" for own in sets)
        said = said or "no two clusters are alike"
        blocks.append(f"In group {b} ({columns.members(result, b)}), {said}.")
    source = result.model.score_map
    single = len(source.scale) == 1
    sizes = result.findings.differences * source.unit * (source.scale[0] if single else 1)
    pairs = list(combinations(range(result.n_clusters), 2))
    uneven = sorted(pairs, key=lambda p: np.min(sizes[:, *p]) / (np.max(sizes[:, *p]) + 1e-300))
    rows = [[f"{a} and {b}", *map(cell, sizes[:, a, b])] for a, b in sorted(uneven[:_PAIRS])]
    units = "prepared units" if result.model.preparation.changes_values else "the curves' units"
    blocks.append(
        "The table gives the typical distance between two clusters' means, in "
        f"{units if single else 'standard deviations'}, less what chance alone gives."
        + f" These {_PAIRS} pairs change most from group to group."
        * (len(pairs) > _PAIRS)
    )
    head = ["clusters", *(f"in group {b}" for b in range(result.n_blocks))]
    return [*blocks, Grid(head, rows, len(head))]


def _how_many(result: BlockOutcome) -> list[Block]:
    blocks: list[Block] = []
    for side, items in ("rows", "curves"), ("columns", f"{noun(result)}s"):
        table, what = result.k_table, f"groups of {items}"
        criteria = table["criterion"][table["side"] == side] if table else np.zeros(0)
        if len(criteria) == 0:
            blocks.append(f"The number of {what} was given, not chosen.")
            continue
        if len(criteria) == 1:
            blocks.append(
                f"The {items} differ no more than noise would make them, so are one group."
            )
            continue
        if np.argmax(criteria) == 0:
            blocks.append(
                f"The {items} differ by degrees, and fall into no clear groups. Give a number to "
                "divide them all the same."
            )
            continue
        best, second = np.argsort(-criteria, kind="stable")[:2]
        text = (
            f"The criterion chose {best + 1} as the number of {what}, by "
            f"{cell(criteria[best] - criteria[second])} nats over {second + 1}."
        )
        blocks.append(
            text
            + " That is the most that it tries. Give a number for more." * int(best + 1 == MOST)
        )
    return blocks


def _compared(result: BlockOutcome) -> list[Block]:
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
        Section("number", "How many groups", _how_many(result)),
        Section("compared", "What was compared", _compared(result)),
        notes(result),
    ]
    return [section for section in found if section.blocks]
