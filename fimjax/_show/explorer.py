"""The data behind the report's moving parts, as plain values. web/data.js reads them.

The script works out nothing about the clusters, so its numbers are those of `result.cut(k)`.
"""

from typing import Any

import numpy as np

from fimjax._data.context import is_missing
from fimjax._data.text import counted, id_text, listed
from fimjax._explain import why, words
from fimjax._explain.axis import axis_of
from fimjax._explain.exhibit import MOST_CHANNELS, Exhibit, choose_rows, envelope, room_for
from fimjax._explain.outcome import Outcome
from fimjax._show import calendar, curves, ticks
from fimjax._show.levels import Level

_STEPS = 1000  # between a line's lowest value and its highest
_LIKELIEST = 3  # clusters of a curve, whose probabilities are kept
_COLUMNS, _LETTERS = 20, 80  # of the context, and of one of its values
_MEANS = 300_000  # values, of the means and bands of all levels
_DAYS = 40_000  # in all the calendars
_TOGETHER = 12  # series, in one calendar


def exhibit_of(result: Outcome) -> Exhibit:
    """A file from an earlier release has scores for a map, but no curves except the oddest."""
    if (kept := result.findings.exhibit()) is not None:
        return kept
    panel, odd = result.findings.panels[0], result.findings.odd
    channels = np.array(why.best_channels(panel, MOST_CHANNELS))
    order = np.random.default_rng(0).permutation(len(result.labels))
    count = room_for(len(panel.x), len(channels))
    rows = choose_rows(order, result.labels, result.outlier_score, count)
    table = np.full((len(rows), len(panel.x), len(channels)), np.nan)
    for row, values in zip(odd.rows, odd.curves, strict=True) if odd else ():
        table[rows == row] = values[:, channels]
    places = np.pad(result.scores[rows], [(0, 0), (0, 1)])[:, :2]
    return Exhibit(rows=rows, x=panel.x, channels=channels, curves=table, places=places, views=())


def _packed(lines: np.ndarray) -> list[list[Any]]:
    """Write each line (…, p) as its lowest value, a step, and counts of steps. A gap is -1."""
    lines = lines.reshape(-1, lines.shape[-1])
    low = np.nan_to_num(np.fmin.reduce(lines, axis=1, keepdims=True))
    step = (np.nan_to_num(np.fmax.reduce(lines, axis=1, keepdims=True)) - low) / _STEPS
    counts = np.nan_to_num(np.rint((lines - low) / np.where(step > 0, step, 1)), nan=-1)
    each = zip(low[:, 0].tolist(), step[:, 0].tolist(), counts.astype(int).tolist(), strict=True)
    return [[float(f"{a:.9g}"), float(f"{b:.5g}"), own] for a, b, own in each]


def _mean_lines(result: Outcome, c: int) -> np.ndarray:
    """Return (k, 4, p): each mean, the ends of its band, and the mean where many were seen."""
    panel, sizes = result.findings.panels[0], result.findings.sizes
    parts = curves.seen_parts(panel, c)
    many = [curves.support_grades(panel.support[j, :, c], size)[-1] for j, size in enumerate(sizes)]
    return np.concatenate([parts, np.where(many, parts[:, 0], np.nan)[:, None]], axis=1)


def _context_texts(column: np.ndarray) -> list[str]:
    if column.dtype.kind == "f":
        texts = [f"{value:.15g}" if value % 1 == 0 else f"{value:.6g}" for value in column.tolist()]
    else:
        texts = [id_text(value)[:_LETTERS] for value in column]
    return np.where(is_missing(column), "", texts).tolist()


def _map_text(exhibit: Exhibit) -> str:
    if len(exhibit.views) > 1:
        space = f"the views that the method compared: {listed(list(exhibit.views), 3)}"
    elif exhibit.views:
        space = f"the view that the method compared: {exhibit.views[0]}"
    else:
        space = "the curves' principal component scores"
    return (
        f"Near dots are alike. The map shows the two main directions in {space}. Clusters that "
        "overlap here may differ in other directions."
    )


