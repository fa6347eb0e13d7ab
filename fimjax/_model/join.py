"""Joining a table of the user's to the curves' context, by id."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fimjax._data.context import Context, as_categories, is_text
from fimjax._data.curves import Curves
from fimjax._data.text import counted, id_text, name_some
from fimjax._read.by_id import per_curve
from fimjax._read.cells import text_array
from fimjax._read.vocabulary import id_rank

_EXACT = 2**53  # a float holds every whole number up to this


def _as_column(values: pd.Series, name: str) -> np.ndarray:
    """Return floats, dates or text, as `Curves.context` has them."""
    if values.dtype == object:
        values = values.mask(values.isin([""])).convert_dtypes()
    if values.dtype.kind == "M":
        return values.dt.tz_localize(None).to_numpy("datetime64[ms]")
    if values.dtype.kind == "m":
        values = values / pd.Timedelta(days=1)
    long_codes = values.dtype.kind in "iu" and (values.abs() > _EXACT).any()
    if values.dtype.kind not in "fiu" or long_codes:
        codes, levels = pd.factorize(values)
        return text_array([*map(id_text, levels), ""])[codes]
    numbers = values.to_numpy(float, na_value=np.nan)
    if np.isinf(numbers).any():
        raise ValueError(f"There are infinite values in {name}. Replace them with NaN.")
    return numbers


def as_column(values: Any, ids: np.ndarray, name: str) -> np.ndarray:
    """Take one value for each curve, in their order or by id."""
    if hasattr(values, "__array_namespace__"):
        values = np.asarray(values)
    return _as_column(per_curve(values, ids, name), name)


def _texts(column: np.ndarray) -> np.ndarray:
    levels, codes = as_categories(column)
    return np.array([*levels, ""], object)[codes]


def _keys(table: pd.DataFrame, ids: np.ndarray, context: Context) -> Iterator[tuple[Any, ...]]:
    """Yield each column that may name the rows, its values, and what the curves call them."""
    ids_are_rows = ids.dtype.kind in "iu" and np.array_equal(ids, np.arange(len(ids)))
    for name in table.columns:
        id_like = id_rank(str(name)) is not None
        shared = name in context and (id_like or context[name].dtype.kind != "f")
        if not (id_like or shared) or not table[name].is_unique:
            continue
        column = _as_column(table[name], repr(name))
        keys = column if is_text(column) else _texts(column)
        if shared:
            yield name, keys, _texts(context[name])
        if name == "id" or not ids_are_rows:
            yield name, keys, np.array(list(map(id_text, ids)), object)


def _indexed(
    table: pd.DataFrame, ids: np.ndarray, context: Context
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the table indexed by what names its rows, and each curve's name in those terms."""
    if table.index.name in context and table.index.is_unique:
        columns = table.reset_index(allow_duplicates=True).iloc[:, :1]
        table = table.drop(columns=table.index.name, errors="ignore")
    elif table.index.equals(pd.RangeIndex(len(table))):
        columns = table
    else:
        return table, ids
    for name, keys, wanted in _keys(columns, ids, context):
        if pd.Index(keys).isin(wanted).any():
            return table.drop(columns=name, errors="ignore").set_axis(keys), wanted
    return table, ids


def _from_table(
    table: pd.DataFrame, ids: np.ndarray, context: Context
) -> tuple[dict[str, np.ndarray], list[str]]:
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"context has two columns named {twice!r}. Rename or drop one.")
    table, wanted = _indexed(table, ids, context)
    if table.index.has_duplicates:
        table = table[~table.reset_index(allow_duplicates=True).duplicated().to_numpy()]
    rows = per_curve(pd.Series(np.arange(len(table)), table.index), wanted, "context")
    rows = rows.to_numpy(int, na_value=-1)
    cautions = []
    if len(lacking := ids[rows < 0]):
        cautions.append(
            f"context has no row for {counted(len(lacking), 'curve')}: {name_some(lacking)}. "
            "Their values count as missing."
        )
    if len(spare := np.delete(table.index.to_numpy(), rows[rows >= 0])):
        cautions.append(
            f"No curve matches {counted(len(spare), 'id')} of context: {name_some(spare)}."
        )
    columns = {}
    for name in table.columns:
        column = _as_column(table[name], repr(name))
        columns[str(name)] = np.append(column, np.array([_blank(column)], column.dtype))[rows]
    return columns, cautions


def _blank(column: np.ndarray) -> str | None:
    return "" if is_text(column) else None


def columns_by_id(
    table: Any, ids: np.ndarray, context: Context
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return a table's columns in the order of the curves, and warnings on ids that do not match.

    The rows may also be named by a column that `context` has, such as the household.
    """
    if isinstance(table, pd.Series) and table.name is not None:
        table = table.to_frame()
    if isinstance(table, pd.DataFrame):
        return _from_table(table, ids, context)
    if not isinstance(table, Mapping):
        raise ValueError(
            f"context is of type {type(table).__name__}, but it must be a DataFrame by id, or a "
            "dict of columns. To keep columns of the curves' file, give their names to read_curves."
        )
    if "id" in table:
        return _from_table(pd.DataFrame(table), ids, context)
    columns: dict[str, np.ndarray] = {}
    cautions = []
    for name, values in table.items():
        if isinstance(values, Mapping | pd.Series):
            found, more = _from_table(pd.Series(values).to_frame(name), ids, context)
            columns |= found
            cautions += more
        else:
            columns[str(name)] = as_column(values, ids, f"the column {name!r} of context")
    return columns, list(dict.fromkeys(cautions))


def joined(curves: Curves, table: Any) -> tuple[Curves, list[str]]:
    """Return the curves with the table in their context, and any warnings."""
    if table is None:
        return curves, []
    columns, cautions = columns_by_id(table, curves.ids, curves.context)
    return replace(curves, context={**curves.context, **columns}), cautions
