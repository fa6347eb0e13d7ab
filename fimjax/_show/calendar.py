"""Curves that were cut by day, week or year, laid out as a calendar."""

from dataclasses import dataclass

import numpy as np

from fimjax._data.context import MONTHS, as_categories
from fimjax._data.text import listed
from fimjax._explain.outcome import Outcome
from fimjax._show.ticks import first_of_months

_MONDAY = np.datetime64("1969-12-29")
_MOST_TICKS = 7


@dataclass(frozen=True, kw_only=True, eq=False)
class Calendar:
    """A cell of size 1 for each curve. Time runs to the right, and y runs down.

    There is a strip for each series, or for each year of a single one. With days, a strip has a
    row for each day of the week.
    """

    rows: np.ndarray  # (s,), of the curves
    x: np.ndarray  # (s,)
    y: np.ndarray  # (s,)
    times: dict[float, str]  # the marks along x
    strips: dict[float, str]  # their names, by their middles


def period_of(result: Outcome) -> str | None:
    """Return "day", "week" or "year", if the curves were cut so and still have their dates."""
    dates = result.findings.study.columns.get("date")
    if dates is None or dates.dtype.kind != "M" or np.isnat(dates).any():
        return None
    return result.model.reader.get("period")


def series_of(result: Outcome) -> dict[str, np.ndarray]:
    """Return the rows of each series, by its name. A lone series may have the name ""."""
    study = result.findings.study
    if not study.series:
        return {"": np.arange(len(result.labels))}
    names, codes = as_categories(study.columns[study.series])
    order = np.argsort(codes, kind="stable")
    return dict(zip(names, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))


def series_named(result: Outcome, wanted: object) -> dict[str, np.ndarray]:
    """Return some of `series_of`, from one name or a list of them."""
    every = series_of(result)
    names = [str(name) for name in np.atleast_1d(np.array(wanted, object))]
    if not names or not set(names) <= set(every):
        held = listed(list(map(repr, every))) if "" not in every else "no names"
        raise ValueError(f"series is {wanted!r}, but the series have {held}.")
    return {name: every[name] for name in names}


def _weeks(dates: np.ndarray) -> np.ndarray:
    return (dates.astype("datetime64[D]") - _MONDAY).astype(int) // 7


def _through_the_years(dates: np.ndarray, period: str) -> tuple[np.ndarray, dict[float, str]]:
    years = dates.astype("datetime64[Y]")
    if period == "year":
        marked = np.unique(years)[:: -(-len(np.unique(years)) // _MOST_TICKS)]
        return years.astype(int), {float(year.astype(int)): str(year) for year in marked}
    days = dates.astype(int)
    months = first_of_months(days.min(), days.max(), _MOST_TICKS, with_year=True)
    places = _weeks(np.array(list(months), int).astype("datetime64[D]")) - 0.5
    return _weeks(dates), dict(zip(places.tolist(), months.values(), strict=True))


def calendar_of(result: Outcome, series: dict[str, np.ndarray]) -> Calendar:
    period, rows = period_of(result), np.concatenate(list(series.values()))
    assert period is not None
    dates = result.findings.study.columns["date"][rows].astype("datetime64[D]")
    if len(series) == 1 and period != "year":
        years = dates.astype("datetime64[Y]")
        present, strip = np.unique(years, return_inverse=True)
        names = list(map(str, present))
        x = _weeks(dates) - _weeks(years)
        times = {round(52.2 * j / 12, 1): MONTHS[j][:3] for j in range(0, 12, 2)}
    else:
        names = list(series)
        strip = np.repeat(np.arange(len(series)), [len(own) for own in series.values()])
        x, times = _through_the_years(dates, period)
    if period == "day":
        pitch, middle, row = 8.5, 3, (dates - _MONDAY).astype(int) % 7
    else:
        pitch, middle, row = 1.25, 0, np.zeros(len(rows), int)
    strips = {float(pitch * j + middle): name for j, name in enumerate(names)}
    return Calendar(rows=rows, x=x, y=pitch * strip + row, times=times, strips=strips)
