"""Dates, times of day and durations, from text or from typed cells."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._data import context
from fimjax._read.cells import as_floats, is_numeric, to_arrow
from fimjax._read.numerals import matches, to_numbers
from fimjax._read.options import Notes, Unclear, quoted

# By their names and abbreviations. Those of strptime follow the process's locale.
MONTHS = {name[:n].lower(): i for i, name in enumerate(context.MONTHS, 1) for n in (3, 4, 9)}
WEEKDAYS = {name[:n].lower(): i for i, name in enumerate(context.WEEKDAYS, 1) for n in (3, 9)}

_MONTH, _DAY = f"(?:{'|'.join(MONTHS)})", r"(?:[0-2]?\d|3[01])"
_CLOCK = r"(?P<h>\d{1,4}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
# R puts an X before a column name that starts with a digit.
_YEAR_LAST = r"X?\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)(?:\d{4}|\d\d)"
_DATE = (
    rf"X?\d{{4}}[-/._](?:0?\d|1[0-2])[-/._]{_DAY}|\d{{4}}[-/](?:0[1-9]|1[0-2])|{_YEAR_LAST}"
    rf"|(?:{_DAY}\.?[ -]?{_MONTH}\.?[ -]?|{_MONTH}\.?[ -]?{_DAY},? )(?:\d\d){{1,2}}"
    rf"|{_MONTH}\.?[ -]?\d{{4}}|\d{{4}}[- ]?[QWM]\d\d?"
)
_ZONE = r"(?P<zone>Z|UTC|GMT|(?P<hours>[+-]\d\d):?(?P<minutes>\d\d)?)"
PATTERNS = {
    "clock": rf"(?i)(?P<minus>-)?(?:(?P<days>\d+)(?:\.| days?,? ))?{_CLOCK}(?: ?[-–] ?\d\d?:\d\d)?",
    "date": rf"(?i)(?P<day>{_DATE})(?:(?:T|,? +|_){_CLOCK} ?{_ZONE}?(?: [-–] [-\d./: ]+)?)?",
    "day": rf"(?i){_MONTH}[-. ]+\d\d?|\d\d?[-. ]*{_MONTH}",
}
_FORMATS = ["%Y %m %d", "%Y %m", "%Y M %m", "%G W %V %u", "M %m %Y"]
_FORMATS += [f"{day} {year}" for day in ("%d M %m", "M %m %d") for year in ("%Y", "%y")]
Where = Callable[[int], str]


@dataclass(frozen=True)
class Times:
    """Points in time. NaN is an unknown time.

    If `dated`, `t` counts days since 1970-01-01. Where the source names a zone, `t` is in UTC
    and `t + offset` is the clock there.
    """

    t: np.ndarray
    dated: bool = False
    offset: np.ndarray | None = None
    unit: str | None = None  # or another name for the axis
    named: bool = True  # False if the source has no times, and these count from 0

    def described(self) -> dict[str, Any]:
        """Return the fields of `Curves` that tell of the times."""
        name = self.unit or ("date" if self.dated else "t")
        return {"dated": self.dated, "timed": self.named, "time_name": name}

    def take(self, rows: np.ndarray | slice) -> "Times":
        offset = None if self.offset is None else self.offset[rows]
        return replace(self, t=self.t[rows], offset=offset)


def as_days(stamps: Any) -> np.ndarray:
    return (np.asarray(stamps, "M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def typed_times(cells: pa.Array) -> Times:
    """Read timestamps or dates as days, and durations or times of day as hours."""
    if pa.types.is_time(cells.type):
        cells = cells.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    values = cells.to_numpy(zero_copy_only=False)
    if values.dtype.kind == "m":
        return Times(values / np.timedelta64(1, "h"), unit="hour")
    days, zoned = as_days(values), getattr(cells.type, "tz", None)
    offset = as_days(cells.to_pandas().dt.tz_localize(None)) - days if zoned else None
    return Times(days, True, offset)


def latest_year() -> int:
    """Return the last year that two digits can stand for."""
    return pd.Timestamp.now().year + 20


def calendar_days(cells: Sequence[str], formats: Sequence[str]) -> np.ndarray:
    """Return days by the first format that fits, or NaN. In a format, "M %m" is a month's name."""

    def spaced(cell: str) -> str:
        cell = re.sub(r"(?i)q0?([1-4])$", lambda quarter: f"M{3 * int(quarter[1]) - 2}", cell)
        words = re.findall(r"[a-z]+|\d+", re.sub(r"(w\d+)$", r"\1 1", cell.lower()).lstrip("x"))
        return " ".join(f"M {MONTHS[word]}" if word in MONTHS else word.upper() for word in words)

    words, days = np.array(list(map(spaced, cells))), np.full(len(cells), np.nan)
    for form in formats:
        if (left := np.isnan(days)).any():
            found = pd.to_datetime(words[left], format=form, errors="coerce")
            if "%y" in form:
                found = found.where(found.year <= latest_year(), found - pd.DateOffset(years=100))
            days[left] = as_days(found)
    return days