class Explorer:
    """Gathers the curves once, and their clusters at each of the levels `ks`."""

    def __init__(self, result: Outcome, ks: list[int]) -> None:
        self.result, self.exhibit = result, exhibit_of(result)
        self.ids = [id_text(name) for name in result.ids[self.exhibit.rows]]
        self.points = int(np.clip(_MEANS // (4 * sum(ks) * len(self.exhibit.channels)), 20, 1000))
        self.series = calendar.series_of(result) if calendar.period_of(result) else {}
        ends = np.cumsum([len(rows) for rows in self.series.values()])
        self.dated = dict(list(self.series.items())[: np.searchsorted(ends, _DAYS) + 1])
        self.days = np.sort(np.concatenate([np.zeros(0, int), *self.dated.values()]))
        self.map_text = _map_text(self.exhibit)

    @property
    def whole(self) -> bool:
        return len(self.ids) == self.result.findings.sizes.sum()

    @property
    def limits(self) -> list[str]:
        """Say what the page does not hold."""
        result, exhibit, said = self.result, self.exhibit, []
        if not self.whole:
            everyone = counted(int(result.findings.sizes.sum()), words.noun(result))
            said.append(
                f"This page holds a sample: {len(self.ids):,} of the {everyone}, with some of "
                "every cluster and the most unusual. The map, the lists and the search cover that "
                "sample. Sizes, means and relations are of them all."
            )
        if result.findings.exhibit() is None:
            said.append(
                "This result was saved by a release that kept no curves with their ids, so only "
                "the most unusual can be drawn. Cluster the curves again to see them all."
            )
        if len(exhibit.channels) < result.findings.panels[0].centres.shape[2]:
            said.append(f"It has the {len(exhibit.channels)} channels that separate best.")
        if len(exhibit.x) < len(result.t):
            said.append(f"Curves are shortened to {len(exhibit.x):,} points, with their extremes.")
        return said

    def _calendar(self, title: str, series: dict[str, np.ndarray]) -> dict[str, Any]:
        found = calendar.calendar_of(self.result, series)
        return {
            "title": title,
            "days": np.searchsorted(self.days, found.rows).tolist(),
            "x": found.x.tolist(),
            "y": found.y.tolist(),
            "times": list(found.times.items()),
            "strips": list(found.strips.items()),
        }

    def _calendars(self) -> list[dict[str, Any]]:
        """Return some series side by side, and then each alone."""
        found, names = [], list(self.dated)
        if len(names) > 1:
            title = "All series" if len(self.series) <= _TOGETHER else f"The first {_TOGETHER}"
            found.append(self._calendar(title, {n: self.dated[n] for n in names[:_TOGETHER]}))
        return found + [self._calendar(name, {name: self.dated[name]}) for name in names]

    def of_curves(self) -> dict[str, Any]:
        result, exhibit, panel = self.result, self.exhibit, self.result.findings.panels[0]
        axis, places = ticks.along(axis_of(result), panel.x), exhibit.places
        context = list(result.findings.study.columns.items())[:_COLUMNS]
        held = np.full(len(result.ids), -1)
        held[exhibit.rows] = np.arange(len(exhibit.rows))
        marked = ticks.ticks_of(axis, 5) if axis.dated else axis.ticks or {}
        return {
            "ids": self.ids,
            "x": exhibit.x.tolist(),
            "lines": _packed(exhibit.curves.transpose(0, 2, 1)),
            "places": (places / (np.abs(places).max() or 1)).round(4).T.tolist(),
            "oddness": result.outlier_score[exhibit.rows].clip(max=1e9).round(2).tolist(),
            "unusual": np.flatnonzero(result.outlier_score[exhibit.rows] > 1).tolist(),
            "context": [[name, _context_texts(column[exhibit.rows])] for name, column in context],
            "known": [[name, str(c)] for name, c in (result.settings.get("known") or {}).items()],
            "channels": [curves.quantity(result, panel, c) for c in exhibit.channels],
            "axis": {"title": axis.title, "limits": axis.limits, "ticks": list(marked.items())},
            "calendars": self._calendars(),
            "dayCurves": held[self.days].tolist(),
            "dayIds": [id_text(result.ids[i]) if held[i] < 0 else "" for i in self.days],
        }

    def of_level(self, level: Level) -> dict[str, Any]:
        cut, panel = level.result, level.result.findings.panels[0]
        parts = np.stack([_mean_lines(cut, c) for c in self.exhibit.channels], axis=1)
        x, lines = envelope(panel.x, parts.reshape(-1, len(panel.x)), self.points)
        shares = cut.probabilities[self.exhibit.rows]
        likeliest = np.argsort(-shares, axis=1, kind="stable")[:, :_LIKELIEST]
        chances = np.rint(1000 * np.take_along_axis(shares, likeliest, axis=1)).astype(int)
        rows = {name: i for i, name in enumerate(self.ids)}
        clusters = [
            {
                "node": one.node,
                "name": one.name,
                "opensAt": one.opens_at,
                "typical": [rows[name] for name in typical if name in rows],
                **look._asdict(),
            }
            for one, look, typical in zip(
                level.portraits, level.looks, cut.findings.typical, strict=True
            )
        ]
        return {
            "k": level.k,
            "clusters": clusters,
            "x": x.tolist(),
            "lines": _packed(lines),
            "likeliest": np.where(chances > 0, likeliest, 0).T.tolist(),
            "chances": chances.T.tolist(),
            "dayClusters": cut.labels[self.days].tolist(),
        }
