"""The scores of some curves in each view, with their graphs, for NumPy or JAX arrays."""

from collections.abc import Mapping

from fimjax._core import graphs
from fimjax._core.arrays import AnyArray
from fimjax._core.views.base import View
from fimjax._core.views.scores import points


class Comparison:
    """Without a solver there are no graphs, and curves are compared by distance alone."""

    def __init__(
        self, scores: dict[str, AnyArray], views: Mapping[str, View], solve: graphs.Solver | None
    ) -> None:
        self.scores, self.views, self.solve = scores, views, solve
        linked = [name for name in scores if views[name].graph] or list(scores)
        self.points = {name: points(scores[name], views[name]) for name in linked}
        self.n = len(next(iter(scores.values())))
        self._spectra: graphs.Spectrum | None = None

    def only(self, view: str) -> "Comparison":
        """Return the comparison in one view, with its graph if that is already known."""
        one = Comparison({view: self.scores[view]}, self.views, self.solve)
        if self._spectra is not None and view in self.points:
            place = list(self.points).index(view)
            one._spectra = graphs.Spectrum(*(own[place, None] for own in self._spectra))
        return one

    def among(self, rows: AnyArray) -> "Comparison":
        """Return the comparison of a few of the curves, in graphs of their own."""
        scores = {name: own[rows] for name, own in self.scores.items()}
        return Comparison(scores, self.views, self.solve and graphs.spectra)

    def with_solver(self, solve: graphs.Solver | None) -> "Comparison":
        return self if solve is self.solve else Comparison(self.scores, self.views, solve)

    def spectra(self, k: int) -> graphs.Spectrum:
        """Return enough of each graph's eigenvectors for k groups."""
        assert self.solve is not None
        count = min(graphs.VECTORS * k, self.n, graphs.LANDMARKS)
        if self._spectra is None or self._spectra.values.shape[1] < count:
            neighbours = min(graphs.NEIGHBOURS, self.n - 1)
            self._spectra = self.solve(self.points.values(), neighbours, count)
        return self._spectra

    def vectors(self, k: int) -> AnyArray:
        """Return the graphs' weighted eigenvectors (views, n, c)."""
        return graphs.weighted_vectors(self.spectra(k), k)
