"""A model: a preparation, a score map and a posterior."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fimjax._core.arrays import AnyArray, dot
from fimjax._core.tree.calibration import calibrated
from fimjax._data.curves import Curves
from fimjax._host.progress import tracked
from fimjax._methods.base import Posterior
from fimjax._model.baseline import Baseline
from fimjax._model.intake import Intake
from fimjax._model.outliers import Outliers
from fimjax._scores.score_map import Scored, ScoreMap

Names = tuple[str | int | float | None, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class OneCluster(Posterior):
    def of_scores(self, scores: AnyArray) -> AnyArray:
        return scores.__array_namespace__().ones((len(scores), 1))

    def of_curves(self, scored: Scored) -> np.ndarray:
        return self.of_complete(scored)


def chunks_for(curves: Curves, score_map: ScoreMap, task: str) -> Iterator[Curves]:
    """Yield parts of the curves that are small enough to complete and score at once."""
    return tracked(curves.chunks(score_map.mean.size), len(curves), task)


@dataclass(frozen=True, kw_only=True, eq=False)
class Merging:
    """For a tree that was cut after its fit: how the posterior's columns add up, at both levels."""

    clusters: np.ndarray  # the method's column at this level, for each of the posterior's
    fitted: np.ndarray  # the same at the level of the fit, where outliers are judged
    fitted_columns: np.ndarray  # the `columns` that the fit's model has


class Assessed(NamedTuple):
    probabilities: np.ndarray  # (n, k)
    outlier_score: np.ndarray  # (n,)


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(Intake):
    posterior: Posterior
    columns: np.ndarray  # the method's column for each cluster
    names: Names = (None,)  # each cluster's known class
    outliers: Outliers | None = None  # None only until the clusters are known
    baseline: Baseline | None = None  # likewise
    merging: Merging | None = None
    confusion: np.ndarray | None = None  # it calibrates the method's columns at this level

    def scored(self, chunk: Curves) -> Scored:
        return self.score_map.transform(self.prepared(chunk))

    def of_clusters(self, shares: AnyArray) -> AnyArray:
        if self.merging:
            shares = summed(shares, self.merging.clusters)
        return renumbered(with_doubt(shares, self.confusion), self.columns)

    def judged_in(self, shares: AnyArray) -> AnyArray:
        """Return the cluster of the fit that each curve is held against."""
        if self.merging is None:
            return renumbered(shares, self.columns).argmax(axis=1)
        return summed(shares, self.merging.fitted)[:, self.merging.fitted_columns].argmax(axis=1)

    def predict_proba(self, curves: Curves) -> np.ndarray:
        return self.assess(curves).probabilities

    def assess(self, curves: Curves) -> Assessed:
        assert self.outliers is not None and self.baseline is not None
        shares, oddness = [], []
        for chunk in chunks_for(curves, self.score_map, "Assigning curves"):
            prepared = self.prepared(chunk)
            own = self.posterior.of_curves(self.score_map.transform(prepared))
            judged_in = self.judged_in(own)
            ratios = self.outliers.ratios(prepared, self.score_map, judged_in)
            shares.append(self.baseline.tempered(self.of_clusters(own), ratios, judged_in))
            oddness.append(ratios.max(axis=1))
        return Assessed(np.concatenate(shares), np.concatenate(oddness))


def with_doubt(shares: AnyArray, confusion: np.ndarray | None) -> AnyArray:
    return shares if confusion is None else calibrated(shares, confusion)


def summed(shares: AnyArray, clusters: np.ndarray) -> AnyArray:
    """Add up the columns that belong to one cluster."""
    return dot(shares, np.eye(clusters.max() + 1)[clusters])


def renumbered(probabilities: AnyArray, columns: np.ndarray) -> AnyArray:
    """Keep some columns, in a new order, and make each row sum to 1 again."""
    kept = probabilities[:, columns]
    if len(columns) < probabilities.shape[1]:
        kept += max(1e-300, float(np.finfo(kept.dtype).tiny))
        kept /= kept.sum(axis=1, keepdims=True)
    return kept
