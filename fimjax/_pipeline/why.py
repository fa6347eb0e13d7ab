"""Which times and channels separate the groups."""

from typing import NamedTuple

import numpy as np

from fimjax._pipeline.model import Model
from fimjax._pipeline.panels import MEASURED, PREPARED, Panel

_BREAK = 0.03  # of the grid: a dip that is no longer does not end an interval
_FAINT = 0.2  # a correlation that is not worth a mention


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


def distinction(panels: list[Panel], cluster: int) -> Interval | None:
    """Return where one cluster is most unlike the rest. The strength is a signed correlation."""
    # The first panel is the easiest to read, so another must do clearly better.
    peaks = [np.abs(p.contrast[cluster]).max() * (0.85 if j else 1) for j, p in enumerate(panels)]
    if max(peaks) < _FAINT:
        return None
    panel = panels[int(np.argmax(peaks))]
    own = panel.contrast[cluster]
    place, c = np.unravel_index(np.argmax(np.abs(own)), own.shape)
    runs = _runs(own[:, c] / own[place, c] >= 0.5**0.5)
    first, last = next(run for run in runs if run[0] <= place <= run[1])
    return Interval(panel, int(c), first, last, float(own[place, c]))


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


def weight_functions(model: Model) -> np.ndarray | None:
    """Return Σ_j α_yj ψ_j(t) as (k, m, channels), if the posterior is linear in the scores.

    A cluster's log odds are its bias plus the time average of this times the centred,
    standardised curve. Only differences between clusters matter, so the functions sum to 0.
    """
    alpha, source = getattr(model.method, "alpha", None), model.score_map
    if alpha is None:
        return None
    alpha = alpha[model.columns] - alpha[model.columns].mean(axis=0)
    return np.tensordot(alpha, source.components[: source.n_components], 1) / source.unit
