"""Times from a header or from columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._read import dates, numerals
from fimjax._read.cells import is_numeric
from fimjax._read.dates import Times
from fimjax._read.evidence import is_ordered
from fimjax._read.options import Notes, Unclear, flag, quoted, some
from fimjax._read.table import Table
from fimjax._read.vocabulary import HOURS, TIME_UNITS, calendar_parts, fold

# The last number in a name counts, so that ch1_20 is channel ch1 at 20. A hyphen after a
# separator is a minus, as in "day -1". The World Bank writes "2018 [YR2018]".
_NUMBERED = re.compile(
    r"(?s)(?:\d{4} \[(?=YR))?"
    r"(.*?)((?:(?<![^ _=(])-)?\d+(?:[.,]\d+)?(?:[eE][+-]\d+)?)(\D*|\s*cm-1\D*)"
)
_PATTERNS = {form: re.compile(pattern) for form, pattern in dates.PATTERNS.items()}
# German, French, Spanish, Italian and Portuguese. Within dates, some would be taken for names.
_OTHER_MONTHS = (
    "januar jän janv janvier ene enero gen, februar févr fév février febrero fev, mär mrz märz "
    "mars marzo, avr avril abr abril, mai mayo mag, juni juin junio giu, juli juil juillet julio "
    "lug, août ago agosto, septembre septiembre set, okt oktober octobre octubre ott out, novembre "
    "noviembre, dez dezember déc décembre dic diciembre"
)
_MONTHS = {name: i for i, own in enumerate(_OTHER_MONTHS.split(","), 1) for name in own.split()}
_NAMED = {"month": dates.MONTHS | _MONTHS, "weekday": dates.WEEKDAYS}
_CYCLES = {"clock": 24, "day": 366, "month": 12, "weekday": 7}
# Words and pictures know by these names how to write the times.
AXES = {
    "clock": "time (hh:mm)",
    "day": "day of year",
    "month": "month of year",
    "weekday": "day of week",
}
_SPREADSHEET_EPOCH = 25_569

# A form is "number", "date", "clock", "day" (of the year), "month" or "weekday", or else the
# text before and after a number.
Form = str | tuple[str, str]


def _word(cell: str) -> str:
    return cell.lower().removesuffix(".")


@lru_cache(2**16)
def time_form(cell: str) -> Form | None:
    """Tell how a piece of text names a time, if it does."""
    if len(cell) > 80:
        return None
    if numerals.is_number(cell):
        return "number"
    forms = [form for form, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
    if forms := forms or [form for form, names in _NAMED.items() if _word(cell) in names]:
        return forms[0]
    match = _NUMBERED.fullmatch(_in_one_unit(cell))
    return match and (match[1].strip(" _.-+=("), match[3].strip(" _.)]"))


def _in_one_unit(cell: str) -> str:
    """Write "1 h 30 min" as "1.5 h"."""
    parts = re.findall(r"(\d+) ?([a-z]+)", cell)
    if not re.fullmatch(r"(\d+ ?[a-z]+ ?){2,4}", cell) or any(u not in HOURS for _, u in parts):
        return cell
    hours = sum(int(number) * HOURS[unit] for number, unit in parts)
    return f"{hours / HOURS[parts[0][1]]:.9f} {parts[0][1]}"


def _family(form: Form | None) -> tuple[Any, str]:
    """Return what names of one axis share, and the unit of time in which they may differ."""
    if not isinstance(form, tuple):
        return form, ""
    before, after = (p.lower().removesuffix("s") if len(p) > 3 else p.lower() for p in form)
    if after in HOURS:
        return (before, None), after
    # s1 and m1 are more often a sample and a meter.
    return ((after, None), before) if before in HOURS and len(before) > 1 else ((before, after), "")


def has_time_unit(form: Form | None) -> bool:
    """Tell whether the text around a number is a unit of time, as in "week 1" and "30min"."""
    if not isinstance(form, tuple) or (form[0] and re.fullmatch("[A-Z]", form[1])):
        return False  # a name such as YAL001W
    return any(fold(part) in TIME_UNITS for part in form)


def header_forms(names: Sequence[str], columns: Sequence[int]) -> dict[Form, list[int]]:
    """Group the columns whose names could be times by form, the largest group first."""
    groups: dict[Form, list[int]] = defaultdict(list)
    spelling: dict[Any, Form] = {}
    for j in columns:
        if (form := time_form(names[j])) is not None:
            groups[spelling.setdefault(_family(form)[0], form)].append(j)
    # Zero needs no unit.
    if [names[j] for j in groups.get("number", ())] == ["0"] and ("", None) in spelling:
        own = spelling["", None]
        groups[own] = sorted(groups.pop("number") + groups[own])
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def _as_thousands(cells: list[str], t: np.ndarray) -> np.ndarray | None:
    """Return the times with 1,000 as a thousand, if only that puts them in order."""
    grouped = [re.search(r"\b[1-9]\d{0,2}[.,]\d{3}\D*$", cell) is not None for cell in cells]
    whole = np.where(grouped, np.rint(1000 * t), t)
    return whole if any(grouped) and is_ordered(whole) and not is_ordered(t) else None


def _numbered(cells: list[str], form: tuple[str, str], notes: Notes) -> Times:
    """Read numbers within text. Several units of time are converted to the commonest."""
    t, found = np.full(len(cells), np.nan), [_family(time_form(cell)) for cell in cells]
    for i, match in enumerate(map(_NUMBERED.fullmatch, map(_in_one_unit, cells))):
        if match and (found[i][0] == _family(form)[0] or match[0] == "0"):
            t[i] = float(match[2].replace(",", "."))
    if (whole := _as_thousands(cells, t)) is not None:
        notes.append(f"The marks in times such as {quoted(cells[whole.argmax()])} group thousands.")
        t = whole
    # The hyphen is a minus in t-2, t-1, t0 and in t-2, t-1, but not in day-1, day-2.
    hyphen = np.array([re.search(r"\w-[\d.,]+\D*$", cell) is not None for cell in cells])
    if not hyphen.all() or (len(t) > 1 and (np.diff(t) < 0).all()):
        t[hyphen] = -np.abs(t[hyphen])
    units = Counter(unit for _, unit in found if unit)
    if len({HOURS[unit] for unit in units}) < 2:
        return Times(t, unit=form[1] or (form[0] if len(form[0]) > 1 else None))
    long = all(HOURS[unit] >= 24 for unit in units if unit != "m")  # then "m" is a month
    hours, common = HOURS | {"": 1, "m": HOURS["mo" if long else "m"]}, units.most_common(1)[0][0]
    notes.append(f"The times are in {some(units)}, and were all converted to {quoted(common)}.")
    return Times(np.round(t * [hours[unit] / hours[common] for _, unit in found], 9), unit=common)


def read_times(cells: pa.Array, form: Form, table: Table, where: dates.Where) -> Times:
    """Read cells that must all name times in one form."""
    if form == "date":
        return dates.read_dates(cells, table.options.date_order, where, table.notes)
    texts = cells.to_pylist()
    if form == "day":
        # Jan-24, Feb-24 are months. Days are told by a month that comes twice in a row.
        if all(a[:3] != b[:3] for a, b in pairwise(texts)) and all(x[0].isalpha() for x in texts):
            table.notes.append(f"Times such as {quoted(texts[0])} were read as a month and a year.")
            times = Times(dates.calendar_days(texts, ["M %m %y"]), True)
        else:
            in_leap_year = [f"{text} 1972" for text in texts]
            days = dates.calendar_days(in_leap_year, ["%d M %m %Y", "M %m %d %Y"])
            times = Times(days - 729, unit=AXES[form])
    elif form == "clock":
        hours, short = dates.clock_hours(cells), np.array([x.count(":") == 1 for x in texts])
        # Where 59:30 is followed by 1:00:00, it is minutes and seconds.
        by_minute = np.where(short, hours / 60, hours)
        mixed = not short[-1] and (np.diff(hours) < 0).any() and (np.diff(by_minute) > 0).all()
        times = Times(by_minute if mixed else hours, unit=AXES[form])
    elif form == "number":
        times = numbers_as_dates(numerals.to_numbers(cells, table.decimal)[0], "", table)
    elif isinstance(form, str):
        places = [_NAMED[form].get(_word(text), np.nan) for text in texts]
        times = Times(np.array(places, float), unit=AXES[form])
    else:
        times = _numbered(texts, form, table.notes)
    if bad := np.flatnonzero(~np.isfinite(times.t)).tolist():
        raise _not_a_time(where(bad[0]), texts[bad[0]], table)
    return times


def unwrap_cycle(times: Times, form: Form | None, notes: Notes) -> Times:
    """Count on where the times of one series run past midnight, Sunday or New Year."""
    cycle = _CYCLES.get(form) if isinstance(form, str) and not times.dated else None
    falls = np.flatnonzero(np.diff(times.t) < 0)
    if not (cycle and len(falls) == 1 and len(times.t) > 2 and times.t[-1] <= times.t[0]):
        return times
    notes.append(f"The times start again after {times.t[falls[0]]:g}, and then count {cycle} more.")
    return replace(times, t=times.t + cycle * (np.arange(len(times.t)) > falls[0]))


def _not_a_time(where: str, cell: Any, table: Table) -> Unclear:
    return Unclear(
        f"At {where}, {quoted(cell)} is not a time like the others. Correct it, name another "
        f"column with {flag('time')}, or skip such rows.",
        {"missing": [*table.options.missing, str(cell)]},
    )


def column_form(table: Table, column: int) -> Form | None:
    """Tell how most cells of a column name a time, if they do."""
    kind = table.type(column)
    if pa.types.is_temporal(kind):
        return "date" if pa.types.is_date(kind) or pa.types.is_timestamp(kind) else "clock"
    forms = Counter(["number"] if is_numeric(kind) else map(time_form, table.sample(column)))
    return forms.most_common(1)[0][0] if forms else None


def column_times(table: Table, columns: Sequence[int]) -> Times:
    """Read each row's time from one column, a date and a time of day, or the parts of a date."""
    each = [_one_column(table, j) for j in columns]
    if len(columns) == 1:
        return each[0]
    named = calendar_parts(table.names, columns)
    found = {named.get(j): own for j, own in zip(columns, each, strict=True)}
    if len(found) == len(columns) and "year" in found and not {None, "week"} & set(found):
        parts = {"month": 1.0, "day": 1.0} | {part: own.t for part, own in found.items()}
        parts["month"] += 3 * parts.pop("quarter", 1) - 3
        later = parts.pop("doy", 1) - 1
        days = dates.as_days(pd.to_datetime(pd.DataFrame(parts), errors="coerce")) + later
        complete = ~np.isnan([own.t for own in each]).any(axis=0)
        if len(wrong := np.flatnonzero(np.isnan(days) & complete)):
            table.notes.warnings.append(
                f"The columns {table.title(columns)} make no real date on "
                f"{table.rows_named(wrong)}. Correct them to have those values used."
            )
        return Times(days, True)
    day, clock, *more = sorted(each, key=lambda x: not x.dated)
    if more or not day.dated or clock.dated or ((clock.t < 0) | (clock.t > 24)).any():
        raise ValueError(
            f"The columns {table.title(columns)} are not a date and a time of day, nor the parts "
            f"of a date. Name one column with {flag('time')}. If each curve has its own column "
            "of times, save the table in long form."
        )
    return replace(day, t=np.rint(day.t * 86_400e3 + clock.t * 3_600e3) / 86_400e3)


