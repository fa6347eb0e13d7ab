import gc
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fimjax._read import npy, parquet, source
from fimjax._read.files import read_curves

X = np.random.default_rng(0).normal(size=(3000, 6, 2)).astype(np.float32)
INDEXES = [
    slice(None),
    slice(0, 700),
    slice(700, 1900),
    slice(2990, 5000),
    slice(5, 5),
    slice(10, 20),
    slice(None, None, -7),
    np.array([0, 1, 2, 999, 1000, 2999]),
    np.array([2500, 3, 3, -1]),
    np.array([], int),
    17,
]


@pytest.fixture
def streaming(monkeypatch):
    monkeypatch.setattr(source, "STREAM_BYTES", 0)
    monkeypatch.setattr(npy, "_BLOCK_BYTES", 4096)
    monkeypatch.setattr(parquet, "_BATCH_VALUES", 4096)


def save(folder, kind, values=X):
    if kind == "parquet":
        names = [f"{c}_{t}" for t in range(values.shape[1]) for c in "xy"]
        frame = pd.DataFrame(values.reshape(len(values), -1), columns=names)
        frame.to_parquet(folder / "a.parquet", row_group_size=1000)
        return folder / "a.parquet"
    stored = {"C": values, "F": np.asfortranarray(values), "big-endian": values.astype(">f8")}
    np.save(folder / "a.npy", stored[kind])
    return folder / "a.npy"


@pytest.mark.parametrize("kind", ["C", "F", "big-endian", "parquet"])
def test_rows_on_disk_equal_rows_in_memory(tmp_path, request, kind):
    path = save(tmp_path, kind)
    np.testing.assert_array_equal(read_curves(path).values, X)
    request.getfixturevalue("streaming")
    curves = read_curves(path)
    assert not isinstance(curves.values, np.ndarray)
    assert curves.values.shape == X.shape
    np.testing.assert_array_equal(curves.ids, np.arange(len(X)))
    for index in INDEXES:
        np.testing.assert_array_equal(curves.values[index], X[index])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(curves.values))[5:9], X[5:9])
    with pytest.raises(IndexError):
        curves.values[np.array([len(X)])]


@pytest.mark.parametrize(
    ("kind", "where"), [("C", r"index \[2000, 3, 1\]"), ("parquet", "row 2001, column 'y_3'")]
)
def test_an_infinite_value_is_refused_when_it_is_reached(tmp_path, streaming, kind, where):
    values = X.copy()
    values[2000, 3, 1] = np.inf
    path = save(tmp_path, kind, values)
    with pytest.raises(ValueError, match=where):
        read_curves(path).values[1500:2500]
    assert np.isnan(read_curves(path, missing="inf").values[2000][3, 1])


@pytest.mark.parametrize("kind", ["C", "parquet"])
def test_a_file_that_changed_is_not_read_on(tmp_path, streaming, kind):
    curves = read_curves(save(tmp_path, kind))
    save(tmp_path, kind, X[:10])
    with pytest.raises(ValueError, match="has changed"):
        curves.values[:5]


def test_streamed_parquet_has_the_same_ids_labels_and_gaps(tmp_path, request):
    frame = pd.DataFrame({"2": [1, None, 3], "1": [4.0, 5, None]}).astype({"2": "Int64"})
    frame = frame.assign(label=pd.Categorical(["x", None, "y"])).set_axis(["007", "b", "c"])
    frame.to_parquet(tmp_path / "a.parquet")
    whole = read_curves(tmp_path / "a.parquet")
    request.getfixturevalue("streaming")
    for curves in (whole, read_curves(tmp_path / "a.parquet")):
        assert curves.ids.tolist() == ["007", "b", "c"]
        assert curves.labels.tolist() == ["x", "", "y"]
        np.testing.assert_array_equal(curves.values[:][:, :, 0], [[4, 1], [5, np.nan], [np.nan, 3]])


def test_long_parquet_is_read_whole_and_keeps_its_zone(tmp_path, streaming):
    stamps = pd.date_range("2024-03-30", periods=71, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"id": "m", "t": stamps, "v": stamps.hour}).to_parquet(tmp_path / "a.parquet")
    assert read_curves(tmp_path / "a.parquet").values.shape == (1, 71, 1)
    days = read_curves(tmp_path / "a.parquet", period="day")
    assert days.values[2, :, 0].tolist() == list(range(24))


def test_row_groups_too_wide_to_decode_at_once_give_the_same_rows(tmp_path, streaming, monkeypatch):
    monkeypatch.setattr(parquet, "_MAX_PAGE_MEMORY", 0)
    rows = read_curves(save(tmp_path, "parquet")).values
    for index in reversed(INDEXES):
        np.testing.assert_array_equal(rows[index], X[index])


