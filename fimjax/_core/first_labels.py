"""Labels from which a conditional model starts: those of k-means, or of a Gaussian mixture."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from fimjax._core.arrays import best_candidate, dot
from fimjax._core.mi import Sample, logits_of
from fimjax._core.start import TRIALS, krause_starts

_RESTARTS = 8
_EM_STEPS = 60
_FLOOR = 1e-5  # added to each variance; the scores' variances sum to 1


def _moments(members: Float[Array, "k n"], columns: Array) -> tuple[Array, Array]:
    """Return each cluster's size (k,), and every curve's offset from its mean (k, d, n)."""
    sizes = jnp.sum(members, axis=1) + 1e-10
    return sizes, columns - (dot(members, columns.T) / sizes[:, None])[..., None]


def _em(members: Float[Array, "k n"], columns: Array) -> tuple[Array, Array]:
    """Return the memberships that EM reaches with full covariances, and their likelihood."""

    def step(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        sizes, offsets = _moments(state[0], columns)
        scatter = dot(offsets * state[0][:, None], offsets.mT)
        # One imaginary curve of the pooled covariance keeps small components sane.
        covariances = (scatter + scatter.sum(axis=0) / sizes.sum()) / (sizes[:, None, None] + 1)
        factor = jnp.linalg.cholesky(
            covariances + _FLOOR * jnp.eye(len(columns), dtype=sizes.dtype)
        )
        white = jax.lax.linalg.triangular_solve(factor, offsets, left_side=True, lower=True)
        volumes = jnp.sum(jnp.log(jnp.diagonal(factor, axis1=1, axis2=2)), axis=1)
        joint = (jnp.log(sizes) - volumes)[:, None] - 0.5 * jnp.sum(white**2, axis=1)
        total = jax.nn.logsumexp(joint, axis=0)
        return jnp.exp(joint - total), jnp.mean(total)

    return jax.lax.fori_loop(0, _EM_STEPS, step, (members, jnp.zeros((), members.dtype)))


def first_labels(
    key: PRNGKeyArray, points: Float[Array, "n d"], n_clusters: int, *, mixture: bool
) -> Int[Array, " n"]:
    """Return the best labels of several runs, on centred scores of total variance 1."""
    sample = Sample.whole(points, n_clusters)
    shape = (_RESTARTS, n_clusters, TRIALS, len(points))
    waits = -jnp.log(jax.random.uniform(key, shape, jnp.float32, minval=1e-30))
    starts = krause_starts(sample, waits.astype(points.dtype)).params
    labels = jax.vmap(lambda start: jnp.argmax(logits_of(start, sample), axis=0))(starts)
    members = jax.nn.one_hot(labels, n_clusters, dtype=points.dtype, axis=1)
    if mixture:
        members, merit = jax.vmap(_em, (0, None))(members, sample.columns)
    else:
        sums = dot(members, points)
        sizes = jnp.maximum(jnp.sum(members, axis=2, keepdims=True), 1)
        merit = jnp.sum(sums**2 / sizes, axis=(1, 2)) / len(points)
    return jnp.argmax(members[best_candidate(merit, 1)], axis=0)
