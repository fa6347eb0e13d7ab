"""Notes and warnings on a run, and what is needed to repeat it."""

import platform

import jax
import numpy as np
import scipy

from fimjax._data.curves import WEIGHT, Curves
from fimjax._data.text import percent
from fimjax._explain.findings import Findings
from fimjax._explain.words import cluster_numbers
from fimjax._methods.base import Fitted
from fimjax._model.model import Model, Names
from fimjax._scores.score_map import Scored, ScoreMap
from fimjax._version import __version__


def gap_handling(prepared: Curves, score_map: ScoreMap) -> str:
    if score_map.sparse:
        return "pace"
    return "none" if prepared.on_grid and not np.isnan(prepared.values).any() else "interpolate"


def notes(data: Curves, prepared: Curves, model: Model, n: int, exact: bool) -> list[str]:
    """Say what was decided about the curves before any clustering."""
    score_map, found = model.score_map, []
    handling = gap_handling(prepared, score_map)
    if handling == "pace":
        visits = np.median(np.bincount(prepared.points()[0]))
        found.append(
            f"A typical curve has {visits:g} visits. Scores come from PACE, which pools all the "
            "curves to estimate each one."
        )
    elif handling == "interpolate" and prepared.on_grid:
        found.append(
            f"{percent(np.isnan(prepared.values).mean())} of the values are gaps. They were filled "
            "by interpolation, guided by the shapes of the other curves."
        )
    elif handling == "interpolate":
        found.append(f"The curves were put on {len(score_map.t)} shared times by interpolation.")
    if 0 < score_map.pooled < 1:
        found.append(
            "The curves are neither dense nor sparse, so they were completed by a blend: "
            f"{score_map.pooled:.0%} PACE, and the rest interpolation."
        )
    found += [note for step in model.preparation.steps for note in step.notes()]
    for c in np.flatnonzero(np.isinf(score_map.scale)):
        name = repr(data.channels[c]) if data.channels else c
        found.append(f"Channel {name} is the same in every curve, so it plays no part.")
    if WEIGHT in data.side:
        found.append(
            f"The method was fitted to {len(prepared):,} rows, in which each curve is repeated "
            "about in proportion to its weight. Means are weighted, and counts are of curves."
        )
    elif n > len(prepared):
        basis = "used every curve" if exact else "used that sample too"
        found.append(
            f"The method was fitted and its settings chosen on a random sample of "
            f"{len(prepared):,} of the {n:,} curves. The principal components {basis}."
        )
    return found


def cautions(scored: Scored, wanted: int, filled: int, fitted: Fitted) -> list[str]:
    """Say why there are fewer clusters than were asked for."""
    if filled == wanted:
        return []
    distinct = len(np.unique(np.round(scored.scores, 9), axis=0))
    cause = f"Only {distinct} of the curves have different scores." if distinct < wanted else ""
    return [f"Only {filled} of the {wanted} clusters have curves. {cause or fitted.remedy}"]


def outlier_cautions(findings: Findings) -> list[str]:
    """Say so if unusual curves have shaped the clusters."""
    remedy = (
        "Check those curves, then mend or remove them and run again. If the values span orders of "
        "magnitude, try a log transform."
    )
    taken = np.flatnonzero(2 * findings.unusual > findings.sizes)
    if len(taken):
        return [f"Most or all of the curves in {cluster_numbers(taken, 20)} are unusual. {remedy}"]
    if findings.unusual_share > 0.5:
        return [
            f"{findings.unusual.sum():,} unusual curve(s) hold {findings.unusual_share:.0%} of the "
            f"variance of the scores, and may hide groups among the others. {remedy}"
        ]
    return []


def no_tree(method: str, classes: Names) -> str:
    """Say why a fit has no tree."""
    if classes:
        return "known labels fixed its clusters"
    return f"the method {method} finds one flat grouping"


def versions() -> dict[str, str]:
    return {
        "fimjax": __version__,
        "jax": jax.__version__,
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "python": platform.python_version(),
    }
