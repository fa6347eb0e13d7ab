import csv
import inspect
import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax import cli
from fimjax._cli.flags import CONTEXT, PREPARATION, READER, grouping_flags
from fimjax._methods import METHODS
from tests.samples import waves

CURVES, LABELS = waves()


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command in this process, where it must leave JAX's cache alone."""
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)

    def command(*words):
        status = cli.main([str(word) for word in words])
        out, err = capsys.readouterr()
        return status, list(csv.reader(io.StringIO(out))), err

    return command


@pytest.fixture
def wide(tmp_path):
    frame = pd.DataFrame(CURVES)
    frame.insert(0, "label", LABELS)
    frame.insert(0, "id", ["=1+1", *(f"{i:05}" for i in range(1, 60))])
    frame.to_csv(tmp_path / "wide.csv", index=False)
    return tmp_path / "wide.csv"


@pytest.mark.parametrize("method", METHODS)
def test_cluster_then_predict(run, wide, tmp_path, method):
    out = tmp_path / "new" / "folder"
    status, rows, err = run("cluster", wide, "--clusters", 3, "--method", method, "--out", out)
    assert status == 0
    assert rows[0] == ["id", "cluster", "p_0", "p_1", "p_2", "unusual", "outlier_score"]
    assert [row[0] for row in rows[1:3]] == ["'=1+1", "00001"]
    assert [int(row[1]) for row in rows[1:]] == list(LABELS)
    assert "ARI 1.000" in err
    assert "\r" not in err
    assert list(csv.reader((out / "labels.csv").read_text().splitlines())) == rows
    for saved in "model.npz", "result.npz":
        assert [row[:2] for row in run("predict", out / saved, wide)[1]] == [r[:2] for r in rows]
    assert isinstance(fimjax.load(out / "model.npz"), fimjax.Predictor)
    assert fimjax.load(out / "result.npz").labels.tolist() == list(LABELS)


def test_two_curves_get_no_model_and_are_told_why(run, tmp_path):
    pd.DataFrame(CURVES[:2]).to_csv(tmp_path / "two.csv", index_label="id")
    status, _, err = run("cluster", tmp_path / "two.csv", "--out", tmp_path / "out")
    assert status == 0
    assert "would give them away" in err
    assert [path.name for path in (tmp_path / "out").glob("*.npz")] == ["result.npz"]


def test_predict_replays_the_reader_and_the_preparation(run, tmp_path):
    frame = pd.DataFrame({"who": np.repeat(np.arange(60), 30), "when": np.tile(np.arange(30), 60)})
    frame = frame.assign(y=np.exp(CURVES).ravel(), dose=np.arange(1800), arm=np.repeat(LABELS, 30))
    frame.to_csv(tmp_path / "train.csv", index=False)
    frame.drop(columns="arm").to_csv(tmp_path / "new.csv", index=False)
    flags = "--id who --time when --values y --label arm --transform log --window 2 28 --smooth 1"
    rows = run(
        "cluster", tmp_path / "train.csv", "--clusters", 3, "--out", tmp_path, *flags.split()
    )[1]
    assert run("predict", tmp_path / "model.npz", tmp_path / "new.csv")[1] == rows
    assert fimjax.load(tmp_path / "result.npz").settings["window"] == (2, 28)


def test_both_commands_mark_a_spiked_curve_as_unusual(run, wide, tmp_path):
    frame = pd.read_csv(wide, dtype={"id": str})
    frame.loc[4, "10"] = 50
    frame.to_csv(tmp_path / "spiked.csv", index=False)
    fimjax.cluster(CURVES, n_clusters=3, method="fsmi").save(tmp_path / "model.npz")
    for words in ("cluster", "--clusters", 3), ("predict", tmp_path / "model.npz"):
        rows = run(*words, tmp_path / "spiked.csv")[1]
        assert [row[5] for row in rows] == ["unusual", *"00001", *"0" * 55]


