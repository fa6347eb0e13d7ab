"""How well each split repeats on resampled curves."""

import numpy as np

from fimjax._core.tree import cuts, spreads
from fimjax._core.tree.embedding import Embedding
from fimjax._core.tree.node import Node, main_scores
from fimjax._core.tree.splits import BY_DIP, BY_GRAPHS, trusted
from fimjax._methods.multiview.grown import Grown

_RESAMPLES = 8
_MOST_DRAWN = 150  # curves of one side, in a resample


def _halves(sides: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return rows (resamples, h), with about half of the curves on each side."""
    share = min(0.5, 2 * _MOST_DRAWN / len(sides))
    drawn = []
    for own in (np.flatnonzero(sides), np.flatnonzero(~sides)):
        shuffled = random.permuted(np.tile(own, (_RESAMPLES, 1)), axis=1)
        drawn.append(shuffled[:, : int(np.ceil(share * len(own)))])
    return np.hstack(drawn)


def _components_again(embedding: Embedding, random: np.random.Generator) -> np.ndarray:
    """Return each curve's component (resamples, n), by mixtures refitted to half of the curves."""
    weights = (random.random((_RESAMPLES, len(embedding.copies))) < 0.5) / embedding.copies + 1e-9
    mixtures = spreads.fitted_from(embedding.components.T, embedding.coordinates, weights, 20)
    return spreads.memberships(mixtures, embedding.coordinates).argmax(axis=-1)


def _sides_again(embedding: Embedding, node: Node, source: int, drawn: np.ndarray) -> np.ndarray:
    """Search each resample afresh, in the way that found the split."""
    part = Node.of(np.ones(drawn.shape[1], bool))
    if source < BY_DIP:
        space = embedding.graph if source == BY_GRAPHS else embedding.scores[0]
        scores = main_scores(node.centred(space[node.rows]))
        return cuts.two_means(part, main_scores(part.centred(scores[drawn])))
    own = embedding.scores[source - BY_DIP, node.rows]
    distinct = np.mean(1 / embedding.copies[node.rows]) * drawn.shape[1]
    scores = main_scores(part.centred(own[drawn]))
    return cuts.deepest_dip(part, trusted(part, scores, distinct)[1])


def _agreement(ours: np.ndarray, theirs: np.ndarray) -> float:
    """Return the mean squared correlation of flags (resamples, h), which is close to their ARI."""
    ours, theirs = (own - own.mean(axis=1, keepdims=True) for own in (ours, theirs))
    products = np.sum(ours**2, axis=1) * np.sum(theirs**2, axis=1)
    return min(float(np.mean(np.sum(ours * theirs, axis=1) ** 2 / (products + 1e-12))), 1)


def support(found: Grown, seed: int) -> np.ndarray:
    """Return how well each split repeats on halves of its curves. The graphs stay as they are."""
    embedding, growth, random = found.embedding, found.growth, np.random.default_rng(seed)
    first_component, values = BY_DIP + len(embedding.scores), []
    components = _components_again(embedding, random)
    for members, flags, source in zip(
        growth.members, growth.sides, growth.splits.source, strict=True
    ):
        node = Node.of(members)
        drawn = _halves(flags[members], random)
        if source < first_component:
            again = _sides_again(embedding, node, source, drawn)
        else:
            again = np.take_along_axis(components[:, members], drawn, 1) == source - first_component
        values.append(_agreement(flags[members][drawn], again))
    return np.array(values, float)
