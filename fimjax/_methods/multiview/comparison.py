"""From the views' scores to a grouping at any k, with sparse graphs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fimjax._core import graphs
from fimjax._core.arrays import Uniform
from fimjax._core.features import Recipe
from fimjax._core.kmeans import kmeans
from fimjax._core.multiview import overall, overrules, plain_grouping, view_gaps, widths
from fimjax._core.view_scores import points
from fimjax._scores.score_map import Scored
from fimjax._scores.views import Views, Wanted, fit_views

JOINED = "all"


class Candidate(NamedTuple):
    view: str  # JOINED, or the view in which k-means found it
    rows: np.ndarray  # (n, d), what was grouped
    labels: np.ndarray
    gaps: np.ndarray  # (views, k, k)

    @property
    def widths(self) -> np.ndarray:
        return widths(self.gaps, self.labels)


class Comparison:
    """The scores of some curves in each view, and the graphs that several k can share."""

    def __init__(
        self, scores: dict[str, np.ndarray], recipes: dict[str, Recipe], by_distance: bool
    ) -> None:
        self.scores, self.recipes, self.by_distance = scores, recipes, by_distance
        self.points = {name: points(own, recipes[name]) for name, own in scores.items()}
        self.n = len(next(iter(scores.values())))
        self._spectra: dict[int, list[graphs.Spectrum]] = {}

    def of(self, scores: dict[str, np.ndarray]) -> "Comparison":
        """Return the same comparison of other curves."""
        return Comparison(scores, self.recipes, self.by_distance)

    def expect(self, ks: Iterable[int]) -> None:
        """Find the eigenvectors that these k need, once for each number of neighbours."""
        from fimjax._host.graphs import sparse_spectrum  # SciPy is slow to import

        for k in sorted(() if self.by_distance else ks, reverse=True):
            v, count = graphs.neighbour_count(self.n, k), min(graphs.VECTORS * k, self.n)
            if v not in self._spectra or len(self._spectra[v][0].values) < count:
                self._spectra[v] = [sparse_spectrum(own, v, count) for own in self.points.values()]

    def grouping(self, view: str, k: int, uniform: Uniform) -> tuple[np.ndarray, np.ndarray]:
        """Return one view's scores, or the JOINED rows of all, and their labels."""
        if view != JOINED:
            group = kmeans if self.by_distance else plain_grouping
            return self.scores[view], group(self.scores[view], k, uniform)
        self.expect([k])
        spectra = self._spectra[graphs.neighbour_count(self.n, k)]
        rows = graphs.joined([graphs.weighted_vectors(spectrum, k) for spectrum in spectra])
        return rows, kmeans(graphs.agreed(rows, k), k, uniform)

    def _candidate(self, view: str, k: int, uniform: Uniform) -> Candidate:
        rows, labels = self.grouping(view, k, uniform)
        return Candidate(view, rows, labels, view_gaps(list(self.scores.values()), labels, k))

    def joined(self, k: int, uniform: Uniform) -> list[Candidate]:
        return [] if self.by_distance else [self._candidate(JOINED, k, uniform)]

    def plainly(self, k: int, uniform: Uniform) -> list[Candidate]:
        return [self._candidate(v, k, uniform) for v in self.scores if self.recipes[v].plain]

    def best(self, found: list[Candidate]) -> int:
        """Return the winner's place. The joined grouping, if there is one, comes first."""
        names = list(self.scores)
        wider = [
            j
            for j, one in enumerate(found)
            if j and overrules(one.widths, names.index(one.view), found[0].widths)
        ]
        return max(wider, key=lambda j: overall(found[j].widths)[0], default=0)


def compare_in(
    scored: Scored, wanted: Wanted, seed: int, by_distance: bool
) -> tuple[Views, Comparison]:
    """Fit the views. `by_distance` leaves out their graphs."""
    views, scores = fit_views(scored, wanted, np.random.default_rng(seed).random)
    if not scores:
        raise ValueError(
            f"All the curves look the same in {', '.join(map(repr, wanted))}. Add other views, or "
            "leave out compare."
        )
    return views, Comparison(scores, views.recipes, by_distance)
