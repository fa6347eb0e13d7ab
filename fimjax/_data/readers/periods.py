"""Cut long series into days, weeks or years on the local clock."""

from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from fimjax._data.readers.assemble import Points
from fimjax._data.readers.options import Options, count, flag
from fimjax._data.readers.table import Times, text_array

DEFAULT_COVERAGE = 0.8
_DAY = 86_400_000  # Clock times are whole milliseconds, so that equal times compare equal.
_DAYS = {"day": 1, "week": 7, "year": 365}
_AXIS = {"day": "hour of day", "week": "days since Monday", "year": "day of year"}


def cut(points: Points, options: Options, notes: list[str]) -> Points:
    """Make a curve of each period of each series."""
    period = str(options.period)
    if not points.times.dated:
        raise ValueError(
            f"Cutting by {period} needs dates, but the times are plain numbers. Name a column of "
            f"dates with {flag('time')}, or leave out the period."
        )
    clock = _local_clock(points.times, options.timezone, notes)
    order = np.lexsort((clock, points.curve))
    points, clock = _merge_repeats(points.take(order), clock[order], notes)
    step = _steps(points.curve, clock, len(points.ids))
    length = _DAYS[period] * _DAY
    if not np.nanmin(step, initial=np.inf) <= length / 2:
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
    readings = np.bincount(curve, ~np.isnan(points.values).all(axis=1))
    # A series with hardly any readings cannot set its own standard.
    step = np.where(step <= length / 2, step, np.median(step[step <= length / 2]))
    expected = np.rint(length / step)[series]
    needed = DEFAULT_COVERAGE if options.min_coverage is None else options.min_coverage
    low = readings < needed * expected - 1e-9
    if low.all():
        raise ValueError(
            f"No {period} has {needed:.0%} of its readings; the fullest has "
            f"{(readings / expected).max():.0%}. Ask for less, as in {flag('min_coverage', 0.2)}."
        )
    reasons = [
        f"it has {seen:.0f} of {full:.0f} readings, under the minimum coverage of {needed:.0%}"
        for seen, full in zip(readings[low], expected[low], strict=True)
    ]
    notes.append(f"Cut {len(points.ids):,} series into {count(len(ids), period)}.")
    pieces = replace(points, curve=curve, times=Times(t), ids=text_array(ids))
    return replace(pieces.without(low, reasons), time_name=_AXIS[period])


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"{name!r} is not a time zone. Give one such as {flag('timezone', 'Europe/Berlin')}."
        ) from None


def _local_clock(times: Times, timezone: str | None, notes: list[str]) -> np.ndarray:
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
    import pandas as pd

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


def _merge_repeats(
    points: Points, clock: np.ndarray, notes: list[str]
) -> tuple[Points, np.ndarray]:
    new = np.r_[True, (np.diff(points.curve) != 0) | (np.diff(clock) != 0)]
    if new.all():
        return points, clock
    first = np.flatnonzero(new)
    total = np.add.reduceat(np.nan_to_num(points.values), first)
    seen = np.add.reduceat((~np.isnan(points.values)).astype(np.int64), first)
    notes.append(
        f"Averaged {count(int((~new).sum()), 'reading')} with an earlier one at the same clock "
        "time, as happens when clocks go back."
    )
    mean = np.divide(total, seen, out=np.full_like(total, np.nan), where=seen > 0)
    return replace(points.take(first), values=mean), clock[first]


def _steps(series: np.ndarray, clock: np.ndarray, n: int) -> np.ndarray:
    """Return the median time between readings of each series, or NaN if it has only one."""
    within = np.diff(series) == 0
    owner, gaps = series[1:][within], np.diff(clock)[within]
    counts = np.bincount(owner, minlength=n)
    middle = np.cumsum(counts) - counts + (counts - 1) // 2
    step = np.full(n, np.nan)
    step[counts > 0] = gaps[np.lexsort((gaps, owner))][middle[counts > 0]]
    return step


def _split(clock: np.ndarray, period: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the period that each clock time lies in, and the time within it."""
    day = clock // _DAY
    if period == "day":
        return day.astype("datetime64[D]"), (clock - day * _DAY) / (_DAY / 24)
    if period == "week":
        monday = day - (day + 3) % 7
        return monday.astype("datetime64[D]"), (clock - monday * _DAY) / _DAY
    year = day.astype("datetime64[D]").astype("datetime64[Y]")
    first, following = (
        y.astype("datetime64[D]").astype(np.int64) for y in (year, year + np.timedelta64(1, "Y"))
    )
    # Every year is laid on a leap year, so that a date has the same time in all of them.
    skipped = (following - first == 365) & (day - first >= 59)
    return year, (clock - (first - skipped) * _DAY + _DAY) / _DAY
