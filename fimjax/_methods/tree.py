"""A tree of groups as plain data, and the posterior that goes with it."""

from dataclasses import dataclass

import numpy as np

from fimjax._core.tree.calibration import clusters_of_leaves, confusion
from fimjax._core.tree.resamples import Resamples
from fimjax._methods.posterior import Posterior

GAP, OVERLAP, SLICE = "gap", "overlap", "slice"


@dataclass(frozen=True, kw_only=True, eq=False)
class Tree:
    """The splits, in the order in which they are made. The first k - 1 give k clusters.

    All curves begin in cluster 0. Split j divides the cluster `divided[j]`, of which one side keeps
    its number and the other becomes cluster j + 1. Every array has one entry for each split.
    """

    divided: np.ndarray
    verdicts: tuple[str, ...]  # GAP, OVERLAP or SLICE
    support: np.ndarray  # from 0 to 1: how well the split repeats on resampled curves
    merits: np.ndarray  # not negative, and larger for a split that is worth more
    views: tuple[str, ...]  # the view in which the sides differ most clearly
    by_spread: np.ndarray  # the sides differ more in how their curves vary than in their means
    levels: tuple[int, ...]  # up to three values of k that the data support, the best first
    resamples: Resamples  # the trees of random halves of the sample

    @property
    def leaves(self) -> int:
        return len(self.divided) + 1

    def merged(self, k: int) -> np.ndarray:
        """Return the cluster that each leaf belongs to, when there are k."""
        return clusters_of_leaves(self.divided, k)

    def confusion(self, shares: np.ndarray) -> np.ndarray:
        """Return where the resamples put each cluster, from the sample's probabilities (n, k)."""
        return confusion(self.resamples, shares)


class TreePosterior(Posterior):
    """A posterior over a tree's leaves."""

    def at(self, k: int) -> "TreePosterior":
        """Return the posterior of the first k - 1 splits. It sums the leaves of each cluster."""
        raise NotImplementedError
