"""Standard output and error, given streams that act as those of Windows do."""

import errno
import io
import os
import sys

import pytest

from fimjax._cli.progress import shown_on_terminal
from fimjax._cli.streams import say, standard_output
from fimjax._host.progress import LISTENER


def test_output_is_utf8_with_its_own_line_ends_and_the_stream_stays_as_it_was(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n")
    monkeypatch.setattr(sys, "stdout", stream)
    print("é")
    with standard_output() as output:
        output.write("λ\r\n")
    print("é", flush=True)
    assert stream.buffer.getvalue() == b"\xe9\r\n" + "λ\r\n".encode() + b"\xe9\r\n"


def test_nul_gets_no_progress_although_it_claims_to_be_a_terminal(monkeypatch):
    silent = LISTENER.get()
    with open(os.devnull, "w", encoding="utf-8") as nul:
        nul.isatty = lambda: True
        monkeypatch.setattr(sys, "stderr", nul)
        with shown_on_terminal():
            assert LISTENER.get() is silent


def test_a_reader_that_left_is_no_error_but_a_full_disk_is(monkeypatch, tmp_path):
    def write(text):
        raise OSError(number, os.strerror(number))

    with open(tmp_path / "stream", "w", encoding="utf-8") as stream:
        stream.write = write
        monkeypatch.setattr(sys, "stderr", stream)
        number = errno.EINVAL
        say("hello")
        number = errno.ENOSPC
        with pytest.raises(OSError, match="space"):
            say("hello")
