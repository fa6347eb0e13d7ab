"""From a split of the training curves to the probability of each side, for any curve."""

from typing import Any, NamedTuple

from fimjax._core import mi
from fimjax._core.arrays import AnyArray, dot, iterate, one_hot
from fimjax._core.tree.embedding import Embedding
from fimjax._core.tree.node import TINY, Node

RIDGE = 0.02  # of the variance within the sides, added in every direction
PENALTY = 0.005  # λ, over the share of the smaller side
_STEPS = 20


class Border(NamedTuple):
    """The log odds of the flagged side are `features @ weights + bias`."""

    weights: AnyArray  # (…, d)
    bias: AnyArray  # (…,)


def features_of(scores: AnyArray, components: AnyArray) -> AnyArray:
    """Put the views' scores (views, n, q) and the mixture's memberships side by side."""
    return scores.__array_namespace__().hstack([*scores, components])


def _discriminant(node: Node, sides: AnyArray, centred: AnyArray) -> AnyArray:
    """Return the ridge discriminant, by the smaller of the two linear systems."""
    xp, (n, d), contrast = (
        centred.__array_namespace__(),
        centred.shape,
        node.contrast(sides, centred),
    )
    total = (centred**2).sum()
    ridge = RIDGE * (total - node.between(sides[None], centred)[0]) + 1e-4 * total + TINY
    if n < d:
        gram = dot(centred, centred.T) + ridge * xp.eye(n, dtype=centred.dtype)
        return dot(xp.linalg.solve(gram, contrast), centred)
    scatter = dot(centred.T, centred) + ridge * xp.eye(d, dtype=centred.dtype)
    return xp.linalg.solve(scatter, dot(contrast, centred))


def _most_informative(node: Node, sides: AnyArray, places: AnyArray) -> AnyArray:
    """Return the slope and the bias of the log odds, for places with the sides' means at ±1.

    They maximise FMIclust's objective plus the log-likelihood of the sides. That moves the border
    from midway to where the fewest curves are.
    """
    xp, weights = places.__array_namespace__(), node.inside / node.size(places)
    signs, share = 2 * sides.astype(places.dtype) - 1, dot(weights, sides.astype(places.dtype))
    variance = dot(weights, (places - signs) ** 2) + 1e-3
    penalty, halves = PENALTY * share * variance, xp.asarray([-0.5, 0.5], places.dtype)
    known = one_hot(sides.astype("int32"), 2, places.dtype).T * weights
    sample = mi.Sample(places[None], weights, xp.ones(2, bool), known)
    columns = xp.stack([places, xp.ones_like(places)])
    floor = xp.eye(2, dtype=places.dtype) * (penalty + TINY)

    def newton(_: Any, lines: AnyArray) -> AnyArray:
        line = lines[0]
        params = mi.Softmax(halves[:, None] * line[0], halves * line[1])
        uphill = dot(halves, xp.column_stack(mi.gradient(params, sample, penalty)))
        # The information bends about as much as the likelihood does.
        bends = weights * (1 - xp.tanh(dot(line, columns) / 2) ** 2) / 2
        line = line + xp.linalg.solve(dot(columns * bends, columns.T) + floor, uphill)
        slope = xp.maximum(line[0], 1)
        line = xp.stack([slope, xp.clip(line[1], -0.9 * slope, 0.9 * slope)])
        return xp.stack([line, lines[0]])

    # The first slope suits sides that are far apart, and the second Gaussian ones that meet.
    slope = xp.minimum(-xp.log(PENALTY * variance / 2), 2 / variance).clip(1)
    first = xp.stack([xp.stack([slope, 0 * slope]), xp.zeros(2, places.dtype)])
    return iterate(newton, first, _STEPS, lambda lines: abs(lines[0] - lines[1]).max() < 0.05)[0]


def fit_border(node: Node, sides: AnyArray, scores: AnyArray, components: AnyArray) -> Border:
    """Take all the curves' scores (views, n, q) and memberships, and the node's own sides."""
    xp, own = scores.__array_namespace__(), node.centred(scores[:, node.rows])
    totals = (own**2).sum(axis=(1, 2))
    totals = totals + 1e-6 * totals.max() + 1e-20
    # Views that do not show the split would only blur it, so each counts by its share.
    shares = node.between(sides[None], own)[:, 0] / totals
    units = (shares / (shares.max() + TINY) * node.size(own) / totals + TINY) ** 0.5
    units = xp.repeat(units, scores.shape[2])
    units = xp.concat([units, xp.ones_like(components[0])])
    features = features_of(scores[:, node.rows], components[node.rows])
    direction = units * _discriminant(node, sides, node.centred(features) * units)
    places, contrast = dot(features, direction), node.contrast(sides, features)
    half, middle = dot(contrast, places) / 2 + 1e-20, dot(abs(contrast), places) / 2
    slope, bias = _most_informative(node, sides, (places - middle) / half * node.inside)
    return Border(direction * slope / half, bias - middle * slope / half)


def view_weights(embedding: Embedding, borders: Border) -> tuple[AnyArray, AnyArray]:
    """Return the borders' weights on each view's scores, and on the mixture's memberships.

    The first are (views, q, coordinates + s): they give the mixture's coordinates too.
    """
    xp, (views, _, q) = embedding.scores.__array_namespace__(), embedding.scores.shape
    to_mixture = xp.eye(views * q, len(embedding.to_mixture), dtype=embedding.scores.dtype)
    weights = borders.weights.T
    by_view = xp.hstack([to_mixture * embedding.to_mixture, weights[: views * q]])
    return by_view.reshape(views, q, -1), weights[views * q :] * embedding.belief


def leaf_probabilities(logits: AnyArray, divided: AnyArray) -> AnyArray:
    """Return (n, s + 1), from the log odds (n, s) of each split and the cluster that it divides.

    A leaf's probability is the product of those of the sides on the way down to it.
    """
    xp, count = logits.__array_namespace__(), len(divided)
    leaves = xp.arange(count + 1)

    def add(j: Any, paths: AnyArray) -> AnyArray:
        """Row l is 1 at the splits where leaf l is on the flagged side, and -1 on the other."""
        here, old = xp.arange(count) == j, paths[divided[j]]
        paths = xp.where((leaves == divided[j])[:, None], old - here, paths)
        return xp.where((leaves == j + 1)[:, None], old + here, paths)

    paths = xp.zeros((count + 1, count), logits.dtype)
    paths = iterate(add, paths, count) if count else paths
    costs = dot(xp.logaddexp(0, -logits), xp.maximum(paths, 0).T)
    return xp.exp(-costs - dot(xp.logaddexp(0, logits), xp.maximum(-paths, 0).T))
