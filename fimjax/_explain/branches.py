"""What a result keeps of its tree, so that it can be cut at any level with no refit."""

from dataclasses import dataclass

import numpy as np

from fimjax._explain.levels import LeafShares, LevelSums, Tallies
from fimjax._explain.panels import ShownViews
from fimjax._methods.tree import Tree, TreePosterior
from fimjax._scores.score_map import ScoreMap


@dataclass(frozen=True, kw_only=True, eq=False)
class KeptSample:
    """The sample as it came. The first three fields are those of `Curves`."""

    values: np.ndarray
    t: np.ndarray
    offsets: np.ndarray | None
    ids: np.ndarray  # as text
    context: dict[str, np.ndarray]  # the columns that were adjusted for
    shares: np.ndarray  # (n, leaves)
    unusual: np.ndarray  # (n,)
    gap_model: ScoreMap | None  # of the curves as measured, if the preparation changed them
    views: ShownViews | None


@dataclass(frozen=True, kw_only=True, eq=False)
class ClassCodes:
    """The classes that came with the curves."""

    names: tuple[str, ...]
    codes: np.ndarray  # (n,): places in `names`, or -1


@dataclass(frozen=True, kw_only=True, eq=False)
class Branches:
    """All the cuts of one fit share this, but for `level`."""

    tree: Tree
    leaves: TreePosterior
    level: int  # the k at which this result cuts the tree
    fitted_level: int  # that of the fit
    fitted_columns: np.ndarray  # the tree's cluster for each of the fit's
    separates: tuple[str, ...] = ()  # a sentence for each split
    sample: KeptSample
    shares: LeafShares  # of this process's curves
    tallies: Tallies
    sums: LevelSums | None  # None if the sample is all the curves
    classes: ClassCodes | None
    notes: tuple[str, ...] = ()  # those of the result's notes that hold at every level
    warnings: tuple[str, ...] = ()  # likewise
