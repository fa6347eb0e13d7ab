"""`bicluster`: from curves in any form to groups of rows and of columns."""

import warnings
from collections.abc import Sequence
from typing import Any

from fimjax._read.inputs import as_curves
from fimjax._run.block_result import BlockResult
from fimjax._run.block_stages import BlockRequest, run_bicluster
from fimjax._run.cluster import SAMPLE_SIZE


def bicluster(
    curves: Any,
    t: Any = None,
    *,
    n_clusters: int | str = "auto",
    n_blocks: int | str = "auto",
    width: float | str | None = None,
    seed: int = 0,
    transform: str | None = None,
    derivative: int = 0,
    smooth: float | str | None = None,
    normalise: str | None = None,
    window: Sequence[Any] | None = None,
    align: str = "time",
    max_warp: float | None = None,
    gaps: str = "auto",
    marks: str = "auto",
    n_components: float | None = None,
    sample_size: int = SAMPLE_SIZE,
) -> BlockResult:
    """Find which groups of curves behave alike, and in which periods or channels.

    Parameters
    ----------
    curves, t, seed, sample_size
        As in `cluster`.
    n_clusters, n_blocks
        The numbers of groups of curves and of columns. "auto" chooses from 1 to 10.
    width
        Cut each curve into periods of this length, in units of t, or in days for dates. "day" and
        "week" start at midnight and on Monday. Without it, the columns are the channels.
    transform, derivative, smooth, normalise, window, align, max_warp, gaps, marks
        As in `cluster`. Whole curves are prepared, before they are cut.
    n_components
        The number of scores for a cell, or the share of variance to keep. The default keeps 95%,
        but at most 32 scores.

    Raises
    ------
    ValueError
        For bad input, with the cause and the remedy.
    """
    request = BlockRequest(
        n_clusters=n_clusters,
        n_blocks=n_blocks,
        width=width,
        seed=seed,
        gaps=gaps,
        n_components=n_components,
        sample_size=sample_size,
        preparation={
            "window": window,
            "align": align,
            "transform": transform,
            "smooth": smooth,
            "derivative": derivative,
            "normalise": normalise,
            "max_warp": max_warp,
            "marks": marks,
        },
    )
    result = run_bicluster(request, data := as_curves(curves, t))
    for caution in result.warnings[len(data.warnings) :]:  # those came when the curves were read
        warnings.warn(caution, stacklevel=2)
    return result
