"""pandas DataFrames, and lists of Series."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fimjax._data.curves import Curves
from fimjax._read import assemble, vocabulary, wide
from fimjax._read.cells import names_of, tidy, to_arrow
from fimjax._read.dates import clock_text
from fimjax._read.inference import NotCurvesError, assign_roles, read_table
from fimjax._read.numerals import is_number
from fimjax._read.options import Notes, Options, some
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.times import has_time_unit, header_forms, time_form


def from_frame(frame: Any, options: Options, notes: Notes) -> Curves:
    """Read a wide or long DataFrame. A wide one keeps all its rows, and its index as the ids."""
    if 0 in frame.shape:
        raise ValueError(f"The DataFrame is empty: its shape is {frame.shape}.")
    if frame.columns.nlevels == 2 and all(dtype.kind == "f" for dtype in frame.dtypes):
        frame = _with_all_times(frame)
    table = _table(frame, [], options)
    index = frame.index
    default = index.names == [None] and index.dtype.kind in "iu"
    default = default and np.array_equal(index, np.arange(len(index)))
    stated = {*options.id, *options.time} & set(map(str, index.names))
    roles = None if stated else _roles(table)
    if levels := _index_columns(frame, roles):
        indexed = _table(frame, levels, options)
        found = _roles(indexed)
        if found is not None and found.layout != "wide":
            table, roles = indexed, found
    if roles is None:
        table.options = replace(options, layout="wide")
        roles = assign_roles(table)
    notes.alternatives = table.notes.alternatives
    if roles.layout != "wide":
        curves = read_table(table, roles)
    elif (default or options.id) and wide.id_columns(
        table, roles, wide.find_value_columns(replace(table, notes=Notes()), roles)
    ):
        curves = wide.read_wide(table, roles, all_rows=True)
    else:
        curves = wide.read_wide(table, roles, np.array(index.to_numpy()), all_rows=True)
    return assemble.finish(curves, options, table.notes)


def _with_all_times(frame: Any) -> Any:
    """A pivot may lack a column for a time at which one channel was never seen."""
    every = pd.MultiIndex.from_product([frame.columns.unique(level) for level in (0, 1)])
    timed = any(level.dtype.kind in "Mmif" for level in frame.columns.levels)
    lacking = frame.columns.is_unique and frame.shape[1] < len(every) <= 4 * frame.shape[1]
    return frame.reindex(columns=every) if timed and lacking else frame


def _roles(table: Table) -> Roles | None:
    """Return None if nothing in the table holds times."""
    try:
        return assign_roles(table)
    except NotCurvesError:
        return None


def _index_columns(frame: Any, roles: Roles | None) -> list[tuple[str, Any]]:
    """Return the levels of the index, with names, if they may be a long table's ids or times."""
    index = frame.index
    names = ["" if name is None else str(name) for name in index.names]
    if roles is not None and roles.layout == "wide":
        # Rows are curves unless the index says outright that they are times.
        if not any(vocabulary.time_rank(name) == 0 for name in names):
            return []
        numbered = all(isinstance(c, int | float | np.number) for c in frame.columns)
        if index.nlevels == 1 and numbered:
            return []
    elif roles is not None and roles.id:
        return []
    elif roles is None and names == ["", ""]:
        names = ["id", "t"] if index.get_level_values(1).dtype.kind in "iufMm" else names
    elif names == [""] and index.dtype.kind in "iu":
        return []
    return [(name, index.get_level_values(i)) for i, name in enumerate(names)]


def _table(frame: Any, levels: list[tuple[str, Any]], options: Options) -> Table:
    names = [name for name, _ in levels] + [name_of_label(label) for label in frame.columns]
    cells = [to_arrow(values, f"Column {name!r}") for name, values in levels]
    dtype, *others = set(frame.dtypes)
    if not others and isinstance(dtype, np.dtype) and dtype.kind in "iuf":
        cells += map(pa.array, frame.to_numpy().T)
    else:
        cells += [to_arrow(values, f"Column {name!r}") for name, values in frame.items()]
    lines = np.arange(len(frame))
    parts = [("", name) for name, _ in levels] + parts_of(frame.columns)
    return Table(names, cells, lines, options, Notes(), "row", parts=parts)


