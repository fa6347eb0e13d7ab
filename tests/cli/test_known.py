import io

import numpy as np
import pandas as pd
import pytest

from fimjax.cli import main

BUMP = np.arange(40) % 2
NAMES = np.array(["dip", "=bump"])[BUMP]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    t, noise = np.arange(30), np.random.default_rng(0).normal(0, 0.1, (40, 30))
    shape = 1.5 * np.exp(-(((t - 15) / 3) ** 2))
    curves = 2 * (np.arange(40) // 2 % 2)[:, None] + (2 * BUMP[:, None] - 1) * shape + noise
    table = pd.DataFrame(curves, pd.Index([f"{i:03}" for i in range(40)], name="id"))
    table.to_csv("new.csv")
    table.insert(0, "expert", np.where(np.arange(40) < 8, NAMES, ""))
    table.insert(0, "label", BUMP)
    table.to_csv("curves.csv")


def run(capsys, line, status=0):
    assert main(line.split()) == status
    return capsys.readouterr()


def assert_named(text):
    assert pd.read_csv(io.StringIO(text))["name"].tolist() == ["dip", "'=bump"] * 20


CLUSTER = "cluster new.csv --clusters 2 --compare values"


def test_a_column_steers_and_its_names_reach_new_curves(capsys):
    found = run(capsys, CLUSTER.replace("new", "curves") + " --known expert --out o")
    assert_named(found.out)
    assert "Against the 32 known labels: ARI 1.000" in found.err
    assert_named(run(capsys, "predict o/model.npz new.csv").out)


@pytest.mark.parametrize(
    ("head", "line"),
    [("", "{},{}"), ("sample;kind\n", "{};{}"), ("seen\tid\tclass\n", "yes\t{}\t{}")],
)
def test_a_file_of_ids_and_classes_steers(capsys, tmp_path, head, line):
    lines = [line.format(f"{i:03}", NAMES[i] if i < 8 else "") for i in range(10)]
    (tmp_path / "known.csv").write_text(head + "\n".join(lines), "utf-8-sig")
    found = run(capsys, f"{CLUSTER} --known known.csv")
    assert_named(found.out)
    assert "The classes of 8 curves were given" in found.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("999,dip\n000,dip\n001,bump", "No curve has the id '999'"),
        ("a,b,c\n000,x,y\n", "two columns"),
        (None, "names no file, so it is a column"),
    ],
)
def test_bad_known_is_a_clear_error(capsys, tmp_path, text, message):
    if text:
        (tmp_path / "known.csv").write_text(text)
    assert message in run(capsys, f"{CLUSTER} --known known.csv", 2).err


@pytest.mark.parametrize("index", [False, True])
def test_a_parquet_file_of_ids_and_classes_steers(capsys, index):
    known = pd.DataFrame({"id": [f"{i:03}" for i in range(8)], "kind": NAMES[:8]})
    (known.set_index("id") if index else known).to_parquet("known.parquet")
    assert_named(run(capsys, f"{CLUSTER} --known known.parquet").out)
