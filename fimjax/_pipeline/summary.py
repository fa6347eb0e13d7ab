"""A result in plain words."""

from typing import TYPE_CHECKING

import numpy as np

from fimjax._methods.base import Table

if TYPE_CHECKING:
    from fimjax._pipeline.result import ClusterResult


def _cell(value: object) -> str:
    if isinstance(value, np.bool_):
        return "*" if value else ""
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _table(table: Table) -> list[str]:
    columns = [[name, *map(_cell, column)] for name, column in table.items()]
    columns = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return [("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]


def summary(result: "ClusterResult") -> str:
    n, sizes = len(result.labels), np.bincount(result.labels, minlength=result.n_clusters)
    chosen = "".join(f", {name} = {_cell(value)}" for name, value in result.chosen.items())
    lines = [
        f"{n:,} curves in {result.n_clusters} cluster(s), by {result.method} "
        f"(q = {result.n_components}{chosen}).",
        *(f"  cluster {j}: {size:,} curves ({size / n:.0%})" for j, size in enumerate(sizes)),
        *result.notes,
        *(f"Left out {name}: {reason}" for name, reason in result.left_out),
    ]
    for title, table in (
        ("Numbers of clusters", result.k_table),
        ("Candidates", result.candidates),
    ):
        lines += [f"{title} compared:", *_table(table)] if table else []
    return "\n".join([*lines, *(f"Warning: {text}" for text in result.warnings)])
