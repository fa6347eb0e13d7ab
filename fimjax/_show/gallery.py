"""Which pictures the report shows in each section, and what it says about them.

Each picture is small and stands alone, so that the page can put them in as many columns as fit.
"""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from fimjax._pipeline import why, words
from fimjax._pipeline.outliers import REASONS
from fimjax._pipeline.panels import MEASURED, PREPARED, Panel
from fimjax._pipeline.portrait import id_text
from fimjax._pipeline.result import ClusterResult
from fimjax._show import choices, curves, style

_INCHES, _DPI = (4.4, 3.0), 150
_CHANNELS = 12  # the most that get a picture each
_CLUSTERS = 36  # likewise


class Picture(NamedTuple):
    caption: str
    source: str  # a data: address


class Row(NamedTuple):
    text: str
    pictures: list[Picture]


def _picture(caption: str, draw: Callable[..., None], *args: Any) -> Picture:
    figure, stream = Figure(_INCHES, layout="constrained"), io.BytesIO()
    draw(figure.add_subplot(), *args)
    with warnings.catch_warnings():
        # The font lacks some scripts. The caption, which the browser draws, has the same names.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stream, format="png", dpi=_DPI, metadata={"Software": None})
    return Picture(caption, "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode())


def _best_channels(panel: Panel, most: int) -> list[int]:
    return sorted(np.argsort(-why.channel_shares(panel), kind="stable")[:most].tolist())


def _of(result: ClusterResult, panel: Panel, c: int) -> str:
    return f", {words.channel_name(result, c)}" if panel.centres.shape[2] > 1 else ""


def _overviews(result: ClusterResult, panel: Panel, most: int) -> list[Picture]:
    what = {MEASURED: "The curves as measured", PREPARED: "The curves after preparation"}
    title, every = (
        what.get(panel.name, f"The curves by their {panel.name}"),
        list(range(result.n_clusters)),
    )
    return [
        _picture(title + _of(result, panel, c), curves.draw_curves, result, panel, c, every)
        for c in _best_channels(panel, most)
    ]


def _groups(result: ClusterResult) -> Iterator[Row]:
    panel, sizes = result.portrait.panels[0], result.portrait.sizes
    text = (
        "A thick line is a cluster's mean. The band holds 80% of its members, and thin lines are "
        "some of them. Means and bands fade where few curves were seen."
    )
    if result.portrait.unusual.any():
        text += " Unusual curves are left out where they would distort the picture."
    if len(sizes) > style.FEW:
        text += " Where all clusters share a picture, it has only their means, numbered."
    channels, singles = panel.centres.shape[2], []
    for j, size in enumerate(sizes[: _CLUSTERS if len(sizes) > 1 else 0]):
        c = int(np.argmax(np.abs(why.compared(result.portrait.panels)[0].contrast[j]).max(axis=0)))
        caption = f"Cluster {j}, {words.counted(int(size), 'curve')}{_of(result, panel, c)}"
        singles.append(_picture(caption, curves.draw_curves, result, panel, c, [j]))
    others = " Grey lines are the means of the other clusters." * bool(singles)
    others += f" Only the first {_CLUSTERS} have a picture of their own." * (len(sizes) > _CLUSTERS)
    if channels == 1:
        yield Row(text + others, _overviews(result, panel, 1) + singles)
        return
    text += f" These are the {_CHANNELS} channels that separate best." * (channels > _CHANNELS)
    yield Row(text, _overviews(result, panel, _CHANNELS))
    if singles:
        yield Row(f"Each cluster, in the channel where it stands out most.{others}", singles)


def _why(result: ClusterResult) -> Iterator[Row]:
    pictures, planes = [], False
    for panel in why.compared(result.portrait.panels):
        pictures += _overviews(result, panel, 2) if panel.name != MEASURED else []
        planes |= panel.axis == "plane"
        if panel.axis == "time":
            caption = f"Where the clusters differ in their {words.view_name(panel)}"
            pictures.append(_picture(caption, curves.draw_separation, result, panel))
    text = (
        "Variance explained is 100% where a curve's cluster tells its value exactly, and 0% where "
        "it tells nothing. The marked intervals reach half of the peak."
    )
    if planes:
        text += " In the scatter, each point is a curve, placed by the view's telling features."
    if (functions := why.weight_functions(result.model)) is not None:
        panel = why.compared(result.portrait.panels)[0]
        text += " A curve that is above average where a cluster's weight is high is drawn to it."
        pictures += [
            _picture(
                f"Weight functions{_of(result, panel, c)}",
                curves.draw_weights,
                result,
                functions,
                c,
            )
            for c in _best_channels(panel, 2)
        ]
    yield Row(text, pictures)


def _number(result: ClusterResult) -> Iterator[Row]:
    if result.k_table:
        caption = "The criterion for each number of clusters"
        text = "Larger is better, but several clusters must also beat a single group."
        picture = _picture(caption, choices.draw_criterion, result, result.k_table)
        yield Row(text * ("evidence" in result.k_table), [picture])


def _unusual(result: ClusterResult) -> Iterator[Row]:
    if (odd := result.portrait.odd) is not None:
        text = "These are shown as measured, but were judged after preparation."
        yield Row(text * result.model.preparation.changes_values, [
            _picture(
                f"Curve {id_text(result.ids[i])}: {REASONS[reason]}",
                curves.draw_odd, result, values, int(result.labels[i]),
            )
            for i, reason, values in zip(odd.rows, odd.reasons, odd.curves, strict=True)
        ])  # fmt: skip


def _compared(result: ClusterResult) -> Iterator[Row]:
    caption = "Each curve as a point" + ", for a sample" * (len(result.labels) > choices.POINTS)
    pictures = [
        _picture(caption, choices.draw_scores, result, (0, 1)[: result.n_components]),
        _picture("The principal components", choices.draw_scree, result),
    ]
    if result.candidates:
        caption = "The candidates, with the choice ringed"
        pictures.append(_picture(caption, choices.draw_criterion, result, result.candidates))
    text = (
        "Scores sum up a curve by its main ways of varying. Clusters that overlap in the first "
        "scores may still differ in other ways."
    )
    yield Row(text, pictures)


# By the key of the summary's section.
GALLERY: dict[str, Callable[[ClusterResult], Iterator[Row]]] = {
    "groups": _groups,
    "why": _why,
    "number": _number,
    "unusual": _unusual,
    "compared": _compared,
}
