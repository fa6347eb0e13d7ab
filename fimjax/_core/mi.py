"""FMIclust's model, its objective and the objective's analytic gradient.

Inside, arrays are (k, n) and (d, n): with the long axis last, XLA vectorises over curves.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from fimjax._core.arrays import AnyArray, as_matrix, broadcasting, dot, row_max, row_sum, weighted

NEVER = -1e30  # a logit; it is finite, so that 0 · log 0 stays 0


class Softmax(NamedTuple):
    """The weights α (k, d) and biases b (k,) of a multiclass logistic model."""

    alpha: Float[Array, "k d"]
    bias: Float[Array, " k"]


class Sample(NamedTuple):
    """Scores as a solver sees them. Padding has weight 0, or is not `active`."""

    columns: AnyArray  # (d, n)
    weights: AnyArray  # (n,), summing to 1
    active: AnyArray  # (k,)
    known: AnyArray = None  # (k, n): above 0 at each known label, and summing to 1

    @classmethod
    def whole(cls, scores: Array, n_clusters: int, weights: ArrayLike | None = None) -> "Sample":
        scores, counts = weighted(scores, weights)
        total = len(scores) if weights is None else jnp.sum(counts)
        return cls(scores.T, counts / total, jnp.ones(n_clusters, bool))


def logits_of(params: Softmax, sample: Sample) -> Float[Array, "k n"]:
    logits = dot(params.alpha, sample.columns) + params.bias[:, None]
    return jnp.where(sample.active[:, None], logits, NEVER)


def _least_share(like: Array) -> float:
    """Return a share so small that it counts for nothing, but whose inverse square is finite."""
    return float(jnp.finfo(like.dtype).tiny) ** 0.4


def information(logits: AnyArray, weights: AnyArray) -> AnyArray:
    """Return eq. (vvvv2) for any model's logits (k, n): H(mean posterior) - mean H(posterior).

    Logits (k, models, n) give that of each model.
    """
    xp, top = logits.__array_namespace__(), row_max(logits)
    shifted = logits - (jax.lax.stop_gradient(top) if xp is jnp else top)
    odds = xp.exp(shifted)
    total = row_sum(odds)
    posterior = odds * (1 / total)
    shares = xp.maximum(dot(posterior, weights), _least_share(logits))
    certainty = row_sum(posterior * shifted) - xp.log(total)
    return dot(certainty, weights) - xp.sum(shares * xp.log(shares), axis=0)


def merit(logits: Float[Array, "k n"], sample: Sample) -> Float[Array, ""]:
    """Return the information, plus the mean log-likelihood of any known labels."""
    value = information(logits, sample.weights)
    if sample.known is None:
        return value
    return value + jnp.sum(sample.known * jax.nn.log_softmax(logits, axis=0))


def objective(params: Softmax, sample: Sample, penalty: Array) -> Float[Array, ""]:
    return merit(logits_of(params, sample), sample) - penalty * (params.alpha**2).sum()


def gradient(params: Softmax, sample: Sample, penalty: Array) -> Softmax:
    # This shares no code with the objective, so that comparing it with autodiff means
    # something. Where both are compiled together, XLA merges the steps that are the same.
    columns, weights, active, known = sample
    logits = jnp.where(active[:, None], dot(params.alpha, columns) + params.bias[:, None], NEVER)
    shifted = logits - row_max(logits)
    odds = jnp.exp(shifted)
    posterior = odds * (1 / row_sum(odds))
    shares = jnp.maximum(dot(posterior, weights), _least_share(logits))
    # log(p_yi / p_y), but for a term per curve that cancels in the next line
    ratio = shifted - jnp.log(shares)[:, None]
    pull = posterior * (ratio - row_sum(posterior * ratio))
    means = dot(pull, jnp.vstack([weights[None] * columns, weights]).T)
    if known is not None:
        errors = known - posterior * row_sum(known)
        means += dot(errors, jnp.vstack([columns, jnp.ones_like(weights)]).T)
    return Softmax(means[:, :-1] - 2 * penalty * params.alpha, means[:, -1])


def uncentred(params: Softmax, centre: Array) -> Softmax:
    """Turn the parameters for scores less `centre` into those for the scores themselves."""
    return Softmax(params.alpha, params.bias - dot(params.alpha, centre))


def centred(params: Softmax, active: Array) -> Softmax:
    """Take out the shift that all clusters share, which changes no probability."""
    joined = jnp.where(active[:, None], jnp.column_stack(params), 0)
    joined = jnp.where(active[:, None], joined - joined.sum(0, keepdims=True) / active.sum(), 0)
    return Softmax(joined[:, :-1], jnp.where(active, joined[:, -1], NEVER))


def checked(
    params: Softmax, scores: ArrayLike, weights: ArrayLike | None = None
) -> tuple[Softmax, Sample]:
    scores = as_matrix(scores, "scores")
    alpha, bias = (jnp.asarray(part, scores.dtype) for part in params)
    if bias.ndim != 1 or alpha.shape != (len(bias), scores.shape[1]):
        raise ValueError(
            f"For {scores.shape[1]} scores, alpha must be (k, {scores.shape[1]}) and bias (k,), "
            f"but they are {alpha.shape} and {bias.shape}."
        )
    return Softmax(alpha, bias), Sample.whole(scores, len(bias), weights)


@jax.jit
def mi_posterior(params: Softmax, scores: Float[ArrayLike, "n d"]) -> Float[Array, "n k"]:
    """Return eq. (vvvv3): p_iy ∝ exp(α_y · z_i + b_y). Each row sums to 1."""
    return jax.nn.softmax(logits_of(*checked(params, scores)), axis=0).T


@jax.jit
@broadcasting
def mi_objective(
    params: Softmax,
    scores: Float[ArrayLike, "n d"],
    penalty: ArrayLike,
    *,
    weights: Float[ArrayLike, " n"] | None = None,
) -> Float[Array, ""]:
    """Return eq. (mmmm1), the penalised mutual information in nats. Larger is better.

    J = mean_i Σ_y p_iy log(p_iy / p_y) - penalty · Σ α², where p_y is the mean of p_iy.
    The bias is not penalised. With `weights`, the means are weighted.
    """
    params, sample = checked(params, scores, weights)
    return objective(params, sample, jnp.asarray(penalty, params.bias.dtype))


@jax.jit
@broadcasting
def mi_gradient(
    params: Softmax,
    scores: Float[ArrayLike, "n d"],
    penalty: ArrayLike,
    *,
    weights: Float[ArrayLike, " n"] | None = None,
) -> Softmax:
    """Return eq. (vvvv4), the gradient of `mi_objective`, derived by hand. It points uphill.

    With g_iy = p_iy (log(p_iy / p_y) - Σ_c p_ic log(p_ic / p_c)):
    ∂J/∂α_y = mean_i g_iy z_i - 2 · penalty · α_y, and ∂J/∂b_y = mean_i g_iy.
    """
    params, sample = checked(params, scores, weights)
    return gradient(params, sample, jnp.asarray(penalty, params.bias.dtype))
