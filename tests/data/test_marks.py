import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax import cli
from fimjax._data.marks import Marks
from fimjax._read.inputs import as_curves
from fimjax.metrics import ari
from tests.samples import T, visits, waves

pytestmark = pytest.mark.filterwarnings("ignore:.*a mark")
CURVES, LABELS = waves()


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


def with_value(value, rows, columns):
    curves = CURVES.copy()
    curves[rows, columns] = value
    return curves


def drawn(name, *parameters):
    return getattr(np.random.default_rng(0), name)(*parameters, size=(200, 30))


def marks_in(curves, t=None):
    step = Marks.fit(as_curves(curves, t).take(slice(None)), {"marks": "auto"})
    return step.by_channel[0] if step else ()


MARKED = {
    "in a third of the cells": (scattered(CURVES, -77, 0.3), [-77]),
    "two close together": (scattered(scattered(CURVES, -999), -998, seed=2), [-999, -998]),
    "one at each end": (scattered(scattered(CURVES, -999), 9999, seed=2), [-999, 9999]),
    "once": (with_value(-999, 3, 4), [-999]),
    "as padding": (with_value(9999, slice(9), slice(20, None)), [9999]),
    "among large values": (scattered(drawn("uniform", 0, 1e5), -999), [-999]),
    "among ratings": (scattered(drawn("integers", 1, 6), 99), [99]),
    "among zeros and ones": (scattered(drawn("integers", 0, 2), -999), [-999]),
    "in single precision": (scattered(CURVES, -999.9).astype(np.float32), [-999.9]),
}
REAL = {
    "zeros": scattered(CURVES + 100, 0),
    "a ceiling": np.minimum(9000 + 2000 * CURVES, 9999),
    "a floor": np.maximum(1000 * CURVES, -999),
    "flat curves": with_value(-999, slice(3), slice(None)),
    "a pulse": with_value(50, LABELS == 0, slice(10, 15)),
    "a spike at one time": with_value(50, LABELS == 0, 10),
    "rare events": drawn("binomial", 1, 0.01),
    "rare counts": drawn("poisson", 0.05),
    "a heavy tail": np.round(drawn("lognormal", 0, 2)),
}


@pytest.mark.parametrize("kind", MARKED)
def test_marks_are_found(kind):
    curves, expected = MARKED[kind]
    assert marks_in(curves) == pytest.approx(expected)


@pytest.mark.parametrize("kind", REAL)
def test_real_values_stay(kind):
    assert marks_in(REAL[kind]) == ()


def test_marks_are_found_among_sparse_visits():
    values, times, _ = visits()
    marked = [scattered(own, -77, 0.03, seed) for seed, own in enumerate(values)]
    assert marks_in(marked, times) == (-77,)


def test_a_far_value_in_runs_is_kept_with_a_warning():
    with pytest.warns(UserWarning, match="The value 50 is far"):
        result = fimjax.cluster(REAL["a pulse"], T, n_clusters=2)
    assert result.centres.max() == pytest.approx(50)


def test_a_mark_of_one_channel_is_real_in_another():
    curves = np.stack([scattered(CURVES, -999), scattered(3000 * CURVES, -999)], axis=-1)
    with pytest.warns(UserWarning, match="18 values of exactly -999"):
        result = fimjax.cluster(curves, T, n_clusters=3)
    np.testing.assert_array_equal(len(CURVES) * 30 - result.support.sum(axis=(0, 1)), [18, 0])


def test_a_curve_of_marks_alone_is_refused():
    with pytest.raises(ValueError, match="Curve '2' has no values, only marks"):
        fimjax.cluster(scattered(with_value(-999, 2, slice(None)), -999), T)


@pytest.mark.parametrize("marks", ["auto", "keep"])
def test_a_file_gives_what_its_array_gives(marks, tmp_path):
    curves, path = scattered(CURVES, -999), tmp_path / "curves.csv"
    pd.DataFrame(curves, columns=T).to_csv(path, index_label="id")
    flags = ["--clusters", "3", "--marks", marks, "--out", str(tmp_path / "out")]
    assert cli.main(["cluster", str(path), *flags]) == 0
    from_file = fimjax.load(tmp_path / "out" / "result.npz")
    from_array = fimjax.cluster(curves, T, n_clusters=3, marks=marks)
    np.testing.assert_array_equal(from_file.labels, from_array.labels)
    np.testing.assert_allclose(from_file.centres, from_array.centres)
    assert (from_file.centres.min() < -2) == (marks == "keep")
