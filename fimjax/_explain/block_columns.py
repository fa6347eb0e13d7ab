"""The periods or channels of a biclustering, as a reader would name them."""

import numpy as np

from fimjax._data.context import WEEKDAYS
from fimjax._data.cut import Cut
from fimjax._data.text import listed, time_text, user_times
from fimjax._explain.outcome import BlockOutcome
from fimjax._model.blocks import BlockModel

_MOSTLY = 0.8


def spans(cut: Cut, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each period's first and last time (p, 2), and the share of it that times t reach."""
    if cut.width is None:
        return np.zeros((0, 2)), np.ones(cut.count)
    starts = cut.origin + cut.width * np.arange(cut.count)
    phases = np.unique(cut.place(t)[1]) / (24 if cut.hours else 1)
    times, slack = starts[:, None] + phases[[0, -1]], 1e-6 * cut.width
    # Of the first and the last period, count the usual times that lie within the curves' range.
    shares = np.ones(cut.count)
    shares[0] = np.mean(starts[0] + phases >= t.min() - slack)
    shares[-1] = np.mean(starts[-1] + phases <= t.max() + slack)
    return times.clip(t.min(), t.max()), np.where(shares > 0.95, 1, shares)


def _dated(model: BlockModel) -> bool:
    return model.dated and not model.preparation.relative_time


def _range(model: BlockModel, ends: np.ndarray) -> str:
    assert model.cut.width is not None
    if not _dated(model):
        digits = max(0, 3 - int(np.floor(np.log10(model.cut.width))))
        texts = [time_text(time) for time in ends.round(digits)]
    else:
        whole = model.cut.width % 1 == 0 == model.cut.origin % 1
        dates = np.datetime_as_string(user_times(ends, True), "D" if whole else "m")
        texts = [date.replace("T", " ") for date in dates]
    return " to ".join(dict.fromkeys(texts))


def names(model: BlockModel, spans: np.ndarray) -> tuple[str, ...]:
    if model.cut.width is None:
        return model.channels or tuple(f"channel {c}" for c in range(model.cut.count))
    return tuple(_range(model, ends) for ends in spans)


def cell_times(model: BlockModel, time_name: str) -> tuple[np.ndarray, str]:
    """Return the times of a cell, and the name of their axis."""
    if model.cut.width is None:
        return user_times(model.score_map.t, _dated(model)), time_name
    unit = "hours" if model.cut.hours else "days" if _dated(model) else time_name
    return model.score_map.t.copy(), f"{unit} since the period's start"


def _weekdays(result: BlockOutcome, group: int) -> str:
    """Name the days of the week that a group of days mostly is, if there are such."""
    cut, own = result.model.cut, result.column_labels == group
    if not _dated(result.model) or cut.width != 1 or cut.count < 14:
        return ""
    day = (int(cut.origin) + np.arange(cut.count) + 3) % 7
    usual = np.bincount(day, own) > np.bincount(day) / 2
    if usual.all() or usual[day[own]].mean() < _MOSTLY:
        return ""
    days = listed([f"{name}s" for name in np.array(WEEKDAYS)[usual]])
    days = "Mondays to Fridays" if np.array_equal(usual, np.arange(7) < 5) else days
    if len(others := np.flatnonzero(own & ~usual[day])):
        days += f"; also {listed([result.columns[j] for j in others])}"
    if len(absent := np.flatnonzero(~own & usual[day])):
        days += f"; but not {listed([result.columns[j] for j in absent])}"
    return days


def members(result: BlockOutcome, group: int) -> str:
    """Name a column group's channels, or its runs of periods."""
    own = np.flatnonzero(result.column_labels == group)
    if result.model.cut.width is None:
        return listed([result.columns[j] for j in own], 12)
    runs, ends = np.split(own, np.flatnonzero(np.diff(own) > 1) + 1), result.findings.spans
    ranges = [_range(result.model, ends[[run[0], run[-1]], [0, 1]]) for run in runs]
    return _weekdays(result, group) or listed(ranges)
