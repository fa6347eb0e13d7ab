"""Functional principal components of curves on a shared, possibly uneven grid."""

import operator
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from fimjax._core.arrays import (
    AnyArray,
    as_matrix,
    broadcasting,
    dot,
    landmark_signs,
    record,
    steps_from_start,
    weighted,
)
from fimjax._core.pca import principal_axes


@record
class FPCA:
    """A Karhunen-Loève basis, and the scores of the curves that it was fitted to.

    The components are orthonormal under `weights`. `eigenvalues` holds all of them, as many
    as there are curves or values in a curve, falling, with divisor n - 1.
    """

    scores: Float[Array, "n d"]
    mean: Float[Array, " m *channels"]
    components: Float[Array, "d m *channels"]
    weights: Float[Array, " m"]
    eigenvalues: Float[Array, " r"]


def trapezoid_weights(t: AnyArray) -> AnyArray:
    """Return w such that sum(w * f) is the trapezoid rule for f on the rising times t."""
    xp = t.__array_namespace__()
    if t.shape[0] == 1:
        return xp.ones_like(t)
    padded = xp.concat([t[:1], t, t[-1:]])
    return (padded[2:] - padded[:-2]) / 2


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _axes(rows: Array, counts: Array, count: int) -> tuple[Array, Array]:
    """Return all eigenvalues of rows.T @ diag(counts) @ rows, and `count` eigenvectors."""
    rows = rows * jnp.sqrt(counts)[:, None]
    if rows.dtype == jnp.float64 and len(rows) >= rows.shape[1]:
        # This takes under half the time. In float32 the product would lose small eigenvalues.
        return principal_axes(rows, count)
    _, singular, axes = jnp.linalg.svd(rows, full_matrices=False)
    return singular**2, axes[:count]


