"""Views of the values and their derivatives, on an even grid of g points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fimjax._core.arrays import AnyArray, Uniform, dot, squared_norms
from fimjax._core.views.base import FLOOR, PATTERN, Channel, View
from fimjax._core.views.operators import derivatives

N_QUANTILES = 17


def shapes(channel: Channel) -> AnyArray:
    """Return each curve less its mean, over its standard deviation. A flat one gives 0."""
    centred = channel.even - channel.even.mean(axis=1, keepdims=True)
    return centred / (squared_norms(centred)[:, None] / centred.shape[1] + 1e-10) ** 0.5


def _derivative(channel: Channel, order: int) -> AnyArray:
    """Return the smoothed derivative of this order, in units of its typical size."""
    even, (scales,) = channel.even, channel.learned["scales"]
    operator = derivatives(even.shape[1])[order].T / scales[order]
    return dot(even, even.__array_namespace__().asarray(operator, even.dtype))


def slopes(channel: Channel) -> AnyArray:
    return _derivative(channel, 1)


def curvatures(channel: Channel) -> AnyArray:
    return _derivative(channel, 2)


def directions(channel: Channel) -> AnyArray:
    """Return tanh of the slope: where a curve rises or falls, and much less how steeply."""
    return channel.even.__array_namespace__().tanh(channel.once(slopes))


def amplitudes(rows: AnyArray) -> AnyArray:
    """Return the amplitude at each frequency. It ignores the phase."""
    return abs(rows.__array_namespace__().fft.rfft(rows, axis=1))


def even_quantiles(rows: AnyArray) -> AnyArray:
    ranks = np.linspace(0, rows.shape[1] - 1, N_QUANTILES).round().astype(int)
    return rows.__array_namespace__().sort(rows, axis=1)[:, ranks]


def quantiles(channel: Channel) -> AnyArray:
    """Return those of the values, then of the slope and of the curvature."""
    each = [even_quantiles(_derivative(channel, order)) for order in range(3)]
    return channel.even.__array_namespace__().hstack(each)


def _scales(channel: Channel, uniform: Uniform) -> tuple[AnyArray]:
    """Return the typical size of the values, the slope and the curvature."""
    even = channel.even
    operators = even.__array_namespace__().asarray(derivatives(even.shape[1]), even.dtype)
    return (abs(dot(operators, even.T)).mean(axis=(1, 2)) + FLOOR,)


def _of_derivative(
    name: str, meaning: str, features: Callable[[Channel], AnyArray], **more: Any
) -> View:
    return View(name, meaning, features, {"scales": _scales}, **more)


VALUES = View(
    "values",
    "the curves as they are",
    lambda channel: channel.even,
    compare=("all", "values"),
    whitened=True,
    by_distance=True,
    axis="time",
)
DECLARED = (
    VALUES,
    View(
        "shape",
        "the curves without their level and size",
        shapes,
        compare=("shape",),
        whitened=True,
        by_distance=True,
        axis="time",
        excess=("lower values for its level and size", "higher values for its level and size"),
    ),
    _of_derivative("slope", "how fast a curve rises or falls", slopes, axis="time"),
    _of_derivative(
        "curvature", "how sharply a curve bends", curvatures, compare=("all",), axis="time"
    ),
    _of_derivative(
        "direction",
        "whether a curve rises or falls, more than how fast",
        directions,
        compare=("all",),
        axis="time",
        legibility=0.7,
        excess=("a more falling course", "a more rising course"),
    ),
    _of_derivative(
        "spectrum",
        "how much a curve oscillates at each frequency",
        lambda channel: amplitudes(channel.once(slopes)),
        compare=PATTERN,
        axis="frequency",
    ),
    _of_derivative(
        "quantiles",
        "the range of a curve's values, slopes and bends, whenever they occur",
        quantiles,
        scaled_together=N_QUANTILES,
    ),
)
