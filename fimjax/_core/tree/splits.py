"""The candidate splits of one group, from every source, and the one scale that judges them."""

from typing import NamedTuple

import numpy as np

from fimjax._core.arrays import AnyArray, first_best, one_hot, ramp
from fimjax._core.tree import cuts
from fimjax._core.tree.clarity import clarity
from fimjax._core.tree.embedding import Embedding
from fimjax._core.tree.node import TINY, Node, main_scores

# A candidate's place tells its source: these two, then each view's dip, then each component.
BY_GRAPHS, BY_DISTANCE, BY_DIP = range(3)
# Two Gaussians reach these clarities with their means about 4 and 6 standard deviations apart.
DISTINCT, APART = 0.25, 1.0
_DISTANCE, _SLICING, _SPREADS = 0.21, 0.1, 0.3  # weights in a merit, where the graphs have 1
_TILT = 0.01  # of distance among the graphs' rows, so that it decides where they are indifferent
_GAP = 0.1  # the least merit of a gap, so that a rare group comes before slices of large ones
_FAR = 1, 2  # squared distances between two curves of a typical group, as a gap comes to count
_CURVES_EACH = 8  # that a group needs for each score that it is judged in


class Candidates(NamedTuple):
    """The splits of one node. Shares are of the variance of all the curves, unless said."""

    sides: AnyArray  # (c, n); the smaller side is flagged
    usable: AnyArray  # (c,)
    graphs: AnyArray  # (c,): the share of the graphs' rows that it explains
    distances: AnyArray  # (views, c): likewise of the first score, in views that are `by_distance`
    spreads: AnyArray  # (c,): likewise of the mixture's memberships
    shares: AnyArray  # (views, c): of the variance within the node
    steps: AnyArray  # (views, c): the squared distance between the sides' means
    scatter: AnyArray  # (views,): the sum of squares within the node
    depths: AnyArray  # (views, c)
    dips: AnyArray  # (views, c), beyond chance
    met: AnyArray  # (c,), as in `Clarity`
    chance: AnyArray  # (c,)

    @property
    def clarity(self) -> AnyArray:
        """The depth beyond chance, in the views that show the split."""
        weights = self.shares**2 + TINY
        return (self.depths * weights).sum(axis=0) / weights.sum(axis=0) - self.chance


class Split(NamedTuple):
    """The best split of a group. Leading axes hold several."""

    merit: AnyArray  # -1 if the group cannot be split
    crossing: AnyArray  # the part of the merit that comes from the mixture
    explained: AnyArray  # the most merit that any split has, if gaps count for nothing more
    source: AnyArray
    scatter: AnyArray  # the rest are as in `Candidates`
    clarity: AnyArray
    chance: AnyArray
    graphs: AnyArray
    distances: AnyArray
    shares: AnyArray
    steps: AnyArray
    depths: AnyArray
    dips: AnyArray

    @classmethod
    def unmade(cls, count: int, scores: AnyArray) -> "Split":
        """Return room for some splits of curves with these scores (views, n, q)."""
        xp = scores.__array_namespace__()
        by_view = {"scatter", "distances", "shares", "steps", "depths", "dips"}
        shapes = {name: (count, len(scores)) if name in by_view else count for name in cls._fields}
        zeros = cls(**{name: xp.zeros(shape, scores.dtype) for name, shape in shapes.items()})
        return zeros._replace(merit=zeros.merit - 1, source=zeros.source.astype("int32"))


