"""Simulations 3 to 6: fit on 60% of the curves, and classify the rest."""

from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.paper import printed
from benchmarks.paper.baselines import principal_scores
from benchmarks.paper.markdown import NONE, QUOTED, fixed, spread, table
from benchmarks.paper.methods import CLASSIFIERS, fit
from benchmarks.paper.runs import Record, Run, field
from fimjax.simulate import bayes_posterior, simulation

_SIMULATIONS = (3, 4, 5, 6)
_SIZES = (300, 600)
_METHODS = ("multiview", "fmi", "fsmi", *CLASSIFIERS)
_TRAINING_SHARE = 0.6


def accuracy_tables(run: Run) -> str:
    parts = [
        "Accuracy on the held-out 40%: mean (standard deviation) over draws, and the printed "
        "mean. Clusters are matched to classes on the training curves."
    ]
    numbers = run.cases(_SIMULATIONS)
    header = ["Method", "Draws", *(c for n in numbers for c in (f"Simulation {n}", "Printed"))]
    for size in run.cases(_SIZES):
        rows = []
        for method in ["bayes", *run.chosen(_METHODS)]:
            runs = [
                run.collect(f"classification/{n}-{size}/{method}", partial(_score, n, size, method))
                for n in numbers
            ]
            if not all(runs):
                continue
            row = ["Bayes ceiling" if method == "bayes" else method, min(map(len, runs))]
            for n, records in zip(numbers, runs, strict=True):
                quoted = printed.ACCURACY.get(method)
                row += [
                    spread(field(records, "accuracy")),
                    fixed(quoted[size][n], QUOTED) if quoted else NONE,
                ]
            rows.append(row)
        parts += [f"### n = {size}", table(header, rows)]
    return "\n\n".join(parts)


def class_of_each_cluster(classes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the one-to-one matching that gets the most curves right. Both count from 0."""
    k = max(classes.max(), labels.max()) + 1
    counts = np.zeros((k, k))
    np.add.at(counts, (labels, classes), 1)
    return linear_sum_assignment(counts, maximize=True)[1]


def _score(number: int, size: int, method: str, seed: int) -> Record:
    draw = simulation(number, size, seed=seed)
    cut = round(_TRAINING_SHARE * size)  # A draw is in random order already.
    classes, new = draw.labels[:cut], draw.curves[cut:]
    if method == "bayes":
        guess = bayes_posterior(number, new).argmax(axis=1)
    elif method in CLASSIFIERS:
        scores = principal_scores(draw.curves, draw.t, cut)
        guess = CLASSIFIERS[method](scores[:cut], classes, scores[cut:])
    else:
        result = fit(method, draw.curves[:cut], draw.t, seed, n_clusters=len(np.unique(classes)))
        guess = class_of_each_cluster(classes, result.labels)[result.predict(new)]
    return {"accuracy": float(np.mean(guess == draw.labels[cut:]))}
