"""Change one part of the default method at a time, and print the mean ARI with the true k.

    python -m benchmarks.ablation [--seeds 3]

Sets are cut to 400 curves. The views' scores are found once per set, and the score is that of
the grouping, before the posterior. The check for a Gaussian mixture is off throughout.
"""

import argparse
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import data, families, plain
from fimjax._core import graphs
from fimjax._core.arrays import on_sphere
from fimjax._core.comparison import Comparison
from fimjax._core.views.catalogue import VIEWS, views_for
from fimjax._host.graphs import sparse_spectrum
from fimjax._methods.multiview.by_views import draws
from fimjax._read.inputs import as_curves
from fimjax._scores.fit import Truncation, fit_basis, truncated
from fimjax._scores.views import fit_views, wanted_views
from fimjax.metrics import ari

CURVES = 400
DEFAULT, SPARE = views_for("all", 10_000), ("slope", "quantiles")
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
    "Only the three word views": Variant(views=WORDS),
    "No word views": without(*WORDS),
    **{f"No `{view}`": without(view) for view in DEFAULT},
    **{f"With `{view}`": Variant(views=(*DEFAULT, view)) for view in SPARE},
    "Always 4 neighbours": changed("graphs.NEIGHBOURS", (4, 4)),
    "Always 10 neighbours": changed("graphs.NEIGHBOURS", (10, 10)),
    "k eigenvectors": changed("graphs.VECTORS", 1),
    "3k eigenvectors": changed("graphs.VECTORS", 3),
    "Equal weights": changed("graphs.DAMPING", 1e6),
    "Damping 0.01": changed("graphs.DAMPING", 0.01),
    "A sphere for each view": changed(
        "graphs.joined", lambda blocks: np.hstack(list(map(on_sphere, blocks)))
    ),
    "All directions, not k": changed("graphs.agreed", lambda rows, k: rows),
    "Plain groupings never win": changed("multiview.WIDER", 1e9),
    "They win if at all wider": changed("multiview.WIDER", 1.0),
    "They win if twice as wide": changed("multiview.WIDER", 2.0),
    "They are not settled": changed("multiview._SETTLING", 0),
}


def variant_scores(case: plain.Case, seed: int) -> list[float]:
    """Return the ARI of each variant on one data set."""
    values, t, truth = case
    curves, k = as_curves(values, t), len(np.unique(truth))
    basis = truncated(fit_basis(curves, "auto", Truncation()), Truncation(), len(curves), curves)
    wanted = wanted_views(["default", *SPARE], len(t))
    scores = fit_views(basis.transform(curves), wanted, np.random.default_rng(seed).random)[1]
    solved, found = {}, []

    def solve_once(points: np.ndarray, neighbours: int, count: int) -> graphs.Spectrum:
        if (key := (points[:2].tobytes(), neighbours)) not in solved:
            solved[key] = sparse_spectrum(points, neighbours, 3 * k)
        return solved[key]

    def solve(views: Iterable[np.ndarray], neighbours: int, count: int) -> list[graphs.Spectrum]:
        return [solve_once(points, neighbours, count) for points in views]

    for variant in VARIANTS.values():
        with ExitStack() as stack:
            for name, value in variant.replaced.items():
                stack.enter_context(patch(f"fimjax._core.{name}", value))
            comparison = Comparison(
                {v: scores[v] for v in variant.views if v in scores}, VIEWS, solve
            )
            uniform = draws(seed, k)
            candidates = comparison.joined(k, uniform) + comparison.plainly(k, uniform)
            found.append(ari(truth, candidates[comparison.best(candidates)].labels))
    return found


def _real(name: str, seed: int) -> plain.Case:
    curves = data.load(name)
    rows = np.random.default_rng(seed).permutation(len(curves.values))[:CURVES]
    return curves.values[rows], curves.t, curves.labels[rows]


def _synthetic(name: str, seed: int) -> plain.Case:
    curves, labels = families.family(name, seed)
    return curves, families.T, labels


COLUMNS: dict[str, list[Callable[[int], plain.Case]]] = {
    "Open": [partial(_real, name) for name in data.SUITE],
    "Hard": [partial(_real, name) for name in data.HARD],
    "Plain": [plain.levels, plain.pairs, plain.phonemes, plain.traffic],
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
