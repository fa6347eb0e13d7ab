import numpy as np
import pytest

import fimjax
from fimjax.metrics import ari
from tests.samples import T, waves


def scattered(curves, mark, share=0.01, seed=1):
    return np.where(np.random.default_rng(seed).random(curves.shape) < share, mark, curves)


@pytest.mark.parametrize("mark", [-999, 9999, 123.4])
def test_a_scattered_mark_gives_the_answer_that_gaps_give(mark):
    curves, labels = waves()
    result = fimjax.cluster(scattered(curves, mark), T)
    with_gaps = fimjax.cluster(scattered(curves, np.nan), T)
    assert ari(labels, result.labels) == 1
    np.testing.assert_array_equal(result.probabilities, with_gaps.probabilities)
    assert f"exactly {mark} counted as missing" in result.warnings[0]


def test_a_saved_model_replays_its_marks(tmp_path):
    curves, new = waves()[0], waves(1)[0][:2]
    fimjax.cluster(scattered(curves, -999), T, n_clusters=3).save(tmp_path / "model.npz")
    result = fimjax.load(tmp_path / "model.npz")
    new[0, 5:9] = np.nan
    with pytest.warns(UserWarning, match="4 values of exactly -999"):
        marked = result.predict_proba(np.nan_to_num(new, nan=-999))
    np.testing.assert_array_equal(marked, result.predict_proba(new))
