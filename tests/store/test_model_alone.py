"""The file of `save_model` predicts as the result does, and tells nothing of any one curve."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import fimjax
from fimjax._methods import METHODS
from tests.samples import T, waves
from tests.store.released.functions import FUNCTIONS
from tests.store.test_released_files import FILES, load, predicted_then

CURVES, LABELS = waves(sizes=(31, 19, 9))
IDS = [f"patient-{i:03}" for i in range(60)]
LONER = np.vstack([CURVES, 40 + 5 * np.random.default_rng(1).normal(size=len(T))])
GAPPY = np.where(np.random.default_rng(2).random(LONER.shape) < 0.1, np.nan, LONER)
# Here the median at every time is one and the same curve.
PARALLEL = np.random.default_rng(3).normal(size=(59, len(T))) + 20 * np.arange(59)[:, None]
KNOWN = {IDS[int(np.argmax(j == LABELS))]: name for j, name in enumerate(["sine", "cosine"])}
CASES = {
    "a cluster of one curve": (LONER, {"n_clusters": 4}),
    "gaps": (GAPPY, {"n_clusters": 4}),
    "known labels": (LONER, {"n_clusters": 4, "known": KNOWN | {IDS[-1]: "odd"}}),
    "curves that never cross": (PARALLEL, {"n_clusters": 2}),
}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def frame(curves):
    return pd.DataFrame(curves, index=IDS[: len(curves)], columns=T)


@cache
def fitted(method, case):
    curves, options = CASES[case]
    return fimjax.cluster(frame(curves), method=method, **options)


def text_in(path):
    """Ids are stored as JSON in arrays of bytes, or in arrays of text."""
    arrays = np.load(path).values()
    return " ".join(a.tobytes().replace(b"\0", b"").decode("latin-1") for a in arrays)


def numbers_in(path):
    found = [own for own in np.load(path).values() if own.dtype.kind == "f"]
    json.loads(np.load(path)["header"].tobytes(), parse_float=lambda x: found.append(float(x)))
    return [np.atleast_1d(own) for own in found]


def unit(rows):
    rows = rows - rows.mean(axis=-1, keepdims=True)
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-100)


def curves_in(path, curves):
    """Return the curves of which the file has many values, or a stretch in any unit."""
    arrays = numbers_in(path)
    stored = np.concatenate([own.ravel() for own in arrays])
    found = np.isin(curves, stored).sum(axis=1) > len(T) // 3
    stretches = unit(np.nan_to_num(curves[:, 8:20]))
    for own in arrays:
        for axis in np.flatnonzero((np.array(own.shape) >= 12) & (np.array(own.shape) < 100)):
            windows = sliding_window_view(np.nan_to_num(own, posinf=0), 12, axis).reshape(-1, 12)
            found |= np.abs(unit(windows) @ stretches.T).max(axis=0) > 1 - 1e-7
    return np.flatnonzero(found).tolist()


def assert_private(result, curves, folder, t=T):
    result.save(folder / "result.npz")
    assert "patient-" in text_in(folder / "result.npz")
    result.save_model(folder / "model.npz")
    assert "patient-" not in text_in(folder / "model.npz")
    assert curves_in(folder / "model.npz", curves) == []
    model = fimjax.load(folder / "model.npz")
    np.testing.assert_allclose(
        model.predict_proba(curves, t), result.predict_proba(curves, t), atol=1e-9
    )
    return model


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS)
def test_a_model_predicts_the_same_with_no_id_and_no_curve(method, case, tmp_path):
    result, curves = fitted(method, case), CASES[case][0]
    model = assert_private(result, curves, tmp_path)
    assert curves_in(tmp_path / "result.npz", curves) != []
    assert model.names == result.names
    np.testing.assert_array_equal(model.predict(curves), result.predict(curves))
    np.testing.assert_allclose(
        model.predict_outlier_score(curves), result.predict_outlier_score(curves)
    )


def test_a_biclustering_has_a_model_too(tmp_path):
    table = frame(CURVES).set_axis(range(30), axis=1)
    result = fimjax.bicluster(table, width=10, n_clusters=2, n_blocks=2)
    model = assert_private(result, CURVES, tmp_path, range(30))
    np.testing.assert_array_equal(model.centres, result.centres)
    with pytest.raises(ValueError, match="no outlier scores"):
        model.predict_outlier_score(CURVES)


def test_a_biclustering_keeps_no_curve_as_the_usual_one(tmp_path):
    table = frame(PARALLEL).set_axis(range(30), axis=1)
    result = fimjax.bicluster(table, width=10, n_clusters=2, n_blocks=2)
    assert_private(result, PARALLEL, tmp_path, range(30))


def test_no_curve_is_kept_as_a_template(tmp_path):
    result = fimjax.cluster(frame(LONER), n_clusters=4, method="fmi", align="shift")
    assert_private(result, LONER, tmp_path)


def closest_stretch(path, stretch):
    """Return the largest correlation of any stretch along an array's axis of times."""
    found = [0.0]
    for own in numbers_in(path):
        for axis in np.flatnonzero(np.array(own.shape) == len(T)):
            windows = sliding_window_view(np.nan_to_num(own, posinf=0), len(stretch), axis)
            found.append(np.abs(unit(windows) @ unit(stretch)).max())
    return max(found)


