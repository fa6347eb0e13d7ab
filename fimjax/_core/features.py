"""The built-in views: what each measures on complete, standardised curves.

It serves NumPy and JAX arrays alike. A released view's features never change, since saved
models name their views.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import jax
import numpy as np

from fimjax._core import operators, views, words
from fimjax._core.arrays import AnyArray, Uniform, dot, record, whole_numbers

_KERNELS_PER_DILATION = 32
_LEVEL_CURVES = 32  # curves from which the filters take their scales and levels
_FLOOR = 1e-4  # added to each scale, so that the rounding noise of a flat channel stays small
_LONG = 4 * operators.GRID_SIZES[-1]
_WINDOWS = 64  # of words, in each channel. Beyond two channels, they share twice as many.

# `run(program, rows, block, *args)` applies a program to rows. The host does so in blocks.
Run = Callable[..., AnyArray]


@record
class Calibration:
    """The scales, random filters and windows that the views take from the training curves."""

    t: AnyArray  # (m,)
    scales: AnyArray  # (channels, 3): the typical size of the values, slope and curvature
    kernels: AnyArray  # (channels, dilations, filters, width), scaled to outputs of variance 1
    levels: AnyArray  # (channels, 2, dilations, filters)
    words: tuple[Any, ...] = ()  # for each channel, the fields of its `Windows`
    motifs: tuple[Any, ...] = ()  # likewise


def on_even_grid(curves: AnyArray, t: AnyArray, size: int = 0) -> list[AnyArray]:
    """Return each channel on an even grid, (n, size). The default size is that of most views."""
    size = size or operators.grid_size(len(t))
    return [operators.resampled(curves[:, :, c], t, size) for c in range(curves.shape[2])]


def _draw_filters(even: AnyArray, uniform: Uniform) -> tuple[AnyArray, AnyArray]:
    """Draw kernels with three weights of 2 and six of -1, and levels from their own outputs."""
    xp = even.__array_namespace__()
    smoothers, taps = operators.dilations(even.shape[1])
    places = range(operators.KERNEL_WIDTH)
    every = [[3.0 * (j in up) - 1 for j in places] for up in combinations(places, 3)]
    order = xp.argsort(uniform((len(taps), len(every))), axis=1)
    kernels = xp.asarray(every, even.dtype)[order[:, :_KERNELS_PER_DILATION]]
    some = even[xp.argsort(uniform((len(even),)))[:_LEVEL_CURVES]]
    # The curves lie end to end, so that each is filtered through taps of its own.
    smoothed = dot(some, xp.asarray(smoothers, even.dtype).mT).reshape(len(taps), -1)
    taps = np.concatenate([taps + j * even.shape[1] for j in range(len(some))], axis=2)
    outputs = views.filter_outputs(smoothed, taps, kernels)
    scales = outputs.std(axis=2, keepdims=True) + _FLOOR
    picks = whole_numbers(uniform((*kernels.shape[:2], 2)), outputs.shape[2])
    return kernels / scales, xp.moveaxis(xp.take_along_axis(outputs, picks, axis=2) / scales, 2, 0)


def calibrate(
    curves: AnyArray, t: AnyArray, uniform: Uniform, views: Collection[str]
) -> Calibration:
    """Fit the scales, the filters and the windows that views need, to curves (n, m, channels)."""
    xp, size = curves.__array_namespace__(), operators.grid_size(len(t))
    channels = on_even_grid(curves, t, size)
    derivatives = xp.asarray(operators.derivatives(size), curves.dtype)
    scales = [xp.abs(dot(derivatives, even.T)).mean(axis=(1, 2)) for even in channels]
    kernels, levels = zip(*(_draw_filters(even, uniform) for even in channels), strict=True)
    fine = on_even_grid(curves, t, min(len(t), words.LENGTH))
    count = int(np.clip(2 * _WINDOWS // len(fine), _WINDOWS // 8, _WINDOWS))
    plain, relative = (
        tuple(words.draw_windows(own, count, kind, uniform) for own in fine if users & {*views})
        for kind, users in ((False, {"words", "rare_words"}), (True, {"motifs"}))
    )
    return Calibration(
        t=t, scales=xp.stack(scales) + _FLOOR, kernels=xp.stack(kernels), levels=xp.stack(levels),
        words=plain, motifs=relative,
    )  # fmt: skip


def all_at_once(program: Callable[..., Any], rows: AnyArray, block: int, *args: Any) -> AnyArray:
    """The `Run` for JAX arrays."""

    def cast(part: AnyArray) -> AnyArray:
        return part.astype(rows.dtype) if part.dtype.kind == "f" else part

    return program(rows, *jax.tree.map(cast, args))


class Features:
    """The features (n, p) of one batch of curves. Channels lie side by side."""

    def __init__(self, calibration: Calibration, curves: AnyArray, run: Run) -> None:
        self._calibration, self._curves, self._run = calibration, curves, run
        self._size = operators.grid_size(len(calibration.t))
        self._block = 256 if len(curves) <= 4096 else 4096
        self._xp = curves.__array_namespace__()

    @cached_property
    def _even(self) -> list[AnyArray]:
        return on_even_grid(self._curves, self._calibration.t, self._size)

    def _of_derivative(self, program: Callable[..., Any], order: int | slice) -> AnyArray:
        derivatives = operators.derivatives(self._size)[order]
        return self._xp.hstack([
            self._run(program, even, self._block, derivatives / scales[order, None, None])
            for even, scales in zip(self._even, self._calibration.scales, strict=True)
        ])  # fmt: skip

    @cached_property
    def _filter_summaries(self) -> AnyArray:
        shared, own = operators.dilations(self._size), self._calibration
        parts = [
            self._run(views.filter_summaries, even, 64, *shared, kernels, levels)
            for even, kernels, levels in zip(self._even, own.kernels, own.levels, strict=True)
        ]
        return self._xp.concatenate(parts, axis=2)

    def _counts(self, windows: tuple[Any, ...]) -> AnyArray:
        t = self._calibration.t
        return self._xp.hstack([
            self._run(words.word_counts, words.with_differences(fine), 32, words.Windows(*own))
            for fine, own in zip(
                on_even_grid(self._curves, t, min(len(t), words.LENGTH)), windows, strict=True
            )
        ])  # fmt: skip

    @cached_property
    def _word_counts(self) -> AnyArray:
        return self._counts(self._calibration.words)

    def _roots(self, counts: AnyArray) -> AnyArray:
        return self._xp.sqrt(self._xp.arange(words.LENGTH + 1, dtype=self._curves.dtype))[counts]

    def values(self) -> AnyArray:
        return self._xp.hstack(self._even)

    def shape(self) -> AnyArray:
        return self._xp.hstack([self._run(views.shapes, even, self._block) for even in self._even])

    def slope(self) -> AnyArray:
        return self._of_derivative(views.filtered, 1)

    def curvature(self) -> AnyArray:
        return self._of_derivative(views.filtered, 2)

    def direction(self) -> AnyArray:
        return self._of_derivative(views.directions, 1)

    def spectrum(self) -> AnyArray:
        return self._of_derivative(views.spectrum, 1)

    def quantiles(self) -> AnyArray:
        return self._of_derivative(views.quantiles, slice(None))

    def patterns(self) -> AnyArray:
        return self._filter_summaries[:, 0]

    def peaks(self) -> AnyArray:
        return self._filter_summaries[:, 1]

    def words(self) -> AnyArray:
        return self._roots(self._word_counts)

    def rare_words(self) -> AnyArray:
        return self._word_counts.astype(self._curves.dtype)

    def motifs(self) -> AnyArray:
        return self._roots(self._counts(self._calibration.motifs))

    def texture(self) -> AnyArray:
        t = self._calibration.t
        size = max(_LONG, 1 << (len(t) - 1).bit_length())
        bands = operators.fine_bands(size)
        # Without the line between its ends, a curve has no jump to leak into every band.
        ramp = self._xp.linspace(0, 1, size, dtype=self._curves.dtype)[None]
        return self._xp.hstack([
            self._run(views.band_levels, fine - ramp * (fine[:, -1:] - fine[:, :1]), 16, bands)
            for fine in on_even_grid(self._curves, t, size)
        ])  # fmt: skip


@dataclass(frozen=True)
class Recipe:
    """How a view's features become scores, and how its scores are compared."""

    features: Callable[[Features], AnyArray]
    run: int = 0  # each run of this many features gets equal variance; 0 leaves them as they are
    scores: int = 32  # the most principal components that are kept
    whitened: bool = False  # neighbours are by half as many scores, whitened half-way
    angular: bool = False  # neighbours are by the angle between scores
    plain: bool = False  # ordinary distance means something, so k-means may find a gap
    least_points: int = 0  # the view is a default only for curves of more points than this


