import os
import shutil
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fimjax._data.atomic import replacing

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
root = pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="gives files away")


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def refuse(*args):
    raise PermissionError


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_bytes(b"old")
    return tmp_path / "old"


@posix
@pytest.mark.parametrize("kept", [0o600, 0o640, 0o666], ids=oct)
def test_a_replaced_file_keeps_its_permissions_and_no_draft_is_more_open(old, kept, monkeypatch):
    old.chmod(kept)
    os.utime(old, (0, 0))
    at_birth, copy = [], shutil.copystat
    monkeypatch.setattr(shutil, "copystat", lambda a, b: (at_birth.append(mode(b)), copy(a, b)))
    with replacing(old) as stream:
        assert [mode(path) for path in old.parent.iterdir()] == [kept, kept]
        stream.write(b"new")
    assert at_birth == [0o600]
    assert (old.read_bytes(), mode(old)) == (b"new", kept)
    assert old.stat().st_mtime > 0


def test_a_new_file_gets_the_usual_permissions(old):
    with replacing(old.with_name("new")):
        pass
    assert mode(old.with_name("new")) == mode(old)


@root
def test_a_replaced_file_keeps_its_owner_and_group(old):
    os.chown(old, 1234, 5678)
    with replacing(old):
        pass
    assert (old.stat().st_uid, old.stat().st_gid) == (1234, 5678)


@root
def test_what_one_group_could_read_does_not_pass_to_another(old, monkeypatch):
    os.chown(old, -1, 5678)
    old.chmod(0o640)
    monkeypatch.setattr(os, "chown", refuse)
    with replacing(old):
        pass
    assert mode(old) == 0o600


def test_a_protected_file_is_refused(old, monkeypatch):
    monkeypatch.setattr(Path, "open", refuse)  # no mode would stop root
    with pytest.raises(ValueError, match="read-only, or open in another"), replacing(old):
        pass


@posix
def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="a device or a pipe"), replacing(tmp_path / "pipe"):
        pass


def killed_while_writing(path, content):
    program = f"""
import os
from fimjax._data.atomic import replacing

with replacing({str(path)!r}) as stream:
    stream.write({content!r})
    stream.flush()
    os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 9


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@posix
def test_the_next_write_in_the_folder_removes_what_a_killed_one_left(old):
    killed_while_writing(old, b"half")
    assert len(names_in(old.parent)) == 2
    with replacing(old.with_name("other")):
        pass
    assert names_in(old.parent) == ["old", "other"]
    assert old.read_bytes() == b"old"


def test_an_empty_draft_goes_once_its_writer_cannot_be_starting(old, monkeypatch):
    killed_while_writing(old, b"")
    with replacing(old):
        pass
    assert len(names_in(old.parent)) == 2
    later = time.time() + 3600
    monkeypatch.setattr(time, "time", lambda: later)
    with replacing(old):
        pass
    assert names_in(old.parent) == ["old"]


def test_a_live_draft_and_the_users_own_files_stay(old):
    old.with_name(".fimjax-notes.tmp").write_bytes(b"mine")
    with replacing(old) as stream:
        stream.write(b"new")
        stream.flush()
        with replacing(old.with_name("other")):
            pass
    assert old.read_bytes() == b"new"
    assert names_in(old.parent) == [".fimjax-notes.tmp", "old", "other"]
