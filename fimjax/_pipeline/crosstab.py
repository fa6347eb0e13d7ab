"""Counting the clusters against something that is known from outside."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fimjax._pipeline.portrait import id_text

_MISSING = "(missing)"
_MOST_NUMBERS = 20  # with more distinct values, numbers are measurements and not codes


def _by_id(column: pd.Series, ids: np.ndarray) -> pd.Series:
    """Put a Series in the order of the curves. Ids match as text, so that 7 finds "7"."""
    names = pd.Index([id_text(name) for name in ids])
    keys = column.index.to_numpy() if column.index.dtype.kind == "M" else column.index
    theirs = pd.Index([id_text(name) for name in keys])
    if theirs.equals(names):
        return column
    if column.index.equals(pd.RangeIndex(len(ids))) and not theirs.isin(names).all():
        return column  # pandas' own row numbers, which are no ids
    if not names.isin(theirs).any():
        raise ValueError(
            f"None of the column's keys, such as {list(theirs[:3])}, is the id of a curve, such "
            f"as {list(names[:3])}. Index it by id, or pass its values in the curves' order."
        )
    column = column.set_axis(theirs)
    column = column[~pd.DataFrame({"id": theirs, "value": column.array}).duplicated().to_numpy()]
    if column.index.has_duplicates:
        twice = column.index[column.index.duplicated()][0]
        raise ValueError(f"The column has different values for the id {twice!r}. Give one per id.")
    return column.convert_dtypes().reindex(names)


def crosstab(labels: np.ndarray, ids: np.ndarray, k: int, column: Any) -> pd.DataFrame:
    if isinstance(column, Mapping | pd.Series):
        values = _by_id(pd.Series(column), ids)
    elif isinstance(column, str | bytes) or np.shape(column) != labels.shape:
        given = "text" if isinstance(column, str | bytes) else f"of shape {np.shape(column)}"
        raise ValueError(
            f"The column is {given}, but it must hold one value for each of the {len(labels)} "
            "curves, or be a Series or a dict by id."
        )
    else:
        values = pd.Series(column)
    values = values.mask(values.isin([""]))
    if values.dtype.kind in "fiu" and values.nunique() > _MOST_NUMBERS:
        values = pd.qcut(values.astype(float), 4, duplicates="drop")
    kinds = pd.Categorical(values)
    names = [*kinds.categories, _MISSING]
    cells = labels * len(names) + kinds.codes.astype(np.int64) % len(names)
    table = pd.DataFrame(
        np.bincount(cells, minlength=k * len(names)).reshape(k, -1),
        index=pd.RangeIndex(k, name="cluster"),
        columns=pd.Index(names, name=values.name, dtype=object, tupleize_cols=False),
    )
    return table if (kinds.codes < 0).any() else table.iloc[:, :-1]
