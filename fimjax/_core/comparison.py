"""From the views' scores to a grouping at any k, for NumPy or JAX arrays."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from fimjax._core import graphs
from fimjax._core.arrays import AnyArray, Uniform
from fimjax._core.kmeans import kmeans
from fimjax._core.multiview import overall, overrules, plain_grouping, view_gaps, widths
from fimjax._core.views.base import View
from fimjax._core.views.scores import emphasis, points

JOINED = "all"
# `solve(views, neighbours, count)` gives the leading eigenvectors of each view's graph.
Solver = Callable[[Iterable[AnyArray], int, int], list[graphs.Spectrum]]


class Candidate(NamedTuple):
    view: str  # JOINED, or the view in which k-means found it
    rows: AnyArray  # (n, d), what was grouped
    labels: AnyArray
    gaps: AnyArray  # (views, k, k)

    @property
    def widths(self) -> AnyArray:
        return widths(self.gaps, self.labels)


class Comparison:
    """The scores of some curves in each view, and the graphs that several k can share.

    Without a solver there are no graphs, and k-means groups by distance alone. A `rough` one
    takes only the fewest or the most neighbours, so that all k share two graphs of each view.
    """

    def __init__(
        self,
        scores: dict[str, AnyArray],
        views: Mapping[str, View],
        solve: Solver | None,
        rough: bool = False,
    ) -> None:
        self.scores, self.views, self._solve, self._rough = scores, views, solve, rough
        self.points = {name: points(own, views[name]) for name, own in scores.items()}
        self.n = len(next(iter(scores.values())))
        self._spectra: dict[int, list[graphs.Spectrum]] = {}

    def of(self, scores: dict[str, AnyArray], rough: bool = False) -> "Comparison":
        """Return the same comparison of other curves."""
        return Comparison(scores, self.views, self._solve, rough)

    def only(self, view: str) -> "Comparison":
        """Return the comparison in one view, with the graphs that are already known."""
        one, place = self.of({view: self.scores[view]}), list(self.scores).index(view)
        one._spectra = {v: [own[place]] for v, own in self._spectra.items()}
        return one

    def with_solver(self, solve: Solver | None) -> "Comparison":
        return self if solve is self._solve else Comparison(self.scores, self.views, solve)

    def _neighbours(self, k: int) -> int:
        count, (fewest, most) = graphs.neighbour_count(self.n, k), graphs.NEIGHBOURS
        return min(count, fewest) if self._rough and count < most else count

    def expect(self, ks: Iterable[int]) -> None:
        """Find the eigenvectors that these k need, once for each number of neighbours."""
        if self._solve is None:
            return
        for k in sorted(ks, reverse=True):
            v, count = self._neighbours(k), min(graphs.VECTORS * k, self.n)
            if v not in self._spectra or len(self._spectra[v][0].values) < count:
                self._spectra[v] = self._solve(self.points.values(), v, count)

    def vectors(self, k: int) -> list[AnyArray]:
        """Return each view's weighted eigenvectors."""
        self.expect([k])
        spectra = self._spectra[self._neighbours(k)]
        return [graphs.weighted_vectors(spectrum, k) for spectrum in spectra]

    def grouping(self, view: str, k: int, uniform: Uniform) -> tuple[AnyArray, AnyArray]:
        """Return one view's scores, or the JOINED rows of all, and their labels."""
        if view != JOINED:
            group = plain_grouping if self._solve else kmeans
            return self.scores[view], group(self.scores[view], k, uniform)
        rows = graphs.joined(self.vectors(k))
        return rows, kmeans(graphs.agreed(rows, k), k, uniform)

    def _candidate(self, view: str, k: int, uniform: Uniform) -> Candidate:
        rows, labels = self.grouping(view, k, uniform)
        return Candidate(view, rows, labels, view_gaps(list(self.scores.values()), labels, k))

    def joined(self, k: int, uniform: Uniform) -> list[Candidate]:
        return [self._candidate(JOINED, k, uniform)] if self._solve else []

    def plainly(self, k: int, uniform: Uniform) -> list[Candidate]:
        return [self._candidate(v, k, uniform) for v in self.scores if self.views[v].plain]

    def best(self, found: list[Candidate]) -> AnyArray:
        """Return the winner's place. The joined grouping, if there is one, comes first."""
        xp, names, first = found[0].labels.__array_namespace__(), list(self.scores), found[0].widths
        merits = [
            xp.where(overrules(c.widths, names.index(c.view), first), overall(c.widths)[0], -2)
            for c in found[1:]
        ]
        return xp.argmax(xp.asarray([-1, *merits]))

    def factors(self, view: str) -> dict[str, AnyArray]:
        """Return the views that `view` stands for, each with the factor on its scores."""
        if view != JOINED:
            return {view: self.scores[view].__array_namespace__().ones_like(self.scores[view][0])}
        return {name: emphasis(own, self.views[name]) for name, own in self.scores.items()}
