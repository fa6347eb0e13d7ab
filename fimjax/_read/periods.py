"""Cut long series into days, weeks or years on the local clock."""

from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from fimjax._data.text import counted
from fimjax._read.assemble import Points
from fimjax._read.cells import text_array
from fimjax._read.dates import Times
from fimjax._read.options import Notes, Options, Unclear, flag

_COVERAGE = 0.8
_DAY = 86_400_000  # Clock times are whole milliseconds, so that equal times compare equal.
_DAYS = {"day": 1, "week": 7, "year": 365}
_AXIS = {"day": "hour of day", "week": "days since Monday", "year": "day of year"}


def cut(points: Points, options: Options, notes: Notes) -> Points:
    """Go to the local clock, and make a curve of each period, as far as the user asked."""
    if (period := options.period) is None and options.timezone is None:
        if points.times.offset is not None:
            notes.append("The times have a zone, and were converted to UTC.")
        return points
    if not points.times.dated:
        raise ValueError(
            f"{f'Cutting by {period}' if period else 'A timezone'} needs dates, but the times are "
            f"plain numbers. Name a column of dates with {flag('time')}, or leave out the "
            f"{'period' if period else 'timezone'}."
        )
    clock = _local_clock(points.times, options.timezone, notes)
    same = pd.DataFrame(points.values).groupby([points.curve, clock])
    first = np.unique(same.ngroup(), return_index=True)[1]
    if len(first) < len(clock):
        notes.append(
            f"Averaged {counted(len(clock) - len(first), 'reading')} with an earlier one at the "
            "same clock time, as happens when clocks go back."
        )
    points, clock = replace(points.take(first), values=same.mean().to_numpy()), clock[first]
    if period is None:
        return replace(points, times=replace(points.times, t=clock / _DAY, offset=None))
    length = _DAYS[period] * _DAY
    intervals = pd.Series(clock).groupby(points.curve).diff().groupby(points.curve)
    step = intervals.quantile(0.5, "lower").where(lambda step: step <= length / 2)
    if step.isna().all():
        raise ValueError(
            f"The readings are too far apart to make a curve of each {period}. Choose a longer "
            "period, or leave it out."
        )
    start, t = _split(clock, period)
    new = np.r_[True, (np.diff(points.curve) != 0) | (start[1:] != start[:-1])]
    curve, series = np.cumsum(new) - 1, points.curve[new]
    ids = np.datetime_as_string(start[new]).tolist()
    if points.ids.tolist() != [""]:
        ids = [f"{name} / {day}" for name, day in zip(points.ids[series], ids, strict=True)]
    seen = np.bincount(curve, ~np.isnan(points.values).all(axis=1))
    # A series with hardly any readings cannot set its own standard.
    full = np.rint(length / step.fillna(step.median())[series].to_numpy())
    needed = _COVERAGE if options.min_coverage is None else options.min_coverage
    rejected = {
        int(i): f"it has {seen[i]:.0f} of {full[i]:.0f} readings, under the {needed:.0%} needed"
        for i in np.flatnonzero(seen < needed * full - 1e-9)
    }
    if len(rejected) == len(ids):
        best = (seen / full).max()
        cause = f"No {period} has {needed:.0%} of its readings; the fullest has {best:.0%}."
        raise Unclear(cause, {"min_coverage": int(90 * best) / 100})
    notes.append(f"Cut {len(points.ids):,} series into {counted(len(ids), period)}.")
    times = Times(t, unit=_AXIS[period])
    context = _calendar(start[new], period)
    if points.ids.tolist() != [""]:
        context = {"series": text_array(list(map(str, points.ids)))[series]} | context
    names = text_array(ids)
    return replace(points, curve=curve, times=times, ids=names, rejected=rejected, context=context)


def _calendar(starts: np.ndarray, period: str) -> dict[str, np.ndarray]:
    """Say when each period starts. All weeks start on a Monday, and all years in January."""
    dates = pd.DatetimeIndex(starts.astype("datetime64[D]"))
    context = {"date": starts.astype("datetime64[D]")}
    if period == "day":
        context["weekday"] = dates.day_name().to_numpy(str)
    if period != "year":
        context["month"] = dates.month_name().to_numpy(str)
    return context


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"{name!r} is not a time zone. Give one such as {flag('timezone', 'Europe/Berlin')}."
        ) from None


def _local_clock(times: Times, timezone: str | None, notes: Notes) -> np.ndarray:
    stamps = np.rint(times.t * _DAY).astype(np.int64)
    if timezone is None:
        if times.offset is None:
            notes.append("The times have no zone, and were taken as the local clock.")
            return stamps
        if not times.offset.any():
            raise ValueError(
                "The times are in UTC, where local habits shift by an hour with daylight saving. "
                f"Name the local zone, as in {flag('timezone', 'Europe/Berlin')}, or keep UTC "
                f"with {flag('timezone', 'UTC')}."
            )
        notes.append("The times were taken on the clock that they are written in.")
        return stamps + np.rint(times.offset * _DAY).astype(np.int64)
    written, _, local = str(timezone).rpartition(":")
    target, origin = _zone(local), _zone(written or "UTC")
    if times.offset is None and not written:
        notes.append(
            f"The times have no zone, and were taken as the clock in {local}. If they are in "
            f"UTC, give {flag('timezone', f'UTC:{local}')}."
        )
        return stamps
    index = pd.DatetimeIndex(stamps.astype("datetime64[ms]"))
    index = index.tz_localize(origin if times.offset is None else "UTC", "NaT", "NaT")
    if index.hasnans:
        raise ValueError(
            f"Some times fall in an hour that the clock in {written} skips or repeats, so they "
            "cannot be converted. Export them in UTC or with their offsets."
        )
    notes.append(f"The times were converted to the clock in {local}.")
    clock = index.tz_convert(target).tz_localize(None)
    return clock.to_numpy().astype("datetime64[ms]").astype(np.int64)


def _split(clock: np.ndarray, period: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the period that each clock time lies in, and the time within it."""
    day = clock // _DAY
    if period == "day":
        return day.astype("datetime64[D]"), (clock - day * _DAY) / (_DAY / 24)
    if period == "week":
        monday = day - (day + 3) % 7
        return monday.astype("datetime64[D]"), (clock - monday * _DAY) / _DAY
    # Every year is laid on a leap year, so that a date has the same time in all of them.
    date = pd.DatetimeIndex(day.astype("datetime64[D]"))
    number = date.day_of_year.to_numpy() + (~date.is_leap_year & (date.month > 2))
    return np.asarray(date, "datetime64[Y]"), (clock + (number - day) * _DAY) / _DAY
