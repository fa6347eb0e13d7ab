"""The register of records that a model file may hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")
STORED: dict[str, Any] = {}


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
def stored(name: str) -> Callable[[type[T]], type[T]]:
    """Make a frozen, keyword-only dataclass that model files hold under `name`.

    The name and the fields are part of the file format. A new field needs a default, so that
    older files still open; any other change needs a new format version and a migration.
    Fields may hold arrays, plain values, tuples, dicts, other records and named functions.
    """

    def register(cls: type[T]) -> type[T]:
        STORED[name] = dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        return cls

    return register


def name_of(function: Callable[..., Any]) -> str:
    """Return the name under which a model file holds a user's function."""
    return getattr(function, "__name__", type(function).__name__)


def named(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Return the function under this name. Every lambda has the same name of its own."""
    if name_of(function) == name:
        return function
    renamed: Any = partial(function)
    renamed.__name__ = name
    return renamed
