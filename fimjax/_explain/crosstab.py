"""Counting the clusters against something that is known from outside."""

from typing import Any

import numpy as np
import pandas as pd

from fimjax._read.by_id import per_curve

_MISSING = "(missing)"
_MOST_NUMBERS = 20  # with more distinct values, numbers are measurements and not codes


def crosstab(labels: np.ndarray, ids: np.ndarray, k: int, column: Any) -> pd.DataFrame:
    values = per_curve(column, ids, "the column")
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
