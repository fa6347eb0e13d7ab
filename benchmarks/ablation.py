"""Take one part at a time out of the default method, and print the mean ARI with the true k.

    python -m benchmarks.ablation [--seeds 3]

Groupings are proposed once per data set, and each variant chooses among those that it keeps. So
a view that is taken out still has its edges in the fused graph. The check for a plain Gaussian
mixture is off throughout; benchmarks.targets_default measures it.
"""

import argparse
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import data, families
from fimjax._data.inputs import as_curves
from fimjax._methods.multiview import search
from fimjax._methods.multiview.posterior import Discriminants
from fimjax._scores.fit import Truncation, fit_basis, truncated
from fimjax._scores.views import default_views, fit_views
from fimjax.metrics import ari

#: The method was developed on every other set of the suite, in ASCII order.
DEVELOPMENT, CONFIRMATION = sorted(data.SUITE)[::2], sorted(data.SUITE)[1::2]
MIXTURES = ("shared mixture", "free mixture", "one axis")
GRAPHS = ("graph", "thin graph", "deep graph", "polished graph", "fused graph")


@dataclass(frozen=True)
class Variant:
    without: tuple[str, ...] = ()  # views and clusterers
    replaced: dict[str, Any] = field(default_factory=dict)  # names in the search module


VIEWS = tuple(default_views(100))
VARIANTS = {
    "The whole method": Variant(),
    "Only the view `values`": Variant(without=(*VIEWS[1:], "fused graph")),
    **{f"No view `{view}`": Variant(without=(view,)) for view in VIEWS},
    "No mixtures": Variant(without=MIXTURES),
    "No graphs": Variant(without=GRAPHS),
    **{f"No {name}": Variant(without=(name,)) for name in (*MIXTURES, *GRAPHS)},
    "Separation alone": Variant(replaced={"SHORTLIST": 1.0}),
    "Agreement alone": Variant(replaced={"SHORTLIST": 0.0}),
    "No balance": Variant(replaced={"balance": lambda shares: 1.0}),
    "No gap rule": Variant(replaced={"CLEAR_GAP": 1e9}),
}


class _Replay(search.Search):
    """A search that reuses another's graphs and proposals, less some views and clusterers."""

    def __init__(self, full: search.Search, proposals: list, without: tuple[str, ...]) -> None:
        self.n = full.n
        self.white = {name: own for name, own in full.white.items() if name not in without}
        self.graphs = {name: full.graphs[name] for name in self.white}
        self._proposals = [one for one in proposals if not {*one[:2]} & {*without}]

    def proposals(self, k: int) -> Iterator[search.Proposal]:
        return iter(self._proposals)


def variant_scores(values: np.ndarray, t: np.ndarray, truth: np.ndarray, seed: int) -> list[float]:
    """Return the ARI of each variant on one data set."""
    curves, k = as_curves(values, t), len(np.unique(truth))
    basis = truncated(fit_basis(curves, "auto", Truncation()), Truncation(), len(curves), curves)
    views, scores = fit_views(
        basis.transform(curves), default_views(len(t)), np.random.default_rng(seed)
    )
    names = [view.name for view in views.views]
    full = search.Search(dict(zip(names, scores, strict=True)), k, seed)
    proposals, found = list(full.proposals(k)), []
    for variant in VARIANTS.values():
        with ExitStack() as stack:
            for name, value in variant.replaced.items():
                stack.enter_context(patch.object(search, name, value))
            winner = _Replay(full, proposals, variant.without).candidates(k)[0]
        kept = [j for j, name in enumerate(names) if name not in variant.without]
        found.append(ari(truth, Discriminants(views, scores, winner.labels).labels(kept)))
    return found


def _real(name: str, seed: int) -> list[float]:
    curves = data.load(name)
    return variant_scores(curves.values, curves.t, curves.labels, seed)


def _thinned(name: str, seed: int) -> list[float]:
    """Keep from 40% to 100% of each class, and at most about 400 curves."""
    curves, rng = data.load(name), np.random.default_rng(seed)
    classes = np.unique(curves.labels, return_inverse=True)[1]
    chances = rng.permutation(np.linspace(0.4, 1, classes.max() + 1)) * min(1, 400 / len(classes))
    kept = rng.random(len(classes)) < chances[classes]
    return variant_scores(curves.values[kept], curves.t, classes[kept], seed)


def _synthetic(name: str, seed: int) -> list[float]:
    curves, labels = families.family(name, seed)
    return variant_scores(curves, families.T, labels, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)

    def means(run: Callable[[str, int], list[float]], names: Any) -> dict[str, np.ndarray]:
        return {name: np.mean([run(name, seed) for seed in seeds], axis=0) for name in names}

    real = means(_real, data.SUITE)
    columns = {
        "Development": [real[name] for name in DEVELOPMENT],
        "Confirmation": [real[name] for name in CONFIRMATION],
        "Suite": list(real.values()),
        "Thinned": list(means(_thinned, data.SUITE).values()),
        "Synthetic": list(means(_synthetic, families.FAMILIES).values()),
        "Growth": [real["growth"]],
    }
    print(f"| Variant | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for row, name in enumerate(VARIANTS):
        cells = (f"{np.mean(column, axis=0)[row]:.3f}" for column in columns.values())
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
