"""The six simulation designs of Li, Xu and Cheng, and their Bayes rules.

In every design a curve of group y is a Gaussian process of low rank plus white noise,

    x(t) = mean_y(t) + sum_j z_j loading_yj(t) + noise_y(t),   z_j ~ N(0, 1),

seen at 100 equally spaced points. So the best possible classifier has a closed form.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["Simulation", "bayes_posterior", "simulation"]

_POINTS = 100
# Curves are handled this many at a time, so that temporary arrays stay in the CPU's cache.
_CHUNK = 2048


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """One draw from a design: `curves` (n, 100) at the times `t`, and true `labels` from 0."""

    curves: NDArray[np.float64]
    t: NDArray[np.float64]
    labels: NDArray[np.int64]


@dataclass(frozen=True, kw_only=True)
class _Group:
    mean: NDArray[np.float64]  # (100,)
    loadings: NDArray[np.float64]  # (rank, 100): basis functions times their standard deviations
    noise_variance: float


@dataclass(frozen=True, kw_only=True)
class _Design:
    t: NDArray[np.float64]
    groups: list[_Group]
    n: int
    equal_sizes: bool


def simulation(
    number: int, n: int | None = None, *, seed: int = 0, points: tuple[int, int] | None = None
) -> Simulation:
    """Draw `n` curves, in random order, from the paper's Simulation `number`.

    | number | groups | default n | the groups differ in           |
    |--------|--------|-----------|--------------------------------|
    | 1      | 2      | 200       | mean (slightly) and spread     |
    | 2      | 3      | 300       | mean, eigenfunctions and noise |
    | 3      | 2      | 300       | spread                         |
    | 4      | 2      | 300       | level                          |
    | 5      | 3      | 300       | spread                         |
    | 6      | 3      | 300       | level and spread               |

    In designs 1 and 2 the groups are as equal in size as `n` allows. In the others each curve
    joins each group with the same probability.

    `points=(low, high)` keeps between `low` and `high` random points of each curve, ends
    included, and makes the rest NaN. The kept values are those that the seed gives without it.

    >>> draw = simulation(2)
    >>> draw.curves.shape, np.bincount(draw.labels).tolist()
    ((300, 100), [100, 100, 100])
    """
    design = _design(number)
    n = design.n if n is None else n
    if not _is_integer(n) or n < 1:
        raise ValueError(f"n is {n!r}. Give a positive whole number of curves, or None.")
    if not _is_integer(seed) or seed < 0:
        raise ValueError(f"seed is {seed!r}. Give a whole number that is 0 or more.")
    if points is not None:
        _check_points(points)

    rng = np.random.default_rng(seed)
    k = len(design.groups)
    labels = rng.permutation(n) % k if design.equal_sizes else rng.integers(k, size=n)
    curves = np.empty((n, _POINTS))
    for rows in _chunks(n):
        for label, group in enumerate(design.groups):
            members = labels[rows] == label
            curves[rows][members] = _draw(rng, group, np.count_nonzero(members))
    if points is not None:
        for rows in _chunks(n):
            _thin(rng, curves[rows], *points)
    return Simulation(curves=curves, t=design.t, labels=labels)


def bayes_posterior(number: int, curves: ArrayLike) -> NDArray[np.float64]:
    """Return P(group | curve) under the true model of Simulation `number`, as (n, k).

    `curves` is (n, 100), on the design's own times, and NaN is a gap. A curve with no points
    gets the prior, 1/k. No rule has a better expected accuracy than the argmax of each row.
    """
    groups = _design(number).groups
    values = _as_curves(curves)
    posterior = np.empty((len(values), len(groups)))
    for rows in _chunks(len(values)):
        block = values[rows]
        with np.errstate(over="ignore", invalid="ignore"):
            log_density = np.column_stack([_log_density(group, block) for group in groups])
        if not np.isfinite(log_density).all():
            raise ValueError("curves has infinite or huge values. Mark missing points with NaN.")
        density = np.exp(log_density - log_density.max(axis=1, keepdims=True))
        posterior[rows] = density / density.sum(axis=1, keepdims=True)
    return posterior


def _design(number: int) -> _Design:
    if not _is_integer(number) or not 1 <= number <= 6:
        raise ValueError(f"There is no Simulation {number!r}. Give a number from 1 to 6.")
    if number == 1:
        return _triangle_design()
    if number == 2:
        return _wave_design()
    # One (level, slope) for each group: its mean is the level and its eigenvalue j is slope * j.
    settings = {
        3: [(0.0, 1.0), (0.0, 0.5)],
        4: [(0.3, 1.0), (0.6, 1.0)],
        5: [(0.0, 0.25), (0.0, 0.5), (0.0, 0.75)],
        6: [(0.2, 0.25), (0.4, 0.5), (0.6, 0.75)],
    }
    return _fourier_design(settings[number])


def _triangle_design() -> _Design:
    t = np.linspace(1, 21, _POINTS)
    # The paper does not clip the triangles at zero.
    basis = 6 - np.abs(t - np.array([[7], [15]]))
    groups = [
        _group(basis, means=[0, 0], variances=[1 / 12, 1 / 12], noise=1 / 12),
        _group(basis, means=[0.05, 0.05], variances=[1 / 6, 1 / 6], noise=1 / 12),
    ]
    return _Design(t=t, groups=groups, n=200, equal_sizes=True)


def _wave_design() -> _Design:
    t = np.linspace(0, 1, _POINTS)
    waves = [np.cos(np.pi * t), np.sin(np.pi * t), np.cos(2 * np.pi * t)]
    cos, sin, cos2 = np.sqrt(2) * np.array(waves)
    groups = [
        _group([cos, sin], means=[0.3, 0.6], variances=[1 / 6, 1 / 12], noise=0.1),
        _group([cos2, sin], means=[0.5, 1.0], variances=[1 / 3, 1 / 6], noise=0.15),
        _group([cos2, cos], means=[0.1, 0.2], variances=[1 / 3, 1 / 12], noise=0.2),
    ]
    return _Design(t=t, groups=groups, n=300, equal_sizes=True)


def _fourier_design(settings: list[tuple[float, float]]) -> _Design:
    t = np.linspace(0, 1, _POINTS)
    j = np.arange(1, 11)
    angle = 2 * np.pi * np.outer(j // 2, t)
    basis = np.sqrt(2) * np.where(j[:, None] % 2 == 0, np.cos(angle), np.sin(angle))
    basis[0] = 1
    groups = [
        _group(basis, means=level * (j == 1), variances=slope * j, noise=0.1)
        for level, slope in settings
    ]
    return _Design(t=t, groups=groups, n=300, equal_sizes=False)


def _group(basis: ArrayLike, *, means: ArrayLike, variances: ArrayLike, noise: float) -> _Group:
    """Describe curves whose coefficients on `basis` are independent normal variables."""
    functions = np.asarray(basis, dtype=float)
    return _Group(
        mean=np.asarray(means) @ functions,
        loadings=np.sqrt(np.asarray(variances))[:, None] * functions,
        noise_variance=noise,
    )


def _draw(rng: np.random.Generator, group: _Group, n: int | np.integer) -> NDArray[np.float64]:
    curves = rng.standard_normal((n, _POINTS))
    curves *= np.sqrt(group.noise_variance)
    curves += rng.standard_normal((n, len(group.loadings))) @ group.loadings
    curves += group.mean
    return curves


def _thin(rng: np.random.Generator, curves: NDArray[np.float64], low: int, high: int) -> None:
    """Keep `low` to `high` random points of each curve, in place."""
    counts = rng.integers(low, high, size=(len(curves), 1), endpoint=True)
    curves[rng.permuted(np.arange(_POINTS) >= counts, axis=1)] = np.nan


def _log_density(group: _Group, curves: NDArray[np.floating]) -> NDArray[np.float64]:
    """Return each curve's log density at its seen points, up to a term that all groups share.

    In units of the noise the covariance is I + B'B, with B the loadings at the seen points.
    Woodbury's identity leaves only the small matrix I + BB' to factorise.
    """
    seen = ~np.isnan(curves)
    noise = np.sqrt(group.noise_variance)
    loadings = group.loadings / noise
    rank = len(loadings)
    residual = np.where(seen, curves - group.mean, 0) / noise
    # Complete curves all share one factor.
    patterns = seen[:1] if seen.all() else seen
    products = (loadings[:, None] * loadings).reshape(rank * rank, _POINTS)
    factor = np.linalg.cholesky(np.eye(rank) + (patterns @ products.T).reshape(-1, rank, rank))

    # Forward substitution, for all curves at once; NumPy has no batched triangular solve.
    explained = residual @ loadings.T
    for j in range(rank):
        explained[:, j] /= factor[:, j, j]
        explained[:, j + 1 :] -= explained[:, j, None] * factor[:, j + 1 :, j]

    distance = np.vecdot(residual, residual) - np.vecdot(explained, explained)
    log_scale = np.log(factor.diagonal(axis1=1, axis2=2)).sum(axis=1)
    return -0.5 * distance - log_scale - seen.sum(axis=1) * np.log(noise)


def _chunks(n: int) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, n, _CHUNK))


def _is_integer(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _check_points(points: tuple[int, int]) -> None:
    is_pair = isinstance(points, tuple | list) and len(points) == 2
    if not (is_pair and all(map(_is_integer, points)) and 1 <= points[0] <= points[1] <= _POINTS):
        raise ValueError(
            f"points is {points!r}. Give whole numbers (low, high) with "
            f"1 <= low <= high <= {_POINTS}, such as (5, 10)."
        )


def _as_curves(curves: ArrayLike) -> NDArray[np.floating]:
    remedy = f"Give numbers of shape (n, {_POINTS}), with NaN where a point is missing."
    try:
        values = np.asarray(curves)
    except ValueError as error:
        raise ValueError(f"curves has rows of different lengths. {remedy}") from error
    if values.dtype.kind not in "fiu":
        raise ValueError(f"curves holds values of type {values.dtype}. {remedy}")
    if values.ndim != 2 or values.shape[1] != _POINTS:
        raise ValueError(f"curves has shape {values.shape}. {remedy}")
    return values
