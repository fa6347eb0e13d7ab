"""The leading eigenvectors of a kernel with few entries in a row, inside `jit`.

The method is subspace iteration with Chebyshev filters (Zhou and Saad 2007). Unlike Lanczos
from one vector, it sees every piece of a kernel that falls apart, as those of few neighbours do.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, DTypeLike, Float, UInt

from fimjax._core.arrays import dot

_GROUP = 12  # slots that one turn of the general product handles
_SLOTS = 6 * _GROUP
_WIDTHS = (12, 18)  # these get a product with no loop, which is quicker
_MAX_ROUNDS = 20
_MAX_DEGREE = 40


class Pattern(NamedTuple):
    """The columns of each row's entries, a slot for each. An empty slot holds the row itself."""

    columns: UInt[Array, "slots n"]
    width: Array  # the slots in use, or 0 if some row has more entries than there are slots


def block_size(count: int) -> int:
    """Return how many vectors to iterate. The spare ones widen the eigengap that sets the pace."""
    return 4 * ((3 * count // 2 + 7) // 4)


def pattern(distance: Float[Array, "n n"], reach: Float[Array, " n"]) -> Pattern:
    """List the pairs of different curves of which either is within the other's reach."""
    n = len(distance)
    own = jnp.arange(n, dtype=jnp.uint32)
    # 32 rows share a word, so that finding each column's next entry is a short search.
    others = jnp.where(own[:, None] == own, jnp.inf, distance)
    rows = jnp.pad(others, ((0, -n % 32), (0, 0)), constant_values=jnp.inf).reshape(-1, 32, n)
    of_rows = jnp.pad(reach, (0, -n % 32)).reshape(-1, 32, 1)
    bits = np.uint32(1) << np.arange(32, dtype=np.uint32)[::-1]
    # XLA vectorises this chain, but not a sum along the axis.
    flags = (((rows[:, j] <= of_rows[:, j]) | (rows[:, j] <= reach)) * bits[j] for j in range(32))
    words = reduce(jnp.bitwise_or, flags)
    offsets = 32 * np.arange(len(words), dtype=np.uint32)[:, None]
    most = jnp.max(jnp.sum(jax.lax.population_count(words), axis=0)).astype(jnp.int32)

    def take(slot: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        left, columns = state
        places = jnp.where(left > 0, offsets + jax.lax.clz(left), n)
        first = jnp.min(places, axis=0)
        left = jnp.where(places == first, left ^ (bits[0] >> (places - offsets)), left)
        return jnp.where(first < n, left, 0), columns.at[slot].set(jnp.where(first < n, first, own))

    width = jnp.where(most <= _SLOTS, most, 0)
    columns = jax.lax.fori_loop(jnp.int32(0), width, take, (words, jnp.tile(own, (_SLOTS, 1))))[1]
    return Pattern(columns, width)


def _groups(places: Pattern) -> Array:
    return (places.width + _GROUP - 1) // _GROUP


def fill(places: Pattern, entry: Callable[[Array, Array], Array], dtype: DTypeLike) -> Array:
    """Return entry(i, j) in each slot that is in use, and 0 in the others."""
    own = jnp.arange(places.columns.shape[1], dtype=jnp.uint32)
    columns = places.columns.reshape(-1, _GROUP, len(own))

    def group(i: Array, entries: Array) -> Array:
        return entries.at[i].set(jnp.where(columns[i] == own, 0, entry(columns[i], own)))

    entries = jax.lax.fori_loop(
        jnp.int32(0), _groups(places), group, jnp.zeros(columns.shape, dtype)
    )
    return entries.reshape(places.columns.shape)


def _add_slots(columns: Array, entries: Array, vectors: Array, total: Array) -> Array:
    rows = (vectors.at[slot].get(mode="promise_in_bounds") for slot in columns)
    return reduce(jnp.add, map(jnp.multiply, entries[..., None], rows), total)


def _add_product(places: Pattern, entries: Array, vectors: Array, total: Array) -> Array:
    columns, entries = (x.reshape(-1, _GROUP, len(total)) for x in (places.columns, entries))
    groups = _groups(places)
    return jax.lax.fori_loop(
        jnp.int32(0), groups, lambda i, x: _add_slots(columns[i], entries[i], vectors, x), total
    )


def _filtered(
    places: Pattern, entries: Array, vectors: Array, start: Array, stop: Array, degree: Array
) -> Array:
    """Apply the Chebyshev polynomial of the second kind that is small from `start` to `stop`."""
    factor = 4 / (stop - start)
    scaled, diagonal = factor * entries, -factor * (start + stop) / 2

    def recurrence(add_product: Callable[[Array, Array], Array]) -> Callable[[], Array]:
        def two_steps(_: Array, pair: tuple[Array, Array]) -> tuple[Array, Array]:
            # Each term overwrites the one before last. One step a turn would copy both.
            odd = add_product(pair[1], diagonal * pair[1] - pair[0])
            return odd, add_product(odd, diagonal * odd - pair[1])

        first = jnp.zeros_like(vectors), vectors
        return lambda: jax.lax.fori_loop(jnp.int32(0), degree // 2, two_steps, first)[1]

    products = [partial(_add_slots, places.columns[:w], scaled[:w]) for w in _WIDTHS]
    products.append(partial(_add_product, places, scaled))
    return jax.lax.switch(jnp.sum(places.width > np.array(_WIDTHS)), [*map(recurrence, products)])


class _Round(NamedTuple):
    vectors: Array
    values: Array  # rising
    excess: Array  # the largest wanted residual, over the one that would do
    number: Array


def leading(
    places: Pattern, entries: Float[Array, "slots n"], count: int
) -> tuple[Float[Array, " count"], Float[Array, "n count"], Array]:
    """Return the largest eigenvalues of I + entries, falling, their vectors, and if they hold.

    The entries are not negative, and 0 in empty slots. The result does not hold if the iteration
    stalls, or if eigenvalues tie: it would return an arbitrary blend of their vectors.
    """
    n, dtype = entries.shape[1], entries.dtype
    eps = float(jnp.finfo(dtype).eps)

    def advance(state: _Round) -> _Round:
        # With no negative entry, no eigenvalue lies below minus the largest.
        top, low = state.values[-1], state.values[0]
        ends = (2 * state.values[np.array([-count, -1])] + top - low) / (top + low)
        slowest, fastest = jnp.arccosh(jnp.maximum(ends, 1))
        # A higher degree would drown the smaller vectors in the rounding of the largest.
        safe = -0.6 * math.log(eps) / fastest
        degree = jnp.minimum(jnp.log(4 * state.excess) / slowest + 2, safe)
        degree = jnp.clip(degree, 2, _MAX_DEGREE).astype(jnp.int32)
        basis = jnp.linalg.qr(_filtered(places, entries, state.vectors, -top, low, degree))[0]
        image = _add_product(places, entries, basis, jnp.zeros_like(basis))
        across = jax.lax.optimization_barrier(basis.T)  # XLA's transposed product is slow
        values, turn = jnp.linalg.eigh(dot(across, image), symmetrize_input=False)
        vectors = dot(basis, turn)
        residuals = (dot(image, turn) - vectors * values)[:, -count:]
        # Over the eigengap to the rest of the spectrum, a residual bounds the vectors' error.
        enough = jnp.maximum(eps**0.7 * (values[-count] - values[0]), 16 * eps * values[-1])
        excess = jnp.sqrt(jnp.sum(residuals**2)) / enough
        return _Round(vectors, values, excess, state.number + 1)

    def unfinished(state: _Round) -> Array:
        return (state.excess > 1) & (state.number < _MAX_ROUNDS) & (places.width > 0)

    size = block_size(count)
    sums = jnp.sum(entries, axis=0)
    # The largest eigenvalue lies between the mean and the largest of the row sums, and the
    # block's smallest somewhat lower.
    guess = jnp.where(jnp.arange(size) == 0, 0.85 * jnp.mean(sums), jnp.max(sums))
    start = jnp.asarray(np.random.default_rng(0).normal(size=(n, size)), dtype)
    first = _Round(start, guess, jnp.asarray(1 / eps, dtype), jnp.int32(0))
    last = jax.lax.while_loop(unfinished, advance, first)
    apart = jnp.min(jnp.diff(last.values[-count - 1 :])) > eps**0.5 * last.values[-1]
    values, vectors = last.values[::-1][:count], last.vectors[:, ::-1][:, :count]
    return 1 + values, vectors, (last.excess <= 1) & apart
