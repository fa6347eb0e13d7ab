"""Algorithms 1 and 2 on scores: fit a whole grid, and keep the most informative labels."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from fimjax._core import criteria
from fimjax._core.arrays import (
    Status,
    as_matrix,
    best_candidate,
    broadcasting,
    check_clusters,
    count_filled,
    record,
)
from fimjax._core.derivatives import no_derivative
from fimjax._core.fit_mi import MAX_STEPS, RESTARTS, check_counts, solve_mi
from fimjax._core.mi import Sample
from fimjax._core.smi import fit_smi
from fimjax._core.start import draw_exponentials

_NO_DERIVATIVE = "A choice from a grid has no derivative. Differentiate {} at the chosen value."


@record
class Selection:
    """Every fit of a grid, stacked, with its criterion, and the one that was chosen.

    `best` and `status` are those of `fits[index]`. A fit that failed has a NaN criterion.
    """

    index: Int[Array, ""]
    criterion: Float[Array, " g"]
    fits: Any
    best: Any
    status: Int[Array, ""]


def _select(
    key: PRNGKeyArray,
    scores: Array,
    grid: ArrayLike,
    fit: Callable[[Array], Any],
    estimate: criteria.Estimate,
    n_clusters: int,
    batch_size: int | None,
) -> Selection:
    grid = jnp.asarray(grid)
    if grid.ndim != 1 or grid.size == 0:
        raise ValueError(f"The grid has shape {grid.shape}, but it must be a list of numbers.")
    if batch_size is not None and batch_size < 1:
        raise ValueError(f"batch_size is {batch_size}, but it must be None or at least 1.")
    if batch_size is None:
        fits = jax.vmap(fit)(grid)
    else:
        # A batch of one would still be a vmap, which is slower to compile and to run.
        fits = jax.lax.map(fit, grid, batch_size=None if batch_size == 1 else batch_size)
    shuffled = criteria.shuffled_rows(key, len(scores))
    values = criteria.of_candidates(estimate, scores, fits.labels, n_clusters, shuffled)
    failed = (fits.status == Status.BAD_INPUT) | (fits.status == Status.NON_FINITE)
    values = jnp.where(failed, jnp.nan, values)
    index = best_candidate(values, count_filled(fits.labels, n_clusters))
    best = jax.tree.map(lambda part: part[index], fits)
    return Selection(index=index, criterion=values, fits=fits, best=best, status=best.status)


@partial(
    jax.jit,
    static_argnames=(
        "n_clusters",
        "batch_size",
        "solver",
        "n_restarts",
        "n_finalists",
        "max_steps",
    ),
)
@broadcasting
def select_penalty(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    penalties: Float[ArrayLike, " g"],
    *,
    n_clusters: int,
    batch_size: int | None = None,
    solver: str = "optax",
    n_restarts: int = RESTARTS,
    n_finalists: int = 1,
    max_steps: int = MAX_STEPS,
) -> Selection:
    """Run `fit_mi` at each penalty, and choose the labels with the largest `mlmi`.

    Every candidate gets the same key, so all share their starts, centres and folds. Those that
    fill the most clusters come first, and the first wins a tie. `batch_size=None` runs the grid
    as one `vmap`; a number runs it in batches of that size, which saves memory. For speed,
    the fits stop once they converge, where `fit_mi` in float64 goes on to full precision.
    """
    given = as_matrix(scores, "scores"), jnp.asarray(penalties)
    scores, penalties = jax.lax.stop_gradient(given)
    check_clusters(n_clusters, len(scores))
    check_counts(n_restarts, n_finalists, max_steps)
    sample = Sample.whole(scores, n_clusters)
    draws = draw_exponentials(key, (n_finalists, n_restarts), sample)
    fit = partial(solve_mi, sample, draws, solver=solver, max_steps=max_steps)
    found = _select(key, scores, penalties, fit, criteria.mlmi_on, n_clusters, batch_size)
    return no_derivative(_NO_DERIVATIVE.format("fit_mi"), found, given)


@partial(jax.jit, static_argnames=("n_clusters", "batch_size", "max_neighbours", "activation"))
@broadcasting
def select_neighbours(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    neighbours: Int[ArrayLike, " g"],
    *,
    n_clusters: int,
    batch_size: int | None = None,
    priors: Float[ArrayLike, " k"] | None = None,
    max_neighbours: int | None = None,
    activation: str = "max",
) -> Selection:
    """Run `fit_smi` at each neighbour count, and choose the labels with the largest `lsmi`.

    The choice and `batch_size` are as in `select_penalty`.
    """
    given = as_matrix(scores, "scores"), None if priors is None else jnp.asarray(priors)
    scores, priors = jax.lax.stop_gradient(given)
    fit = partial(
        fit_smi,
        scores,
        n_clusters=n_clusters,
        priors=priors,
        max_neighbours=max_neighbours,
        activation=activation,
    )
    found = _select(key, scores, neighbours, fit, criteria.lsmi_on, n_clusters, batch_size)
    return no_derivative(_NO_DERIVATIVE.format("fit_smi"), found, given)
