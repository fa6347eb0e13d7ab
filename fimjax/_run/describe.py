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


def by_stage(curves: Curves, model: Model, gap_model: ScoreMap) -> CurvesByStage:
    placed, prepared = model.preparation.apply(curves)
    scored = model.score_map.transform(prepared)
    completed = scored if gap_model is model.score_map else gap_model.transform(placed)
    return CurvesByStage(placed, completed, prepared, scored)


def panels_of(
    sample: CurvesByStage,
    model: Model,
    views: ShownViews | None,
    members: Members,
    centres: np.ndarray,
    support: np.ndarray,
) -> tuple[Panel, ...]:
    """`centres` and their `support` are of all the curves, and not of the sample alone."""
    measured = curve_panel(MEASURED, sample.placed, sample.completed, members)
    panels = [replace(measured, centres=centres, support=support)]
    if model.preparation.changes_values:
        panels.append(curve_panel(PREPARED, sample.prepared, sample.scored, members))
    return *panels, *view_panels(views, sample.scored, members, panels[-1])
