"""From a split of the training curves to the probability of each side, for any curve."""

import math
from typing import Any, NamedTuple

from fimjax._core import mi
from fimjax._core.arrays import AnyArray, dot, iterate, with_entries
from fimjax._core.tree.embedding import Embedding
from fimjax._core.tree.node import TINY, Node

RIDGE = 0.02  # of the variance within the sides, added in every direction
_PLACES = 19  # that are tried for a border, between the sides' means
_STEEPEST = 10  # slope of the log odds, with the sides' means at ±1
_STEPS = 4


class Border(NamedTuple):
    """The log odds of the flagged side are `features @ weights + bias`."""

    weights: AnyArray  # (…, d)
    bias: AnyArray  # (…,)


def features_of(scores: AnyArray, components: AnyArray) -> AnyArray:
    """Put the views' scores (views, n, q) and the mixture's memberships side by side."""
    return scores.__array_namespace__().hstack([*scores, components])


def _discriminant(node: Node, sides: AnyArray, centred: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the ridge discriminant, and how far each curve's own side pulls it along that line.

    It solves the smaller of the two linear systems.
    """
    xp, (n, d) = centred.__array_namespace__(), centred.shape
    contrast, total = node.contrast(sides, centred), (centred**2).sum()
    ridge = RIDGE * (total - node.between(sides[None], centred)[0]) + 1e-4 * total + TINY
    if n < d:
        gram = dot(centred, centred.T) + ridge * xp.eye(n, dtype=centred.dtype)
        by_curve = dot(xp.linalg.inv(gram), centred)
    else:
        scatter = dot(centred.T, centred) + ridge * xp.eye(d, dtype=centred.dtype)
        by_curve = dot(centred, xp.linalg.inv(scatter))
    direction, leverage = dot(contrast, by_curve), (by_curve * centred).sum(axis=1)
    pulls = (contrast - dot(centred, direction)) * leverage / xp.maximum(1 - leverage, 1e-4)
    return direction, pulls * (1 - abs(contrast))  # a side's only curve cannot be left out


def _most_informative(node: Node, sides: AnyArray, places: AnyArray) -> AnyArray:
    """Return where the border lies, among places with the sides' means at ±1.

    Each possible place is weighed by FMIclust's objective plus the log-likelihood of the sides.
    That moves the border from midway to where the fewest curves are.
    """
    xp, n = places.__array_namespace__(), node.size(places)
    tried, weights = xp.linspace(-0.9, 0.9, _PLACES, dtype=places.dtype), node.inside / n
    logits = _STEEPEST * (places - tried[:, None])
    errors = xp.logaddexp(0, xp.where(sides, -logits, logits))
    worth = mi.information(xp.stack([0 * logits, logits]), weights) - dot(errors, weights)
    odds = xp.exp(n * (worth - worth.max()))
    return dot(odds, tried) / odds.sum()


def _slope(node: Node, sides: AnyArray, places: AnyArray) -> AnyArray:
    """Return that of the log odds of two Gaussians that meet at 0, by EM from the sides."""
    xp, weights = places.__array_namespace__(), node.inside / node.size(places)

    def slope_of(flagged: AnyArray) -> AnyArray:
        shares = xp.stack([1 - flagged, flagged]) * weights
        means = dot(shares, places) / (shares.sum(axis=1) + TINY)
        variance = (shares * (places - means[:, None]) ** 2).sum()
        return xp.clip((means[1] - means[0]) / (variance + TINY), 1, _STEEPEST)

    def step(_: Any, slope: AnyArray) -> AnyArray:
        return slope_of((1 + xp.tanh(slope * places / 2)) / 2)

    return iterate(step, slope_of(sides.astype(places.dtype)), _STEPS)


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
    direction, pulls = _discriminant(node, sides, node.centred(features) * units)
    direction = direction * units
    places, contrast = dot(features, direction), node.contrast(sides, features)
    half, middle = dot(contrast, places) / 2 + 1e-20, dot(abs(contrast), places) / 2
    places = (places - middle) / half * node.inside
    border = _most_informative(node, sides, places)
    # With their own pulls, the curves would seem further from the border than new ones are.
    slope = _slope(node, sides, places - pulls / half - border)
    return Border(direction * slope / half, -slope * (border + middle / half))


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
    largest = 0.4 * math.log(xp.finfo(logits.dtype).max)  # so that even a derivative is finite
    odds = xp.exp(logits.T.clip(-largest, largest))

    def divide(j: Any, shares: AnyArray) -> AnyArray:
        staying = shares[divided[j]] / (1 + odds[j])
        return with_entries(with_entries(shares, divided[j], staying), j + 1, staying * odds[j])

    whole = xp.ones((count + 1, len(logits)), logits.dtype)
    return (iterate(divide, whole, count) if count else whole).T