def test_a_failed_run_leaves_an_earlier_folder_whole(run, wide, tmp_path, monkeypatch):
    out, flags = tmp_path / "out", ("--method", "fsmi", "--stability", 2, "--clusters")
    assert run("cluster", wide, *flags, 2, "--out", out)[0] == 0
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    assert set(before) == {"labels.csv", "model.npz", "result.npz", "report.html", ".fimjax.json"}
    assert b"--stability 2 --clusters 2" in before["report.html"]
    assert fimjax.load(out / "result.npz").stability.shape == (2,)

    def full_disk(result, line):
        raise OSError("No space left on device")

    monkeypatch.setattr("fimjax._show.page.report_html", full_disk)
    assert run("cluster", wide, *flags, 1, "--out", out)[0] == 2
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_a_run_without_out_or_context_imports_nothing_for_pictures_or_statistics(wide):
    script = f"""
import gc, sys
from fimjax import cli
cli._cache_compiled_programs = lambda: None
sys.argv[1:] = ["cluster", {str(wide)!r}, "--clusters", "3"]
assert cli.main() == 0 and gc.isenabled()
assert not {{"matplotlib", "sklearn", "jinja2", "scipy.stats"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.DEVNULL)


def test_every_keyword_is_a_flag():
    def keywords(function):
        parameters = inspect.signature(function).parameters.values()
        return {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}

    assert keywords(fimjax.read_curves) == set(READER)
    flags = {*grouping_flags(), *PREPARATION, *CONTEXT, "n_clusters", "known", "context"}
    assert keywords(fimjax.cluster) == flags | {"distributed"}


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("", [], "empty"),
        ("id,1,2,3\n", [], "no "),
        ("id,1,2,3\na,1,2,3\n", [], "at least 2"),
        ("id,1,2,3\na,1,2,3\nb,1,inf,3\n", [], "inf"),
        ("id,1,2,3\na,1,2,3\nb,1,oops,3\nc,1,5,3\n", [], "oops"),
        ("id,1,2,3\na,1,2,3\nb,1,2,3\n", [], "equal"),
        ("id,1,2,3\na,1,2,3\nb,1,5,3\n", ["--clusters", 3], "only 2 curves"),
        ("id,1,2,3\na,1,2,3\nb,1,5,3\n", ["--method", "best"], "method is 'best'"),
        ("id,1,2,3\na,1,2,3\nb,1,5,3\n", ["--out", os.devnull], "--out"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(run, tmp_path, content, flags, cause):
    (tmp_path / "file.csv").write_text(content)
    status, rows, err = run("cluster", tmp_path / "file.csv", *flags)
    assert (status, rows) == (2, [])
    assert err.splitlines()[-1].startswith("fimjax: error: ")
    assert cause in err.replace(str(tmp_path), "")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fimjax", "cluster", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--align" in done.stdout
    assert not {"jax", "numpy"} & set(done.stderr.split())


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_demo_shows_progress_on_a_terminal_and_caches_only_while_it_runs(tmp_path):
    reader, terminal = os.openpty()
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    script = """
import os, threading, warnings
import jax
from fimjax import cli
from fimjax._cli import commands, progress
progress._DELAY = 0

def state():
    return jax.config.values, list(warnings.filters), threading.enumerate()

def run(args, run=commands.run):
    jax.numpy.arange(3) + 1  # a program for the cache, since the demo itself may compile none
    return run(args)

commands.run = run
before = state()
assert cli.main(["demo"]) == 0
assert state() == before
cached = os.listdir("fimjax")
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
jax.numpy.arange(4) * 2
assert os.listdir("fimjax") == cached
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=terminal,
        text=True,
        env=environment,
        cwd=tmp_path,
        check=True,
    )
    assert "\r[00:0" in os.read(reader, 2**16).decode()
    assert "ARI" in done.stdout
    assert any((tmp_path / "fimjax").iterdir())
    os.close(reader)
    os.close(terminal)


def test_the_reading_is_printed_before_anything_else(run, wide, tmp_path):
    said = (
        "Read 60 curves × 30 times × 1 channel. The first id is =1+1, and times run from 0 to 29."
    )
    assert run("cluster", wide, "--clusters", 1, "--out", tmp_path)[2].startswith(said)
    assert run("predict", tmp_path / "model.npz", wide)[2].startswith(said)
    assert run("cluster", wide, "--clusters", 99)[2].startswith(said)


def command(script, *words, **keywords):
    start = "import sys\nfrom fimjax import cli\ncli._cache_compiled_programs = lambda: None\n"
    code = f"{start}{script}\nsys.exit(cli.main(sys.argv[1:]))"
    return subprocess.run([sys.executable, "-c", code, *map(str, words)], **keywords).returncode


def test_the_folder_is_written_although_nobody_reads_the_output(wide, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = "cluster", wide, "--clusters", 1, "--out", tmp_path / "out"
    assert command("", *words, stdout=writer, stderr=writer) == 0
    os.close(writer)
    assert len(list((tmp_path / "out").glob("[!.]*"))) == 5


def test_sigterm_while_writing_leaves_nothing(wide, tmp_path):
    script = """
import fimjax, signal
fimjax.ClusterResult.save = lambda *args: signal.raise_signal(signal.SIGTERM)
"""
    assert command(script, "cluster", wide, "--clusters", 1, "--out", tmp_path / "a" / "b") == 143
    assert list(tmp_path.iterdir()) == [wide]


def test_a_run_that_fails_still_shows_its_warnings(run, wide):
    pd.read_csv(wide).assign(Lat=51.5).to_csv(wide, index=False)
    status, _, err = run("cluster", wide, "--clusters", 99)
    assert status == 2
    assert err.index("'Lat' are not used") < err.index("fimjax: error")


def test_the_report_quotes_the_command_for_the_shell_of_its_system(monkeypatch):
    words = ["cluster", r"C:\my data\curves.csv"]
    with monkeypatch.context() as system:
        system.setattr(sys, "platform", "win32")
        assert cli._command_line(words) == r'fimjax cluster "C:\my data\curves.csv"'
        system.setattr(sys, "platform", "linux")
        assert cli._command_line(words) == r"fimjax cluster 'C:\my data\curves.csv'"
