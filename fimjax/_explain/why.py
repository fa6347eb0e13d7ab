"""Which times and channels separate the groups."""

from typing import NamedTuple

import numpy as np

from fimjax._explain.panels import MEASURED, PREPARED, Panel, well_seen
from fimjax._model.model import Model

_BREAK = 0.03  # of the grid: a dip that is no longer does not end an interval
_FAINT = 0.2  # a correlation, or a share of a band's width, that is not worth a mention
_NEAR_PEAK = 0.65  # of a difference's peak, down to which it is said to last
_UNEVEN = 0.15  # of the usual spacing, by which those of a repeating difference may vary
_NEARLY_ALL = 0.9
_REPEATS = 3  # the fewest that show a rhythm


class Interval(NamedTuple):
    panel: Panel
    channel: int
    first: int  # places on the panel's grid, both inside
    last: int
    strength: float


def compared(panels: tuple[Panel, ...]) -> list[Panel]:
    """Return the panels of what the method saw. Once prepared, the measured curves are not."""
    hidden = MEASURED if any(panel.name == PREPARED for panel in panels) else None
    return [panel for panel in panels if panel.name != hidden]


def _runs(high: np.ndarray) -> list[tuple[int, int]]:
    places = np.flatnonzero(high)
    cuts = np.flatnonzero(np.diff(places) > 1 + int(_BREAK * len(high))) + 1
    return [(int(run[0]), int(run[-1])) for run in np.split(places, cuts) if len(run)]


def intervals(panel: Panel) -> list[Interval]:
    """Return where the separation reaches half of its peak over all channels, the most first."""
    high = (panel.separation >= panel.separation.max() / 2) & (panel.separation > 0)
    found = [
        Interval(panel, c, first, last, float(panel.separation[first : last + 1, c].mean()))
        for c, own in enumerate(high.T)
        for first, last in _runs(own)
    ]
    return sorted(found, key=lambda one: -one.strength * (one.last - one.first + 1))


class Difference(NamedTuple):
    """Where it is largest, with its signed size, and all its stretches if they come regularly."""

    interval: Interval
    repeats: list[tuple[int, int]]


def _regular(runs: list[tuple[int, int]], x: np.ndarray) -> list[tuple[int, int]]:
    """Return the runs if most of them follow each other at one usual spacing, or else none."""
    spacings = np.diff(x[np.array(runs)].mean(axis=1))
    if len(spacings) < _REPEATS:
        return []
    usual = np.abs(spacings / np.median(spacings) - 1) <= _UNEVEN
    return runs if usual.sum() >= max(_REPEATS, 0.7 * len(spacings)) else []


def _largest(panel: Panel, signed: np.ndarray) -> Difference:
    place, c = np.unravel_index(np.argmax(np.abs(signed)), signed.shape)
    runs = _runs(signed[:, c] / signed[place, c] >= _NEAR_PEAK)
    own = next(j for j, run in enumerate(runs) if run[0] <= place <= run[1])
    interval = Interval(panel, int(c), *runs[own], float(signed[place, c]))
    return Difference(interval, _regular(runs, panel.x))


def distinction(panels: list[Panel], cluster: int) -> Difference | None:
    """Return where one cluster is most unlike the rest. The strength is a correlation."""
    # The first panel is the easiest to read, so another must do far better.
    peaks = [np.abs(p.contrast[cluster]).max() * (0.5 if j else 1) for j, p in enumerate(panels)]
    panel = panels[int(np.argmax(peaks))]
    own = panel.contrast[cluster]
    return _largest(panel, own) if np.abs(own).max() >= _FAINT else None


def side_of_the_rest(panel: Panel, cluster: int) -> int:
    """Return 1 if a cluster's band lies nearly always above the mean of all, -1 below, or else 0.

    A small cluster can do so, and yet explain next to none of the variance.
    """
    seen = panel.support[cluster] > 0
    totals = np.nansum(panel.centres * panel.support, axis=0)[seen]
    mean, (low, high) = totals / panel.support.sum(axis=0)[seen], panel.bands[cluster][:, seen]
    enough = _NEARLY_ALL * len(mean)
    return int(np.sum(low > mean) > enough) - int(np.sum(high < mean) > enough)


def beside_nearest(panel: Panel, cluster: int) -> tuple[int, Difference | None]:
    """Return the cluster with the nearest mean, and where this one is most unlike it."""
    widths = np.nan_to_num(panel.bands[:, 1] - panel.bands[:, 0]).mean(axis=(0, 1))
    seen = np.array([well_seen(own) for own in panel.support])
    apart = np.nan_to_num(panel.centres[cluster] - panel.centres) * (seen & seen[cluster])
    apart /= np.where(widths > 0, widths, np.inf)
    distances = np.sum(apart**2, axis=(1, 2))
    distances[cluster] = np.inf
    other = int(np.argmin(distances))
    return other, _largest(panel, apart[other]) if np.abs(apart[other]).max() >= _FAINT else None


def spread_ratio(panel: Panel, cluster: int) -> float:
    """Return the width of a cluster's band over that of the others, or NaN if there is none."""
    widths = np.nan_to_num(panel.bands[:, 1] - panel.bands[:, 0]).mean(axis=1)
    rest = np.median(np.delete(widths, cluster, axis=0), axis=0)
    usable = (rest > 0) & (widths[cluster] > 0)
    if not usable.any() or panel.support[cluster].max() < 10:
        return np.nan
    return float(np.median(widths[cluster, usable] / rest[usable]))


def channel_shares(panel: Panel) -> np.ndarray:
    """Return each channel's share (channels,) of all the separation."""
    sums = panel.separation.sum(axis=0)
    return sums / (sums.sum() or 1)


def best_channels(panel: Panel, most: int) -> list[int]:
    """Return the channels that separate the groups most, the best first."""
    return np.argsort(-channel_shares(panel), kind="stable")[:most].tolist()


def weight_functions(model: Model) -> np.ndarray | None:
    """Return Σ_j α_yj ψ_j(t) as (k, m, channels), if the posterior is linear in the scores.

    A cluster's log odds are its bias plus the time average of this times the centred,
    standardised curve. Only differences between clusters matter, so the functions sum to 0.
    """
    alpha, source = model.posterior.score_weights(), model.score_map
    if alpha is None:
        return None
    alpha = alpha[model.columns] - alpha[model.columns].mean(axis=0)
    return np.tensordot(alpha, source.components[: source.n_components], 1) / source.unit
