"""What every method provides. A new one is a `Method`, listed in `fimjax._methods.METHODS`."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from fimjax._host.shards import Shards
from fimjax._scores.score_map import DRAWS, Scored

Table = dict[str, np.ndarray]  # columns of one length


class Posterior(Protocol):
    """A fitted method. Declare it with `@stored`, so that model files can hold it."""

    def posterior(self, scored: Scored) -> np.ndarray:
        """Return probabilities (n, k). A row must not depend on the other rows."""


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """A posterior, and the account of how it was chosen."""

    model: Posterior
    chosen: dict[str, Any] = field(default_factory=dict)  # the winning settings, as plain values
    candidates: Table = field(default_factory=dict)  # a row for each that was compared
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    remedy: str = "Try fewer clusters, or another method."  # if some cluster stays empty
    ordered: bool = False  # the clusters' numbers have a meaning, and must be kept
    probabilities: np.ndarray | None = None  # of the curves it was fitted to, if it has them

    def posterior(self, scored: Scored) -> np.ndarray:
        """Return the probabilities of the curves that it was fitted to."""
        if self.probabilities is None or scored.doubt is not None:
            return self.model.posterior(scored)
        return self.probabilities


@dataclass(frozen=True, kw_only=True)
class Survey:
    """The numbers of clusters that were tried, and the means to fit any of them."""

    table: Table
    order: tuple[int, ...]  # from the best k
    note: str  # what the table's columns mean
    fit: Callable[[int], Fitted]
    warnings: Mapping[int, str] = field(default_factory=dict)  # by k, if that is the answer


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way to cluster scored curves.

    Attributes
    ----------
    fit
        `fit(scored, n_clusters, seed, **options)`. It sees all the curves, or a sample of them.
        `n_clusters` is at least 2.
    options
        The keywords of `cluster` that `fit` takes. Each is passed only if the user gave it.
    refine
        `refine(fitted, scores, shards)` improves a sample's fit with this process's scores of
        all its curves.
    survey
        `survey(scored, candidates, smallest, seed, **options)` ranks the numbers of clusters,
        which rise. Where they skip some, it may try those too.
        Without one, they are ranked on the curves' values.
    k_rules
        The method's own rules for the number of clusters, by name. Each is
        `rule(scored, candidates, seed, **options)`, and returns k and a table.
    """

    fit: Callable[..., Fitted]
    options: tuple[str, ...] = ()
    refine: Callable[[Fitted, np.ndarray, Shards], Fitted] | None = None
    survey: Callable[..., Survey] | None = None
    k_rules: Mapping[str, Callable[..., tuple[int, Table]]] = field(default_factory=dict)


def over_doubt(posterior: Callable[[Scored], np.ndarray], scored: Scored) -> np.ndarray:
    """Apply a posterior for complete curves. One in doubt gets the mean over its completions."""
    probabilities = posterior(scored)
    if scored.doubt is not None:
        probabilities[scored.doubt.rows] = sum(map(posterior, scored.draws())) / DRAWS
    return probabilities


def softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def by_first_member(labels: np.ndarray) -> np.ndarray:
    """Number the clusters in the order of their first members, so equal partitions are equal."""
    _, first, index = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[index]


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
