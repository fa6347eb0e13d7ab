import jax
import numpy as np
import pytest

import fimjax
from fimjax import Softmax, mi_gradient
from tests import reference
from tests.samples import blobs


def check(**options):
    return fimjax.check_gradients(jax.random.key(0), blobs()[0], 0.05, n_clusters=3, **options)


def test_eq_vvvv4_agrees_with_autodiff_along_a_rising_path():
    result = check()
    assert result.ok
    assert result.max_error < 1e-13
    assert np.all(np.diff(result.path_objective) > -1e-12)
    assert result.path_objective[-1] > result.path_objective[0] + 0.1


def test_a_users_numpy_gradient_passes():
    def own(params, scores, penalty):
        return Softmax(*reference.gradient(*map(np.array, (*params, scores, penalty))))

    assert check(gradient=own).ok


@pytest.mark.parametrize(
    "wrong",
    [
        lambda p, z, penalty: jax.tree.map(np.negative, mi_gradient(p, z, penalty)),
        lambda p, z, penalty: mi_gradient(p, z, penalty / 2),
        lambda p, z, penalty: mi_gradient(p, z, penalty)._replace(bias=np.zeros(3)),
        lambda p, z, penalty: mi_gradient(p, z.astype(np.float32), penalty),
        lambda p, z, penalty: mi_gradient(p, z * np.nan, penalty),
    ],
)
def test_a_wrong_gradient_is_caught(wrong):
    assert not check(gradient=wrong).ok
