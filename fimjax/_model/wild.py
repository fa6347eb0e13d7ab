"""Cells of a biclustering that no block could hold. docs/biclustering.md defines them."""

from dataclasses import dataclass, replace

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.cut import Cut
from fimjax._data.text import name_some
from fimjax._model.quantiles import observed, pointwise_middle, some_of
from fimjax._scores.fit import grid_for

_FAR = 2.5  # times as far from the median as the cells that it is held against
_MOST_WILD = 5  # in a column. More such cells are a block.
_COMPANY, _ALIKE = 3, 1.25  # so are this many, if their distances are within this factor
_LEAST_REACH = 0.1  # of the mean over the columns, for one in which the curves hardly differ


@dataclass(frozen=True, kw_only=True, eq=False)
class WildCells:
    t: np.ndarray  # (m,)
    medians: np.ndarray  # (m, channels), of whole prepared curves
    reaches: np.ndarray  # (columns, channels of a cell): how far from them ordinary cells get

    def removed(self, curves: Curves, cut: Cut) -> tuple[Curves, np.ndarray]:
        """Turn the far values of wild cells into gaps. Return also the ids of their curves."""
        deviations, cell = _deviations(curves, cut, self.t, self.medians)
        ratios = _distances(deviations, cell, (len(curves), *self.reaches.shape)) / self.reaches
        wild = ratios > _FAR * np.maximum(_row_medians(ratios), 1)
        if not wild.any():
            return curves, curves.ids[:0]
        limits = np.where(wild, _FAR * self.reaches, np.inf)
        values = np.where(deviations > limits.ravel()[cell], np.nan, curves.values)
        return replace(curves, values=values), curves.ids[wild.any(axis=(1, 2))]


def fit_wild_cells(curves: Curves, cut: Cut) -> WildCells:
    t = grid_for(curves)
    some = curves.take(some_of(np.ones(len(curves), bool)))
    medians = np.column_stack([pointwise_middle(own) for own in observed(some, t)])
    shape = len(curves), cut.count, curves.n_channels if cut.width else 1
    reaches = _column_reaches(_distances(*_deviations(curves, cut, t, medians), shape))
    least = _LEAST_REACH * np.nan_to_num(reaches).mean(axis=0)
    reaches = np.maximum(reaches, least)
    return WildCells(t=t, medians=medians, reaches=np.where(reaches > 0, reaches, np.inf))


def wild_cautions(ids: np.ndarray) -> list[str]:
    if len(ids) == 0:
        return []
    return [
        f"Curve {name_some(ids)} has a cell that is far from the rest of its row and of its "
        "column. Its far values were not used. Check them."
    ]


def _deviations(
    curves: Curves, cut: Cut, t: np.ndarray, medians: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each value's distance from the median, and its flat index in a table of cells."""
    usual = np.column_stack([np.interp(curves.t, t, own) for own in medians.T])
    periods = cut.count if cut.width else 1
    period = cut.place(curves.t)[0] if cut.width else np.zeros(len(curves.t), np.intp)
    usual[(period < 0) | (period >= periods)] = np.nan
    cell = (curves.owners() * periods + period.clip(0, periods - 1))[..., None] * curves.n_channels
    return np.abs(curves.values - usual), cell + np.arange(curves.n_channels)


def _distances(deviations: np.ndarray, cell: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the root mean square of each cell, or NaN if it has no value."""
    seen, size = ~np.isnan(deviations), int(np.prod(shape))
    cell, deviations = cell[seen], deviations[seen]
    counts = np.bincount(cell, minlength=size)
    counts = np.where(counts, counts, np.nan)
    unit = np.bincount(cell, deviations, size) / counts  # so that no square overflows
    squares = np.bincount(cell, (deviations / np.where(unit > 0, unit, 1)[cell]) ** 2, size)
    return (unit * np.sqrt(squares / counts)).reshape(shape)


def _row_medians(ratios: np.ndarray) -> np.ndarray:
    """Return the lower median along axis 1, without the cells that have no value."""
    counts = np.sum(~np.isnan(ratios), axis=1, keepdims=True)
    return np.take_along_axis(np.sort(ratios, axis=1), (counts - 1) // 2, axis=1)


def _column_reaches(distances: np.ndarray) -> np.ndarray:
    """Return the largest along axis 0, but for the few that may be wild. NaN if none is left."""
    counts = np.sum(~np.isnan(distances), axis=0, keepdims=True)
    few = np.clip(counts // 10, 1, _MOST_WILD)
    falling = -np.sort(-distances, axis=0)
    furthest, last = falling[: 1 - _COMPANY], falling[_COMPANY - 1 :]
    in_company = np.where(furthest <= _ALIKE * last, furthest, 0).max(axis=0, initial=0)
    return np.maximum(np.take_along_axis(falling, few, axis=0)[0], in_company)
