"""The one pass that labels every curve, and gathers on the way all that describes the groups."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._data.curves import KNOWN, Curves
from fimjax._explain.centres import CentreSums, cluster_order
from fimjax._explain.findings import Oddest, Steering, known_classes, typical_members
from fimjax._explain.panels import (
    MEASURED,
    PREPARED,
    Members,
    curve_panel,
    view_panels,
    with_centres,
)
from fimjax._host.shards import Shards
from fimjax._methods.base import Fitted
from fimjax._model.model import Model, Names, chunks_for, renumbered
from fimjax._model.outliers import fit_outliers
from fimjax._scores.score_map import Scored, ScoreMap


class Seen(NamedTuple):
    """Some curves at every stage."""

    placed: Curves
    completed: Scored  # the placed curves, with their gaps filled
    prepared: Curves
    scored: Scored


def _look_at(curves: Curves, model: Model, gap_model: ScoreMap) -> tuple[Seen, np.ndarray]:
    placed, prepared = model.preparation.apply(curves)
    scored = model.score_map.transform(prepared)
    completed = scored if gap_model is model.score_map else gap_model.transform(placed)
    return Seen(placed, completed, prepared, scored), model.posterior.of_curves(scored)


def _held(shares: np.ndarray, known: np.ndarray | None) -> np.ndarray:
    """Give each known curve wholly to its class."""
    if known is None:
        return shares
    return np.where(known[:, None] < 0, shares, one_hot(known, shares.shape[1], float))


class Assigned(NamedTuple):
    model: Model
    fields: dict[str, Any]  # of the result
    findings: dict[str, Any]  # likewise
    members: Members  # of the sample


def assign(
    data: Curves, sample: Seen, model: Model, fitted: Fitted, classes: Names, shards: Shards
) -> Assigned:
    """Apply the model to every curve, number its clusters, and describe them."""
    model, gap_model = replace(model, posterior=fitted.posterior), sample.completed.source
    shares = fitted.of_training(sample.scored)  # the columns are still in the method's order
    parts: Iterable[tuple[Seen, np.ndarray]] = [(sample, shares)]
    shares = _held(shares, sample.scored.known)
    k, sample_labels = shares.shape[1], shares.argmax(axis=1)
    outliers = fit_outliers(sample.prepared, model.score_map, sample_labels, k)
    if shards.distributed or len(data) > len(sample_labels):
        chunks = chunks_for(data, model.score_map, "Assigning curves")
        parts = (_look_at(chunk, model, gap_model) for chunk in chunks)
    sums, oddest, per_curve = CentreSums(gap_model), Oddest(gap_model.t), []
    for part, free in parts:
        posterior = _held(free, known := part.scored.known)
        labels = posterior.argmax(axis=1)
        ratios = outliers.ratios(part.prepared, model.score_map, labels)
        # Reducing an axis this short is several times slower than comparing its columns.
        oddness = np.maximum(np.maximum(ratios[:, 0], ratios[:, 1]), ratios[:, 2])
        sums.add(part.placed, part.completed.curves, labels, k)
        oddest.add(part.placed, oddness, ratios)
        of_known = free[:0] if known is None else free[known >= 0]
        per_curve.append((posterior, labels, part.scored.scores, oddness, of_known))
    raw, labels, scores, oddness, of_known = map(np.concatenate, zip(*per_curve, strict=True))
    del per_curve

    columns = cluster_order(labels, k, fitted.ordered, shards)
    probabilities = renumbered(raw, columns)
    labels = probabilities.argmax(axis=1)
    outliers = replace(outliers, yardstick=outliers.yardstick[columns])
    names = tuple(classes[j] if j < len(classes) else None for j in columns)
    model = replace(model, columns=columns, names=names, outliers=outliers)
    sureness, unusual = probabilities[np.arange(len(labels)), labels], oddness > 1
    energy = np.einsum("nq,nq->n", scores, scores)
    sizes, sure, flagged, odd_energy, all_energy = shards.total(np.array([
        np.bincount(labels, weights, len(columns))
        for weights in (None, sureness, unusual, energy * unusual, energy)
    ]))  # fmt: skip
    centres, support = sums.finish(columns, shards)

    shares = renumbered(shares, columns)
    ratios = outliers.ratios(sample.prepared, model.score_map, shares.argmax(axis=1))
    members = Members(labels=shares.argmax(axis=1), unusual=ratios.max(axis=1) > 1, sizes=sizes)
    measured = curve_panel(MEASURED, sample.placed, sample.completed, members)
    panels = [with_centres(measured, centres, support, flagged)]
    if model.preparation.changes_values:
        panels.append(curve_panel(PREPARED, sample.prepared, sample.scored, members))
    panels += view_panels(fitted, sample.scored, members, panels[-1])
    given = np.flatnonzero(data.side.get(KNOWN, -1) >= 0)
    rest = None if data.labels is None else np.delete(data.labels, given)
    findings = {
        "sizes": sizes.astype(np.int64),
        "sureness": sure / sizes,
        "unusual": flagged.astype(np.int64),
        "unusual_share": float(odd_energy.sum() / (all_energy.sum() or 1)),
        "typical": typical_members(sample.prepared, members, shares.max(axis=1), ratios[:, 0]),
        "panels": tuple(panels),
        "odd": oddest.finish(),
        "known": known_classes(rest, np.delete(labels, given), len(columns)),
        "steering": Steering(rows=given, predicted=of_known[:, columns].argmax(axis=1)),
    }
    single = data.n_channels == 1 and not data.channel_axis
    fields = {
        "labels": labels,
        "probabilities": probabilities,
        "scores": scores,
        "outlier_score": oddness,
        "centres": centres[..., 0] if single else centres,
        "support": support[..., 0] if single else support,
    }
    return Assigned(model, fields, findings, members)