@pytest.mark.skipif(sys.platform != "linux", reason="lists the open files in /proc")
def test_unpacked_values_are_closed_as_windows_needs_and_then_removed(
    tmp_path, streaming, monkeypatch
):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    monkeypatch.setattr(parquet, "_MAX_PAGE_MEMORY", 0)
    rows = read_curves(save(tmp_path, "parquet")).values
    np.testing.assert_array_equal(rows[:5], X[:5])
    assert any(scratch.iterdir())
    assert not any(scratch in link.resolve().parents for link in Path("/proc/self/fd").iterdir())
    del rows
    gc.collect()
    assert not any(scratch.iterdir())


def test_sequential_slices_decode_a_row_group_once(tmp_path, streaming, monkeypatch):
    rows = read_curves(save(tmp_path, "parquet")).values
    starts, original = [], pq.ParquetFile.iter_batches

    def counted(self, *args, **keywords):
        starts.append(keywords["row_groups"])
        return original(self, *args, **keywords)

    monkeypatch.setattr(pq.ParquetFile, "iter_batches", counted)
    for start in range(0, len(X), 70):
        rows[start : start + 70]
    assert starts == [[0], [1], [2]]


CAPPED = """
import resource, sys
import numpy as np
from fimjax import read_curves

def total(path):
    return sum(part.values.sum() for part in read_curves(path).chunks())

total(sys.argv[1])
with open("/proc/self/statm") as status:
    used = int(status.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27, used + 2**27))
print(total(sys.argv[2]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the address space is capped through /proc")
@pytest.mark.parametrize("suffix", ["npy", "parquet"])
def test_a_file_streams_in_less_memory_than_its_size(tmp_path, suffix):
    column = np.random.default_rng(0).normal(size=1_000_000)
    paths = [tmp_path / f"{name}.{suffix}" for name in ("small", "large")]
    for path, values in zip(paths, (column[:10], column), strict=True):
        if suffix == "npy":
            np.save(path, np.broadcast_to(values[:, None], (len(values), 32)))
        else:
            table = pa.table({str(j): values for j in range(32)})
            pq.write_table(table, path, row_group_size=len(values))
    assert paths[1].stat().st_size > 1.9 * 2**27
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    paths[1].unlink()
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) == pytest.approx(32 * column.sum())


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}], object), "not real numbers"),
        (np.ones((2, 2), complex), "not real numbers"),
        (np.ones((0, 3)), "shape"),
        (np.ones((1, 2, 3, 4)), "shape"),
        (np.array([[1, np.inf]]), r"index \[0, 1, 0\]"),
    ],
)
def test_an_array_that_is_not_curves_is_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=message):
        read_curves(tmp_path / "a.npy")


@pytest.mark.parametrize("kind", ["C", "parquet"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, kind):
    path = save(tmp_path, kind)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="cut short"):
        read_curves(path)


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("index", [pd.RangeIndex(101, 106), pd.RangeIndex(0, 10, 2, name="id")])
def test_parquet_keeps_an_index_that_pandas_saved_as_a_range(tmp_path, request, index, on_disk):
    pd.DataFrame(X[:5, :, 0], index).rename(columns=str).to_parquet(tmp_path / "a.parquet")
    if on_disk:
        request.getfixturevalue("streaming")
    curves = read_curves(tmp_path / "a.parquet")
    assert curves.ids.tolist() == list(index)
    np.testing.assert_array_equal(curves.values[:][..., 0], X[:5, :, 0])


@pytest.mark.parametrize("kind", [pa.decimal128(20, 0), pa.decimal128(22, 2), pa.int64()])
def test_large_ids_stay_exact(tmp_path, kind):
    ids = [10**17 + 1, 10**17 + 2, None]
    table = pa.table({"id": pa.array(ids, kind), "0": [1, 2, 3], "1": [4, 6, 5]})
    pq.write_table(table, tmp_path / "a.parquet")
    assert read_curves(tmp_path / "a.parquet").ids.tolist() == [*map(str, ids[:2]), ""]


def test_streamed_parquet_keeps_its_context(tmp_path, streaming):
    frame = pd.DataFrame({"id": [*"abc"], "arm": ["x", None, "y"], "0": [1, 2, 3], "1": [4, 6, 5]})
    frame.assign(age=[30, 41, None]).to_parquet(tmp_path / "a.parquet")
    context = read_curves(tmp_path / "a.parquet", context="age").context
    assert context["arm"].tolist() == ["x", "", "y"]
    np.testing.assert_array_equal(context["age"], [30, 41, np.nan])


def test_streamed_parquet_names_its_axis_and_keeps_the_parts_of_its_ids(tmp_path, streaming):
    frame = pd.DataFrame({"Wavelength (nm)": ["a", "b"], "site": [7, 8], "400": 1.5, "410": 2.5})
    frame.to_parquet(tmp_path / "a.parquet")
    curves = read_curves(tmp_path / "a.parquet", id=["Wavelength (nm)", "site"])
    assert isinstance(curves.values, parquet.ParquetRows)
    assert curves.time_name == "Wavelength (nm)"
    assert curves.context["site"].tolist() == ["7", "8"]
