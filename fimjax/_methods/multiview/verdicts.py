"""Whether each split is a gap, an overlap or a slice. docs/multiview.md gives the reasons."""

from typing import NamedTuple

import numpy as np

from fimjax._core.arrays import ramp, stack_all
from fimjax._core.comparison import Comparison
from fimjax._core.graphs import nearest_others
from fimjax._core.tree.calibration import clusters_of_leaves
from fimjax._core.tree.node import TINY, Node
from fimjax._core.tree.splits import APART, Split, best_split
from fimjax._methods.multiview.grown import Grown
from fimjax._methods.tree import GAP, OVERLAP, SLICE

_NEIGHBOURS = 8
# The neighbours' mean leaves this share of the variance: on a sheet, and in a cloud.
_THICK = 0.015, 0.08
_NOISY = 0.15, 0.3  # likewise, where noise begins to hide any bends
_BENT = 0.8  # a depth that a bent continuum seldom reaches in one view
_CLOSED = 0.3, 0.5  # graphs that are less closed than this narrow by chance


class Evidence(NamedTuple):
    """What speaks for each split."""

    clarity: np.ndarray  # beyond what a continuum could show
    parted: np.ndarray  # from 0 to 1: the belief that its sides are distinct groups
    necks: np.ndarray  # the log of how much fewer links cross it than cross its sides
    by_spread: np.ndarray
    unforeseen: float  # the share of the leading view's variance that neighbours do not predict

    @property
    def verdicts(self) -> tuple[str, ...]:
        cases = [self.clarity >= APART, (self.parted >= 0.5) | (self.necks >= 0.5)]
        return tuple(np.select(cases, [GAP, OVERLAP], SLICE).tolist())


