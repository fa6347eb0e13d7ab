"""What a result keeps so that it can describe itself without the training curves.

But for a few numbers for each curve, its size is bounded by that of the sample.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fimjax._data.curves import Curves, observed_counts
from fimjax._data.text import id_text
from fimjax._explain.branches import Branches, ClassCodes
from fimjax._explain.exhibit import Exhibit
from fimjax._explain.lazy import Lazy
from fimjax._explain.panels import Members, Panel
from fimjax._explain.study import Study
from fimjax._methods.base import Explanation
from fimjax._model.quantiles import on_grid

_TYPICAL = 3
_ODDEST = 6
_CLASSES = 30  # the commonest known classes, which get a column of their own


@dataclass(frozen=True, kw_only=True, eq=False)
class OddCurves:
    """The most unusual curves, the oddest first."""

    rows: np.ndarray  # (s,)
    reasons: np.ndarray  # (s,), places in `REASONS`
    curves: np.ndarray  # (s, m, channels), as measured


@dataclass(frozen=True, kw_only=True, eq=False)
class KnownClasses:
    names: tuple[str, ...]
    counts: np.ndarray  # (clusters, names)


@dataclass(frozen=True, kw_only=True, eq=False)
class NumberAccount:
    """How to read the table of k."""

    notes: tuple[str, ...] = ()  # those of the result's notes that explain it
    rival: float | None = None  # a criterion about as good as the best; None for a paper's rule
    unshown: tuple[str, ...] = ()  # columns


def _no_rows() -> np.ndarray:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Steering:
    """The curves whose classes were given, and what the model alone makes of each."""

    rows: np.ndarray = field(default_factory=_no_rows)
    predicted: np.ndarray = field(default_factory=_no_rows)


@dataclass(frozen=True, kw_only=True, eq=False)
class Alternative:
    """Another grouping. It was found among the sample."""

    keywords: dict[str, Any]  # of `cluster`, beyond the run's preparation, k and seed
    agreement: float
    counts: np.ndarray  # (its clusters, the answer's)
    panels: tuple[Panel, ...]  # the measured curves, and last the view that found it


@dataclass(frozen=True, kw_only=True, eq=False)
class Timing:
    """What alignment found. The sums of squares are of standardised curves, at their own times."""

    lags: np.ndarray  # (n,), the mean of each warp less the identity
    total: float  # around the mean of all curves
    within: np.ndarray  # (k,), around each cluster's mean
    left: np.ndarray  # (k,), around its template, warped to each curve
    panels: tuple[Panel, ...]  # UNALIGNED, ALIGNED and WARPS


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """Counts are over all processes. Rows, and `known`, are of this one's curves."""

    sizes: np.ndarray  # (k,)
    sureness: np.ndarray  # (k,), the members' mean probability
    unusual: np.ndarray  # (k,), a count
    unusual_share: float  # of the scores' variance, that comes from unusual curves
    typical: tuple[tuple[str, ...], ...]  # some ids for each cluster
    panels: tuple[Panel, ...]  # the measured curves first
    odd: OddCurves | None
    known: KnownClasses | None
    zero_rows: np.ndarray  # of the curves that are all zeros
    ends: np.ndarray | None  # (n,), each curve's last time, unless all are equal
    study: Study
    number: NumberAccount = field(default_factory=NumberAccount)
    changed: tuple[str, ...] = ()  # the settings that differ from their defaults
    steering: Steering = field(default_factory=Steering)
    timing: Timing | None = None
    branches: Branches | None = None  # None if there is no tree
    explanation: Explanation  # the method's own words for `chosen` and `candidates`
    lacks: dict[str, str]  # why there is no "tree", or no "alternatives"
    alternatives: Lazy[tuple[Alternative, ...]]
    questions: Lazy[np.ndarray]  # rows, from the most worth labelling
    exhibit: Lazy[Exhibit | None]  # None in a file from before they were kept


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
        names = dict.fromkeys(map(id_text, curves.ids[rows]))  # weights repeat rows
        found.append(tuple(names)[:_TYPICAL])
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
            mean, peak, jump, flat = ratios[rows].T
            # A wide excursion or a spike has a high peak too, so the peak is the last reason.
            high = np.maximum(peak / 2, 1)
            reasons = np.select([flat > 1, mean > high, jump > high], [3, 0, 2], 1)
            curves = on_grid(placed.take(rows), self._t)
            found = zip(oddness[rows], self._passed + rows, reasons, curves, strict=True)
            self._kept = sorted([*self._kept, *found], key=lambda one: -one[0])[:_ODDEST]
        self._passed += len(placed)

    def finish(self) -> OddCurves | None:
        if not self._kept:
            return None
        _, rows, reasons, curves = map(np.array, zip(*self._kept, strict=True))
        return OddCurves(rows=rows, reasons=reasons, curves=curves)


def class_codes(known: np.ndarray | None) -> ClassCodes | None:
    """Number the classes that came with the curves, as text. "" is none."""
    if known is None or not (given := known != "").any():
        return None
    places: dict[str, int] = {}
    found = np.array([places.setdefault(name, len(places)) for name in known[given].tolist()])
    commonest = np.argsort(-np.bincount(found), kind="stable")[:_CLASSES]
    every = list(places)
    names = sorted((every[j] for j in commonest), key=lambda s: (s.isdigit() and len(s), s))
    column = np.full(len(every), len(names))
    column[[places[name] for name in names]] = np.arange(len(names))
    if len(every) > len(names):
        names.append("(others)")
    codes = np.full(len(known), -1, np.int8)
    codes[given] = column[found]
    return ClassCodes(names=tuple(names), codes=codes)


def known_classes(classes: ClassCodes | None, labels: np.ndarray, k: int) -> KnownClasses | None:
    """Count the clusters against those classes."""
    if classes is None:
        return None
    given, width = classes.codes >= 0, len(classes.names)
    counts = np.bincount(labels[given] * width + classes.codes[given], minlength=k * width)
    return KnownClasses(names=classes.names, counts=counts.reshape(k, width))
