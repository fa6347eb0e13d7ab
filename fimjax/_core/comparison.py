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
        self._spectra: list[graphs.Spectrum] = []

    def only(self, view: str) -> "Comparison":
        """Return the comparison in one view, with its graph if that is already known."""
        one = Comparison({view: self.scores[view]}, self.views, self.solve)
        one._spectra = [own for name, own in zip(self.points, self._spectra) if name == view]  # noqa: B905
        return one

    def among(self, rows: AnyArray) -> "Comparison":
        """Return the comparison of a few of the curves, in graphs of their own."""
        scores = {name: own[rows] for name, own in self.scores.items()}
        return Comparison(scores, self.views, self.solve and graphs.dense_spectra)

    def with_solver(self, solve: graphs.Solver | None) -> "Comparison":
        return self if solve is self.solve else Comparison(self.scores, self.views, solve)

    def spectra(self, k: int) -> list[graphs.Spectrum]:
        """Return enough of each graph's eigenvectors for k groups."""
        assert self.solve is not None
        count = min(graphs.VECTORS * k, self.n)
        if not self._spectra or len(self._spectra[0].values) < count:
            neighbours = min(graphs.NEIGHBOURS, self.n - 1)
            self._spectra = self.solve(self.points.values(), neighbours, count)
        return self._spectra

    def vectors(self, k: int) -> list[AnyArray]:
        """Return each graph's weighted eigenvectors."""
        return [graphs.weighted_vectors(spectrum, k) for spectrum in self.spectra(k)]
