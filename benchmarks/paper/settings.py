"""Whether smoothing, q or scaling explains the differences from the printed values on real data.

Every combination is run once, with seed 0, and the labels pick the best. So the result bounds what
these settings can do, and is not what a user without labels would get.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks import data
from benchmarks.paper import covid, printed, real
from benchmarks.paper.markdown import QUOTED, fixed, table
from benchmarks.paper.methods import fit
from benchmarks.paper.runs import Record, Run
from fimjax.metrics import ari, purity

SETS = (*real.SETS, covid.SET)
_PREPARATIONS: dict[str, dict[str, Any]] = {
    "raw": {},
    "smoothed": {"smooth": "auto"},
    "PACE": {"gaps": "pace"},
    "centred": {"normalise": "centre"},
    "z-scored": {"normalise": "zscore"},
    "derivative": {"derivative": 1, "smooth": "auto"},
}
_COMPONENTS = (None, 2, 3, 5, 8)


class Setting(NamedTuple):
    preparation: str = "raw"
    q: int | None = None
    whitened: bool = False

    def __str__(self) -> str:
        words = [self.preparation, f"q = {self.q}" if self.q else "q by rule"]
        return ", ".join(words + ["whitened"] * self.whitened)


_GRID = [Setting(*each) for each in itertools.product(_PREPARATIONS, _COMPONENTS, (False, True))]

# The rows of a table, and the settings that compete in each.
_QUESTIONS: dict[str, Callable[[Setting], bool]] = {
    "nothing": lambda s: s == Setting(),
    "smoothing": lambda s: s in (Setting("smoothed"), Setting("PACE")),
    "q": lambda s: s.q is not None and s == Setting(q=s.q),
    "scaling of scores": lambda s: s == Setting(whitened=True),
    "scaling of curves": lambda s: s in (Setting("centred"), Setting("z-scored")),
    "derivative": lambda s: s == Setting("derivative"),
    "q and scaling of scores": lambda s: s.preparation == "raw",
    "everything": lambda s: True,
}


def setting_tables(run: Run) -> str:
    grid = _GRID[:2] if run.mode == "quick" else _GRID
    parts = [
        f"The best ARI among up to {len(grid)} settings, by what may change. Except in the first "
        "row, the setting is **chosen with the labels**. For COVID-19 the labels are the printed "
        "groups."
    ]
    for name in run.cases(SETS):
        columns = {}
        for method in run.chosen(("fmi", "fsmi")):
            measure = partial(_score_grid, name, method, grid)
            for record in run.collect(f"settings/{name}/{method}", measure, at_most=1):
                columns[method] = {s: record[str(s)] for s in grid if str(s) in record}
        rows = [
            [question, *(cell for scores in columns.values() for cell in _best(scores, admits))]
            for question, admits in _QUESTIONS.items()
            if columns and any(map(admits, grid))
        ]
        if columns and name in printed.REAL:
            last = (_against_printed(name, method, scores) for method, scores in columns.items())
            rows.append(["printed", *itertools.chain(*last)])
        header = ["Changed", *(c for m in columns for c in (f"{m} ARI", "Purity", "Setting"))]
        parts += [f"### {name}", table(header, rows)]
    return "\n\n".join(parts)


def whitened_as_curves(scores: np.ndarray) -> np.ndarray:
    """Return curves as far apart as the scores are once each has variance 1.

    `cluster` does not whiten. A zero at either end gives every score the same trapezoid weight.
    """
    return np.pad(scores / scores.std(axis=0), [(0, 0), (1, 1)])


def _score_grid(name: str, method: str, grid: list[Setting], seed: int) -> Record:
    if name == covid.SET:
        curves, transform = covid.regions(), "growth"
        truth = covid.printed_labels(method, curves.ids)
    else:
        curves, transform = data.load(name), None
        truth = curves.labels
    k, record, ranks = len(np.unique(truth)), {}, {}
    for setting in grid:
        options = {"transform": transform, **_PREPARATIONS[setting.preparation]}
        prepared = partial(fit, method, curves.values, curves.t, seed, **options)
        if setting.preparation not in ranks:  # PACE leaves only a few directions.
            ranks[setting.preparation] = prepared(n_clusters=1, n_components=1 - 1e-9).n_components
        if (setting.q or 0) > ranks[setting.preparation]:
            continue
        if setting.whitened:
            scores = prepared(n_clusters=1, n_components=setting.q).scores
            white, q = whitened_as_curves(scores), scores.shape[1]
            result = fit(method, white, None, seed, n_clusters=k, n_components=q)
        else:
            result = prepared(n_clusters=k, n_components=setting.q)
        record[str(setting)] = {
            "ari": ari(truth, result.labels),
            "purity": purity(truth, result.labels),
            "q": result.n_components,
        }
    return record


def _best(scores: dict[Setting, Record], admits: Callable[[Setting], bool]) -> list[str]:
    setting = max(filter(admits, scores), key=lambda setting: scores[setting]["ari"])
    best = scores[setting]
    words = str(setting).replace("q by rule", f"q = {best['q']} by rule")
    return [fixed(best["ari"]), fixed(best["purity"]), words]


def _against_printed(name: str, method: str, scores: dict[Setting, Record]) -> list[str]:
    quoted_purity, quoted_ari = printed.REAL[name][method]
    reached = sum(score["ari"] >= quoted_ari for score in scores.values())
    count = f"{reached} of {len(scores)} reach this ARI"
    return [fixed(quoted_ari, QUOTED), fixed(quoted_purity, QUOTED), count]
