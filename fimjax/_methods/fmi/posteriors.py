"""FMIclust's fitted posteriors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from fimjax._core import conditionals
from fimjax._core.arrays import dot
from fimjax._host.compiled import in_float64, padded_size, quick_jit
from fimjax._methods.base import Posterior, softmax
from fimjax._scores.score_map import Scored


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearPosterior(Posterior):
    """Eq. (vvvv3)."""

    alpha: np.ndarray
    bias: np.ndarray

    def of_scores(self, scores: np.ndarray) -> np.ndarray:
        return softmax(dot(scores, self.alpha.T) + self.bias)

    def score_weights(self) -> np.ndarray:
        return self.alpha


@dataclass(frozen=True, kw_only=True, eq=False)
class FeaturePosterior(Posterior):
    """A softmax on the features of the quadratic or the kernel model."""

    conditional: str
    basis: tuple[Any, ...]  # the fields of a `Basis`
    coefficients: np.ndarray  # (k, features)
    bias: np.ndarray

    def of_scores(self, scores: np.ndarray) -> np.ndarray:
        features = conditionals.features(self.conditional, conditionals.Basis(*self.basis), scores)
        return softmax(dot(features, self.coefficients.T) + self.bias)


def _own_logits(
    leaves: tuple[Any, ...],
    scores: jax.Array,
    init: Callable[..., Any],
    logits: Callable[..., Any],
    n_clusters: int,
    n_curves: int,
) -> jax.Array:
    training = jax.ShapeDtypeStruct((n_curves, scores.shape[1]), scores.dtype)
    like = jax.eval_shape(
        lambda z: conditionals.own_start(init, jax.random.key(0), z, n_clusters), training
    )
    expected, tree = jax.tree.flatten(like)
    if [leaf.shape for leaf in expected] != [leaf.shape for leaf in leaves]:
        raise ValueError(
            "Your init function gives parameters of other shapes than the model has. Load the "
            "model with the functions that it was fitted with."
        )
    return conditionals.own_logits(logits, jax.tree.unflatten(tree, leaves), scores, n_clusters)


_compiled_logits = quick_jit(_own_logits, static_argnums=(2, 3, 4, 5))


@dataclass(frozen=True, kw_only=True, eq=False)
class OwnPosterior(Posterior):
    """A user's model. A file holds only arrays, so `init` gives the pytree its structure back."""

    init: Callable[..., Any]
    logits: Callable[..., Any]
    leaves: tuple[Any, ...]
    n_clusters: int
    n_curves: int  # that `init` saw

    def of_scores(self, scores: np.ndarray) -> np.ndarray:
        padded = np.resize(scores, (padded_size(len(scores), 256), scores.shape[1]))
        static = self.init, self.logits, self.n_clusters, self.n_curves
        values = in_float64(_compiled_logits, self.leaves, padded, *static)[: len(scores)]
        if not np.isfinite(values.max(axis=1)).all():
            raise ValueError(
                "Your logits function gave NaN or infinity for some curves. Make it finite for "
                "any scores."
            )
        return softmax(values)

    def in_jax(self, scored: Scored) -> jax.Array:
        static = self.init, self.logits, self.n_clusters, self.n_curves
        leaves = tuple(map(jnp.asarray, self.leaves))
        return softmax(_own_logits(leaves, jnp.asarray(scored.scores), *static))
