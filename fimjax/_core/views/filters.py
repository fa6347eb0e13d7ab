"""Views of what random filters find along a curve, on an even grid of g points."""

from functools import cache
from itertools import combinations

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from fimjax._core.arrays import AnyArray, Uniform, dot, whole_numbers
from fimjax._core.views.base import FLOOR, PATTERN, Channel, View
from fimjax._core.views.operators import local_coefficient

_WIDTH = 9
_N_DILATIONS = 6
_KERNELS_PER_DILATION = 32
_LEVEL_CURVES = 32  # curves from which the filters take their scales and levels
_TILE = 8  # places at a time
_BLOCK = 1024  # curves times kernels at a time, which suits the processor's cache
_SOFTNESS = 0.1  # half the width of a soft threshold, in standard deviations of a filter's output


@cache
def dilations(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a smoother (s, size, size) and the taps (s, width, size) of each dilation.

    The widest kernel spans the whole curve, which continues level beyond its ends.
    """
    steps = np.geomspace(1, (size - 1) / (_WIDTH - 1), _N_DILATIONS).round().astype(int)
    offsets = steps[:, None] * (np.arange(_WIDTH) - _WIDTH // 2)
    taps = np.clip(offsets[..., None] + np.arange(size), 0, size - 1).astype(np.int32)
    return np.stack([local_coefficient(size, 0.35 * step, 0) for step in steps]), taps


def filter_outputs(smoothed: AnyArray, taps: AnyArray, kernels: AnyArray) -> AnyArray:
    """Convolve one curve, smoothed once per dilation (s, g), with kernels (s, f, w).

    `taps` (s, w, g) holds the grid index under each weight. The result is (s, f, g).
    """
    xp = smoothed.__array_namespace__()
    under = xp.take_along_axis(smoothed[:, None, :], taps, axis=2)
    return dot(kernels, under)


@jax.jit
def filter_summaries(
    curves: Float[Array, "n g"],
    smoothers: Float[Array, "s g g"],
    taps: Int[Array, "s w g"],
    kernels: Float[Array, "s f w"],
    levels: Float[Array, "2 s f"],
) -> Float[Array, "n 2 p"]:
    """Return how much of the time each filter's output is above its levels, and its extremes.

    The shares are those of MiniRocket (Dempster, Schmidt and Webb 2021), with a soft threshold
    so that rounding cannot move a point across it. They run from -1 (never) to 1 (always).
    """
    n, g = curves.shape

    def summarise(dilation: tuple[Array, Array, Array, Array]) -> Array:
        smoothed, own_taps, own_kernels, own_levels = dilation

        def add(so_far: tuple, tile: Array) -> tuple[tuple, None]:
            *shares, most, least = so_far
            outputs = dot(own_kernels, smoothed[tile].reshape(_WIDTH, -1)).reshape(-1, _TILE, n)
            for output in outputs.swapaxes(0, 1):
                above = ((output - level[:, None]) * (1 / _SOFTNESS) for level in own_levels)
                shares = [s + jnp.clip(a, -1, 1) for s, a in zip(shares, above, strict=True)]
                most, least = jnp.maximum(most, output), jnp.minimum(least, output)
            return (*shares, most, least), None

        zero = jnp.zeros((len(own_kernels), n), smoothed.dtype)
        tiles = own_taps.reshape(_WIDTH, -1, _TILE).swapaxes(0, 1)
        found, _ = jax.lax.scan(add, (zero, zero, zero - jnp.inf, zero + jnp.inf), tiles)
        return jnp.stack([found[0] / g, found[1] / g, *found[2:]])

    # With the curves as the inner axis, every step works on all of them at once.
    smoothed = dot(smoothers.reshape(-1, g), curves.T).reshape(-1, g, n)
    found = jax.lax.map(summarise, (smoothed, taps, kernels, levels.swapaxes(0, 1)))
    return found.transpose(3, 1, 0, 2).reshape(n, 2, -1)


def _draw_filters(channel: Channel, uniform: Uniform) -> tuple[AnyArray, AnyArray]:
    """Draw kernels with three weights of 2 and six of -1, and levels from their own outputs."""
    even, xp = channel.even, channel.even.__array_namespace__()
    smoothers, taps = dilations(even.shape[1])
    places = range(_WIDTH)
    every = [[3.0 * (j in up) - 1 for j in places] for up in combinations(places, 3)]
    order = xp.argsort(uniform((len(taps), len(every))), axis=1)
    kernels = xp.asarray(every, even.dtype)[order[:, :_KERNELS_PER_DILATION]]
    some = even[xp.argsort(uniform((len(even),)))[:_LEVEL_CURVES]]
    # The curves lie end to end, so that each is filtered through taps of its own.
    smoothed = dot(some, xp.asarray(smoothers, even.dtype).mT).reshape(len(taps), -1)
    taps = np.concatenate([taps + j * even.shape[1] for j in range(len(some))], axis=2)
    outputs = filter_outputs(smoothed, taps, kernels)
    scales = outputs.std(axis=2, keepdims=True) + FLOOR
    picks = whole_numbers(uniform((*kernels.shape[:2], 2)), outputs.shape[2])
    return kernels / scales, xp.moveaxis(xp.take_along_axis(outputs, picks, axis=2) / scales, 2, 0)


def _spread(count: int) -> slice:
    """Return this many of the dilations, evenly spaced up to the widest."""
    stride = _N_DILATIONS // count
    return slice(stride - 1, None, stride)


def _fewer(learned: tuple, share: float) -> tuple:
    """Smoothing for a dilation costs more than a few kernels do, so dilations go first."""
    kernels, levels = learned
    count = next(own for own in (2, 3, _N_DILATIONS) if own >= share * _N_DILATIONS)
    kept = _spread(count), slice(int(share * _N_DILATIONS * _KERNELS_PER_DILATION / count))
    return kernels[kept], levels[:, *kept]


def _summaries(channel: Channel) -> AnyArray:
    even, (kernels, levels) = channel.even, channel.learned["filters"]
    smoothers, taps = (own[_spread(len(kernels))] for own in dilations(even.shape[1]))
    block = _BLOCK * _N_DILATIONS // (len(kernels) * kernels.shape[1])
    return channel.run(filter_summaries, even, block, smoothers, taps, kernels, levels)


PATTERNS = View(
    "patterns",
    "how much of the time a curve shows various short shapes",
    lambda channel: channel.once(_summaries)[:, 0],
    {"filters": _draw_filters},
    PATTERN,
    thinned=_fewer,
    scaled_together=1,
    scores=64,
)
PEAKS = View(
    "peaks",
    "how strongly a curve shows various short shapes, wherever they occur",
    lambda channel: channel.once(_summaries)[:, 1],
    PATTERNS.learns,
    PATTERN,
    thinned=_fewer,
)
DECLARED = PATTERNS, PEAKS
