"""A batch of new curves beside the training set. docs/model-file.md describes the comparison."""

from dataclasses import dataclass

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.text import counted, percent
from fimjax._explain.estimates import same_shares_p_value
from fimjax._explain.sections import Element, Section, TextTable, as_text
from fimjax._methods.base import Table
from fimjax._model.fingerprint import MOST_CURVES
from fimjax._model.mistakes import in_words, likely_mistake
from fimjax._model.model import Assessed, Model
from fimjax._model.quantiles import SEVERAL, some_of

# With the rare alarms from unusual curves, these stay under one false alarm in twenty.
_SHARES_LEVEL, _SHAPES_LEVEL = 0.005, 0.025
_EXAMINED = 100  # of the unusual curves


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Drift:
    """How a batch of curves differs from the training set. Printing it gives words.

    Attributes
    ----------
    changed
        Whether the batch differs by more than chance would give.
    reasons
        In what it differs: any of "unusual", "shares" and "shapes".
    shares
        A table of each cluster's share of the curves: cluster, then and now.
    unusual, unusual_then
        The share of the curves that fit no cluster, in the batch and in training.
    own_group
        Whether most of those are alike, and so may be a new group.
    cause
        If a wrong level, scale or sign explains them, a sentence that says so. Otherwise "".
    n_curves
        The size of the batch.
    """

    changed: bool
    reasons: tuple[str, ...]
    shares: Table
    unusual: float
    unusual_then: float
    own_group: bool
    cause: str
    n_curves: int

    def __repr__(self) -> str:
        verdict = "has changed from" if self.changed else "shows no change from"
        first = f"This batch of {counted(self.n_curves, 'curve')} {verdict} the training set."
        return as_text(first, [Section("drift", "Then and now", _account(self))])


def _account(drift: Drift) -> list[Element]:
    columns = zip(*drift.shares.values(), strict=True)
    rows = [[str(j), percent(then), percent(now)] for j, then, now in columns]
    count = round(drift.unusual * drift.n_curves)
    text = (
        f"Unusual, beside the training curves: {count:,} of these {drift.n_curves:,} "
        f"({percent(drift.unusual)}, against {percent(drift.unusual_then)} in training)."
    )
    content: list[Element] = [TextTable(list(drift.shares), rows, 3), text]
    if drift.cause:
        content.append(drift.cause)
    elif drift.own_group:
        content.append("Most of them are alike, so they may form a new group of their own.")
    elif count >= SEVERAL:
        content.append("They are not alike, so they form no group of their own.")
    if "unusual" in drift.reasons:
        content.append("So many fit no cluster that the shares above mean little.")
    elif "shares" in drift.reasons:
        content.append("The clusters' shares have moved by more than chance would give.")
    elif "shapes" in drift.reasons:
        content.append(
            "The curves' shapes or levels differ from those in training by more than chance would "
            "give. To look for a new group, cluster the old and the new curves together."
        )
    return content


def _form_a_group(model: Model, unusual: Curves) -> bool:
    """Tell whether most curves are twice as near to their own middle as to any cluster's."""
    assert model.outliers is not None
    curves, grid = model.scored(unusual).curves, model.score_map
    middles = [np.median(curves, axis=0), *(model.outliers.medians - grid.level) / grid.scale]
    own, *others = (np.sqrt(np.sum((curves - middle) ** 2, axis=(1, 2))) for middle in middles)
    alike = 2 * own < np.min(others, axis=0)
    return bool(alike.sum() >= SEVERAL and alike.mean() > 0.5)


def _cause(model: Model, curves: Curves, unusual: np.ndarray) -> str:
    mistake = likely_mistake(model, curves.take(some_of(unusual, _EXAMINED)))
    return in_words(mistake, model) if mistake else ""


def batch_caution(model: Model, curves: Curves, assessed: Assessed) -> str | None:
    """Return a warning if far more of these curves are unusual than of the training curves."""
    baseline, unusual = model.baseline, assessed.outlier_score > 1
    assert baseline is not None
    if not baseline.too_many_unusual(int(unusual.sum()), len(curves)):
        return None
    cause = _cause(model, curves, unusual)
    remedy = "Correct that, and predict again." if cause else "They may be of a new kind."
    return (
        f"{unusual.sum():,} of these {len(curves):,} curves are unusual, against "
        f"{percent(baseline.unusual_share)} of the training curves, so their clusters mean little. "
        f"{cause or 'No simple change of units explains it.'} {remedy}"
    )


def drift_of(model: Model, curves: Curves, assessed: Assessed) -> Drift:
    baseline, n, unusual = model.baseline, len(curves), assessed.outlier_score > 1
    assert baseline is not None
    sizes = np.bincount(assessed.probabilities.argmax(axis=1), minlength=len(baseline.sizes))
    reasons, cause = [], ""
    if baseline.too_many_unusual(int(unusual.sum()), n):
        reasons.append("unusual")
        cause = _cause(model, curves, unusual)
    if same_shares_p_value(np.array([baseline.sizes, sizes], float)) < _SHARES_LEVEL:
        reasons.append("shares")
    if baseline.fingerprint:
        some = model.scored(curves.take(some_of(np.ones(n, bool), MOST_CURVES)))
        if baseline.fingerprint.p_value(some.curves) < _SHAPES_LEVEL:
            reasons.append("shapes")
    odd = some_of(unusual, _EXAMINED)
    return Drift(
        changed=bool(reasons),
        reasons=tuple(reasons),
        shares={"cluster": np.arange(len(sizes)), "then": baseline.shares, "now": sizes / n},
        unusual=float(unusual.mean()),
        unusual_then=baseline.unusual_share,
        own_group=len(odd) >= SEVERAL and _form_a_group(model, curves.take(odd)),
        cause=cause,
        n_curves=n,
    )
