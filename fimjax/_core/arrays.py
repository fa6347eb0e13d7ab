"""Small array habits that the whole core shares."""

import enum
import itertools
import math
import numbers
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce, wraps
from typing import Any, ParamSpec, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from fimjax._core.threads import in_threads

P = ParamSpec("P")
T = TypeVar("T")
# A NumPy or a JAX array. Formulas that take one serve the host too, without compiling.
AnyArray = Any
# Gives fresh numbers from [0, 1) in any shape, so that NumPy's generator serves as well as a key.
Uniform = Callable[[tuple[int, ...]], AnyArray]
GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, with no period
_FEW_ROWS = 8


class Status(enum.IntEnum):
    """How a fit ended. Traced code cannot raise, so it reports one of these.

    OK: it converged. MAX_STEPS: the solver ran out of steps. NON_FINITE: the scores or the
    result hold NaN or infinity. EMPTY_CLUSTER: some cluster has no curve. BAD_INPUT: a
    penalty, weight, neighbour count or prior is out of range, or times do not rise.
    """

    OK = 0
    MAX_STEPS = 1
    NON_FINITE = 2
    EMPTY_CLUSTER = 3
    BAD_INPUT = 4


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
def record(cls: type[T]) -> type[T]:
    """Make a frozen, keyword-only dataclass that passes through `jit` and `vmap`."""
    return jax.tree_util.register_dataclass(dataclass(frozen=True, kw_only=True)(cls))


def broadcasting(function: Callable[P, T]) -> Callable[P, T]:
    """Trace with NumPy's rules of broadcasting, however strict the caller's are."""

    @wraps(function)
    def traced(*args: P.args, **keywords: P.kwargs) -> T:
        with jax.numpy_rank_promotion("allow"):
            return function(*args, **keywords)

    return traced


def first_status(*cases: tuple[ArrayLike, Status]) -> Array:
    """Return the status of the first case that holds, or OK."""
    status = jnp.asarray(Status.OK, jnp.int32)
    for holds, code in reversed(cases):
        status = jnp.where(holds, jnp.int32(code), status)
    return status


def dot(a: AnyArray, b: AnyArray) -> AnyArray:
    """Multiply matrices at full precision, which is not the default on a GPU."""
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return a @ b
    return jnp.matmul(a, b, precision="highest")


def squared_norms(rows: AnyArray) -> AnyArray:
    """Sum the squares along the last axis. NumPy does so with no copy."""
    if isinstance(rows, np.ndarray):
        return np.einsum("...d,...d->...", rows, rows)
    return jnp.sum(rows**2, axis=-1)


def on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def in_turn(function: Callable[..., T]) -> Callable[..., T]:
    """On a CPU, make the lanes of a `vmap` take turns. Every traced value must be an argument.

    Side by side, each lane would run every branch, and every loop for as long as the slowest.
    """
    return jax.custom_batching.sequential_vmap(jax.jit(function)) if on_cpu() else function


def iterate(
    step: Callable[[Any, T], T], state: T, most: int, converged: Callable[[T], Any] | None = None
) -> T:
    """Apply `step(turn, state)` at most `most` times. For JAX arrays it is one compiled loop."""

    def going(loop: tuple[Any, T]) -> Any:
        return (loop[0] < most) & ~converged(loop[1]) if converged else loop[0] < most

    def advance(loop: tuple[Any, T]) -> tuple[Any, T]:
        return loop[0] + 1, step(*loop)

    loop, traced = (0, state), isinstance(jax.tree.leaves(state)[0], jax.Array)
    if traced and converged:
        return jax.lax.while_loop(going, advance, loop)[1]
    if traced:  # unlike the other loop, this one has a gradient
        return jax.lax.fori_loop(0, most, step, state)
    while going(loop):
        loop = advance(loop)
    return loop[1]


def stack_all(items: Sequence[T]) -> T:
    """Stack NumPy arrays, or each field of some records."""
    return jax.tree.map(lambda *own: np.stack(own), *items)


def stacked(function: Callable[[AnyArray], T], items: AnyArray) -> T:
    """Apply a function to each item: in one compiled loop for JAX, and in threads for NumPy."""
    if isinstance(items, jax.Array):
        return jax.lax.map(function, items)
    return stack_all(in_threads(function, items))


def with_entries(array: AnyArray, places: Any, values: Any) -> AnyArray:
    """Return the array with new values at some places. A NumPy array is changed in place."""
    if isinstance(array, jax.Array):
        return array.at[places].set(jnp.asarray(values, array.dtype))
    array[places] = values
    return array


def uniform_from(key: Array, dtype: Any) -> Uniform:
    calls = itertools.count()
    return lambda shape: jax.random.uniform(jax.random.fold_in(key, next(calls)), shape, dtype)


def _scrambled(bits: AnyArray) -> AnyArray:
    """MurmurHash3's final step, on uint32."""
    bits = (bits ^ (bits >> 16)) * np.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> 13)) * np.uint32(0xC2B2AE35)
    return bits ^ (bits >> 16)


def hashed_uniform(words: AnyArray, dtype: Any) -> Uniform:
    """Draw by hashing a key's data (uint32), which NumPy can repeat without compiling."""
    xp, calls = words.__array_namespace__(), itertools.count(1)

    def uniform(shape: tuple[int, ...]) -> AnyArray:
        bits = _scrambled(xp.arange(math.prod(shape), dtype="uint32"))
        for word in (np.uint32(next(calls)), *words):
            bits = _scrambled(bits + word)
        return ((bits >> 8).astype(dtype) / 2**24).reshape(shape)

    return uniform


