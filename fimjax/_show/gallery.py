"""Which pictures the report shows in each section, and what it says about them.

Each picture stands alone, so that the page can put them in as many columns as fit.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fimjax._data.text import counted, id_text
from fimjax._explain import why, words
from fimjax._explain.context import survival_in
from fimjax._explain.outcome import Outcome
from fimjax._explain.panels import MEASURED, PREPARED, Panel
from fimjax._model.outliers import REASONS
from fimjax._show import choices, curves, style
from fimjax._show.pictures import Picture, Row, picture
from fimjax._show.survival import draw_survival

_CHANNELS = 12  # the most that get a picture each
_CLUSTERS = 60  # likewise
_SLIGHT = 0.02  # of the means' range: closer than this, they hide each other


def _best_channels(panel: Panel, most: int) -> list[int]:
    return sorted(np.argsort(-why.channel_shares(panel), kind="stable")[:most].tolist())


def _of(result: Outcome, panel: Panel, c: int) -> str:
    return f", {words.channel_name(result, c)}" if panel.centres.shape[2] > 1 else ""


def _overviews(result: Outcome, panel: Panel, most: int, wide: bool = False) -> list[Picture]:
    what = {MEASURED: "The curves as measured", PREPARED: "The curves after preparation"}
    title, every = (
        what.get(panel.name, f"The curves by their {panel.name}"),
        list(range(result.n_clusters)),
    )
    return [
        picture(
            title + _of(result, panel, c), curves.draw_curves, result, panel, c, every, wide=wide
        )
        for c in _best_channels(panel, most)
    ]


def _departures(result: Outcome, panel: Panel) -> list[Picture]:
    """Magnify the differences between means that are nearly the same."""
    centres = panel.centres - np.average(panel.centres, 0, result.findings.sizes)
    if result.n_clusters == 1 or not np.median(np.abs(centres)) < _SLIGHT * np.ptp(panel.centres):
        return []
    caption, shown = "Each cluster's mean, less that of all curves", replace(panel, centres=centres)
    return [picture(caption, curves.draw_centres, result, shown, 0, wide=True)]


def _groups(result: Outcome) -> Iterator[Row]:
    panel, sizes = result.findings.panels[0], result.findings.sizes
    text = (
        "A thick line is a cluster's mean. The band holds 80% of its members, and thin lines are "
        "some of them. Means and bands fade where few curves were seen."
    )
    if result.findings.unusual.any():
        text += " Unusual curves are left out where they would distort the picture."
    if len(sizes) > style.BANDED:
        text += " Where all clusters share a picture, it has only their means."
    channels, singles = panel.centres.shape[2], []
    for j, size in enumerate(sizes[: _CLUSTERS if len(sizes) > 1 else 0]):
        c = int(np.argmax(np.abs(why.compared(result.findings.panels)[0].contrast[j]).max(axis=0)))
        name = "C" + words.cluster_name(result, j)[1:]
        caption = f"{name}, {counted(int(size), 'curve')}{_of(result, panel, c)}"
        singles.append(picture(caption, curves.draw_curves, result, panel, c, [j], False))
    others = " Grey lines are the means of the other clusters." * bool(singles)
    others += f" Only the first {_CLUSTERS} have a picture of their own." * (len(sizes) > _CLUSTERS)
    if channels == 1:
        together = _overviews(result, panel, 1, wide=True) + _departures(result, panel)
        yield Row(text + others, together + singles)
        return
    text += f" These are the {_CHANNELS} channels that separate best." * (channels > _CHANNELS)
    yield Row(text, _overviews(result, panel, _CHANNELS))
    if singles:
        yield Row(f"Each cluster, in the channel where it stands out most.{others}", singles)


def _survival(result: Outcome) -> Iterator[Row]:
    found = survival_in(result, result.findings.study)
    text = "Each line is a cluster's Kaplan-Meier curve."
    if result.n_clusters <= style.BANDED:
        text += " Its band is a 95% interval."
    yield Row(text, [picture("Survival in each cluster", draw_survival, result, found, wide=True)])


def _timing(result: Outcome) -> Iterator[Row]:
    assert result.findings.timing is not None
    (before, after, warps), every = result.findings.timing.panels, list(range(result.n_clusters))
    pictures = []
    for c in _best_channels(after, 2):
        of = _of(result, after, c)
        pictures += [
            picture(f"Before alignment{of}", curves.draw_curves, result, before, c, every),
            picture(f"After alignment{of}", curves.draw_curves, result, after, c, every),
            picture(f"The templates{of}", curves.draw_centres, result, after, c),
        ]
    text = (
        "A template is the mean of a cluster's aligned curves, at their mean timing. A warp is "
        "drawn as the curve's lag at each time of its template: above 0 is late."
    )
    yield Row(text, [*pictures, picture("The warps", curves.draw_curves, result, warps, 0, every)])


def _why(result: Outcome) -> Iterator[Row]:
    pictures, planes = [], False
    for panel in why.compared(result.findings.panels):
        pictures += _overviews(result, panel, 2) if panel.name != MEASURED else []
        planes |= panel.axis == "plane"
        if panel.axis == "time":
            caption = f"Where the clusters differ in their {words.view_name(panel)}"
            pictures.append(picture(caption, curves.draw_separation, result, panel))
    text = (
        "Variance explained is 100% where a curve's cluster tells its value exactly, and 0% where "
        "it tells nothing. The marked intervals reach half of the peak."
    )
    if planes:
        text += " In the scatter, each point is a curve, placed by the view's telling features."
    if (functions := why.weight_functions(result.model)) is not None:
        panel = why.compared(result.findings.panels)[0]
        text += " A curve that is above average where a cluster's weight is high is drawn to it."
        pictures += [
            picture(
                f"Weight functions{_of(result, panel, c)}",
                curves.draw_weights,
                result,
                functions,
                c,
            )
            for c in _best_channels(panel, 2)
        ]
    yield Row(text, pictures)


def _number(result: Outcome) -> Iterator[Row]:
    if result.k_table:
        caption = "The criterion for each number of clusters"
        text = "Larger is better, but several clusters must also beat a single group."
        drawn = picture(caption, choices.draw_number, result, wide=True)
        yield Row(text * (result.findings.number.rival is not None), [drawn])


def _unusual(result: Outcome) -> Iterator[Row]:
    if (odd := result.findings.odd) is not None:
        text = "These are shown as measured, but were judged after preparation."
        yield Row(text * result.model.preparation.changes_values, [
            picture(
                f"Curve {id_text(result.ids[i])}: {REASONS[reason]}",
                curves.draw_odd, result, values, int(result.labels[i]),
            )
            for i, reason, values in zip(odd.rows, odd.reasons, odd.curves, strict=True)
        ])  # fmt: skip


def _others(result: Outcome) -> Iterator[Row]:
    pictures = []
    for one in result.findings.alternatives():
        (measured, view), k = one.panels, len(one.counts)
        other = replace(
            result, model=replace(result.model, names=(None,) * k),
            findings=replace(result.findings, sizes=one.counts.sum(axis=1)),
        )  # fmt: skip
        c = _best_channels(view if view.axis != "plane" else measured, 1)[0]
        caption = f"Grouped by their {view.name}{_of(result, measured, c)}"
        pictures.append(picture(caption, curves.draw_curves, other, measured, c, list(range(k))))
    yield Row("Each is drawn on the curves as measured, with cluster numbers of its own.", pictures)


def _compared(result: Outcome) -> Iterator[Row]:
    caption = "Each curve as a point" + ", for a sample" * (len(result.labels) > choices.POINTS)
    pictures = [
        picture(caption, choices.draw_scores, result, (0, 1)[: result.n_components]),
        picture("The principal components", choices.draw_scree, result),
    ]
    if result.candidates:
        caption = "The candidates, with the choice ringed"
        pictures.append(picture(caption, choices.draw_candidates, result))
    text = (
        "Scores sum up a curve by its main ways of varying. Clusters that overlap in the first "
        "scores may still differ in other ways."
    )
    yield Row(text, pictures)


# By the key of the summary's section.
GALLERY: dict[str, Callable[[Outcome], Iterator[Row]]] = {
    "groups": _groups,
    "survival": _survival,
    "timing": _timing,
    "why": _why,
    "number": _number,
    "unusual": _unusual,
    "others": _others,
    "compared": _compared,
}
