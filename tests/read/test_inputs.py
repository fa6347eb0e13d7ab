import re
from functools import partial
from types import SimpleNamespace

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax._read.inputs import as_curves
from tests.samples import T, waves

CURVES = np.round(waves()[0] * 64) / 64  # exact in float32 too
GAPPY = np.where(np.eye(60, 30), np.nan, CURVES)
SHUFFLE = np.random.default_rng(0).permutation(30)
LONG = pd.DataFrame({"id": np.repeat(np.arange(60), 30), "t": np.tile(T, 60), "y": GAPPY.ravel()})
FORMS = {
    "lists": (np.where(np.isnan(GAPPY), None, GAPPY).tolist(), list(T)),
    "jax": (jnp.asarray(GAPPY), T),
    "masked": (np.ma.masked_array(CURVES, np.isnan(GAPPY)), T),
    "unsorted": (GAPPY[:, SHUFFLE], T[SHUFFLE]),
    "own times": ([x[~np.isnan(x)] for x in GAPPY], [T[~np.isnan(x)] for x in GAPPY]),
    "wide frame": (pd.DataFrame(GAPPY, columns=T), None),
    "frame and t": (pd.DataFrame(GAPPY).astype("Float64").assign(label="a"), T),
    "long frame": (LONG, None),
    "FDataGrid": (SimpleNamespace(data_matrix=GAPPY[..., None], grid_points=(T,)), None),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_curves(form):
    curves = as_curves(*FORMS[form])
    np.testing.assert_array_equal(curves.take(slice(None)).values[..., 0], GAPPY)
    np.testing.assert_allclose(curves.t, T)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([f"{i:05}" for i in range(60)]),
        pd.date_range("2024-01-01", periods=60),
        pd.MultiIndex.from_product([["a", "b"], range(30)]),
    ],
)
@pytest.mark.parametrize("columns", [None, T])
def test_a_frame_keeps_its_index_through_a_file(index, columns, tmp_path):
    result = fimjax.cluster(pd.DataFrame(CURVES, index, columns), n_clusters=1)
    result.save(tmp_path / "model.npz")
    for kept in result, fimjax.load(tmp_path / "model.npz"):
        assert list(kept.to_frame().index) == list(index)


def test_named_channels_are_matched_by_name():
    frame = LONG.assign(z=waves(seed=1)[0].ravel())
    result = fimjax.cluster(frame, n_clusters=3, compare="values")
    np.testing.assert_array_equal(result.predict(frame[["id", "t", "z", "y"]]), result.labels)
    with pytest.raises(ValueError, match="trained on the channels"):
        result.predict(frame.rename(columns={"z": "w"}))


def test_a_file_without_times_is_put_on_the_training_grid(tmp_path):
    result = fimjax.cluster(CURVES, 1 + np.arange(30), n_clusters=3, compare="values")
    np.save(tmp_path / "new.npy", CURVES)
    again = result.predict_proba(fimjax.read_curves(tmp_path / "new.npy"))
    np.testing.assert_allclose(again, result.probabilities)


def test_a_huge_union_of_times_stays_a_list_of_points():
    times = list(np.random.default_rng(0).random((2000, 5)))
    curves = as_curves(times, times)
    assert curves.values.shape == (10_000, 1)
    np.testing.assert_array_equal(
        curves.take(np.array([7, 3])).t, np.sort([times[7], times[3]]).ravel()
    )


SERIES = [pd.Series(x, T).dropna() for x in GAPPY]


@pytest.mark.parametrize(
    "curves",
    [SERIES, pd.Series(SERIES), pd.DataFrame({"dim_0": SERIES}), [x.to_frame() for x in SERIES]],
)
def test_the_index_of_a_series_is_its_time(curves):
    found = as_curves(curves)
    np.testing.assert_array_equal(found.values[..., 0], GAPPY)
    np.testing.assert_allclose(found.t, T)


def test_a_nested_frame_has_channels_ids_and_labels():
    frame = pd.DataFrame({"x": SERIES, "y": SERIES[::-1], "label": 7}, index=np.arange(60) + 5)
    found = as_curves(frame)
    assert (found.channels, found.ids[0], found.labels[0]) == (("x", "y"), 5, "7")
    np.testing.assert_array_equal(found.values[..., 1], GAPPY[::-1])
    assert fimjax.FSMIClust(3).fit(frame).predict(frame[["y", "x"]]).shape == (60,)


def test_row_numbers_of_a_long_table_are_not_taken_for_times():
    with pytest.warns(UserWarning, match="count by their position"):
        found = as_curves([own for _, own in LONG.groupby("id")["y"]])
    np.testing.assert_array_equal(found.values[..., 0], GAPPY)


@pytest.mark.parametrize("channels", [1, 3])
def test_aeons_order_of_axes_is_pointed_out(channels, tmp_path):
    swapped = np.repeat(CURVES[:, None], channels, axis=1)
    advice = re.escape("curves.transpose(0, 2, 1)")
    np.save(tmp_path / "a.npy", swapped)
    for read in partial(as_curves, swapped), partial(fimjax.read_curves, tmp_path / "a.npy"):
        with pytest.warns(UserWarning, match=advice):
            read()
    for known in {"t": T}, {"grid": T}:
        with pytest.raises(ValueError, match=advice):
            as_curves(swapped, **known)


WORDS = pd.DataFrame(CURVES, columns=[a + b for a in "bcdfg" for b in "aeiouy"])


@pytest.mark.parametrize("t", [None, T])
def test_columns_that_name_no_times_are_matched_by_name(t, tmp_path):
    fimjax.cluster(WORDS, t, n_clusters=3, compare="values").save(tmp_path / "model.npz")
    result = fimjax.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(result.predict(WORDS.iloc[:, SHUFFLE], t), result.labels)
    with pytest.warns(UserWarning, match="matched by position"):
        result.predict(WORDS.rename(columns=str.upper), t)


def test_a_frame_whose_times_are_given_keeps_its_ids_and_labels():
    frame = pd.DataFrame({"ID": ["a", "b"], "Label": ["x", "y"], "p": [1, 2], "q": [3, 5]})
    found = as_curves(frame, [0, 1])
    assert (found.ids.tolist(), found.labels.tolist()) == (["a", "b"], ["x", "y"])
