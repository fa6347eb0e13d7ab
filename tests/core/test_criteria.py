import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax._core import criteria

pytestmark = pytest.mark.usefixtures("x64")
KEY = jax.random.key(0)
NOISE = np.random.default_rng(0).normal(size=(300, 4))


def separated(labels):
    return 20 * np.eye(4)[labels] + NOISE


@pytest.mark.parametrize("dtype", [jnp.float32, jnp.float64])
@pytest.mark.parametrize("k", [2, 3, 4])
def test_closed_forms_on_separated_groups_and_shuffled_labels(k, dtype):
    labels = np.arange(300) % k
    scores, shuffled = (
        jnp.asarray(separated(labels), dtype),
        np.random.default_rng(1).permutation(labels),
    )
    for criterion, exact in (fimjax.mlmi, np.log(k)), (fimjax.lsmi, (k - 1) / 2):
        value = criterion(KEY, scores, labels, n_clusters=4)
        assert value.dtype == dtype
        assert value == pytest.approx(exact, rel=0.03)
        assert abs(criterion(KEY, scores, shuffled, n_clusters=4)) < 0.05


def test_mlmi_of_unequal_separated_groups_is_their_entropy():
    labels = (np.arange(300) < 60).astype(int)
    entropy = -0.2 * np.log(0.2) - 0.8 * np.log(0.8)
    assert fimjax.mlmi(KEY, separated(labels), labels, n_clusters=4) == pytest.approx(entropy, 0.03)


def test_mlmi_of_overlapping_groups_is_near_the_integral():
    labels = np.arange(300) % 2
    scores = np.zeros((300, 4))
    scores[:, 0] = NOISE[:, 0] + 2 * labels - 1
    z = np.random.default_rng(1).normal(1, 1, 10**6)
    exact = np.log(2) - np.mean(np.logaddexp(0, -2 * z))
    assert fimjax.mlmi(KEY, scores, labels, n_clusters=4) == pytest.approx(exact, abs=0.06)


@pytest.mark.parametrize("criterion", [fimjax.mlmi, fimjax.lsmi])
def test_units_and_cluster_names_do_not_matter_and_bad_labels_give_nan(criterion):
    labels = (NOISE[:, 0] > 0).astype(int) + (NOISE[:, 1] > 1)
    value = criterion(KEY, NOISE, labels, n_clusters=4)
    np.testing.assert_allclose(criterion(KEY, 1e5 * NOISE + 7, 3 - labels, n_clusters=4), value)
    assert np.isnan(criterion(KEY, NOISE, labels + 2, n_clusters=4))


def test_lsmi_of_overlapping_groups_is_near_the_integral():
    labels = np.arange(1000) % 2
    scores = np.random.default_rng(0).normal(size=(1000, 1)) + 2 * labels[:, None] - 1
    exact = np.mean(np.tanh(np.random.default_rng(1).normal(1, 1, 10**6)) ** 2) / 2
    assert fimjax.lsmi(KEY, scores, labels, n_clusters=2) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("estimate", [criteria.mlmi_on, criteria.lsmi_on])
def test_a_stack_in_numpy_gives_what_each_labelling_does_in_jax(estimate):
    scores = NOISE[:203]  # the folds differ in size
    stack = np.stack([(scores[:, j] > 0).astype(int) + (scores[:, 3] > j) for j in range(3)])
    together = estimate(criteria.design(scores), stack, 3)
    alone = jax.jit(lambda z, labels: estimate(criteria.design(z), labels[None], 3)[0])
    assert isinstance(together, np.ndarray)
    np.testing.assert_allclose(together, [alone(scores, labels) for labels in stack])
