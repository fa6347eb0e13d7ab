"""Round places on an axis, and their text."""

import numpy as np

from fimjax._data.context import MONTHS
from fimjax._explain import axis as forms
from fimjax._explain.axis import TimeAxis
from fimjax._show.chart import Axis, limits_of

Ticks = dict[float, str]
PERCENT: Ticks = {j / 4: f"{25 * j}%" for j in range(5)}
_MINUTES = np.array([1 / 60, 1 / 12, 1 / 4, 1, 5, 15, 30, 60, 120, 180, 360, 720, 1440])
# The steps that look round, in the unit of each form of axis.
_STEPS = {
    forms.CLOCK: _MINUTES / 60,
    forms.WEEK: _MINUTES / 1440,
    forms.WEEKDAY: np.array([1.0]),
    forms.MONTH: np.array([1.0, 2, 3]),
    forms.SHARE: np.array([0.05, 0.1, 0.25]),
    forms.YEAR: np.array([1.0, 2, 7, 14]),
    forms.DATE: np.append(_MINUTES / 1440, [2, 7, 14]),
}


def _step(steps: np.ndarray, extent: float, most: int) -> float:
    return float(steps[min(int(np.searchsorted(steps, extent / most)), len(steps) - 1)])


def _multiples(low: float, high: float, step: float) -> list[float]:
    return (step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0).tolist()


def round_numbers(low: float, high: float, most: int) -> Ticks:
    power = 10.0 ** np.floor(np.log10((high - low) / most))
    step = _step(power * np.array([1, 2, 5, 10]), high - low, most)
    places, largest = _multiples(low, high, step), max(abs(low), abs(high))
    if 1e-4 < largest < 1e9:
        digits, comma = max(0, -int(np.floor(np.log10(step)))), "," if largest >= 1e4 else ""
        return {at: f"{at:{comma}.{digits}f}" for at in places}
    digits = int(np.log10(largest / step)) + 1
    return {at: f"{at:.{digits}g}" for at in places}


def powers_of_ten(axis: Axis, most: int) -> Ticks:
    low, high = axis.limits
    first, last = np.ceil(np.log10(max(low, axis.knee))), np.floor(np.log10(high))
    places = 10 ** np.arange(first, last + 1, max(np.ceil((last - first + 1) / most), 1))
    places = np.append(0, places) if low <= 0 else places
    return {at: f"{at:,.9g}" for at in places.tolist()}


def first_of_months(low: float, high: float, most: int, with_year: bool) -> Ticks:
    """Mark the first of some months, between two counts of days since 1970."""
    first, last = np.array([low, high], int).astype("M8[D]").astype("M8[M]").astype(int)
    step = int(_step(np.array([1, 2, 3, 6, 12, 24, 60, 120, 600, 1200]), last - first, most))
    found = {}
    for month in range(first - first % step, last + 1, step):
        day = int(np.datetime64(month, "M").astype("M8[D]").astype(int))
        name, year = MONTHS[month % 12][:3], str(1970 + month // 12)
        if day >= low:
            found[float(day)] = year if step >= 12 else f"{name} {year}" if with_year else name
    return found


def _round_times(time: TimeAxis, low: float, high: float, most: int) -> Ticks:
    if time.form == forms.DATE and high - low > 14 * most:
        return first_of_months(low, high, most, with_year=True)
    if time.form == forms.YEAR and high - low > 14 * most:
        leap_year = 729  # the day before 1972
        months = first_of_months(low + leap_year, high + leap_year, most + 2, with_year=False)
        return {at - leap_year: name for at, name in months.items()}
    step = _step(_STEPS[time.form], high - low, most)
    found = {at: time.text(at, step) for at in _multiples(low, high, step)}
    if time.form == forms.DATE and high - low < 1:  # the clock alone tells them apart
        return {at: text.partition(" ")[2] for at, text in found.items()}
    return found


def ticks_of(axis: Axis, most: int) -> Ticks:
    if axis.ticks is not None:
        return axis.ticks
    low, high = sorted(axis.limits)
    if axis.dated:
        return _round_times(TimeAxis(forms.DATE, ""), low, high, max(most - 2, 3))
    return powers_of_ten(axis, most) if axis.knee else round_numbers(low, high, most)


def along(time: TimeAxis, x: np.ndarray) -> Axis:
    """Return the axis for curves at the times x."""
    limits = limits_of(x, margin=0.01)
    if time.form in (forms.NUMBER, forms.DATE):
        return Axis(time.title, limits, dated=time.form == forms.DATE)
    return Axis(time.title, limits, _round_times(time, *limits, most=5))
