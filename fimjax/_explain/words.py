"""Times, channels and views as a reader would name them."""

from collections.abc import Iterable

import numpy as np

from fimjax._data.text import counted, listed, percent, user_times
from fimjax._explain import why
from fimjax._explain.axis import CLOCK, DATE, WEEK, YEAR, axis_of
from fimjax._explain.outcome import AnyOutcome, Outcome
from fimjax._explain.panels import MEASURED, PREPARED, Panel
from fimjax._explain.why import Difference, Interval, intervals

_UNITS = {DATE: "days", CLOCK: "hours", WEEK: "days", YEAR: "days"}
_WIDER = 1.5  # the ratio of band widths that is worth a mention
_WEAK = 0.15  # a share of the variance that explains little


def channel_name(result: AnyOutcome, c: int) -> str:
    return result.channels[c] if result.channels else f"channel {c}"


def cluster_name(result: AnyOutcome, j: int) -> str:
    return f"cluster {j}" + ("" if result.names[j] is None else f" ({result.names[j]})")


def cluster_numbers(clusters: Iterable[int], most: int = 6) -> str:
    """Write "cluster 2", or "clusters 0, 1 and 4"."""
    numbers = list(map(str, clusters))
    return f"{'cluster' if len(numbers) == 1 else 'clusters'} {listed(numbers, most)}"


def view_name(panel: Panel) -> str:
    return {MEASURED: "values", PREPARED: "prepared values"}.get(panel.name, panel.name)


def excess(panel: Panel, higher: bool) -> str:
    """Say what it is to lie above, or below, the other curves in a panel."""
    return (panel.excess or [f"{side} {view_name(panel)}" for side in ("lower", "higher")])[higher]


def times(result: AnyOutcome, x: np.ndarray) -> np.ndarray:
    return user_times(x, result.t.dtype.kind == "M")


def noun(result: Outcome) -> str:
    """Say what a curve is."""
    return result.model.reader.get("period", "curve")


def time_unit(result: AnyOutcome) -> str:
    axis = axis_of(result)
    return axis.unit or _UNITS.get(axis.form, f"units of {axis.name}")


def _stretch(result: Outcome, ends: np.ndarray) -> str:
    """Name the curves' nearest times, with as many digits as tell neighbouring ones apart."""
    x = result.findings.panels[0].x
    start, end = x[np.abs(x - ends[:, None]).argmin(axis=1)]
    return axis_of(result).stretch(start, end, np.median(np.diff(x)) if len(x) > 1 else 1)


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
    period = np.median(np.diff(ends.mean(axis=1)))
    every = np.format_float_positional(period, 2, fractional=False, trim="-")
    axis = axis_of(result)
    if result.model.preparation.relative_time:
        every = f"{period:.0%}"
    elif axis.unit or axis.form in _UNITS:
        unit = time_unit(result)
        every += f" {unit.removesuffix('s') if every == '1' and not axis.unit else unit}"
    whole = _stretch(result, ends[[0, -1], [0, 1]])
    return f"{text}, which repeats about every {every}: {len(ends)} times {whole}"


def distinction(result: Outcome, panels: list[Panel], cluster: int) -> str:
    """Say what a cluster has, compared with the rest. The panels run over time."""
    parts, one = [], why.distinction(panels, cluster)
    if one is not None:
        parts.append(difference(result, one))
    elif side := why.side_of_the_rest(panels[0], cluster):
        parts.append(f"{excess(panels[0], side > 0)} nearly throughout")
    if one is None or abs(one.interval.strength) < 0.5:
        ratio = why.spread_ratio(panels[0], cluster)
        if ratio > _WIDER or ratio < 1 / _WIDER:
            parts.append(f"a {'wider' if ratio > 1 else 'narrower'} spread ({ratio:.2g} times)")
    return "; ".join(parts) or "middling values: it stands out at no time"


def where_they_differ(result: Outcome, panel: Panel) -> str:
    """Say where in a panel the clusters differ most, and by how much."""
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
