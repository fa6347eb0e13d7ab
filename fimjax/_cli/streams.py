"""Standard output and error. If their reader, such as `head`, has left, the work goes on."""

import codecs
import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

_READER_LEFT = errno.EPIPE, errno.EINVAL  # Windows gives the second


@contextmanager
def _while_read(stream: TextIO) -> Iterator[None]:
    try:
        yield
        stream.flush()
    except OSError as error:
        if error.errno not in _READER_LEFT:
            raise
        # Or Python would fail on what is left in the buffer, at exit.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def say(*lines: str) -> None:
    """Print lines to standard error."""
    with _while_read(sys.stderr):
        for line in lines:
            print(line, file=sys.stderr)


@contextmanager
def standard_output() -> Iterator[Any]:
    """Yield standard output as UTF-8 with unchanged line ends, whatever the system's habits."""
    stream = sys.stdout
    with _while_read(stream):
        stream.flush()  # what was printed before comes first
    with _while_read(stream):
        if isinstance(stream, io.TextIOWrapper):
            yield codecs.getwriter("utf-8")(stream.buffer)
        else:
            yield stream
