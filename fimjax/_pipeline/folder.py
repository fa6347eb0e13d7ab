"""The output folder of the command line."""

import os
import tempfile
from pathlib import Path

import numpy as np

from fimjax._data.output import write_csv
from fimjax._methods.base import Table
from fimjax._pipeline.result import ClusterResult, label_columns

_FILES = ("labels.csv", "model.npz", "report.html")


def label_table(ids: np.ndarray, probabilities: np.ndarray, outlier_score: np.ndarray) -> Table:
    """Return the columns of the CSV, in which unusual is 0 or 1."""
    table = {"id": ids, **label_columns(probabilities, outlier_score)}
    return table | {"unusual": table["unusual"].astype(np.int8)}


def check_folder(path: str) -> None:
    """Raise, before any long work, if the files could not be written."""
    folder = Path(path).absolute()
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise ValueError(f"Cannot write to {path}: {existing} is no writable folder. Change --out.")
    for name in _FILES:
        if (folder / name).is_dir():
            raise ValueError(f"Cannot write {folder / name}: it is a folder. Change --out.")


def write_folder(result: ClusterResult, report: str, path: str) -> tuple[str, ...]:
    """Write the files, and return their names. None is replaced until all are complete."""
    check_folder(path)
    folder = Path(path)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as scratch:
        draft = Path(scratch)
        with open(draft / "labels.csv", "w", encoding="utf-8", newline="") as stream:
            write_csv(stream, label_table(result.ids, result.probabilities, result.outlier_score))
        result.save(draft / "model.npz")
        (draft / "report.html").write_bytes(report.encode())
        for name in _FILES:
            os.replace(draft / name, folder / name)
    return _FILES
