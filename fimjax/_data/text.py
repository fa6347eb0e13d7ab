"""Numbers, times, ids, lists and functions as a reader knows them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np


def cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else ""
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float):
        return "-" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:.3g}"
    return str(value)


def percent(share: float) -> str:
    """Round to whole percent, but never to 0% or 100% from what is clearly neither."""
    if 0 < share < 0.0095:
        return np.format_float_positional(100 * share, 1, fractional=False, trim="-") + "%"
    return f"{share:.1%}" if 0.995 <= share < 0.9995 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int = 6, word: str = "and") -> str:
    items = items if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def name_some(ids: np.ndarray) -> str:
    """Return up to five ids for a message."""
    shown = ", ".join(repr(str(name)) for name in ids[:5])
    return shown if len(ids) <= 5 else f"{shown} and {len(ids) - 5} more"


def id_text(name: object) -> str:
    if isinstance(name, tuple):
        return " / ".join(map(id_text, name))
    return str(np.datetime_as_string(name, "auto") if isinstance(name, np.datetime64) else name)


def printable(text: str) -> str:
    """Spell out control characters, which in an id could rewrite a terminal's screen."""
    return "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text)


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


def user_times(t: np.ndarray, dated: bool) -> np.ndarray:
    """Return times as numbers, or as dates if they came as dates."""
    return np.round(t * 86_400_000).astype("datetime64[ms]") if dated else t.copy()


def time_text(time: Any) -> str:
    return id_text(time) if isinstance(time, np.datetime64) else f"{time:.10g}"
