"""Functional principal components of curves on a shared, possibly uneven grid."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from fimjax._core.arrays import AnyArray, as_matrix, dot, landmark_signs, record


@record
class FPCA:
    """A Karhunen-Loève basis, and the scores of the curves that it was fitted to.

    The components are orthonormal under `weights`. `eigenvalues` holds all min(n, m) of
    them, falling, with divisor n - 1.
    """

    scores: Float[Array, "n d"]
    mean: Float[Array, " m"]
    components: Float[Array, "d m"]
    weights: Float[Array, " m"]
    eigenvalues: Float[Array, " r"]


def trapezoid_weights(t: AnyArray) -> AnyArray:
    """Return w such that sum(w * f) is the trapezoid rule for f on the rising times t."""
    xp = t.__array_namespace__()
    if t.shape[0] == 1:
        return xp.ones_like(t)
    padded = xp.concat([t[:1], t, t[-1:]])
    return (padded[2:] - padded[:-2]) / 2


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def _axes(rows: Array, count: int) -> tuple[Array, Array]:
    """Return all eigenvalues of rows.T @ rows, and the leading `count` eigenvectors."""
    if rows.dtype == jnp.float64 and len(rows) >= rows.shape[1]:
        # This takes under half the time. In float32 the product would lose small eigenvalues.
        values, vectors = jnp.linalg.eigh(dot(rows.T, rows), symmetrize_input=False)
        return jnp.maximum(values[::-1], 0), vectors.T[::-1][:count]
    _, singular, axes = jnp.linalg.svd(rows, full_matrices=False)
    return singular**2, axes[:count]


@_axes.defjvp
def _axes_jvp(
    count: int, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    # JAX's own rule divides by every eigenvalue gap, so curves of exact low rank give NaN.
    # A rotation within a tie changes no subspace, so it is left out here.
    (rows,), (change,) = primals, tangents
    values, axes = _axes(rows, min(rows.shape))
    tiny = 64 * jnp.finfo(rows.dtype).eps * values[0]

    def inverse(gap: Array) -> Array:
        apart = jnp.abs(gap) > tiny
        return jnp.where(apart, 1 / jnp.where(apart, gap, 1), 0)

    along, moved = dot(axes, rows.T), dot(axes, change.T)
    push = dot(along[:count], change) + dot(moved[:count], rows)
    inside = dot(push, axes.T)
    turn = dot(inside * inverse(values[:count, None] - values), axes)
    leave = (push - dot(inside, axes)) * inverse(values[:count, None])
    return (values, axes[:count]), (2 * jnp.sum(along * moved, axis=1), turn + leave)


@partial(jax.jit, static_argnames="n_components")
def fpca(curves: Float[ArrayLike, "n m"], t: Float[ArrayLike, " m"], *, n_components: int) -> FPCA:
    """Return the leading functional principal components and their scores.

    x_i(t) ≈ mean(t) + Σ_j scores[i, j] · components[j](t), with inner products by the
    trapezoid rule on `t`. Each component's first entry above 0.618 of its largest size is
    positive. Gaps, or times that do not rise, give NaN.
    """
    curves = as_matrix(curves, "curves")
    n, m = curves.shape
    t = jnp.asarray(t)
    if t.shape != (m,):
        raise ValueError(f"t has shape {t.shape}, but the curves have {m} points. Give one each.")
    if n < 2 or not 1 <= n_components <= min(n, m):
        raise ValueError(
            f"n_components is {n_components}, but it must be from 1 to {min(n, m)} for {n} "
            f"curves of {m} points, and there must be at least 2 curves."
        )
    weights = trapezoid_weights(t).astype(curves.dtype)
    weights = jnp.where(jnp.all(t[1:] > t[:-1]), weights, jnp.nan)
    mean, root = jnp.mean(curves, axis=0), jnp.sqrt(weights)
    rows = (curves - mean) * root
    # LAPACK may never return from a matrix that holds NaN.
    finite = jnp.all(jnp.isfinite(rows))
    values, axes = _axes(jnp.where(finite, rows, 0), n_components)
    components = jnp.where(finite, axes, jnp.nan) / root
    components *= landmark_signs(components)[:, None]
    return FPCA(
        scores=dot((curves - mean) * weights, components.T),
        mean=mean,
        components=components,
        weights=weights,
        eigenvalues=jnp.where(finite, values, jnp.nan) / (n - 1),
    )


@jax.jit
def fpca_scores(basis: FPCA, curves: Float[ArrayLike, "... m"]) -> Float[Array, "... d"]:
    """Return z_j = ∫ (x(t) - mean(t)) · components[j](t) dt for curves on the basis's grid."""
    curves = jnp.asarray(curves)
    if curves.shape[-1:] != basis.mean.shape:
        raise ValueError(
            f"The curves have shape {curves.shape}, but the basis has {basis.mean.shape[-1]} "
            "points. Put the curves on the grid that the basis was fitted on."
        )
    return dot((curves - basis.mean) * basis.weights, basis.components.T)
