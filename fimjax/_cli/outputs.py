"""The files that each kind of result puts in the output folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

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

Result = ClusterResult | BlockResult
Writers = dict[str, Callable[[Path], None]]  # by the name of the file

CLUSTER_FILES = "labels.csv", "model.npz", "result.npz", "report.html"
TREE_FILES = *CLUSTER_FILES, "tree.csv"
BLOCK_FILES = *CLUSTER_FILES, "columns.csv"


def label_table(ids: np.ndarray, columns: Table) -> Table:
    """Return the columns of the CSV, in which a flag is 0 or 1."""
    flags = {name: own.astype(np.int8) for name, own in columns.items() if own.dtype == bool}
    return {"id": ids} | columns | flags


def labels_of(result: Result) -> Table:
    if isinstance(result, BlockResult):
        return label_table(result.ids, share_columns(result.probabilities))
    return label_table(result.ids, columns_of(result))


def tables_of(result: Result) -> dict[str, Table]:
    """Return the tables that this result can fill, by the names of their files."""
    tables = {"labels.csv": labels_of(result)}
    if isinstance(result, BlockResult):
        tables["columns.csv"] = {"column": np.array(result.columns), "group": result.column_labels}
        return tables
    study = result.findings.study
    if result.levels:
        tables["tree.csv"] = result.tree
    if free_columns(study)[0]:
        tables["relations.csv"] = result.relate()
    if study.survival:
        tables["survival.csv"] = survival.table_of(survival_in(result, study))
    if study.mix:
        tables["mix.csv"] = result.mix(study.mix)
    return tables


def _write_table(table: Table, path: Path) -> None:
    with replacing(path) as stream:
        write_csv_bytes(stream, table)


def _write_report(result: Result, command: str, path: Path) -> None:
    from fimjax._show.page import write_report

    stage("Drawing the report")
    write_report(result, path, command)


def writers_of(result: Result, command: str) -> Writers:
    writers: Writers = {name: partial(_write_table, own) for name, own in tables_of(result).items()}
    if result.findings.sizes.sum() >= FEWEST:
        writers["model.npz"] = result.save_model
    writers["result.npz"] = result.save
    writers["report.html"] = partial(_write_report, result, command)
    return writers
