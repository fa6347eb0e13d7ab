"""The flag --context: a file with a row for each curve, or for each of their units."""

from pathlib import Path

import numpy as np
import pandas as pd

from fimjax._data.curves import Curves
from fimjax._read import source
from fimjax._read.context import context_of
from fimjax._read.files import text_table
from fimjax._read.options import Notes, check_options
from fimjax._read.roles import stated_roles
from fimjax._read.vocabulary import id_rank


def _key(names: list[str], curves: Curves) -> str:
    """Return the column that names the rows: that of the curves' ids, one like it, or the first."""
    stated = np.atleast_1d(curves.reader.get("id", [])).tolist()
    if stated and stated[0] in names:
        return stated[0]
    ranks = {name: rank for name in names if (rank := id_rank(name)) is not None}
    return min(ranks, key=ranks.__getitem__, default=names[0])


def _read(path: Path, curves: Curves) -> pd.DataFrame:
    file = source.locate(path)
    if file.suffix in (".parquet", ".pq"):
        frame = pd.read_parquet(path)
        return frame if frame.index.name else frame.set_index(_key(list(frame.columns), curves))
    table = text_table(file, check_options(header=1), Notes())
    key, rows = _key(table.names, curves), np.arange(len(table))
    place = table.names.index(key)
    others = [j for j in range(len(table.names)) if j != place and not table.is_index(j)]
    if len({table.names[j] for j in others}) < len(others):
        raise ValueError("Two of its columns have the same name. Rename or remove one.")
    codes, names = table.groups([place])
    columns = context_of(table, others, stated_roles(table), rows, rows, len(rows))
    return pd.DataFrame(columns, index=pd.Index(list(map(str, names[codes])), name=key))


def read_context(path: str | None, curves: Curves) -> pd.DataFrame | None:
    """Return what `cluster` takes as `context`."""
    if path is None:
        return None
    try:
        return _read(Path(path).expanduser(), curves)
    except (ValueError, OSError) as error:
        remedy = "" if Path(path).exists() else " For a column, use --context-columns."
        raise ValueError(f"--context {path}: {error}{remedy}") from None
