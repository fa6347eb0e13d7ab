"""The one pass that labels every curve, and gathers on the way all that describes the groups."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._data.curves import KNOWN, Curves
from fimjax._data.text import id_text
from fimjax._explain.branches import Branches, KeptSample
from fimjax._explain.centres import CentreSums, cluster_order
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
from fimjax._run.describe import Seen as Seen
from fimjax._run.describe import Whole, look_at, panels_of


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


class _Pass:
    """Labels n curves, part by part. The clusters are in the method's order, and at its k."""

    def __init__(self, sample: Seen, fitted: Fitted, k: int, n: int) -> None:
        self.sample, self.fitted, self.tree = sample, fitted, fitted.tree
        self.k = min(k, self.tree.leaves) if self.tree else k
        self.beyond = n > len(sample.scored)
        # With a tree, the finest probabilities are those of the leaves.
        self.finest = (fitted.of_leaves if self.tree else fitted.of_training)(sample.scored)
        self.shares = _held(self._of_clusters(self.finest), sample.scored.known)
        self.confusion = self.tree.confusion(self.shares) if self.tree else fitted.confusion
        self.outliers = fit_outliers(
            sample.prepared, sample.scored.source, self.shares.argmax(axis=1), self.shares.shape[1]
        )
        self.reach = np.ones((self.shares.shape[1], len(REASONS)))
        gap_model = sample.completed.source
        self.sums, self.oddest = CentreSums(gap_model), Oddest(gap_model.t)
        self.levels = LevelCounter(self.tree, n) if self.tree else None

    def _of_clusters(self, finest: np.ndarray) -> np.ndarray:
        return summed(finest, self.tree.merged(self.k)) if self.tree else finest

    def _parts(self, data: Curves, model: Model, shards: Shards) -> Iterator[tuple[Seen, Any]]:
        if not (self.beyond or shards.distributed):
            yield self.sample, self.finest
            return
        posterior = self.fitted.leaves or self.fitted.posterior
        for chunk in chunks_for(data, model.score_map, "Assigning curves"):
            part = look_at(chunk, model, self.sample.completed.source)
            yield part, posterior.of_curves(part.scored)

    def _label(self, part: Seen, finest: np.ndarray, summing: bool) -> tuple[np.ndarray, ...]:
        free, known = with_doubt(self._of_clusters(finest), self.confusion), part.scored.known
        posterior = _held(free, known)
        labels = posterior.argmax(axis=1)
        ratios = self.outliers.ratios(part.prepared, part.scored.source, labels)
        # Reducing an axis this short is several times slower than comparing its columns.
        oddness = reduce(np.maximum, ratios.T)
        np.maximum.at(self.reach, labels[oddness > 1], ratios[oddness > 1])
        self.sums.add(part.placed, part.completed.curves, labels, posterior.shape[1])
        self.oddest.add(part.placed, oddness, ratios)
        if self.levels and summing:
            support = part.completed.source.supported(part.placed)
            self.levels.add(finest, oddness > 1, (part.completed.curves, support))
        elif self.levels:
            self.levels.add(finest, oddness > 1)
        of_known = free[:0] if known is None else free[known >= 0]
        return posterior, labels, part.scored.scores, oddness, of_known

    def over(self, data: Curves, model: Model, shards: Shards) -> list[np.ndarray]:
        """Return probabilities, labels, scores, outlier scores, and the known curves' own."""
        summing = self.beyond or shards.distributed
        found = [self._label(*part, summing) for part in self._parts(data, model, shards)]
        return list(map(np.concatenate, zip(*found, strict=True)))

    def branches(self, kept: KeptSample, shards: Shards, **rest: Any) -> Branches:
        assert self.levels and self.tree and self.fitted.leaves
        width, summing = self.sample.completed.source.mean.size, self.beyond or shards.distributed
        return Branches(
            tree=self.tree,
            leaves=self.fitted.leaves,
            level=self.k,
            fitted_level=self.k,
            sample=kept,
            shares=self.levels.shares(),
            tallies=self.levels.tallies(shards),
            sums=self.levels.sums(width, shards) if summing else None,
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


def _baseline(sample: Seen, counts: dict[str, Any], reach: np.ndarray) -> Baseline:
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
        shares=done.finest,
        unusual=members.unusual,
        gap_model=None if gap_model is done.sample.scored.source else gap_model,
        views=views,
    )


def assign(
    data: Curves,
    sample: Curves,
    seen: Seen,
    model: Model,
    fitted: Fitted,
    k: int,
    classes: Names,
    shards: Shards,
) -> Assigned:
    """Apply the model to every curve, number its clusters, and describe them."""
    labeller = _Pass(seen, fitted, k, int(shards.total(np.array(len(data)))))
    raw, labels, scores, oddness, of_known = labeller.over(data, model, shards)
    columns = cluster_order(labels, raw.shape[1], fitted.ordered, shards)
    model = replace(model, posterior=fitted.posterior, confusion=labeller.confusion)
    model = _numbered(model, labeller.outliers, columns, classes)
    probabilities = renumbered(raw, columns)
    labels, found = probabilities.argmax(axis=1), _counts(probabilities, scores, oddness, shards)
    reach = shards.stack(labeller.reach[columns]).max(axis=0)
    model = replace(model, baseline=_baseline(seen, found, reach))
    whole = Whole(*labeller.sums.finish(columns, shards), found["unusual"])

    shares, views = renumbered(labeller.shares, columns), ShownViews.of(fitted)
    own = shares.argmax(axis=1)
    ratios = labeller.outliers.ratios(seen.prepared, model.score_map, columns[own])
    members = Members(labels=own, unusual=ratios.max(axis=1) > 1, sizes=found["sizes"])
    given = np.flatnonzero(data.side.get(KNOWN, -1) >= 0)
    codes = class_codes(None if data.labels is None else np.delete(data.labels, given))
    found |= {
        "typical": typical_members(seen.prepared, members, shares.max(axis=1), ratios[:, 0]),
        "panels": panels_of(seen, model, views, members, whole),
        "odd": labeller.oddest.finish(),
        "known": known_classes(codes, np.delete(labels, given), len(columns)),
        "steering": Steering(rows=given, predicted=of_known[:, columns].argmax(axis=1)),
    }
    if fitted.tree:
        kept = _kept(sample, labeller, members, views)
        found["branches"] = labeller.branches(kept, shards, fitted_columns=columns, classes=codes)
    single = data.n_channels == 1 and not data.channel_axis
    fields = {
        "labels": labels,
        "probabilities": probabilities,
        "scores": scores,
        "outlier_score": oddness,
        "centres": whole.centres[..., 0] if single else whole.centres,
        "support": whole.support[..., 0] if single else whole.support,
    }
    return Assigned(model, fields, found, members)
