"""The one pass that labels every curve, and gathers on the way all that describes the groups."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._data.curves import KNOWN, WEIGHT, Curves, all_zeros, last_times, weights_of
from fimjax._data.text import id_text
from fimjax._explain.branches import Branches, KeptSample
from fimjax._explain.centres import CentreSums, cluster_order, summands
from fimjax._explain.findings import Oddest, Steering, class_codes, known_classes, typical_members
from fimjax._explain.levels import LevelCounter
from fimjax._explain.panels import Members, ShownViews
from fimjax._host.shards import Shards
from fimjax._methods.base import Fitted
from fimjax._model.baseline import Baseline, magnitude_of
from fimjax._model.fingerprint import MOST_CURVES, fit_fingerprint
from fimjax._model.model import Model, Names, chunks_for, renumbered, summed, with_doubt
from fimjax._model.outliers import REASONS, Outliers, fit_outliers
from fimjax._model.quantiles import some_of
from fimjax._run.describe import CurvesByStage, by_stage, panels_of
from fimjax._run.inputs import Inputs
from fimjax._run.scoring import PreparedSample


class Assigned(NamedTuple):
    model: Model
    fields: dict[str, Any]  # of the result
    findings: dict[str, Any]  # likewise
    members: Members  # of the sample


def _held(shares: np.ndarray, known: np.ndarray | None) -> np.ndarray:
    """Give each known curve wholly to its class."""
    if known is None:
        return shares
    return np.where(known[:, None] < 0, shares, one_hot(known, shares.shape[1], float))


class _Labelled(NamedTuple):
    """A row for each curve, but `of_known` has one for each known curve."""

    probabilities: np.ndarray
    scores: np.ndarray
    oddness: np.ndarray
    all_zeros: np.ndarray
    ends: np.ndarray
    of_known: np.ndarray  # what the model alone makes of it


class _Pass:
    """Labels the curves, part by part. The clusters are in the method's order, and at its k."""

    def __init__(
        self,
        data: Curves,
        sample: CurvesByStage,
        rows: np.ndarray,
        fitted: Fitted,
        k: int,
        shards: Shards,
    ) -> None:
        self.sample, self.fitted, self.tree = sample, fitted, fitted.tree
        self.k = min(k, self.tree.leaves) if self.tree else k
        self.beyond = shards.distributed or not np.array_equal(rows, np.arange(len(data)))
        # With a tree, the finest probabilities are those of the leaves.
        self.finest = (fitted.of_leaves if self.tree else fitted.of_training)(sample.scored)
        self.shares = _held(self._of_clusters(self.finest), sample.scored.known)
        self.confusion = self.tree.confusion(self.shares) if self.tree else fitted.confusion
        # The copies that weights make would turn one curve into a yardstick.
        distinct = np.flatnonzero((np.diff(rows, prepend=-1) != 0) | (rows < 0))
        self.outliers = fit_outliers(
            sample.prepared.take(distinct),
            sample.scored.source,
            self.shares[distinct].argmax(axis=1),
            self.shares.shape[1],
        )
        self.reach = np.ones((self.shares.shape[1], len(REASONS)))
        gap_model = sample.completed.source
        self.sums, self.oddest = CentreSums(gap_model, sample.placed), Oddest(gap_model.t)
        n = int(shards.total(np.array(len(data))))
        self.levels = LevelCounter(self.tree, n) if self.tree else None

    def _of_clusters(self, finest: np.ndarray) -> np.ndarray:
        return summed(finest, self.tree.merged(self.k)) if self.tree else finest

    def _parts(self, data: Curves, model: Model) -> Iterator[tuple[CurvesByStage, Any]]:
        if not self.beyond:
            yield self.sample, self.finest
            return
        posterior = self.fitted.leaves or self.fitted.posterior
        for chunk in chunks_for(data, model.score_map, "Assigning curves"):
            part = by_stage(chunk, model, self.sample.completed.source)
            yield part, posterior.of_curves(part.scored)

    def _label(self, part: CurvesByStage, finest: np.ndarray) -> _Labelled:
        free, known = with_doubt(self._of_clusters(finest), self.confusion), part.scored.known
        posterior = _held(free, known)
        labels = posterior.argmax(axis=1)
        ratios = self.outliers.ratios(part.prepared, part.scored.source, labels)
        # Reducing an axis this short is several times slower than comparing its columns.
        oddness = reduce(np.maximum, ratios.T)
        np.maximum.at(self.reach, labels[oddness > 1], ratios[oddness > 1])
        self.sums.add(part.placed, part.completed, labels, posterior.shape[1])
        self.oddest.add(part.placed, oddness, ratios)
        if self.levels:
            addends = summands(part.placed, part.completed) if self.beyond else ()
            self.levels.add(finest, oddness > 1, weights_of(part.placed), addends)
        return _Labelled(
            probabilities=posterior,
            scores=part.scored.scores,
            oddness=oddness,
            all_zeros=all_zeros(part.placed),
            ends=last_times(part.placed),
            of_known=free[:0] if known is None else free[known >= 0],
        )

    def over(self, data: Curves, model: Model) -> _Labelled:
        found = [self._label(*part) for part in self._parts(data, model)]
        return _Labelled(*map(np.concatenate, zip(*found, strict=True)))

    def branches(self, kept: KeptSample, shards: Shards, **rest: Any) -> Branches:
        assert self.levels and self.tree and self.fitted.leaves
        width = self.sample.completed.source.mean.size
        return Branches(
            tree=self.tree,
            leaves=self.fitted.leaves,
            level=self.k,
            fitted_level=self.k,
            sample=kept,
            shares=self.levels.shares(),
            tallies=self.levels.tallies(shards),
            sums=self.levels.sums(width, shards) if self.beyond else None,
            **rest,
        )


