"""Choosing the number of clusters."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fimjax._core.arrays import check_choice
from fimjax._data.curves import KNOWN
from fimjax._data.text import counted
from fimjax._explain.findings import Findings, NumberAccount
from fimjax._methods.base import Clusterer, Fitted, Table, most_clusters
from fimjax._model.model import Names
from fimjax._run.known import check_room
from fimjax._scores.score_map import Scored

_PAPERS_RANGE = (1, 10)
_CLOSE = 0.2  # of the chosen k's criterion, within which the summary names another k


@dataclass(frozen=True, kw_only=True)
class NumberChoice:
    """The number of clusters, the table behind it, and the fit at any k if that is nearly done."""

    k: int
    table: Table = field(default_factory=dict)
    account: NumberAccount = field(default_factory=NumberAccount)
    fit: Callable[[int], Fitted] | None = None
    distinct: Sequence[np.ndarray] = ()  # as in `Ranking`


def _unnamed(groupings: Sequence[np.ndarray], known: np.ndarray) -> int:
    """Count the groups with no known curve, in the last grouping before a class is divided.

    What divides a class is evidently not what the classes go by, and nor is anything finer.
    """
    given, count = known >= 0, 0
    for labels in groupings:
        if len(set(zip(known[given], labels[given], strict=True))) > known.max() + 1:
            break
        count = len(np.setdiff1d(labels, labels[given]))
    return count


def is_count(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 1


@dataclass(frozen=True, kw_only=True)
class NumberRequest:
    """What the user asked about the number of clusters, as `cluster` takes it."""

    n_clusters: Any
    k_range: Any = None
    min_cluster_size: Any = None
    k_rule: str = "auto"

    def check(self, method: Clusterer, n: int, per_cluster: list[str], classes: Names) -> None:
        check_choice("k_rule", self.k_rule, ("auto", *method.k_rules))
        if is_count(self.n_clusters):
            if self.n_clusters > n:
                raise ValueError(
                    f"n_clusters is {self.n_clusters}, but there are only {n} curves to fit. Ask "
                    "for fewer clusters."
                )
            check_room(classes, "n_clusters", self.n_clusters)
            if (self.k_range, self.min_cluster_size, self.k_rule) != (None, None, "auto"):
                raise ValueError(
                    "k_range, min_cluster_size and k_rule guide the choice of k. Leave them out, "
                    "or set n_clusters to 'auto'."
                )
            return
        if not (isinstance(self.n_clusters, str) and self.n_clusters == "auto"):
            raise ValueError(
                f"n_clusters is {self.n_clusters!r}, but it must be 'auto' or a count from 1."
            )
        for name in per_cluster:
            raise ValueError(f"{name} are one per cluster, so give n_clusters as well.")
        ends = _PAPERS_RANGE if self.k_range is None else self.k_range
        if np.shape(ends) != (2,) or not all(map(is_count, ends)) or ends[0] > min(ends[1], n):
            raise ValueError(
                f"k_range is {ends!r}, but it must be (smallest k, largest k), from 1 and with "
                f"the smallest at most the number of curves, {n}."
            )
        if self.k_range is not None:
            check_room(classes, "k_range", ends[1])
        if self.min_cluster_size is not None and not is_count(self.min_cluster_size):
            raise ValueError(
                f"min_cluster_size is {self.min_cluster_size!r}, but it must be a number of curves."
            )
        if self.min_cluster_size is not None and (classes or self.k_rule != "auto"):
            cause = "known labels decide" if classes else f"the {self.k_rule} rule decides"
            raise ValueError(
                f"min_cluster_size can have no effect, since {cause} the clusters whatever their "
                "size. Leave it out."
            )

    def choose(
        self, method: Clusterer, scored: Scored, n: int, seed: int, options: dict[str, Any]
    ) -> NumberChoice:
        """Choose k from `scored`, which is all n curves or a sample of them."""
        if is_count(self.n_clusters):
            return NumberChoice(k=int(self.n_clusters))
        if scored.known is not None:
            return self._with_known(method, scored, n, seed, options)
        usual = (1, most_clusters(len(scored))) if self.k_rule == "auto" else _PAPERS_RANGE
        low, high = usual if self.k_range is None else self.k_range
        candidates = range(low, max(low, min(high, len(scored) - 1)) + 1)
        if self.k_rule != "auto":
            k, table = method.k_rules[self.k_rule](scored, candidates, seed, **options)
            account = NumberAccount(notes=(f"The paper's {self.k_rule} rule chose k = {k}.",))
            return NumberChoice(k=k, table={**table, "chosen": table["k"] == k}, account=account)
        # In a sample, the smallest group shrinks in proportion.
        smallest = -(-self.min_cluster_size * len(scored) // n) if self.min_cluster_size else 1
        ranking = method.rank_k(scored, candidates, smallest, seed, **options)
        if ranking.k < low and self.min_cluster_size:
            raise ValueError(
                f"These curves do not fall into {low} clusters of {self.min_cluster_size} or more. "
                "Lower min_cluster_size, or k_range."
            )
        k, table = max(ranking.k, low), {**ranking.table, "chosen": ranking.table["k"] == ranking.k}
        table["smallest"] = np.round(table["smallest"] * n / len(scored)).astype(int)
        notes = [f"k = {ranking.k} was chosen. {ranking.note}"]
        if k == high and self.k_range is None:
            notes.append("That is the largest k that was tried. Raise k_range to look for more.")
        best = float(table["criterion"][table["chosen"]][0])
        account = NumberAccount(notes=tuple(notes), rival=best - _CLOSE * abs(best))
        return NumberChoice(
            k=k, table=table, account=account, fit=ranking.fit, distinct=ranking.distinct
        )

    def _with_known(
        self, method: Clusterer, scored: Scored, n: int, seed: int, options: dict[str, Any]
    ) -> NumberChoice:
        """Take the known classes, and the groups that are well separated from them all."""
        known, free = scored.side[KNOWN], scored.unsteered
        choice, classes = self.choose(method, free, n, seed, options), known.max() + 1
        groupings = choice.distinct
        if choice.k > 1 and not groupings:
            groupings = [method.fit(free, choice.k, seed, **options).of_training(free).argmax(1)]
        unnamed = _unnamed(groupings, known)
        k = int(np.clip(classes + unnamed, *((1, n) if self.k_range is None else self.k_range)))
        note = (
            f"There {'is 1 known class' if classes == 1 else f'are {classes} known classes'}, and "
            f"{counted(unnamed, 'group')} that a gap parts from all known curves. So k = {k}. "
            "The rest of this is about the curves without labels."
        )
        account = replace(choice.account, notes=(note, *choice.account.notes), rival=None)
        return NumberChoice(k=k, table=choice.table, account=account)


def with_true_sizes(table: Table, findings: Findings) -> Table:
    """The ranking counts the sample's first labels. Put in the sizes that the result itself has."""
    if "smallest" not in table:
        return table
    levels = {len(findings.sizes): findings.sizes}
    if own := findings.branches:
        levels = {k: own.tallies.sizes(own.tree, k) for k in range(1, own.tree.leaves + 1)}
    smallest = table["smallest"].copy()
    for row, k in enumerate(table["k"]):
        if k in levels:
            smallest[row] = levels[k][levels[k] > 0].min()
    return table | {"smallest": smallest}
