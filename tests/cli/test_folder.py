"""What --out replaces, removes and refuses.

`released/` has the folders that the last release without a manifest wrote for two of the stored
results, less the reports' pictures.
"""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import fimjax
from fimjax import cli
from fimjax._cli import commands
from fimjax._cli.drafts import new_draft
from fimjax._cli.folder import OutputFolder
from fimjax._cli.outputs import BLOCK_FILES, CLUSTER_FILES
from tests.samples import waves

HERE = Path(__file__).parent
STORED = HERE.parent / "store" / "released"
OUT = Path("out")
CLUSTER, BICLUSTER = "cluster curves.csv --out out", "bicluster curves.csv --out out"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")


@pytest.fixture(autouse=True)
def quick_runs(tmp_path, monkeypatch):
    """Fitting and drawing take seconds, and neither decides what happens to a file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)
    for function, name in ("cluster", "v2_mixture.npz"), ("bicluster", "v2_blocks.npz"):
        monkeypatch.setattr(commands, function, lambda *_, n=name, **__: fimjax.load(STORED / n))
    monkeypatch.setattr("fimjax._show.page.report_html", lambda result, line: line)
    pd.DataFrame(waves()[0]).to_csv("curves.csv", index_label="id")


def run(line):
    assert cli.main(line.split()) == 0


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def names():
    return {path.name for path in OUT.iterdir()} - {".fimjax.json"}


@pytest.fixture
def refusal(capsys):
    def message(line):
        """Return the error of a command that says nothing else, and changes nothing."""
        before = everything()
        capsys.readouterr()
        assert cli.main(line.split()) == 2
        said = capsys.readouterr().err
        assert said.startswith("fimjax: error: ")
        assert everything() == before
        return said

    return message


def released_folder(name):
    shutil.copytree(HERE / "released" / name, OUT, copy_function=shutil.copyfile)
    shutil.copyfile(STORED / f"{name}.npz", OUT / "model.npz")


def edit(path):
    with path.open("ab") as stream:
        stream.write(b"mine\n")


@posix
@pytest.mark.parametrize("path", ["out/labels.csv", "out/../out/labels.csv", "soft", "hard"])
@pytest.mark.parametrize("line", ["cluster {}", "bicluster {}", "cluster curves.csv --known {}"])
def test_a_file_that_is_read_is_not_replaced_though_fimjax_wrote_it(line, path, refusal):
    run(CLUSTER)
    Path("soft").symlink_to(OUT / "labels.csv")
    Path("hard").hardlink_to(OUT / "labels.csv")
    assert "This command reads" in refusal(f"{line.format(path)} --out out")


def test_a_file_that_is_read_is_not_removed(refusal, monkeypatch):
    run(BICLUSTER)
    for home in "HOME", "USERPROFILE":
        monkeypatch.setenv(home, str(OUT.absolute()))
    assert "This command reads" in refusal("cluster ~/columns.csv --out out")


@pytest.mark.parametrize("name", [*BLOCK_FILES, ".fimjax.json"])
def test_a_file_of_the_users_is_not_replaced(name, refusal):
    OUT.mkdir()
    edit(OUT / name)
    assert name in refusal(BICLUSTER)


@posix
def test_a_link_is_the_users_wherever_it_leads(refusal):
    run(CLUSTER)
    kept = (OUT / "labels.csv").rename("kept.csv")
    (OUT / "labels.csv").symlink_to(kept.absolute())
    assert "did not write" in refusal("demo --out out")
    kept.unlink()
    assert "did not write" in refusal("demo --out out")


@pytest.mark.parametrize("name", BLOCK_FILES)
def test_an_edited_file_is_the_users_until_it_is_moved_away(name, refusal):
    run(BICLUSTER)
    edit(OUT / name)
    assert f"{name}, which fimjax did not write" in refusal(BICLUSTER)
    (OUT / name).rename("mine")
    run(BICLUSTER)


def test_a_file_edited_during_the_run_is_kept(monkeypatch):
    run(CLUSTER)
    before = (OUT / "labels.csv").read_bytes()
    monkeypatch.setattr(fimjax.ClusterResult, "save", lambda *_: edit(OUT / "labels.csv"))
    assert cli.main(CLUSTER.split()) == 2
    assert (OUT / "labels.csv").read_bytes() == before + b"mine\n"


def test_a_file_held_by_another_program_is_refused_before_the_work(monkeypatch, refusal):
    def held(path, mode="r", *args, opened=Path.open, **keywords):
        if path.name == "report.html" and mode != "rb":
            raise PermissionError
        return opened(path, mode, *args, **keywords)

    run(CLUSTER)
    monkeypatch.setattr(Path, "open", held)
    assert "open in another program" in refusal(CLUSTER)


def test_a_folder_describes_one_run_and_keeps_the_users_files():
    run(BICLUSTER)
    edit(OUT / "notes.txt")
    run(CLUSTER)
    assert names() == {*CLUSTER_FILES, "notes.txt"}
    assert (OUT / "report.html").read_bytes() == f"fimjax {CLUSTER}".encode()
    run(BICLUSTER)
    edit(OUT / "columns.csv")
    run(CLUSTER)
    run(CLUSTER)
    assert (OUT / "columns.csv").read_bytes().endswith(b"mine\n")


def test_a_run_stopped_among_the_moves_can_be_repeated(monkeypatch):
    def stop(source, target, replace=os.replace):
        if target == OUT / "report.html":
            raise KeyboardInterrupt
        replace(source, target)

    run(BICLUSTER)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", stop)
        assert cli.main(CLUSTER.split()) == 130
    run(CLUSTER)
    assert names() == set(CLUSTER_FILES)


@pytest.mark.parametrize("name", ["v2_blocks", "v2_odd_and_known"])
def test_a_folder_without_a_manifest_is_recognised(name):
    released_folder(name)
    run(CLUSTER)
    assert names() == set(CLUSTER_FILES)
    assert (OUT / "report.html").read_bytes() == f"fimjax {CLUSTER}".encode()


@pytest.mark.parametrize("name", ["labels.csv", "columns.csv", "report.html"])
def test_an_edit_is_noticed_without_a_manifest(name, refusal):
    released_folder("v2_blocks")
    edit(OUT / name)
    assert f"replace {OUT / name}, which" in refusal(BICLUSTER)


def test_without_a_manifest_a_report_saved_after_its_run_is_the_users(refusal):
    released_folder("v2_blocks")
    os.utime(OUT / "model.npz", (0, 0))
    assert f"replace {OUT / 'report.html'}, which" in refusal(BICLUSTER)


def test_a_result_saved_from_python_is_the_users(refusal):
    OUT.mkdir()
    shutil.copyfile(STORED / "v2_mixture.npz", OUT / "model.npz")
    assert f"replace {OUT / 'model.npz'}, which" in refusal(CLUSTER)


@posix
def test_each_file_keeps_its_permissions_from_its_draft_on(monkeypatch):
    def mode(path):
        return stat.S_IMODE(path.stat().st_mode)

    def watch(source, target, replace=os.replace):
        seen.add((target.name, mode(source)))
        replace(source, target)

    run(BICLUSTER)
    modes, seen = (
        dict.fromkeys([*BLOCK_FILES, ".fimjax.json"], 0o600) | {"report.html": 0o664},
        set(),
    )
    for name in modes:
        (OUT / name).chmod(modes[name])
    monkeypatch.setattr(os, "replace", watch)
    run(BICLUSTER)
    assert {name: mode(OUT / name) for name in modes} == modes
    assert {one for one in seen if one[0] in modes} == set(modes.items())


@posix
def test_a_first_result_file_is_as_private_as_the_model_that_held_the_result():
    released_folder("v2_odd_and_known")
    (OUT / "model.npz").chmod(0o600)
    run(CLUSTER)
    assert stat.S_IMODE((OUT / "result.npz").stat().st_mode) == 0o600
    (OUT / "model.npz").chmod(0o644)
    run(CLUSTER)
    assert stat.S_IMODE((OUT / "result.npz").stat().st_mode) == 0o600


WRITER = """
import pathlib
from fimjax._cli.drafts import new_draft
with new_draft(pathlib.Path("out")) as draft:
    (draft / "half.npz").touch()
    print(draft, flush=True)
    input()
