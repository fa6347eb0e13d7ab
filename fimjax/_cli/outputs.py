"""The files that each kind of result puts in the output folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fimjax._cli.csv_output import write_csv_bytes
from fimjax._data.atomic import replacing
from fimjax._explain import survival
from fimjax._explain.context import survival_in
from fimjax._explain.relations import free_columns
from fimjax._host.progress import stage
from fimjax._methods.base import Table
from fimjax._run.block_result import BlockResult
from fimjax._run.predictor import FEWEST
from fimjax._run.result import ClusterResult, columns_of, share_columns

# By name, what writes each file. It gets the result, the path and the command line.
Files = dict[str, Callable[[Any, Path, str], None]]


def label_table(ids: np.ndarray, columns: Table) -> Table:
    """Return the columns of the CSV, in which a flag is 0 or 1."""
    flags = {name: own.astype(np.int8) for name, own in columns.items() if own.dtype == bool}
    return {"id": ids} | columns | flags


def labels_of(result: ClusterResult | BlockResult) -> Table:
    if isinstance(result, BlockResult):
        return label_table(result.ids, share_columns(result.probabilities))
    return label_table(result.ids, columns_of(result))


def column_groups(result: BlockResult) -> Table:
    return {"column": np.array(result.columns), "group": result.column_labels}


def _write_table(table: Table, path: Path) -> None:
    with replacing(path) as stream:
        write_csv_bytes(stream, table)


def _write_survival(result: ClusterResult, path: Path, line: str) -> None:
    _write_table(survival.table_of(survival_in(result, result.findings.study)), path)


def _write_mix(result: ClusterResult, path: Path, line: str) -> None:
    _write_table(result.mix(result.findings.study.mix), path)


def _write_report(result: ClusterResult | BlockResult, path: Path, line: str) -> None:
    from fimjax._show.page import report_html

    stage("Drawing the report")
    with replacing(path) as stream:
        stream.write(report_html(result, line).encode())


CLUSTER_FILES: Files = {
    "labels.csv": lambda result, path, line: _write_table(labels_of(result), path),
    "model.npz": lambda result, path, line: result.save_model(path),
    "result.npz": lambda result, path, line: result.save(path),
    "report.html": _write_report,
}
TREE_FILES: Files = CLUSTER_FILES | {
    "tree.csv": lambda result, path, line: _write_table(result.tree, path),
}
RELATIONS: Files = {"relations.csv": lambda result, path, line: _write_table(result.relate(), path)}
# By the keyword that asks for each.
ASKED_FILES: dict[str, Files] = {
    "survival": {"survival.csv": _write_survival},
    "mix": {"mix.csv": _write_mix},
}
BLOCK_FILES: Files = CLUSTER_FILES | {
    "columns.csv": lambda result, path, line: _write_table(column_groups(result), path),
}


def asked_files(asker: object) -> Files:
    """Return the files that the flags, or a result's study, ask for."""
    wanted = (files for name, files in ASKED_FILES.items() if getattr(asker, name, None))
    return {name: write for files in wanted for name, write in files.items()}


def _cluster_files(result: ClusterResult) -> Files:
    files = TREE_FILES if result.levels else CLUSTER_FILES
    if free_columns(result.findings.study)[0]:
        files = files | RELATIONS
    return files | asked_files(result.findings.study)


def files_of(result: ClusterResult | BlockResult) -> Files:
    """Return the files that this result can fill."""
    files = BLOCK_FILES if isinstance(result, BlockResult) else _cluster_files(result)
    if result.findings.sizes.sum() < FEWEST:
        return {name: write for name, write in files.items() if name != "model.npz"}
    return files
