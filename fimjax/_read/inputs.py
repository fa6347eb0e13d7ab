"""Turning what a user passes into `Curves`, and checking it."""

import sys
import warnings
from collections.abc import Sized
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from fimjax._data.curves import Curves, from_points
from fimjax._read.options import swapped_axes


def _numbers(values: Any, what: str) -> np.ndarray:
    """Return a real array without copying it. Masked entries and None become NaN."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, _numbers(values.data, what))
    if hasattr(values, "toarray"):
        raise ValueError(f"{what} is a sparse matrix. Pass a dense array, with NaN for gaps.")
    array = np.asarray(values)
    if array.dtype.kind in "fiub":
        return array
    if array.dtype.kind not in "OUS":
        raise ValueError(f"{what} holds {array.dtype} values. Curves must be real numbers.")
    array = np.asarray(values, object)  # or one piece of text in a list would turn all into text
    numbers = np.full(array.shape, np.nan)
    for place, cell in np.ndenumerate(array):
        if cell is None or type(cell).__name__ == "NAType":
            continue
        if isinstance(cell, str | bytes) or not hasattr(cell, "__float__"):
            raise ValueError(
                f"{what} holds text or another non-number, {str(cell)!r}, at position "
                f"{list(place)}. Convert the values to numbers, with NaN for gaps."
            )
        numbers[place] = cell
    return numbers


def as_times(t: Any) -> tuple[np.ndarray, bool]:
    """Return times as floats, and whether they were dates."""
    if np.ndim(t) != 1:
        raise ValueError(
            f"t has shape {np.shape(t)}. Give one time per column, or one list of times per curve."
        )
    array = np.asarray(t)
    if array.dtype.kind in "fiu" and not hasattr(t, "tz"):
        return array.astype(np.float64), False
    from fimjax._read.dates import from_labels  # arrays of numbers need no pandas

    return from_labels(t)


def _from_table(table: np.ndarray, t: Any, grid: np.ndarray | None) -> Curves:
    if table.ndim not in (2, 3) and table.size:
        raise ValueError(
            f"curves has shape {table.shape}, but it must be (curves, times) or (curves, times, "
            "channels). For one curve, pass curve[None, :]."
        )
    if table.size == 0:
        raise ValueError(f"curves is empty: its shape is {table.shape}. Pass at least one value.")
    n, m = table.shape[:2]
    hint = f" {swapped_axes(table.shape)}" if table.ndim == 3 and table.shape[2] > 2 * m else ""
    if t is None and grid is not None and len(grid) != m:
        raise ValueError(
            f"These curves have {m} points, but the training grid has {len(grid)}. Pass their "
            f"times as t.{hint}"
        )
    times, dated = as_times((np.arange(m) if grid is None else grid) if t is None else t)
    if len(times) != m:
        other = ", or transpose the curves: each row is one" if len(times) == n else ""
        raise ValueError(
            f"t has {len(times)} times, but the curves have {m} points each. Give one time per "
            f"column{other}.{hint}"
        )
    if not np.isfinite(times).all():
        raise ValueError(
            "t holds a missing or infinite time. Remove that column, or give its time."
        )
    values = table if table.ndim == 3 else table[:, :, None]
    known: dict[str, Any] = {
        "dated": dated,
        "timed": t is not None,
        "channel_axis": table.ndim == 3,
    }
    if hint and t is None and grid is None:
        known["warnings"] = (hint.strip(),)
        warnings.warn(hint.strip(), stacklevel=4)
    if np.all(np.diff(times) > 0):
        return Curves(values=values, t=times, ids=np.arange(n), **known)
    curve = np.repeat(np.arange(n), m)
    points = values.reshape(n * m, -1)
    return from_points(curve, np.tile(times, n), points, ids=np.arange(n), **known)


def _from_lists(curves: Any, t: Any, grid: np.ndarray | None) -> Curves:
    if t is not None and len(t) != len(curves):
        raise ValueError(
            f"There are {len(curves)} curves but t has {len(t)} entries. For curves of different "
            "lengths, t is a list with each curve's own times."
        )
    values: list[np.ndarray] = []
    times, kinds = [], set()
    for i, curve in enumerate(curves):
        array = _numbers(curve, f"Curve {i}")
        array = array.reshape(-1, 1) if array.ndim < 2 else array
        if array.ndim != 2 or (values and array.shape[1] != values[0].shape[1]):
            raise ValueError(
                f"Curve {i} has shape {array.shape}. Each curve must be (times,) or (times, "
                "channels), with the same channels as the others. If it is (channels, times), as "
                "in aeon, transpose it."
            )
        if t is None and grid is not None and len(array) > len(grid):
            raise ValueError(f"Curve {i} is longer than the training grid. Pass the times as t.")
        steps = np.arange(len(array)) if grid is None else grid[: len(array)]
        own, dated = as_times(steps if t is None else np.atleast_1d(t[i]))
        if len(own) != len(array) or not np.isfinite(own).all():
            raise ValueError(
                f"Curve {i} has {len(array)} values but {np.isfinite(own).sum()} finite times. "
                "Give one time per value."
            )
        values.append(array)
        times.append(own)
        if len(own):
            kinds.add(dated)
    if len(kinds) > 1:
        raise ValueError("Some curves have dates and some have numbers in t. Use one kind for all.")
    ids = np.arange(len(values))
    curve = np.repeat(ids, [len(own) for own in times])
    points = np.concatenate(values)
    return from_points(
        curve, np.concatenate(times), points, ids=ids, dated=True in kinds, timed=t is not None
    )


def _from_fdatagrid(data: Any) -> Curves:
    if len(data.grid_points) != 1:
        raise ValueError("This FDataGrid holds surfaces. Pass one with a single time axis.")
    curves = _from_table(_numbers(data.data_matrix, "curves"), data.grid_points[0], None)
    ids, channels = getattr(data, "sample_names", [None]), getattr(data, "coordinate_names", [None])
    return replace(
        curves,
        channel_axis=False,
        ids=curves.ids if None in ids else np.array(ids, object),
        channels=() if None in channels else tuple(channels),
    )


def is_frame(curves: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return any(isinstance(curves, getattr(pandas, kind, ())) for kind in ("DataFrame", *kinds))


def _is_nested(frame: Any) -> bool:
    first = frame.iloc[0] if len(frame) and (frame.dtypes == "object").any() else ()
    return any(is_frame(cell, "Series") or isinstance(cell, np.ndarray) for cell in first)


def _is_indexed(curves: Any) -> bool:
    """Tell whether this is a list of pandas objects, each of which has an index."""
    is_list = isinstance(curves, list | tuple) or getattr(curves, "dtype", None) == np.dtype(object)
    return is_list and len(curves) > 0 and all(is_frame(curve, "Series") for curve in curves)


def carries_times(curves: Any, t: Any) -> bool:
    """Tell whether curves are more than a table of values, which would lose their times."""
    if isinstance(curves, Curves) or hasattr(curves, "data_matrix"):
        return True
    return _is_nested(curves) if is_frame(curves) else _is_indexed(curves) or own_lengths(curves, t)


def _from_frame(frame: Any, t: Any, grid: np.ndarray | None) -> Curves:
    from fimjax._read.files import read_curves
    from fimjax._read.frames import without_ids

    if t is None and list(frame.columns) != list(range(frame.shape[1])):
        return read_curves(frame)
    # The times are given, or the columns have only pandas' own numbers, which are no times.
    table, known = without_ids(frame)
    found = _from_table(_numbers(table.to_numpy(), "curves"), t, grid)
    names = table.columns if t is None else table.columns[np.argsort(as_times(t)[0])]
    if found.on_grid and len(found.t) == len(names) and all(isinstance(x, str) for x in names):
        found = replace(found, column_names=tuple(names))
    return replace(found, **known)


def own_lengths(curves: Any, t: Any) -> bool:
    """Tell whether this is a list of curves with their own times or lengths."""
    if t is not None and np.iterable(t) and any(np.ndim(own) > 0 for own in t):
        return True
    boxed = getattr(curves, "dtype", None) == np.dtype(object) and curves.ndim == 1
    if not (boxed or isinstance(curves, list | tuple)):
        return False
    lengths = {len(curve) if isinstance(curve, Sized) else None for curve in curves}
    return len(lengths) > 1 or (boxed and None not in lengths)


def as_curves(curves: Any, t: Any = None, grid: np.ndarray | None = None) -> Curves:
    """Accept any form of curves. Without `t`, times are `grid`, or else 0 … m - 1."""
    if isinstance(curves, str | bytes | PathLike):
        raise ValueError("curves is text or a path. For a file, pass fimjax.read_curves(path).")
    if isinstance(curves, Curves) or hasattr(curves, "data_matrix"):
        if t is not None:
            raise ValueError("These curves carry their own times. Leave t out.")
        return curves if isinstance(curves, Curves) else _from_fdatagrid(curves)
    if is_frame(curves) and not _is_nested(curves):
        return _from_frame(curves, t, grid)
    if is_frame(curves) or (t is None and _is_indexed(curves)):
        from fimjax._read.frames import as_lists

        values, times, known = as_lists(curves)
        found = as_curves(values, times if t is None else t, grid)
        return replace(found, channel_axis=False, **known)
    if own_lengths(curves, t) and len(curves):
        return _from_lists(curves, t, grid)
    return _from_table(_numbers(curves, "curves"), t, grid)


def as_window(window: Any, dated: bool) -> tuple[float, ...] | None:
    if window is None:
        return None
    if np.shape(window) != (2,):
        raise ValueError(f"window is {window!r}, but it must be a pair: (first time, last time).")
    ends, dates = as_times(list(window))
    if dates != dated:
        kind = "dates" if dated else "numbers"
        raise ValueError(f"The curves' times are {kind}, so the ends of window must be {kind} too.")
    if not ends[0] < ends[1]:
        raise ValueError(f"window is {window!r}, but its first time must be before its last.")
    return float(ends[0]), float(ends[1])
