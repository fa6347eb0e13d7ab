"""How often each rule finds the number of groups in Simulations 1 to 6."""

from functools import partial

import numpy as np

from benchmarks.paper import printed
from benchmarks.paper.markdown import NONE, pair, spread, table
from benchmarks.paper.methods import fit
from benchmarks.paper.runs import Record, Run, field
from fimjax.simulate import simulation

#: The paper's rule for each of its methods, and the default rule for the default method.
RULES = {"multiview": "auto", "fmi": "elbow", "fsmi": "mbic"}
_SIMULATIONS = (1, 2, 3, 4, 5, 6)


def rate_table(run: Run) -> str:
    rows = []
    for number in run.cases(_SIMULATIONS):
        true = len(np.unique(simulation(number).labels))
        for method in run.chosen(tuple(RULES)):
            rule = RULES[method]
            records = run.collect(f"number/{number}/{rule}", partial(_choose, number, method))
            if not records:
                continue
            k = field(records, "k")
            rates = [100 * np.mean(np.sign(k - true) == sign) for sign in (-1, 0, 1)]
            ours, quoted = [_rates(*rates), spread(k, 2)], [NONE, NONE]
            if rule in printed.NUMBER:
                figures = printed.NUMBER[rule][number]
                quoted = [_rates(*figures[:3]), pair(*figures[3:], digits=2)]
            rows.append([number, true, f"{method}, {rule}", len(k), *ours, *quoted])
    header = [
        "Simulation",
        "True k",
        "Method, rule",
        "Draws",
        "Under / right / over, %",
        "k",
        "Printed rates",
        "Printed k",
    ]
    return f"Every rule chooses from k = 1 to 10.\n\n{table(header, rows)}"


def _choose(number: int, method: str, seed: int) -> Record:
    draw = simulation(number, seed=seed)
    result = fit(method, draw.curves, draw.t, seed, k_rule=RULES[method], k_range=(1, 10))
    return {"k": result.n_clusters}


def _rates(under: float, right: float, over: float) -> str:
    return f"{under:.0f} / {right:.0f} / {over:.0f}"
