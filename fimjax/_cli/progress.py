"""Progress on standard error."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from fimjax._host.progress import LISTENER

_DELAY = 1.0  # seconds of work before anything is shown


def _terminal_width() -> int | None:
    """Return the width of standard error, or None if it is no terminal."""
    if not sys.stderr.isatty():
        return None
    try:
        # Some terminals report no size, and tqdm would then draw nothing.
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:  # on Windows, NUL passes for a terminal until it is asked its size
        return None


@contextmanager
def shown_on_terminal() -> Iterator[None]:
    """Show the stages of long work, if standard error is a terminal."""
    width = _terminal_width()
    if width is None:
        yield
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # or tqdm starts a thread that outlives the bar

    done = threading.Event()
    look = {"bar_format": "[{elapsed}] {desc}", "ncols": width, "nrows": 24, "leave": False}
    with Bar(delay=_DELAY, miniters=0, **look) as bar:

        def tick() -> None:
            while not done.wait(0.25):
                bar.update(0)

        clock = threading.Thread(target=tick, daemon=True)
        token = LISTENER.set(partial(bar.set_description_str, refresh=False))
        clock.start()
        try:
            yield
        finally:
            done.set()
            clock.join()
            LISTENER.reset(token)
