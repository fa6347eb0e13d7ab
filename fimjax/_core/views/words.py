"""Counting the short shapes along a curve, after WEASEL 2 (Schäfer and Leser 2023).

A window takes a few evenly spaced points of the curve, or of its differences. Its 8 Fourier
terms of most variance are each cut at a level, which spells one of 256 words at every place.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from fimjax._core.arrays import AnyArray, Uniform, broadcasting, dot, whole_numbers
from fimjax._core.graphs import LANDMARKS
from fimjax._core.views.base import PATTERN, Channel, View
from fimjax._core.views.operators import grid_size

LENGTH = 512  # longer curves are averaged down to this
LETTERS = 8
_WIDTHS = 4, 25  # the fewest and the most points in a window
_EXAMPLES = 1000  # places from which a window takes its terms and levels
_FLAT = 1e-3  # the size of terms below which a window has no shape; curves are standardised
_WINDOWS = 8, 64  # the fewest and the most in a channel
_SOFTNESS = 0.25  # of a letter in a derivative, as a share of its term's spread along the curve
_TILE = 16  # places at a time, which keeps the work in the processor's cache


class Windows(NamedTuple):
    """The w windows of one channel."""

    taps: AnyArray  # (w, 25): at the first place, the columns of `with_differences`
    places: AnyArray  # (w,): how many there are along the curve
    terms: AnyArray  # (w, 8, 25): each Fourier term's weights on the taps
    levels: AnyArray  # (w, 8)
    relative: AnyArray  # (w,): whether terms count by their share of the window's size


def with_differences(curves: AnyArray, length: int = LENGTH) -> AnyArray:
    """Return curves of up to `length` points beside their differences, both padded to it."""
    xp = curves.__array_namespace__()
    parts = curves, curves[:, 1:] - curves[:, :-1]
    return xp.hstack([xp.pad(part, [(0, 0), (0, length - part.shape[1])]) for part in parts])


def _sizes(terms: AnyArray, relative: AnyArray, least: float = 0) -> AnyArray:
    """Return what terms (…, letters, places) are divided by."""
    xp = terms.__array_namespace__()
    squares = sum(terms[..., j : j + 1, :] ** 2 for j in range(LETTERS))
    return xp.where(relative, xp.sqrt(squares + least) + _FLAT, 1)


def _fourier_terms(widths: AnyArray, relative: bool, dtype: object) -> AnyArray:
    """Return the mean, cosine, sine, cosine, … of each width, (w, 25, 25), padded with zeros."""
    xp = widths.__array_namespace__()
    tap, widths = xp.arange(_WIDTHS[1]), widths[:, None, None]
    term = tap[:, None]
    angles = 2 * xp.pi * ((term + 1) // 2 * tap % widths) / widths
    waves = xp.where((term % 2 == 1) | (term == 0), xp.cos(angles), xp.sin(angles))
    return xp.where((tap < widths) & (term < widths) & (term >= relative), waves, 0).astype(dtype)


def draw_windows(curves: AnyArray, count: int, relative: bool, uniform: Uniform) -> Windows:
    """Draw windows, and fit their terms and levels to standardised curves (n, m ≤ LENGTH).

    `relative` windows ignore the level and the size of what they cover.
    """
    xp, (n, m) = curves.__array_namespace__(), curves.shape
    each = xp.arange(count)
    differenced = (each % 2) * (m > 1)
    length, draws = m - differenced, uniform((2, count))
    least, most = (xp.minimum(width, length) for width in _WIDTHS)
    widths = least + whole_numbers(draws[0], most - least + 1)
    steps = (xp.maximum((length - 1) / xp.maximum(widths - 1, 1), 1) ** draws[1]).astype("int32")
    places = length - (widths - 1) * steps
    offsets = xp.minimum(xp.arange(_WIDTHS[1]), widths[:, None] - 1) * steps[:, None]
    taps = offsets + LENGTH * differenced[:, None]

    draws = uniform((2, _EXAMPLES))
    starts = whole_numbers(draws[1], places[:, None, None])
    under = with_differences(curves)[whole_numbers(draws[0], n), taps[..., None] + starts]
    terms = _fourier_terms(widths, relative, curves.dtype)
    spread = xp.log(xp.std(dot(terms, under), axis=2) + 1e-5)
    # The tilt settles ties by order, whatever the rounding.
    best = xp.argsort(1e-4 * xp.arange(_WIDTHS[1]) - spread, axis=1)[:, :LETTERS]
    terms = xp.take_along_axis(terms, best[..., None], axis=1)
    seen = dot(terms, under)
    seen = xp.sort(seen / _sizes(seen, relative), axis=2)
    median, low, high = seen[..., _EXAMPLES // 2], seen[..., 0], seen[..., -1]
    levels = xp.where(each[:, None] % 4 < 2, median, (low + high) / 2)
    # Off any value that the data take, so that rounding cannot flip a letter.
    levels += 1e-4 * (xp.std(seen, axis=2) + 1)
    return Windows(
        taps.astype("int32"), places.astype("int32"), terms, levels, xp.full(count, relative)
    )


@jax.jit
def word_counts(sources: Float[Array, "n columns"], windows: Windows) -> Int[Array, "n p"]:
    """Return how often each window spells each word, on curves `with_differences`."""
    n = len(sources)
    # With time as the outer axis, what one tap sees at the places of a tile is one slice.
    flat = jnp.pad(jax.lax.stop_gradient(sources.T), ((0, _TILE), (0, 0))).ravel()
    under_tap = jax.vmap(lambda tap: jax.lax.dynamic_slice_in_dim(flat, tap * n, _TILE * n))

    def count(window: Windows) -> Array:
        def add(tile: Array, counts: Array) -> Array:
            places = tile * _TILE + jnp.arange(_TILE, dtype=tile.dtype)
            terms = dot(window.terms, under_tap(window.taps + tile * _TILE))
            above = terms > window.levels[:, None] * _sizes(terms, window.relative)
            words = sum(above[j].astype(jnp.int32) << j for j in range(LETTERS))
            cells = (
                jnp.reshape(words, (_TILE, n)) + (jnp.arange(n, dtype=jnp.int32) << LETTERS)[None]
            )
            inside = jnp.broadcast_to((places < window.places)[:, None], cells.shape)
            return counts.at[cells].add(inside.astype(counts.dtype), mode="promise_in_bounds")

        tiles = -(-window.places // _TILE)
        counts = jax.lax.fori_loop(jnp.int32(0), tiles, add, jnp.zeros(n << LETTERS, jnp.int16))
        return counts.reshape(n, -1)

    return jnp.moveaxis(jax.lax.map(count, windows), 0, 1).reshape(n, -1)


def _soft_counts(
    sources: Float[Array, "n columns"], windows: Windows, m: int
) -> Float[Array, "n p"]:
    """Return what stands in for the counts in a derivative. Its value has no meaning.

    Each letter is a sigmoid. As it rises, a place's count moves from the word that is spelled
    without that letter to the word with it.
    """
    n, places, bits = len(sources), jnp.arange(m), 1 << jnp.arange(LETTERS)[:, None]

    @jax.checkpoint
    def count(window: Windows) -> Array:
        inside = places < window.places
        terms = dot(window.terms, sources[:, window.taps[:, None] + places * inside])
        terms = terms / _sizes(terms, window.relative, _FLAT**2) - window.levels[:, None]
        width = jax.lax.stop_gradient(_SOFTNESS * jnp.std(terms, axis=2, where=inside) + _FLAT)
        letters = jax.nn.sigmoid(terms / width[..., None]) * inside
        words = jnp.sum((terms > 0) * bits, axis=1, keepdims=True)
        counts, rows = jnp.zeros((n, 1 << LETTERS), sources.dtype), jnp.arange(n)[:, None, None]
        return counts.at[rows, words | bits].add(letters).at[rows, words & ~bits].add(-letters)

    return jnp.moveaxis(jax.lax.map(count, windows), 0, 1).reshape(n, -1)


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _moving_counts(sources: Array, windows: Windows, m: int) -> Array:
    return word_counts(sources, windows).astype(sources.dtype)


@_moving_counts.defjvp
@broadcasting
def _counts_jvp(m: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    sources, windows = primals
    change = jax.jvp(lambda own: _soft_counts(own, windows, m), (sources,), tangents[:1])[1]
    return _moving_counts(sources, windows, m), change


def _fine(channel: Channel) -> AnyArray:
    return channel.on_grid(min(len(channel.t), LENGTH))


def _learn(relative: bool, channel: Channel, uniform: Uniform) -> Windows:
    """Many short curves get fewer windows. Beyond two channels, those share twice as many."""
    n, m = channel.curves.shape
    alone = _WINDOWS[1] if n <= LANDMARKS else max(grid_size(m) // 4, 2 * _WINDOWS[0])
    count = min(max(2 * alone // channel.n_channels, _WINDOWS[0]), alone)
    return draw_windows(_fine(channel), count, relative, uniform)


def counts(channel: Channel, windows: str = "words") -> AnyArray:
    curves = _fine(channel)
    traced = isinstance(curves, jax.Array)
    program = partial(_moving_counts, m=curves.shape[1]) if traced else word_counts
    length, drawn = 2 * grid_size(curves.shape[1]), Windows(*channel.learned[windows])
    taps = drawn.taps % LENGTH + drawn.taps // LENGTH * length  # short curves need less padding
    return channel.run(program, with_differences(curves, length), 32, drawn._replace(taps=taps))


def _fewer(windows: tuple, share: float) -> Windows:
    return Windows(*(part[: int(share * len(part))] for part in windows))


def _real(found: AnyArray, root: bool) -> AnyArray:
    """Counts are exact, so float32 rounds them alike whatever the batch or the curves' unit."""
    if isinstance(found, np.ndarray):
        return np.sqrt(found, dtype=np.float32) if root else found.astype(np.float32)
    if not root:
        return found
    # The root of a count of 0 has no slope, so it takes that of the first step.
    fixed = jax.lax.stop_gradient(found)
    return jnp.sqrt(fixed.astype(jnp.float32)) + (found - fixed) / jnp.sqrt(4 * fixed + 1)


_WORDS, _MOTIFS = {"words": partial(_learn, False)}, {"motifs": partial(_learn, True)}
_view = partial(View, compare=PATTERN, thinned=_fewer, scores=64, angular=True, smooth=False)
DECLARED = (
    _view(
        "words",
        "how often a curve spells each short sequence of ups and downs",
        lambda channel: _real(channel.once(counts), True),
        _WORDS,
    ),
    _view(
        "rare_words",
        "the same counts of short sequences, with the rare ones weighing as much",
        lambda channel: _real(channel.once(counts), False),
        _WORDS,
        scaled_together=1,
    ),
    _view(
        "motifs",
        "how often each short shape occurs, whatever its level and size",
        lambda channel: _real(counts(channel, "motifs"), True),
        _MOTIFS,
    ),
)
