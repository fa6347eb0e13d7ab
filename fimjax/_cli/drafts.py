"""Draft folders, where a run's files wait until all of them are complete.

A run holds a lock in its draft. The system frees that lock however the run ends.
"""

import re
import secrets
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_DRAFT = re.compile(r"\.draft-[a-z0-9_]{8}")
_LOCK = ".fimjax.lock"
# What the drafts of a release from before locks can hold.
_UNLOCKED = re.compile(
    r"labels\.csv|columns\.csv|model\.npz|report\.html|\.model\.npz\.[0-9a-f]{8}\.tmp"
)
_STARTING = 60  # seconds for which an empty draft may be that of a run about to lock it


@contextmanager
def _exit_on_signals() -> Iterator[None]:
    """Turn SIGTERM and SIGHUP, which would end the process on the spot, into an orderly exit."""
    names = {"SIGTERM", "SIGHUP"} if threading.current_thread() is threading.main_thread() else ()
    ending = [
        s for s in signal.Signals if s.name in names and signal.getsignal(s) == signal.SIG_DFL
    ]
    for own in ending:
        signal.signal(own, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for own in ending:
            signal.signal(own, signal.SIG_DFL)


@contextmanager
def new_draft(parent: Path) -> Iterator[Path]:
    """Yield a new draft folder, and remove it afterwards."""
    # On Windows, files from a TemporaryDirectory would stay closed to all other users.
    draft = parent / f".draft-{secrets.token_hex(4)}"
    with _exit_on_signals():
        draft.mkdir()
        try:
            with FileLock(draft / _LOCK):
                yield draft
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def abandoned_drafts(parent: Path) -> list[Path]:
    """Return the drafts that killed runs left in a folder."""
    found = []
    for path in parent.glob(".draft-*"):
        # A draft may be locked, be another user's, or vanish meanwhile.
        with suppress(OSError):
            if _is_abandoned(path):
                found.append(path)
    return found


def _is_abandoned(path: Path) -> bool:
    if not _DRAFT.fullmatch(path.name) or path.is_symlink():
        return False
    names = {file.name for file in path.iterdir()}
    if names <= {_LOCK} and time.time() < path.stat().st_mtime + _STARTING:
        return False
    if _LOCK in names:
        with FileLock(path / _LOCK, timeout=0):
            return True
    return all(_UNLOCKED.fullmatch(name) for name in names)
