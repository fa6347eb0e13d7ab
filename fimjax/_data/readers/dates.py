"""Dates and clock times written as text."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fimjax._data.readers.options import flag, quoted
from fimjax._data.readers.table import Times

_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
# Written out because strptime's names follow the process's locale.
MONTHS = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
WEEKDAYS = {name[:n]: i for i, name in enumerate(_DAYS.split(), 1) for n in (3, 9)}

_EPOCH = date(1970, 1, 1).toordinal()
_CLOCK = r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?"
_CLOCK_ALONE = re.compile(rf"{_CLOCK}(?: ?[-–] ?\d\d?:\d\d)?", re.IGNORECASE)
_STAMP = re.compile(
    rf"(.{{6,30}}?)(?:(?:T|,? +|_){_CLOCK} ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?", re.IGNORECASE
)
_NAIVE_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?")
# R puts an X before a column name that starts with a digit.
_YEAR_FIRST = re.compile(r"X?(\d{4})([-/._])(\d\d?)\2(\d\d?)|(\d{4})[-/](\d\d)")
_YEAR_LAST = re.compile(r"X?(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_NAMED = re.compile(
    r"(?:(?P<day>\d\d?)\.?[ -]?)?(?P<month>[a-z]{3,9})\.?[ -]?(?:(?P<late>\d\d?),? )?"
    r"(?P<year>\d{4}|\d\d)",
    re.IGNORECASE,
)
_NO_YEAR = re.compile(r"([a-z]{3,9})[-. ]+(\d\d?)|(\d\d?)[-. ]*([a-z]{3,9})", re.IGNORECASE)
_PART_OF_YEAR = re.compile(r"(\d{4})[- ]?([QWM])(\d\d?)", re.IGNORECASE)


def clock_hours(cell: str) -> float | None:
    """Return 13.5 for 13:30, 1:30 pm or 13:30-14:00, and None for other text."""
    match = _CLOCK_ALONE.fullmatch(cell)
    return None if match is None else _seconds(*match.groups()) / 3600


def is_date(cell: str) -> bool:
    match = _STAMP.fullmatch(cell)
    return match is not None and any(
        _day(match[1], order) is not None for order in ("dmy", "mdy", "ymd")
    )


def month_and_number(cell: str) -> tuple[int, int] | None:
    """Split Jan-24 or 24 Jan into the month and the number."""
    match = _NO_YEAR.fullmatch(cell)
    if match is None or (name := (match[1] or match[4]).lower()) not in MONTHS:
        return None
    return MONTHS[name], int(match[2] or match[3])


def day_of_year(cell: str) -> int | None:
    """Count a date without a year in a leap year, from 1."""
    parts = month_and_number(cell)
    day = None if parts is None else _ordinal(1972, *parts)
    return None if day is None else day - 729


def as_months(cells: Sequence[str]) -> Times | None:
    """Read Jan-24, Feb-24, ... as months. Days are told by a month that comes twice in a row."""
    parts = [part for cell in cells if cell[0].isalpha() and (part := month_and_number(cell))]
    if len(parts) < len(cells) or any(a[0] == b[0] for a, b in pairwise(parts)):
        return None
    days = [_ordinal(_year(str(year)), month, 1) for month, year in parts]
    return Times(np.array(days, np.float64), True)


def read_dates(
    cells: Sequence[str], order: str | None, where: Callable[[int], str], notes: list[str]
) -> Times:
    """Read cells that must all be dates, with or without a time of day and an offset."""
    if all(map(_NAIVE_ISO.fullmatch, cells)):
        try:
            return from_datetime64(np.array(cells, "datetime64[us]"))
        except ValueError:
            pass  # The slow path names the cell, or accepts 24:00.
    matches = []
    for i, cell in enumerate(cells):
        if (match := _STAMP.fullmatch(cell)) is None:
            raise _not_a_date(where(i), cell)
        matches.append(match)
    days = _days([match[1] for match in matches], order, where, notes)
    seconds = np.array([_seconds(*m.groups()[1:5]) if m[2] else 0.0 for m in matches])
    if (seconds > 86_400).any():
        late = int(seconds.argmax())
        raise _not_a_date(where(late), cells[late])
    zoned = [match[6] is not None for match in matches]
    if any(zoned) and not all(zoned):
        i, j = zoned.index(False), zoned.index(True)
        raise ValueError(
            f"At {where(i)}, {quoted(cells[i])} has no UTC offset, but {quoted(cells[j])} has "
            "one. Write all times alike."
        )
    offset = np.array([_offset(match[6]) for match in matches]) if zoned[0] else 0
    micros = days * 86_400_000_000 + np.rint((seconds - offset) * 1e6).astype(np.int64)
    t = from_datetime64(micros.astype("datetime64[us]")).t
    return Times(t, True, np.asarray(offset) / 86_400 if zoned[0] else None)


def from_datetime64(stamps: np.ndarray) -> Times:
    micros = stamps.astype("datetime64[us]")
    return Times(np.where(np.isnat(micros), np.nan, micros.astype(np.int64) / 86_400e6), True)


def packed_dates(numbers: np.ndarray) -> np.ndarray | None:
    """Return days for numbers that all spell dates, as 20240131 and 202401 do."""
    distinct, codes = np.unique(numbers, return_inverse=True)
    if not len(distinct) or (distinct % 1).any():
        return None
    if distinct[0] >= 190_001 and distinct[-1] <= 210_012:
        distinct = distinct * 100 + 1
    if not (distinct[0] >= 19_000_101 and distinct[-1] <= 21_001_231):
        return None
    days = [_ordinal(n // 10_000, n // 100 % 100, n % 100) for n in map(int, distinct)]
    return None if None in days else np.array(days, np.float64)[codes]


def _days(
    cells: list[str], order: str | None, where: Callable[[int], str], notes: list[str]
) -> np.ndarray:
    distinct = list(dict.fromkeys(cells))
    open_order = [cell for cell in distinct if _YEAR_LAST.fullmatch(cell)]
    orders = [order] if order else ["dmy", "mdy"]
    readings = {o: {cell: _day(cell, o) for cell in distinct} for o in orders}
    failures = {o: [c for c, day in days.items() if day is None] for o, days in readings.items()}
    best = min(orders, key=lambda o: len(failures[o]))
    if failures[best]:
        cell = failures[best][0]
        raise _not_a_date(where(cells.index(cell)), cell)
    if order is None and open_order:
        # Nobody puts the month first between dots, except R when it renames 1/2/22.
        dotted = all("." in cell and cell[0] != "X" for cell in open_order)
        differing = [c for c in open_order if readings["dmy"][c] != readings["mdy"][c]]
        if differing and not dotted and not any(failures.values()):
            raise ValueError(
                f"At {where(cells.index(differing[0]))}, {quoted(differing[0])} may have the day "
                f"or the month first. Say which: {flag('date_order', 'dmy')} or "
                f"{flag('date_order', 'mdy')}."
            )
        first = "day" if best == "dmy" else "month"
        notes.append(f"Dates such as {quoted(open_order[0])} have the {first} first.")
    return np.array([readings[best][cell] for cell in cells], np.int64)


@lru_cache(maxsize=4096)
def _day(cell: str, order: str) -> int | None:
    if match := _YEAR_FIRST.fullmatch(cell):
        if match[1]:
            return _ordinal(int(match[1]), int(match[3]), int(match[4]))
        return _ordinal(int(match[5]), int(match[6]), 1)
    if match := _YEAR_LAST.fullmatch(cell):
        parts = dict(zip(order, match.group(1, 3, 4), strict=True))
        return _ordinal(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    if (match := _NAMED.fullmatch(cell)) and match["month"].lower() in MONTHS:
        day = match["day"] or match["late"]
        if day is None and len(match["year"]) == 2:
            return None  # Jan-24 may be a month or a day.
        return _ordinal(_year(match["year"]), MONTHS[match["month"].lower()], int(day or 1))
    if match := _PART_OF_YEAR.fullmatch(cell):
        year, part, number = int(match[1]), match[2].upper(), int(match[3])
        if part != "W":
            return _ordinal(year, number if part == "M" else 3 * number - 2, 1)
        try:
            return date.fromisocalendar(year, number, 1).toordinal() - _EPOCH
        except ValueError:
            return None
    return None


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else datetime.strptime(digits.zfill(2), "%y").year


def _ordinal(year: int, month: int, day: int) -> int | None:
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None


def _seconds(hour: str, minute: str, second: str | None, half: str | None) -> float:
    hours = int(hour) if half is None else int(hour) % 12 + 12 * (half.lower() == "pm")
    return 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))


def _offset(zone: str) -> int:
    if zone[0] not in "+-":
        return 0
    digits = zone[1:].replace(":", "")
    return int(zone[0] + "1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))


def _not_a_date(where: str, cell: str) -> ValueError:
    return ValueError(
        f"At {where}, {quoted(cell)} is not a date like the other times. Write it as 2024-01-31 "
        f"or 2024-01-31 13:30, or give the order of its parts, as in {flag('date_order', 'dmy')}."
    )
