"""How well each split repeats on resampled curves."""

import numpy as np

from fimjax._core.tree.calibration import members_at
from fimjax._core.tree.grow import Growth
from fimjax._core.tree.resamples import Resamples


def _kept_apart(members: np.ndarray, sides: np.ndarray, clusters: np.ndarray) -> float:
    """Return the adjusted R² of the sides (resamples, h) on each resample's clusters (…, k)."""

    def scatter_and_freedom(groups: np.ndarray) -> tuple[float, float]:
        sizes, flagged = (np.einsum("bh,bhk->bk", own, groups) for own in (members, sides))
        scatter = flagged * (sizes - flagged) / np.maximum(sizes, 1)
        return scatter.sum(), np.maximum(sizes - 1, 0).sum()

    within, freedom = scatter_and_freedom(clusters)
    total, total_freedom = scatter_and_freedom(np.ones((*members.shape, 1)))
    if total == 0:
        return 0.0
    return max(1 - (within / max(freedom, 1)) / (total / total_freedom), 0.0)


def support(growth: Growth, resamples: Resamples, answer: int) -> np.ndarray:
    """Return how well the resamples' trees keep the sides of each split apart.

    They may make their splits in another order. So they are cut one level further down, or at the
    answer if that is finer.
    """
    leaves, values = len(growth.divided) + 1, []
    for j, (members, sides) in enumerate(zip(growth.members, growth.sides, strict=True)):
        clusters = members_at(resamples, min(max(j + 3, answer), leaves), float)
        values.append(_kept_apart(members[resamples.rows], sides[resamples.rows], clusters))
    return np.array(values, float)
