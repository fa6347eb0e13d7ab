"""Get a file's bytes and text, within the size limits."""

import bz2
import codecs
import gzip
import lzma
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from fimjax._data.readers.options import flag, listed

MAX_BYTES = 2 * 2**30
# Formats that Python parses cell by cell take some 20 times their size in memory.
MAX_SLOW_BYTES = 256 * 2**20
MAX_CELLS = 250_000_000
MAX_COLUMNS = 1_000_000
# Above this many bytes of values, .npy and wide Parquet files stay on disk.
STREAM_BYTES = 128 * 2**20

PACKED = (".gz", ".bz2", ".xz", ".zip")
_BLOCK = 2**24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Source:
    """A file, and the name of its content once any compression is taken off."""

    path: Path
    name: Path
    packing: str | None

    @property
    def suffix(self) -> str:
        return self.name.suffix.lower()

    def read(self, limit: int) -> bytes:
        """Return the unpacked content, or raise as soon as it is known to pass `limit`."""
        check_size(self._stated_size(), limit)
        if self.packing is None and self.path.is_file():
            return self.path.read_bytes()
        blocks, size = [], 0
        try:
            with self._open() as stream:
                while block := stream.read(_BLOCK):
                    size += len(block)
                    check_size(size, limit)
                    blocks.append(block)
        except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
            raise ValueError(
                "It cannot be unpacked: it is damaged, cut short or encrypted. Get it again, or "
                "unpack it yourself."
            ) from None
        return b"".join(blocks)

    def _stated_size(self) -> int:
        size = self.path.stat().st_size
        if self.packing == ".zip":
            return _only_member(self.path).file_size
        if self.packing == ".gz" and size >= 18:
            # The trailer holds the size modulo 4 GiB. In a file that was cut short it is
            # arbitrary, so it only counts if deflate could reach it.
            with self.path.open("rb") as stream:
                stream.seek(-4, 2)
                stated = int.from_bytes(stream.read(4), "little")
            return stated if stated <= 1032 * size else size
        return size

    def _open(self) -> IO[bytes]:
        if self.packing == ".zip":
            with zipfile.ZipFile(self.path) as archive:
                return archive.open(_only_member(self.path))
        if self.packing == ".gz":
            return cast(IO[bytes], gzip.open(self.path))
        if self.packing == ".bz2":
            return bz2.open(self.path)
        return lzma.open(self.path) if self.packing == ".xz" else self.path.open("rb")


def locate(path: Path) -> Source:
    if not path.exists():
        raise ValueError("There is no such file. Check the path.")
    if path.is_dir():
        raise ValueError("It is a folder. Give the path of one file.")
    suffix = path.suffix.lower()
    if suffix == ".zip":
        return Source(path, Path(_only_member(path).filename), suffix)
    if suffix in PACKED:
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
            f"{listed(m.filename for m in members)}. Unpack the one with the curves."
        )
    return members[0]


def check_size(size: int, limit: int, unit: str = "bytes") -> None:
    if size > limit:
        stated = f"{limit / 2**20:,.4g} MiB" if unit == "bytes" else f"{limit:,} {unit}"
        raise ValueError(
            f"Its content passes the limit of {stated} for a file of this kind. Save the curves "
            "as .npy or as a wide Parquet table: those are streamed at any size."
        )


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return text as valid UTF-8, with no byte-order mark and with \\n as its line end."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x93NUMPY", b"\x1f\x8b")):
        raise ValueError(
            "It is not text. If it is a workbook, a Parquet or NumPy file or an archive, give it "
            "the extension of its kind (.xlsx, .parquet, .npy, .gz, .zip)."
        )
    encoding = encoding or _wide_encoding(data)
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise ValueError(
                f"It is not {encoding} text. Save it as UTF-8, or name its encoding, as in "
                f"{flag('encoding', 'cp1252')}."
            ) from None
    elif not data.isascii():
        data = _from_unmarked(data, notes)
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    head = data[:4096]
    if len(head) - len(head.translate(None, bytes(range(1, 9)))) > len(head) / 100:
        raise ValueError("It is not text. Save it as CSV, xlsx, Parquet or .npy.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.replace(b"\0", b"")
    if not data or data.isspace():
        raise ValueError("The file is empty. Export it again.")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_unmarked(data: bytes, notes: list[str]) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError:
        notes.append(
            "The text is not UTF-8 and was read as Windows-1252. If names look wrong, give the "
            f"encoding, as in {flag('encoding', 'cp1251')}."
        )
        # Escapes keep names apart that differ only in bytes which Windows-1252 lacks.
        return data.decode("cp1252", "backslashreplace").encode()
    return data