def seeded_uniform(seed: int) -> Uniform:
    """Return what `hashed_uniform` draws from `jax.random.key(seed)`."""
    return hashed_uniform(np.array([own % 2**32 for own in divmod(seed, 2**32)], "uint32"), float)


def whole_numbers(draws: AnyArray, count: AnyArray) -> AnyArray:
    """Turn uniform draws into whole numbers from 0 to `count` - 1."""
    return draws.__array_namespace__().minimum((draws * count).astype("int32"), count - 1)


def one_hot(labels: AnyArray, k: int, dtype: Any) -> AnyArray:
    return (labels[..., None] == labels.__array_namespace__().arange(k)).astype(dtype)


def allowed(known: AnyArray, k: int) -> AnyArray:
    """Tell which clusters (n, k) each curve may join: its `known` one, or any if that is -1."""
    return one_hot(known, k, bool) | (known < 0)[:, None]


def ramp(values: AnyArray, low: float, high: float) -> AnyArray:
    """Rise from 0 at `low` to 1 at `high`, so that a small change is never a switch."""
    return ((values - low) / (high - low)).clip(0, 1)


def on_sphere(rows: AnyArray) -> AnyArray:
    """Scale each row to length 1. A row that is zero but for rounding stays near zero."""
    return rows / (rows.__array_namespace__().sum(rows**2, axis=-1, keepdims=True) + 1e-14) ** 0.5


def row_sum(array: AnyArray) -> AnyArray:
    """Add up the rows. For a few long ones, XLA's own reduction is several times slower."""
    return reduce(operator.add, array) if len(array) <= _FEW_ROWS else array.sum(axis=0)


def row_max(array: AnyArray) -> AnyArray:
    xp = array.__array_namespace__()
    return reduce(xp.maximum, array) if len(array) <= _FEW_ROWS else array.max(axis=0)


def as_matrix(values: ArrayLike, name: str) -> Array:
    """Return a floating-point matrix, or raise if the shape or type cannot be one."""
    array = jnp.asarray(values)
    if array.ndim != 2 or 0 in array.shape or jnp.iscomplexobj(array):
        raise ValueError(
            f"{name} must be a real matrix with one row per curve, but it is "
            f"{array.dtype} with shape {array.shape}. Use vmap for a stack of matrices."
        )
    return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)


def steps_from_start(t: Any) -> Any:
    """Count times from the first while they are still exact: float32 cannot hold Unix time."""
    if any(isinstance(own, jax.Array) for own in jax.tree.leaves(t)):
        return t
    t = np.asarray(t)
    if t.ndim != 1 or t.dtype.kind not in "fiu":
        return t
    return t.astype(float) - t[:1].astype(float)


def weighted(rows: Array, weights: ArrayLike | None) -> tuple[Array, Array]:
    """Return the rows and their weights, which are all NaN if one is negative or all are 0.

    A row of weight 0 may hold NaN.
    """
    if weights is None:
        return rows, jnp.ones(len(rows), rows.dtype)
    own = jnp.asarray(weights, rows.dtype)
    if own.shape != (len(rows),):
        raise ValueError(
            f"weights has shape {own.shape}, but there are {len(rows)} curves. Give one each, "
            "and use vmap for a stack of weights."
        )
    usable = jnp.all(own >= 0) & (own.sum() > 0) & jnp.isfinite(own.sum())
    rows = jnp.where((own == 0)[:, None] & ~jnp.isfinite(rows), 0, rows)
    return rows, own * jnp.where(usable, 1, jnp.nan)


def check_choice(name: str, value: Any, allowed: tuple[Any, ...]) -> None:
    if not isinstance(value, str | numbers.Integral | None) or value not in allowed:
        raise ValueError(
            f"{name} is {value!r}, but it must be one of {', '.join(map(repr, allowed))}."
        )


def check_clusters(n_clusters: int, n: int) -> None:
    if not 1 <= n_clusters <= n:
        raise ValueError(
            f"n_clusters is {n_clusters}, but it must be from 1 to the number of curves, {n}."
        )


def count_filled(labels: AnyArray, n_clusters: int) -> AnyArray:
    """Return how many of the clusters have a member, for each labelling (…, n)."""
    return one_hot(labels, n_clusters, bool).any(axis=-2).sum(axis=-1)


def landmark_signs(vectors: AnyArray) -> AnyArray:
    """Return, for each row, the sign of its first entry above 0.618 of its largest size.

    The largest entry alone would not do: an odd function has two, and rounding picks one.
    """
    xp = vectors.__array_namespace__()
    size = xp.abs(vectors)
    first = xp.argmax(size >= 0.618 * xp.max(size, axis=1, keepdims=True), axis=1)
    entry = xp.take_along_axis(vectors, first[:, None], axis=1)[:, 0]
    return xp.astype(xp.where(entry < 0, -1, 1), vectors.dtype)


def first_best(values: AnyArray, axis: int | None = None) -> AnyArray:
    """Return `argmax`, but of the values that tie within rounding, the first."""
    xp = values.__array_namespace__()
    top = xp.max(values, axis=axis, keepdims=True)
    return xp.argmax(values >= top - max(1e-9, 32 * xp.finfo(values.dtype).eps), axis=axis)


def best_candidate(criterion: AnyArray, filled: AnyArray) -> AnyArray:
    """Return `first_best` of the finite criteria that fill most clusters, or 0 if none is."""
    xp = criterion.__array_namespace__()
    finite = xp.isfinite(criterion)
    usable = finite & (filled == xp.max(xp.where(finite, filled, 0)))
    return first_best(xp.where(usable, criterion, -xp.inf))