# From the cheapest to the dearest.
RECIPES = {
    "values": Recipe(Features.values, whitened=True, plain=True),
    "shape": Recipe(Features.shape, whitened=True, plain=True),
    "slope": Recipe(Features.slope),
    "curvature": Recipe(Features.curvature),
    "direction": Recipe(Features.direction),
    "spectrum": Recipe(Features.spectrum),
    "quantiles": Recipe(Features.quantiles, run=views.N_QUANTILES),
    "patterns": Recipe(Features.patterns, run=1, scores=64),
    "peaks": Recipe(Features.peaks),
    "texture": Recipe(Features.texture, plain=True, least_points=_LONG),
    "words": Recipe(Features.words, scores=64, angular=True),
    "rare_words": Recipe(Features.rare_words, run=1, scores=64, angular=True),
    "motifs": Recipe(Features.motifs, scores=64, angular=True),
}
OWN = Recipe(Features.values, plain=True)  # for a user's function, which gives the features

_PATTERN = ("spectrum", "patterns", "peaks", "texture", "words", "rare_words", "motifs")
# The views behind each setting of `compare`.
COMPARED = {
    "all": ("values", "curvature", "direction", *_PATTERN),
    "values": ("values",),
    "shape": ("shape",),
    "pattern": _PATTERN,
}


def views_for(compare: str, m: int) -> tuple[str, ...]:
    """Return the views that `compare` stands for, on curves of m points."""
    if not (isinstance(compare, str) and compare in COMPARED):
        raise ValueError(
            f"compare is {compare!r}, but it must be one of {', '.join(map(repr, COMPARED))}."
        )
    return tuple(name for name in COMPARED[compare] if m > RECIPES[name].least_points)
