"""What a result keeps so that it can describe itself without the training curves.

Its size does not grow with the number of curves.
"""

from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.inputs import observed_counts
from fimjax._host.stored import stored
from fimjax._pipeline.panels import Members, Panel
from fimjax._pipeline.quantiles import on_grid

_TYPICAL = 3
_ODDEST = 6
_CLASSES = 30  # the commonest known classes, which get a column of their own


@stored("odd_curves")
class OddCurves:
    """The most unusual curves, the oddest first."""

    rows: np.ndarray  # (s,)
    reasons: np.ndarray  # (s,), places in `REASONS`
    curves: np.ndarray  # (s, m, channels), as measured


@stored("known_classes")
class KnownClasses:
    names: tuple[str, ...]
    counts: np.ndarray  # (clusters, names)


@stored("portrait")
class Portrait:
    """Counts are over all processes. `odd` and `known` are of this one's curves."""

    sizes: np.ndarray  # (k,)
    sureness: np.ndarray  # (k,), the members' mean probability
    unusual: np.ndarray  # (k,), a count
    unusual_share: float  # of the scores' variance, that comes from unusual curves
    typical: tuple[tuple[str, ...], ...]  # some ids for each cluster
    panels: tuple[Panel, ...]  # the measured curves first
    odd: OddCurves | None
    known: KnownClasses | None
    k_notes: tuple[str, ...] = ()  # those of the result's notes that explain the choice of k


def id_text(name: object) -> str:
    if isinstance(name, tuple):
        return " / ".join(map(id_text, name))
    return str(np.datetime_as_string(name, "auto") if isinstance(name, np.datetime64) else name)


def typical_members(
    curves: Curves, members: Members, sureness: np.ndarray, distance: np.ndarray
) -> tuple[tuple[str, ...], ...]:
    """Return each group's curves nearest its median, among the surer and better observed."""
    counts, found = observed_counts(curves), []
    for rows in (np.flatnonzero(members.labels == j) for j in range(len(members.sizes))):
        if len(rows):
            vague = sureness[rows] < min(np.median(sureness[rows]), 0.9)
            thin = counts[rows] < 0.9 * np.median(counts[rows])
            rows = rows[np.lexsort((distance[rows].round(9), vague, thin, members.unusual[rows]))]
        found.append(tuple(map(id_text, curves.ids[rows[:_TYPICAL]])))
    return tuple(found)


class Oddest:
    """Keeps the most unusual curves while chunks go by."""

    def __init__(self, t: np.ndarray) -> None:
        self._t, self._passed = t, 0
        self._kept: list[tuple[Any, ...]] = []  # score, row, reason and curve

    def add(self, placed: Curves, oddness: np.ndarray, ratios: np.ndarray) -> None:
        rows = np.flatnonzero(oddness > (self._kept[-1][0] if len(self._kept) == _ODDEST else 1))
        rows = rows[np.argsort(-oddness[rows], kind="stable")[:_ODDEST]]
        if len(rows):
            mean, peak, jump = ratios[rows].T
            # A wide excursion or a spike has a high peak too, so the peak is the last reason.
            reasons = np.select(
                [mean > np.maximum(peak / 2, 1), jump > np.maximum(peak / 2, 1)], [0, 2], 1
            )
            curves = on_grid(placed.take(rows), self._t)
            found = zip(oddness[rows], self._passed + rows, reasons, curves, strict=True)
            self._kept = sorted([*self._kept, *found], key=lambda one: -one[0])[:_ODDEST]
        self._passed += len(placed)

    def finish(self) -> OddCurves | None:
        if not self._kept:
            return None
        _, rows, reasons, curves = map(np.array, zip(*self._kept, strict=True))
        return OddCurves(rows=rows, reasons=reasons, curves=curves)


def known_classes(known: np.ndarray | None, labels: np.ndarray) -> KnownClasses | None:
    """Count the clusters against the classes that came with the curves, as text."""
    if known is None or not (given := known != "").any():
        return None
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(name, len(places)) for name in known[given].tolist()])
    commonest = np.argsort(-np.bincount(codes), kind="stable")[:_CLASSES]
    every = list(places)
    names = sorted((every[j] for j in commonest), key=lambda s: (s.isdigit() and len(s), s))
    column = np.full(len(every), len(names))
    column[[places[name] for name in names]] = np.arange(len(names))
    names += ["(others)"] * (len(every) > len(names))
    cells = labels[given] * len(names) + column[codes]
    counts = np.bincount(cells, minlength=(labels.max() + 1) * len(names))
    return KnownClasses(names=tuple(names), counts=counts.reshape(-1, len(names)))
