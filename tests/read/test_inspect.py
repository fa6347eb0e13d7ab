import re
import shlex

import numpy as np
import pytest
from matplotlib.figure import Figure

from fimjax import cli
from fimjax._cli import commands
from tests.read.test_tables import TWO_READS, X, down, lines, long


@pytest.fixture
def run(write, capsys, monkeypatch):
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)

    def command(text, *words, name="inspect"):
        status = cli.main([name, str(write(text.replace("|", "\n"))), *map(str, words)])
        return status, *capsys.readouterr()

    return command


def test_each_column_has_its_role_and_the_reason(run):
    status, out, _ = run("Title||Time,Temp,A1,A2,B1,B2|" + lines(range(8), [30] * 8, X))
    assert status == 0
    assert "1. lines 3 to 11" in out
    assert re.search(r"Time +time +is named like a time\n +Temp +other +never changes\n", out)
    assert re.search(r"A1 … B2 \(4\) +values", out)
    assert "1. 4 curves × 8 times × 1 channel: ids A1, A2, B1, …; times 0 to 7" in out


@pytest.mark.parametrize(
    "text",
    [
        TWO_READS["wide"],
        long(),
        down(names="Time,1,2,3,4"),
        "date,1,2,3|2024-01-01,1,2,3|2024-01-02,4,6,5",
    ],
)
def test_the_flags_of_each_reading_give_that_reading(run, text):
    readings = re.findall(
        r"\d\. (\d+ curves? ×.*)\n +Flags: (.*)(?:\n.*named: (.*))?", run(text)[1]
    )
    assert readings
    for described, *each in readings:
        for flags in filter(None, each):
            out = run(text, *shlex.split(flags.replace("none needed", "")))[1]
            assert f"1. {described}" in out
            assert "Refused" not in out


def test_a_refused_file_shows_its_tables_and_readings(run):
    status, out, _ = run(TWO_READS["columns"])
    assert status == 0
    assert "Refused without more flags" in out
    assert re.findall("Flags: (.*)", out) == ["--table 1", "--table 2"]


def test_a_file_with_no_reading_is_an_error(run):
    status, _, err = run("id,1,2")
    assert (status, "no rows of data" in err) == (2, True)


def test_the_picture_has_the_curves_as_read(run, tmp_path, monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *a, **k: (figures.append(a[0]), save(*a, **k)))
    assert run(TWO_READS["wide"], "--table", 2, "--out", tmp_path / "a.png")[0] == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    drawn = [line.get_ydata() for line in figures[0].axes[0].lines]
    np.testing.assert_array_equal(drawn, 9 * X.T)


def test_the_picture_never_replaces_the_file(run, tmp_path):
    assert run(down(), "--out", tmp_path / "curves.csv")[0] == 2
    assert (tmp_path / "curves.csv").read_text().startswith("Time")


def test_several_quantities_are_told_before_the_work_starts(run, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(commands, "cluster", interrupted)
    text = "time,Demand,Temperature|" + lines(range(8), X[:, :2])
    assert re.search("clustered together.*--values Demand", run(text, name="cluster")[2])
