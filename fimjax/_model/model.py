"""A model: a preparation, a score map and a posterior."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fimjax._data.curves import Curves
from fimjax._host.progress import tracked
from fimjax._methods.base import Posterior
from fimjax._model.intake import Intake
from fimjax._model.outliers import Outliers
from fimjax._scores.score_map import Scored, ScoreMap

Names = tuple[str | int | float | None, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class OneCluster(Posterior):
    def of_curves(self, scored: Scored) -> np.ndarray:
        return np.ones((len(scored), 1))


def chunks_for(curves: Curves, score_map: ScoreMap, task: str) -> Iterator[Curves]:
    """Yield parts of the curves that are small enough to complete and score at once."""
    return tracked(curves.chunks(score_map.mean.size), len(curves), task)


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(Intake):
    posterior: Posterior
    columns: np.ndarray  # the method's column for each cluster
    names: Names = (None,)  # each cluster's known class
    outliers: Outliers | None = None  # None only until the clusters are known

    def scored(self, chunk: Curves) -> Scored:
        return self.score_map.transform(self.prepared(chunk))

    def probabilities(self, scored: Scored) -> np.ndarray:
        return renumbered(self.posterior.of_curves(scored), self.columns)

    def predict_proba(self, curves: Curves) -> np.ndarray:
        chunks = chunks_for(curves, self.score_map, "Assigning curves")
        return np.concatenate([self.probabilities(self.scored(chunk)) for chunk in chunks])

    def assess(self, curves: Curves) -> tuple[np.ndarray, np.ndarray]:
        """Return the probabilities (n, k) and the outlier scores (n,), from one pass."""
        assert self.outliers is not None
        shares, oddness = [], []
        for chunk in chunks_for(curves, self.score_map, "Assigning curves"):
            prepared = self.prepared(chunk)
            shares.append(self.probabilities(self.score_map.transform(prepared)))
            ratios = self.outliers.ratios(prepared, self.score_map, shares[-1].argmax(axis=1))
            oddness.append(ratios.max(axis=1))
        return np.concatenate(shares), np.concatenate(oddness)


def renumbered(probabilities: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Keep some columns, in a new order, and make each row sum to 1 again."""
    kept = probabilities[:, columns]
    if len(columns) < probabilities.shape[1]:
        kept += 1e-300
        kept /= kept.sum(axis=1, keepdims=True)
    return kept
