"""Groups of China's regions by the day-on-day growth of COVID-19 cases, early in 2022."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks import data
from benchmarks.paper import printed
from benchmarks.paper.markdown import NONE, fixed, table
from benchmarks.paper.methods import fit
from benchmarks.paper.number import RULES
from benchmarks.paper.runs import Record, Run
from fimjax.metrics import ari

SET = "covid_china"


def regions() -> data.DataSet:
    """Return the cumulative cases of the 31 regions that the paper clusters."""
    cases = data.load(SET)
    kept = ~np.isin(cases.ids, printed.COVID_LEFT_OUT)
    return data.DataSet(values=cases.values[kept], t=cases.t, labels=None, ids=cases.ids[kept])


def printed_labels(method: str, ids: Sequence[str]) -> list[int]:
    groups = printed.COVID_GROUPS[method]
    number = {region: j for j, group in enumerate(groups) for region in group}
    return [number[region] for region in ids]


def group_tables(run: Run) -> str:
    cases, rows, parts = regions(), [], []
    for method in run.chosen(tuple(RULES)):
        # A method that the paper lacks is set against FMIclust's seven groups.
        source = method if method in printed.COVID_GROUPS else "fmi"
        quoted = printed.COVID_GROUPS[source]
        # MBIC runs to n - 1 as printed; the other rules keep their default range.
        reach = {"k_range": (1, len(cases.ids) - 1)} if RULES[method] == "mbic" else {}
        ways = {
            "given": {"n_clusters": len(quoted)},
            RULES[method]: {"k_rule": RULES[method], **reach},
        }
        for way in run.cases(tuple(ways)):
            measure = partial(_labels, cases, method, ways[way])
            for record in run.collect(f"covid/{method}/{way}", measure, at_most=1):
                labels = np.array(record["labels"])
                agreement = fixed(ari(printed_labels(source, cases.ids), labels))
                sizes = ", ".join(map(str, np.bincount(labels)))
                rows.append([method, way, labels.max() + 1, sizes, len(quoted), agreement])
                if way == "given":
                    title = f"### {method}, with k = {len(quoted)} given"
                    parts += [title, _side_by_side(cases.ids, labels, quoted)]
    header = ["Method", "Rule for k", "k", "Sizes", "Printed k", "ARI with the printed groups"]
    note = "Seed 0. The counts are from Johns Hopkins University, which is not the paper's source."
    return "\n\n".join([note, table(header, rows), *parts])


def _labels(cases: data.DataSet, method: str, options: dict[str, Any], seed: int) -> Record:
    result = fit(method, cases.values, cases.t, seed, transform="growth", **options)
    return {"labels": result.labels.tolist()}


def _side_by_side(ids: np.ndarray, labels: np.ndarray, quoted: Sequence[Sequence[str]]) -> str:
    """Give each of our groups a row, beside the printed group that it is matched with."""
    ours = [set(ids[labels == j].tolist()) for j in range(labels.max() + 1)]
    ours += [set()] * (len(quoted) - len(ours))
    overlap = [[len(own & set(g)) / len(own | set(g)) for g in quoted] for own in ours]
    rows = [
        [", ".join(sorted(ours[i])) or NONE, ", ".join(sorted(quoted[j]))]
        for i, j in zip(*linear_sum_assignment(overlap, maximize=True), strict=True)
    ]
    return table(["Ours", "Printed"], rows)
