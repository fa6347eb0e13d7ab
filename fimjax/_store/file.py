"""Writing and reading a model file, with an error that says what is wrong with one."""

import datetime
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import numpy as np

from fimjax._data.atomic import replacing
from fimjax._data.text import listed
from fimjax._explain.outcome import AnyOutcome, BlockOutcome
from fimjax._store import container, schema
from fimjax._store.landmarks import unordered
from fimjax._store.migrations import MIGRATIONS, VERSION

_PARTS = ("model", "result", "findings")
_MODEL_PARTS = ("model", "centres")
_KEPT = (str, int, float, np.integer, np.floating, np.bool_, np.datetime64, np.timedelta64)


def _storable(ids: np.ndarray) -> np.ndarray:
    """Turn into text the ids of types that a file cannot hold, such as a pandas Period."""
    changed = set()

    def kept(name: Any) -> Any:
        if isinstance(name, tuple):
            return tuple(map(kept, name))
        # pandas' NaT and nanoseconds pass for dates, but would not come back.
        is_date = isinstance(name, datetime.date) and getattr(name, "nanosecond", 0) == 0
        if is_date or name is None or isinstance(name, _KEPT):
            return name
        changed.add(type(name).__name__)
        return str(name)

    ids = np.fromiter(map(kept, ids), object, len(ids)) if ids.dtype == object else ids
    if changed:
        message = f"Ids of type {listed(sorted(changed))} are saved as text, and will load as text."
        warnings.warn(f"{message} To avoid that, use text, numbers or dates as ids.", stacklevel=4)
    return ids


def write(outcome: AnyOutcome, path: str | PathLike[str]) -> None:
    held = outcome.model, replace(outcome, ids=_storable(outcome.ids)), outcome.findings
    prefix = "block_" if isinstance(outcome, BlockOutcome) else ""
    parts = {
        name: schema.as_record(prefix + name, own) for name, own in zip(_PARTS, held, strict=True)
    }
    with replacing(path) as stream:
        container.pack(parts, VERSION, stream)


def write_model(held: Any, path: str | PathLike[str]) -> None:
    """`held` has a model, and the fields of the record "centres"."""
    parts = {
        "model": schema.flattened(unordered(held.model)),
        "centres": schema.as_record("centres", held),
    }
    with replacing(path) as stream:
        container.pack(parts, VERSION, stream)


def read(
    path: str | PathLike[str],
    functions: Mapping[str, Callable[..., Any]],
    parts: Sequence[str] | None = None,
) -> dict[str, Any]:
    """Return the fields of an outcome that some parts of the file hold. Default: all."""
    name = fspath(path)
    try:
        with open(path, "rb") as stream:
            version, content = container.unpack(stream, VERSION, functions)
        for older in range(version, VERSION):
            content = MIGRATIONS[older](content)
        whole = _MODEL_PARTS if "centres" in content else _PARTS
        found = {part: schema.built(content[part]) for part in parts or whole}
        return found.pop("result", {}) | found.pop("centres", {}) | found
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        problem = f"Cannot open {name}: {error.strerror}. Check the path."
    except container.ForeignFile:
        problem = (
            f"{name} is not a fimjax model file. Give one from result.save, result.save_model "
            "or fimjax cluster --out."
        )
    except container.NewerFile as error:
        problem = f"{name} is from a newer fimjax: {error}. Upgrade fimjax."
    except container.MissingFunction as error:
        problem = (
            f"{name} uses your own function {error.args[0]!r}, and a file holds only its name. "
            f"Load it in Python with fimjax.load(path, functions={{{error.args[0]!r}: …}})."
        )
    except Exception as error:  # damage can make zipfile, NumPy and json raise almost anything
        problem = (
            f"{name} is truncated or damaged ({error}). Copy it again, or fit the model again."
        )
    raise ValueError(problem)
