"""The linear operators behind the views. They depend on the grid alone."""

from functools import cache

import numpy as np

from fimjax._core.arrays import AnyArray, dot
from fimjax._core.local_polynomial import normal_equations, terms_for

GRID_SIZES = (32, 64, 128, 256)  # few, so that compiled programs are shared between data sets


def grid_size(m: int) -> int:
    """Return the size of the even grid for curves of m points."""
    return next((size for size in GRID_SIZES if m <= 1.25 * size), GRID_SIZES[-1])


def resampled(curves: AnyArray, t: AnyArray, size: int) -> AnyArray:
    """Return curves (n, m) on an even grid, (n, size). Long ones are averaged, not thinned."""
    xp, (n, m) = curves.__array_namespace__(), curves.shape
    if m == 1:
        return xp.repeat(curves, size, axis=1)
    if n > m and size <= GRID_SIZES[-1]:  # one product is quicker than gathering from every curve
        return dot(curves, resampled(xp.eye(m, dtype=curves.dtype), t, size))
    each = -(-m // size)
    place = xp.interp(xp.linspace(0, 1, size * each), (t - t[0]) / xp.ptp(t), xp.arange(m))
    left = xp.minimum(place.astype(int), m - 2)
    along = (place - left).astype(curves.dtype)
    fine = curves[:, left] * (1 - along) + curves[:, left + 1] * along
    return fine.reshape(n, size, each).mean(axis=2)


def local_coefficient(size: int, width: float, order: int) -> np.ndarray:
    """Return the map to one coefficient of a polynomial fitted under a Gaussian window."""
    offsets = (np.arange(size)[:, None] - np.arange(size)) / width
    window = np.exp(-0.5 * np.minimum(offsets**2, 200))
    equations = normal_equations(offsets, window, np.ones(size), np.eye(size), terms_for(order))
    return np.ascontiguousarray(equations.solve(ridges=())[0].T)


@cache
def derivatives(size: int) -> np.ndarray:
    """Return the identity, the smoothed slope and the smoothed curvature, (3, size, size)."""
    width = max(1.0, size / 64)
    slope, curvature = local_coefficient(size, width, 1), local_coefficient(size, 1.5 * width, 2)
    return np.stack([np.eye(size), slope, curvature])
