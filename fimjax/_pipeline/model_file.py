"""The model file: one .npz of plain arrays, with a JSON header that says how they fit together.

docs/model-file.md describes the format.
"""

import datetime
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields
from os import PathLike, fspath
from typing import Any, TypeVar

import numpy as np

from fimjax._data.atomic import replacing
from fimjax._host.stored import STORED, name_of, named

T = TypeVar("T")
FORMAT, VERSION = "fimjax model", 1


def _packed_text(array: np.ndarray, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """Store an array of Python objects as JSON in its own entry, which keeps the header small."""
    items = [item if type(item) in (str, int) else _encode(item, arrays) for item in array.flat]
    return {"objects": _encode(_as_bytes(items), arrays), "shape": array.shape}


def _as_bytes(tree: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(tree).encode(), np.uint8)


def _encode(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, np.ndarray | np.datetime64 | np.timedelta64):
        if value.dtype.kind in "OT":
            return _packed_text(np.asarray(value), arrays)
        arrays[name := f"a{len(arrays)}"] = np.asarray(value)
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | bool | int | float | None):
        return value
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, Mapping):
        return {"dict": {name: _encode(item, arrays) for name, item in value.items()}}
    for name, kind in STORED.items():
        if type(value) is kind:
            parts = {f.name: _encode(getattr(value, f.name), arrays) for f in fields(kind)}
            return {"record": name, "fields": parts}
    if isinstance(value, datetime.date):
        return {"datetime" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    if callable(value):
        return {"function": name_of(value)}
    return str(value)  # an id of some other type, such as a pandas Period


class _MissingFunction(Exception):
    pass


class _NewerFile(Exception):
    pass


def _decode(node: Any, arrays: Any, functions: Mapping[str, Callable[..., Any]]) -> Any:
    def decode(part: Any) -> Any:
        return _decode(part, arrays, functions)

    match node:
        case list():
            return tuple(map(decode, node))
        case {"array": name}:
            array = arrays[name]
            return array[()] if array.ndim == 0 else array
        case {"objects": packed, "shape": shape}:
            items = json.loads(decode(packed).tobytes())
            return np.fromiter(map(decode, items), object, len(items)).reshape(shape)
        case {"dict": items}:
            return {name: decode(item) for name, item in items.items()}
        case {"record": name, "fields": items}:
            if name not in STORED or not set(items) <= {f.name for f in fields(STORED[name])}:
                raise _NewerFile(f"its {name!r} has parts that this release does not know")
            return STORED[name](**decode({"dict": items}))
        case {"datetime": text}:
            return datetime.datetime.fromisoformat(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"function": name}:
            if name not in functions:
                raise _MissingFunction(name)
            return named(functions[name], name)
    return node


def write(value: Any, path: str | PathLike[str]) -> None:
    arrays: dict[str, np.ndarray] = {}
    header = {"format": FORMAT, "version": VERSION, "content": _encode(value, arrays)}
    with replacing(path) as stream:
        np.savez(stream, header=_as_bytes(header), **arrays)  # type: ignore[arg-type]


def _content(stream: Any, functions: Mapping[str, Callable[..., Any]]) -> Any:
    """Return what the file holds, or None if it is not a model file."""
    if stream.read(2) != b"PK":
        return None
    stream.seek(0)
    with np.load(stream, allow_pickle=False) as arrays:
        if "header" not in arrays or not (text := arrays["header"].tobytes()).startswith(b"{"):
            return None
        header = json.loads(text)
        if header.get("format") != FORMAT:
            return None
        if header["version"] > VERSION:
            raise _NewerFile(f"its format version is {header['version']}, not {VERSION}")
        return _decode(header["content"], arrays, functions)


def read(
    path: str | PathLike[str], kind: type[T], functions: Mapping[str, Callable[..., Any]]
) -> T:
    name = fspath(path)
    try:
        with open(path, "rb") as stream:
            content = _content(stream, functions)
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise ValueError(f"Cannot open {name}: {error.strerror}. Check the path.") from None
    except _MissingFunction as error:
        raise ValueError(
            f"{name} uses your own function {error.args[0]!r}, and a file holds only its name. "
            f"Load it in Python with fimjax.load(path, functions={{{error.args[0]!r}: …}})."
        ) from None
    except _NewerFile as error:
        raise ValueError(f"{name} is from a newer fimjax: {error}. Upgrade fimjax.") from None
    except (
        zipfile.BadZipFile, zlib.error, EOFError, OSError, KeyError, TypeError, ValueError,
        AttributeError, NotImplementedError, RuntimeError,
    ) as error:  # fmt: skip
        raise ValueError(
            f"{name} is truncated or damaged ({error}). Copy it again, or fit the model again."
        ) from None
    if not isinstance(content, kind):
        raise ValueError(
            f"{name} is not a fimjax model file. Give one from result.save or fimjax cluster --out."
        )
    return content
