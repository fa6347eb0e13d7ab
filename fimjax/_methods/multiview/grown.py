"""A tree as it is grown on the host, and the fit at any of its levels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from fimjax._core.arrays import seeded_uniform
from fimjax._core.comparison import Comparison
from fimjax._core.graphs import spectra
from fimjax._core.threads import one_blas_thread
from fimjax._core.tree.borders import Border, features_of, fit_border
from fimjax._core.tree.calibration import clusters_of_leaves
from fimjax._core.tree.embedding import Embedding, embed, padded
from fimjax._core.tree.grow import Growth, grow
from fimjax._core.tree.node import Node
from fimjax._methods.base import as_shares
from fimjax._methods.multiview.posterior import SplitPosterior, posterior_of
from fimjax._methods.multiview.visits import with_visits_mixture
from fimjax._scores.score_map import DRAWS, Scored
from fimjax._scores.views import ViewMaps, fit_views, wanted_views

ONLY_VALUES = ["values"]
_FEW_FEATURES = 1 / 3  # the views without a graph have few, which any split explains more easily


def compare_in(
    scored: Scored, seed: int, views: Any = None, compare: str = "all", graphs: bool = False
) -> tuple[ViewMaps, Comparison]:
    """Fit the views. Comparing "values" is by distance alone, unless `graphs` are asked for.

    The fine shape of a curve completed from a few visits tells when it was seen, and so would its
    neighbours. So sparse visits are compared by their values, and by a mixture of their own.
    """
    _, m, n_channels = scored.curves.shape
    wanted = wanted_views(views, m, compare, n_channels)
    sparse = scored.source.sparse and compare == "all" and (views is None or views is ONLY_VALUES)
    wanted = wanted_views(ONLY_VALUES, m) if sparse else wanted
    if not scored.source.sparse:
        # The expected ends of curves that stop early are alike, and would pass for groups.
        scored = scored.plausible(np.random.default_rng(seed).integers(DRAWS, size=len(scored)))
    maps, scores = fit_views(scored, wanted, seeded_uniform(seed))
    if not scores:
        raise ValueError(
            f"All the curves look the same in {', '.join(map(repr, wanted))}. Add other views, or "
            "leave out compare."
        )
    solve = spectra if graphs or not (sparse or compare == "values") else None
    return maps, Comparison(scores, maps.kinds, solve)


@dataclass(frozen=True, eq=False)
class Grown:
    views: ViewMaps
    comparison: Comparison
    embedding: Embedding
    growth: Growth
    smallest: int  # the fewest curves that a side was allowed
    visits: Scored | None = None  # the curves, if they are sparse and the mixture has a say

    @property
    def leaves(self) -> int:
        return len(self.growth.divided) + 1

    @cached_property
    def posterior(self) -> SplitPosterior:
        return posterior_of(self.views, self.embedding, self.growth)

    @cached_property
    def probabilities(self) -> np.ndarray:
        """Those of the leaves, for the curves that the tree was grown on."""
        if self.visits is not None:
            return self.posterior.of_curves(self.visits)
        return self.posterior.of_outputs(list(self.comparison.scores.values()))

    @cached_property
    def logits(self) -> np.ndarray:
        """The log odds (splits, n) of each split's flagged side."""
        embedding, borders = self.embedding, self.growth.borders
        features = features_of(embedding.scores, embedding.components * embedding.belief)
        return borders.weights @ features.T + borders.bias[:, None]

    @cached_property
    def labels(self) -> np.ndarray:
        """Row k - 1 has the labels when there are k clusters."""
        mass, found = self.probabilities.T.copy(), []
        for new in reversed(range(self.leaves)):
            found.append(mass[: new + 1].argmax(axis=0))
            if new:
                mass[self.growth.divided[new - 1]] += mass[new]
        return np.array(found[::-1])

    @cached_property
    def shares(self) -> np.ndarray:
        """How much of each view each split explains, as (splits, views)."""
        graphs = [self.comparison.views[name].graph for name in self.comparison.scores]
        return self.growth.splits.shares * np.where(graphs, 1, _FEW_FEATURES)

    def weights(self, k: int) -> dict[str, float]:
        """Return each view's share of what the first k - 1 splits explain, the largest first."""
        first = slice(max(k - 1, 1))
        explained = self.growth.splits.merit[first] @ self.shares[first]
        return as_shares(self.comparison.scores, explained)

    def merged(self, k: int) -> np.ndarray:
        return clusters_of_leaves(self.growth.divided, k)

    def in_views(self, views: ViewMaps, scores: dict[str, np.ndarray]) -> "Grown":
        """Return the same splits, with borders in other views. The first must be the same."""
        embedding = self.embedding._replace(scores=np.stack(list(map(padded, scores.values()))))
        components = embedding.components * embedding.belief
        with one_blas_thread():
            each = [
                fit_border(Node.of(members), sides[members], embedding.scores, components)
                for members, sides in zip(self.growth.members, self.growth.sides, strict=True)
            ]
        width = embedding.scores[:, 0].size + components.shape[1]
        weights = np.reshape([own.weights for own in each], (-1, width))
        borders = Border(weights, np.array([own.bias for own in each]))
        return replace(
            self,
            views=replace(views, views=tuple(own for own in views.views if own.name in scores)),
            comparison=Comparison(scores, views.kinds, None),
            embedding=embedding,
            visits=None,
            growth=self.growth._replace(borders=borders),
        )


def grown(
    views: ViewMaps,
    comparison: Comparison,
    seed: int,
    leaves: int,
    smallest: int = 1,
    visits: Scored | None = None,
) -> Grown:
    embedding = embed(comparison, seeded_uniform(seed))
    if visits is not None:
        embedding = with_visits_mixture(embedding, views, visits, seed)
    with one_blas_thread():
        growth = grow(embedding, leaves, smallest)
    made = growth.members.any(axis=1) & (growth.splits.merit >= 0)
    splits = growth._replace(leaves=None)
    growth = jax.tree.map(lambda own: own[made], splits)._replace(leaves=growth.leaves)
    return Grown(views, comparison, embedding, growth, smallest, visits)
