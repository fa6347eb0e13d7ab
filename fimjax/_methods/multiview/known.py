"""The default method with known labels. docs/steering.md describes it."""

from dataclasses import replace
from typing import Any

import numpy as np

from fimjax._core.arrays import seeded_uniform
from fimjax._core.comparison import Comparison
from fimjax._methods.base import Fitted
from fimjax._methods.multiview.flat import fitted_by_steering
from fimjax._methods.multiview.grown import Grown, compare_in, grown
from fimjax._methods.multiview.nested import fitted_at
from fimjax._methods.multiview.verdicts import Evidence, weigh, weigh_again
from fimjax._methods.stacking import Stacked
from fimjax._methods.steering import matching, steered
from fimjax._methods.tree import SLICE
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps, views_from

_MOST_LABELS = 0.8


def distinct_groups(found: Grown, evidence: Evidence, k: int) -> list[np.ndarray]:
    """Return the labels at each level up to k, without the splits whose sides are not parted."""
    groups, levels = np.zeros(k, int), [found.labels[0]]
    for j, old in enumerate(found.growth.divided[: k - 1]):
        whole = np.sum(groups[: j + 1] == groups[old]) == 1
        groups[j + 1] = j + 1 if whole and evidence.parted[j] >= 0.5 else groups[old]
        levels.append(groups[found.labels[j + 1]])
    return levels


def left_out_words(right: int, tried: int) -> str:
    if not tried:
        return (
            "With one known curve in each class, the accuracy cannot be checked, and the "
            "probabilities are a guess. Label a second curve of each."
        )
    from scipy.special import betaincinv

    low = betaincinv(right, tried - right + 1, 0.025) if right else 0
    high = betaincinv(right + 1, tried - right, 0.975) if right < tried else 1
    return (
        f"The leave-one-out accuracy on the known curves is {right / tried:.0%} ({right:,} of "
        f"{tried:,}; 95% interval {low:.0%} to {high:.0%})."
    )


def _with_shape(
    scored: Scored, maps: ViewMaps, comparison: Comparison
) -> tuple[ViewMaps, dict[str, np.ndarray]]:
    """Return the views that have graphs, and `shape`."""
    shape, scores = views_from(maps.calibration, scored, {"shape": None})
    linked = {name: comparison.scores[name] for name in comparison.points}
    return replace(maps, views=(*maps.views, *shape.views)), linked | scores


def _by_tree(free: Grown, known: np.ndarray, k: int, rival: Stacked) -> Fitted | None:
    """Name the groups found without the labels, if they are distinct and meet more of them.

    Steering cannot see how groups vary, so groups that differ in that win a tie.
    """
    if free.leaves < k:
        return None
    order, count = matching(free.probabilities, known), int(np.sum(known >= 0))
    shares = free.probabilities[:, order]
    met = int(np.sum(shares.argmax(axis=1) == known))
    if met < _MOST_LABELS * count:
        return None
    evidence = weigh_again(free, weigh(free), k)
    if SLICE in evidence.verdicts or met + evidence.by_spread.any() <= rival.right:
        return None
    wrong, fitted = (count - met + 0.5) / (count + 1), fitted_at(free, k)
    return replace(
        fitted,
        posterior=replace(free.posterior.narrowed(), order=order),
        probabilities=shares,
        confusion=np.where(np.eye(k), 1 - wrong, wrong / max(k - 1, 1)),
        chosen=fitted.chosen | {"left_out": (met, count) if rival.tried else (0, 0)},
    )


def with_known(
    scored: Scored, known: np.ndarray, k: int, seed: int, views: Any = None, compare: str = "all"
) -> Fitted:
    maps, comparison = compare_in(scored, seed, views, compare, graphs=True)
    used, scores = maps, {name: comparison.scores[name] for name in comparison.points}
    if views is None and compare == "all" and not scored.source.sparse:
        used, scores = _with_shape(scored, maps, comparison)
    # The tree needs more eigenvectors than steering does, so it goes first.
    free = grown(maps, comparison, seed, k, visits=scored if scored.source.sparse else None)
    by_distance = [own for name, own in scores.items() if used.kinds[name].by_distance]
    found = steered(comparison, k, known, seeded_uniform(seed), by_distance)
    if fitted := _by_tree(free, known, k, found.chances):
        return fitted
    fitted = fitted_by_steering(used, scores, found)
    chosen = fitted.chosen | {"left_out": (found.chances.right, found.chances.tried)}
    return replace(fitted, chosen=chosen, views=maps, comparison=comparison)
