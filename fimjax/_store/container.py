"""An .npz of plain arrays, with a JSON header that says how they fit together, and a checksum.

Both ways it deals in plain values, arrays, the user's functions and `Record`s.
"""

import datetime
import hashlib
import json
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from fimjax._data.text import name_of, named

FORMAT = "fimjax model"
_SHARED = 1000  # values, from which an array is worth looking for among those already stored
Arrays = dict[str, np.ndarray]


class Record(NamedTuple):
    """An object as a file holds it. The schema says what it is in memory."""

    kind: str
    fields: dict[str, Any]


class ForeignFile(Exception):
    pass


class NewerFile(Exception):
    pass


class MissingFunction(Exception):
    pass


def _as_bytes(tree: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(tree).encode(), np.uint8)


def _stored(value: np.ndarray, part: str, arrays: Arrays) -> str:
    """Return an array's name in the file. One that several records share is stored once."""
    if value.size >= _SHARED:
        for name, own in arrays.items():
            if own.__array_interface__ == value.__array_interface__:
                return name
    arrays[name := f"{part}/{len(arrays)}"] = value
    return name


def _encode(value: Any, part: str, arrays: Arrays) -> Any:
    encode = partial(_encode, part=part, arrays=arrays)
    match value:
        case np.ndarray() if value.dtype.kind in "OT":
            items = [item if type(item) in (str, int) else encode(item) for item in value.flat]
            return {"objects": encode(_as_bytes(items)), "shape": value.shape}
        case np.ndarray() | np.datetime64() | np.timedelta64():
            native = np.asarray(value, value.dtype.newbyteorder("="))
            return {"array": _stored(native, part, arrays)}
        case np.integer() | np.floating() | np.bool_():
            return value.item()
        case str() | int() | float() | None:
            return value
        case Record(kind, fields):
            return {"record": kind, "fields": encode(fields)["dict"]}
        case tuple() | list():
            return list(map(encode, value))
        case dict() if all(isinstance(name, str) for name in value):
            return {"dict": {name: encode(item) for name, item in value.items()}}
        case datetime.date():
            return {
                "datetime" if isinstance(value, datetime.datetime) else "date": value.isoformat()
            }
    if callable(value):
        return {"function": name_of(value)}
    raise ValueError(
        f"A model file cannot hold {value!r}, of type {type(value).__name__}. Use a number, text "
        "or an array in its place."
    )


def _decode(node: Any, arrays: Arrays, functions: Mapping[str, Callable[..., Any]]) -> Any:
    decode = partial(_decode, arrays=arrays, functions=functions)
    match node:
        case list():
            return tuple(map(decode, node))
        case {"array": name}:
            return arrays[name][()]
        case {"objects": packed, "shape": shape}:
            items = json.loads(decode(packed).tobytes())
            return np.fromiter(map(decode, items), object, len(items)).reshape(shape)
        case {"dict": items}:
            return {name: decode(item) for name, item in items.items()}
        case {"record": kind, "fields": items}:
            return Record(kind, decode({"dict": items}))
        case {"datetime": text}:
            return datetime.datetime.fromisoformat(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"function": name}:
            if name not in functions:
                raise MissingFunction(name)
            return named(functions[name], name)
        case dict():
            raise ValueError(f"a node has the keys {list(node)}")
    return node


def _checksum(arrays: Arrays) -> np.ndarray:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(json.dumps([name, array.dtype.str, array.shape]).encode() + array.tobytes())
    return np.frombuffer(digest.digest(), np.uint8)


def pack(parts: Mapping[str, Record], version: int, stream: BinaryIO) -> None:
    arrays: dict[str, Any] = {}
    content = {"dict": {name: _encode(part, name, arrays) for name, part in parts.items()}}
    arrays["header"] = _as_bytes({"format": FORMAT, "version": version, "content": content})
    np.savez(stream, checksum=_checksum(arrays), **arrays)


def _entry(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Read to the very end, since only there is the CRC checked. `np.load` may stop short."""
    with archive.open(name) as stream:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        if stream.read() or array.dtype == ">f8":
            raise ValueError(f"{name} does not match its own header")
    return array


def unpack(
    stream: BinaryIO, newest: int, functions: Mapping[str, Callable[..., Any]]
) -> tuple[int, Any]:
    """Return the version and the content of a file that is whole."""
    if stream.read(2) != b"PK":
        raise ForeignFile
    with zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        text = _entry(archive, "header.npy").tobytes() if "header.npy" in names else b""
        if not text.startswith(b"{") or (header := json.loads(text)).get("format") != FORMAT:
            raise ForeignFile
        if (version := header["version"]) > newest:
            raise NewerFile(f"its format version is {version}, not {newest}")
        arrays = {name.removesuffix(".npy"): _entry(archive, name) for name in names}
    if version != 1 and not np.array_equal(arrays.pop("checksum"), _checksum(arrays)):
        raise ValueError("its checksum is wrong")
    return version, _decode(header["content"], arrays, functions)
