"""A result in words. The text summary, the notebook and the report share these sections."""

from collections import Counter

import numpy as np

from fimjax._data.context import as_categories
from fimjax._data.text import cell, counted, id_text, listed, percent
from fimjax._explain import context, steering, timing, tree, why, words
from fimjax._explain.outcome import AnyOutcome, Outcome
from fimjax._explain.panels import PREPARED, Panel
from fimjax._explain.sections import Element, Section, TextTable, as_text, text_table
from fimjax._methods.base import Table
from fimjax._model.outliers import REASONS

_STABLE, _DISSOLVED = 0.75, 0.5
_FIRST_KS = 6  # rows of a tree's table of k
_LEFT_OUT = 10  # that are named


def headline(result: Outcome) -> str:
    n = int(result.findings.sizes.sum())
    return f"{counted(n, 'curve')} in {counted(result.n_clusters, 'cluster')}"


def _groups(result: Outcome) -> list[Element]:
    own, several = result.findings, result.n_clusters > 1
    columns = {
        "cluster": list(map(str, range(result.n_clusters))),
        "curves": list(map(cell, own.sizes)),
        "share": list(map(percent, own.sizes / own.sizes.sum())),
    }
    if own.study.weights:
        totals = np.bincount(result.labels, own.study.columns[own.study.weights])
        columns["weighted share"] = list(map(percent, totals / totals.sum()))
    explained = []
    if several:
        columns["sureness"] = list(map(percent, own.sureness))
        explained.append(_sureness(result))
    if several and result.stability is not None:
        columns["stability"] = ["-" if np.isnan(s) else f"{s:.2f}" for s in result.stability]
        explained.append(_stability(result.stability.round(2)))
    numbers = len(columns)
    if len(own.steering.rows):
        columns["known class"] = ["-" if name is None else str(name) for name in result.names]
    columns["typical members"] = [", ".join(ids) for ids in own.typical]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return [TextTable(list(columns), rows, numbers), *_zeros(result), *explained]


def _sureness(result: Outcome) -> str:
    text = "Sureness is the members' mean probability of their own cluster."
    if "left_out" in result.chosen:
        return f"{text} A curve's probability is the chance that its class is right."
    if result.model.confusion is not None:
        return (
            f"{text} It covers the clusters' overlap, and how far they would move if the study "
            "were done again. Only the verdicts in the tree say whether they are distinct groups."
        )
    return (
        f"{text} These are the method's own posteriors, which say how far a curve lies from the "
        "borders. They are not calibrated, and are no evidence that the clusters are real."
    )


def _zeros(result: Outcome) -> list[str]:
    """Name the curves of all zeros, and say in which clusters they are, and whose."""
    rows, study = result.findings.zero_rows, result.findings.study
    if len(rows) == 0:
        return []
    noun = words.noun(result)
    text = f"{counted(len(rows), noun)} {'is' if len(rows) == 1 else 'are'} all zeros"
    if result.n_clusters > 1:
        counts = Counter(result.labels[rows].tolist()).most_common()
        sizes = result.findings.sizes
        text += ": " + listed([f"{n:,} of the {sizes[j]:,} in cluster {j}" for j, n in counts])
    if owner := study.mix or next(iter(study.owners), ""):
        levels, codes = as_categories(study.columns[owner][rows])
        counts = Counter(codes.tolist()).most_common()
        text += f". By {owner}: " + listed([f"{n:,} of {(*levels, 'none')[j]}" for j, n in counts])
    return [f"{text}. If such zeros mean that nothing was measured, remove those {noun}s."]


def _stability(overlaps: np.ndarray) -> str:
    text = (
        "Stability is a cluster's mean overlap with its best match when resampled curves are "
        "clustered afresh: 1 is the same members every time."
    )
    if np.all(overlaps >= _STABLE):
        return f"{text} All reach {_STABLE}, so all are stable."
    for verdict, which in (
        (f"Doubtful, below {_STABLE}", (overlaps < _STABLE) & (overlaps >= _DISSOLVED)),
        (f"Not to be trusted, below {_DISSOLVED}", overlaps < _DISSOLVED),
    ):
        if which.any():
            text += f" {verdict}: {words.cluster_numbers(np.flatnonzero(which), 20)}."
    return text


def _beside_nearest(result: Outcome, panel: Panel) -> TextTable:
    rows: dict[tuple[int, int], list[str]] = {}
    for j in range(result.n_clusters):
        other, found = why.beside_nearest(panel, j)
        if (other, j) not in rows:
            said = words.difference(result, found) if found else "nearly the same mean"
            rows[j, other] = [str(j), str(other), said]
    return TextTable(
        ["cluster", "nearest", "compared with that one, it has"], list(rows.values()), 2
    )


def _why(result: Outcome) -> list[Element]:
    if result.n_clusters == 1:
        return []
    panels = why.compared(result.findings.panels)
    over_time = [panel for panel in panels if panel.axis == "time"]
    content: list[Element] = [words.where_they_differ(result, panel) for panel in panels]
    if panels[0].name == PREPARED:
        steps = result.model.preparation.describe()
        content.insert(0, f"The curves were compared after preparation: {steps}.")
    best = max(over_time, key=lambda panel: panel.separation.max())
    if len(shares := why.channel_shares(best)) > 1 and shares.any():
        order = np.argsort(-shares, kind="stable")
        parts = [f"{words.channel_name(result, c)} {shares[c]:.0%}" for c in order]
        content.append(f"Each channel's share of the separation: {listed(parts)}.")
    rows = [[str(j), words.distinction(result, over_time, j)] for j in range(result.n_clusters)]
    content.append(TextTable(["cluster", "compared with the rest, it has"], rows, 1))
    return [*content, _beside_nearest(result, over_time[0])] if len(rows) > 2 else content


