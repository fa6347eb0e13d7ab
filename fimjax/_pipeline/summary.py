"""A result in plain words. The text summary, the notebook and the report share these sections."""

import textwrap
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fimjax._methods.base import Table
from fimjax._pipeline import why, words
from fimjax._pipeline.outliers import REASONS
from fimjax._pipeline.panels import MEASURED, PREPARED, Panel
from fimjax._pipeline.portrait import id_text
from fimjax._pipeline.words import cell, counted, listed, percent

if TYPE_CHECKING:
    from fimjax._pipeline.result import ClusterResult

_WIDTH = 100
_WEAK = 0.15  # a share of the variance that explains little
_STABLE, _DISSOLVED = 0.75, 0.5
_CLOSE = 0.2  # of the chosen k's criterion, within which another k is its rival
_CLOSE_BIC = 6  # a smaller difference in BIC is not strong evidence
_WIDER = 1.5  # the ratio of band widths that is worth a mention
_LEFT_OUT = 10  # that are named


class Grid(NamedTuple):
    """A table of text. The first `numbers` columns are aligned to the right."""

    head: list[str]
    rows: list[list[str]]
    numbers: int


Block = str | Grid


class Section(NamedTuple):
    key: str
    title: str
    blocks: list[Block]


def grid_of(table: Table) -> Grid:
    rows = [list(map(cell, row)) for row in zip(*table.values(), strict=True)]
    return Grid(list(table), rows, len(table))


def headline(result: "ClusterResult") -> str:
    n = int(result.portrait.sizes.sum())
    return f"{counted(n, 'curve')} in {counted(result.n_clusters, 'cluster')}"


def _groups(result: "ClusterResult") -> list[Block]:
    own, several = result.portrait, result.n_clusters > 1
    columns = {
        "cluster": list(map(str, range(result.n_clusters))),
        "curves": list(map(cell, own.sizes)),
        "share": list(map(percent, own.sizes / own.sizes.sum())),
    }
    explained = []
    if several:
        columns["sureness"] = list(map(percent, own.sureness))
        explained.append(
            "Sureness is the members' mean probability of their own cluster. It is no evidence "
            "that the clusters are real."
        )
    if several and result.stability is not None:
        columns["stability"] = ["-" if np.isnan(s) else f"{s:.2f}" for s in result.stability]
        explained.append(_stability(result.stability.round(2)))
    columns["typical members"] = [", ".join(ids) for ids in own.typical]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return [Grid(list(columns), rows, len(columns) - 1), *explained]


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
        if names := list(map(str, np.flatnonzero(which))):
            text += f" {verdict}: cluster{'s' * (len(names) > 1)} {listed(names, 20)}."
    return text


def _parting(result: "ClusterResult", panel: Panel) -> str:
    name, peak = words.view_name(panel), float(panel.separation.max())
    if panel.name not in (MEASURED, PREPARED):
        name = f"{name} ({words.VIEWS.get(name, 'a view of your own')})"
    if panel.axis != "time":
        return f"In their {name}, the clusters explain up to {percent(peak)} of the variance."
    if peak < _WEAK:
        return (
            f"The clusters overlap in their {name}: at no single time do they explain more than "
            f"{percent(peak)} of the variance."
        )
    found = why.intervals(panel)
    spans = [words.span(result, one) for one in found[:3]]
    more = f", and in {counted(len(found) - 3, 'other interval')}" if len(found) > 3 else ""
    return (
        f"In their {name}, the clusters differ {'' if spans == ['throughout'] else 'most '}"
        f"{listed(spans)}{more}. They explain up to {percent(peak)} of the variance."
    )


def _distinction(result: "ClusterResult", panels: list[Panel], cluster: int) -> str:
    parts, one = [], why.distinction(panels, cluster)
    if one is not None:
        parts.append(f"{words.excess(one.panel, one.strength > 0)} {words.span(result, one)}")
    if one is None or abs(one.strength) < 0.5:
        ratio = why.spread_ratio(panels[0], cluster)
        if ratio > _WIDER or ratio < 1 / _WIDER:
            parts.append(f"a {'wider' if ratio > 1 else 'narrower'} spread ({ratio:.2g} times)")
    return "; ".join(parts) or "middling values: it stands out at no time"


def _why(result: "ClusterResult") -> list[Block]:
    if result.n_clusters == 1:
        return []
    panels = why.compared(result.portrait.panels)
    over_time = [panel for panel in panels if panel.axis == "time"]
    blocks: list[Block] = [_parting(result, panel) for panel in panels]
    if panels[0].name == PREPARED:
        blocks.insert(
            0, f"The curves were compared after preparation: {words.preparation(result)}."
        )
    best = max(over_time, key=lambda panel: panel.separation.max())
    if len(shares := why.channel_shares(best)) > 1 and shares.any():
        order = np.argsort(-shares, kind="stable")
        parts = [f"{words.channel_name(result, c)} {shares[c]:.0%}" for c in order]
        blocks.append(f"Each channel's share of the separation: {listed(parts)}.")
    rows = [[str(j), _distinction(result, over_time, j)] for j in range(result.n_clusters)]
    return [*blocks, Grid(["cluster", "compared with the rest, it has"], rows, 1)]


