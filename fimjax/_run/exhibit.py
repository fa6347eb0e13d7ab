"""Choosing the curves that the report shows, and placing them on its map."""

from functools import partial
from typing import Any

import numpy as np

from fimjax._core.pca import principal_axes
from fimjax._data.curves import Curves
from fimjax._data.text import id_text
from fimjax._explain import why
from fimjax._explain.exhibit import (
    MOST_CHANNELS,
    Exhibit,
    choose_rows,
    envelope,
    points_for,
    room_for,
)
from fimjax._explain.lazy import Lazy
from fimjax._methods.base import Fitted
from fimjax._model.model import Model
from fimjax._model.quantiles import on_grid
from fimjax._run.describe import CurvesByStage, by_stage
from fimjax._scores.score_map import Scored


def _preferred(data: Curves, sampled: np.ndarray, typical: tuple) -> np.ndarray:
    """Order the rows: typical members, the sample, which is scored already, and the rest."""
    random, names = np.random.default_rng(0), {name for own in typical for name in own}
    sampled = random.permutation(np.unique(sampled[sampled >= 0]))
    ordinary = [id_text(name) not in names for name in data.ids[sampled]]
    rest = random.permutation(np.delete(np.arange(len(data)), sampled))
    return np.append(sampled[np.argsort(ordinary, kind="stable")], rest)


def _map_views(fitted: Fitted) -> tuple[str, ...]:
    if fitted.views is None or fitted.comparison is None:
        return ()
    weights = fitted.view_weights
    return tuple(name for name in weights if weights[name] > 0 and name in fitted.comparison.scores)


def _features(scored: Scored, fitted: Fitted, in_sample: np.ndarray | None) -> np.ndarray:
    """Return what the method compares: the views' scores by their weights, or else the scores."""
    names = _map_views(fitted)
    if not names:
        return scored.scores
    assert fitted.views is not None and fitted.comparison is not None
    if in_sample is None:
        scores = dict(zip(fitted.views.kinds, fitted.views.transform(scored), strict=True))
    else:
        scores = {name: fitted.comparison.scores[name][in_sample] for name in names}
    return np.hstack([scores[name] * fitted.view_weights[name] ** 0.5 for name in names])


def _main_axes(features: np.ndarray) -> np.ndarray:
    features = np.pad(features - features.mean(axis=0), [(0, 0), (0, 1)])
    places = features @ principal_axes(features, 2)[1].T
    return np.pad(places, [(0, 0), (0, 2 - places.shape[1])])


def _exhibit(
    rows: np.ndarray,
    in_sample: np.ndarray,
    others: Curves,
    channels: np.ndarray,
    sample: CurvesByStage,
    model: Model,
    fitted: Fitted,
) -> Exhibit:
    """`rows` are those of the curves at `in_sample`, and then those of the `others`."""
    gap_model = sample.completed.source
    tables = [on_grid(sample.placed.take(in_sample), gap_model.t)[..., channels]]
    features = [_features(sample.scored.take(in_sample), fitted, in_sample)]
    if len(others):
        seen = by_stage(others, model, gap_model)
        tables.append(on_grid(seen.placed, gap_model.t)[..., channels])
        features.append(_features(seen.scored, fitted, None))
    order = np.argsort(rows)
    lines = np.concatenate(tables)[order].transpose(0, 2, 1).reshape(-1, len(gap_model.t))
    x, lines = envelope(gap_model.t, lines, points_for(len(rows), len(channels)))
    return Exhibit(
        rows=rows[order],
        x=x,
        channels=channels,
        curves=lines.reshape(len(rows), len(channels), -1).transpose(0, 2, 1).copy(),
        places=_main_axes(np.concatenate(features)[order]),
        views=_map_views(fitted),
    )


def plan_exhibit(
    data: Curves,
    sampled: np.ndarray,
    sample: CurvesByStage,
    model: Model,
    fitted: Fitted,
    fields: dict[str, Any],
    findings: dict[str, Any],
) -> Lazy[Exhibit | None]:
    """Take the curves now, while they are at hand, and leave the map until it is wanted.

    `sampled` are the sample's rows. `fields` and `findings` are as `assign` gives them.
    """
    if len(data) == 0:
        return Lazy.of(None)
    channels = np.array(why.best_channels(why.compared(findings["panels"])[0], MOST_CHANNELS))
    count = room_for(len(sample.completed.source.t), len(channels))
    if len(data) > count:  # it will be a sample in any case, so few more are worth scoring
        count = min(count, len(sampled))
    order = _preferred(data, sampled, findings["typical"])
    rows = choose_rows(order, fields["labels"], fields["outlier_score"], count)
    known, _, in_sample = np.intersect1d(rows, sampled, return_indices=True)
    others = np.setdiff1d(rows, known)
    parts = np.append(known, others), in_sample, data.take(others), channels
    return Lazy(partial(_exhibit, *parts, sample, model, fitted))
