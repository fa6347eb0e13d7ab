from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pytest

import fimjax
from fimjax._core.smi import cluster_weights
from fimjax._host.neighbours import Neighbours
from fimjax._methods.fsmi.fit import solve
from tests.samples import blobs

pytestmark = [
    pytest.mark.usefixtures("x64"),
    pytest.mark.parametrize("activation", ["sigmoid", "softmax"]),
]
SCORES, NEW = blobs(distance=3)[0], blobs(seed=1, distance=3)[0]
PRIORS = np.array([0.2, 0.5, 0.3])


def pure(activation, v=7):
    return fimjax.fit_smi(SCORES, v, n_clusters=3, priors=PRIORS, activation=activation)


def test_the_activation_replaces_max_in_eq_v11(activation):
    found = pure(activation)
    odds = np.exp(np.sqrt(90) * found.eigenvectors)
    active = odds / (1 + odds if activation == "sigmoid" else odds.sum(axis=1, keepdims=True))
    weights = PRIORS * active / active.sum(axis=0)
    np.testing.assert_array_equal(found.labels, weights.argmax(axis=1))
    np.testing.assert_allclose(
        fimjax.smi_posterior(found, SCORES), weights / weights.sum(axis=1, keepdims=True)
    )


@pytest.mark.parametrize("v", [1, 7])
def test_the_host_posterior_equals_the_pure_one(activation, v):
    model = solve(Neighbours(SCORES, SCORES, v), v, PRIORS, normalised=False)
    model, found = replace(model, activation=activation), pure(activation, v)
    for queries in SCORES, NEW:
        expected = fimjax.smi_posterior(found, queries)
        np.testing.assert_allclose(model.of_scores(queries), expected, atol=1e-7)


def test_no_weight_goes_to_a_lost_curve_or_a_dead_eigenvector(activation):
    vectors = np.array([[0.8, -0.6, 0], [0.6, 0.8, 0], [1e-17, 0, 0]])
    weights = cluster_weights(vectors, vectors, PRIORS, activation)
    np.testing.assert_array_equal(weights > 0, [[1, 1, 0], [1, 1, 0], [0, 0, 0]])


def test_a_grid_passes_the_activation_on_and_keeps_the_dtype(activation):
    select = partial(fimjax.select_neighbours, n_clusters=3)
    shapes = jax.eval_shape(
        lambda z: select(jax.random.key(0), z, np.array([5, 7]), activation=activation),
        SCORES.astype(np.float32),
    )
    assert shapes.best.activation == activation
    posterior = jax.eval_shape(fimjax.smi_posterior, shapes.best, NEW.astype(np.float32))
    assert posterior.dtype == np.float32


def test_a_misspelt_activation_is_refused(activation):
    with pytest.raises(ValueError, match="'sigmoid', 'softmax'"):
        pure(activation.upper())
    with pytest.raises(ValueError, match="activation"):
        fimjax.cluster(SCORES, n_clusters=3, method="fsmi", activation=activation.upper())
