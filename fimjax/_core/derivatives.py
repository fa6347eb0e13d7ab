"""Derivatives of what solvers find. None of this costs anything until it is differentiated."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from fimjax._core.arrays import broadcasting, dot

T = TypeVar("T")
Objective = Callable[[Any, Any], Array]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def at_optimum(function: Objective, found: tuple[T, Array, Array], given: Any) -> tuple[T, Array]:
    """Return an optimum and its value, which move with `given` so that the gradient stays zero.

    `found` holds the two, and whether the solver converged; if not, derivatives are NaN. Every
    traced value that `function(params, given)` uses must be in `given`.
    """
    return found[:2]


@at_optimum.defjvp
@broadcasting
def _optimum_jvp(function: Objective, primals: Any, tangents: Any) -> Any:
    (found, given), change = primals, tangents[1:]
    params, value = at_optimum(function, found, given)
    x, unpack = ravel_pytree(params)
    slope = jax.grad(lambda x, given: function(unpack(x), given))
    hessian, limits = jax.jacfwd(slope)(x, given), jnp.finfo(x.dtype)
    # With a unit diagonal, only what leaves the objective flat, such as a common shift of the
    # biases, falls below the pseudo-inverse's cut.
    curvature = jnp.abs(jnp.diag(jax.lax.stop_gradient(hessian)))
    unit = jnp.where(curvature > limits.tiny**0.5, jax.lax.rsqrt(curvature), 0)
    units, valid = jnp.outer(unit, unit), jnp.where(found[2], 1, jnp.nan).astype(x.dtype)
    # LAPACK may never return from a matrix that holds NaN.
    scaled = jnp.where(jnp.all(jnp.isfinite(hessian)), hessian * units, 0)
    inverse = jnp.linalg.pinv(scaled, max(64 * limits.eps, 1e-10), hermitian=True) * units
    push = jax.jvp(partial(slope, x), (given,), change)[1]
    gain = jax.jvp(partial(function, params), (given,), change)[1]
    return (params, value), (unpack(-valid * dot(inverse, push)), valid * gain)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def as_eigenpairs(
    matrix_of: Callable[[Any], Array], found: tuple[Array, Array], given: Any
) -> tuple[Array, Array]:
    """Return the largest eigenvalues, falling, and their columns, which move with the matrix."""
    return found


@as_eigenpairs.defjvp
def _eigenpairs_jvp(matrix_of: Callable[[Any], Array], primals: Any, tangents: Any) -> Any:
    values, vectors = as_eigenpairs(matrix_of, *primals)
    matrix, change = jax.jvp(matrix_of, primals[1:], tangents[1:])
    every, basis = jnp.linalg.eigh(jnp.nan_to_num(-matrix))
    push, eigengaps = dot(change, vectors), values[None] + every[:, None]
    # A rotation within a tie changes no subspace, so it is left out.
    apart = jnp.abs(eigengaps) > 64 * jnp.finfo(eigengaps.dtype).eps * values[0]
    apart &= ~jnp.eye(len(every), len(values), dtype=bool)
    turn = dot(basis, dot(basis.T, push) * (apart / jnp.where(apart, eigengaps, 1)))
    return (values, vectors), (jnp.sum(vectors * push, axis=0), turn)


def no_derivative(message: str, results: T, inputs: Any) -> T:
    """Return results that were found from `stop_gradient(inputs)`, and refuse their derivative.

    In reverse mode, whole numbers such as labels, and results that go unused, raise nothing.
    """

    def backward(_: None, cotangent: Any) -> tuple[None, None]:
        if not isinstance(cotangent, SymbolicZero):
            raise TypeError(message)
        return None, None

    tied = jax.custom_vjp(lambda result, _: result)
    tied.defvjp(lambda result, _: (result.value, None), backward, symbolic_zeros=True)
    return jax.tree.map(
        lambda leaf: tied(leaf, inputs) if jnp.issubdtype(leaf.dtype, jnp.floating) else leaf,
        results,
    )
