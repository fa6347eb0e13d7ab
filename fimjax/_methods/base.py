"""What every method provides. Shared code knows a method only through these records."""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fimjax._core import criteria
from fimjax._core.arrays import AnyArray
from fimjax._core.comparison import Comparison
from fimjax._core.tree.grow import most_clusters as most_clusters
from fimjax._data.text import cell, counted
from fimjax._host.shards import Shards
from fimjax._methods.posterior import Posterior as Posterior
from fimjax._methods.tree import Tree, TreePosterior
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps

Table = dict[str, np.ndarray]  # columns of one length


@dataclass(frozen=True, kw_only=True, eq=False)
class Fitted:
    """A posterior, and the account of how it was chosen.

    `candidates` has a row for each that was compared. The columns up to "criterion" name it,
    "chosen" marks the winner, and "clusters", if it is there, counts the filled ones.
    """

    posterior: Posterior
    chosen: dict[str, Any] = field(default_factory=dict)  # the winning settings, as Python values
    candidates: Table = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    remedy: str = "Try fewer clusters, or another method."  # if some cluster stays empty
    ordered: bool = False  # the clusters' numbers have a meaning, and must be kept
    views: ViewMaps | None = None  # in which the report may show the groups
    view_weights: Mapping[str, float] = field(default_factory=dict)  # how much each counted
    probabilities: np.ndarray | None = None  # of the curves it was fitted to, if it has them
    comparison: Comparison | None = None  # of those curves in the views, for later use
    confusion: np.ndarray | None = None  # (k, k): it calibrates the posterior, if no tree does
    tree: Tree | None = None  # if there is one, `posterior` is `leaves.at(k)`
    leaves: TreePosterior | None = None
    leaf_probabilities: np.ndarray | None = None  # as `probabilities`; it saves labelling twice
    # From other views and their scores, the fields above that label curves with those alone.
    labelling: Callable[[ViewMaps, dict[str, np.ndarray]], dict[str, Any]] | None = None

    def of_training(self, scored: Scored) -> np.ndarray:
        """Return the probabilities of the curves that it was fitted to."""
        if self.probabilities is None or scored.uncertainty is not None:
            return self.posterior.of_curves(scored)
        return self.probabilities

    def of_leaves(self, scored: Scored) -> np.ndarray:
        """Return the same for the leaves of the tree."""
        assert self.leaves is not None
        if self.leaf_probabilities is None or scored.uncertainty is not None:
            return self.leaves.of_curves(scored)
        return self.leaf_probabilities


class Other(NamedTuple):
    """Another grouping, the keywords of `cluster` that give it, and its ARI with the answer."""

    fitted: Fitted
    keywords: dict[str, Any]
    agreement: float


class Explanation(NamedTuple):
    """What the summary says of `chosen` and `candidates`, and what their picture is labelled."""

    paragraphs: Sequence[str]
    criterion: str = "criterion"
    setting: str = ""  # the first column, if its own name will not do
    beside: str = ""  # a column to print beside candidates that have names


def information_in(
    estimate: criteria.Estimate, scores: np.ndarray, labels: np.ndarray, seed: int
) -> np.ndarray:
    """Return MLMI or LSMI for each candidate's labels (g, n)."""
    shuffled = np.random.default_rng(seed).permutation(len(scores))
    return criteria.of_candidates(estimate, scores, labels, labels.max() + 1, shuffled)


def by_information(
    chosen: Mapping[str, Any], candidates: Table, criterion: str, setting: str
) -> Explanation:
    """Explain a choice among settings, by an estimate of the information in their labels."""
    choice = ", ".join(
        f"{name} = {cell(own)}" for name, own in chosen.items() if name != "criterion"
    )
    text = (
        f"Of {counted(len(candidates['chosen']), 'setting')}, the choice is {choice}. They were "
        f"compared by {criterion}, which estimates how much the labels tell about the curves. "
        "Settings that fill every cluster come first."
    )
    return Explanation((text,), criterion, setting)


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """The numbers of clusters that were tried, and the best of them."""

    k: int
    table: Table  # with the columns "k", "criterion" and "smallest", the size of a cluster
    note: str  # what the table's columns mean
    distinct: Sequence[np.ndarray] = ()  # labels of the well separated groups, from coarse to fine
    fit: Callable[[int], Fitted] | None = (
        None  # at any k, if the ranking has done most of that work
    )


@dataclass(frozen=True, kw_only=True)
class Clusterer:
    """A method's code. Its `options` are passed only if the user gave them.

    Attributes
    ----------
    fit
        `fit(scored, n_clusters, seed, **options)`. It sees all the curves, or a sample of them.
        `n_clusters` is at least 2. If `scored.known` is given, cluster j is known class j.
    fit_tree
        Called like `fit`, but also for one cluster, and never with known labels. It gives the same
        clusters, with their tree.
    rank_k
        `rank_k(scored, ks, smallest, seed, **options)` picks from a range of numbers of clusters.
    explain
        `explain(chosen, candidates)`, as `fit` gave them. The result keeps the words.
    refine
        `refine(fitted, scores, side, shards)` improves a sample's fit, with the scores and the
        side data of all this process's curves.
    simplify
        `simplify(fitted, scored)` gives nearly the same labels for less work. It is called if the
        curves to label far outnumber the sample. With a tree, they are labelled by `leaves`.
    k_rules
        The method's own rules for the number of clusters, by name. Each is
        `rule(scored, candidates, seed, **options)`, and returns k and a table.
    others
        `others(scored, fitted, labels, seed)` finds well supported groupings unlike `labels`.
    """

    fit: Callable[..., Fitted]
    fit_tree: Callable[..., Fitted] | None = None
    rank_k: Callable[..., Ranking]
    explain: Callable[[Mapping[str, Any], Table], Explanation]
    refine: Callable[[Fitted, np.ndarray, Mapping[str, np.ndarray], Shards], Fitted] | None = None
    simplify: Callable[[Fitted, Scored], Fitted] = lambda fitted, _: fitted
    k_rules: Mapping[str, Callable[..., tuple[int, Table]]] = field(default_factory=dict)
    others: Callable[[Scored, Fitted, np.ndarray, int], list[Other]] = lambda *_: []


def as_shares(names: Iterable[str], amounts: np.ndarray) -> dict[str, float]:
    """Return each name's share of the total, rounded, and the largest first."""
    shares = np.round((amounts + 1e-12) / np.sum(amounts + 1e-12), 2).tolist()
    return dict(sorted(zip(names, shares, strict=True), key=lambda pair: -pair[1]))


def softmax(logits: AnyArray) -> AnyArray:
    odds = logits.__array_namespace__().exp(logits - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def by_first_member(labels: np.ndarray) -> np.ndarray:
    """Number the clusters in the order of their first members, so equal partitions are equal."""
    _, first, index = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[index]


def by_falling_size(labels: np.ndarray) -> np.ndarray:
    """Number the clusters as a result does."""
    labels = by_first_member(labels)
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def as_grid(name: str, values: Any, rule: str, allowed: Callable[[np.ndarray], Any]) -> np.ndarray:
    """Return a user's number, or list of numbers, as a float array. Raise if it breaks `rule`."""
    items = list(values) if np.ndim(values) else [values]
    items = [
        item.item() if np.ndim(item) == 0 and hasattr(item, "item") else item for item in items
    ]
    if items and all(isinstance(item, numbers.Real) for item in items):
        grid = np.array(items, np.float64)
        if np.isfinite(grid).all() and np.all(allowed(grid)):
            return grid
    raise ValueError(f"{name} is {values!r}, but it must hold {rule}.")
