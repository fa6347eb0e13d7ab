"""How far apart groups lie, for NumPy or JAX arrays."""

from fimjax._core.arrays import AnyArray, dot

#: The separation between two slices of a uniform distribution. A Gaussian's halves have 1.32.
SLICED = 3**0.5
_HANDFUL = 10


def _to_groups(points: AnyArray, members: AnyArray) -> AnyArray:
    """Return each curve's mean squared distance (n, k) to the other members of each group."""
    xp = points.__array_namespace__()
    sizes, norms = members.sum(axis=0)[None], xp.sum(points**2, axis=1, keepdims=True)
    sums = norms * sizes + dot(norms.T, members) - 2 * dot(points, dot(points.T, members))
    return xp.maximum(sums, 0) / xp.maximum(sizes - members, 1)


def silhouette(points: AnyArray, members: AnyArray) -> AnyArray:
    """Return the mean silhouette by squared distances, which takes time linear in n.

    A curve's is (b - a) / max(a, b), for its distance a to its own group and b to the next.
    """
    xp, sizes = points.__array_namespace__(), members.sum(axis=0)[None]
    squared = _to_groups(points, members)
    own = xp.sum(squared * members, axis=1)
    other = xp.where((members > 0) | (sizes == 0), 1e30, squared).min(axis=1)
    counted = (xp.sum(members * sizes, axis=1) > 1) & (other < 1e30)
    return xp.mean(counted * (other - own) / (xp.maximum(own, other) + 1e-12))


def separations(points: AnyArray, members: AnyArray) -> AnyArray:
    """Return the separation (k, k) between each two groups, from points (n, d) and members (n, k).

    Along the line through two centres, it is their distance over the sum of the groups' standard
    deviations. It does not depend on the groups' sizes. Each curve is left out of its own centre,
    so noise alone separates nothing. A lone curve has none, unless there is only a handful in all.
    """
    xp, k = points.__array_namespace__(), members.shape[1]
    sizes, squared = members.sum(axis=0)[None], _to_groups(points, members)
    # The mean squared distance to one group, less that to another, is a place on that line.
    places = squared - xp.sum(squared * members, axis=1, keepdims=True)
    means = dot(members.T, places) / xp.maximum(sizes.T, 1)
    scatter = dot(members.T, (places - dot(members, means)) ** 2)
    spread = xp.sqrt(scatter / xp.maximum(sizes.T - 1, 1))
    means, spread = (xp.where(sizes.T > 1, own, 0) for own in (means, spread))
    apart = xp.maximum(means + means.T, 0) / (spread + spread.T + 1e-9)
    apart = xp.where(xp.maximum(sizes, sizes.T) > 1, apart, xp.inf)
    apart = xp.where(xp.minimum(sizes, sizes.T) > (len(points) > _HANDFUL), apart, 0)
    return xp.where(xp.eye(k, dtype=bool), xp.inf, apart)


def explained(points: AnyArray, members: AnyArray) -> AnyArray:
    """Return the share of the points' variance that lies between the groups."""
    xp = points.__array_namespace__()
    centred = points - points.mean(axis=0)[None]
    between = xp.sum(dot(centred.T, members) ** 2 / xp.maximum(members.sum(axis=0), 1)[None])
    return between / (xp.sum(centred**2) + 1e-30)
