"""Times, channels and views as a reader would name them."""

from typing import Any

import numpy as np

from fimjax._data.text import counted, listed, percent, user_times
from fimjax._explain.outcome import AnyOutcome, Outcome
from fimjax._explain.panels import MEASURED, PREPARED, Panel
from fimjax._explain.why import Difference, Interval, intervals

_CLOCK = "hour of day"  # what the reader calls the time axis of days
_WEAK = 0.15  # a share of the variance that explains little


def channel_name(result: AnyOutcome, c: int) -> str:
    return result.channels[c] if result.channels else f"channel {c}"


def cluster_name(result: AnyOutcome, j: int) -> str:
    return f"cluster {j}" + ("" if result.names[j] is None else f" ({result.names[j]})")


def view_name(panel: Panel) -> str:
    return {MEASURED: "values", PREPARED: "prepared values"}.get(panel.name, panel.name)


def excess(panel: Panel, higher: bool) -> str:
    """Say what it is to lie above, or below, the other curves in a panel."""
    return (panel.excess or [f"{side} {view_name(panel)}" for side in ("lower", "higher")])[higher]


def times(result: AnyOutcome, x: np.ndarray) -> np.ndarray:
    return user_times(x, result.t.dtype.kind == "M")


def time_unit(result: AnyOutcome) -> str:
    return "days" if result.t.dtype.kind == "M" else f"units of {result.time_name}"


def _on_the_clock(result: Outcome) -> bool:
    return result.time_name == _CLOCK and result.findings.panels[0].x[0] >= 0


def _texts(result: Outcome, at: np.ndarray) -> list[str]:
    """Name the curves' nearest times, with as many digits as tell neighbouring ones apart."""
    x = result.findings.panels[0].x
    at, step = x[np.abs(x - at[:, None]).argmin(axis=1)], np.median(np.diff(x)) if len(x) > 1 else 1
    if result.t.dtype.kind == "M":
        unit: Any = "D" if step > 0.5 else "m" if step > 0.5 / 1440 else "ms"
        return [date.replace("T", " ") for date in np.datetime_as_string(times(result, at), unit)]
    if result.model.preparation.relative_time:
        return [f"{time:.0%}" for time in at]
    if _on_the_clock(result):
        return [f"{minute // 60:02}:{minute % 60:02}" for minute in np.rint(60 * at).astype(int)]
    digits = max(0, int(np.ceil(-np.log10(step) - 0.05)))
    return [np.format_float_positional(time, digits, trim="-") for time in at]


def _stretch(result: Outcome, ends: np.ndarray) -> str:
    (start, end), stretched = _texts(result, ends), result.model.preparation.relative_time
    plain = result.t.dtype.kind == "M" or stretched or _on_the_clock(result)
    name = "" if plain else f"{result.time_name} = "
    where = f"at {name}{start}" if start == end else f"from {name}{start} to {end}"
    return where + " of the recording" * stretched


def span(result: Outcome, interval: Interval) -> str:
    x, (_, c, first, last, _) = interval.panel.x, interval
    where = "throughout" if last - first + 1 == len(x) else _stretch(result, x[[first, last]])
    several = interval.panel.separation.shape[1] > 1
    return f"in {channel_name(result, c)} {where}" if several else where


def difference(result: Outcome, found: Difference) -> str:
    """Say which way a difference goes, where it is largest, and how it repeats."""
    one, x = found.interval, found.interval.panel.x
    text = f"{excess(one.panel, one.strength > 0)} {span(result, one)}"
    if not found.repeats:
        return text
    ends = x[np.array(found.repeats)]
    wait = np.median(np.diff(ends.mean(axis=1)))
    every = np.format_float_positional(wait, 2, fractional=False, trim="-")
    every += " day(s)" * (result.t.dtype.kind == "M")
    every = f"{wait:.0%}" if result.model.preparation.relative_time else every
    whole = _stretch(result, ends[[0, -1], [0, 1]])
    return f"{text}, which repeats about every {every}: {len(ends)} times {whole}"


def parting(result: Outcome, panel: Panel) -> str:
    name, peak = view_name(panel), float(panel.separation.max())
    if panel.meaning:
        name = f"{name} ({panel.meaning})"
    if panel.axis != "time":
        return f"In their {name}, the clusters explain up to {percent(peak)} of the variance."
    if peak < _WEAK:
        return (
            f"The clusters overlap in their {name}: at no single time do they explain more than "
            f"{percent(peak)} of the variance."
        )
    found = intervals(panel)
    spans = [span(result, one) for one in found[:3]]
    more = f", and in {counted(len(found) - 3, 'other interval')}" if len(found) > 3 else ""
    return (
        f"In their {name}, the clusters differ {'' if spans == ['throughout'] else 'most '}"
        f"{listed(spans)}{more}. They explain up to {percent(peak)} of the variance."
    )
