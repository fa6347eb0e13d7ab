"""Choosing the number of clusters."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from fimjax._data.prepare import check_choice
from fimjax._methods.base import Fitted, Method, Table
from fimjax._methods.multiview.number import survey_values
from fimjax._scores.score_map import Scored

_K_RANGE = (1, 10)
_FURTHER = (12, 14, 17, 20, 24, 29, 35, 42, 50, 60)  # tried too, unless a range is given
_CURVES_EACH = 5  # that those need for a cluster, on average


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The number of clusters, the table behind it, and the fit at that k if one was made."""

    k: int
    table: Table = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    fitted: Fitted | None = None


def _is_count(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 1


@dataclass(frozen=True, kw_only=True)
class Question:
    """What the user asked about the number of clusters, as `cluster` takes it."""

    n_clusters: Any
    k_range: Any = None
    min_cluster_size: Any = None
    k_rule: str = "auto"

    def check(self, method: Method, n: int, options: dict[str, Any]) -> None:
        check_choice("k_rule", self.k_rule, ("auto", *method.k_rules))
        if _is_count(self.n_clusters):
            if self.n_clusters > n:
                raise ValueError(
                    f"n_clusters is {self.n_clusters}, but there are only {n} curves to fit. Ask "
                    "for fewer clusters."
                )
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
        if "priors" in options:
            raise ValueError("priors are one per cluster, so give n_clusters as well.")
        ends = _K_RANGE if self.k_range is None else self.k_range
        if np.shape(ends) != (2,) or not all(map(_is_count, ends)) or ends[0] > min(ends[1], n):
            raise ValueError(
                f"k_range is {ends!r}, but it must be (smallest k, largest k), from 1 and with "
                f"the smallest at most the number of curves, {n}."
            )
        if self.min_cluster_size is not None and not _is_count(self.min_cluster_size):
            raise ValueError(
                f"min_cluster_size is {self.min_cluster_size!r}, but it must be a number of curves."
            )

    def answer(
        self, method: Method, scored: Scored, n: int, seed: int, options: dict[str, Any]
    ) -> Answer:
        """Choose k from `scored`, which is all n curves or a sample of them."""
        if _is_count(self.n_clusters):
            return Answer(k=int(self.n_clusters))
        low, high = _K_RANGE if self.k_range is None else self.k_range
        candidates = range(low, max(low, min(high, len(scored) - 1)) + 1)
        if self.k_rule != "auto":
            k, table = method.k_rules[self.k_rule](scored, candidates, seed, **options)
            note = f"The paper's {self.k_rule} rule chose k = {k}."
            return Answer(k=k, table={**table, "chosen": table["k"] == k}, notes=(note,))
        # In a sample, the smallest group shrinks in proportion.
        smallest = -(-self.min_cluster_size * len(scored) // n) if self.min_cluster_size else 2
        further = [k for k in _FURTHER if self.k_range is None and k * _CURVES_EACH <= len(scored)]
        ks = [*candidates, *further]
        if method.survey:
            survey = method.survey(scored, ks, smallest, seed, **options)
            fit = survey.fit
        else:
            survey = survey_values(scored, ks, smallest, seed)
            fit = partial(method.fit, scored, seed=seed, **options)
        k, fitted, large_enough = _first_that_holds(survey.order, fit, scored, smallest)
        table = {**survey.table, "chosen": survey.table["k"] == k}
        table["smallest"] = np.round(table["smallest"] * n / len(scored)).astype(int)
        notes = [f"k = {k} was chosen. {survey.note}"]
        if not large_enough:
            notes.append(
                f"No k in the range gave every cluster {self.min_cluster_size or 2} curves."
            )
        elif k == max([high, *further]) and self.k_range is None:
            notes.append("That is the largest k that was tried. Raise k_range to look for more.")
        warnings = (survey.warnings[k],) if k in survey.warnings else ()
        return Answer(k=k, table=table, notes=tuple(notes), warnings=warnings, fitted=fitted)


def _first_that_holds(
    order: tuple[int, ...], fit: Callable[[int], Fitted], scored: Scored, smallest: int
) -> tuple[int, Fitted | None, bool]:
    """Return the best k whose fit has no cluster below `smallest`, or failing that the best k."""
    fits = []
    for k in order:
        if k == 1:
            return 1, None, True
        fits.append(fit(k))
        labels = fits[-1].posterior(scored).argmax(axis=1)
        if np.bincount(labels, minlength=k).min() >= smallest:
            return k, fits[-1], True
    return order[0], fits[0], False
