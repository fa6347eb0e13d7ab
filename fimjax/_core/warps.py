"""Aligning one curve to one template. Inside, time runs from 0 to 1."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fimjax._core.arrays import dot, first_best

KINDS = ("shift", "warp")
LIMIT = 1 / 3  # the furthest that a time moves, unless the user says
LOOSE = 0.01  # a penalty that lets clear features meet, for curves of variance 1
STEPS = 8
_TERMS, _PIECES = 10, 64  # the cosines in the log of a warp's slope, and its straight pieces
_TRIED = 1024  # warps, from the best of which the descent starts
_COARSE = 256  # the most times at which those are compared
_PULL = 0.1  # of a curve's size towards that of the template


class Problem(NamedTuple):
    curve: Array  # (m, channels), with no gaps
    weights: Array  # likewise, summing to 1
    times: Array  # (m,)
    template: Array  # (p, channels)
    places: Array  # (p,), its times
    penalty: Array
    limit: Array


class Found(NamedTuple):
    warp: Array  # (p,), the curve's time at each of the template's
    aligned: Array  # (p, channels), the curve there
    residual: Array  # (m, channels), once the template has the curve's level and size
    distance: Array  # the mean squared distance to the warped template, as it is
    roughness: Array  # what the penalty multiplies
    freedom: Array  # the number of terms that the curve, and not the penalty, decided


@cache
def _starts(kind: str) -> np.ndarray:
    """Return the coefficients that are tried. RandomState's stream is frozen, so they are too."""
    if kind == "shift":
        half = np.linspace(0, 2, _TRIED // 2)[:, None]
    else:
        half = np.random.RandomState(0).standard_normal((_TRIED // 2, _TERMS))
        half *= np.linspace(0, 1, len(half))[:, None]
    return np.stack([half, -half], axis=1).reshape(_TRIED, -1)


def cubic(table: Array, place: Array) -> Array:
    """Interpolate rows by Catmull and Rom's spline, which keeps peaks. The ends are held."""
    place = jnp.clip(place, 0, len(table) - 1)
    below = jnp.floor(place).astype(jnp.int32)
    s = (place - below)[..., None]
    padded = jnp.concatenate(
        [2 * table[:1] - table[1:2], table, 2 * table[-1:] - table[-2:-1], table[-1:]]
    )
    a, b, c, d = (padded.at[below + j].get(mode="promise_in_bounds") for j in range(4))
    return b + s / 2 * (c - a + s * (2 * a - 5 * b + 4 * c - d + s * (3 * (b - c) + d - a)))


def _read(table: Array, times: Array, at: Array) -> Array:
    return cubic(table, jnp.interp(at, times, jnp.arange(len(times), dtype=times.dtype)))


def _moved(kind: str, terms: Array, problem: Problem) -> Array:
    """Return the template's time at each of the curve's. It rises, whatever the terms."""
    times, dtype = problem.times, terms.dtype
    if kind == "shift":
        moves = jnp.broadcast_to(terms / 4, times.shape)
    else:
        order, pieces = np.arange(1, _TERMS + 1), np.arange(_PIECES)
        waves = np.cos(np.pi * np.outer(pieces + 0.5, order) / _PIECES) / order
        slopes = jax.nn.softmax(dot(waves.astype(dtype), terms))
        moves = dot(jnp.clip(_PIECES * times[:, None] - pieces.astype(dtype), 0, 1), slopes) - times
    return times + moves * jax.lax.rsqrt(jnp.sqrt(1 + (moves / problem.limit) ** 4))


def _reader(problem: Problem) -> Callable[[Array], Array]:
    """Return the template as a function of time. An even table spares it a search."""
    first, last, size = problem.places[0], problem.places[-1], 2 * len(problem.places) - 1
    even = _read(
        problem.template, problem.places, jnp.linspace(first, last, size, dtype=first.dtype)
    )
    return lambda at: cubic(even, (at - first) * ((size - 1) / (last - first)))


def _centred(values: Array, weights: Array) -> Array:
    return values - jnp.sum(weights * values, axis=0) / (jnp.sum(weights, axis=0) + 1e-30)


def _size(shared: Array, own: Array) -> Array:
    """Return the factor on the template, from its products with the curve and with itself."""
    return (jnp.maximum(shared / (own + 1e-12), 0) + _PULL) / (1 + _PULL)


def _fitted(model: Array, problem: Problem) -> tuple[Array, Array]:
    """Return the residual and the size. Unless fitted, level and size would pass for timing."""
    weights = problem.weights
    curve, model = (_centred(x, weights) for x in (problem.curve, model))
    size = _size(*(jnp.sum(weights * model * x, axis=0) for x in (curve, model)))
    return curve - size * model, size


def _misfit(model: Array, problem: Problem) -> Array:
    return jnp.sum(problem.weights * _fitted(model, problem)[0] ** 2)


def loss_of(kind: str, terms: Array, problem: Problem) -> Array:
    model = _reader(problem)(_moved(kind, terms, problem))
    return _misfit(model, problem) + problem.penalty * jnp.sum(terms**2)


def best_start(kind: str, problem: Problem) -> tuple[Array, Array]:
    """Return the start with the least `loss_of`, and the distance there.

    They are written as products, which a `vmap` over curves turns into matrix ones.
    """
    every = slice(None, None, -(-len(problem.times) // _COARSE))
    curve, weights, times = (part[every] for part in problem[:3])
    weights, coarse = weights / (weights.sum() + 1e-30), problem._replace(times=times)
    starts = jnp.asarray(_starts(kind), curve.dtype)
    models = _reader(problem)(jax.vmap(lambda terms: _moved(kind, terms, coarse))(starts))
    total = partial(jnp.einsum, "smc,mc->sc", precision="highest")
    shared = total(models, weights * _centred(curve, weights))
    own = total(models**2, weights) - total(models, weights) ** 2 / (weights.sum(axis=0) + 1e-30)
    size = _size(shared, own)
    gains = jnp.sum(size * (2 * shared - size * own), axis=1)
    best = first_best(gains - problem.penalty * jnp.sum(starts**2, axis=1))
    return starts[best], jnp.sum(weights * (curve - models[best]) ** 2)


def _inverse(matrix: Array) -> Array:
    """Sweep a small positive matrix. Under `vmap`, LAPACK would take one at a time."""
    order = jnp.arange(len(matrix))

    def sweep(j: Array, both: Array) -> Array:
        row = both[j] / both[j, j]
        return jnp.where((order == j)[:, None], row, both - both[:, j, None] * row)

    both = jnp.hstack([matrix, jnp.eye(len(matrix), dtype=matrix.dtype)])
    return jax.lax.fori_loop(0, len(matrix), sweep, both)[:, len(matrix) :]


def _curvature(model: Array, rates: Array, moves: Array, problem: Problem) -> Array:
    """Return half the Gauss-Newton Hessian of the misfit.

    `rates` (m, channels) is the model's derivative by time, and `moves` (terms, m) that of time.
    """
    weights, rates = problem.weights, rates * _fitted(model, problem)[1]
    whole = dot(moves * jnp.sum(weights * rates**2, axis=1), moves.T)
    # What a change of level or of size would do as well costs nothing, or next to nothing.
    for basis, free in (jnp.ones_like(model), 1), (_centred(model, weights), 1 - _PULL**2):
        along = dot(moves, weights * rates * basis)
        whole -= dot(along * free / (jnp.sum(weights * basis**2, axis=0) + 1e-12), along.T)
    return whole


def descend(kind: str, start: Array, problem: Problem, steps: int) -> tuple[Array, Array]:
    """Return the terms after some Gauss-Newton steps, and how many the curve decided."""
    read, penalty = _reader(problem), problem.penalty
    eye, one = jnp.eye(len(start), dtype=start.dtype), jnp.ones((), start.dtype)

    def step(_: int, state: tuple[Array, ...]) -> tuple[Array, ...]:
        terms, loss, move, share, freedom = state
        trial = terms + share * move
        moved, linear = jax.linearize(lambda x: _moved(kind, x, problem), trial)
        moves, (model, rates) = jax.vmap(linear)(eye), jax.jvp(read, (moved,), (0 * moved + 1,))
        misfit, pull = jax.value_and_grad(_misfit)(model, problem)
        inverse = _inverse(_curvature(model, rates, moves, problem) + (penalty + 1e-9) * eye)
        onward = -dot(inverse, dot(moves, jnp.sum(pull * rates, axis=1)) / 2 + penalty * trial)
        reached, decided = (
            misfit + penalty * jnp.sum(trial**2),
            len(eye) - penalty * jnp.trace(inverse),
        )
        taken = trial, reached, onward, jnp.minimum(2 * share, 1), decided
        better = reached <= loss * (1 + 8 * jnp.finfo(loss.dtype).eps)
        return jax.tree.map(
            partial(jnp.where, better), taken, (terms, loss, move, share / 4, freedom)
        )

    terms, *_, freedom = jax.lax.fori_loop(
        0, steps, step, (start, jnp.inf * one, 0 * start, one, one)
    )
    return terms, freedom


def found_at(kind: str, terms: Array, freedom: Array, problem: Problem) -> Found:
    curve, weights, times, _, places, _, _ = problem
    moved = _moved(kind, terms, problem)
    warp, model = places + jnp.interp(places, moved, times - moved), _reader(problem)(moved)
    return Found(
        warp,
        _read(curve, times, warp),
        _fitted(model, problem)[0],
        jnp.sum(weights * (curve - model) ** 2),
        jnp.sum(terms**2),
        freedom,
    )


def best_starts(kind: str, problem: Problem) -> tuple[Array, Array]:
    """`best_start` for a stack of curves and weights, and one template."""
    axes = Problem(0, 0, None, None, None, None, None)  # type: ignore[arg-type]
    return jax.vmap(partial(best_start, kind), (axes,))(problem)


def align_all(kind: str, starts: Array, problem: Problem) -> Found:
    """Align a stack of curves, each with its own start, weights and template."""
    axes = Problem(0, 0, None, 0, None, None, None)  # type: ignore[arg-type]
    return jax.vmap(
        lambda start, own: found_at(kind, *descend(kind, start, own, STEPS), own), (0, axes)
    )(starts, problem)
