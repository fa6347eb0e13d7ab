"""What the sample shows of the clusters: the curves at every stage, and the panels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fimjax._data.curves import Curves
from fimjax._explain.panels import (
    MEASURED,
    PREPARED,
    Members,
    Panel,
    ShownViews,
    curve_panel,
    view_panels,
)
from fimjax._model.model import Model
from fimjax._scores.score_map import Scored, ScoreMap


class CurvesByStage(NamedTuple):
    """Some curves at every stage."""

    placed: Curves
    completed: Scored  # the placed curves, with their gaps filled
    prepared: Curves
    scored: Scored


class Whole(NamedTuple):
    """What is known of each cluster from all its curves, and not from the sample alone."""

    centres: np.ndarray  # (k, m, channels)
    support: np.ndarray  # likewise


def look_at(curves: Curves, model: Model, gap_model: ScoreMap) -> CurvesByStage:
    placed, prepared = model.preparation.apply(curves)
    scored = model.score_map.transform(prepared)
    completed = scored if gap_model is model.score_map else gap_model.transform(placed)
    return CurvesByStage(placed, completed, prepared, scored)


def panels_of(
    sample: CurvesByStage, model: Model, views: ShownViews | None, members: Members, whole: Whole
) -> tuple[Panel, ...]:
    measured = curve_panel(MEASURED, sample.placed, sample.completed, members)
    panels = [replace(measured, centres=whole.centres, support=whole.support)]
    if model.preparation.changes_values:
        panels.append(curve_panel(PREPARED, sample.prepared, sample.scored, members))
    return *panels, *view_panels(views, sample.scored, members, panels[-1])
