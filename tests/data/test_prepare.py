import numpy as np
import pytest

import fimjax
from fimjax._data.prepare import fit_preparation
from fimjax._methods import METHODS
from fimjax._read.inputs import as_curves, as_window
from fimjax.metrics import ari
from tests.samples import T, visits, waves

NAN = np.nan
NONE = {
    "marks": "keep",
    "window": None,
    "align": "time",
    "transform": None,
    "smooth": None,
    "derivative": 0,
    "normalise": None,
}


def prepared(curves, t=None, **options):
    data = as_curves(curves, t)
    options["window"] = as_window(options.get("window"), data.dated)
    return fit_preparation(data, NONE | options)[0].apply(data).curves


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"transform": "log"}, np.log([[1, 2, 4, 8], [3, 3, 3, 3], [1, NAN, 9, 27]])),
        ({"transform": "diff"}, [[1, 2, 4], [0, 0, 0], [NAN, 4, 18]]),
        ({"transform": "growth"}, [[1, 1, 1], [0, 0, 0], [NAN, 2, 2]]),
        ({"transform": "log_growth"}, np.log([[2, 2, 2], [1, 1, 1], [NAN, 3, 3]])),
        ({"window": (0.4, 1.0)}, [[2, 4], [3, 3], [NAN, 9]]),
        ({"window": (0, 0.5), "normalise": "centre"}, [[-0.5, 0.5], [0, 0], [0, NAN]]),
        ({"window": (0, 0.5), "normalise": "zscore"}, [[-1, 1], [0, 0], [0, NAN]]),
        ({"window": (0, 0.5), "normalise": "total"}, [[1 / 3, 2 / 3], [0.5, 0.5], [0.5, NAN]]),
    ],
)
def test_each_step_has_its_closed_form(options, expected):
    curves = [[1, 2, 4, 8], [3, 3, 3, 3], [1, NAN, 9, 27]]
    np.testing.assert_allclose(
        prepared(curves, [0, 0.5, 1, 1.5], **options).values[..., 0], expected
    )


def test_zero_and_negative_curves():
    totals = prepared([[0, 0, 0], [-1, 2, -1]], normalise="total").values[..., 0]
    np.testing.assert_allclose(totals, [[0, 0, 0], [-0.25, 0.5, -0.25]])
    with pytest.warns(UserWarning, match="leaves zero"):
        growth = prepared([[0, 0, 2, 0], [1, 1, 1, 1]], transform="growth").values[0, :, 0]
    np.testing.assert_allclose(growth, [0, NAN, -1])
    with pytest.raises(ValueError, match="zero or negative values in curve '1'"):
        prepared([[1, 2], [0, 1]], transform="log")
    with pytest.raises(ValueError, match="negative values in curve '0'"):
        prepared([[1, -2], [0, 1]], transform="growth")


@pytest.mark.parametrize("smooth", [None, 0.1])
@pytest.mark.parametrize("derivative", [1, 2])
@pytest.mark.parametrize("own_times", [False, True])
def test_derivatives_of_a_polynomial_are_exact_on_uneven_times(smooth, derivative, own_times):
    t = np.sort(np.random.default_rng(0).uniform(0, 1, (6, 200)))
    t = list(t) if own_times else t[0]
    curves = 1e3 + 3 * np.broadcast_to(t, (6, 200)) ** derivative
    curves[0, 50:60] = NAN
    _, times, values = prepared(curves, t, smooth=smooth, derivative=derivative).points()
    assert len(times) == 1190
    np.testing.assert_allclose(values[:, 0], 3 * derivative, atol=1e-3)


def test_automatic_smoothing_removes_noise_and_keeps_clean_curves():
    t = np.linspace(0, 1, 200)
    clean, noisy = waves(noise=0, t=t)[0], waves(noise=0.3, t=t)[0]
    assert np.std(prepared(noisy, t, smooth="auto").values[..., 0] - clean) < 0.11
    assert np.std(prepared(clean, t, smooth="auto").values[..., 0] - clean) < 0.005