def test_the_end_of_the_longest_curve_is_not_kept_as_the_mean(tmp_path):
    curves = CURVES.copy()
    curves[0, -12:], curves[1:, -12:] = np.random.default_rng(4).normal(size=12), np.nan
    fimjax.cluster(curves, T, n_clusters=3, method="fmi").save_model(tmp_path / "model.npz")
    assert closest_stretch(tmp_path / "model.npz", curves[0, -12:]) < 0.95


def test_nor_is_a_channel_that_only_one_curve_has(tmp_path):
    curves = np.stack([CURVES, np.full_like(CURVES, np.nan)], axis=2)
    curves[0, :, 1] = np.random.default_rng(4).normal(size=len(T))
    fimjax.cluster(curves, T, n_clusters=3, method="fmi").save_model(tmp_path / "model.npz")
    assert closest_stretch(tmp_path / "model.npz", curves[0, :, 1]) < 0.95


def test_a_centre_needs_five_curves_behind_it(tmp_path):
    result = fitted("multiview", "known labels")
    result.save_model(tmp_path / "model.npz")
    centres = fimjax.load(tmp_path / "model.npz").centres
    assert np.isnan(centres[result.names.index("odd")]).all()
    np.testing.assert_array_equal(centres[0], result.centres[0])


def test_that_holds_at_each_time(tmp_path):
    curves, small = CURVES.copy(), np.flatnonzero(LABELS == 2)
    curves[small[4:], -6:], curves[small[5:], :6] = np.nan, np.nan
    fimjax.cluster(curves, T, n_clusters=3).save_model(tmp_path / "model.npz")
    hidden = np.isnan(fimjax.load(tmp_path / "model.npz").centres)
    assert hidden[2, -4:].all()
    assert not hidden[2, :-6].any()
    assert not hidden[:2].any()


@pytest.mark.parametrize(
    "options", [{"method": "fsmi"}, {"method": "fmi", "conditional": "kernel"}], ids=str
)
def test_landmarks_do_not_keep_the_order_of_the_curves(options, tmp_path):
    result = fimjax.cluster(CURVES, T, n_clusters=3, **options)
    result.save_model(tmp_path / "model.npz")
    model = fimjax.load(tmp_path / "model.npz")
    posterior = model.model.posterior
    landmarks = posterior.scores if result.method == "fsmi" else posterior.basis[2]
    assert len(landmarks) == len(CURVES)
    assert np.all(np.diff(landmarks[:, -1]) >= 0)
    np.testing.assert_allclose(model.predict_proba(CURVES), result.probabilities, atol=1e-9)


@pytest.mark.parametrize("named", [False, True])
def test_neither_the_files_path_nor_its_column_names_if_those_are_ids(named, tmp_path):
    path = tmp_path / "ward-seven.csv"
    frame(CURVES).T.to_csv(path, index_label="time")
    curves = fimjax.read_curves(path, **({"time": "time", "values": IDS[:59]} if named else {}))
    assert_private(fimjax.cluster(curves, n_clusters=3, method="fsmi"), CURVES, tmp_path)
    assert "ward-seven" not in text_in(tmp_path / "model.npz")


def test_two_curves_cannot_be_hidden_in_a_model(tmp_path):
    with pytest.raises(ValueError, match="would give those curves away"):
        fimjax.cluster(CURVES[:2], n_clusters=1).save_model(tmp_path / "model.npz")
    assert not list(tmp_path.iterdir())


def test_what_a_model_lacks_is_said_to_be_in_the_result(tmp_path):
    fitted("fmi", "gaps").save_model(tmp_path / "model.npz")
    model = fimjax.load(tmp_path / "model.npz")
    with pytest.raises(AttributeError, match=r"no 'labels'.*result\.npz"):
        _ = model.labels
    with pytest.raises(ValueError, match=r"result\.npz"):
        fimjax.plot.curves(model)


@pytest.mark.parametrize("name", [path.stem for path in FILES if path.stem.startswith("v2")][::4])
def test_an_earlier_result_gives_a_model_that_predicts_as_it_did(name, tmp_path):
    result, (new, then) = load(name), predicted_then(name)
    result.save_model(tmp_path / "model.npz")
    now = fimjax.load(tmp_path / "model.npz", functions=FUNCTIONS).predict_proba(*new)
    np.testing.assert_allclose(now, then[:, : result.n_clusters], rtol=0, atol=1e-7)
