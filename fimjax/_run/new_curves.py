"""What a result and a `Predictor` both do with new curves."""

import warnings
from typing import Any

import numpy as np

from fimjax._explain.drift import Drift, batch_caution, drift_of
from fimjax._model.blocks import BlockModel
from fimjax._model.model import Model


def _of_clusters(model: Model | BlockModel, lacking: str) -> Model:
    if isinstance(model, BlockModel):
        raise ValueError(
            f"This model is from bicluster, which gives no {lacking}. Use cluster instead."
        )
    return model


class Predicts:
    model: Any

    def predict_proba(self, curves: Any, t: Any = None, *, context: Any = None) -> np.ndarray:
        """Return probabilities (n, k) for curves in any form that `cluster` takes.

        Without `t`, the times are those of the training curves. Far from all of those, the
        probabilities fall back towards the clusters' shares. It warns if many curves are unusual.
        After `adjust`, curves that do not carry those columns need them as `context`.
        """
        data = self.model.accept(curves, t, context)
        if isinstance(self.model, BlockModel):
            return self.model.predict_proba(data)
        assessed = self.model.assess(data)
        if caution := batch_caution(self.model, data, assessed):
            warnings.warn(caution, stacklevel=2)
        return assessed.probabilities

    def predict(self, curves: Any, t: Any = None, *, context: Any = None) -> np.ndarray:
        """Return the most probable cluster (n,) of each curve. See `predict_proba`."""
        return self.predict_proba(curves, t, context=context).argmax(axis=1)

    def predict_outlier_score(
        self, curves: Any, t: Any = None, *, context: Any = None
    ) -> np.ndarray:
        """Return the outlier score (n,) of new curves. Above 1 is unusual. See `predict_proba`."""
        model = _of_clusters(self.model, "outlier scores")
        return model.assess(model.accept(curves, t, context)).outlier_score

    def drift(self, curves: Any, t: Any = None, *, context: Any = None) -> Drift:
        """Compare a batch of curves with the training set. See `predict_proba`.

        The answer has `changed`, a table of `shares`, and the share that is `unusual`. Printing it
        gives words.
        """
        model = _of_clusters(self.model, "test of drift")
        data = model.accept(curves, t, context)
        return drift_of(model, data, model.assess(data))
