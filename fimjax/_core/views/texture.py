"""The view of what is too fine for the even grid of the others."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fimjax._core.arrays import AnyArray, dot
from fimjax._core.views.base import PATTERN, Channel, View
from fimjax._core.views.operators import GRID_SIZES

_N_BANDS = 24
_LONG = 4 * GRID_SIZES[-1]


def fine_bands(size: int) -> np.ndarray:
    """Return weights (bands, frequencies) that average what the largest grid smooths away."""
    edges = np.geomspace(GRID_SIZES[-1] // 8, size // 2 + 1, _N_BANDS + 1).round()
    frequencies = np.arange(size // 2 + 1)
    inside = (frequencies >= edges[:-1, None]) & (frequencies < edges[1:, None])
    return inside / inside.sum(axis=1, keepdims=True)


@jax.jit
def band_levels(curves: Float[Array, "n g"], bands: Float[Array, "b f"]) -> Float[Array, "n b"]:
    """Return the square root of the amplitude in each band. A band's row weighs frequencies."""
    power = jnp.abs(jnp.fft.rfft(curves, axis=1, norm="ortho")) ** 2
    return (dot(power, bands.T) + 1e-8) ** 0.25


def _features(channel: Channel) -> AnyArray:
    size = max(_LONG, 1 << (len(channel.t) - 1).bit_length())
    fine = channel.on_grid(size)
    # Without the line between its ends, a curve has no jump to leak into every band.
    ramp = fine.__array_namespace__().linspace(0, 1, size, dtype=fine.dtype)[None]
    return channel.run(
        band_levels, fine - ramp * (fine[:, -1:] - fine[:, :1]), 16, fine_bands(size)
    )


DECLARED = (
    View(
        "texture", "a curve's fine, fast wiggles", _features, {}, PATTERN, _LONG, by_distance=True
    ),
)