def _unforeseen(scores: np.ndarray) -> float:
    """Return the share of the variance that the mean of each curve's neighbours leaves."""
    nearest = nearest_others(scores, min(_NEIGHBOURS // 2, len(scores) - 1))
    return np.sum((scores - scores[nearest].mean(axis=1)) ** 2) / np.sum(scores**2)


def _neck(links: np.ndarray, members: np.ndarray, logits: np.ndarray, each: int) -> float:
    """Count the links (2, l) across a border, and across parallel cuts through its sides."""
    places = np.sort(logits[members])
    if len(places) < 2:
        return 0
    border = int(np.sum(places <= 0))
    reach = max(min(border, len(places) - border) // 2, 1)
    cuts = places[np.clip(border - 1 + np.array([0, -reach, reach]), 0, len(places) - 2)]
    above = logits[links[:, members[links].all(axis=0)]] > cuts[:, None, None]
    across, *beside = np.sum(above[:, 0] != above[:, 1], axis=1) / (2 * each) + 1
    return np.log(min(beside) / across)


def _necks(found: Grown, thickness: float) -> np.ndarray:
    """A lone graph narrows wherever it was cut, so necks need several."""
    weight = thickness * ramp(found.embedding.closure, *_CLOSED)
    if len(found.comparison.points) == 1 or weight == 0:
        return np.zeros(found.leaves - 1)
    marks = np.flatnonzero(found.embedding.is_landmark)
    count, spaces = min(_NEIGHBOURS, len(marks) - 1), found.comparison.points.values()
    nearest = np.hstack([nearest_others(own[marks], count) for own in spaces])
    links = np.array([np.repeat(np.arange(len(marks)), nearest.shape[1]), nearest.ravel()])
    splits = zip(found.growth.members[:, marks], found.logits[:, marks], strict=True)
    return weight * np.array([_neck(links, *split, nearest.shape[1]) for split in splits])


def _leading_depths(splits: Split) -> np.ndarray:
    """Return the depths beyond chance. In one view, steps between single curves vary most."""
    return splits.depths[:, 0] - splits.chance - 1.5 * ramp(splits.chance, 1.2, 2.5)


def _clarity(splits: Split, comparison: Comparison, thickness: float) -> np.ndarray:
    """Return the clarity in all views, or in the leading one as far as the split explains it.

    Counts of words are steps, and can open a gap in a continuum, so the other views must agree.
    Chance leaves gaps too: more often on a thin sheet, and in one view than in several.
    """
    smooth = np.array([comparison.views[name].smooth for name in comparison.scores])
    weights = splits.shares**2 * (smooth | ~smooth.any()) + TINY
    without_words = np.sum(splits.depths * weights, axis=1) / weights.sum(axis=1) - splits.chance
    pooled = np.minimum(splits.clarity, without_words + 0.1)
    leading = _leading_depths(splits)
    per_view = np.sum(weights**2, axis=1) / weights.sum(axis=1) ** 2
    pooled -= 0.2 * per_view + (1 - thickness) * (0.1 + 0.2 * per_view)
    explaining = leading * splits.shares[:, 0] - 0.5 * (1 - thickness)
    dipping = np.minimum(leading - _BENT, 2 * splits.dips[:, 0])
    return np.max([pooled, explaining, dipping], axis=0)


def _by_distance(splits: Split, left: float) -> np.ndarray:
    """Return the belief from a dip in the leading view alone.

    A bent continuum has dips too. So a split must explain much, or lie in noise, which has none.
    """
    depths = _leading_depths(splits) + 0.4 * ramp(left, 0.01, 0.04) - 0.2
    dips = np.minimum(depths, splits.dips[:, 0])
    in_noise = ramp(left, *_NOISY) * ramp(dips, 0.03, 0.18) * (1 - ramp(splits.chance, 0.55, 1))
    return np.maximum(ramp(dips * splits.shares[:, 0], 0.2, 0.5), in_noise)


def _by_means(splits: Split, comparison: Comparison, left: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the clarity, and the belief that a dip or a gap parts the sides."""
    clarity = _clarity(splits, comparison, ramp(left, *_THICK))
    return clarity, np.maximum(ramp(clarity, 0.1, 0.45), _by_distance(splits, left))


def _recognised(found: Grown) -> np.ndarray:
    """Mark a split down if one of its sides is hardly any curve's most probable cluster."""
    splits = enumerate(zip(found.growth.divided, found.labels[1:], strict=True), start=1)
    fewest = [min(np.sum(labels == new), np.sum(labels == old)) for new, (old, labels) in splits]
    return ramp(np.array(fewest) / found.growth.sides.sum(axis=1), 0.1, 0.4)


def weigh(found: Grown) -> Evidence:
    splits = found.growth.splits
    left = _unforeseen(found.embedding.scores[0, found.embedding.is_landmark])
    clarity, by_means = _by_means(splits, found.comparison, left)
    crossing = ramp(splits.crossing, 0.3, 0.6) * _recognised(found)
    return Evidence(
        clarity=clarity,
        parted=np.maximum(by_means, crossing),
        necks=_necks(found, ramp(left, *_THICK)),
        by_spread=crossing > np.maximum(by_means, 0.5),
        unforeseen=left,
    )


def _between_nearest(found: Grown, k: int, j: int) -> Split:
    """Judge split j on two of the k clusters alone: that nearest to its border on either side."""
    labels, divided = found.labels[k - 1], found.growth.divided[: k - 1]
    distances = np.abs(np.bincount(labels, found.logits[j])) / np.bincount(labels)
    sides = clusters_of_leaves(divided, j + 2)
    one, other = (np.where(sides == own, distances, np.inf).argmin() for own in (divided[j], j + 1))
    node = Node.of((labels == one) | (labels == other))
    return best_split(node, found.embedding, labels[None, node.rows] == one)[1]


def weigh_again(found: Grown, evidence: Evidence, k: int) -> Evidence:
    """Look again at the splits above a gap, now that there are k clusters.

    Where a side holds several groups, the steps between those hide the step across the border.
    """
    divided, hidden = found.growth.divided, []
    for j in np.flatnonzero(evidence.clarity[: k - 1] < APART):
        later = slice(j + 1, k - 1)
        within = np.isin(divided[later], [divided[j], j + 1])
        if np.any(within & (evidence.parted[later] >= 0.5)):
            hidden.append(int(j))
    if not hidden or len(np.unique(found.labels[k - 1])) < k:
        return evidence
    splits = stack_all([_between_nearest(found, k, j) for j in hidden])
    again = _by_means(splits, found.comparison, evidence.unforeseen)
    clarity, parted = evidence.clarity.copy(), evidence.parted.copy()
    clarity[hidden], parted[hidden] = np.maximum(again, [clarity[hidden], parted[hidden]])
    return evidence._replace(clarity=clarity, parted=parted)
