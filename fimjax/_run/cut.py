"""A result at another level of its tree, from what the fit kept."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.text import counted
from fimjax._explain.branches import Branches
from fimjax._explain.centres import CentreSums, centres_of
from fimjax._explain.findings import known_classes, typical_members
from fimjax._explain.lazy import Lazy
from fimjax._explain.outcome import Outcome
from fimjax._explain.panels import Members
from fimjax._explain.timing import blurred_centres
from fimjax._explain.tree import branches_of
from fimjax._host.shards import Shards
from fimjax._model.model import Merging, Model, renumbered, summed, with_doubt
from fimjax._model.outliers import fit_outliers
from fimjax._run import account
from fimjax._run.describe import CurvesByStage, by_stage, panels_of
from fimjax._run.number import is_count
from fimjax._run.timing import timing
from fimjax._scores.align import split_off

Result = TypeVar("Result", bound=Outcome)
_ALONE = Shards()
# The settings that only the fit's own level has used, and their defaults.
_OF_THE_FIT = {"k_range": None, "min_cluster_size": None, "k_rule": "auto", "stability": False}


def _branches(result: Outcome, k: Any) -> Branches:
    """Return what the result keeps of its tree, once that is known to reach k."""
    own = branches_of(result)
    if not is_count(k):
        raise ValueError(f"k is {k!r}, but it must be a number of clusters, from 1.")
    if int(k) > own.tree.leaves:
        raise ValueError(
            f"This tree ends at {counted(own.tree.leaves, 'cluster')}, so it cannot be cut into "
            f"{k}. Ask for fewer, or cluster the curves again with n_clusters={k} (--clusters {k})."
        )
    return own


def _model_at(model: Model, own: Branches, columns: np.ndarray, sizes: np.ndarray) -> Model:
    """The posterior also reaches the fit's level, since outliers are judged there."""
    assert model.baseline is not None
    finest, merging = max(own.level, own.fitted_level), None
    if own.level != own.fitted_level:
        merging = Merging(
            clusters=own.tree.merged(own.level)[:finest],
            fitted=own.tree.merged(own.fitted_level)[:finest],
            fitted_columns=own.fitted_columns,
        )
    return replace(
        model,
        posterior=own.leaves.at(finest),
        columns=columns,
        names=(None,) * len(columns),
        merging=merging,
        confusion=own.tree.confusion(summed(own.sample.shares, own.tree.merged(own.level))),
        baseline=replace(model.baseline, sizes=sizes),
    )


def _sample(result: Outcome, own: Branches) -> Curves:
    return Curves(
        values=own.sample.values,
        t=own.sample.t,
        offsets=own.sample.offsets,
        ids=own.sample.ids,
        context=own.sample.context,
        channels=result.channels,
        dated=result.model.dated,
        channel_axis=result.centres.ndim == 3,
    )


def _centres(
    own: Branches, staged: CurvesByStage, columns: np.ndarray, members: Members
) -> tuple[np.ndarray, np.ndarray]:
    gap_model = staged.completed.source
    if own.sums is not None:
        totals = own.sums.at(own.tree, own.level)[columns].swapaxes(0, 1)
        return centres_of(gap_model, staged.placed, totals)
    sums = CentreSums(gap_model, staged.placed)
    sums.add(staged.placed, staged.completed, members.labels, len(columns))
    return sums.finish(np.arange(len(columns)), _ALONE)


def _typical(
    staged: CurvesByStage, members: Members, shares: np.ndarray
) -> tuple[tuple[str, ...], ...]:
    grid, labels = staged.scored.source, members.labels
    yardsticks = fit_outliers(staged.prepared, grid, labels, len(members.sizes))
    distance = yardsticks.ratios(staged.prepared, grid, labels)[:, 0]
    return typical_members(staged.prepared, members, shares.max(axis=1), distance)


