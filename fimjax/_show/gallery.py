"""Which pictures the report shows in each section, and what it says about them.

Each picture stands alone, so that the page can put them in as many columns as fit.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fimjax._data.text import id_text
from fimjax._explain import why, words
from fimjax._explain.context import relations_of, survival_in
from fimjax._explain.exhibit import MOST_CHANNELS
from fimjax._explain.outcome import Outcome
from fimjax._explain.panels import MEASURED, PREPARED, Panel
from fimjax._explain.relations import CLAIMED, Relation
from fimjax._model.outliers import REASONS
from fimjax._show import curves, study, tree
from fimjax._show.chart import Chart

_SLIGHT = 0.02  # of the means' range: closer than this, they hide each other
_RELATIONS = 6  # that get a picture
_LEVELS = 12  # the most that a table of shares has room for
_DOUBLED = 12  # the most clusters that are each shown as prepared too
_LINES = 120  # of all the channels' pictures together


class Picture(NamedTuple):
    caption: str
    shows: Chart | Relation  # the second as a shaded table of shares
    wide: bool = False  # it takes the whole width of the page


class Row(NamedTuple):
    text: str
    pictures: list[Picture]


_NOTHING = Row("", [])


def _of(result: Outcome, panel: Panel, c: int) -> str:
    return f", {words.channel_name(result, c)}" if panel.centres.shape[2] > 1 else ""


def _overviews(result: Outcome, panel: Panel, most: int) -> list[Picture]:
    what = {MEASURED: "The curves as measured", PREPARED: "The curves after preparation"}
    title, k = what.get(panel.name, f"The curves by their {panel.name}"), result.n_clusters
    return [
        Picture(title + _of(result, panel, c), curves.curves_chart(result, panel, c, [*range(k)]))
        for c in sorted(why.best_channels(panel, min(most, max(_LINES // k, 1))))
    ]


def overview(result: Outcome) -> Picture:
    """Return the main picture: all the clusters, in the channel that parts them best."""
    return _overviews(result, result.findings.panels[0], 1)[0]._replace(wide=True)


def of_cluster(result: Outcome, cluster: int) -> list[Chart]:
    """Chart one cluster where it stands out most: as measured, and as the method had it."""
    measured, compared = result.findings.panels[0], why.compared(result.findings.panels)[0]
    c = int(np.argmax(np.abs(compared.contrast[cluster]).max(axis=0)))
    both = compared is not measured and result.n_clusters <= _DOUBLED
    panels = [measured, compared] if both else [measured]
    return [curves.curves_chart(result, panel, c, [cluster]) for panel in panels]


def _context(result: Outcome) -> Row:
    pictures = []
    for one in relations_of(result):
        if one.p_value >= CLAIMED or len(one.levels) > _LEVELS:
            continue
        if len(one.levels) > 2:
            pictures.append(Picture(f"Each cluster's members, by {one.column}", one, wide=True))
        else:
            caption = one.column if one.spread is not None else f"{one.column} = {one.levels[-1]}"
            pictures.append(Picture(caption, study.estimates_chart(one)))
    pictures = sorted(pictures[:_RELATIONS], key=lambda one: one.wide)
    charted = any(isinstance(one.shows, Chart) for one in pictures)
    return Row("A line through a dot is its 95% interval." if charted else "", pictures)


def _survival(result: Outcome) -> Row:
    own = result.findings.study
    chart = study.survival_chart(result, survival_in(result, own), own.survival)
    text = "Each line is a cluster's Kaplan-Meier curve."
    if result.n_clusters <= curves.BANDED:
        text += " Its band is a 95% interval."
    return Row(text, [Picture("Survival in each cluster", chart, wide=True)])


def _tree(result: Outcome) -> Row:
    if (depth := tree.usual_depth(result)) == 1:
        return _NOTHING
    text = "The shaded level is the one shown. Each branch ends in its number of curves."
    return Row(text, [Picture("How the clusters split", tree.tree_chart(result, depth), True)])


def _timing(result: Outcome) -> Row:
    assert result.findings.timing is not None
    (before, after, warps), every = result.findings.timing.panels, list(range(result.n_clusters))
    pictures = []
    for c in why.best_channels(after, 2):
        of, title = _of(result, after, c), curves.quantity(result, after, c)
        templates = curves.lines_chart(result, after.x, after.centres[..., c], title)
        pictures += [
            Picture(f"Before alignment{of}", curves.curves_chart(result, before, c, every)),
            Picture(f"After alignment{of}", curves.curves_chart(result, after, c, every)),
            Picture(f"The templates{of}", templates),
        ]
    text = (
        "A template is the mean of a cluster's aligned curves, at their mean timing. A warp is "
        "drawn as the curve's lag at each time of its template: above 0 is late."
    )
    return Row(
        text, [*pictures, Picture("The warps", curves.curves_chart(result, warps, 0, every))]
    )


def _departures(result: Outcome, panel: Panel) -> list[Picture]:
    """Magnify the differences between means that are nearly the same."""
    centres = panel.centres - np.average(panel.centres, 0, result.findings.sizes)
    if not np.median(np.abs(centres)) < _SLIGHT * np.ptp(panel.centres):
        return []
    lines = np.where(panel.support > 0, centres, np.nan)[..., 0]
    chart = curves.lines_chart(result, panel.x, lines, curves.quantity(result, panel, 0))
    return [Picture("Each cluster's mean, less that of all curves", chart)]


def _why(result: Outcome) -> Row:
    measured, compared = result.findings.panels[0], why.compared(result.findings.panels)
    pictures = _overviews(result, measured, MOST_CHANNELS)
    if measured.centres.shape[2] == 1:
        pictures += _departures(result, measured)
    for panel in compared:
        if panel is not measured:
            pictures += _overviews(result, panel, 2)
        if panel.axis == "time":
            caption = f"Where the clusters differ in their {words.view_name(panel)}"
            pictures.append(Picture(caption, curves.separation_chart(result, panel)))
    text = (
        "Variance explained is 100% where a curve's cluster tells its value exactly, and 0% where "
        "it tells nothing. The marked intervals reach half of the peak."
    )
    if any(panel.axis == "plane" for panel in compared):
        text += " In the scatter, each point is a curve, placed by the view's telling features."
    if (functions := why.weight_functions(result.model)) is not None:
        text += " A curve that is above average where a cluster's weight is high is drawn to it."
        for c in why.best_channels(compared[0], 2):
            chart = curves.weights_chart(result, functions, c)
            pictures.append(Picture(f"Weight functions{_of(result, compared[0], c)}", chart))
    return Row(text, pictures)


def _unusual(result: Outcome) -> Row:
    if (odd := result.findings.odd) is None:
        return _NOTHING
    pictures = []
    for i, reason, values in zip(odd.rows, odd.reasons, odd.curves, strict=True):
        chart = curves.odd_chart(result, values, int(result.labels[i]))
        pictures.append(Picture(f"Curve {id_text(result.ids[i])}: {REASONS[reason]}", chart))
    text = "These are shown as measured, but were judged after preparation."
    return Row(text if result.model.preparation.changes_values else "", pictures)


def _others(result: Outcome) -> Row:
    pictures = []
    for one in result.findings.alternatives():
        (measured, view), k = one.panels, len(one.counts)
        other = replace(
            result,
            model=replace(result.model, names=(None,) * k),
            findings=replace(result.findings, sizes=one.counts.sum(axis=1)),
        )
        (c,) = why.best_channels(view if view.axis != "plane" else measured, 1)
        chart = curves.curves_chart(other, measured, c, list(range(k)))
        pictures.append(Picture(f"Grouped by their {view.name}{_of(result, measured, c)}", chart))
    return Row(
        "Each is drawn on the curves as measured, with cluster numbers of its own.", pictures
    )


# By the key of the summary's section.
GALLERY: dict[str, Callable[[Outcome], Row]] = {
    "context": _context,
    "survival": _survival,
    "tree": _tree,
    "timing": _timing,
    "why": _why,
    "unusual": _unusual,
    "others": _others,
}


def row_of(result: Outcome, key: str) -> Row:
    return GALLERY[key](result) if key in GALLERY else _NOTHING