@_axes.defjvp
def _axes_jvp(
    count: int, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    # JAX's own rule divides by every eigengap, so curves of exact low rank give NaN.
    # A rotation within a tie changes no subspace, so it is left out here.
    (rows, counts), (change, more) = primals, tangents
    values, axes = _axes(rows, counts, min(rows.shape))
    tiny = 64 * jnp.finfo(rows.dtype).eps * values[0]

    def inverse(eigengap: Array) -> Array:
        apart = jnp.abs(eigengap) > tiny
        return jnp.where(apart, 1 / jnp.where(apart, eigengap, 1), 0)

    along, moved = dot(axes, rows.T), dot(axes, change.T)
    heavy, pulled = along * counts[None], moved * counts[None] + along * more[None]
    push = dot(heavy[:count], change) + dot(pulled[:count], rows)
    inside = dot(push, axes.T)
    turn = dot(inside * inverse(values[:count, None] - values[None]), axes)
    leave = (push - dot(inside, axes)) * inverse(values[:count, None])
    return (values, axes[:count]), (jnp.sum(heavy * moved + along * pulled, axis=1), turn + leave)


def fpca(
    curves: Float[ArrayLike, "n m *channels"],
    t: Float[ArrayLike, " m"],
    *,
    n_components: int,
    weights: Float[ArrayLike, " n"] | None = None,
) -> FPCA:
    """Return the leading functional principal components and their scores.

    x_i(t) ≈ mean(t) + Σ_j scores[i, j] · components[j](t), with inner products by the
    trapezoid rule on `t`, summed over any channels as they are. Each component's first entry above
    0.618 of its largest size is positive. `weights` count the curves, so the divisor is their sum
    less 1. Gaps, times that do not rise, and weights that are negative or sum to 1 or less give
    NaN.
    """
    return _fpca(curves, steps_from_start(t), weights, operator.index(n_components))


@partial(jax.jit, static_argnames="n_components")
def _fpca(curves: ArrayLike, times: ArrayLike, counts: ArrayLike | None, n_components: int) -> FPCA:
    given, t = jnp.asarray(curves), jnp.asarray(times)
    curves = as_matrix(jax.lax.collapse(given, 1) if given.ndim == 3 else given, "curves")
    (n, m), shape = curves.shape, given.shape[1:]
    if t.shape != shape[:1]:
        raise ValueError(
            f"t has shape {t.shape}, but the curves have {shape[0]} points. Give one each."
        )
    if n < 2 or not 1 <= n_components <= min(n, m):
        raise ValueError(
            f"n_components is {n_components}, but it must be from 1 to {min(n, m)} for {n} "
            f"curves of {m} values, and there must be at least 2 curves."
        )
    weights = trapezoid_weights(t).astype(curves.dtype)
    weights = jnp.where(jnp.all(t[1:] > t[:-1]), weights, jnp.nan)
    (seen, counts), each = weighted(curves, counts), jnp.repeat(weights, m // len(t))
    # Sums are taken about one curve, so that equal curves leave exactly no variance.
    total, root, first = counts.sum(), jnp.sqrt(each)[None], seen[jnp.argmax(counts)]
    mean = first + dot(counts, seen - first[None]) / total
    rows = (seen - mean[None]) * root
    # LAPACK may never return from a matrix that holds NaN.
    finite = jnp.all(jnp.isfinite(rows)) & (total > 1 + 64 * jnp.finfo(total.dtype).eps)
    values, axes = _axes(jnp.where(finite, rows, 0), jnp.where(finite, counts, 0), n_components)
    components = jnp.where(finite, axes, jnp.nan) / root
    components *= landmark_signs(components)[:, None]
    return FPCA(
        scores=dot((curves - mean[None]) * each[None], components.T),
        mean=mean.reshape(shape),
        components=components.reshape(-1, *shape),
        weights=weights,
        eigenvalues=jnp.where(finite, values, jnp.nan) / (total - 1),
    )


def _centred(basis: FPCA, curves: ArrayLike) -> Array:
    curves, shape = jnp.asarray(curves), basis.mean.shape
    if curves.shape[-len(shape) :] != shape:
        raise ValueError(
            f"The curves have shape {curves.shape}, but the basis has {shape[0]} points, and each "
            f"curve must be {shape}. Put the curves on the grid that the basis was fitted on."
        )
    return curves - basis.mean


def _flat(basis: FPCA, array: Array) -> Array:
    """Put the channels of each curve in one axis with its times."""
    return jax.lax.collapse(array, array.ndim - basis.mean.ndim)


@jax.jit
@broadcasting
def fpca_scores(basis: FPCA, curves: Float[ArrayLike, "..."]) -> Float[Array, "... d"]:
    """Return z_j = ∫ (x(t) - mean(t)) · components[j](t) dt for curves on the basis's grid."""
    weights = jnp.repeat(basis.weights, basis.mean.size // len(basis.mean))
    return dot(_flat(basis, _centred(basis, curves)) * weights, _flat(basis, basis.components).T)


@jax.jit
@broadcasting
def pace_scores(
    basis: FPCA, curves: Float[ArrayLike, "..."], noise: ArrayLike
) -> Float[Array, "... d"]:
    """Return the expected scores of curves that hold NaN where unseen (Yao et al. 2005).

    They are Λ Φ (Φᵀ Λ Φ + noise)⁻¹ (x - mean), over the seen points. `noise` is the variance that
    the components leave at a point: one number, or one for each channel. If that is not
    positive, the scores are NaN. A curve that was never seen scores 0.
    """
    centred, axes = _centred(basis, curves), _flat(basis, basis.components)
    noise, seen = jnp.asarray(noise, centred.dtype), ~jnp.isnan(centred)
    if noise.shape not in ((), basis.mean.shape[1:]):
        raise ValueError(f"noise has shape {noise.shape}. Give one number, or one per channel.")
    precision = _flat(basis, seen / noise) * jnp.where((noise > 0).all(), 1, jnp.nan)
    pulls = basis.eigenvalues[: len(axes), None] * axes * precision[..., None, :]
    system = dot(pulls, axes.T) + jnp.eye(len(axes), dtype=pulls.dtype)
    target = dot(pulls, _flat(basis, jnp.where(seen, centred, 0))[..., None])
    return jnp.linalg.solve(system, target)[..., 0]
