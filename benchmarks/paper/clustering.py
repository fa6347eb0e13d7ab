"""Simulations 1 and 2 with the true k: purity, ARI and times."""

import time
from functools import partial

import numpy as np

from benchmarks.paper import printed
from benchmarks.paper.markdown import NONE, QUOTED, fixed, pair, spread, table
from benchmarks.paper.methods import CLUSTERERS, fit, labels_by
from benchmarks.paper.runs import Record, Run, field
from fimjax.metrics import ari, purity
from fimjax.simulate import bayes_posterior, simulation

_SIMULATIONS = (1, 2)
_TIMED_DRAWS = 10


def agreement_tables(run: Run) -> str:
    parts = ["Mean (standard deviation) over draws. Printed values are quoted from the paper."]
    for number in run.cases(_SIMULATIONS):
        rows = []
        for method in ["bayes", *run.chosen(CLUSTERERS)]:
            records = run.collect(f"clustering/{number}/{method}", partial(_score, number, method))
            if records:
                name = "Bayes ceiling" if method == "bayes" else method
                ours = [spread(field(records, measure)) for measure in ("purity", "ari")]
                rows.append([name, len(records), *ours, *_quoted(number, method)])
        rows += [
            [f"{rival} (quoted)", NONE, NONE, NONE, *_quoted(number, rival)]
            for rival in printed.RIVALS
        ]
        header = ["Method", "Draws", "Purity", "ARI", "Printed purity", "Printed ARI"]
        parts += [f"### Simulation {number}", table(header, rows)]
    return "\n\n".join(parts)


def time_table(run: Run) -> str:
    numbers, rows = run.cases(_SIMULATIONS), []
    for method in run.chosen(CLUSTERERS):
        runs = [
            run.collect(f"times/{n}/{method}", partial(_time, n, method), at_most=_TIMED_DRAWS)
            for n in numbers
        ]
        if not all(runs):
            continue
        # The paper times fmi and fsmi after λ or v has been chosen.
        parts = {"whole": f"{method}, with selection", "refit": f"{method}, after selection"}
        parts = parts if "refit" in runs[0][0] else {"whole": method}
        for part, name in parts.items():
            quoted = method if part == "refit" or len(parts) == 1 else None
            cells = [
                cell
                for n, records in zip(numbers, runs, strict=True)
                for cell in (fixed(np.median(field(records, part))), _seconds(quoted, n))
            ]
            rows.append([name, min(map(len, runs)), *cells])
    for rival in printed.RIVALS:
        cells = [cell for n in numbers for cell in (NONE, _seconds(rival, n))]
        rows.append([f"{rival} (quoted)", NONE, *cells])
    header = ["Method", "Draws", *(c for n in numbers for c in (f"Simulation {n}", "Printed"))]
    note = (
        "Median CPU seconds from curves to labels, after compiling. The printed times are means, "
        "in MATLAB and R, on another machine."
    )
    return f"{note}\n\n{table(header, rows)}"


def _score(number: int, method: str, seed: int) -> Record:
    draw = simulation(number, seed=seed)
    if method == "bayes":
        labels = bayes_posterior(number, draw.curves).argmax(axis=1)
    else:
        labels = labels_by(method, draw.curves, draw.t, len(np.unique(draw.labels)), seed)
    return {"purity": purity(draw.labels, labels), "ari": ari(draw.labels, labels)}


def _time(number: int, method: str, seed: int) -> Record:
    draw = simulation(number, seed=seed)
    k = len(np.unique(draw.labels))
    calls = {"whole": partial(labels_by, method, draw.curves, draw.t, k, seed)}
    if method in ("fmi", "fsmi"):
        again = partial(fit, method, draw.curves, draw.t, seed, n_clusters=k)
        chosen = again().chosen
        if method == "fmi":
            calls["refit"] = partial(again, penalties=[chosen["penalty"]])
        else:
            calls["refit"] = partial(
                again, neighbours=[chosen["neighbours"]], kernel=chosen["kernel"]
            )
    seconds = {}
    for part, call in calls.items():
        if seed == 0:  # Compile first.
            call()
        start = time.process_time()
        call()
        seconds[part] = time.process_time() - start
    return seconds


def _quoted(number: int, method: str) -> list[str]:
    figures = printed.CLUSTERING[number].get(method.removesuffix("-plain"))
    return [pair(*figures[:2], QUOTED), pair(*figures[2:], QUOTED)] if figures else [NONE, NONE]


def _seconds(method: str | None, number: int) -> str:
    return fixed(printed.SECONDS[method][number]) if method in printed.SECONDS else NONE
