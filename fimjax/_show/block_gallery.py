"""The pictures in the report of a biclustering: the reordered cells, and the block means."""

import base64
import io
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from fimjax._data.text import cell
from fimjax._explain import block_columns, words
from fimjax._explain.block_summary import noun
from fimjax._explain.outcome import BlockOutcome
from fimjax._show import curves
from fimjax._show.chart import Chart
from fimjax._show.gallery import Picture, Row

_MOST = 10  # groups on either side of the grid
_LOWEST = 20  # times the least height of a cluster is that of the map
_NAMED = 31  # the most columns that the map names
# From dark to light, which needs no colour vision.
_RAMP = np.array([[0, 34, 78], [67, 78, 108], [125, 124, 120], [188, 174, 108], [254, 232, 56]])


class Tile(NamedTuple):
    source: str  # a data: address
    width: int  # in columns


class CellMap(NamedTuple):
    """A tile for each cluster and group of columns."""

    text: str
    tiles: dict[int, list[Tile]]  # by cluster
    heights: dict[int, float]  # likewise, as shares of the map
    names: dict[int, list[str]]  # by group: some of its columns
    scale: tuple[str, str, str]  # the quantity, and its values at the ends of the ramp
    ramp: str


def _png(shares: np.ndarray) -> str:
    """Colour values from 0 to 1. A gap is white."""
    stops = np.linspace(0, 1, len(_RAMP))
    pixels = np.stack([np.interp(shares, stops, part) for part in _RAMP.T], axis=-1)
    stream = io.BytesIO()
    Image.fromarray(np.nan_to_num(pixels, nan=255).astype(np.uint8)).save(stream, "png")
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def _map_text(result: BlockOutcome) -> str:
    own = result.findings
    text = (
        f"Each row is a curve, and each column a {noun(result)}, in which time runs to the right. "
        "White is a gap."
    )
    if own.sketch.shape[:2] != (len(result.ids), np.sum(result.column_labels >= 0)):
        text += " Evenly spaced rows and columns stand for the rest."
    if own.panels[0].centres.shape[2] > 1:
        name = words.channel_name(result, own.sketch_channel)
        text += f" The pictures show {name}, which separates the clusters best."
    return text


def cell_map(result: BlockOutcome) -> CellMap:
    own, groups = result.findings, result.column_labels[result.findings.sketch_columns]
    low, high = np.nanquantile(own.sketch, [0.02, 0.98])
    shares = (own.sketch - low) / (high - low or 1)
    tiles, heights, names = {}, {}, {}
    for j in np.unique(own.sketch_rows).tolist():
        rows = shares[own.sketch_rows == j]
        parts = (rows[:, groups == b] for b in np.unique(groups))
        tiles[j] = [Tile(_png(part.reshape(len(part), -1)), part.shape[1]) for part in parts]
        heights[j] = max(len(rows) / len(shares), 1 / _LOWEST)
    for b in np.unique(groups).tolist():
        inside = own.sketch_columns[groups == b] if len(groups) <= _NAMED else []
        names[b] = [result.columns[j] for j in inside]
    scale = curves.quantity(result, own.panels[0], own.sketch_channel), cell(low), cell(high)
    ramp = _png(np.linspace(0, 1, 64)[None])
    return CellMap(_map_text(result), tiles, heights, names, scale, ramp)


def block_means(result: BlockOutcome) -> list[list[Chart]]:
    """Return a row for each cluster. Its charts share a scale, so that they can be compared."""
    panels, c, rows = result.findings.panels[:_MOST], result.findings.sketch_channel, []
    for j in range(min(result.n_clusters, _MOST)):
        charts = [curves.curves_chart(result, panel, c, [j]) for panel in panels]
        limits = np.array([chart.y.limits for chart in charts])
        y = charts[0].y._replace(limits=(limits.min(), limits.max()))
        rows.append([replace(chart, y=y) for chart in charts])
    return rows


def group_row(result: BlockOutcome) -> Row:
    every, c = list(range(result.n_clusters)), result.findings.sketch_channel
    pictures = []
    for b, panel in enumerate(result.findings.panels[:_MOST]):
        caption = f"Group {b}: {block_columns.members(result, b)}"
        pictures.append(Picture(caption, curves.curves_chart(result, panel, c, every)))
    return Row("", pictures)
