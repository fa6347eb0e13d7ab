"""The start of Krause et al. (2010): k-means, then a few steps of logistic regression."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from fimjax._core.arrays import dot, first_best, one_hot
from fimjax._core.kmeans import from_exponentials, runs
from fimjax._core.mi import Sample, Softmax, logits_of, merit

TRIALS = 3  # of greedy k-means++, for each centre
_LLOYD_STEPS = 9
_SUPERVISED_STEPS = 5
_SHARPNESS = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16, 32)


class Starts(NamedTuple):
    """Stacked starts, and the information of each when it is made softer or sharper."""

    params: Softmax
    information: Float[Array, "starts sharpness"]

    def best(self, penalty: Array) -> Softmax:
        """Return the start, at the sharpness, with the highest objective under this penalty."""
        factors = jnp.asarray(_SHARPNESS, penalty.dtype)
        cost = penalty * jnp.sum(self.params.alpha**2, axis=(1, 2))[:, None] * factors**2
        place = first_best(self.information - cost)
        start, sharpness = jnp.divmod(place, len(factors))
        return jax.tree.map(lambda part: factors[sharpness] * part[start], self.params)


def _supervised(centres: Array, labels: Array, sample: Sample) -> Softmax:
    columns, weights = sample[:2]
    members = one_hot(labels, len(centres), weights.dtype).T * weights

    def step(_: int, params: Softmax) -> Softmax:
        # The cross-entropy's curvature is at most 1/2 on such scores, so this step is safe.
        error = members - weights * jax.nn.softmax(logits_of(params, sample), axis=0)
        return Softmax(params.alpha + 2 * dot(error, columns.T), params.bias + 2 * error.sum(1))

    sizes = members.sum(axis=1, keepdims=True)
    centres = jnp.where(sizes > 0, dot(members, columns.T) / sizes, centres)
    nearest = Softmax(3 * centres, -1.5 * jnp.sum(centres**2, axis=1))
    return jax.lax.fori_loop(0, _SUPERVISED_STEPS, step, nearest)


def krause_starts(sample: Sample, exponentials: Float[Array, "starts k trials n"]) -> Starts:
    """Return starts for centred scores of total variance near 1, from Exp(1) draws.

    Nothing here depends on the penalty, so a whole grid shares the work.
    """

    def one(centres: Array, labels: Array) -> Starts:
        params = _supervised(centres, labels, sample)
        logits = logits_of(params, sample)
        factors = jnp.asarray(_SHARPNESS, logits.dtype)
        return Starts(params, jax.vmap(lambda x: merit(x * logits, sample))(factors))

    weights, active = sample.weights[None] * len(sample.weights), sample.active[None, :, None]
    known = sample.known
    known = None if known is None else jnp.where(known.any(axis=0), known.argmax(axis=0), -1)
    seeding = from_exponentials(exponentials.swapaxes(0, 1))
    found = runs(sample.columns.T, seeding, _LLOYD_STEPS, weights, active, known)
    return jax.vmap(one)(found.centres, found.labels)
