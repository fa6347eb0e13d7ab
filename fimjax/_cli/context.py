"""The flag --context: a file with a row for each curve, or for each of their units."""

from pathlib import Path

import numpy as np
import pandas as pd

from fimjax._data.curves import Curves
from fimjax._read.context import context_of
from fimjax._read.files import read_records
from fimjax._read.roles import stated_roles
from fimjax._read.table import Table
from fimjax._read.vocabulary import id_rank, is_index


def _key(table: Table, curves: Curves) -> int:
    """Find what names the rows: a named index, the curves' id, a column like it, or the first."""
    names, stated = table.names, np.atleast_1d(curves.reader.get("id", [])).tolist()[:1]
    index = [j for j in table.saved_index if not is_index(names[j])]
    same = [names.index(name) for name in stated if name in names]
    ranks = {j: rank for j, name in enumerate(names) if (rank := id_rank(name)) is not None}
    # Numbers in an unnamed index are what is left of the rows' numbers.
    text = [j for j in table.saved_index if table.type(j) == "large_string"]
    return [*index, *same, *sorted(ranks, key=ranks.__getitem__), *text, 0][0]


def _read(path: str, curves: Curves) -> pd.DataFrame:
    table = read_records(path, header=1)
    key, rows = _key(table, curves), np.arange(len(table))
    others = [j for j, name in enumerate(table.names) if j != key and not is_index(name)]
    if len({table.names[j] for j in others}) < len(others):
        raise ValueError("Two of its columns have the same name. Rename or remove one.")
    codes, names = table.groups([key])
    columns = context_of(table, others, stated_roles(table), rows, rows, len(rows))
    return pd.DataFrame(
        columns, index=pd.Index(list(map(str, names[codes])), name=table.names[key])
    )


def read_context(path: str | None, curves: Curves) -> pd.DataFrame | None:
    """Return what `cluster` takes as `context`."""
    if path is None:
        return None
    try:
        return _read(path, curves)
    except (ValueError, OSError) as error:
        remedy = "" if Path(path).exists() else " For a column, use --context-columns."
        raise ValueError(f"--context {path}: {error}{remedy}") from None
