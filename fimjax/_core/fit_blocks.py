"""Biclustering as pure functions."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from fimjax._core.arrays import (
    Status,
    as_matrix,
    broadcasting,
    check_clusters,
    first_status,
    record,
    uniform_from,
)
from fimjax._core.blocks import Cells, blocks_of, cells_of, filled, information, partition


@record
class BlockFit:
    """`rows` and `columns` are memberships, and `information` is `block_information` at them."""

    row_labels: Int[Array, " n"]
    column_labels: Int[Array, " p"]
    rows: Float[Array, "n k"]
    columns: Float[Array, "p l"]
    information: Float[Array, ""]
    status: Int[Array, ""]


def _cells(scores: ArrayLike) -> Cells:
    table = jnp.asarray(scores)
    if table.ndim != 3 or 0 in table.shape or jnp.iscomplexobj(table):
        raise ValueError(
            f"scores must be real and (rows, columns, scores), but it is {table.dtype} with shape "
            f"{table.shape}. For one score a cell, pass scores[..., None]."
        )
    table = table.astype(jnp.result_type(table, float))
    seen = ~jnp.isnan(table).any(axis=2)
    return cells_of(jnp.where(seen[..., None], table, 0), seen.astype(table.dtype))


@jax.jit
@broadcasting
def block_information(
    rows: Float[ArrayLike, "n k"],
    columns: Float[ArrayLike, "p l"],
    scores: Float[ArrayLike, "n p d"],
) -> Float[Array, ""]:
    """Return the information, in nats, between a cell's block and its scores.

    It is ½ log det T - ½ log det W, where T is the covariance of all cells, and W that around
    their blocks' means: both entropies are taken as Gaussian. Cell (i, j) lies in block (a, b) with
    probability rows[i, a] · columns[j, b], so each row of these sums to 1. A cell that holds NaN is
    missing. The result is differentiable by all three arguments.
    """
    cells = _cells(scores)
    dtype, (n, p) = cells.mean.dtype, cells.columns.weights.shape
    own, others = (as_matrix(x, "Each membership").astype(dtype) for x in (rows, columns))
    if (len(own), len(others)) != (n, p):
        raise ValueError(
            f"scores has {n} rows and {p} columns, but the memberships are of {len(own)} and "
            f"{len(others)}. Give them as (rows, k) and (columns, l)."
        )
    return information(cells, blocks_of(cells, cells.rows.totals(others), own))


@partial(jax.jit, static_argnames=("n_clusters", "n_blocks"))
@broadcasting
def fit_blocks(
    key: PRNGKeyArray, scores: Float[ArrayLike, "n p d"], *, n_clusters: int, n_blocks: int
) -> BlockFit:
    """Find `n_clusters` groups of rows and `n_blocks` groups of columns, by alternation.

    It maximises `block_information`, times the number of cells, less the nats that the labels take.
    A cell that holds NaN is missing. With one column, this is a Gaussian mixture with one
    covariance. Only `information` has a derivative, which is taken at fixed memberships.
    """
    cells = _cells(scores)
    n, p = cells.columns.weights.shape
    check_clusters(n_clusters, n)
    if not 1 <= n_blocks <= p:
        raise ValueError(
            f"n_blocks is {n_blocks}, but it must be from 1 to the number of columns, {p}."
        )
    uniform = uniform_from(key, cells.mean.dtype)
    rows, columns, value, converged = partition(
        jax.lax.stop_gradient(cells), n_clusters, n_blocks, uniform
    )
    return BlockFit(
        row_labels=rows.argmax(axis=1),
        column_labels=columns.argmax(axis=1),
        rows=rows,
        columns=columns,
        information=block_information(rows, columns, scores),
        status=first_status(
            (~jnp.isfinite(value), Status.NON_FINITE),
            (filled(rows) + filled(columns) < n_clusters + n_blocks, Status.EMPTY_CLUSTER),
            (~converged, Status.MAX_STEPS),
        ),
    )
