import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax import Status
from fimjax._core.arrays import best_candidate
from tests.samples import blobs

pytestmark = pytest.mark.usefixtures("x64")
KEY = jax.random.key(0)
SCORES, _ = blobs(distance=3)
CASES = {
    "penalty": (
        fimjax.select_penalty,
        np.array([-1, 100, 0.1, 0.01, 0.001]),
        lambda x: fimjax.fit_mi(KEY, SCORES, x, n_clusters=3),
        fimjax.mlmi,
    ),
    "neighbours": (
        fimjax.select_neighbours,
        np.array([0, 2, 4, 7, 10]),
        lambda v: fimjax.fit_smi(SCORES, v, n_clusters=3),
        fimjax.lsmi,
    ),
}


@pytest.mark.parametrize("batch_size", [None, 2])
@pytest.mark.parametrize("case", CASES)
def test_a_grid_is_the_loop_over_its_candidates(case, batch_size):
    select, grid, fit, criterion = CASES[case]
    found = select(KEY, SCORES, grid, n_clusters=3, batch_size=batch_size)
    fits = [fit(setting) for setting in grid]
    values = [criterion(KEY, SCORES, one.labels, n_clusters=3) for one in fits[1:]]
    np.testing.assert_array_equal(found.fits.status, [one.status for one in fits])
    np.testing.assert_allclose(found.criterion, [np.nan, *values], atol=1e-9)
    assert found.index == 1 + np.argmax(np.round(values, 9))
    np.testing.assert_array_equal(found.best.labels, fits[found.index].labels)
    assert found.status == Status.OK
    hopeless = select(KEY, SCORES, -np.abs(grid), n_clusters=3, batch_size=batch_size)
    assert hopeless.status == Status.BAD_INPUT


def test_curves_to_labels_for_a_stack_of_data_sets_in_one_float32_call():
    def run(curves):
        scores = fimjax.fpca(curves, jnp.arange(3), n_components=2).scores
        return fimjax.select_penalty(KEY, scores, jnp.array([0.1, 0.01]), n_clusters=3)

    stack = jnp.asarray([blobs(seed, distance=12)[0] for seed in range(2)], jnp.float32)
    found = jax.jit(jax.vmap(run))(stack)
    assert found.criterion.dtype == jnp.float32
    assert [fimjax.metrics.ari(blobs()[1], labels) for labels in found.best.labels] == [1, 1]


def test_choice_skips_nan_prefers_full_clusters_and_takes_the_first_of_a_tie():
    criterion = np.array([np.nan, 0.9, 0.5, 0.5 + 1e-12, 0.4])
    assert best_candidate(criterion, np.array([3, 2, 3, 3, 3])) == 2
    assert best_candidate(criterion, np.array([3, 2, 2, 2, 2])) == 1
