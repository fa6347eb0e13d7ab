"""The built-in views: what each measures on complete, standardised curves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import jax
import numpy as np

from fimjax._core import views
from fimjax._host.compiled import pad, padded_size
from fimjax._host.stored import stored
from fimjax._scores import operators

_KERNELS_PER_DILATION = 32
_LEVEL_CURVES = 32  # curves from which the filters take their scales and levels
_FLOOR = 1e-4  # added to each scale, so that the rounding noise of a flat channel stays small
_LONG = 4 * operators.GRID_SIZES[-1]


@stored("calibration")
class Calibration:
    """The scales and random filters that the views take from the training curves."""

    t: np.ndarray  # (m,)
    scales: np.ndarray  # (channels, 3): the typical size of the values, slope and curvature
    kernels: np.ndarray  # (channels, dilations, filters, width), scaled to outputs of variance 1
    levels: np.ndarray  # (channels, 2, dilations, filters)


def _evenly(curves: np.ndarray, t: np.ndarray, size: int) -> list[np.ndarray]:
    """Return each channel on an even grid, (n, size)."""
    return [operators.resampled(curves[:, :, c], t, size) for c in range(curves.shape[2])]


def _draw_filters(even: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw kernels with three weights of 2 and six of -1, and levels from their own outputs."""
    smoothers, taps = operators.dilations(even.shape[1])
    places = range(operators.KERNEL_WIDTH)
    every = np.array([[3.0 * (j in up) - 1 for j in places] for up in combinations(places, 3)])
    kernels = np.stack([random.permutation(every)[:_KERNELS_PER_DILATION] for _ in taps])
    some = even[random.permutation(len(even))[:_LEVEL_CURVES]]
    smoothed = (smoothers @ some.T).transpose(2, 0, 1)
    outputs = np.concatenate([views.filter_outputs(one, taps, kernels) for one in smoothed], axis=2)
    scales = outputs.std(axis=2, keepdims=True) + _FLOOR
    picks = random.integers(outputs.shape[2], size=(*kernels.shape[:2], 2))
    return kernels / scales, np.moveaxis(np.take_along_axis(outputs, picks, axis=2) / scales, 2, 0)


def calibrate(curves: np.ndarray, t: np.ndarray, random: np.random.Generator) -> Calibration:
    """Fit the scales and the filters to curves (n, m, channels)."""
    size = operators.grid_size(len(t))
    channels = _evenly(curves, t, size)
    scales = [np.abs(operators.derivatives(size) @ even.T).mean(axis=(1, 2)) for even in channels]
    kernels, levels = zip(*(_draw_filters(even, random) for even in channels), strict=True)
    return Calibration(
        t=t, scales=np.array(scales) + _FLOOR, kernels=np.array(kernels), levels=np.array(levels)
    )


def _in_blocks(program: Callable[..., Any], rows: np.ndarray, block: int, *args: Any) -> np.ndarray:
    """Run a program on blocks of one size, so that any number of curves shares it."""
    with jax.enable_x64(True):
        held = jax.device_put(args)
        parts = [
            program(pad(rows[start : start + block], block, rows.shape[1]), *held)
            for start in range(0, len(rows), block)
        ]
        return np.concatenate(parts)[: len(rows)]


class Features:
    """The features (n, p) of one batch of curves. Channels lie side by side."""

    def __init__(self, calibration: Calibration, curves: np.ndarray) -> None:
        self._calibration, self._curves = calibration, curves
        self._size = operators.grid_size(len(calibration.t))
        self._block = 256 if len(curves) <= 4096 else 4096

    @cached_property
    def _even(self) -> list[np.ndarray]:
        return _evenly(self._curves, self._calibration.t, self._size)

    def _of_derivative(self, program: Callable[..., Any], order: int | slice) -> np.ndarray:
        derivatives = operators.derivatives(self._size)[order]
        return np.hstack([
            _in_blocks(program, even, self._block, derivatives / scales[order, None, None])
            for even, scales in zip(self._even, self._calibration.scales, strict=True)
        ])  # fmt: skip

    @cached_property
    def _filter_summaries(self) -> np.ndarray:
        shared, own = operators.dilations(self._size), self._calibration
        parts = [
            _in_blocks(views.filter_summaries, even, 64, *shared, kernels, levels)
            for even, kernels, levels in zip(self._even, own.kernels, own.levels, strict=True)
        ]
        return np.concatenate(parts, axis=2)

    def values(self) -> np.ndarray:
        return np.hstack(self._even)

    def slope(self) -> np.ndarray:
        return self._of_derivative(views.filtered, 1)

    def curvature(self) -> np.ndarray:
        return self._of_derivative(views.filtered, 2)

    def direction(self) -> np.ndarray:
        return self._of_derivative(views.directions, 1)

    def spectrum(self) -> np.ndarray:
        return self._of_derivative(views.spectrum, 1)

    def quantiles(self) -> np.ndarray:
        return self._of_derivative(views.quantiles, slice(None))

    def patterns(self) -> np.ndarray:
        return self._filter_summaries[:, 0]

    def peaks(self) -> np.ndarray:
        return self._filter_summaries[:, 1]

    def texture(self) -> np.ndarray:
        t = self._calibration.t
        size = padded_size(len(t), _LONG, growth=2)
        bands = operators.fine_bands(size)
        # Without the line between its ends, a curve has no jump to leak into every band.
        ramp = np.linspace(0, 1, size)
        return np.hstack([
            _in_blocks(views.band_levels, fine - ramp * (fine[:, -1:] - fine[:, :1]), 16, bands)
            for fine in _evenly(self._curves, t, size)
        ])  # fmt: skip


@dataclass(frozen=True)
class Recipe:
    """How a view's features become scores."""

    features: Callable[[Features], np.ndarray]
    linear: bool = False  # whether Gaussian curves give Gaussian features
    run: int = 0  # each run of this many features gets equal variance; 0 leaves them as they are
    whitened: bool = False  # whether the components' standard deviations give way to their roots
    least_points: int = 0  # the view is a default only for curves of more points than this


# From the cheapest to the dearest.
RECIPES = {
    "values": Recipe(Features.values, linear=True, whitened=True),
    "slope": Recipe(Features.slope, linear=True),
    "curvature": Recipe(Features.curvature, linear=True),
    "direction": Recipe(Features.direction),
    "spectrum": Recipe(Features.spectrum),
    "quantiles": Recipe(Features.quantiles, run=views.N_QUANTILES),
    "patterns": Recipe(Features.patterns, run=1),
    "peaks": Recipe(Features.peaks),
    "texture": Recipe(Features.texture, least_points=_LONG),
}