def parts_of(labels: Any) -> list[tuple[str, str]]:
    """Split each column label into its upper levels and its last."""
    pairs = (label if isinstance(label, tuple) else (label,) for label in labels)
    parts = [(name_of_label(label[:-1]), name_of_label(label[-1])) for label in pairs]
    return [(upper, last) if last else ("", upper) for upper, last in parts]


def name_of_label(label: Any) -> str:
    """Write a column label as a file's header would have it."""
    if isinstance(label, tuple):
        return " ".join(filter(None, map(name_of_label, label)))
    if hasattr(label, "to_timestamp"):
        label = label.to_timestamp()
    if hasattr(label, "total_seconds") and not pd.isna(label):
        return clock_text(label)
    return tidy(str(label))


def names_its_times(frame: Any) -> bool:
    """Tell whether a frame says when each value was seen, so that its columns may be any."""
    names = [name_of_label(x) for x in (*frame.columns, *frame.index.names) if x is not None]
    forms = [form for form, own in header_forms(names, range(len(names))).items() if len(own) > 1]
    if forms and (isinstance(forms[0], str) or has_time_unit(forms[0])):
        return True
    roles = _roles(_table(frame, _index_columns(frame, None), Options()))
    return roles is not None and roles.layout != "wide"


def without_ids(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Take out any columns named id and label, and return them as fields of `Curves`."""
    names = {str(name).lower(): name for name in frame if str(name).lower() in ("id", "label")}
    known = {"ids": (frame[names["id"]] if "id" in names else frame.index).to_numpy()}
    if "label" in names:
        known["labels"] = names_of(to_arrow(frame[names["label"]], "label")).astype(str)
    return frame.drop(columns=list(names.values())), known


def _nested(frame: pd.DataFrame) -> tuple[list[pd.DataFrame], dict[str, Any]]:
    """Read sktime's frame, in which each row is a curve and each cell a channel."""
    frame, known = without_ids(frame)
    if others := [name for name in frame if np.ndim(frame[name].iloc[0]) != 1]:
        raise ValueError(f"The columns {some(others)} hold no series. Drop them from the frame.")
    rows, channels = frame.itertuples(index=False), list(frame)
    return [pd.concat(map(pd.Series, row), axis=1, keys=channels, sort=True) for row in rows], known


def _times(indexes: list[pd.Index]) -> list[Any] | None:
    """Return each curve's times, or None if the indexes hold none."""
    if all(index.equals(pd.RangeIndex(len(index))) for index in indexes):
        return None
    if all(own.nlevels == 1 and own.inferred_type not in ("string", "mixed") for own in indexes):
        every = indexes[0].append(indexes[1:])
        # Pieces of one long table keep its row numbers, which no two of them share.
        row_numbers = every.dtype.kind in "iu" and every.name is None and every.is_unique
        if not row_numbers or len(indexes) == 1:
            return indexes
    elif all(is_number(str(x)) for index in indexes for x in index):
        return [index.astype(float) for index in indexes]
    elif all(time_form(str(x)) == "date" for index in indexes for x in index):
        return indexes
    warnings.warn(
        f"The curves' index, such as {some(indexes[-1][:3].tolist())}, does not look like times, "
        "so values count by their position. If it does hold the times, pass those as t.",
        stacklevel=4,
    )
    return None


def as_lists(curves: Any) -> tuple[list[np.ndarray], list[Any] | None, dict[str, Any]]:
    """Return the values and times of each curve, and what else is known, as fields of `Curves`."""
    curves, known = _nested(curves) if isinstance(curves, pd.DataFrame) else (list(curves), {})
    if isinstance(first := curves[0], pd.DataFrame) and first.shape[1] > 1:
        same = all(set(getattr(curve, "columns", ())) == set(first.columns) for curve in curves)
        if same and first.columns.is_unique:
            curves = [curve[first.columns] for curve in curves]
            known["channels"] = tuple(map(str, first.columns))
    return [curve.to_numpy() for curve in curves], _times([curve.index for curve in curves]), known
