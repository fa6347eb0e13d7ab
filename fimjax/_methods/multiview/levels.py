"""The levels of a tree that the data support. docs/multiview.md describes the rule."""

from typing import NamedTuple

import numpy as np

from fimjax._core.arrays import first_best, one_hot, ramp
from fimjax._core.separation import silhouette
from fimjax._core.tree.splits import APART, open_gap
from fimjax._methods.base import Table
from fimjax._methods.multiview.grown import Grown
from fimjax._methods.multiview.verdicts import Evidence, weigh, weigh_again

NOTE = (
    "The criterion adds up what the splits explain where they part distinct groups, and takes off "
    "for slices. Among many lumps that touch, it favours the level whose clusters are tightest. "
    "Above 0, a level is better than one group."
)
_COST = 0.2, 0.015  # of a split: as a share of its weight, and in any case
_RARE, _MOST_WEIGHT = 0.08, 0.2  # the least weight of a gap, and the most of any split
_IN_A_SLICE = 0.4  # the share that is believed of a narrow gap within a slice
_LUMPY = 0.01, 0.03  # the sum of necks, times what they explain, from which lumps count
_CROSSING = 0.04  # of that sum, which groups that cross each other give by narrowing there
_TIGHTNESS = 10  # the weight of the silhouette among lumps
_COARSENESS = 0.25, 0.5, 0.2  # the power of k that divides it: for the answer, and for the others
_SPACING = 1.3  # the least ratio of two levels
_ROUGH = 0.15  # closure times roughness, which a thin or a plainly noisy continuum stays under


class Levels(NamedTuple):
    best: tuple[int, ...]
    table: Table
    evidence: Evidence


def _tightness(found: Grown) -> np.ndarray:
    """Return the silhouette at each level, in the rows that the graphs agree on."""
    marks = found.embedding.is_landmark
    rows = found.embedding.graph[marks] * len(marks) ** 0.5
    each = enumerate(found.labels[:, marks], start=1)
    return np.array([silhouette(rows, one_hot(labels, k, float)) for k, labels in each])


def _lumpiness(found: Grown, evidence: Evidence) -> float:
    """Return from 0 to 1 how far the graphs narrow at splits where no view has a dip."""
    necks = np.maximum(evidence.necks - 0.1, 0) * (1 - evidence.parted)
    total = necks @ np.minimum(found.growth.splits.graphs, 0.1)
    return ramp(total - _CROSSING * found.embedding.belief, *_LUMPY)


def _in_scale(found: Grown) -> np.ndarray:
    """Mark a split down if its sides differ by level, but by less than other clusters vary."""
    splits, first = found.growth.splits, np.sum(found.embedding.scores[0, :, 0] ** 2)
    within = np.maximum(1 - np.cumsum(splits.distances[:, 0] * first) / found.comparison.n, 1e-12)
    return 1 - splits.shares[:, 0] * (1 - ramp(splits.steps[:, 0] / within, 0.1, 1))


def _beyond_slices(found: Grown, evidence: Evidence) -> np.ndarray:
    """Mark a split down if a slice made its group, since that may have taken the middle out."""
    made_by = np.ones(found.leaves)  # for each cluster, how far the last split of it was parted
    kept = np.ones(found.leaves - 1)
    for j, old in enumerate(found.growth.divided):
        kept[j] = _IN_A_SLICE + (1 - _IN_A_SLICE) * made_by[old]
        made_by[[old, j + 1]] = ramp(evidence.parted[j], 0, 0.4)
    return np.maximum(kept, ramp(evidence.clarity, APART, 2 * APART))


def _gains(
    found: Grown, evidence: Evidence, lumpiness: float, kept: np.ndarray | float = 1
) -> np.ndarray:
    """`kept` is the share of each split's belief that counts."""
    splits = found.growth.splits
    explained = np.maximum(splits.graphs, splits.distances[:, 0] / 2)
    explained = np.maximum(
        explained, _RARE * open_gap(splits.clarity, splits.depths[:, 0], splits.chance)
    )
    weights = np.minimum(explained + 0.1 * splits.merit, _MOST_WEIGHT)
    costs = (1 - lumpiness) * (_COST[0] * weights + _COST[1])
    believed = evidence.parted**1.5 * _in_scale(found) * kept
    return np.append(0, np.cumsum(weights * believed - costs))


def ranked(found: Grown, ks: range, smallest: int) -> Levels:
    """Rank the levels in the range. If the tree does not reach it, its finest level stands in."""
    evidence, k = weigh(found), np.arange(1, found.leaves + 1)
    lumpiness, tightness = _lumpiness(found, evidence), _tightness(found)
    among_lumps = _TIGHTNESS * lumpiness * tightness / k ** _COARSENESS[0]
    # The splits above the finest likely level get a second look, before those below are doubted.
    likely = first_best(_gains(found, evidence, lumpiness) + among_lumps) + 1
    evidence = weigh_again(found, evidence, int(likely))
    kept = _beyond_slices(found, evidence)
    criterion = _gains(found, evidence, lumpiness, kept) + among_lumps
    evidence = evidence._replace(parted=evidence.parted * kept)
    sizes = np.array([np.bincount(found.labels[j - 1], minlength=j).min() for j in k])
    tried = np.isin(k, ks) | (k == min(ks[0], found.leaves))
    allowed = tried & (sizes >= smallest)
    allowed = allowed if allowed.any() else k == k[sizes >= smallest].max(initial=1)
    best = [int(k[first_best(np.where(allowed, criterion, -np.inf))])]

    # The others beat one group too, and are coarser unless there are lumps. Curves that are rough
    # and yet have closed graphs may hold groups though no split shows it, so they get others too.
    others = (criterion > 0) & ((k < best[0]) | (lumpiness > 0.5))
    if best == [1] and found.embedding.closure * evidence.unforeseen**0.5 > _ROUGH:
        others = k > 1
    for power in _COARSENESS[1:]:
        others &= allowed & (np.maximum(k / best[-1], best[-1] / k) > _SPACING)
        if others.any():
            best.append(int(k[first_best(np.where(others, tightness / k**power, -np.inf))]))
    table = {
        "k": k,
        "criterion": criterion,
        "smallest": sizes,
        "evidence": np.append(0, 2 * np.maximum(evidence.parted, evidence.necks.clip(0, 1))),
        "verdict": np.array(["", *evidence.verdicts]),
    }
    return Levels(
        tuple(best), {name: own[tried | (k == best[0])] for name, own in table.items()}, evidence
    )
