"""The plain-words account of a run, and what is needed to repeat it."""

import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import jax
import numpy as np

from fimjax._data.curves import Curves
from fimjax._host.stored import name_of
from fimjax._methods.base import Fitted
from fimjax._pipeline.model import Model
from fimjax._pipeline.portrait import Portrait
from fimjax._scores.score_map import Scored, ScoreMap
from fimjax._version import __version__


def user_times(t: np.ndarray, dated: bool) -> np.ndarray:
    """Return times as numbers, or as dates if they came as dates."""
    return np.round(t * 86_400_000).astype("datetime64[ms]") if dated else t.copy()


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
            f"{np.isnan(prepared.values).mean():.1%} of the values are gaps. They were filled by "
            "interpolation, guided by the shapes of the other curves."
        )
    elif handling == "interpolate":
        found.append(f"The curves were put on {len(score_map.t)} shared times by interpolation.")
    if model.preparation.smooth:
        found.append(f"The smoothing width is {model.preparation.smooth:.4g}.")
    for c in np.flatnonzero(np.isinf(score_map.scale)):
        name = repr(data.channels[c]) if data.channels else c
        found.append(f"Channel {name} is the same in every curve, so it plays no part.")
    if n > len(prepared):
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


def outlier_cautions(portrait: Portrait) -> list[str]:
    """Say so if unusual curves have shaped the clusters."""
    remedy = (
        "Check those curves, then mend or remove them and run again. If the values span orders of "
        "magnitude, try a log transform."
    )
    taken = np.flatnonzero(2 * portrait.unusual > portrait.sizes)
    if len(taken):
        which = f"cluster{'s' * (len(taken) > 1)} {', '.join(map(str, taken))}"
        return [f"Most or all of the curves in {which} are unusual. {remedy}"]
    if portrait.unusual_share > 0.5:
        return [
            f"{portrait.unusual.sum():,} unusual curve(s) hold {portrait.unusual_share:.0%} of the "
            f"variance of the scores, and may hide groups among the others. {remedy}"
        ]
    return []


def plain(value: Any) -> Any:
    """Return settings as values that JSON can hold. A function becomes its name."""
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, str | bool | int | float | None):
        return value
    if callable(value):
        return name_of(value)
    if np.iterable(value):
        return tuple(plain(item) for item in value)
    return value.item() if np.asarray(value).dtype.kind in "fiub" else str(value)


def versions() -> dict[str, str]:
    return {
        "fimjax": __version__,
        "jax": jax.__version__,
        "numpy": np.__version__,
        "scipy": metadata.version("scipy"),
        "python": platform.python_version(),
    }
