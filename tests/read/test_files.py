import bz2
import gzip
import json
import os
import subprocess
import sys
import threading
import zipfile

import numpy as np
import pandas as pd
import pytest

from fimjax._read import source
from fimjax._read.files import read_curves

TEXT = "id,t,v,w\na,0,1,2\na,1,3,4\n"


def test_the_keywords_are_kept_as_json_and_can_be_replayed(write):
    path = write(TEXT)
    curves = read_curves(path, id=["id"], values=("w", "v"), missing=-999, header=np.int64(1))
    saved = json.loads(json.dumps(curves.reader))
    assert saved == {"id": "id", "values": ["w", "v"], "missing": "-999", "header": 1}
    assert read_curves(path, **saved).values.tolist() == [[[2, 1], [4, 3]]]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"layout": "tall"}, "layout must be one of"),
        ({"period": "month"}, "period must be one of"),
        ({"header": 0}, "counted from 1"),
        ({"header": 9}, "cannot be line 9"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"min_coverage": 0.5}, "only applies with a period"),
        ({"period": "day", "min_coverage": 80}, "from 0 to 1"),
        ({"id": "who"}, "no column 'who'.*'id', 't'"),
        ({"id": "t", "time": "t"}, "both as id and as time"),
    ],
)
def test_bad_keywords_are_refused(write, keywords, message):
    with pytest.raises(ValueError, match=message):
        read_curves(write(TEXT), **keywords)


def test_what_is_not_a_readable_file_is_refused(write, tmp_path):
    for path, message in [
        (tmp_path / "gone.csv", "no such file"),
        (tmp_path, "folder"),
        (write(TEXT, "a.xls"), "old Excel"),
        (np.ones(3), "a path or a DataFrame"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_curves(path)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "a.csv").open("wb") as stream:
        stream.truncate(source.MAX_BYTES + 1)
    with pytest.raises(ValueError, match=r"2,048 MiB.*\.npy"):
        read_curves(tmp_path / "a.csv")


def test_the_limit_holds_for_what_a_packed_file_unpacks_to(write, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    data = b"1,2\n" * 2**19
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", data)
    for path in (
        tmp_path / "a.zip",
        write(gzip.compress(data), "a.csv.gz"),
        write(gzip.compress(data) + gzip.compress(b"1,2\n"), "b.csv.gz"),
        write(bz2.compress(data), "a.csv.bz2"),
    ):
        with pytest.raises(ValueError, match="limit of 1 MiB"):
            read_curves(path)


def test_public_tables_agree_with_pandas(shared_data):
    paths = [
        p for folder in ("dense", "long", "other") for p in (shared_data / folder).glob("*.csv")
    ]
    for path in [*paths, shared_data / "covid_china.csv"]:
        frame = pd.read_csv(path, dtype={"id": str, "label": str})
        curves = read_curves(path)
        assert curves.ids.tolist() == frame["id"].unique().tolist(), path
        assert (curves.labels is not None) == ("label" in frame), path
        values = frame.drop(columns=["id", "label", "t"], errors="ignore").to_numpy(float)
        assert np.nansum(curves.values) == pytest.approx(np.nansum(values)), path
        assert np.isfinite(curves.values).sum() == np.isfinite(values).sum(), path
        np.testing.assert_allclose(read_curves(frame).values, curves.values)


@pytest.mark.parametrize(
    ("raw", "table"),
    [
        ("BasicMotions_TRAIN.ts", "long/BasicMotions.csv"),
        ("Coffee_TRAIN.txt", "dense/Coffee.csv"),
        ("GunPoint_TRAIN.arff", "dense/GunPoint.csv"),
        ("GunPoint_TRAIN.tsv", "dense/GunPoint.csv"),
        ("ItalyPowerDemand_TRAIN.ts", "dense/ItalyPowerDemand.csv"),
    ],
)
def test_public_archive_files_agree_with_their_tables(shared_data, raw, table):
    curves, expected = read_curves(shared_data / "raw" / raw), read_curves(shared_data / table)
    np.testing.assert_allclose(curves.values, expected.values[: len(curves)], rtol=1e-5)
    assert curves.labels.tolist() == expected.labels[: len(curves)].tolist()


def test_the_jhu_file_needs_no_keywords(shared_data):
    curves = read_curves(shared_data / "raw" / "jhu_confirmed_excerpt.csv")
    expected = read_curves(shared_data / "covid_china.csv")
    np.testing.assert_array_equal(curves.t, expected.t)
    np.testing.assert_array_equal(curves.values, expected.values)


def test_a_list_of_stations_is_not_curves(shared_data):
    with pytest.raises(ValueError, match="does not look like curves"):
        read_curves(shared_data / "canadian_stations.csv")


@pytest.mark.skipif(sys.platform != "linux", reason="the address space is capped through /proc")
def test_a_packed_file_past_the_limit_is_refused_in_little_memory(write):
    script = """
import resource, sys
from fimjax import read_curves
from fimjax._read import source
source.MAX_BYTES = 2**29
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27,) * 2)
read_curves(sys.argv[1])
"""
    path = write(gzip.compress(b"1,2\n" * 2**22) * 40, "a.csv.gz")
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert "passes the limit of 512 MiB" in done.stderr.splitlines()[-1]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_once_and_still_gets_advice(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["id,0,1\na,1,low\nb,3,4\n"], daemon=True).start()
    with pytest.raises(ValueError, match=r'missing="low" \(--missing low\) for 2 curves'):
        read_curves(pipe)


@pytest.mark.parametrize("separator", [",", " ", "   "])
def test_the_limit_on_cells_holds_for_every_separator(write, monkeypatch, separator):
    monkeypatch.setattr(source, "MAX_CELLS", 30)
    row = separator.join(["1.5", "0.5", "2.5", "0.2", "0.7"]) + "\n"
    assert len(read_curves(write(row * 6))) == 6
    with pytest.raises(ValueError, match="limit of 30 cells"):
        read_curves(write(row * 7))


@pytest.mark.parametrize("columns", [["0", "1", "2"], ["low", "mid", "top"]])
@pytest.mark.parametrize("name", [None, "plot"])
@pytest.mark.parametrize("index", [pd.RangeIndex(101, 106), pd.Index([7, 3, 9, 11, 2])])
def test_a_saved_index_gives_the_ids_and_no_values(tmp_path, index, name, columns):
    frame = pd.DataFrame(np.arange(15).reshape(5, 3) ** 0.5, index.rename(name), columns)
    frame.to_parquet(tmp_path / "a.parquet")
    curves = read_curves(tmp_path / "a.parquet", layout="wide")
    assert (curves.ids.tolist(), curves.warnings) == (index.tolist(), ())
    np.testing.assert_array_equal(curves.values[..., 0], frame)


def test_a_nested_frame_is_sent_to_cluster():
    with pytest.raises(ValueError, match=r"Pass the frame to fimjax\.cluster"):
        read_curves(pd.DataFrame({"x": [pd.Series([1.0, 2, 3])] * 3}))
