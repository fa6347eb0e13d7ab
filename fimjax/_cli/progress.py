"""Progress on standard error."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from fimjax._host.progress import LISTENER

_DELAY = 1.0  # seconds of work before anything is shown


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

        clock = threading.Thread(target=tick, daemon=True)
        token = LISTENER.set(partial(bar.set_description_str, refresh=False))
        clock.start()
        try:
            yield
        finally:
            done.set()
            clock.join()
            LISTENER.reset(token)
