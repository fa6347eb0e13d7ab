"""The model of a biclustering, which places new rows."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fimjax._core.blocks import Blocks, Side, memberships
from fimjax._data.curves import Curves
from fimjax._data.cut import Cut
from fimjax._data.text import name_some
from fimjax._host.progress import tracked
from fimjax._model.intake import Intake
from fimjax._model.wild import WildCells, wild_cautions
from fimjax._scores.score_map import Scored, ScoreMap


class CellTable(NamedTuple):
    """The cells of some prepared curves, and their scores by row and column."""

    cells: Curves
    scored: Scored
    scores: np.ndarray  # (n, p, d)
    weights: np.ndarray  # (n, p): the share of each cell that was seen
    wild: np.ndarray  # the ids of the curves that had a wild cell


def cell_table(cells: Curves, n: int, p: int, score_map: ScoreMap, wild: np.ndarray) -> CellTable:
    scores, weights = np.zeros((n * p, score_map.n_components)), np.zeros(n * p)
    scored = score_map.transform(cells)
    scores[cells.ids], weights[cells.ids] = scored.scores, score_map.supported(cells).mean((1, 2))
    return CellTable(cells, scored, scores.reshape(n, p, -1), weights.reshape(n, p), wild)


@dataclass(frozen=True, kw_only=True, eq=False)
class BlockModel(Intake):
    """`score_map` is that of the cells."""

    cut: Cut
    wild: WildCells | None  # None in a file of format 2
    columns: np.ndarray  # (p, l) memberships, all 0 for a column that plays no part
    means: np.ndarray  # (l, k, d)
    within: np.ndarray  # (d, d)
    shares: np.ndarray  # (k,)

    @property
    def n_channels(self) -> int:
        return super().n_channels if self.cut.width else self.cut.count

    @property
    def groups(self) -> np.ndarray:
        """Each column's group, or -1 if it plays no part."""
        return np.where(self.columns.any(axis=1), self.columns.argmax(axis=1), -1)

    def tables(self, curves: Curves) -> Iterator[CellTable]:
        chunks = curves.chunks(self.cut.count * self.score_map.mean.size)
        for chunk in tracked(chunks, len(curves), "Assigning curves"):
            prepared, wild = self.prepared(chunk), chunk.ids[:0]
            if self.wild:
                prepared, wild = self.wild.removed(prepared, self.cut)
            self.score_map.check_size(prepared)  # here, to name curves and not cells
            cells = self.cut.cells(prepared)
            used = self.groups[cells.ids % self.cut.count] >= 0
            if len(lost := np.setdiff1d(range(len(chunk)), cells.ids[used] // self.cut.count)):
                raise ValueError(
                    f"Curve {name_some(chunk.ids[lost])} has no value in the columns that were "
                    "grouped. Remove it, or give times with the same unit and origin as the rest."
                )
            yield cell_table(cells, len(chunk), self.cut.count, self.score_map, wild)

    def probabilities(self, table: CellTable) -> np.ndarray:
        rows = Side((table.scores * table.weights[..., None]).swapaxes(0, 1), table.weights.T)
        return memberships(Blocks(self.means, self.within, self.shares), rows.totals(self.columns))

    def predict_proba(self, curves: Curves) -> np.ndarray:
        parts = [(self.probabilities(table), table.wild) for table in self.tables(curves)]
        shares, wild = map(np.concatenate, zip(*parts, strict=True))
        for caution in wild_cautions(wild):
            warnings.warn(caution, stacklevel=3)
        return shares
