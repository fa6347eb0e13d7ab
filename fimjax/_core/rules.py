"""The paper's two rules for the number of clusters."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from fimjax._core.arrays import AnyArray, as_matrix, broadcasting
from fimjax._core.mi import Softmax
from fimjax._core.scree import elbows

_THRESHOLD = 0.2


def elbow_of(terms: AnyArray) -> AnyArray:
    """Return the place, from 1, of the last large drop among falling terms."""
    xp = terms.__array_namespace__()
    return elbows(terms - xp.concat([terms[1:], terms[-1:]]), xp.asarray([_THRESHOLD]))[0]


def mbic_of(leading: AnyArray, n: int) -> AnyArray:
    """Return MBIC for k = 1, 2, ... The kernel's diagonal is 1, so all its eigenvalues sum to n."""
    xp = leading.__array_namespace__()
    return (
        math.sqrt(n) * xp.cumsum(leading) / n - 2 * math.log(n) * xp.arange(1, len(leading) + 1) / n
    )


@jax.jit
@broadcasting
def elbow(params: Softmax) -> Int[Array, ""]:
    """Return k from a fit with too many clusters, or 0 if it holds NaN.

    Among the falling terms ‖α_y‖², k is at the last drop that is at least 0.2 of the largest.
    """
    terms = -jnp.sort(-jnp.sum(as_matrix(params.alpha, "alpha") ** 2, axis=1))
    return jnp.where(jnp.isfinite(terms).all(), elbow_of(terms), 0)


def mbic(eigenvalues: Float[ArrayLike, " r"], *, n: int | None = None) -> Int[Array, ""]:
    """Return the k that maximises √n Σ_(j ≤ k) λ_j / n - 2 k log(n) / n, or 0 for NaN.

    Give all the eigenvalues of `smi_kernel`, in any order, or the largest and the number of
    curves `n`.
    """
    values = jnp.asarray(eigenvalues)
    if values.ndim != 1 or not 0 < len(values) <= (len(values) if n is None else n):
        raise ValueError(
            f"eigenvalues has shape {values.shape}, but it must be a list of at most n numbers."
        )
    criterion = mbic_of(-jnp.sort(-values), n or len(values))
    return jnp.where(jnp.isfinite(values).all(), jnp.argmax(criterion) + 1, 0)
