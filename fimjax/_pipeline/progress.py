"""Progress on standard error. It is silent unless the command line turns it on."""

import os
import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T", bound=Sized)
_DELAY = 1.0  # seconds of work before anything is shown
_BAR: ContextVar[Any] = ContextVar("progress", default=None)


@contextmanager
def shown_on_terminal() -> Iterator[None]:
    """Show the stages of long work, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    done = threading.Event()
    # Some terminals report no size, and tqdm would then draw nothing.
    width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
    look = {"bar_format": "[{elapsed}] {desc}", "ncols": width, "nrows": 24, "leave": False}
    with tqdm(delay=_DELAY, miniters=0, **look) as bar:

        def tick() -> None:
            while not done.wait(0.25):
                bar.update(0)

        clock, token = threading.Thread(target=tick, daemon=True), _BAR.set(bar)
        clock.start()
        try:
            yield
        finally:
            done.set()
            clock.join()
            _BAR.reset(token)


def stage(task: str) -> None:
    if (bar := _BAR.get()) is not None:
        bar.set_description_str(task, refresh=False)


def tracked(parts: Iterable[T], total: int, task: str) -> Iterator[T]:
    """Yield the parts, and show how many of `total` items are done."""
    done = 0
    for part in parts:
        stage(f"{task}: {done:,} of {total:,}")
        yield part
        done += len(part)
