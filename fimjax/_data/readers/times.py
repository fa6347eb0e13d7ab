"""Times from a header, from a column, or from the user's own labels."""

import datetime
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from fimjax._data.readers import dates, numerals
from fimjax._data.readers.options import flag, quoted
from fimjax._data.readers.table import Table, Text, Times
from fimjax._data.readers.vocabulary import TIME_UNITS, fold

# The last number in a name counts, so that ch1_20 is channel ch1 at 20. A hyphen after a
# separator is a minus, as in "day -1".
_NUMBERED = re.compile(
    r"(.*?)((?:(?<![^ _=(])-)?\d+(?:[.,]\d+)?(?:[eE][+-]\d+)?)((?:\D*|\s*cm-1\D*))", re.DOTALL
)
_MAX_NAME = 80
_SPREADSHEET_EPOCH = 25_569

# A form is "number", "date", "clock", "day" (of the year), "month" or "weekday", or else the
# text before and after a number.
Form = str | tuple[str, str]


def time_form(cell: str) -> Form | None:
    """Tell how a piece of text names a time, if it does."""
    if len(cell) > _MAX_NAME:
        return None
    if numerals.is_number(cell):
        return "number"
    if dates.clock_hours(cell) is not None:
        return "clock"
    if dates.is_date(cell):
        return "date"
    if dates.month_and_number(cell) is not None:
        return "day"
    if cell.lower() in dates.MONTHS:
        return "month"
    if cell.lower() in dates.WEEKDAYS:
        return "weekday"
    if match := _NUMBERED.fullmatch(cell):
        return match[1].strip(" _.-+=("), match[3].strip(" _.)")
    return None


def read_times(
    cells: Sequence[str], form: Form, table: Table, where: Callable[[int], str]
) -> Times:
    """Read cells that must all name times in one form."""
    if form == "date":
        return dates.read_dates(cells, table.options.date_order, where, table.notes)
    if form == "day" and (months := dates.as_months(cells)) is not None:
        table.notes.append(f"Times such as {quoted(cells[0])} were read as a month and a year.")
        return months
    values = [_time(cell, form, table) for cell in cells]
    if None in values:
        i = values.index(None)
        raise ValueError(
            f"At {where(i)}, {quoted(cells[i])} is not a time like the others. Correct it, or "
            f"name another column with {flag('time')}."
        )
    t = np.array(values, np.float64)
    if isinstance(form, str):
        return Times(t, unit={"number": None, "clock": "hour"}.get(form, form))
    # The hyphen is a minus in t-2, t-1, t0 and in t-2, t-1, but not in day-1, day-2.
    hyphen = np.array([re.search(r"\w-[\d.,]+\D*$", cell) is not None for cell in cells])
    if not hyphen.all() or (len(t) > 1 and (np.diff(t) < 0).all()):
        t[hyphen] = -np.abs(t[hyphen])
    return Times(t, unit=form[1] or (form[0] if len(form[0]) > 1 else None))


def _time(cell: str, form: Form, table: Table) -> float | None:
    if form == "number":
        return numerals.to_number(cell, table.decimal)
    if form == "clock":
        return dates.clock_hours(cell)
    if form == "day":
        return dates.day_of_year(cell)
    if isinstance(form, str):
        return (dates.MONTHS if form == "month" else dates.WEEKDAYS).get(cell.lower())
    match, found = _NUMBERED.fullmatch(cell), time_form(cell)
    if match is None or not isinstance(found, tuple) or _loose(found) != _loose(form):
        return None
    return float(match[2].replace(",", "."))


def _loose(form: tuple[str, str]) -> tuple[str, ...]:
    """Make "1 week" and "2 Weeks" the same form, but not "1 m" and "2 ms"."""
    return tuple(p.lower().removesuffix("s") if len(p) > 3 else p.lower() for p in form)


def has_time_unit(form: Form) -> bool:
    """Tell whether the text around a number is a unit of time, as in "week 1" and "30min"."""
    return isinstance(form, tuple) and any(fold(part) in TIME_UNITS for part in form)


