"""All that the splits are judged from. It is computed once, and knows nothing of k."""

from typing import NamedTuple

import numpy as np

from fimjax._core import graphs
from fimjax._core.arrays import AnyArray, Uniform, dot
from fimjax._core.comparison import Comparison
from fimjax._core.tree import spreads
from fimjax._core.tree.node import TINY

SCORES = 32  # of each view
GRAINS = 2, 4, 8, 16, 32, 64  # the numbers of groups that the graphs are read at
_CURVES_EACH = 3  # that a grain needs for each group


class Embedding(NamedTuple):
    scores: AnyArray  # (views, n, SCORES). The first view leads.
    by_distance: AnyArray  # (views,): whether ordinary distance means something there
    copies: AnyArray  # (n,): how often each curve occurs
    is_landmark: AnyArray  # (n,)
    graph: AnyArray  # (n, g): what the views' graphs agree on, at every grain; its squares sum to 1
    finest: AnyArray  # (2, n, f): at the finest grain, the same, and the leading view's graph alone
    closure: AnyArray  # from 0 to 1: how nearly the graphs fall into pieces
    mixture: spreads.Students
    to_mixture: AnyArray  # (4,): the factors from the first scores to the mixture's coordinates
    components: AnyArray  # (n, K): each curve's memberships in the mixture
    belief: AnyArray  # from 0 to 1, that those are groups


def padded(scores: AnyArray) -> AnyArray:
    kept = scores[:, :SCORES]
    return kept.__array_namespace__().pad(kept, [(0, 0), (0, SCORES - kept.shape[1])])


def count_copies(scores: AnyArray) -> AnyArray:
    """Count the curves that share each one's place along an arbitrary line."""
    xp = scores.__array_namespace__()
    places = dot(scores, xp.cos(xp.arange(SCORES).astype(scores.dtype))).sum(axis=0)
    rising, same = xp.sort(places), max(1e-9, 8 * xp.finfo(scores.dtype).eps)
    ends = xp.searchsorted(rising, places + same, "right") - xp.searchsorted(rising, places - same)
    return ends.astype(scores.dtype)


def from_graphs(comparison: Comparison) -> tuple[AnyArray, ...]:
    """Return `graph`, its rows at the finest grain, and `closure`."""
    grains = [k for k in GRAINS if k == GRAINS[0] or k * _CURVES_EACH <= comparison.n]
    values = comparison.spectra(grains[-1]).values
    each = [graphs.agreed(graphs.joined(comparison.vectors(k)), k) for k in grains]
    xp = each[0].__array_namespace__()
    rows = xp.hstack([own * k**0.25 for own, k in zip(each, grains, strict=True)])
    rows = rows - rows.mean(axis=0)
    leak = (1 - values[:, 1] / values[:, 0]).mean()
    closure = (graphs.DAMPING / (graphs.DAMPING + leak)) ** 2
    return rows / ((rows**2).sum() + TINY) ** 0.5, each[-1], closure


def _leading_rows(comparison: Comparison, k: int) -> AnyArray:
    """Return k eigenvectors of the leading view on the unit sphere, or 0 if it has no graph."""
    has_graph = next(iter(comparison.scores)) in comparison.points
    return graphs.joined(comparison.vectors(k)[:1, :, :k]) * has_graph


def embed(comparison: Comparison, uniform: Uniform) -> Embedding:
    """Where curves are compared by distance alone, the graphs and the mixture have no say."""
    scores, views, solve = comparison.scores, comparison.views, comparison.solve
    stacked = [padded(own) for own in scores.values()]
    xp, nothing = stacked[0].__array_namespace__(), 0 * stacked[0][:, :1]
    graph, finest, closure = nothing, xp.stack([nothing, nothing]), nothing.sum()
    if solve:
        graph, agreed, closure = from_graphs(comparison)
        finest = xp.stack([agreed, _leading_rows(comparison, agreed.shape[1])])

    copies, first = count_copies(xp.stack(stacked)), stacked[0][:, : spreads.SCORES]
    variances = first.var(axis=0)
    to_mixture = xp.where(variances > 0, variances, xp.inf) ** -0.5 * bool(solve)
    mixture = spreads.fit_mixture(first * to_mixture, 1 / copies, uniform)
    components = spreads.memberships(mixture, first * to_mixture)
    return Embedding(
        scores=xp.stack(stacked),
        by_distance=xp.asarray(
            [j == 0 or views[name].by_distance for j, name in enumerate(scores)]
        ),
        copies=copies,
        is_landmark=xp.asarray(np.isin(np.arange(len(copies)), graphs.landmarks(len(copies)))),
        graph=graph,
        finest=finest,
        closure=closure,
        mixture=mixture,
        to_mixture=to_mixture,
        components=components,
        belief=spreads.belief(components, first * to_mixture, 1 / copies, variances.sum()),
    )