def _how_many(result: Outcome) -> list[Element]:
    own, cut = result.findings.branches, []
    if own and own.level != own.fitted_level:
        cut.append(
            f"This is the tree cut at k = {own.level}. The fit had k = {own.fitted_level}, and "
            "curves are still judged unusual beside the clusters that it had."
        )
    if not result.k_table:
        evidence = "The tree shows the evidence." if own else "Set it to auto to see the evidence."
        return [
            *cut,
            "The number of clusters was given, not chosen, so it does not show that there are "
            f"that many groups. {evidence}",
        ]
    table, account = result.k_table, result.findings.number
    titles = {name: name for name in table} | {"smallest": "smallest cluster"}
    shown = {titles[name]: own for name, own in table.items() if name not in account.unshown}
    if own:  # a tree has verdicts of its own
        return [*cut, *account.notes, *_top_of(shown, own.tree.levels)]
    return [*_verdict(table, account.rival), *account.notes, text_table(shown)]


def _top_of(table: Table, levels: tuple[int, ...]) -> list[Element]:
    """A tree offers dozens of k. Show the first few, and those that the data support."""
    rows = np.isin(table["k"], levels) | table["chosen"]
    rows[:_FIRST_KS] = True
    top = text_table({name: column[rows] for name, column in table.items()})
    if rows.all():
        return [top]
    return [top, f"The result's k_table has all {len(rows)} rows."]


def _verdict(table: Table, bar: float | None) -> list[str]:
    """Say what the table of k means, if it weighs each k against a single group."""
    if bar is None or len(table["k"]) < 2:
        return []
    k, criterion, chosen = table["k"], table["criterion"], table["chosen"]
    if k[chosen] == 1:
        return ["The curves are best described as one group: no split of them is convincing."]
    score, others = criterion[chosen][0], np.flatnonzero(~chosen)
    second = others[np.argmax(criterion[others])]
    figures = (
        f"The criterion is {cell(score)} at k = {k[chosen][0]}, and the best of the others is "
        f"{cell(criterion[second])} at k = {k[second]}."
    )
    if not (rivals := [str(other) for other in k[~chosen & (criterion >= bar)]]):
        return [figures]
    return [
        f"The choice of {k[chosen][0]} clusters is not clear-cut: k = {listed(rivals)} "
        f"{'scores' if len(rivals) == 1 else 'score'} about as high, or higher. {figures}"
    ]


def _compared(result: Outcome) -> list[Element]:
    values, q = result.model.score_map.eigenvalues, result.n_components
    return [
        f"The method is {result.method}. The scores come from {counted(q, 'principal component')}, "
        f"with {percent(values[:q].sum() / values.sum())} of the variance.",
        *result.findings.explanation.paragraphs,
    ]


def _unusual(result: Outcome) -> list[Element]:
    own = result.findings
    count = int(own.unusual.sum())
    if count == 0:
        return ["No curve is unusual."]
    content: list[Element] = [
        f"{counted(count, 'curve')} ({percent(count / own.sizes.sum())}) "
        f"{'has' if count == 1 else 'have'} an outlier score above 1. Such a curve is unlike the "
        "others in its cluster, however high its probability, so check its values."
    ]
    if own.odd is not None:
        rows = [
            [
                cell(result.outlier_score[i]),
                str(result.labels[i]),
                id_text(result.ids[i]),
                REASONS[r],
            ]
            for i, r in zip(own.odd.rows, own.odd.reasons, strict=True)
        ]
        name = "id" if len(rows) == count else f"id (the {len(rows)} oddest)"
        content.append(TextTable(["score", "cluster", name, "what is odd"], rows, 2))
    return content


def _known(result: Outcome) -> list[Element]:
    known = result.findings.known
    if known is None:
        return []
    rows = [[str(j), *(cell(n) if n else "·" for n in own)] for j, own in enumerate(known.counts)]
    which = "the other curves" if len(result.findings.steering.rows) else "the curves"
    return [
        f"The labels that came with {which} played no part in the clustering. Each column is a "
        "label, and each cell counts curves.",
        TextTable(["cluster", *known.names], rows, 1 + len(known.names)),
    ]


def notes(result: AnyOutcome, said: tuple[str, ...] = ()) -> Section:
    content: list[Element] = [note for note in result.notes if note not in said]
    content += [f"Left out {name}: {reason}" for name, reason in result.left_out[:_LEFT_OUT]]
    if (more := len(result.left_out) - _LEFT_OUT) > 0:
        content.append(f"{more:,} more were left out. The result's left_out lists them all.")
    return Section("notes", "Notes on the data and the run", content)


def sections(result: Outcome, advice: bool = False) -> list[Section]:
    """`advice` adds the other groupings and the questions, which take time to find."""
    found = [
        Section("warnings", "Warnings", list(result.warnings)),
        Section("groups", "The clusters", _groups(result)),
        *context.sections(result),
        Section("tree", "The tree of groups", tree.account(result)),
        Section("steering", "The labels that steered", steering.labels_used(result)),
        Section("timing", "Timing and shape", timing.account(result)),
        Section("why", "What sets them apart", _why(result)),
        Section("number", "How many clusters", _how_many(result)),
        Section("unusual", "Unusual curves", _unusual(result)),
        Section("known", "Against the known labels", _known(result)),
        *(steering.advice(result) if advice else []),
        Section("compared", "What was compared", _compared(result)),
        notes(result, result.findings.number.notes),
    ]
    return [section for section in found if section.content]


def summary(result: Outcome) -> str:
    return as_text(f"{headline(result)}, by {result.method}.", sections(result))