def trusted(node: Node, scores: AnyArray, distinct: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Keep as many principal scores (…, n, q) as so many curves can bear, and whiten them too."""
    xp = scores.__array_namespace__()
    count = xp.maximum((distinct + 1e-3) // _CURVES_EACH, 1)
    scores = (
        scores[..., : int(count)] if xp is np else scores * (xp.arange(scores.shape[-1]) < count)
    )
    variances = (scores**2).sum(axis=-2, keepdims=True) / (node.size(scores) + TINY)
    return scores, scores / (variances + 1e-4 * variances[..., :1] + TINY) ** 0.5


def _smaller_flagged(node: Node, sides: AnyArray) -> AnyArray:
    """Of two equal sides, flag that without the first curve."""
    sizes = 2 * sides.sum(axis=-1) + sides[:, node.inside.argmax()]
    return (sides ^ (sizes > node.inside.sum())[:, None]) & node.inside


class _Scores(NamedTuple):
    """A node's curves in every view, as (views, n, q)."""

    whole: AnyArray
    principal: AnyArray
    trusted: AnyArray
    white: AnyArray


def _scores_of(node: Node, embedding: Embedding) -> _Scores:
    whole = node.centred(embedding.scores[:, node.rows])
    principal, distinct = main_scores(whole), (node.inside / embedding.copies[node.rows]).sum()
    return _Scores(whole, principal, *trusted(node, principal, distinct))


def _proposed(node: Node, embedding: Embedding, own: _Scores) -> AnyArray:
    xp, components = embedding.scores.__array_namespace__(), embedding.components[node.rows]
    first, leading = (embedding.scores[0, :, 0] ** 2).sum() + TINY, own.principal[0]
    tilt = leading * (_TILT / first) ** 0.5 * (embedding.closure > 0)
    graphs = main_scores(xp.hstack([node.centred(embedding.graph[node.rows]), tilt]))
    by_means = cuts.two_means(node, xp.stack([graphs, leading]))
    trust = xp.stack([xp.ones_like(embedding.closure), embedding.closure])
    finest, voters = embedding.finest[:, node.rows], embedding.is_landmark[node.rows]
    return xp.vstack(
        [
            cuts.with_neighbours(node, by_means, finest, trust, voters),
            cuts.deepest_dip(node, own.white),
            one_hot(components.argmax(axis=1), components.shape[1], bool).T & node.inside,
        ]
    )


def candidates(node: Node, embedding: Embedding, sides: AnyArray = None) -> Candidates:
    """Judge these sides (c, n), or else those that every source proposes."""
    xp, own = embedding.scores.__array_namespace__(), _scores_of(node, embedding)
    sides = _smaller_flagged(node, _proposed(node, embedding, own) if sides is None else sides)
    whole, graph = own.whole, embedding.graph[node.rows]
    components, copies = embedding.components[node.rows], embedding.copies[node.rows]
    distinct = (node.inside / copies).sum()
    steps, scatter = node.steps(sides, whole), (whole**2).sum(axis=(1, 2))
    between = node.sum_of_squares(sides, steps)
    clear = clarity(node, sides, own.trusted, own.white, copies)
    rounding = max(1e-18, (100 * xp.finfo(whole.dtype).eps) ** 2) * node.size(whole)
    firsts = (embedding.scores[..., 0] ** 2).sum(axis=1) + TINY
    memberships = embedding.components.var(axis=0).sum() * len(embedding.components)
    return Candidates(
        sides=sides,
        usable=(sides.sum(axis=1) >= node.smallest) & (between.sum(axis=0) > rounding),
        graphs=node.between(sides, graph),
        distances=between * (embedding.by_distance / firsts)[:, None],
        spreads=node.between(sides, components) / (memberships + 1e-6),
        shares=between / (scatter[:, None] + rounding + 1e-30),
        steps=steps,
        scatter=scatter,
        depths=clear.depths,
        dips=clear.dips - (distinct + TINY) ** -0.5,
        met=clear.met,
        chance=clear.chance,
    )


def open_gap(clarity: AnyArray, leading: AnyArray, chance: AnyArray) -> AnyArray:
    """Return from 0 to 1 how far a split is a gap with more than a handful on each side.

    `leading` is its depth in the leading view. One view alone must be clearer than all together.
    """
    clearest = clarity.__array_namespace__().maximum(clarity, leading - chance - 0.35)
    return ramp(clearest, 0.6, 1.1) * (1 - ramp(chance, 0.55, 1))


def slicing(closure: AnyArray) -> AnyArray:
    """Return the weight of distance where there is no dip. It counts if the graphs say nothing."""
    return _SLICING * (1 - closure) ** 4


def merits(found: Candidates, embedding: Embedding) -> tuple[AnyArray, ...]:
    """Return each candidate's merit, the mixture's part of it, and what it is without a gap.

    A merit adds up what the split explains, each part as far as it can be believed. The graphs
    are believed if they nearly fall into pieces, or the split is clear. Distance is, if there is a
    dip along it, or the graphs say nothing. A wide gap multiplies both, so a few far curves count.
    """
    xp, closure, clear = found.sides.__array_namespace__(), embedding.closure, found.clarity
    by_graphs = found.graphs * (closure + (1 - closure) * ramp(clear, DISTINCT, APART))
    # Along a line, graphs fall into pieces by chance, and a side made of those is interleaved.
    by_graphs = by_graphs * ramp(clear + found.chance, -1.05, -0.6)
    dipping = ramp(found.dips, 0.45, 0.6) * ramp(found.depths, 0.05, 0.35)
    by_distance = found.distances * (_DISTANCE * dipping + slicing(closure))
    by_spreads = _SPREADS * embedding.belief * found.spreads
    width = xp.exp(3 * xp.clip(clear - APART, 0, 2))
    by_gap = _GAP * open_gap(clear, found.depths[0], found.chance)
    # A border is a plane, so it cannot part the middle one of three groups from the other two.
    by_means, reached = by_graphs + by_distance.max(axis=0), ramp(found.met, 0.2, 0.5)
    merit = xp.maximum(by_means, by_gap) * reached * width + by_spreads
    explained = (by_means * reached + by_spreads) * found.usable
    return xp.where(found.usable, merit, -1), by_spreads / (merit + TINY), explained


def best_split(node: Node, embedding: Embedding, sides: AnyArray = None) -> tuple[AnyArray, Split]:
    """Return the sides (n,) of the node's best split, and what is known of it."""
    found = candidates(node, embedding, sides)
    merit, crossing, explained = merits(found, embedding)
    best = first_best(merit / (abs(merit).max() + TINY))
    known = {name: getattr(found, name)[..., best] for name in Split._fields[5:]}
    split = Split(merit[best], crossing[best], explained.max(), best, found.scatter, **known)
    return found.sides[best], split


def priorities(best: Split, n: int) -> AnyArray:
    """Return the merits of all the groups' best splits, as they count when one is picked.

    A gap adds merit only as far as its sides are further apart than two curves of a typical group.
    Otherwise repeats of single curves would be told apart while large groups are still mixed.
    """
    xp, weights = best.merit.__array_namespace__(), best.shares**2 + TINY
    ratios = xp.log((best.steps + TINY) / (2 * best.scatter.sum(axis=0) / n + TINY))
    counts = ramp(xp.exp((ratios * weights).sum(axis=1) / weights.sum(axis=1)), *_FAR)
    return xp.where(best.merit < 0, -1, best.explained ** (1 - counts) * abs(best.merit) ** counts)
