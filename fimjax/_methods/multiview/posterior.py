"""The default method's posterior: a border for each split of the tree."""

from dataclasses import dataclass, replace

import numpy as np

from fimjax._core.arrays import dot
from fimjax._core.tree import spreads
from fimjax._core.tree.borders import leaf_probabilities, view_weights
from fimjax._core.tree.embedding import Embedding
from fimjax._core.tree.grow import Growth
from fimjax._methods.tree import TreePosterior
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps


@dataclass(frozen=True, kw_only=True, eq=False)
class SplitPosterior(TreePosterior):
    """The views' outputs, times `weights`, give the mixture's coordinates and then the log odds."""

    views: ViewMaps
    weights: np.ndarray  # (outputs of all views, coordinates + splits)
    distances: np.ndarray  # these two are the mixture, as in `Students`
    offsets: np.ndarray
    by_component: np.ndarray  # (components, splits): what memberships add to the log odds
    bias: np.ndarray  # (splits,)
    divided: np.ndarray  # (splits,)
    order: np.ndarray  # (splits + 1,): the leaf that each cluster is

    def of_outputs(self, outputs: list[np.ndarray]) -> np.ndarray:
        xp = outputs[0].__array_namespace__()
        joined = dot(self.weights.T, xp.hstack(outputs).T)  # each split's row is read whole
        coordinates, logits = xp.split(joined, [spreads.SCORES])
        components = spreads.memberships(
            spreads.Students(self.distances, self.offsets), coordinates.T
        )
        logits = logits + dot(self.by_component.T, components.T) + self.bias[:, None]
        return leaf_probabilities(logits.T, xp.asarray(self.divided)).T[self.order].T

    def of_complete(self, scored: Scored) -> np.ndarray:
        return self.of_outputs(self.views.transform(scored))

    def at(self, k: int) -> "SplitPosterior":
        kept = slice(k - 1)
        return replace(
            self,
            weights=self.weights[:, : spreads.SCORES + k - 1],
            by_component=self.by_component[:, kept],
            bias=self.bias[kept],
            divided=self.divided[kept],
            order=np.arange(len(self.bias[kept]) + 1),
        ).narrowed()

    def narrowed(self) -> "SplitPosterior":
        """Keep only those outputs of each view that the weights use."""
        ends = np.cumsum([view.axes.shape[1] for view in self.views.views])
        maps: dict[str, np.ndarray] = {}
        rest = []
        for view, own in zip(self.views.views, np.split(self.weights, ends[:-1]), strict=True):
            used = np.flatnonzero(own.any(axis=1))
            basis, factor = np.linalg.qr(own[used])
            if len(used) or not maps:
                maps[view.name] = np.eye(len(own))[:, used] @ basis
                rest.append(factor)
        return replace(self, views=self.views.followed_by(maps), weights=np.vstack(rest))


def posterior_of(views: ViewMaps, embedding: Embedding, growth: Growth) -> SplitPosterior:
    """Return the posterior whose outputs are the views' own scores."""
    by_view, by_component = view_weights(embedding, growth.borders)
    widths = [view.axes.shape[1] for view in views.views]
    padded = np.pad(by_view, [(0, 0), (0, max(widths)), (0, 0)])
    return SplitPosterior(
        views=views,
        weights=np.vstack([own[:width] for own, width in zip(padded, widths, strict=True)]),
        distances=embedding.mixture.distances,
        offsets=embedding.mixture.offsets,
        by_component=by_component,
        bias=growth.borders.bias,
        divided=growth.divided,
        order=np.arange(len(growth.divided) + 1),
    )