def _parts(cells: pa.Array, form: str) -> pa.StructArray:
    return pc.extract_regex(cells, f"^(?:{PATTERNS[form]})$")


def _number(parts: pa.StructArray, name: str) -> np.ndarray:
    return np.nan_to_num(to_numbers(pc.replace_substring(parts.field(name), ",", "."), ".")[0])


def _seconds(parts: pa.StructArray) -> np.ndarray:
    hour, am, pm = _number(parts, "h"), *(matches(parts.field("half"), f"(?i){x}m") for x in "ap")
    hour = np.where(am | pm, hour % 12 + 12 * pm, hour)
    seconds = 3600 * hour + 60 * _number(parts, "m") + _number(parts, "s")
    return np.where(parts.is_valid(), seconds, np.nan)


def clock_hours(cells: pa.Array) -> np.ndarray:
    """Return 13.5 for 13:30, 1:30 pm or 13:30-14:00, and NaN for other text."""
    parts = _parts(cells, "clock")
    hours = 24 * _number(parts, "days") + _seconds(parts) / 3600
    return np.where(matches(parts.field("minus"), "-"), -hours, hours)


def clock_text(duration: Any) -> str:
    total = round(duration.total_seconds(), 6)
    minutes, seconds = divmod(abs(total), 60)
    return f"{'-' if total < 0 else ''}{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"


def _days(cells: pa.Array, order: str | None, where: Where, notes: Notes) -> np.ndarray:
    coded = cells.dictionary_encode()
    texts, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    readings = {}
    for own in [order] if order else ["dmy", "mdy"]:
        form = " ".join(f"%{part}" for part in own)
        readings[own] = calendar_days(texts, [*_FORMATS, form, form.replace("y", "Y")])
    failures = {own: np.isnan(days).sum() for own, days in readings.items()}
    best = min(readings, key=failures.__getitem__)
    if not order and (either := [cell for cell in texts if re.fullmatch(_YEAR_LAST, cell)]):
        # Nobody puts the month first between dots, except R when it renames 1/2/22.
        dotted = all("." in cell and cell[0] != "X" for cell in either)
        differing = (readings["dmy"] != readings["mdy"])[codes]
        if differing.any() and not dotted and not any(failures.values()):
            i = int(differing.argmax())
            cause = f"At {where(i)}, {quoted(cells[i])} may have the day or the month first."
            raise Unclear(cause, {"date_order": "dmy"}, {"date_order": "mdy"})
        first = "day" if best == "dmy" else "month"
        notes.append(f"Dates such as {quoted(either[0])} have the {first} first.")
    return readings[best][codes]


def read_dates(cells: pa.Array, order: str | None, where: Where, notes: Notes) -> Times:
    """Read cells that must all be dates, with or without a time of day and an offset."""
    with suppress(pa.ArrowInvalid):
        return typed_times(cells.cast(pa.timestamp("us")))
    parts = _parts(cells, "date")
    days, seconds = _days(parts.field("day"), order, where, notes), _seconds(parts)
    if (bad := np.isnan(days) | ~(seconds <= 86_400)).any():
        i = int(bad.argmax())
        raise Unclear(
            f"At {where(i)}, {quoted(cells[i])} is not a date like the other times. Write it as "
            "2024-01-31 or 2024-01-31 13:30.",
            *([] if order else [{"date_order": "ymd"}]),
        )
    zoned = matches(parts.field("zone"), ".+")
    if zoned.any() != zoned.all():
        i, j = int(zoned.argmin()), int(zoned.argmax())
        raise ValueError(
            f"At {where(i)}, {quoted(cells[i])} has no UTC offset, but {quoted(cells[j])} has "
            "one. Write all times alike."
        )
    hours = _number(parts, "hours")
    offset = 3600 * hours + np.copysign(60 * _number(parts, "minutes"), hours)
    within = np.rint((seconds - offset) * 1e6).astype(np.int64)
    micros = days.astype(np.int64) * 86_400_000_000 + within
    return Times(micros / 86_400e6, True, offset / 86_400 if zoned.all() else None)


def from_labels(labels: Any) -> tuple[np.ndarray, bool]:
    """Return a user's 1-D times as floats, in their order, and whether they are dates."""
    if np.ndim(labels) != 1:
        raise ValueError(f"t must be one-dimensional, but has the shape {np.shape(labels)}.")
    cells = to_arrow(labels, "t")
    if pa.types.is_temporal(cells.type):
        times = typed_times(cells)
    elif is_numeric(cells.type):
        times = Times(as_floats(cells))
    elif (dates := matches(cells, PATTERNS["date"])).all():
        times = read_dates(cells, None, "t[{}]".format, Notes())
    else:
        raise ValueError(
            f"t must hold numbers, dates or durations, not {quoted(cells[dates.argmin()])}."
        )
    if not (finite := np.isfinite(times.t)).all():
        raise ValueError(f"t[{finite.argmin()}] is missing or infinite. Give every point a time.")
    return times.t, times.dated
