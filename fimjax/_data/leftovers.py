"""The draft of a file, and removing those that killed writers left behind.

A writer holds a lock on its draft, which the system frees however the writer ends. Windows has no
such lock, but there a file that is open cannot be removed.
"""

import os
import re
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_DRAFT = re.compile(r"\.fimjax-[0-9a-f]{16}\.tmp")
_UNGUARDED = 60  # seconds, at most, for which the draft of a live writer is not locked or open


def draft_beside(target: Path) -> Path:
    return target.with_name(f".fimjax-{secrets.token_hex(8)}.tmp")


@contextmanager
def in_use(descriptor: int) -> Iterator[None]:
    """Mark an open draft as a live writer's until the block ends, even if it is closed sooner."""
    if sys.platform == "win32":
        yield
        return
    held = os.dup(descriptor)
    try:
        with suppress(OSError):  # where there are no locks, nothing is taken for abandoned
            fcntl.flock(held, fcntl.LOCK_EX)
        yield
    finally:
        os.close(held)


def remove_abandoned(folder: Path) -> None:
    for path in folder.glob(".fimjax-*.tmp"):
        # A draft may be in use, be another user's, or vanish meanwhile.
        with suppress(OSError):
            if _is_abandoned(path):
                path.unlink()


def _is_abandoned(path: Path) -> bool:
    """Raises `OSError` if the draft is locked."""
    if not _DRAFT.fullmatch(path.name) or path.is_symlink() or not path.is_file():
        return False
    status = path.stat()
    if sys.platform == "win32":
        return time.time() > max(status.st_mtime, status.st_ctime) + _UNGUARDED
    if status.st_size == 0 and time.time() < status.st_ctime + _UNGUARDED:
        return False
    with path.open("rb") as stream:
        fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    return True