def test_a_window_of_dates():
    days = np.datetime64("2024-02-27") + np.arange(30)
    result = fimjax.cluster(waves()[0], days, n_clusters=1, window=("2024-02-29", "2024-03-02"))
    np.testing.assert_array_equal(result.t, days[2:5])
    with pytest.raises(ValueError, match="must be dates"):
        prepared(waves()[0], days, window=(0, 5))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"transform": "sqrt"}, "transform is 'sqrt'"),
        ({"derivative": 3}, "derivative is 3"),
        ({"smooth": -1}, "positive width"),
        ({"smooth": 0.01}, "too narrow"),
        ({"window": (3, 1)}, "before its last"),
        ({"window": (50, 60)}, "no values inside the window"),
        ({"window": 3}, "must be a pair"),
        ({"derivative": 2}, "Curve '1' has no values left"),
        ({"window": (0, 0.5), "transform": "diff", "smooth": "auto"}, "too short"),
    ],
)
def test_bad_options_name_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        prepared([[1, 2, 3, 4], [1, 2]], **options)


@pytest.mark.parametrize("method", METHODS)
def test_preparation_is_saved_and_replayed_and_centres_keep_the_users_units(method, tmp_path):
    def sized(seed):
        curves, labels = waves(seed)
        return np.exp(curves + np.random.default_rng(seed).normal(0, 3, (60, 1))), labels

    (curves, labels), (new, new_labels) = sized(0), sized(1)
    options = {"transform": "log", "smooth": "auto", "normalise": "centre", "window": (0.05, 1)}
    result = fimjax.cluster(curves, T, n_clusters=3, method=method, **options)
    assert ari(labels, result.labels) == 1
    np.testing.assert_allclose(result.centres[0], curves[labels == 0, 2:].mean(axis=0))
    result.save(tmp_path / "model.npz")
    np.testing.assert_array_equal(fimjax.load(tmp_path / "model.npz").predict(new), new_labels)


@pytest.mark.parametrize(
    ("curves", "options"),
    [
        (np.arange(20.0)[:, None] * T, {"derivative": 2}),
        (np.arange(20.0)[:, None] + T, {"derivative": 1}),
        (100 * np.arange(20.0)[:, None] + np.sin(T), {"normalise": "centre"}),
    ],
)
def test_rounding_noise_that_a_preparation_leaves_is_not_clustered(curves, options):
    with pytest.raises(ValueError, match="All the curves are equal"):
        fimjax.cluster(curves, T, n_clusters=2, **options)


def with_a_stray_time(kind):
    curves, labels = waves(t=np.linspace(0, 1, 50))
    if kind == "ragged":
        values, times, labels = visits(n=80)
        times[7][0] = 1000
        return (values, times), labels, "'7' has a value at the time 1000,"
    times = np.tile(np.arange(50.0), (60, 1))
    times[7 if kind == "one curve" else slice(None), 24] = 20240
    return (
        (list(curves), list(times)),
        labels,
        "'7' has .* 20240," if kind == "one curve" else "20240",
    )


@pytest.mark.parametrize("sample_size", [4000, 50])
@pytest.mark.parametrize("kind", ["ragged", "one curve", "every curve"])
def test_a_stray_time_is_named_and_the_groups_are_the_clean_ones(kind, sample_size):
    data, labels, named = with_a_stray_time(kind)
    with pytest.warns(UserWarning, match=named):
        result = fimjax.cluster(*data, sample_size=sample_size)
    assert ari(labels, result.labels) > 0.9
    with pytest.warns(UserWarning, match=named):
        np.testing.assert_array_equal(result.predict(*data), result.labels)
    assert fimjax.cluster(*data, n_clusters=1, window=(0, 1e5)).t.max() >= 1000


@pytest.mark.parametrize(
    "t",
    [np.geomspace(1e-3, 1e4, 30), np.r_[0:29, 168], np.r_[0:15, 5000:5015], 2.0 ** np.arange(30)],
)
def test_planned_times_are_not_strays(t):
    assert not fit_preparation(as_curves(waves()[0], t), NONE)[0].steps
