"""Principal components, for NumPy or JAX arrays."""

from fimjax._core.arrays import AnyArray, dot


def falling_eigh(matrix: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return a covariance's eigenvalues, falling and not negative, and its eigenvectors as rows."""
    xp = matrix.__array_namespace__()
    values, vectors = xp.linalg.eigh(matrix)
    return xp.maximum(values[::-1], 0), vectors.T[::-1]


def principal_axes(rows: AnyArray, count: int) -> tuple[AnyArray, AnyArray]:
    """Return the min(n, p) eigenvalues of rows.T @ rows, and the leading axes (count, p).

    The smaller of the two products is solved. Among few rows, an axis with no variance is zero.
    """
    if len(rows) >= rows.shape[1]:
        values, axes = falling_eigh(dot(rows.T, rows))
        return values, axes[:count]
    xp, (values, mixes) = rows.__array_namespace__(), falling_eigh(dot(rows, rows.T))
    real = values > 8 * xp.finfo(rows.dtype).eps * values[0]
    return values, dot(mixes[:count], rows) / xp.where(real, values, xp.inf)[:count, None] ** 0.5
