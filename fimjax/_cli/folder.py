"""The output folder of the command line."""

import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fimjax._cli.csv_output import write_csv
from fimjax._methods.base import Table
from fimjax._run.block_result import BlockResult
from fimjax._run.result import ClusterResult, columns_of, share_columns

_FILES = ("labels.csv", "columns.csv", "model.npz", "report.html")


def label_table(ids: np.ndarray, columns: Table) -> Table:
    """Return the columns of the CSV, in which a flag is 0 or 1."""
    flags = {name: own.astype(np.int8) for name, own in columns.items() if own.dtype == bool}
    return {"id": ids} | columns | flags


def labels_of(result: ClusterResult | BlockResult) -> Table:
    if isinstance(result, BlockResult):
        return label_table(result.ids, share_columns(result.probabilities))
    return label_table(result.ids, columns_of(result))


def check_folder(path: str) -> None:
    """Raise, before any long work, if the files could not be written."""
    folder = Path(path).absolute()
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise ValueError(f"Cannot write to {path}: {existing} is no writable folder. Change --out.")
    for name in _FILES:
        if (folder / name).is_dir():
            raise ValueError(f"Cannot write {folder / name}: it is a folder. Change --out.")


@contextmanager
def _exit_on_signals() -> Iterator[None]:
    """Turn SIGTERM and SIGHUP, which would end the process on the spot, into an orderly exit."""
    names = {"SIGTERM", "SIGHUP"} if threading.current_thread() is threading.main_thread() else ()
    ending = [
        s for s in signal.Signals if s.name in names and signal.getsignal(s) == signal.SIG_DFL
    ]
    for own in ending:
        signal.signal(own, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for own in ending:
            signal.signal(own, signal.SIG_DFL)


def write_folder(result: ClusterResult | BlockResult, report: str, path: str) -> list[str]:
    """Write the files, and return their names. None is replaced until all are complete."""
    check_folder(path)
    folder, tables = Path(path), {"labels.csv": labels_of(result)}
    if isinstance(result, BlockResult):
        tables["columns.csv"] = {"column": np.array(result.columns), "group": result.column_labels}
    names = [*tables, "model.npz", "report.html"]
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    with _exit_on_signals(), tempfile.TemporaryDirectory(prefix=".draft-", dir=nearest) as scratch:
        draft = Path(scratch)
        for name, table in tables.items():
            with open(draft / name, "w", encoding="utf-8", newline="") as stream:
                write_csv(stream, table)
        result.save(draft / "model.npz")
        (draft / "report.html").write_bytes(report.encode())
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            os.replace(draft / name, folder / name)
    return names
