"""Change one part of the default method at a time, and print the mean ARI with the true k.

    python -m benchmarks.ablation [--seeds 3]

Sets are cut to 400 curves. The views' scores and graphs are found once per set.
"""

import argparse
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import data, families, obvious
from fimjax._core import graphs
from fimjax._core.arrays import stack_all
from fimjax._core.comparison import Comparison
from fimjax._core.views.catalogue import VIEWS, views_for
from fimjax._methods.multiview.grown import compare_in, grown
from fimjax._read.inputs import as_curves
from fimjax._scores.fit import Truncation, fit_basis, truncated
from fimjax.metrics import ari
from fimjax.simulate import simulation

CURVES = 400
DEFAULT = views_for("all", 10_000, 100)
WORDS = ("words", "rare_words", "motifs")


@dataclass(frozen=True)
class Variant:
    views: tuple[str, ...] = DEFAULT
    replaced: dict[str, Any] = field(default_factory=dict)  # by their names under fimjax._core


def without(*views: str) -> Variant:
    return Variant(views=tuple(name for name in DEFAULT if name not in views))


def changed(name: str, value: Any) -> Variant:
    return Variant(replaced={name: value})


VARIANTS = {
    "The whole method": Variant(),
    "Only `values`": Variant(views=("values",)),
    "No word views": without(*WORDS),
    "No `roughness` or single channels": without(*(v for v in DEFAULT if not VIEWS[v].graph)),
    "Equal weights on the eigenvectors": changed("graphs.DAMPING", 1e6),
    "No merit from a dip in distance": changed("tree.splits._DISTANCE", 0),
    "No merit from the mixture": changed("tree.splits._SPREADS", 0),
    "Borders midway, without FMIclust": changed("tree.borders._most_informative", lambda *_: 0),
}


def variant_scores(case: obvious.Case, seed: int) -> list[float]:
    """Return the ARI of each variant on one data set."""
    values, t, truth = case
    curves, k = as_curves(values, t), len(np.unique(truth))
    basis = truncated(fit_basis(curves, "auto", Truncation()), Truncation(), len(curves), curves)
    maps, whole = compare_in(basis.transform(curves), seed)
    solved, found = {}, []

    def solve_once(points: np.ndarray, neighbours: int, count: int) -> graphs.Spectrum:
        if (key := points[:2].tobytes()) not in solved:
            solved[key] = graphs.spectrum(points, neighbours, count)
        return solved[key]

    def solve(views: Iterable[np.ndarray], neighbours: int, count: int) -> graphs.Spectrum:
        return stack_all([solve_once(points, neighbours, count) for points in views])

    for variant in VARIANTS.values():
        kept = replace(maps, views=tuple(v for v in maps.views if v.name in variant.views))
        comparison = Comparison({v.name: whole.scores[v.name] for v in kept.views}, VIEWS, solve)
        with ExitStack() as stack:
            for name, value in variant.replaced.items():
                stack.enter_context(patch(f"fimjax._core.{name}", value))
            found.append(ari(truth, grown(kept, comparison, seed, k).labels[-1]))
    return found


def _real(name: str, seed: int) -> obvious.Case:
    curves = data.load(name)
    rows = np.random.default_rng(seed).permutation(len(curves.values))[:CURVES]
    return curves.values[rows], curves.t, curves.labels[rows]


def _synthetic(name: str, seed: int) -> obvious.Case:
    curves, labels = families.family(name, seed)
    return curves, families.T, labels


def _simulation(seed: int) -> obvious.Case:
    draw = simulation(2, seed=seed)
    return draw.curves, draw.t, draw.labels


COLUMNS: dict[str, list[Callable[[int], obvious.Case]]] = {
    "Open": [partial(_real, name) for name in data.SUITE],
    "Hard": [partial(_real, name) for name in data.HARD],
    "Plain": [
        obvious.levels,
        obvious.pairs,
        obvious.phonemes,
        obvious.traffic,
        obvious.rare,
        obvious.ratings,
    ],
    "Simulation 2": [_simulation],
    "Synthetic": [partial(_synthetic, name) for name in families.FAMILIES],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    means = [
        np.mean([variant_scores(case(seed), seed) for case in cases for seed in seeds], axis=0)
        for cases in COLUMNS.values()
    ]
    print(f"| Variant | {' | '.join(COLUMNS)} |\n|---|{'---|' * len(COLUMNS)}")
    for name, row in zip(VARIANTS, np.transpose(means), strict=True):
        print(f"| {name} | {' | '.join(f'{value:.3f}' for value in row)} |")


if __name__ == "__main__":
    main()
