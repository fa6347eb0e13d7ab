"""What a user might do next: try another grouping, or label some curves."""

from dataclasses import replace

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._explain.findings import Alternative
from fimjax._explain.panels import MEASURED, Members, ShownViews, curve_panel
from fimjax._explain.questions import ranked
from fimjax._methods.base import Fitted, by_falling_size
from fimjax._run.describe import CurvesByStage
from fimjax._run.request import Request


def alternatives(
    request: Request, sample: CurvesByStage, fitted: Fitted, answer: Members
) -> tuple[Alternative, ...]:
    scored, k, found = sample.scored.unsteered, len(answer.sizes), []
    for other in request.clusterer.others(scored, fitted, answer.labels, request.seed):
        labels = by_falling_size(other.fitted.of_training(scored).argmax(axis=1))
        members = replace(answer, labels=labels, sizes=np.bincount(labels))
        (view,) = other.fitted.view_weights
        views = ShownViews.of(other.fitted, view)
        assert views is not None
        measured = curve_panel(MEASURED, sample.placed, sample.completed, members)
        panels = measured, views.panel(view, scored, members)
        counts = one_hot(labels, len(members.sizes), int).T @ one_hot(answer.labels, k, int)
        found.append(
            Alternative(
                keywords=other.keywords, agreement=other.agreement, counts=counts, panels=panels
            )
        )
    return tuple(found)


def questions(sample: CurvesByStage, rows: np.ndarray, fitted: Fitted, k: int) -> np.ndarray:
    """Return rows among this process's curves. `rows` are those of the sample."""
    rows = rows[ranked(fitted.comparison or sample.scored.scores, k, sample.scored.known)]
    rows = rows[np.sort(np.unique(rows, return_index=True)[1])]  # weights repeat rows
    return rows[rows >= 0]
