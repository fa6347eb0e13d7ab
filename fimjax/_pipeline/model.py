"""A model: a preparation, a score map and a posterior."""

from collections.abc import Iterator
from dataclasses import field, replace
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.inputs import as_curves
from fimjax._data.prepare import Preparation
from fimjax._host.stored import stored
from fimjax._methods.base import Posterior
from fimjax._pipeline.outliers import Outliers
from fimjax._pipeline.progress import tracked
from fimjax._scores.score_map import Scored, ScoreMap


@stored("one_cluster")
class OneCluster:
    def posterior(self, scored: Scored) -> np.ndarray:
        return np.ones((len(scored), 1))


def chunks_for(curves: Curves, score_map: ScoreMap, task: str) -> Iterator[Curves]:
    """Yield parts of the curves that are small enough to complete and score at once."""
    return tracked(curves.chunks(score_map.mean.size), len(curves), task)


@stored("model")
class Model:
    preparation: Preparation
    score_map: ScoreMap
    method: Posterior
    columns: np.ndarray  # the method's column for each cluster
    grid: np.ndarray  # the times of curves that come without any
    equal_lengths: bool  # every training curve reached the end of the grid
    dated: bool
    channels: tuple[str, ...]
    reader: dict[str, Any] = field(default_factory=dict)  # how the training file was read
    outliers: Outliers | None = None  # None only until the clusters are known

    def accept(self, curves: Any, t: Any = None) -> Curves:
        """Return new curves in any form as `Curves`, once they are known to suit this model."""
        stretched = self.preparation.align == "stretch"
        data = as_curves(curves, t, None if stretched else self.grid)
        if isinstance(curves, Curves) and not (data.timed or stretched):
            data = self._on_training_grid(data)
        if data.timed and data.dated != self.dated and not stretched:
            ours, theirs = ("dates", "numbers") if self.dated else ("numbers", "dates")
            raise ValueError(
                f"The model was trained on times that are {ours}, but these are {theirs}. Give "
                f"the times as {ours}."
            )
        expected = len(self.score_map.level)
        if data.n_channels != expected:
            raise ValueError(
                f"The model was trained on {expected} channel(s), but these curves have "
                f"{data.n_channels}. Give the same channels as in training."
            )
        if self.channels and data.channels and set(data.channels) != set(self.channels):
            raise ValueError(
                f"The model was trained on the channels {list(self.channels)}, but these curves "
                f"have {list(data.channels)}. Rename them to match."
            )
        return data

    def _on_training_grid(self, data: Curves) -> Curves:
        """Give the training times to the curves of a file that has none."""
        longest = int(data.t.max()) + 1
        if longest > len(self.grid) or (longest < len(self.grid) and self.equal_lengths):
            raise ValueError(
                f"These curves have {longest} points and no times, but the training grid has "
                f"{len(self.grid)}. Use a file with times in it."
            )
        return replace(data, t=self.grid[data.t.astype(np.intp)])

    def prepared(self, chunk: Curves) -> Curves:
        """Prepare curves in memory, with their channels in the order of training."""
        if self.channels and chunk.channels and chunk.channels != self.channels:
            order = [chunk.channels.index(name) for name in self.channels]
            chunk = replace(chunk, values=chunk.values[..., order], channels=self.channels)
        return self.preparation.apply(chunk)

    def scored(self, chunk: Curves) -> Scored:
        return self.score_map.transform(self.prepared(chunk))

    def probabilities(self, scored: Scored) -> np.ndarray:
        return renumbered(self.method.posterior(scored), self.columns)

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
