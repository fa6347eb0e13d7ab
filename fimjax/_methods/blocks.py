"""Choosing the numbers of groups and the scores that matter. See docs/biclustering.md."""

from typing import NamedTuple

import numpy as np

from fimjax._core.arrays import Uniform, one_hot
from fimjax._core.blocks import (
    Cells,
    Partition,
    Side,
    alternate,
    blocks_of,
    cells_of,
    label_cost,
    partition,
    profiles,
)
from fimjax._core.kmeans import kmeans
from fimjax._core.pca import principal_axes

MOST = 10  # groups on either side
_ROUNDS = 2
_FIRST = 3  # groups on either side, around which the noise is first measured
_ITEMS = 4  # for each direction in which a side's items are compared


class Choice(NamedTuple):
    members: np.ndarray  # (items, groups)
    criteria: np.ndarray  # for 1, 2, … groups; empty if their number was given


def _beyond_noise(variances: np.ndarray, n: int, width: int) -> int:
    """Count the eigenvalues that noise of size 1 reaches under 1% of the time (Johnstone 2001)."""
    edge = n**0.5 + width**0.5
    return int(np.sum(variances > edge**2 + 2.02 * edge * (n**-0.5 + width**-0.5) ** (1 / 3)))


def _whitening(within: np.ndarray) -> np.ndarray:
    return np.linalg.inv(np.linalg.cholesky(within)).T


def _grouped(totals: Side, whiten: np.ndarray, given: int | None, uniform: Uniform) -> Choice:
    """Group one side's items, and choose the number by BIC. `whiten` scales the noise to 1."""
    points = profiles(Side(totals.values @ whiten, totals.weights))
    (n, width), points = points.shape, points - points.mean(axis=0)
    variances, axes = principal_axes(points, min(max(n // _ITEMS, 1), MOST))
    if not (directions := max(_beyond_noise(variances, n, width), given or 0)):
        return Choice(np.ones((n, 1)), np.zeros(1))
    points = points @ axes[:directions].T
    scaled = points / (np.sum(points.var(axis=0)) + 1e-300) ** 0.5
    if given:
        return Choice(one_hot(kmeans(scaled, given, uniform), given, float), np.zeros(0))
    every, criteria = [], []
    for k in range(1, min(MOST, n) + 1):
        members = one_hot(kmeans(scaled, k, uniform), k, float)
        rest = points - members @ (members.T @ points / members.sum(axis=0).clip(1)[:, None])
        spread = np.linalg.eigvalsh(rest.T @ rest / n)
        fit = -n / 2 * np.sum(np.log(spread.clip(1)) + spread.clip(max=1))
        every.append(members)
        criteria.append(fit - label_cost(members) - k * (len(spread) + 1) * np.log(n) / 2)
    return Choice(every[np.argmax(criteria)], np.array(criteria) - criteria[0])


def choose(cells: Cells, k: int | None, n_blocks: int | None, seed: int) -> tuple[Choice, Choice]:
    """Choose for the rows and the columns in turn, each on the other's groups."""
    uniform, of_columns = np.random.default_rng(seed).random, cells.columns
    # Around no blocks at all, a difference between groups would pass for noise.
    n, p = cells.columns.weights.shape
    found = partition(cells, k or min(_FIRST, -(-n // _ITEMS)), n_blocks or min(_FIRST, p), uniform)
    within = blocks_of(cells, cells.columns.totals(found.rows), found.columns).within
    for _ in range(_ROUNDS):
        whiten = _whitening(within)
        columns = _grouped(of_columns, whiten, n_blocks, uniform)
        rows = _grouped(cells.rows.totals(columns.members), whiten, k, uniform)
        found = alternate(cells, rows.members, columns.members)
        of_columns = cells.columns.totals(found.rows)
        within = blocks_of(cells, of_columns, found.columns).within
    return rows, columns


def fit(cells: Cells, k: int, n_blocks: int, seed: int) -> Partition:
    """Fit, and fit again in the directions where the rows' means in the column groups do vary."""
    first = partition(cells, k, n_blocks, np.random.default_rng(seed).random)
    totals = cells.rows.totals(first.columns)
    whiten = _whitening(blocks_of(cells, totals, first.rows).within)
    means = (totals.means * totals.weights[..., None] ** 0.5).reshape(-1, len(whiten)) @ whiten
    variances, axes = principal_axes(means, len(whiten))
    if not 0 < (count := _beyond_noise(variances, *means.shape)) < len(whiten):
        return first
    fewer = cells_of(cells.columns.means @ whiten @ axes[:count].T, cells.columns.weights)
    return partition(fewer, k, n_blocks, np.random.default_rng(seed).random)
