"""pandas DataFrames."""

from dataclasses import replace
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.readers import layouts, vocabulary, wide
from fimjax._data.readers.inference import NotCurvesError, assign_roles
from fimjax._data.readers.options import Options
from fimjax._data.readers.roles import Roles
from fimjax._data.readers.table import Column, Table, Text, tidy
from fimjax._data.readers.times import typed_times


def from_frame(frame: Any) -> Curves:
    """Read a wide or long DataFrame. A wide one keeps all its rows, and its index as the ids."""
    if 0 in frame.shape:
        raise ValueError(f"The DataFrame is empty: its shape is {frame.shape}.")
    table = _table(frame, [])
    index = frame.index
    default = index.names == [None] and index.dtype.kind in "iu"
    default = default and np.array_equal(index, np.arange(len(index)))
    roles = _roles(table)
    if levels := _telling_levels(frame, roles):
        indexed = _table(frame, levels)
        found = _roles(indexed)
        if found is not None and found.layout != "wide":
            table, roles = indexed, found
    if roles is None:
        table.options = Options(layout="wide")
        roles = assign_roles(table)
    if roles.layout != "wide":
        curves = layouts.read_table(table, roles)
    elif default and wide.id_columns(table, roles, wide.find_grid(replace(table, notes=[]), roles)):
        curves = wide.read_wide(table, roles)
    else:
        curves = wide.read_wide(table, roles, np.array(index.to_numpy()))
    return layouts.finish(curves, Options(), table.notes)


def _roles(table: Table) -> Roles | None:
    """Return None if nothing in the table holds times."""
    try:
        return assign_roles(table)
    except NotCurvesError:
        return None


def _telling_levels(frame: Any, roles: Roles | None) -> list[tuple[str, Any]]:
    """Return the levels of the index, with names, if they may be a long table's ids or times."""
    index = frame.index
    names = ["" if name is None else str(name) for name in index.names]
    if roles is not None and roles.layout == "wide":
        # Rows are curves unless the index says outright that they are times.
        if not any(vocabulary.time_rank(name) == 0 for name in names):
            return []
        if index.nlevels == 1 and all(
            isinstance(c, int | float | np.number) for c in frame.columns
        ):
            return []
    elif roles is not None and roles.id:
        return []
    elif roles is None and names == ["", ""]:
        names = ["id", "t"] if index.get_level_values(1).dtype.kind in "iufMm" else names
    elif names == [""] and index.dtype.kind in "iu":
        return []
    return [(name, index.get_level_values(i)) for i, name in enumerate(names)]


def _table(frame: Any, levels: list[tuple[str, Any]]) -> Table:
    names = [name for name, _ in levels] + [_name(label) for label in frame.columns]
    columns = [to_column(values, name) for name, values in levels]
    dtypes = set(frame.dtypes)
    if len(dtypes) == 1 and isinstance(dtype := dtypes.pop(), np.dtype) and dtype.kind in "iuf":
        columns += list(frame.to_numpy().T)
    else:
        columns += [to_column(values, name) for name, values in frame.items()]
    return Table(
        names=names, columns=columns, lines=range(len(frame)), options=Options(), line_word="row"
    )


def _name(label: Any) -> str:
    """Write a column label as a file's header would have it."""
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_name, label)))
    if hasattr(label, "to_timestamp"):
        label = label.to_timestamp()
    if hasattr(label, "total_seconds") and label.total_seconds() >= 0:
        minutes, seconds = divmod(label.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    return tidy(str(label))


def to_column(values: Any, name: object) -> Column:
    """Convert a pandas Series or Index."""
    import pandas as pd

    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(np.asarray(values))
    kind = values.dtype.kind
    if kind == "c":
        raise ValueError(f"Column {name!r} holds complex numbers. Give real values.")
    if kind in "iu" and not values.hasnans:
        return values.to_numpy(np.int64 if kind == "i" else np.uint64)
    if kind in "iufb":
        return values.to_numpy(np.float64, na_value=np.nan)
    if not isinstance(values.dtype, pd.StringDtype) and (times := typed_times(values)) is not None:
        return times
    try:
        codes, levels = pd.factorize(values)
    except TypeError:
        raise ValueError(
            f"Column {name!r} holds a list or an array in each cell. Give each value a cell of "
            "its own, for instance with DataFrame.explode."
        ) from None
    texts = [str(level).strip() for level in levels.tolist()]
    return Text([*texts, ""], np.where(codes < 0, len(texts), codes))
