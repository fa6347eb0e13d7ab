"""Words for the groups in context: who is in them, what follows, and each unit's mix."""

from itertools import groupby
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from fimjax._data.context import MONTHS, WEEKDAYS
from fimjax._data.steps import Window
from fimjax._data.text import cell, counted, id_text, listed, percent
from fimjax._explain import words
from fimjax._explain.mix import Mix, mix_of
from fimjax._explain.outcome import Outcome
from fimjax._explain.relations import CLAIMED, Relation, free_columns, information_share, relations
from fimjax._explain.sections import Element, Section, TextTable
from fimjax._explain.study import Study
from fimjax._explain.survival import Survival, survival_of
from fimjax._model.model import renumbered

_TRAITS = 4  # of one cluster
_COLUMNS = 12  # that are listed
_SIDE_BY_SIDE, _WITH_INTERVALS = 3, 6  # columns
_MOSTLY = 0.5
_UNITS = 20  # that are listed
_SEVERAL = "For several, cut the tree or give n_clusters (--clusters)."
_DAYS = {WEEKDAYS[:5]: "workdays, Monday to Friday", WEEKDAYS[5:]: "weekends"}
_RELATED: WeakKeyDictionary[Outcome, list[Relation]] = WeakKeyDictionary()


def _p_text(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"{p_value:.2g}"


def _share_text(share: float) -> str:
    return percent(share if 0.01 < share < 0.99 else round(share, 3))


def _runs(levels: list[str], calendar: tuple[str, ...]) -> str:
    """Name days or months by their runs, which may go round the end of the week or the year."""
    start = next(j for j, name in enumerate(calendar) if name not in levels)
    parts = []
    for chosen, names in groupby(calendar[start:] + calendar[:start], levels.__contains__):
        if not chosen:
            continue
        run = tuple(names)
        if run in _DAYS:
            parts.append(_DAYS[run])
        else:
            parts += run if len(run) < 3 else [f"{run[0]} to {run[-1]}"]
    return listed(parts)


def _levels_text(relation: Relation, levels: list[str]) -> str:
    for calendar in WEEKDAYS, MONTHS:
        if set(relation.levels) <= set(calendar):
            return f"more {'in ' if calendar is MONTHS else ''}{_runs(levels, calendar)}"
    return f"more with {relation.column} = {listed(levels, 10, 'or')}"


def _trait(relation: Relation, cluster: int) -> tuple[float, str]:
    """Return what marks a cluster in one column, after how much it says in nats."""
    own, overall = relation.estimates[cluster], relation.overall
    if relation.spread is not None:
        side = "higher" if own[0] > overall[0] else "lower"
        text = f"{side} {relation.column} ({cell(own[0])}, against {cell(overall[0])} overall)"
        return ((own[0] - overall[0]) / relation.spread) ** 2 / 2, text
    order = np.argsort(-own / overall, kind="stable")
    inside, outside = (np.cumsum(shares[order])[:-1].clip(0, 1) for shares in (own, overall))
    nats = scipy.special.rel_entr(inside, outside) + scipy.special.rel_entr(1 - inside, 1 - outside)
    last = int(np.argmax(nats))
    levels = _levels_text(relation, [relation.levels[j] for j in np.sort(order[: last + 1])])
    shares = f"{_share_text(inside[last])}, against {_share_text(outside[last])} overall"
    return nats[last], f"{levels} ({shares})"


def traits(found: list[Relation], cluster: int) -> list[str]:
    """Say what marks a cluster beyond chance, the most telling first."""
    marks = (_trait(one, cluster) for one in found if one.p_values[cluster] < CLAIMED)
    return [text for _, text in sorted(marks, reverse=True)]


def _portraits(result: Outcome, found: list[Relation]) -> list[Element]:
    marks = [traits(found, j) for j in range(result.n_clusters)]
    if not any(marks):
        return ["No column is related to the clusters by more than chance would give."]
    sentences: list[Element] = [
        f"C{words.cluster_name(result, j)[1:]} has {'; '.join(own[:_TRAITS])}."
        for j, own in enumerate(marks)
        if own
    ]
    if unmarked := [j for j, own in enumerate(marks) if not own]:
        names = words.cluster_numbers(unmarked, 20)
        sentences.append(f"No column sets {names} apart beyond chance.")
    return sentences


def _with_interval(relation: Relation, cluster: int) -> str:
    show = _share_text if relation.spread is None else cell
    own, low, high = (
        part[cluster, -1] for part in (relation.estimates, relation.low, relation.high)
    )
    if np.isnan(own):
        return "-"
    return show(own) if np.isnan(low) else f"{show(own)} ({show(low)} to {show(high)})"


def _intervals(k: int, found: list[Relation]) -> list[Element]:
    """Show the columns that one number sums up: a mean, or the share of one of two levels."""
    simple = [one for one in found if len(one.levels) <= 2][:_WITH_INTERVALS]
    content: list[Element] = (
        ["Each cluster's mean or share, with its 95% interval:"] if simple else []
    )
    for start in range(0, len(simple), _SIDE_BY_SIDE):
        some = simple[start : start + _SIDE_BY_SIDE]
        head = [o.column if o.spread is not None else f"{o.column} = {o.levels[-1]}" for o in some]
        rows = [[str(j), *(_with_interval(one, j) for one in some)] for j in range(k)]
        content.append(TextTable(["cluster", *head], rows, 1 + len(some)))
    return content


def _correction_text(found: list[Relation]) -> str:
    uncorrected = [one.column for one in found if not one.corrected]
    if not uncorrected:
        return "Estimates allow for uncertain labels."
    which = "" if len(uncorrected) == len(found) else f" of {listed(uncorrected)}"
    return (
        f"Estimates{which} are those of the clusters' members, and may understate differences: a "
        "correction for uncertain labels would be too large to trust."
    )


def _strengths(study: Study, found: list[Relation]) -> list[Element]:
    rows = [
        [f"{one.effect:.2f}", _p_text(one.p_value), cell(one.missing), one.column]
        for one in found[:_COLUMNS]
    ]
    text = (
        "An effect runs from 0, for no relation, to 1, and p-values allow for the number of "
        f"columns. {_correction_text(found)} "
    )
    if study.units is not None:
        unit = study.unit or study.block
        text += f"Tests go by {unit}, of which there are {study.units.max() + 1:,}."
    else:
        text += "Tests take the curves as independent. If some share a source, name it as unit."
    return [TextTable(["effect", "p-value", "missing", "column"], rows, 3), text]


def _repeats(result: Outcome) -> list[Element]:
    study = result.findings.study
    others = *study.adjusted, *study.survival, study.weights
    names = [name for name in study.columns if name not in others]
    shares = {name: information_share(result.labels, study.columns[name]) for name in names}
    name = max(shares, key=lambda name: shares[name], default="")
    if shares.get(name, 0) <= _MOSTLY:
        return []
    return [
        f"The clusters mostly repeat {name}: it holds {percent(shares[name])} of the information "
        f"in their labels. If you want the groups beyond it, use adjust={name!r} (--adjust)."
    ]


def overlap_of(result: Outcome) -> np.ndarray:
    """Return probabilities (n, k) that say only how the clusters overlap.

    A tree's own also say how far its clusters could move in another study. That mislabels no curve
    of this one, so correcting for it would inflate every difference.
    """
    own = result.findings.branches
    if own is None:
        return result.probabilities
    return renumbered(own.shares.at(own.tree, own.level), result.model.columns)


def relations_of(result: Outcome) -> list[Relation]:
    """Relate the clusters to the free columns. Words and pictures share the work."""
    if result not in _RELATED:
        study = result.findings.study
        names = free_columns(study)[0] if result.n_clusters > 1 else []
        _RELATED[result] = relations(overlap_of(result), study, names) if names else []
    return _RELATED[result]


def _related(result: Outcome) -> list[Element]:
    study = result.findings.study
    names, crowded = free_columns(study)
    if result.n_clusters == 1:
        return [f"One cluster cannot be related to {listed(names)}. {_SEVERAL}"] if names else []
    content = _repeats(result)
    if names:
        found = relations_of(result)
        content += _portraits(result, found)
        content += [*_intervals(result.n_clusters, found), *_strengths(study, found)]
    if crowded:
        content.append(f"Not tested, since they have too many categories: {listed(crowded)}.")
    return content


def survival_in(result: Outcome, study: Study) -> Survival:
    windows = (step.last for step in result.model.preparation.steps if type(step) is Window)
    ends, landmark = result.findings.ends, next(windows, None)
    return survival_of(result.labels, result.n_clusters, study, ends, landmark)


def _survival(result: Outcome) -> list[Element]:
    study = result.findings.study
    if not study.survival:
        return []
    found, (time, event) = survival_in(result, study), study.survival
    medians = ["not reached" if np.isnan(own.median) else cell(own.median) for own in found.curves]
    medians = [text if n else "-" for text, n in zip(medians, found.followed, strict=True)]
    columns = range(result.n_clusters), found.followed, found.events, found.risks, medians
    head = ["cluster", "followed", f"with {event}", "risk", f"median {time}"]
    content: list[Element] = [
        TextTable(head, [list(map(cell, row)) for row in zip(*columns, strict=True)], len(head)),
        "Risk is a cluster's events over those expected if the clusters did not differ.",
    ]
    if result.n_clusters > 1:
        verdict = "differs" if found.p_value < CLAIMED else "does not differ beyond chance"
        p_value = _p_text(found.p_value)
        content.insert(0, f"Survival {verdict} between the clusters (log-rank p-value {p_value}).")
    if found.missing:
        content.append(f"This leaves out {counted(found.missing, 'curve')} with no time or event.")
    return [*content, *found.notes, *filter(None, [found.leak])]


def _shares_text(shares: np.ndarray) -> str:
    largest = [j for j in np.argsort(-shares, kind="stable")[:_TRAITS] if shares[j] > 0]
    return ", ".join(f"{percent(shares[j])} in cluster {j}" for j in largest)


def _mix_tables(mix: Mix) -> list[Element]:
    groups = [
        [str(g), cell(np.sum(mix.groups == g)), _shares_text(mix.shares[mix.groups == g].mean(0))]
        for g in range(mix.groups.max() + 1)
    ]
    content: list[Element] = [TextTable(["group", "members", "mean mix"], groups, 2)]
    if len(mix.names) <= _UNITS:
        rows = [
            [id_text(mix.names[i]), str(mix.groups[i]), _shares_text(mix.shares[i])]
            for i in np.argsort(mix.groups, kind="stable")
        ]
        content.append(TextTable([mix.column, "group", "mix"], rows, 2))
    return content


def _mix(result: Outcome) -> list[Element]:
    study = result.findings.study
    if not study.mix:
        return []
    if result.n_clusters == 1:
        return [f"With one cluster, every {study.mix} has the same mix. {_SEVERAL}"]
    mix = mix_of(result.labels, result.n_clusters, study)
    text = (
        f"By their shares of the clusters, the {len(mix.names):,} values of {mix.column} fall into "
        f"{counted(int(mix.groups.max()) + 1, 'group')}."
    )
    if mix.missing:
        text += f" This leaves out {counted(mix.missing, 'curve')} with no {mix.column}."
    return [text, *_mix_tables(mix)]


def sections(result: Outcome) -> list[Section]:
    return [
        Section("context", "Who is in them, and when", _related(result)),
        Section("survival", "Survival", _survival(result)),
        Section("mix", f"The mix of each {result.findings.study.mix}", _mix(result)),
    ]
