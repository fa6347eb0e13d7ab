"""The flag --known: a column of the curves' file, or a file of ids and classes."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fimjax._cli.csv_output import unguarded
from fimjax._data.curves import Curves
from fimjax._data.text import id_text
from fimjax._read.files import read_curves, read_records

_CLASS_COLUMNS = ("known", "label", "class")


def _from_file(path: str, curves: Curves) -> pd.Series:
    table = read_records(path, header="none")  # only Parquet is sure to have one
    columns = [np.asarray(table.labels(j), object) for j in range(len(table.names))]
    heads = table.names if table.has_header else [column[0] for column in columns]
    first = [str(name).lower() for name in heads]
    own = first.index("id") if "id" in first else 0
    others = [j for j, column in enumerate(columns) if j != own and any(column)]
    named = [j for j in others if first[j] in _CLASS_COLUMNS]
    if len(named or others) != 1:
        raise ValueError(
            "It must have two columns, the id and the class. If it has more, head those two id "
            "and class."
        )
    codes, names = table.groups([own])
    # The report and labels.csv put an apostrophe before text that a spreadsheet would run.
    held = set(map(id_text, curves.ids))
    ids = np.array([name if name in held else unguarded(name) for name in map(id_text, names)])
    ids, classes = ids[codes], np.array(list(map(unguarded, columns[(named or others)[0]])), object)
    # A first line that names no curve, and no class of another line, is the header.
    if not table.has_header and ids[0] not in held and classes[0] not in classes[1:]:
        return pd.Series(classes[1:], ids[1:].tolist(), name=classes[0])
    return pd.Series(classes, ids.tolist())


def read_with_known(path: str, known: str, reader: dict[str, Any]) -> tuple[Curves, Any]:
    """Return the curves, and what `cluster` takes as `known`."""
    if Path(known).is_file():
        curves = read_curves(path, **reader)
        try:
            classes = _from_file(known, curves)
        except ValueError as error:
            raise ValueError(f"{known}: {error}") from None
        if classes.name is not None:
            note = f"The first line of {known} names no curve, so it was taken as a header."
            curves = replace(curves, notes=(*curves.notes, note))
        return curves, classes
    ignored, scored = reader.get("ignore", []), [c for c in reader.get("label", []) if c != known]

    def read(label: list[str], ignore: list[str]) -> Curves:
        keywords: dict[str, Any] = {"label": label or None, "ignore": ignored + ignore}
        return read_curves(path, **reader | keywords)

    try:
        curves = read([known], scored)
    except ValueError as error:
        raise ValueError(f"{error} (--known {known} names no file, so it is a column.)") from None
    if curves.labels is None:
        raise ValueError(f"The column {known} holds no class. Fill in some, or leave out --known.")
    with warnings.catch_warnings(action="ignore"):  # they came with the first reading
        return replace(curves, labels=read(scored, [known]).labels), curves.labels
