"""What the summary and the report of a biclustering need, gathered from the sample."""

from dataclasses import replace

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._explain.outcome import BlockFindings
from fimjax._explain.panels import MEASURED, PREPARED, Members, Panel, curve_panel
from fimjax._model.blocks import BlockModel, CellTable

_ROWS, _COLUMNS, _ACROSS = 150, 60, 900  # the most that the map shows, and its values in a row


def _differences(model: BlockModel, table: CellTable, labels: np.ndarray) -> np.ndarray:
    counts = model.columns.T @ table.weights.T @ one_hot(labels, len(model.shares), float)
    chance = np.trace(model.within) / np.maximum(counts, 1e-9)
    squares = np.sum((model.means[:, None] - model.means[:, :, None]) ** 2, axis=3)
    found = np.sqrt((squares - chance[:, None] - chance[:, :, None]).clip(0))
    return np.where(np.minimum(counts[:, None], counts[:, :, None]) > 1e-3, found, np.nan)


def _panel(model: BlockModel, table: CellTable, labels: np.ndarray, group: int) -> Panel:
    row, column = np.divmod(table.cells.ids, model.cut.count)
    owners = np.where(model.groups[column] == group, labels[row], -1)
    sizes = np.bincount(owners + 1, minlength=len(model.shares) + 1)[1:]
    members = Members(labels=owners, unusual=np.zeros(len(owners), bool), sizes=sizes)
    name = PREPARED if model.preparation.changes_values else MEASURED
    return curve_panel(name, table.cells, table.scored, members)


def _spaced(labels: np.ndarray, most: int) -> np.ndarray:
    """Return about `most` items in the order of their groups, with some of every group."""
    groups = [np.flatnonzero(labels == j) for j in range(labels.max() + 1)]
    counts = [min(len(own), -(-len(own) * most // len(labels))) for own in groups]
    return np.concatenate(
        [own[np.arange(n) * len(own) // max(n, 1)] for own, n in zip(groups, counts, strict=True)]
    )


def _sketch(
    table: CellTable, p: int, rows: np.ndarray, columns: np.ndarray, channel: int
) -> np.ndarray:
    """Return the values that were seen, averaged over neighbouring times if they are many."""
    t, wanted = table.scored.source.t, (rows[:, None] * p + columns).ravel()
    present, values = np.isin(wanted, table.cells.ids), np.full((len(wanted), len(t)), np.nan)
    own = np.searchsorted(table.cells.ids, wanted[present])
    seen, filled = table.scored.source.supported(table.cells.take(own)), table.scored.curves[own]
    values[present] = np.where(seen, table.scored.source.in_units(filled), np.nan)[..., channel]
    starts = np.unique(
        np.arange(len(t)) // -(-len(t) * len(columns) // _ACROSS), return_index=True
    )[1]
    sums, counts = (
        np.add.reduceat(x, starts, 1) for x in (np.nan_to_num(values), 1.0 * ~np.isnan(values))
    )
    return (sums / np.where(counts, counts, np.nan)).reshape(len(rows), len(columns), -1)


def block_findings(
    model: BlockModel,
    table: CellTable,
    every: np.ndarray,
    sampled: np.ndarray,
    column_labels: np.ndarray,
    centres: np.ndarray,
    spans: np.ndarray,
) -> BlockFindings:
    """`every` holds the labels of all the curves, and `sampled` the rows of `table` among them."""
    labels = every[sampled]
    panels = tuple(
        replace(_panel(model, table, labels, group), centres=own)
        for group, own in enumerate(centres.swapaxes(0, 1))
    )
    channel = int(np.argmax(sum(panel.separation.sum(axis=0) for panel in panels)))
    rows, columns = _spaced(labels, _ROWS), _spaced(column_labels, _COLUMNS)
    return BlockFindings(
        sizes=np.bincount(every),
        spans=spans,
        differences=_differences(model, table, labels),
        panels=panels,
        sketch=_sketch(table, model.cut.count, rows, columns, channel),
        sketch_rows=labels[rows],
        sketch_columns=columns,
        sketch_channel=channel,
    )
