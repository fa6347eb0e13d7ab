"""Writing a file so that a reader sees the old one or the whole new one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from fimjax._data.leftovers import draft_beside, in_use, remove_abandoned


def check_writable(path: Path) -> None:
    """Raise for a file that is read-only, or that another program holds open on Windows."""
    try:
        path.open("r+b").close()
    except PermissionError:
        raise ValueError(
            f"Cannot replace {path}: it is read-only, or open in another program. Allow writing "
            "to it, close it, or write somewhere else."
        ) from None


def create_like(path: Path, original: Path) -> BinaryIO:
    """Open a new file, with the group, permissions and owner of `original` if that exists.

    It starts out private, and stays so if the system refuses the group or the permissions.
    """
    if not original.exists():
        return path.open("xb")
    stream = open(path, "xb", opener=partial(os.open, mode=0o600))  # noqa: SIM115
    with suppress(OSError):
        old, new = original.stat(), path.stat()
        # Windows has no chown. There, every file's group and owner are 0.
        if new.st_gid != old.st_gid:
            os.chown(path, -1, old.st_gid)
        shutil.copystat(original, path)  # unlike copymode, this takes a Linux ACL along
        if new.st_uid != old.st_uid:
            os.chown(path, old.st_uid, -1)
    return stream


def _check_target(target: Path, name: str) -> None:
    if target.is_file():
        check_writable(target)
        return
    if target.is_dir():
        cause = "it is a folder"
    elif target.exists():
        cause = "it is a device or a pipe"
    elif not target.parent.is_dir():
        cause = "its folder does not exist"
    else:
        return
    raise ValueError(f"Cannot write {name}: {cause}. Give a file in an existing folder.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of `path` once the block ends without an error."""
    target = Path(path).resolve()
    _check_target(target, os.fspath(path))
    remove_abandoned(target.parent)
    draft = draft_beside(target)
    with ExitStack() as afterwards:
        afterwards.callback(draft.unlink, missing_ok=True)
        with create_like(draft, target) as stream:
            afterwards.enter_context(in_use(stream.fileno()))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
