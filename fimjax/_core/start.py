"""The start of Krause et al. (2010): k-means, then a few steps of logistic regression."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from fimjax._core.arrays import GOLDEN, dot, first_best, hashed_uniform, one_hot
from fimjax._core.kmeans import from_exponentials, runs
from fimjax._core.mi import Sample, Softmax, logits_of, merit

TRIALS = 3  # of greedy k-means++, for each centre
_LLOYD_STEPS = 9
_SUPERVISED_STEPS = 5
_SHARPNESS = 2.0 ** np.arange(-3, 6)
_MOST_CURVES = 2048  # beyond which the starts are found on a sample


class Starts(NamedTuple):
    """Stacked starts, and the information of each when it is made softer or sharper."""

    params: Softmax
    information: Float[Array, "starts sharpness"]

    def best(self, penalty: Array) -> Softmax:
        """Return the start, at the sharpness, with the highest objective under this penalty."""
        factors = _SHARPNESS.astype(penalty.dtype)
        alpha = jax.lax.collapse(self.params.alpha[:, None] * factors[:, None, None], 0, 2)
        bias = jax.lax.collapse(self.params.bias[:, None] * factors[:, None], 0, 2)
        best = first_best(self.information.ravel() - penalty * jnp.sum(alpha**2, axis=(1, 2)))
        return Softmax(alpha[best], bias[best])


def draw_exponentials(key: PRNGKeyArray, shape: tuple[int, ...], sample: Sample) -> Array:
    """Return the draws (*shape, k, trials, curves) from which `krause_starts` seeds k-means."""
    uniform = hashed_uniform(jax.random.key_data(key), sample.weights.dtype)
    draws = uniform((*shape, len(sample.active), TRIALS, min(len(sample.weights), _MOST_CURVES)))
    return -jnp.log(jnp.maximum(draws, 1e-30))


def _thinned(sample: Sample, size: int) -> Sample:
    """Keep `size` curves, spread over the rows so that no period in their order is missed."""
    rows = (np.arange(size) * GOLDEN % 1 * len(sample.weights)).astype(int)
    weights = sample.weights[rows] + jnp.finfo(sample.weights.dtype).tiny
    return Sample(sample.columns[:, rows], weights / weights.sum(), sample.active)


def _supervised(centres: Array, labels: Array, sample: Sample) -> Softmax:
    columns, weights = sample[:2]
    members = one_hot(labels, len(centres), weights.dtype).T * weights

    def step(_: int, params: Softmax) -> Softmax:
        # The cross-entropy's curvature is at most 1/2 on such scores, so this step is safe.
        error = members - weights * jax.nn.softmax(logits_of(params, sample), axis=0)
        return Softmax(params.alpha + 2 * dot(error, columns.T), params.bias + 2 * error.sum(1))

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

    if exponentials.shape[-1] < len(sample.weights):
        sample = _thinned(sample, exponentials.shape[-1])
    weights, active = sample.weights[None] * len(sample.weights), sample.active[None, :, None]
    known = sample.known
    known = None if known is None else jnp.where(known.any(axis=0), known.argmax(axis=0), -1)
    seeding = from_exponentials(exponentials.swapaxes(0, 1))
    found = runs(sample.columns.T, seeding, _LLOYD_STEPS, weights, active, known)
    return jax.vmap(one)(found.centres, found.labels)
