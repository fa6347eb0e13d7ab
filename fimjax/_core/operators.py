"""The linear operators behind the views. They depend on the grid alone."""

from functools import cache

import numpy as np

from fimjax._core.arrays import AnyArray, dot

GRID_SIZES = (32, 64, 128, 256)  # few, so that compiled programs are shared between data sets
KERNEL_WIDTH = 9
_N_DILATIONS = 6
_N_BANDS = 24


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


def _local_polynomial(size: int, width: float, order: int) -> np.ndarray:
    """Return the map to one coefficient of a polynomial fitted under a Gaussian window."""
    offsets = (np.arange(size) - np.arange(size)[:, None]) / width
    powers = np.stack([np.ones_like(offsets), offsets, offsets**2][: max(order, 1) + 1], axis=1)
    weighted = powers * np.exp(-0.5 * np.minimum(offsets**2, 200))[:, None]
    return (np.linalg.inv(weighted @ powers.transpose(0, 2, 1)) @ weighted)[:, order]


@cache
def derivatives(size: int) -> np.ndarray:
    """Return the identity, the smoothed slope and the smoothed curvature, (3, size, size)."""
    width = max(1.0, size / 64)
    slope, curvature = _local_polynomial(size, width, 1), _local_polynomial(size, 1.5 * width, 2)
    return np.stack([np.eye(size), slope, curvature])


@cache
def dilations(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a smoother (s, size, size) and the taps (s, width, size) of each dilation.

    The widest kernel spans the whole curve, which continues level beyond its ends.
    """
    steps = np.geomspace(1, (size - 1) / (KERNEL_WIDTH - 1), _N_DILATIONS).round().astype(int)
    offsets = steps[:, None] * (np.arange(KERNEL_WIDTH) - KERNEL_WIDTH // 2)
    taps = np.clip(offsets[..., None] + np.arange(size), 0, size - 1).astype(np.int32)
    return np.stack([_local_polynomial(size, 0.35 * step, 0) for step in steps]), taps


def fine_bands(size: int) -> np.ndarray:
    """Return weights (bands, frequencies) that average what the largest grid smooths away."""
    edges = np.geomspace(GRID_SIZES[-1] // 8, size // 2 + 1, _N_BANDS + 1).round()
    frequencies = np.arange(size // 2 + 1)
    inside = (frequencies >= edges[:-1, None]) & (frequencies < edges[1:, None])
    return inside / inside.sum(axis=1, keepdims=True)
