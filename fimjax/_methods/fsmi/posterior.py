"""FSMIclust's posterior. SciPy is imported on first use, so that saving a model needs none."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fimjax._core import kernel
from fimjax._core.arrays import AnyArray, dot
from fimjax._core.smi import cluster_weights, filled_shares
from fimjax._methods.base import Posterior
from fimjax._scores.score_map import Scored

_SINGLE_SLACK = 64  # float32 scores of a curve differ from the float64 ones of training


@dataclass(frozen=True, kw_only=True, eq=False)
class KernelPosterior(Posterior):
    """Eq. (S22). Kernel rows times `coefficients` give `vectors` back on the training curves."""

    scores: np.ndarray
    radii: np.ndarray
    neighbours: int
    normalised: bool
    vectors: np.ndarray  # (n, k)
    coefficients: np.ndarray  # (n, k)
    priors: np.ndarray
    activation: str = "max"

    def of_scores(self, scores: np.ndarray) -> np.ndarray:
        from fimjax._host.neighbours import Neighbours

        if len(np.unique(scores[:, 0])) < 0.95 * len(scores):
            # Each copy of a curve has every other as a neighbour, so look up only one.
            distinct, copies = np.unique(scores, axis=0, return_inverse=True)
            if len(distinct) < len(scores):
                return self.of_scores(distinct)[copies.ravel()]
        search = Neighbours(self.scores, scores, self.neighbours)
        rows = search.kernel_rows(self.radii)
        outputs = (rows @ self.coefficients).reshape(len(scores), -1)
        if self.normalised:
            outputs /= np.sqrt(np.maximum(rows.sum(axis=1), 1e-300))[:, None]
        return self.shares(self.weights(outputs), scores)

    def in_jax(self, scored: Scored) -> Array:
        """The dense form of `of_scores`. Scores that match but for rounding are one curve's."""
        training = jnp.asarray(self.scores)
        tiny = kernel.resolution(training) * (1 if training.dtype == float else _SINGLE_SLACK)
        distance = kernel.distances(jnp.asarray(scored.scores), training, tiny)
        radii = kernel.radii(distance, self.neighbours, self.neighbours)
        rows = kernel.affinity(distance, radii[:, None], self.radii, tiny)
        outputs = dot(rows, self.coefficients)
        if self.normalised:
            outputs /= jnp.sqrt(jnp.maximum(rows.sum(axis=1, keepdims=True), 1e-30))
        of_training = self.weights(jnp.asarray(self.vectors))
        return filled_shares(self.weights(outputs), of_training, distance, tiny)

    def training_labels(self) -> np.ndarray:
        """Return eq. (v11)."""
        return self.shares(self.weights(self.vectors), self.scores).argmax(axis=1)

    def weights(self, outputs: AnyArray) -> AnyArray:
        vectors = outputs.__array_namespace__().asarray(self.vectors)
        return cluster_weights(outputs, vectors, self.priors, self.activation)

    def shares(self, weights: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Normalise rows. One with no weight takes that of its nearest weighted training curve."""
        from fimjax._host.neighbours import nearest

        lost = ~weights.any(axis=1)
        if lost.any():
            training = self.weights(self.vectors)
            weighted = training.any(axis=1)
            weights[lost] = training[weighted][nearest(self.scores[weighted], scores[lost])]
        return weights / weights.sum(axis=1, keepdims=True)
