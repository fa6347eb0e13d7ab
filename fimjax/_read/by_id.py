"""One outside value for each curve, given in the curves' order or by their ids."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fimjax._data.text import id_text, name_some


def _by_id(
    column: pd.Series, ids: np.ndarray, what: str, spare: Collection[str] | None
) -> pd.Series:
    """Put a Series in the order of the curves. Ids match as text, so that 7 finds "7"."""
    names = pd.Index([id_text(name) for name in ids])
    keys = column.index.to_numpy() if column.index.dtype.kind == "M" else column.index
    theirs = pd.Index([id_text(name) for name in keys])
    if theirs.equals(names):
        return column
    if column.index.equals(pd.RangeIndex(len(ids))) and not theirs.isin(names).all():
        return column  # pandas' own row numbers, which are no ids
    remedy = (
        f"Ids look like {list(names[:3])}. Index it by id, or pass its values in the curves' order."
    )
    if spare is None and not names.isin(theirs).any():
        raise ValueError(
            f"None of the keys of {what}, such as {list(theirs[:3])}, is an id. {remedy}"
        )
    strange = theirs[column.notna() & ~theirs.isin(names) & ~theirs.isin(spare or ())]
    if spare is not None and len(strange):
        raise ValueError(f"No curve has the id {name_some(strange)}, which {what} names. {remedy}")
    column = column.set_axis(theirs)
    column = column[~pd.DataFrame({"id": theirs, "value": column.array}).duplicated().to_numpy()]
    if column.index.has_duplicates:
        twice = column.index[column.index.duplicated()][0]
        raise ValueError(
            f"There are different values for the id {twice!r} in {what}. Give one per id."
        )
    return column.convert_dtypes().reindex(names)


def per_curve(
    column: Any, ids: np.ndarray, what: str, spare: Collection[str] | None = None
) -> pd.Series:
    """Return the values in the order of the curves, with NA where there is none.

    If `spare` is given, a key that is neither in it nor a curve's id is an error.
    """
    if isinstance(column, Mapping | pd.Series):
        values = pd.Series(column, dtype=None if len(column) else object)
        values = _by_id(values.mask(values.isin([""])), ids, what, spare)
    elif isinstance(column, str | bytes) or np.shape(column) != ids.shape:
        given = "text" if isinstance(column, str | bytes) else f"of shape {np.shape(column)}"
        raise ValueError(
            f"There must be one value for each of the {len(ids)} curves in {what}, but it is "
            f"{given}. Give them in the curves' order, or as a Series or a dict by id."
        )
    else:
        values = pd.Series(column)
    return values.mask(values.isin([""]))