def _how_many(result: "ClusterResult") -> list[Block]:
    if not result.k_table:
        return [
            "The number of clusters was given, not chosen, so this run does not show that there "
            "are that many groups. Set it to auto to see the evidence."
        ]
    table = dict(result.k_table)
    verdict = _verdict(table)
    if np.array_equal(table.get("evidence", ()), table["criterion"]):
        del table["evidence"]
    table = {{"smallest": "smallest cluster"}.get(name, name): own for name, own in table.items()}
    return [*verdict, *result.portrait.k_notes, grid_of(table)]


def _verdict(table: Table) -> list[str]:
    """Say what the table of k means, if it weighs each k against a single group."""
    if "evidence" not in table or len(table["k"]) < 2:
        return []
    k, criterion, chosen = table["k"], table["criterion"], table["chosen"]
    if k[chosen] == 1:
        return ["The curves are best described as one group: no split of them is convincing."]
    score, others = criterion[chosen][0], np.flatnonzero(~chosen)
    is_bic = np.array_equal(table["evidence"], criterion)
    bar = score - (_CLOSE_BIC if is_bic else _CLOSE * abs(score))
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


def _compared(result: "ClusterResult") -> list[Block]:
    source, chosen = result.model.score_map, dict(result.chosen)
    kept = source.eigenvalues[: source.n_components].sum() / source.eigenvalues.sum()
    blocks: list[Block] = [
        f"The method is {result.method}. The scores come from "
        f"{counted(source.n_components, 'principal component')}, with {percent(kept)} of the "
        "variance."
    ]
    if len(weights := chosen.pop("views", {})) > 1:
        parts = [f"{name} {share:.0%}" for name, share in weights.items()]
        blocks.append(f"The weight of each view of the curves: {listed(parts, 12)}.")
    if "found_in" in chosen:
        place, clusterer = chosen.pop("found_in"), chosen.pop("found_by")
        place = {"all": "all the views together", "scores": "the scores"}.get(place, f"the {place}")
        blocks.append(f"The grouping was found in {place}, by the clusterer “{clusterer}”.")
    criterion = chosen.pop("criterion", None)
    choice = ", ".join(f"{name} = {cell(value)}" for name, value in chosen.items())
    if criterion == "gap":
        blocks += (len(result.candidates["view"]) > 1) * [
            "The views' joined grouping stands unless plain k-means has clearly wider gaps. A gap "
            "is the distance between two clusters, over the sum of their standard deviations."
        ]
    elif "agreement" in result.candidates:  # from an earlier release
        blocks.append(
            "Candidate groupings are judged by their separation, and by their agreement with each "
            "curve's neighbours in every view. Of the well separated ones, that with most "
            "agreement wins, unless it would lose a cluster or another has clear gaps."
        )
    elif result.candidates:
        column = result.candidates["criterion"]
        blocks.append(
            f"Of {counted(len(column), 'setting')}, the choice is {choice}. They were compared by "
            f"{words.criterion_name(result, result.candidates)}, which estimates how much the "
            "labels tell about the curves. Settings that fill every cluster come first."
        )
    elif choice:
        blocks.append(f"The settings are {choice}.")
    return blocks


def _unusual(result: "ClusterResult") -> list[Block]:
    own = result.portrait
    count = int(own.unusual.sum())
    if count == 0:
        return ["No curve is unusual."]
    blocks: list[Block] = [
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
        blocks.append(Grid(["score", "cluster", name, "what is odd"], rows, 2))
    return blocks


def _known(result: "ClusterResult") -> list[Block]:
    known = result.portrait.known
    if known is None:
        return []
    rows = [[str(j), *(cell(n) if n else "·" for n in own)] for j, own in enumerate(known.counts)]
    return [
        "The labels that came with the curves played no part in the clustering. Each column is a "
        "label, and each cell counts curves.",
        Grid(["cluster", *known.names], rows, 1 + len(known.names)),
    ]


def _notes(result: "ClusterResult") -> list[Block]:
    blocks: list[Block] = [note for note in result.notes if note not in result.portrait.k_notes]
    blocks += [f"Left out {name}: {reason}" for name, reason in result.left_out[:_LEFT_OUT]]
    if (more := len(result.left_out) - _LEFT_OUT) > 0:
        blocks.append(f"{more:,} more were left out. The result's left_out lists them all.")
    return blocks


def sections(result: "ClusterResult") -> list[Section]:
    found = [
        Section("warnings", "Warnings", list(result.warnings)),
        Section("groups", "The clusters", _groups(result)),
        Section("why", "What sets them apart", _why(result)),
        Section("number", "How many clusters", _how_many(result)),
        Section("unusual", "Unusual curves", _unusual(result)),
        Section("known", "Against the known labels", _known(result)),
        Section("compared", "What was compared", _compared(result)),
        Section("notes", "Notes on the data and the run", _notes(result)),
    ]
    return [section for section in found if section.blocks]


def printable(text: str) -> str:
    """Spell out control characters, which in an id could rewrite a terminal's screen."""
    return "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text)


def _lines(block: Block) -> list[str]:
    if isinstance(block, str):
        return textwrap.wrap(
            printable(block), _WIDTH - 2, break_long_words=False, break_on_hyphens=False
        )
    rows = [list(map(printable, row)) for row in (block.head, *block.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust] * block.numbers + [str.ljust] * (len(widths) - block.numbers)
    return [
        "  "
        + "  ".join(pad(text, n) for pad, text, n in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    ]


def summary(result: "ClusterResult") -> str:
    lines = [f"{headline(result)}, by {result.method}."]
    for section in sections(result):
        lines += ["", section.title]
        lines += [f"  {line}" for block in section.blocks for line in _lines(block)]
    return "\n".join(lines)
