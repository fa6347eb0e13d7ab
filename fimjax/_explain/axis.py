"""The axis that the curves run along: its name, its unit, and how a place on it is written."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fimjax._data.context import MONTHS, WEEKDAYS
from fimjax._data.text import user_times
from fimjax._explain.outcome import AnyOutcome

NUMBER, DATE, SHARE = "number", "date", "share of the recording"
# These are the names that the readers give to the axes of the clock and the calendar.
CLOCK, WEEK, YEAR = "hour of day", "days since Monday", "day of year"
WEEKDAY, MONTH = "day of week", "month of year"
_TITLES = {CLOCK: "time of day", WEEK: "day of week", YEAR: "time of year", MONTH: "month"}
# What a unit measures, for a header such as 850nm, which has nothing else.
_MEASURES = {
    "wavelength": "nm µm μm um",
    "wavenumber": "cm-1",
    "frequency": "hz khz mhz",
    "time": "ms s sec min h hr d",
}
_IN_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")
_LEAP_YEAR = datetime.date(2000, 1, 1)


@dataclass(frozen=True)
class TimeAxis:
    form: str  # NUMBER, DATE, SHARE, or a part of the clock or the calendar
    name: str
    unit: str = ""

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def text(self, time: float, step: float) -> str:
        """Write a time so that it differs from those a `step` away."""
        if self.form == DATE:
            unit: Any = "D" if step > 0.5 else "m" if step > 0.5 / 1440 else "ms"
            date = np.datetime_as_string(user_times(np.array(time), True), unit)
            return str(date).replace("T", " ")
        if self.form == SHARE:
            return f"{time:.0%}"
        if self.form == CLOCK:
            return _clock(time, step)
        if self.form in (WEEK, WEEKDAY):
            day, hour = divmod(round(24 * (time - (self.form == WEEKDAY)), 6), 24)
            name = WEEKDAYS[int(day) % 7][:3]
            return name if step > 0.9 else f"{name} {_clock(hour, 24 * step)}"
        if self.form == YEAR:
            when = _LEAP_YEAR + datetime.timedelta(int(time - 1) % 366)
            return f"{when.day} {MONTHS[when.month - 1][:3]}"
        if self.form == MONTH:
            return MONTHS[round(time - 1) % 12][:3]
        digits = max(0, int(np.ceil(-np.log10(step) - 0.05)))
        return np.format_float_positional(time, digits, trim="-")

    def stretch(self, start: float, end: float, step: float) -> str:
        """Say "at" one time, or "from" one to another."""
        first, last = self.text(start, step), self.text(end, step)
        name = f"{self.name} = " if self.form == NUMBER and not self.unit else ""
        where = f"at {name}{first}" if first == last else f"from {name}{first} to {last}"
        if self.form == SHARE:
            return f"{where} of the recording"
        return f"{where} {self.unit}" if self.unit else where


def _clock(hours: float, step: float) -> str:
    if step < 0.5 / 60:
        minutes, seconds = divmod(round(3600 * hours), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    minutes = round(60 * hours)
    return f"{minutes // 60:02}:{minutes % 60:02}"


def axis_of(result: AnyOutcome) -> TimeAxis:
    return axis_named(result.time_name, result.t)


def axis_named(name: str, t: np.ndarray) -> TimeAxis:
    """`t` are the user's times, as numbers or dates."""
    if t.dtype.kind == "M":
        return TimeAxis(DATE, "date" if name == "t" else name)
    if name in (SHARE, CLOCK, WEEK, YEAR, WEEKDAY, MONTH) and t.min() >= 0:
        return TimeAxis(name, _TITLES.get(name, name))
    if name.endswith("(hh:mm)") and t.min() >= 0:
        return TimeAxis(CLOCK, name)
    if match := _IN_BRACKETS.fullmatch(name):
        return TimeAxis(NUMBER, match[1], match[2])
    before, _, last = name.rpartition("_")
    for measure, units in _MEASURES.items():
        if last.lower() in units.split():
            return TimeAxis(NUMBER, before or measure, last)
    return TimeAxis(NUMBER, name)
