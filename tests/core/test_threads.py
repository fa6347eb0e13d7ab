import numpy as np
import pytest
from threadpoolctl import threadpool_info

from fimjax._core.threads import in_threads
from fimjax._host.compiled import in_blocks


def test_results_keep_their_order_and_blas_gets_its_threads_back():
    in_threads(abs, [0, 1])
    before = threadpool_info()
    assert in_threads(lambda n: in_threads(abs, [-n, n]), range(3)) == [[0, 0], [1, 1], [2, 2]]
    with pytest.raises(ZeroDivisionError):
        in_threads(lambda n: 1 / n, range(9))
    assert threadpool_info() == before


@pytest.mark.parametrize("n", [1, 8, 21])
def test_blocks_give_each_row_its_own_result_in_float64(n):
    rows = np.random.default_rng(0).normal(size=(n, 3))
    np.testing.assert_array_equal(
        in_blocks(lambda x, y: x * y, rows, 8, np.float64(0.1)), rows * 0.1
    )
