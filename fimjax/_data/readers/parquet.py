"""Parquet files, read whole if small or long, and by rows from disk if large and wide."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.readers import layouts, source, wide
from fimjax._data.readers.delimited import arrow_text
from fimjax._data.readers.frames import to_column
from fimjax._data.readers.inference import assign_roles
from fimjax._data.readers.options import Options, quoted
from fimjax._data.readers.parquet_rows import (
    DAMAGED,
    ParquetRows,
    as_floats,
    is_numeric,
    open_parquet,
)
from fimjax._data.readers.source import Source
from fimjax._data.readers.table import Column, Table, tidy

_SAMPLE_VALUES = 2**20
_SAMPLE_ROWS = 2000


def _column(cells: Any, name: str) -> Column:
    from pyarrow import types

    if types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if types.is_integer(cells.type) and not cells.null_count:
        return np.asarray(cells.to_numpy())
    if is_numeric(cells.type):
        return as_floats(cells)
    if types.is_string(cells.type) or types.is_large_string(cells.type):
        return arrow_text(cells)
    if types.is_nested(cells.type):
        raise ValueError(
            f"Column {quoted(name)} holds a list or a record in each cell. Save a wide or long "
            "table with one value in each cell."
        )
    return to_column(cells.to_pandas(date_as_object=False), name)


def _table(arrow: Any, options: Options, notes: list[str]) -> Table:
    return Table(
        names=[tidy(name) for name in arrow.column_names],
        columns=[_column(*pair) for pair in zip(arrow.columns, arrow.column_names, strict=True)],
        lines=range(1, len(arrow) + 1),
        options=options,
        notes=notes,
        line_word="row",
    )


def read_parquet(file: Source, options: Options, notes: list[str]) -> Curves:
    import pyarrow as pa

    try:
        parquet = open_parquet(
            io.BytesIO(file.read(source.MAX_BYTES)) if file.packing else file.path
        )
        with parquet:
            meta = parquet.metadata
            cells = meta.num_rows * meta.num_columns
            if not cells:
                raise ValueError("It has no rows of data. Export it again.")
            if 8 * cells > source.STREAM_BYTES and not file.packing and not options.period:
                size = max(20, min(_SAMPLE_ROWS, _SAMPLE_VALUES // meta.num_columns))
                sample = _table(_first_rows(parquet, size), options, list(notes))
                if (curves := _streamed(file.path, parquet, sample)) is not None:
                    notes[:] = sample.notes
                    return curves
            source.check_size(cells, source.MAX_CELLS, "cells")
            groups = map(meta.row_group, range(meta.num_row_groups))
            source.check_size(sum(group.total_byte_size for group in groups), source.MAX_BYTES)
            table = _table(parquet.read(), options, notes)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError, StopIteration):
        raise ValueError(DAMAGED) from None
    return layouts.read_table(table, assign_roles(table))


def _first_rows(parquet: Any, size: int) -> Any:
    """Read a few columns at a time, because each holds its pages in memory meanwhile."""
    import pyarrow as pa

    names = parquet.schema_arrow.names
    if len(set(names)) < len(names):
        raise ValueError("Some columns share a name. Rename them and write the file again.")
    parts = (names[j : j + 16] for j in range(0, len(names), 16))
    batches = (next(parquet.iter_batches(size, columns=part, use_threads=False)) for part in parts)
    return pa.table({name: batch.column(name) for batch in batches for name in batch.schema.names})


def _streamed(path: Path, parquet: Any, sample: Table) -> Curves | None:
    """Return None unless each row is one curve and its values are typed as numbers."""
    roles = assign_roles(sample)
    if roles.layout != "wide" or roles.channel:
        return None
    grid = wide.find_grid(sample, roles)
    schema = parquet.schema_arrow
    if not all(is_numeric(schema.field(int(j)).type) for j in grid.columns.flat):
        return None
    naming = wide.id_columns(sample, roles, grid)
    wide.describe(sample, roles, grid, naming)
    sample.notes.append("The values stay on disk, and are read in parts.")
    n, names = parquet.metadata.num_rows, np.array(schema.names)
    labels = None
    if roles.label:
        labels = _names(parquet, names[roles.label].tolist(), sample, as_classes=True)
    return Curves(
        values=ParquetRows(path.resolve(), n, names[grid.columns], sample.options.missing),
        t=grid.times.t,
        ids=_names(parquet, names[naming].tolist(), sample) if naming else np.arange(n),
        channels=grid.channels,
        labels=labels,
        dated=grid.times.dated,
        timed=grid.times.named,
        time_name=grid.time_name,
    )


def _names(parquet: Any, columns: list[str], sample: Table, as_classes: bool = False) -> np.ndarray:
    """Read ids or labels in batches, so that few Python strings exist at any time."""
    import pyarrow as pa

    parts = []
    for batch in parquet.iter_batches(2**16, columns=columns, use_threads=False):
        table = _table(pa.Table.from_batches([batch]), sample.options, [])
        codes, names = table.labels(0) if as_classes else table.groups(range(len(columns)))
        parts.append(names[codes])
    return np.concatenate(parts)
