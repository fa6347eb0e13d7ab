"""Get a file's bytes and text, within the size limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import chardet

from fimjax._read.options import Notes, flag, some

MAX_BYTES = 2 * 2**30
# Formats that Python parses line by line take some 20 times their size in memory.
MAX_SLOW_BYTES = 256 * 2**20
MAX_CELLS = 250_000_000
MAX_COLUMNS = 1_000_000
# Above this many bytes of values, .npy and wide Parquet files stay on disk.
STREAM_BYTES = 128 * 2**20

STREAMED = "Save the curves as .npy or as a wide Parquet table: those are streamed at any size."
UNPACKING_ERRORS = OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile
_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_BLOCK = 2**24
_ENCODINGS = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"


@dataclass(frozen=True)
class Source:
    """A file, and the name of its content once any compression is taken off."""

    path: Path
    name: Path
    packing: str | None
    piped: bytes | None = None  # a pipe gives its content only once

    @property
    def suffix(self) -> str:
        return self.name.suffix.lower()

    def read(self, limit: int) -> bytes:
        """Return the unpacked content. It is measured first, so that too much takes no memory."""
        check_size(self.path.stat().st_size, limit)
        if self.packing is None:
            return self.path.read_bytes() if self.piped is None else self.piped
        try:
            with self._open() as stream:
                while stream.read(_BLOCK):
                    check_size(stream.tell(), limit)
                stream.seek(0)
                return stream.read()
        except UNPACKING_ERRORS:
            raise ValueError(
                "It cannot be unpacked: it is damaged, cut short or encrypted. Get it again, or "
                "unpack it yourself."
            ) from None

    def _open(self) -> IO[bytes]:
        if self.packing == ".zip":
            with zipfile.ZipFile(self.path) as archive:
                return archive.open(_only_member(self.path))
        return _OPENERS[str(self.packing)](self.path)


def locate(path: Path) -> Source:
    if not path.exists():
        raise ValueError("There is no such file. Check the path.")
    if path.is_dir():
        raise ValueError("It is a folder. Give the path of one file.")
    if not path.is_file():
        with path.open("rb") as stream:
            piped = io.BytesIO()
            while piped.write(stream.read(_BLOCK)):
                check_size(piped.tell(), MAX_BYTES)
        return Source(path, path, None, piped.getvalue())
    suffix = path.suffix.lower()
    if suffix == ".zip":
        return Source(path, Path(_only_member(path).filename), suffix)
    if suffix in _OPENERS:
        return Source(path, path.with_suffix(""), suffix)
    return Source(path, path, None)


def _only_member(path: Path) -> zipfile.ZipInfo:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except zipfile.BadZipFile:
        raise ValueError("It is not a zip archive, or it was cut short. Get it again.") from None
    members = [m for m in members if not m.is_dir() and not m.filename.startswith("__MACOSX/")]
    if len(members) != 1:
        raise ValueError(
            f"The archive must hold one file, but holds {len(members)}: "
            f"{some(m.filename for m in members)}. Unpack the one with the curves."
        )
    return members[0]


def check_size(size: int, limit: int, unit: str = "bytes") -> None:
    if size > limit:
        stated = f"{limit / 2**20:,.4g} MiB" if unit == "bytes" else f"{limit:,} {unit}"
        raise ValueError(
            f"Its content passes the limit of {stated} for a file of this kind. {STREAMED}"
        )


def to_text(data: bytes, encoding: str | None, notes: Notes) -> str:
    """Return text with no byte-order mark, and with \\n as its line end."""
    if not data or data.isspace():
        raise ValueError("The file is empty. Export it again.")
    detect = partial(chardet.detect, include_encodings=_ENCODINGS, max_bytes=len(data))
    name = encoding or detect(data)["encoding"]
    if name is None:
        raise ValueError(
            "It is not text in a usual encoding. Name its encoding, or give it the extension of "
            "its kind (.xlsx, .parquet, .npy, .gz, .zip)."
        )
    try:
        text = data.decode(name)
    except UnicodeError:
        raise ValueError(
            f"It is not {name} text. Name its encoding, or save it as UTF-8."
        ) from None
    if name == "Windows-1252" and not encoding:
        notes.append(
            "The text is not UTF-8 and was read as Windows-1252. If names look wrong, give the "
            f"encoding, as in {flag('encoding', 'cp1251')}."
        )
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    text = text.replace("\0", "") if "\0" in text else text
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
