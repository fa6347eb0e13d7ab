"""Turn observations into curves, and account for those that are left out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fimjax._data.curves import Curves, from_points, rows_of
from fimjax._data.marks import CUSTOMARY
from fimjax._data.text import counted
from fimjax._read import source
from fimjax._read.cells import text_array
from fimjax._read.dates import Times
from fimjax._read.options import Notes, Options, flag, quoted, some

_GAP_CODES = tuple(mark for mark in CUSTOMARY if mark < 0)


@dataclass(frozen=True)
class Points:
    """Observations in any order. `curve` indexes `ids`, and `values` is (points, channels)."""

    curve: np.ndarray
    times: Times
    values: np.ndarray
    ids: np.ndarray
    row: np.ndarray  # of each observation, in its table
    label: pd.Categorical | None = None  # of each observation
    channels: tuple[str, ...] = ()
    context: Mapping[str, np.ndarray] = field(default_factory=dict)  # a value for each id
    rejected: Mapping[int, str] = field(default_factory=dict)  # why some curves are to be left out

    def take(self, rows: np.ndarray) -> "Points":
        label = None if self.label is None else self.label[rows]
        times, values = self.times.take(rows), self.values[rows]
        curve, row = self.curve[rows], self.row[rows]
        return replace(self, curve=curve, times=times, values=values, label=label, row=row)


def left_out(
    ids: np.ndarray, kept: np.ndarray, rejected: Mapping[int, str]
) -> tuple[tuple[str, str], ...]:
    if not kept.any():
        raise ValueError("Every value is missing. Check that the export holds the measurements.")
    return tuple(
        (str(ids[i]), rejected.get(int(i), "it has no values")) for i in np.flatnonzero(~kept)
    )


def to_curves(points: Points, notes: Notes) -> Curves:
    used = ~np.isnan(points.values).all(axis=1) & ~np.isin(points.curve, list(points.rejected))
    points = points if used.all() else points.take(used)
    kept, times = np.bincount(points.curve, minlength=len(points.ids)) > 0, points.times
    gone, labels = left_out(points.ids, kept, points.rejected), None
    if points.label is not None:
        classes = pd.Series(points.label).where(points.label != "").groupby(points.curve)
        if (mixed := classes.nunique() > 1).any():
            names = some(points.ids[mixed.index[mixed]].tolist())
            notes.append(f"The label changes within curve {names}, so it counts as unknown there.")
        labels = text_array(classes.first().astype(object).mask(mixed).fillna("").tolist())
    curve, ids = (np.cumsum(kept) - 1)[points.curve], points.ids[kept]
    known = {"labels": labels, "channels": points.channels, "left_out": gone} | times.described()
    context = rows_of(points.context, kept)
    curves = from_points(curve, times.t, points.values, ids=ids, context=context, **known)
    if curves.offsets is not None:
        curve, t, _ = curves.points()
        if len(again := curve[1:][(np.diff(curve) == 0) & (np.diff(t) == 0)]):
            notes.append(
                f"A curve has the same time again in {counted(len(again), 'row')}, first in "
                f"{quoted(ids[again[0]])}. All are kept."
            )
    return curves


def spread_channels(points: Points, channel: np.ndarray, names: np.ndarray) -> Points:
    """Put the rows of each channel side by side. `channel` (points,) indexes `names`.

    The k-th reading of each channel at one time goes into the k-th row for that time.
    """
    keys, cells = [points.curve, points.times.t], pd.Series(channel)
    row = cells.groupby([*keys, cells.groupby([*keys, channel]).cumcount()]).ngroup().to_numpy()
    first, width = np.unique(row, return_index=True)[1], points.values.shape[1]
    source.check_size(len(first) * len(names) * width, source.MAX_CELLS, "cells")
    values = np.full((len(first), len(names), width), np.nan)
    values[row, channel] = points.values
    parts = [f" / {part}" for part in points.channels] if width > 1 else [""]
    channels = tuple(f"{name}{part}" for name in names for part in parts)
    return replace(points.take(first), values=values.reshape(len(first), -1), channels=channels)


def finish(curves: Curves, options: Options, notes: Notes) -> Curves:
    """Attach the notes and the user's keywords, with what any source may need said."""
    if curves.left_out:
        name, reason = curves.left_out[0]
        notes.append(
            f"Left out {counted(len(curves.left_out), 'curve')}, such as {quoted(name)}: {reason}."
        )
    floats = isinstance(curves.values, np.ndarray) and curves.values.dtype.kind == "f"
    if floats and (lowest := np.fmin.reduce(curves.values, axis=None)) in _GAP_CODES:
        code = flag("missing", [*options.missing, f"{lowest:g}"])
        notes.append(f"The lowest value is {lowest:g}. If it marks a gap, give {code}.")
        notes.warnings.append(f"{lowest:g} looks like a mark for a gap. To say so, give {code}.")
    labels = None if curves.labels is None or (curves.labels == "").all() else curves.labels
    said, warned = tuple(dict.fromkeys(notes)), tuple(dict.fromkeys(notes.warnings))
    return replace(curves, labels=labels, notes=said, warnings=warned, reader=options.given())
