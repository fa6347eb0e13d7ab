"""Measure the extensions: other conditional models, the sparse penalty and the activations.

    python -m benchmarks.extensions [--draws N] [--tables NAME ...] [--quick]

Draws have seeds from 0. The settings were developed on seeds from 1000. Every fit is given the
true number of clusters, and the labels serve only to score it.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np

import fimjax
from fimjax._core.criteria import mlmi_on
from fimjax._methods.base import information_in
from fimjax._methods.fmi import extended
from fimjax._methods.fmi.criteria import gaussian_information, neighbour_information
from fimjax._methods.mixture import fit_mixture
from fimjax._scores.score_map import Scored
from fimjax.metrics import ari, purity

Draw = tuple[np.ndarray, np.ndarray]  # curves and labels
Rows = Iterator[list[str]]  # the first is the header

_N, _SCORES, _INFORMATIVE = 300, 30, 3
_WAVES = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, _SCORES + 1), np.linspace(0, 1, 64)))
_CORNERS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
_PURE_PENALTY = 0.03


def _simulation(number: int) -> Callable[[int], Draw]:
    def draw(seed: int) -> Draw:
        data = fimjax.simulate.simulation(number, seed=seed)
        return data.curves, data.labels

    return draw


def rings(seed: int) -> Draw:
    """Return waves of any phase, whose amplitude is near 1 in one group and 2 in the other."""
    random, labels = np.random.default_rng(seed), np.arange(_N) % 2
    phase = random.uniform(0, 2 * np.pi, _N)
    scores = (1 + labels[:, None]) * np.column_stack([np.cos(phase), np.sin(phase)])
    return (scores + 0.1 * random.normal(size=scores.shape)) @ _WAVES[:2], labels


def unequal(seed: int) -> Draw:
    """Return three round groups of 200, 70 and 30 curves, 5 standard deviations apart."""
    labels = np.repeat(np.arange(3), (200, 70, 30))
    scores = np.random.default_rng(seed).normal(size=(_N, 3)) + 5 / 2**0.5 * np.eye(3)[labels]
    return scores @ _WAVES[:3], labels


_DESIGNS = {"Simulation 2": _simulation(2), "Rings": rings, "Unequal sizes": unequal}


def few_informative(seed: int, shift: float, noise: float = 1) -> Draw:
    """Return 30 normal scores. Four groups have means of ±`shift` on the first three."""
    labels = np.arange(_N) % len(_CORNERS)
    scores = np.random.default_rng(seed).normal(size=(_N, _SCORES))
    scores[:, :_INFORMATIVE] += shift * _CORNERS[labels]
    scores[:, _INFORMATIVE:] *= noise
    return scores, labels


def _cluster(draw: Draw, **options: Any) -> fimjax.ClusterResult:
    return fimjax.cluster(draw[0], n_clusters=int(draw[1].max()) + 1, **options)


def _scored(curves: np.ndarray) -> Scored:
    model = fimjax.cluster(curves, n_clusters=1, method="fmi").model
    return model.scored(model.accept(curves))


def _spread(values: Any) -> str:
    return f"{np.mean(values):.3f} ({np.std(values):.3f})"


def conditionals(seeds: range, quick: bool) -> Rows:
    """Conditional models: ARI, mean (sd)"""
    names = ["quadratic"] if quick else ["linear", "quadratic", "kernel"]
    yield ["data", *names, "Gaussian mixture"]
    for title, design in list(_DESIGNS.items())[: 1 if quick else None]:
        values = []
        for curves, truth in map(design, seeds):
            found = [_cluster((curves, truth), method="fmi", conditional=x).labels for x in names]
            scored = _scored(curves)
            mixture = fit_mixture(scored, int(truth.max()) + 1, 0)[0].of_curves(scored)
            values.append([ari(truth, labels) for labels in (*found, mixture.argmax(axis=1))])
        yield [title, *map(_spread, np.transpose(values))]


def choices(seeds: range, quick: bool) -> Rows:
    """The start and the choice of candidate: mean ARI"""
    criteria = {
        "Gaussian information": gaussian_information,
        "neighbour information": neighbour_information,
    }
    if not quick:
        criteria["MLMI"] = lambda scores, labels: information_in(
            mlmi_on, scores, np.array(labels), 0
        )
    yield ["data", "model", "start", "λ k = 1e-2", "1e-4", "1e-7", *criteria]
    cases = [
        ("Simulation 2", "quadratic", ["k-means", "mixture", "all"]),
        ("Rings", "kernel", ["all"]),
    ]
    for title, model, starts in cases[: 1 if quick else None]:
        values: dict[str, list[list[float]]] = {start: [] for start in starts}
        for curves, truth in map(_DESIGNS[title], seeds):
            scored, k = _scored(curves), int(truth.max()) + 1
            grid = extended.default_penalties(k, "ridge")
            fits, table = extended.maximise_all(scored, k, 0, grid, model, "ridge")
            labels, objective = [fit.labels for fit in fits], [fit.objective for fit in fits]
            accuracy = np.array([ari(truth, own) for own in labels])
            # At one penalty, the start with the highest objective wins.
            rules = [np.where(table["penalty"] == x, objective, -np.inf) for x in grid[[1, 3, 6]]]
            rules += [criterion(scored.scores, labels) for criterion in criteria.values()]
            for start in starts:
                rows = (table["start"] == start) | (start == "all")
                if rows.any():  # a start that repeats another is not run
                    values[start].append([accuracy[rows][np.argmax(rule[rows])] for rule in rules])
        for start, found in values.items():
            yield [title, model, start, *(f"{value:.2f}" for value in np.mean(found, axis=0))]


def _sparse_through_cluster(draw: Draw) -> tuple[np.ndarray, np.ndarray]:
    """Return labels, and which scores are kept. The three that best fit the truth come first."""
    scores, truth = draw
    options = {"method": "fmi", "regulariser": "sparse", "n_components": _SCORES}
    result = _cluster((scores @ _WAVES, truth), **options)
    means = np.array([result.scores[truth == label].mean(axis=0) for label in np.unique(truth)])
    order = np.argsort(-means.var(axis=0) / result.scores.var(axis=0))
    return result.labels, result.model.posterior.alpha.any(axis=0)[order]


def _sparse_pure(draw: Draw) -> tuple[np.ndarray, np.ndarray]:
    fit = fimjax.fit_conditional(
        jax.random.key(0), draw[0], _PURE_PENALTY, n_clusters=len(_CORNERS), regulariser="sparse"
    )
    return np.array(fit.labels), np.any(fit.params.alpha, axis=0)


def sparse(seeds: range, quick: bool) -> Rows:
    """The sparse penalty, with 3 informative scores among 30"""
    yield [
        "call",
        "shift",
        "sd of the rest",
        "keeps the 3, zeroes 24 or more",
        "zeroed, mean",
        "ARI",
        "ARI with ridge",
    ]
    calls = {"`cluster`": _sparse_through_cluster, f"pure, λ = {_PURE_PENALTY}": _sparse_pure}
    for shift, noise in [(1.5, 1)] if quick else [(1.5, 1), (1, 1), (1.5, 2)]:
        draws = [few_informative(seed, shift, noise) for seed in seeds]
        ridge = "-"
        if not quick:
            fits = (_cluster((z @ _WAVES, y), method="fmi", n_components=_SCORES) for z, y in draws)
            ridge = f"{np.mean([ari(draws[0][1], fit.labels) for fit in fits]):.2f}"
        for name, call in list(calls.items())[: 1 if quick else None]:
            labels, kept = map(np.array, zip(*map(call, draws), strict=True))
            zeroed = np.sum(~kept[:, _INFORMATIVE:], axis=1)
            met = np.sum(kept[:, :_INFORMATIVE].all(axis=1) & (zeroed >= 24))
            accuracy = np.mean([ari(draws[0][1], own) for own in labels])
            cells = f"{met} of {len(draws)}", f"{zeroed.mean():.1f}", f"{accuracy:.2f}", ridge
            yield [name, str(shift), str(noise), *cells]
            ridge = "-"


def activations(seeds: range, quick: bool) -> Rows:
    """FSMIclust's activations: purity / ARI, mean (sd)"""
    names = ["max", "sigmoid", "softmax"]
    yield ["data", "kernel", *names]
    cases = [(1, "plain"), (2, "plain"), (2, "auto")]
    for number, kernel in cases[: 1 if quick else None]:
        options = {"method": "fsmi", "kernel": kernel, "neighbours": 7 if quick else None}
        draws, cells = list(map(_simulation(number), seeds)), []
        for name in names:
            pairs = [(one[1], _cluster(one, activation=name, **options).labels) for one in draws]
            cells.append(" / ".join(_spread([f(*pair) for pair in pairs]) for f in (purity, ari)))
        yield [f"Simulation {number}", kernel, *cells]


TABLES = {table.__name__: table for table in (conditionals, choices, sparse, activations)}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.extensions",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--draws", type=int, default=20, help="of each design (default 20)")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--quick", action="store_true", help="one draw of one case of each table")
    options = parser.parse_args(arguments)
    if options.draws < 1:
        parser.error("--draws must be at least 1.")
    seeds = range(1 if options.quick else options.draws)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a fit that warns is scored like any other
        for name in options.tables:
            print(f"## {TABLES[name].__doc__}; {len(seeds)} draw(s)\n")
            for place, row in enumerate(TABLES[name](seeds, options.quick)):
                print(f"| {' | '.join(row)} |", flush=True)
                if place == 0:
                    print("|---" * len(row) + "|")
            print()


if __name__ == "__main__":
    main()
