"""Numbers, times, channels and views as a reader would name them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fimjax._pipeline.account import user_times
from fimjax._pipeline.panels import MEASURED, PREPARED, Panel
from fimjax._pipeline.why import Interval

if TYPE_CHECKING:
    from fimjax._pipeline.result import ClusterResult

VIEWS = {
    "values": "the curves as they are",
    "shape": "the curves without their level and size",
    "slope": "how fast a curve rises or falls",
    "curvature": "how sharply a curve bends",
    "direction": "whether a curve rises or falls, more than how fast",
    "spectrum": "how much a curve oscillates at each frequency",
    "quantiles": "the range of a curve's values, slopes and bends, whenever they occur",
    "patterns": "how much of the time a curve shows various short shapes",
    "peaks": "how strongly a curve shows various short shapes, wherever they occur",
    "words": "how often a curve spells each short sequence of ups and downs",
    "rare_words": "the same counts of short sequences, with the rare ones weighing as much",
    "motifs": "how often each short shape occurs, whatever its level and size",
    "texture": "a curve's fine, fast wiggles",
}
_CRITERIA = {"penalty": "MLMI", "neighbours": "LSMI", "view": "separation"}


def cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else ""
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float):
        return "-" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:.3g}"
    return str(value)


def percent(share: float) -> str:
    """Round to whole percent, but never to 0% or 100% from what is clearly neither."""
    if 0 < share < 0.0095:
        return np.format_float_positional(100 * share, 1, fractional=False, trim="-") + "%"
    return f"{share:.1%}" if 0.995 <= share < 0.9995 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int = 6) -> str:
    items = items if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def criterion_name(result: "ClusterResult", table: dict[str, np.ndarray]) -> str:
    """Name the criterion of a table, by its first column, unless the method names its own."""
    own = result.chosen.get("criterion") if table is result.candidates else None
    return own or _CRITERIA.get(next(iter(table)), "criterion")


def channel_name(result: "ClusterResult", c: int) -> str:
    return result.channels[c] if result.channels else f"channel {c}"


def view_name(panel: Panel) -> str:
    return {MEASURED: "values", PREPARED: "prepared values"}.get(panel.name, panel.name)


def excess(panel: Panel, higher: bool) -> str:
    """Say what it is to lie above, or below, the other curves in a panel."""
    if panel.name == "direction":
        return "a more rising course" if higher else "a more falling course"
    if panel.name == "shape":
        return f"{'higher' if higher else 'lower'} values for its level and size"
    return f"{'higher' if higher else 'lower'} {view_name(panel)}"


def preparation(result: "ClusterResult") -> str:
    steps = ("transform", "smooth", "derivative", "normalise")
    return ", ".join(f"{s} = {result.settings[s]}" for s in steps if result.settings.get(s))


def times(result: "ClusterResult", x: np.ndarray) -> np.ndarray:
    return user_times(x, result.t.dtype.kind == "M")


def span(result: "ClusterResult", interval: Interval) -> str:
    """Say where an interval is, with as many digits as tell neighbouring times apart."""
    x, (_, c, first, last, _) = interval.panel.x, interval
    step = np.median(np.diff(x)) if len(x) > 1 else 1.0
    stretched = result.model.preparation.align == "stretch"
    if dated := result.t.dtype.kind == "M":
        unit: Any = "D" if step > 0.5 else "m" if step > 0.5 / 1440 else "ms"
        dates = np.datetime_as_string(times(result, x[[first, last]]), unit)
        start, end = (date.replace("T", " ") for date in dates)
    elif stretched:
        start, end = f"{x[first]:.0%}", f"{x[last]:.0%}"
    else:
        digits = max(0, int(np.ceil(-np.log10(step) - 0.05)))
        start, end = (np.format_float_positional(x[j], digits, trim="-") for j in (first, last))
    name = "" if dated or stretched else f"{result.time_name} = "
    where = f"at {name}{start}" if start == end else f"from {name}{start} to {end}"
    where = "throughout" if last - first + 1 == len(x) else where + " of the recording" * stretched
    several = interval.panel.separation.shape[1] > 1
    return f"in {channel_name(result, c)} {where}" if several else where