def _with_timing(result: Result, sample: Curves, staged: CurvesByStage, members: Members) -> Result:
    """Find the new clusters' templates, or say where the curves would need aligning."""
    before, step = split_off(result.model.preparation)
    if step is None:
        return replace(result, notes=(*result.notes, *blurred_centres(staged.scored, members)))
    assert result.findings.timing is not None and result.findings.branches is not None
    unaligned = before.apply(sample).curves
    shapes, found = timing(sample, members.labels, before, step, unaligned, staged, members, _ALONE)
    if result.findings.branches.sums is not None:
        note = (
            "The templates come from the sample. Each curve keeps the warp and the lag that the "
            "fit gave it, since finding new ones would need all the curves."
        )
        shapes |= {"warps": result.warps, "notes": (*result.notes, note)}
        found = replace(found, lags=result.findings.timing.lags)
    return replace(result, **shapes, findings=replace(result.findings, timing=found))


def _empty_clusters(k: int, filled: int) -> list[str]:
    if filled == k:
        return []
    return [
        f"Only {filled} of the {k} clusters have curves: each of the others is no curve's most "
        "probable one. Cut the tree into fewer."
    ]


def _regrouped(result: Result, k: int, staged: CurvesByStage) -> tuple[Result, Members]:
    """Return the result at level k, but for its timing, and the sample's labels there."""
    own = replace(branches_of(result), level=k)
    sizes, order = own.tallies.sizes(own.tree, k), own.tallies.order(own.tree, k)
    columns = order[sizes[order] > 0]
    sizes, unusual = sizes[columns], own.tallies.unusual[k - 1, columns]
    model = _model_at(result.model, own, columns, sizes)
    probabilities = renumbered(with_doubt(own.shares.at(own.tree, k), model.confusion), columns)
    labels = probabilities.argmax(axis=1)
    sure, counts = (np.bincount(labels, w, len(columns)) for w in (probabilities.max(axis=1), None))

    shares = renumbered(summed(own.sample.shares, own.tree.merged(k)), columns)
    members = Members(labels=shares.argmax(axis=1), unusual=own.sample.unusual, sizes=sizes)
    centres, support = _centres(own, staged, columns, members)

    changed = [name for name in result.findings.changed if name not in _OF_THE_FIT]
    findings = replace(
        result.findings,
        panels=panels_of(staged, model, own.sample.views, members, centres, support),
        typical=_typical(staged, members, shares),
        sizes=sizes,
        sureness=sure / np.maximum(counts, 1),
        unusual=unusual,
        known=known_classes(own.classes, labels, len(columns)),
        changed=tuple(dict.fromkeys(["n_clusters", *changed])),
        alternatives=Lazy.of(()),
        branches=own,
    )
    cautions = *_empty_clusters(k, len(columns)), *account.outlier_cautions(findings)
    shape = len(columns), *result.centres.shape[1:]
    result = replace(
        result,
        labels=labels,
        probabilities=probabilities,
        centres=centres.reshape(shape),
        support=support.reshape(shape),
        stability=None,
        notes=own.notes,
        warnings=(*own.warnings, *cautions),
        settings=result.settings | _OF_THE_FIT | {"n_clusters": k},
        model=model,
        findings=findings,
    )
    return result, members


def _seen(result: Outcome, sample: Curves) -> CurvesByStage:
    gap_model = branches_of(result).sample.gap_model or result.model.score_map
    return by_stage(sample, result.model, gap_model)


def cut(result: Result, k: Any) -> Result:
    own = _branches(result, k)
    if k == result.n_clusters:
        return result
    sample = _sample(result, own)
    staged = _seen(result, sample)
    regrouped, members = _regrouped(result, int(k), staged)
    return _with_timing(regrouped, sample, staged, members)


def cuts(result: Result, levels: Iterable[int]) -> Iterator[Result]:
    """Yield several cuts from one look at the sample. They lack the timing, which is slow."""
    own = branches_of(result)
    staged = _seen(result, _sample(result, own))
    for k in levels:
        if k == own.level:
            yield result
            continue
        found = _regrouped(result, k, staged)[0]
        findings = replace(found.findings, timing=None)
        yield replace(found, templates=None, warps=None, findings=findings)
