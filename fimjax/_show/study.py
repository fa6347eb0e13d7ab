"""Charts of the clusters in context: their survival, and their estimates in one column."""

import numpy as np

from fimjax._explain.outcome import Outcome
from fimjax._explain.relations import Relation
from fimjax._explain.survival import Survival
from fimjax._show import ticks
from fimjax._show.chart import GREY, Axis, Band, Chart, Dots, Key, Line, Look, Mark, limits_of
from fimjax._show.curves import BANDED, with_names

_NAMED = 14  # clusters along an axis


def survival_chart(result: Outcome, found: Survival, names: tuple[str, ...]) -> Chart:
    """Chart each cluster's Kaplan-Meier curve. `names` are those of the time and the event."""
    clusters = np.flatnonzero(found.followed).tolist()
    x = np.linspace(0, max(found.curves[j].times[-1] for j in clusters), 100)
    marks: list[Mark] = []
    lines = []
    for j in clusters:
        times = np.append(0, found.curves[j].times)
        levels = [np.append(1, own) for own in found.curves[j][1:]]
        steps = np.repeat(times, 2)[1:]
        survival, low, high = (np.repeat(own, 2)[:-1] for own in levels)
        if result.n_clusters <= BANDED:
            marks.insert(0, Band(steps, low, high, j))
        marks.append(Line(steps, survival, j))
        lines.append(np.interp(x, times, levels[0], right=np.nan))
    y = Axis(f"share without {names[1]}", (0, 1.02), ticks.PERCENT)
    chart = Chart(Axis(names[0], limits_of(x, margin=0.01)), y, marks)
    return with_names(result, chart, x, np.array(lines), clusters)


def estimates_chart(relation: Relation) -> Chart:
    """Chart each cluster's mean, or its share of the last level, with the 95% interval."""
    estimates, low, high = (own[:, -1] for own in (relation.estimates, relation.low, relation.high))
    k, overall = len(estimates), relation.overall[-1]
    named = {float(j): str(j) for j in range(0, k, -(-k // _NAMED))}
    x, look = Axis("cluster", (-0.5, k - 0.5), named), Look(GREY, "--")
    marks: list[Mark] = [Line(np.array(x.limits), np.full(2, overall), look, 1)]
    for j in range(k):
        marks.append(Line(np.full(2, j), np.array([low[j], high[j]]), j))
        marks.append(Dots(np.array([j]), estimates[j : j + 1], j, 8 if k <= _NAMED else 4, 1))
    if relation.spread is None:
        y = Axis("share", (-0.03, 1.03), ticks.PERCENT)
    else:
        y = Axis("mean", limits_of(estimates, low, high, overall))
    return Chart(x, y, marks, [Key("all curves", look)])
