"""Growth, ECG200 and Canadian temperature, with the true k and default settings."""

from functools import partial

import numpy as np

from benchmarks import data
from benchmarks.paper import printed
from benchmarks.paper.markdown import NONE, QUOTED, fixed, spread, table
from benchmarks.paper.methods import CLUSTERERS, labels_by
from benchmarks.paper.runs import Record, Run, field
from fimjax.metrics import ari, purity

SETS = tuple(printed.REAL)
_SEEDS = 5


def agreement_tables(run: Run) -> str:
    parts = ["Mean (standard deviation) over seeds. Printed values are quoted from the paper."]
    for name in run.cases(SETS):
        curves, rows = data.load(name), []
        for method in run.chosen(CLUSTERERS):
            measure = partial(_score, curves, method)
            if records := run.collect(f"real/{name}/{method}", measure, at_most=_SEEDS):
                ours = [spread(field(records, key)) for key in ("purity", "ari")]
                rows.append([method, len(records), *ours, *_quoted(name, method)])
        rows += [
            [f"{rival} (quoted)", NONE, NONE, NONE, *_quoted(name, rival)]
            for rival in printed.RIVALS
        ]
        header = ["Method", "Seeds", "Purity", "ARI", "Printed purity", "Printed ARI"]
        parts += [f"### {name}", table(header, rows)]
    return "\n\n".join(parts)


def _score(curves: data.DataSet, method: str, seed: int) -> Record:
    labels = labels_by(method, curves.values, curves.t, len(np.unique(curves.labels)), seed)
    return {"purity": purity(curves.labels, labels), "ari": ari(curves.labels, labels)}


def _quoted(name: str, method: str) -> list[str]:
    figures = printed.REAL[name].get(method.removesuffix("-plain"))
    return [fixed(figure, QUOTED) for figure in figures] if figures else [NONE, NONE]