def header_forms(names: Sequence[str], columns: Sequence[int]) -> dict[Form, list[int]]:
    """Group the columns whose names could be times by form, the largest group first."""
    groups: dict[Form, list[int]] = defaultdict(list)
    spelling: dict[tuple[str, ...], Form] = {}
    for j in columns:
        form = time_form(names[j])
        if isinstance(form, tuple):
            form = spelling.setdefault(_loose(form), form)
        if form is not None:
            groups[form].append(j)
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def column_form(table: Table, column: int) -> Form | None:
    """Tell how most cells of a column name a time, if they do."""
    cells = table.columns[column]
    if isinstance(cells, Times):
        return "date" if cells.dated else "clock"
    if isinstance(cells, np.ndarray):
        return "number"
    sample = cells.levels[:: max(1, len(cells.levels) // 50)]
    forms = Counter(time_form(cell) for cell in sample if not numerals.is_gap(cell))
    return forms.most_common(1)[0][0] if forms else None


def column_times(table: Table, columns: Sequence[int]) -> Times:
    """Read the time of each row from one column, or from a date and a time of day."""
    parts = sorted((_one_column(table, j) for j in columns), key=lambda part: not part.dated)
    if len(parts) == 1:
        return parts[0]
    day, clock = parts[:2]
    hours = clock.t[~np.isnan(clock.t)]
    if len(parts) > 2 or not day.dated or clock.dated or ((hours < 0) | (hours > 24)).any():
        raise ValueError(
            f"The columns {table.title(columns)} are not a date and a time of day. Name one "
            f"column with {flag('time')}."
        )
    return replace(day, t=np.rint(day.t * 86_400e3 + clock.t * 3_600e3) / 86_400e3)


def _one_column(table: Table, column: int) -> Times:
    cells, name = table.columns[column], table.names[column]
    form = column_form(table, column) or "number"
    if isinstance(cells, Times):
        times = cells
    elif isinstance(cells, Text) and form != "number":
        times = _from_text(table, column, cells, form)
    else:
        t, text = table.parse(cells)
        if (bad := text | np.isinf(t)).any():
            row = int(bad.argmax())
            raise ValueError(
                f"At {table.where(row, column)}, {quoted(table.cell(row, column))} is not a "
                "time. Write it as a number, a date such as 2024-01-31 or a time such as 13:30, "
                f"or name another column with {flag('time')}."
            )
        times = numbers_as_dates(t, name, table)
    if (
        times.dated
        and times.offset is None
        and {"utc", "gmt"} & set(re.findall("[a-z]+", name.lower()))
    ):
        return replace(times, offset=np.zeros(len(times)))
    return times


def _from_text(table: Table, column: int, cells: Text, form: Form) -> Times:
    gaps = table.options.missing
    known = [c for c in dict.fromkeys(cells.levels) if not numerals.is_gap(c) and c not in gaps]
    index = {cell: i for i, cell in enumerate(known)}
    codes = np.array([index.get(cell, -1) for cell in cells.levels])[cells.codes]

    def where(i: int) -> str:
        return table.where(int(np.argmax(codes == i)), column)

    times = read_times(known, form, table, where).take(codes)
    return replace(times, t=np.where(codes < 0, np.nan, times.t))


def numbers_as_dates(t: np.ndarray, name: str, table: Table) -> Times:
    """Recognise dates that were saved as numbers. `name` is "" for the header."""
    seen = ~np.isnan(t)
    if not seen.any():
        return Times(t)
    low, high = t[seen].min(), t[seen].max()
    words = set(fold(name).split("_"))
    says_date = bool(words & {"date", "datetime", "timestamp", "datum"} or table.options.period)
    if low >= 190_001 and (packed := dates.packed_dates(t[seen])) is not None:
        table.notes.append(f"Times such as {low:.0f} were read as dates, year first.")
        days = np.full(len(t), np.nan)
        days[seen] = packed
        return Times(days, True)
    if says_date and low >= 20_000 and high < 80_000:
        table.notes.append(f"Times such as {low:g} were read as a spreadsheet's serial dates.")
        return Times(np.rint((t - _SPREADSHEET_EPOCH) * 86_400) / 86_400, True)
    for per_second in (1, 1e3, 1e6, 1e9):
        if says_date and low >= 3e8 * per_second and high < 5e9 * per_second:
            table.notes.append(f"Times such as {low:.0f} were read as Unix time.")
            return Times(t / (86_400 * per_second), True, np.zeros(len(t)))
    if not name and low >= 36_526 and high < 55_000:
        table.notes.append(
            f"Times such as {low:g} were read as plain numbers. If they are a spreadsheet's "
            "serial dates, format them as dates and save again."
        )
    return Times(t)


def typed_times(labels: Any) -> Times | None:
    """Return the times that an array or a pandas object holds by its type, if it does.

    Durations and times of day come back in hours.
    """
    if hasattr(getattr(labels, "dtype", None), "tz"):
        stamps = getattr(labels, "array", labels)
        utc = dates.from_datetime64(np.asarray(stamps.tz_convert(None)))
        local = dates.from_datetime64(np.asarray(stamps.tz_localize(None)))
        return replace(utc, offset=local.t - utc.t)
    array = np.asarray(labels)
    if array.dtype.kind == "M":
        return dates.from_datetime64(array)
    if array.dtype.kind == "m":
        if np.datetime_data(array.dtype)[0] in ("Y", "M"):
            array = array.astype("timedelta64[s]")
        return Times(array / np.timedelta64(1, "h"), unit="hour")
    if array.dtype != object or array.ndim != 1:
        return None
    known = [i for i, item in enumerate(array) if _is_time(item)]
    if not known or any(_is_time(x) is False for x in array):
        return None
    parts = [_from_object(item) for item in array[known]]
    if len({(dated, offset is None) for _, dated, offset in parts}) > 1:
        raise ValueError(
            "The times mix dates, durations, or dates with and without a time zone. Give them "
            "all in one form."
        )
    t, offset = np.full((2, len(array)), np.nan)
    t[known], offset[known] = [p[0] for p in parts], [p[2] or 0 for p in parts]
    _, dated, zone = parts[0]
    return Times(t, dated, None if zone is None else offset, None if dated else "hour")


def _is_time(item: Any) -> bool | None:
    """Return None for a missing value."""
    kinds = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
    if item is None or type(item).__name__ in ("NaTType", "NAType"):
        return None
    if isinstance(item, float) and np.isnan(item):
        return None
    return isinstance(item, kinds) or hasattr(item, "to_timestamp")


def _from_object(item: Any) -> tuple[float, bool, float | None]:
    if isinstance(item, datetime.time):
        seconds = 3600 * item.hour + 60 * item.minute + item.second + item.microsecond / 1e6
        return seconds / 3600, False, None
    if isinstance(item, datetime.timedelta | np.timedelta64):
        return float(np.timedelta64(item) / np.timedelta64(1, "h")), False, None
    if hasattr(item, "to_timestamp"):
        item = item.to_timestamp()
    offset = item.utcoffset() if isinstance(item, datetime.datetime) else None
    if offset is not None:
        item = item.replace(tzinfo=None) - offset
    t = float(dates.from_datetime64(np.array([item], "datetime64[us]")).t[0])
    return t, True, None if offset is None else offset.total_seconds() / 86_400


def from_labels(labels: Any) -> tuple[np.ndarray, bool]:
    """Return 1-D time labels as floats, in their order, and whether they are dates.

    Dates count days since 1970-01-01, in UTC if they have a zone. Durations and times of day
    count hours.
    """
    if np.ndim(labels) != 1:
        raise ValueError(f"t must be one-dimensional, but has the shape {np.shape(labels)}.")
    times = typed_times(labels)
    if times is None:
        array = np.asarray(labels)
        items = array.tolist() if array.dtype.kind not in "iuf" else []
        if all(isinstance(item, Real) and not isinstance(item, bool) for item in items):
            times = Times(array.astype(np.float64))
        elif all(isinstance(item, str) and dates.is_date(item) for item in items):
            times = dates.read_dates(items, None, lambda i: f"t[{i}]", [])
        else:
            odd = next((x for x in items if not isinstance(x, Real)), items[0])
            raise ValueError(f"t must hold numbers, dates or durations, not {odd!r}.")
    if not (finite := np.isfinite(times.t)).all():
        raise ValueError(f"t[{finite.argmin()}] is missing or infinite. Give every point a time.")
    return times.t, times.dated
