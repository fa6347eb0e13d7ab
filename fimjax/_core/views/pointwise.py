"""Views of the values and their derivatives, on an even grid of g points."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from fimjax._core.arrays import AnyArray, Uniform, dot
from fimjax._core.views.base import FLOOR, PATTERN, Channel, View
from fimjax._core.views.operators import derivatives

N_QUANTILES = 17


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


def _scales(channel: Channel, uniform: Uniform) -> tuple[AnyArray]:
    """Return the typical size of the values, the slope and the curvature."""
    even = channel.even
    operators = even.__array_namespace__().asarray(derivatives(even.shape[1]), even.dtype)
    return (abs(dot(operators, even.T)).mean(axis=(1, 2)) + FLOOR,)


def _run(program: Callable[..., Any], channel: Channel, *args: Any) -> AnyArray:
    return channel.run(program, channel.even, 256 if len(channel.even) <= 4096 else 4096, *args)


def _of_derivative(
    name: str, meaning: str, program: Callable[..., Any], order: int | slice, **more: Any
) -> View:
    def features(channel: Channel) -> AnyArray:
        (scales,), operators = channel.learned["scales"], derivatives(channel.even.shape[1])
        return _run(program, channel, operators[order] / scales[order, None, None])

    return View(name, meaning, features, {"scales": _scales}, **more)


VALUES = View(
    "values",
    "the curves as they are",
    lambda channel: channel.even,
    compare=("all", "values"),
    whitened=True,
    plain=True,
    axis="time",
)
DECLARED = (
    VALUES,
    View(
        "shape",
        "the curves without their level and size",
        partial(_run, shapes),
        compare=("shape",),
        whitened=True,
        plain=True,
        axis="time",
        excess=("lower values for its level and size", "higher values for its level and size"),
    ),
    _of_derivative("slope", "how fast a curve rises or falls", filtered, 1, axis="time"),
    _of_derivative(
        "curvature", "how sharply a curve bends", filtered, 2, compare=("all",), axis="time"
    ),
    _of_derivative(
        "direction",
        "whether a curve rises or falls, more than how fast",
        directions,
        1,
        compare=("all",),
        axis="time",
        legibility=0.7,
        excess=("a more falling course", "a more rising course"),
    ),
    _of_derivative(
        "spectrum",
        "how much a curve oscillates at each frequency",
        spectrum,
        1,
        compare=PATTERN,
        axis="frequency",
    ),
    _of_derivative(
        "quantiles",
        "the range of a curve's values, slopes and bends, whenever they occur",
        quantiles,
        slice(None),
        scaled_together=N_QUANTILES,
    ),
)