"""


def test_a_draft_stays_while_its_run_lives_and_goes_once_it_is_killed():
    OUT.mkdir()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(Path(fimjax.__file__).parents[1])}
    with subprocess.Popen([sys.executable, "-c", WRITER], env=environment, **pipes) as writer:
        draft = Path(writer.stdout.readline().strip())
        run(CLUSTER)
        assert (draft / "half.npz").exists()
        writer.kill()
    run(CLUSTER)
    assert names() == set(CLUSTER_FILES)


def test_a_draft_of_this_very_process_stays():
    with new_draft(Path()) as draft:
        (draft / "half.npz").touch()
        run(CLUSTER)
        assert (draft / "half.npz").exists()


@pytest.mark.parametrize(
    ("path", "stays"),
    [
        (".draft-k3_9xq1z/labels.csv", False),
        (".draft-k3_9xq1z/.model.npz.0123abcd.tmp", False),
        ("../.draft-k3_9xq1z/labels.csv", False),
        (".draft-chapter1/text.md", True),
        (".draft-mine/labels.csv", True),
    ],
)
def test_drafts_without_a_lock_are_told_from_the_users_folders(path, stays):
    OUT.mkdir()
    (OUT / path).parent.mkdir()
    edit(OUT / path)
    run(CLUSTER)
    assert (OUT / path).parent.exists() == stays


def test_an_empty_draft_goes_only_once_it_is_old():
    (draft := OUT / ".draft-0123abcd").mkdir(parents=True)
    run(CLUSTER)
    assert draft.exists()
    os.utime(draft, (0, 0))
    run(CLUSTER)
    assert not draft.exists()


def test_a_draft_that_is_read_stays():
    (draft := OUT / ".draft-0123abcd").mkdir(parents=True)
    shutil.copyfile("curves.csv", draft / "labels.csv")
    run(f"cluster {draft / 'labels.csv'} --out out")
    assert draft.exists()


def test_a_drive_that_does_not_exist_gets_a_clear_error(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="no writable folder"):
        patch.setattr(Path, "exists", lambda path: False)
        OutputFolder(OUT, CLUSTER_FILES, []).check()
