"""The one pass that labels every curve, and gathers on the way all that describes the groups."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fimjax._data.curves import Curves
from fimjax._host.shards import Shards
from fimjax._methods.base import Fitted
from fimjax._pipeline.groups import CentreSums, cluster_order
from fimjax._pipeline.model import Model, chunks_for, renumbered
from fimjax._pipeline.outliers import fit_outliers
from fimjax._pipeline.panels import (
    MEASURED,
    PREPARED,
    Members,
    curve_panel,
    view_panels,
    with_centres,
)
from fimjax._pipeline.portrait import Oddest, Portrait, known_classes, typical_members
from fimjax._scores.score_map import Scored, ScoreMap


class Seen(NamedTuple):
    """Some curves at every stage. Columns of `posterior` are still in the method's order."""

    placed: Curves
    completed: Scored  # the placed curves, with their gaps filled
    prepared: Curves
    scored: Scored
    posterior: np.ndarray


def _look_at(curves: Curves, model: Model, filler: ScoreMap) -> Seen:
    placed = model.preparation.place(curves)
    prepared = model.preparation.change(placed)
    scored = model.score_map.transform(prepared)
    completed = scored if filler is model.score_map else filler.transform(placed)
    return Seen(placed, completed, prepared, scored, model.method.posterior(scored))


class Assigned(NamedTuple):
    model: Model
    fields: dict[str, Any]  # of the result
    portrait: Portrait
    sample_labels: np.ndarray


def assign(
    data: Curves, sample: Seen, model: Model, filler: ScoreMap, fitted: Fitted, shards: Shards
) -> Assigned:
    """Apply the model to every curve, number its clusters, and describe them."""
    k, sample_labels = sample.posterior.shape[1], sample.posterior.argmax(axis=1)
    outliers = fit_outliers(sample.prepared, model.score_map, sample_labels, k)
    parts: Iterable[Seen] = [sample]
    if shards.distributed or len(data) > len(sample_labels):
        chunks = chunks_for(data, model.score_map, "Assigning curves")
        parts = (_look_at(chunk, model, filler) for chunk in chunks)
    sums, oddest, per_curve = CentreSums(filler), Oddest(filler.t), []
    for part in parts:
        labels = part.posterior.argmax(axis=1)
        ratios = outliers.ratios(part.prepared, model.score_map, labels)
        # Reducing an axis this short is several times slower than comparing its columns.
        oddness = np.maximum(np.maximum(ratios[:, 0], ratios[:, 1]), ratios[:, 2])
        sums.add(part.placed, part.completed.curves, labels, k)
        oddest.add(part.placed, oddness, ratios)
        per_curve.append((part.posterior, labels, part.scored.scores, oddness))
    raw, labels, scores, oddness = map(np.concatenate, zip(*per_curve, strict=True))
    del per_curve

    columns = cluster_order(labels, k, fitted.ordered, shards)
    probabilities = renumbered(raw, columns)
    labels = probabilities.argmax(axis=1)
    outliers = replace(outliers, yardstick=outliers.yardstick[columns])
    model = replace(model, columns=columns, outliers=outliers)
    sureness, unusual = probabilities[np.arange(len(labels)), labels], oddness > 1
    energy = np.einsum("nq,nq->n", scores, scores)
    sizes, sure, flagged, odd_energy, all_energy = shards.total(np.array([
        np.bincount(labels, weights, len(columns))
        for weights in (None, sureness, unusual, energy * unusual, energy)
    ]))  # fmt: skip
    centres, support = sums.finish(columns, shards)

    shares = renumbered(sample.posterior, columns)
    ratios = outliers.ratios(sample.prepared, model.score_map, shares.argmax(axis=1))
    members = Members(labels=shares.argmax(axis=1), unusual=ratios.max(axis=1) > 1, sizes=sizes)
    measured = curve_panel(MEASURED, sample.placed, sample.completed, members)
    panels = [with_centres(measured, centres, support, flagged)]
    if model.preparation.changes_values:
        panels.append(curve_panel(PREPARED, sample.prepared, sample.scored, members))
    panels += view_panels(model.method, fitted.chosen, sample.scored, members, panels[-1])
    portrait = Portrait(
        sizes=sizes.astype(np.int64), sureness=sure / sizes, unusual=flagged.astype(np.int64),
        unusual_share=float(odd_energy.sum() / (all_energy.sum() or 1)),
        typical=typical_members(sample.prepared, members, shares.max(axis=1), ratios[:, 0]),
        panels=tuple(panels), odd=oddest.finish(), known=known_classes(data.labels, labels),
    )  # fmt: skip
    single = data.n_channels == 1 and not data.channel_axis
    fields = {
        "labels": labels,
        "probabilities": probabilities,
        "scores": scores,
        "outlier_score": oddness,
        "centres": centres[..., 0] if single else centres,
        "support": support[..., 0] if single else support,
    }
    return Assigned(model, fields, portrait, members.labels)
