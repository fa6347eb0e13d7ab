"""Features of curves on an even grid of g points. Each is continuous in the curve's values."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from fimjax._core.arrays import AnyArray, dot

N_QUANTILES = 17
_SOFTNESS = 0.1  # half the width of a soft threshold, in standard deviations of a filter's output


@jax.jit
def filtered(curves: Float[Array, "n g"], operator: Float[Array, "g g"]) -> Float[Array, "n g"]:
    """Apply a linear operator, such as a smoothed derivative, to each curve."""
    return dot(curves, operator.T)


@jax.jit
def directions(curves: Float[Array, "n g"], slope: Float[Array, "g g"]) -> Float[Array, "n g"]:
    """Return tanh of the slope: where a curve rises or falls, and much less how steeply."""
    return jnp.tanh(filtered(curves, slope))


@jax.jit
def shapes(curves: Float[Array, "n g"]) -> Float[Array, "n g"]:
    """Return each curve less its mean, over its standard deviation. A flat one gives 0."""
    centred = curves - curves.mean(axis=1, keepdims=True)
    return centred * jax.lax.rsqrt(jnp.mean(centred**2, axis=1, keepdims=True) + 1e-10)


@jax.jit
def spectrum(curves: Float[Array, "n g"], slope: Float[Array, "g g"]) -> Float[Array, "n f"]:
    """Return the amplitude of the slope at each frequency. It ignores the phase."""
    return jnp.abs(jnp.fft.rfft(filtered(curves, slope), axis=1))


@jax.jit
def quantiles(curves: Float[Array, "n g"], operators: Float[Array, "o g g"]) -> Float[Array, "n p"]:
    """Return N_QUANTILES even quantiles of each operator's output, one operator after another."""
    n, g = curves.shape
    outputs = dot(curves, operators.reshape(-1, g).T).reshape(n, -1, g)
    ranks = [round(j * (g - 1) / (N_QUANTILES - 1)) for j in range(N_QUANTILES)]
    return jnp.sort(outputs, axis=2)[:, :, jnp.array(ranks)].reshape(n, -1)


@jax.jit
def band_levels(curves: Float[Array, "n g"], bands: Float[Array, "b f"]) -> Float[Array, "n b"]:
    """Return the square root of the amplitude in each band. A band's row weighs frequencies."""
    power = jnp.abs(jnp.fft.rfft(curves, axis=1, norm="ortho")) ** 2
    return (dot(power, bands.T) + 1e-8) ** 0.25


def filter_outputs(smoothed: AnyArray, taps: AnyArray, kernels: AnyArray) -> AnyArray:
    """Convolve one curve, smoothed once per dilation (s, g), with kernels (s, f, w).

    `taps` (s, w, g) holds the grid index under each weight. The result is (s, f, g).
    """
    xp = smoothed.__array_namespace__()
    under = xp.take_along_axis(smoothed[:, None, :], taps, axis=2)
    return dot(kernels, under) if xp is jnp else kernels @ under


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

    def summarise(smoothed: Array) -> Array:
        outputs = filter_outputs(smoothed, taps, kernels)
        shares = [jnp.clip((outputs - v[..., None]) / _SOFTNESS, -1, 1).mean(2) for v in levels]
        return jnp.stack([*shares, outputs.max(axis=2), outputs.min(axis=2)]).reshape(2, -1)

    # One curve at a time keeps the outputs in the processor's cache.
    return jax.lax.map(summarise, dot(curves, smoothers.reshape(-1, g).T).reshape(n, -1, g))