def _numbered(model: Model, outliers: Outliers, columns: np.ndarray, classes: Names) -> Model:
    outliers = replace(outliers, yardstick=outliers.yardstick[columns])
    names = tuple(classes[j] if j < len(classes) else None for j in columns)
    return replace(model, columns=columns, names=names, outliers=outliers)


def _counts(
    probabilities: np.ndarray, scores: np.ndarray, oddness: np.ndarray, shards: Shards
) -> dict[str, Any]:
    """Return the findings that are totals over the curves of all processes."""
    labels, unusual = probabilities.argmax(axis=1), oddness > 1
    sureness = probabilities[np.arange(len(labels)), labels]
    energy = np.einsum("nq,nq->n", scores, scores)
    weights = None, sureness, unusual, energy * unusual, energy
    own = np.array([np.bincount(labels, each, probabilities.shape[1]) for each in weights])
    sizes, sure, flagged, odd_energy, all_energy = shards.total(own)
    return {
        "sizes": sizes.astype(np.int64),
        "sureness": sure / sizes,
        "unusual": flagged.astype(np.int64),
        "unusual_share": float(odd_energy.sum() / (all_energy.sum() or 1)),
    }


def _baseline(sample: CurvesByStage, counts: dict[str, Any], reach: np.ndarray) -> Baseline:
    everyone = np.ones(len(sample.placed), bool)
    return Baseline(
        sizes=counts["sizes"],
        unusual=int(counts["unusual"].sum()),
        reach=reach,
        magnitude=magnitude_of(sample.placed.take(some_of(everyone))),
        fingerprint=fit_fingerprint(sample.scored.curves[some_of(everyone, MOST_CURVES)]),
    )


def _kept(curves: Curves, done: _Pass, members: Members, views: ShownViews | None) -> KeptSample:
    gap_model = done.sample.completed.source
    return KeptSample(
        values=curves.values,
        t=np.array(curves.t),
        offsets=curves.offsets,
        ids=np.array(list(map(id_text, curves.ids))),
        context=dict(curves.context),
        shares=done.finest,
        unusual=members.unusual,
        gap_model=None if gap_model is done.sample.scored.source else gap_model,
        views=views,
    )


def assign(inputs: Inputs, prepared: PreparedSample, fitted: Fitted, k: int) -> Assigned:
    """Apply the model to every curve, number its clusters, and describe them."""
    data, shards, staged, model = inputs.data, inputs.shards, prepared.staged, prepared.model
    labeller = _Pass(data, staged, inputs.rows, fitted, k, shards)
    raw, scores, oddness, zeros, ends, of_known = labeller.over(data, model)
    weights = data.side.get(WEIGHT)
    columns = cluster_order(raw.argmax(axis=1), raw.shape[1], fitted.ordered, shards, weights)
    model = replace(model, posterior=fitted.posterior, confusion=labeller.confusion)
    model = _numbered(model, labeller.outliers, columns, inputs.known.classes)
    probabilities = renumbered(raw, columns)
    labels, found = probabilities.argmax(axis=1), _counts(probabilities, scores, oddness, shards)
    reach = shards.stack(labeller.reach[columns]).max(axis=0)
    model = replace(model, baseline=_baseline(staged, found, reach))
    centres, support = labeller.sums.finish(columns, shards)

    shares, views = renumbered(labeller.shares, columns), ShownViews.of(fitted)
    own = shares.argmax(axis=1)
    ratios = labeller.outliers.ratios(staged.prepared, model.score_map, columns[own])
    members = Members(labels=own, unusual=ratios.max(axis=1) > 1, sizes=found["sizes"])
    given = np.flatnonzero(data.side.get(KNOWN, -1) >= 0)
    codes = class_codes(None if data.labels is None else np.delete(data.labels, given))
    found |= {
        "typical": typical_members(staged.prepared, members, shares.max(axis=1), ratios[:, 0]),
        "panels": panels_of(staged, model, views, members, centres, support),
        "zero_rows": np.flatnonzero(zeros),
        "ends": ends if np.any(ends != ends[:1]) else None,
        "odd": labeller.oddest.finish(),
        "known": known_classes(codes, np.delete(labels, given), len(columns)),
        "steering": Steering(rows=given, predicted=of_known[:, columns].argmax(axis=1)),
    }
    if fitted.tree:
        kept = _kept(inputs.sample, labeller, members, views)
        found["branches"] = labeller.branches(kept, shards, fitted_columns=columns, classes=codes)
    single = data.n_channels == 1 and not data.channel_axis
    fields = {
        "labels": labels,
        "probabilities": probabilities,
        "scores": scores,
        "outlier_score": oddness,
        "centres": centres[..., 0] if single else centres,
        "support": support[..., 0] if single else support,
    }
    return Assigned(model, fields, found, members)
