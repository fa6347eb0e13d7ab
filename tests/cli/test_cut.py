"""`fimjax cut`, and the tree in the output folder."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax import cli
from fimjax.metrics import ari
from tests.run.test_tree import CURVES, LABELS
from tests.store.test_released_files import RELEASED
from tests.toys import tree as toy


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """Drawing takes seconds, so the report is only the command line."""
    with pytest.MonkeyPatch.context() as patch:
        toy.register(patch.setitem)
        patch.chdir(tmp_path_factory.mktemp("cut"))
        patch.setattr(cli, "_cache_compiled_programs", lambda: None)
        patch.setattr("fimjax._show.page.report_html", lambda result, line: line)
        pd.DataFrame(CURVES).to_csv("curves.csv", index_label="id")
        line = "cluster curves.csv --clusters 2 --method ward --out two"
        assert cli.main(line.split()) == 0
        yield


@pytest.fixture
def run(first_run, capsys):
    def command(line):
        capsys.readouterr()
        return cli.main(line.split()), *capsys.readouterr()

    return command


def test_a_cut_prints_its_labels_and_fills_a_folder_that_predicts_them(run):
    status, out, err = run("cut two/result.npz --clusters 4 --out four")
    assert status == 0
    assert "80 curves in 4 clusters" in err
    assert ari(LABELS, pd.read_csv(io.StringIO(out))["cluster"]) == 1
    assert Path("four/labels.csv").read_text() == out
    assert run("predict four/model.npz curves.csv")[1] == out
    assert run("cut four/result.npz --clusters 2")[1] == Path("two/labels.csv").read_text()


def test_the_tree_is_written_as_a_table_until_a_run_has_none(run):
    written, tree = pd.read_csv("two/tree.csv"), fimjax.load("two/result.npz").tree
    assert list(written) == list(tree)
    np.testing.assert_array_equal(written["size"], tree["size"])
    assert written["separates"].fillna("").tolist() == tree["separates"].tolist()
    shutil.copytree("two", "again")
    assert run("cluster curves.csv --clusters 2 --method fsmi --out again")[0] == 0
    assert not Path("again/tree.csv").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("two/model.npz --clusters 3", "Give the result.npz"),
        ("two/result.npz --clusters 0", "number of clusters"),
        ("two/result.npz --clusters 500", "This tree ends at"),
        ("two/result.npz --clusters 3 --out two", "This command reads"),
        ("curves.csv --clusters 3", "not a fimjax model"),
        ("v2_blocks.npz --clusters 3", "biclustering"),
        ("v2_mixture.npz --clusters 2", "no tree"),
    ],
)
def test_what_cannot_be_cut_exits_with_2_and_the_cause(run, line, cause):
    for name in "v2_blocks.npz", "v2_mixture.npz":
        shutil.copyfile(RELEASED / name, name)
    status, out, err = run(f"cut {line}")
    assert (status, out) == (2, "")
    assert cause in err
