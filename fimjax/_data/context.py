"""Columns of context, which hold floats, text or dates, as numbers and as categories."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fimjax._data.text import listed

Context = Mapping[str, np.ndarray]

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)


class Categories(NamedTuple):
    levels: tuple[str, ...]
    codes: np.ndarray  # (n,): places in `levels`, or -1 where the value is missing


def column_named(context: Context, name: str, keyword: str) -> np.ndarray:
    if name in context:
        return context[name]
    held = f"It has {listed(list(map(repr, context)), 12)}." if context else "It is empty."
    raise ValueError(
        f"{keyword} names the column {name!r}, which is not in the curves' context. {held} Join "
        "a table with context (--context FILE), or keep a column of the curves' file with "
        "read_curves(context=…) (--context-columns)."
    )


def is_text(column: np.ndarray) -> bool:
    return column.dtype.kind not in "fM"


def is_missing(column: np.ndarray) -> np.ndarray:
    return column == "" if is_text(column) else np.isnan(column)


def as_numbers(column: np.ndarray) -> np.ndarray:
    """Return floats as they are, and dates as days since 1970."""
    if column.dtype.kind == "M":
        return (column - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    return column


def as_categories(column: np.ndarray) -> Categories:
    """Take each distinct value as a level. Levels are sorted, or in the order of the calendar."""
    seen = ~is_missing(column)
    values, places = np.unique(column[seen], return_inverse=True)
    if column.dtype.kind == "f":
        levels = [f"{value:.15g}" for value in values]
    elif column.dtype.kind == "M":
        levels = np.datetime_as_string(values, "auto").tolist()
    else:
        levels = values.tolist()
    for calendar in WEEKDAYS, MONTHS:
        if set(levels) <= set(calendar):
            in_order = sorted(levels, key=calendar.index)
            places = np.array([in_order.index(level) for level in levels], int)[places]
            levels = in_order
    codes = np.full(len(column), -1)
    codes[seen] = places
    return Categories(tuple(levels), codes)


def as_units(column: np.ndarray) -> np.ndarray:
    """Number the distinct values from 0. Each curve without a value is a unit of its own."""
    levels, codes = as_categories(column)
    codes[codes < 0] = len(levels) + np.arange(np.sum(codes < 0))
    return codes


def is_fixed_within(codes: np.ndarray, units: np.ndarray) -> bool:
    """Tell whether all the curves of each unit have the same value."""
    one = np.zeros(units.max(initial=0) + 1, codes.dtype)
    one[units] = codes
    return bool(np.all(one[units] == codes))
