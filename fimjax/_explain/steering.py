"""Words for the known labels, the other groupings, and the curves worth labelling."""

from typing import Any

import numpy as np

from fimjax._data.text import counted, id_text, listed
from fimjax._explain import words
from fimjax._explain.findings import Alternative
from fimjax._explain.outcome import Outcome
from fimjax._explain.panels import PREPARED
from fimjax._explain.sections import Element, Section, TextTable
from fimjax._methods import METHODS

_LISTED = 20  # contradicted labels
_ASKED = 6  # at least
_OF_THIS_RUN = {"method", "known", "stability", "k_range", "min_cluster_size", "k_rule"}


def labels_used(result: Outcome) -> list[Element]:
    given = result.findings.steering
    if not len(given.rows):
        return []
    own = result.labels[given.rows]
    doubted = np.flatnonzero(given.predicted != own)
    text = f"The classes of {counted(len(own), 'curve')} were given, and those curves keep them."
    if not len(doubted):
        return [f"{text} The model agrees with every one."]
    rows = [
        [id_text(result.ids[given.rows[i]])]
        + [words.cluster_name(result, j) for j in (own[i], given.predicted[i])]
        for i in doubted[:_LISTED]
    ]
    name = "id" if len(rows) == len(doubted) else f"id (the first {len(rows)})"
    return [
        f"{text} By its values alone, the model would put {len(doubted):,} of them elsewhere.",
        TextTable([name, "was given as", "looks like"], rows, 0),
    ]


def keywords(result: Outcome, one: Alternative) -> dict[str, Any]:
    """Return all that `cluster` needs, besides the curves, to give this grouping."""
    dropped = _OF_THIS_RUN.union(*(method.options for method in METHODS.values()))
    kept = {name: result.settings[name] for name in result.findings.changed if name not in dropped}
    return kept | {"n_clusters": result.n_clusters} | one.keywords


def separates(result: Outcome, one: Alternative) -> str:
    """Say what the grouping goes by, and what it does to the answer's clusters."""
    (measured, view), sizes = one.panels, one.counts.sum(axis=1)
    where = words.where_they_differ(result, view)
    if any(panel.name == PREPARED for panel in result.findings.panels):
        where = where.replace("their ", "their prepared ", 1)
    text = [f"Groups of {listed([f'{size:,}' for size in sizes], 8)} curves.", where]
    if view.axis != "time":
        text.append(words.where_they_differ(result, measured))
    if split := np.flatnonzero(one.counts.max(axis=0) < 0.75 * one.counts.sum(axis=0)).tolist():
        text.append(f"It splits {words.cluster_numbers(split)}.")
    return " ".join(text)


def question_rows(result: Outcome, count: int) -> np.ndarray:
    """Return the ranked rows, and after them the least sure curves."""
    rows = result.findings.questions()
    if count > len(rows):
        rest = np.argsort(result.probabilities.max(axis=1), kind="stable")
        rest = rest[~np.isin(rest, np.append(rows, result.findings.steering.rows))]
        rows = np.append(rows, rest)
    return rows[:count]


def _others(result: Outcome) -> list[Element]:
    found = result.findings.alternatives()
    if not found:
        return []
    rows = [
        [
            f"{one.agreement:.2f}",
            ", ".join(f"{name}={value!r}" for name, value in keywords(result, one).items()),
            separates(result, one),
        ]
        for one in found
    ]
    return [
        "The curves also fall into clear groups in other ways, and only you can say which is "
        "wanted. Agreement is the adjusted Rand index with the clusters above: 1 for the same "
        "groups, and 0 for unrelated ones. Each keyword is also a flag of the command line.",
        TextTable(["agreement", "keywords that give it", "what it separates"], rows, 1),
    ]


def _questions(result: Outcome) -> list[Element]:
    rows = question_rows(result, min(max(_ASKED, result.n_clusters), _LISTED))
    cells = [[id_text(result.ids[i]), words.cluster_name(result, result.labels[i])] for i in rows]
    if not cells:
        return []
    return [
        "If you can tell what these curves are, their labels would help most. Give them as known "
        "(--known), and cluster again.",
        TextTable(["id", "is now in"], cells, 0),
    ]


def advice(result: Outcome) -> list[Section]:
    return [
        Section("others", "Other groupings", _others(result)),
        Section("questions", "What to label next", _questions(result)),
    ]
