"""The start of Krause et al. (2010): k-means, then a few steps of logistic regression."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from fimjax._core.arrays import dot, first_best
from fimjax._core.mi import Sample, Softmax, information, logits_of

TRIALS = 3  # of greedy k-means++, for each centre
_LLOYD_STEPS = 10
_SUPERVISED_STEPS = 5
_SHARPNESS = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16, 32)


def _seed_centres(sample: Sample, draws: Float[Array, "k trials n"]) -> Float[Array, "k d"]:
    columns, weights, _ = sample

    def add(nearest: Array, draw: Array) -> tuple[Array, Array]:
        # The largest of chance / Exp(1) is a draw in proportion to chance.
        chance = weights * jnp.where(jnp.isinf(nearest), 1, nearest)
        trials = columns.T[jnp.argmax(chance / draw, axis=1)]
        reach = jnp.minimum(nearest, jnp.sum((trials[:, :, None] - columns) ** 2, axis=1))
        cost = dot(reach, weights)
        best = jnp.argmax(cost <= jnp.min(cost) * (1 + 1e-9))
        return reach[best], trials[best]

    return jax.lax.scan(add, jnp.full_like(weights, jnp.inf), draws)[1]


def _nearest_centre(centres: Array) -> Softmax:
    return Softmax(centres, -0.5 * jnp.sum(centres**2, axis=1))


def _members(centres: Array, sample: Sample) -> Float[Array, "k n"]:
    """Return each curve's weight in its nearest centre's row. Ties share it."""
    logits = logits_of(_nearest_centre(centres), sample)
    top = jnp.max(logits, axis=0)
    nearest = (logits >= top - 1e-9 * jnp.abs(top)).astype(logits.dtype)
    return nearest * (sample.weights / jnp.sum(nearest, axis=0))


def _scaled(params: Softmax, factor: Array | float) -> Softmax:
    return Softmax(factor * params.alpha, factor * params.bias)


def _krause_start(sample: Sample, draws: Float[Array, "k trials n"]) -> Softmax:
    columns, weights, _ = sample

    def lloyd(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        members = _members(state[0], sample)
        sizes = jnp.sum(members, axis=1, keepdims=True)
        return jnp.where(sizes > 0, dot(members, columns.T) / sizes, state[0]), members

    first = _seed_centres(sample, draws), jnp.zeros((len(draws), len(weights)), weights.dtype)
    centres, members = jax.lax.fori_loop(0, _LLOYD_STEPS, lloyd, first)

    def supervise(_: int, params: Softmax) -> Softmax:
        # The cross-entropy's curvature is at most 1/2 on such scores, so this step is safe.
        error = members - weights * jax.nn.softmax(logits_of(params, sample), axis=0)
        return Softmax(params.alpha + 2 * dot(error, columns.T), params.bias + 2 * error.sum(1))

    return jax.lax.fori_loop(0, _SUPERVISED_STEPS, supervise, _scaled(_nearest_centre(centres), 3))


class Starts(NamedTuple):
    """Stacked starts, and the information of each when it is made softer or sharper."""

    params: Softmax
    information: Float[Array, "starts sharpness"]

    def best(self, penalty: Array) -> Softmax:
        """Return the start, at the sharpness, with the highest objective under this penalty."""
        factors = jnp.asarray(_SHARPNESS, penalty.dtype)
        cost = penalty * jnp.sum(self.params.alpha**2, axis=(1, 2))[:, None] * factors**2
        place = first_best(self.information - cost)
        start = jax.tree.map(lambda part: part[place // len(factors)], self.params)
        return _scaled(start, factors[place % len(factors)])


def krause_starts(sample: Sample, draws: Float[Array, "starts k trials n"]) -> Starts:
    """Return starts for centred scores of total variance near 1, from Exp(1) `draws`.

    Nothing here depends on the penalty, so a whole grid shares the work.
    """

    def one(own: Array) -> Starts:
        params = _krause_start(sample, own)
        logits = logits_of(params, sample)
        factors = jnp.asarray(_SHARPNESS, logits.dtype)
        return Starts(params, jax.vmap(lambda x: information(x * logits, sample.weights))(factors))

    return jax.vmap(one)(draws)
