"""Fitting and explaining the default method. docs/multiview.md describes it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from fimjax._data.text import listed
from fimjax._methods.base import Clusterer, Explanation, Fitted, Ranking, Table, most_clusters
from fimjax._methods.multiview import levels
from fimjax._methods.multiview.flat import ALL_VIEWS, STEERED
from fimjax._methods.multiview.grown import ONLY_VALUES, Grown, compare_in, grown
from fimjax._methods.multiview.known import distinct_groups, left_out_words, with_known
from fimjax._methods.multiview.nested import DIP, DISTANCE, GRAPHS, MIXTURE, fitted_at, with_tree
from fimjax._methods.multiview.others import others
from fimjax._methods.multiview.thinning import with_thinner_views
from fimjax._scores.score_map import Scored

_HOW = {
    GRAPHS: "by linking each curve to those most like it",
    DISTANCE: "by distance",
    DIP: "where there are few curves",
    MIXTURE: "by how the curves vary",
}


def _grow(
    scored: Scored,
    leaves: int,
    seed: int,
    smallest: int = 1,
    views: Any = None,
    compare: str = "all",
) -> Grown:
    maps, comparison = compare_in(scored, seed, views, compare)
    by_visits = scored.source.sparse and compare == "all" and not comparison.solve
    return grown(maps, comparison, seed, leaves, smallest, scored if by_visits else None)


def fit(scored: Scored, n_clusters: int, seed: int, **options: Any) -> Fitted:
    if scored.known is not None:
        return with_known(scored, scored.known, n_clusters, seed, **options)
    return fitted_at(_grow(scored, n_clusters, seed, **options), n_clusters)


def fit_tree(scored: Scored, n_clusters: int, seed: int, **options: Any) -> Fitted:
    most = most_clusters(len(scored))
    found = _grow(scored, max(n_clusters, most), seed, **options)
    supported = levels.ranked(found, range(1, most + 1), 1)
    return with_tree(found, scored, supported, seed, n_clusters)


def _ranking(found: Grown, supported: levels.Levels, note: str, fit: Any = None) -> Ranking:
    k = supported.best[0]
    distinct = distinct_groups(found, supported.evidence, k)
    return Ranking(k=k, table=supported.table, note=note, distinct=distinct, fit=fit)


def rank_k(scored: Scored, ks: range, smallest: int, seed: int, **options: Any) -> Ranking:
    found = _grow(scored, max(ks[-1], most_clusters(len(scored))), seed, smallest, **options)
    supported = levels.ranked(found, ks, smallest)
    at = partial(with_tree, found, scored, supported, seed)
    return _ranking(found, supported, levels.NOTE, at)


def rank_k_by_values(
    scored: Scored, ks: range, smallest: int, seed: int, **options: Any
) -> Ranking:
    """Take k from the tree of the values, for a flat method that sees only the scores."""
    found = _grow(scored, max(ks[-1], most_clusters(len(scored))), seed, smallest, ONLY_VALUES)
    supported = levels.ranked(found, ks, smallest)
    note = f"It comes from a tree of splits of the curves' values. {levels.NOTE}"
    return _ranking(found, supported, note)


def explain(chosen: Mapping[str, Any], candidates: Table) -> Explanation:
    parts, text = [f"{name} {share:.0%}" for name, share in chosen["views"].items()], []
    if len(parts) > 1:
        text.append(f"The weight of each view of the curves: {listed(parts, 12)}.")
    if "left_out" in chosen:
        text.append(left_out_words(*chosen["left_out"]))
    place = chosen["found_in"]
    place = "all the views together" if place == ALL_VIEWS else f"the view {place}"
    if chosen["found_by"] == STEERED:
        return Explanation([*text, f"The grouping was found in {place}, from the known labels."])
    text.append(f"The first split was found in {place}, {_HOW[chosen['found_by']]}.")
    if candidates:
        text.append(
            "Of the candidates for a split, that with most merit wins: how much of the curves it "
            "explains, times how clear the space between its sides is."
        )
    return Explanation(text, "merit of the first split", beside="clarity")


CLUSTERER = Clusterer(
    fit=fit,
    fit_tree=fit_tree,
    rank_k=rank_k,
    explain=explain,
    simplify=with_thinner_views,
    others=others,
)