def _one_column(table: Table, column: int) -> Times:
    name, form = table.names[column], column_form(table, column)
    if pa.types.is_temporal(table.type(column)):
        times = dates.typed_times(table.column(column))
    elif form in ("number", None):
        t, bad = table.parse([column])
        if bad.any():
            row = int(bad.argmax())
            raise _not_a_time(table.where(row, column), table.column(column)[row], table)
        times = numbers_as_dates(t[:, 0], name, table)
    else:
        cells = table.column(column)
        distinct = cells.unique()
        distinct = distinct.filter(~numerals.gaps(distinct, table.options.missing))
        codes = pc.index_in(cells, distinct).fill_null(-1).to_numpy()
        times = read_times(
            distinct, form, table, lambda i: table.where(int(np.argmax(codes == i)), column)
        ).take(codes)
        times = replace(times, t=np.where(codes < 0, np.nan, times.t))
    in_utc = {"utc", "gmt"} & set(re.findall("[a-z]+", name.lower()))
    if times.dated and times.offset is None and in_utc:
        return replace(times, offset=np.zeros(len(table)))
    return times


def numbers_as_dates(t: np.ndarray, name: str, table: Table) -> Times:
    """Recognise dates that were saved as numbers. `name` is that of their column, if any."""
    seen = ~np.isnan(t)
    if not seen.any():
        return Times(t)
    low, high = t[seen].min(), t[seen].max()
    words = set(fold(name).split("_"))
    says_date = bool(words & {"date", "datetime", "timestamp", "datum"} or table.options.period)
    packed = t * 100 + 1 if high <= 210_012 else t  # as in 20240131, or 202401
    in_range = 19_000_101 <= np.nanmin(packed) <= np.nanmax(packed) <= 21_001_231
    if in_range and not (t[seen] % 1).any():
        texts = pd.array(packed, "Int64").astype(str)
        days = dates.as_days(pd.to_datetime(texts, format="%Y%m%d", errors="coerce"))
        if np.array_equal(~np.isnan(days), seen):
            table.notes.append(f"Times such as {low:.0f} were read as dates, year first.")
            return Times(days, True)
    if says_date and low >= 20_000 and high < 80_000:
        table.notes.append(f"Times such as {low:g} were read as a spreadsheet's serial dates.")
        return Times(np.rint((t - _SPREADSHEET_EPOCH) * 86_400) / 86_400, True)
    for per_second in (1, 1e3, 1e6, 1e9):
        if says_date and low >= 3e8 * per_second and high < 5e9 * per_second:
            table.notes.append(f"Times such as {low:.0f} were read as Unix time.")
            return Times(t / (86_400 * per_second), True, np.zeros(len(t)))
    if low >= 36_526 and high < 55_000:
        table.notes.append(
            f"Times such as {low:g} were read as plain numbers. If they are a spreadsheet's "
            "serial dates, format them as dates and save again."
        )
    return Times(t)
