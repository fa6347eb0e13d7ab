"""FMIclust's model, its objective and the objective's analytic gradient.

Inside, arrays are (k, n) and (d, n): with the long axis last, XLA vectorises over curves.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from fimjax._core.arrays import AnyArray, as_matrix, dot, row_max, row_sum


class Softmax(NamedTuple):
    """The weights α (k, d) and biases b (k,) of a multiclass logistic model."""

    alpha: Float[Array, "k d"]
    bias: Float[Array, " k"]


class Sample(NamedTuple):
    """Scores as a solver sees them. Padding has weight 0, or is not `active`."""

    columns: AnyArray  # (d, n)
    weights: AnyArray  # (n,), summing to 1
    active: AnyArray  # (k,)

    @classmethod
    def whole(cls, scores: Float[Array, "n d"], n_clusters: int) -> "Sample":
        n = len(scores)
        return cls(scores.T, jnp.full(n, 1 / n, scores.dtype), jnp.ones(n_clusters, bool))


def logits_of(params: Softmax, sample: Sample) -> Float[Array, "k n"]:
    logits = dot(params.alpha, sample.columns) + params.bias[:, None]
    # Finite, so that 0 · log 0 stays 0.
    return jnp.where(sample.active[:, None], logits, -1e30)


def information(logits: Float[Array, "k n"], weights: Float[Array, " n"]) -> Float[Array, ""]:
    """Return eq. (vvvv2) for any model's logits: H(mean posterior) - mean H(posterior)."""
    shifted = logits - jax.lax.stop_gradient(row_max(logits))
    odds = jnp.exp(shifted)
    total = row_sum(odds)
    posterior = odds * (1 / total)
    shares = jnp.maximum(dot(posterior, weights), jnp.finfo(logits.dtype).tiny)
    certainty = row_sum(posterior * shifted) - jnp.log(total)
    return dot(certainty, weights) - jnp.sum(shares * jnp.log(shares))


def objective(params: Softmax, sample: Sample, penalty: Array) -> Float[Array, ""]:
    value = information(logits_of(params, sample), sample.weights)
    return value - penalty * jnp.sum(params.alpha**2)


def gradient(params: Softmax, sample: Sample, penalty: Array) -> Softmax:
    # This shares no code with the objective, so that comparing it with autodiff means
    # something. Where both are compiled together, XLA merges the steps that are the same.
    columns, weights, active = sample
    logits = jnp.where(active[:, None], dot(params.alpha, columns) + params.bias[:, None], -1e30)
    shifted = logits - row_max(logits)
    odds = jnp.exp(shifted)
    posterior = odds * (1 / row_sum(odds))
    shares = jnp.maximum(dot(posterior, weights), jnp.finfo(logits.dtype).tiny)
    # log(p_yi / p_y), but for a term per curve that cancels in the next line
    ratio = shifted - jnp.log(shares)[:, None]
    pull = posterior * (ratio - row_sum(posterior * ratio))
    means = dot(pull, jnp.vstack([weights * columns, weights]).T)
    return Softmax(means[:, :-1] - 2 * penalty * params.alpha, means[:, -1])


def _checked(params: Softmax, scores: ArrayLike) -> tuple[Softmax, Sample]:
    scores = as_matrix(scores, "scores")
    alpha, bias = (jnp.asarray(part, scores.dtype) for part in params)
    if bias.ndim != 1 or alpha.shape != (len(bias), scores.shape[1]):
        raise ValueError(
            f"For {scores.shape[1]} scores, alpha must be (k, {scores.shape[1]}) and bias (k,), "
            f"but they are {alpha.shape} and {bias.shape}."
        )
    return Softmax(alpha, bias), Sample.whole(scores, len(bias))


@jax.jit
def mi_posterior(params: Softmax, scores: Float[ArrayLike, "n d"]) -> Float[Array, "n k"]:
    """Return eq. (vvvv3): p_iy ∝ exp(α_y · z_i + b_y). Each row sums to 1."""
    return jax.nn.softmax(logits_of(*_checked(params, scores)), axis=0).T


@jax.jit
def mi_objective(
    params: Softmax, scores: Float[ArrayLike, "n d"], penalty: ArrayLike
) -> Float[Array, ""]:
    """Return eq. (mmmm1), the penalised mutual information in nats. Larger is better.

    J = mean_i Σ_y p_iy log(p_iy / p_y) - penalty · Σ α², where p_y is the mean of p_iy.
    The bias is not penalised.
    """
    params, sample = _checked(params, scores)
    return objective(params, sample, jnp.asarray(penalty, params.bias.dtype))


@jax.jit
def mi_gradient(params: Softmax, scores: Float[ArrayLike, "n d"], penalty: ArrayLike) -> Softmax:
    """Return eq. (vvvv4), the gradient of `mi_objective`, derived by hand. It points uphill.

    With g_iy = p_iy (log(p_iy / p_y) - Σ_c p_ic log(p_ic / p_c)):
    ∂J/∂α_y = mean_i g_iy z_i - 2 · penalty · α_y, and ∂J/∂b_y = mean_i g_iy.
    """
    params, sample = _checked(params, scores)
    return gradient(params, sample, jnp.asarray(penalty, params.bias.dtype))
