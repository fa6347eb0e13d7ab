"""Once the clusters are known: a template for each, and every curve's warp onto its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.prepare import Preparation
from fimjax._data.text import user_times
from fimjax._explain.findings import Timing
from fimjax._explain.panels import ALIGNED, UNALIGNED, WARPS, Members, table_panel
from fimjax._host.progress import tracked
from fimjax._host.shards import Shards
from fimjax._model.quantiles import some_of
from fimjax._run.describe import CurvesByStage
from fimjax._scores.align import Align
from fimjax._scores.score_map import quadrature
from fimjax._scores.templates import Batch, Templates, at_times, inverse_of, refitted

_FITTED_TO = 64  # members of each cluster


def _own_templates(step: Align, batch: Batch, labels: np.ndarray, k: int) -> Templates:
    """Start from the mean of each cluster's curves as they were aligned to be grouped."""
    rows = np.concatenate([some_of(labels == j, _FITTED_TO) for j in range(k)])
    batch, labels, shared = batch.take(rows), labels[rows], step.templates
    # A cluster with no member in the sample keeps the first template.
    start = replace(shared, shapes=np.repeat(shared.shapes[:1], k, axis=0))
    return refitted(start.averaging(labels, batch, shared.onto_nearest(batch)[1]), batch, labels)


def _retimed(warps: np.ndarray, places: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Read warps (n, p) at other times. Beyond the ends, their lead or lag is held."""
    return (
        at
        + at_times(
            (warps - places)[..., None], places, np.broadcast_to(at, (len(warps), at.shape[-1]))
        )[..., 0]
    )


def _sums(templates: Templates, batch: Batch, labels: np.ndarray, found: Any) -> list[np.ndarray]:
    """Return each cluster's totals of all that `timing` needs the means of."""
    coverage, weights = templates.coverage(batch, found.warp) + 1e-3, templates.weights(batch)
    parts = (
        np.ones(len(labels)),
        found.warp,
        coverage,
        coverage * found.aligned,
        found.distance,
        weights,
        weights * batch.curves,
        weights * batch.curves**2,
    )
    members = np.eye(len(templates.shapes))[labels].T
    return [np.tensordot(members, part, 1) for part in parts]


def _spread(weights: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> np.ndarray:
    return np.sum(squares - sums**2 / np.maximum(weights, 1e-300), axis=(-2, -1))


def timing(
    data: Curves,
    labels: np.ndarray,
    before: Preparation,
    step: Align,
    unaligned: Curves,
    sample: CurvesByStage,
    members: Members,
    shards: Shards,
) -> tuple[dict[str, Any], Timing]:
    """Return the result's templates and warps, and the findings. `unaligned` is the sample."""
    source, t, k = step.gap_model, sample.completed.source.t, len(members.sizes)
    shown, owners = step.batch(unaligned.take(members.rows)), members.owners
    templates = _own_templates(step, shown, owners, k)
    places, start, span = templates.places, source.t[0], np.ptp(source.t)

    parts, done = [], 0
    totals: list[np.ndarray] = []
    for chunk in tracked(data.chunks(8 * source.mean.size), len(data), "Finding the warps"):
        batch, own = step.batch(before.apply(chunk).curves), labels[done : done + len(chunk)]
        found, done = templates.onto_own(own, batch), done + len(chunk)
        sums = _sums(templates, batch, own, found)
        totals = list(map(np.add, totals, sums)) if totals else sums
        parts.append((own, found.warp))
    sizes, mean_warps, coverage, aligned, left, *moments = map(shards.total, totals)

    # Each template moves to its members' mean timing, so that their warps average to the identity.
    back = np.array([inverse_of(warp, places) for warp in mean_warps / sizes[:, None]])
    back = _retimed(back, places, (t - start) / span)
    shapes = at_times(aligned / coverage, places, back)
    fixed = at_times(np.broadcast_to(source.fixed, source.mean.shape), source.t, t)
    shapes = replace(source, fixed=fixed).in_units(shapes)
    warps = np.empty((len(data), len(t)))
    for done in np.cumsum([0, *(len(own) for own, _ in parts[:-1])]):
        own, part = parts.pop(0)
        warps[done : done + len(own)] = start + span * _retimed(part, places, back[own])

    moved = _retimed(templates.onto_own(owners, shown).warp, places, back[owners])
    curves = np.where(shown.seen, source.in_units(shown.curves), np.nan)
    after = at_times(source.in_units(shown.curves), templates.times, moved)
    after[np.abs(moved - 0.5) > 0.5 + 1e-9] = np.nan
    panels = (
        table_panel(UNALIGNED, "time", source.t, curves, members),
        replace(table_panel(ALIGNED, "time", t, after, members), centres=shapes),
        table_panel(WARPS, "time", t, (start + span * moved - t)[..., None], members),
    )
    within, mean = _spread(*moments), quadrature(t)
    findings = Timing(
        lags=warps @ mean - t @ mean,
        within=within,
        left=np.minimum(left, within),
        total=float(_spread(*(part.sum(axis=0) for part in moments))),
        panels=panels,
    )
    single = data.n_channels == 1 and not data.channel_axis
    fields = {
        "templates": shapes[..., 0] if single else shapes,
        "warps": user_times(warps, unaligned.dated),
    }
    return fields, findings
