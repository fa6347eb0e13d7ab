"""The pictures in the report of a biclustering: the reordered map, and the block means."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.figure import Figure

from fimjax._explain import columns, words
from fimjax._explain.block_summary import noun
from fimjax._explain.outcome import BlockOutcome
from fimjax._show import curves, style
from fimjax._show.pictures import Row, picture, wide_picture

_MOST = 10  # groups on either side of the grid
_LOWEST = 20  # times the least height of a cluster is that of the map
_NAMED = 31  # the most columns that the map names


def _bounds(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the groups among sorted labels, their middles, and the borders between them."""
    groups, first, counts = np.unique(labels, return_index=True, return_counts=True)
    return groups, first + counts / 2, first[1:]


def _draw_map(figure: Figure, result: BlockOutcome) -> None:
    ax, own = figure.add_subplot(), result.findings
    # A small cluster's rows are drawn taller, so that they and their name can be read.
    sizes = np.bincount(own.sketch_rows)[own.sketch_rows]
    rows = np.repeat(np.arange(len(sizes)), -(-len(sizes) // (_LOWEST * sizes)))
    n, p = len(rows), own.sketch.shape[1]
    low, high = np.nanquantile(own.sketch, [0.02, 0.98])
    image = ax.imshow(
        own.sketch[rows].reshape(n, -1), "cividis", aspect="auto", interpolation="nearest",
        vmin=low, vmax=high, extent=(0, p, n, 0),
    )  # fmt: skip
    name = curves.quantity(result, own.panels[0], own.sketch_channel)
    style.literal(figure.colorbar(image, ax=ax, pad=0.01, label=style.short(name)).ax.yaxis.label)
    groups, middles, borders = _bounds(own.sketch_rows[rows])
    ax.set_yticks(middles, [f"cluster {j}" for j in groups])
    ax.hlines(borders, 0, p, color="white", lw=2)
    groups, middles, borders = _bounds(result.column_labels[own.sketch_columns])
    ax.secondary_xaxis("top").set_xticks(middles, [f"group {b}" for b in groups])
    ax.vlines(borders, 0, n, color="white", lw=3)
    named = np.arange(0, p, -(-p // _NAMED))
    names = [style.short(result.columns[j], 24) for j in own.sketch_columns[named]]
    if result.model.cut.width and sum(map(len, names)) > 80:
        names, named = [name.split(" to ")[0] for name in names], named - 0.5
    ax.set_xticks(named + 0.5, names, rotation=90 * (sum(map(len, names)) > 80), fontsize="small")
    for text in ax.get_xticklabels():
        style.literal(text)


def _draw_grid(figure: Figure, result: BlockOutcome) -> None:
    own, k = result.findings, min(result.n_clusters, _MOST)
    panels, c = own.panels[:_MOST], own.sketch_channel
    axes = figure.subplots(k, len(panels), sharex=True, squeeze=False)
    for (j, b), ax in np.ndenumerate(axes):
        curves.draw_curves(ax, result, panels[b], c, [j], named=False)
        ax.set(xlabel="", ylabel=f"cluster {j}" * (b == 0), title=f"group {b}" * (j == 0))
        ax.label_outer()
    limits, scale = np.array([ax.get_ylim() for ax in axes.flat]), axes[0, 0].get_yscale()
    for ax in axes.flat:
        ax.set_yscale(scale if limits.min() > 0 else "linear")
        ax.set_ylim(limits.min(), limits.max())
    style.literal(figure.supxlabel(style.short(result.time_name, 60), fontsize="medium"))
    style.literal(figure.supylabel(curves.quantity(result, panels[0], c), fontsize="medium"))


def _groups(result: BlockOutcome) -> Iterator[Row]:
    own, k = result.findings, min(result.n_clusters, _MOST)
    some = own.sketch.shape[:2] != (len(result.ids), np.sum(result.column_labels >= 0))
    text = (
        f"Each row is a curve, and each column a {noun(result)}, in which time runs to the right. "
        f"White is a gap.{' Evenly spaced rows and columns stand for the rest.' * some}"
    )
    if own.panels[0].centres.shape[2] > 1:
        name = words.channel_name(result, own.sketch_channel)
        text += f" The pictures show {name}, which separates the clusters best."
    yield Row(text, [wide_picture("The cells, sorted by their groups", 5.5, _draw_map, result)])
    text = (
        "A thick line is a block's mean, and the band holds 80% of its cells. Grey lines are the "
        "other clusters' means."
    )
    text += f" Only the first {_MOST} on a side are shown." * (
        max(result.centres.shape[:2]) > _MOST
    )
    yield Row(text, [wide_picture("The block means", 1 + 1.4 * k, _draw_grid, result)])


def _why(result: BlockOutcome) -> Iterator[Row]:
    every, c = list(range(result.n_clusters)), result.findings.sketch_channel
    pictures = []
    for b, panel in enumerate(result.findings.panels[:_MOST]):
        caption = f"Group {b}: {columns.members(result, b)}"
        pictures.append(picture(caption, curves.draw_curves, result, panel, c, every))
    yield Row("", pictures)


GALLERY: dict[str, Callable[[BlockOutcome], Iterator[Row]]] = {"groups": _groups, "why": _why}
