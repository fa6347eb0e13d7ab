"""The list of views, and their features on all channels, for NumPy or JAX arrays."""

from collections.abc import Callable, Iterable
from typing import Any

import jax

from fimjax._core.arrays import AnyArray, Uniform, check_choice, record
from fimjax._core.views import filters, pointwise, texture, words
from fimjax._core.views.base import Channel, Run, View

# From the cheapest to the dearest.
VIEWS = {view.name: view for file in (pointwise, filters, texture, words) for view in file.DECLARED}


def views_for(compare: str, m: int) -> tuple[str, ...]:
    """Return the views that `compare` stands for, on curves of m points."""
    check_choice("compare", compare, ("all", "values", "shape", "pattern"))
    return tuple(v.name for v in VIEWS.values() if compare in v.compare and m > v.least_points)


@record
class Calibration:
    """What the views learned from the training curves: under each name, arrays for each channel."""

    t: AnyArray
    learned: dict[str, tuple[tuple[AnyArray, ...], ...]]


def all_at_once(program: Callable[..., Any], rows: AnyArray, block: int, *args: Any) -> AnyArray:
    """The `Run` for JAX arrays."""

    def cast(part: AnyArray) -> AnyArray:
        return part.astype(rows.dtype) if part.dtype.kind == "f" else part

    return program(rows, *jax.tree.map(cast, args))


class Features:
    """Gives any view's features (n, p) of one batch of curves (n, m, channels)."""

    def __init__(self, calibration: Calibration, curves: AnyArray, run: Run = all_at_once) -> None:
        t, learned, count = calibration.t, calibration.learned, curves.shape[2]
        self.channels = [
            Channel(curves[:, :, c], t, count, run, {name: own[c] for name, own in learned.items()})
            for c in range(count)
        ]

    def __call__(self, view: View) -> AnyArray:
        first, *rest = map(view.features, self.channels)
        return first.__array_namespace__().hstack([first, *rest]) if rest else first


def calibrate(curves: AnyArray, t: AnyArray, uniform: Uniform, names: Iterable[str]) -> Calibration:
    """Learn what these views need from training curves (n, m, channels)."""
    # Earlier views always draw, so that a view is the same with them or without.
    wanted = {*names, filters.PATTERNS.name}
    last = max(j for j, name in enumerate(VIEWS) if name in wanted)
    learners = {k: v for view in [*VIEWS.values()][: last + 1] for k, v in view.learns.items()}
    channels = Features(Calibration(t=t, learned={}), curves).channels
    learned = {name: tuple(learn(c, uniform) for c in channels) for name, learn in learners.items()}
    return Calibration(t=t, learned=learned)


def thinned(calibration: Calibration, factor: int) -> Calibration:
    """Keep one in `factor` of the random filters and windows."""
    cuts = {name: view.thinned for view in VIEWS.values() if view.thinned for name in view.learns}
    learned = {
        name: tuple(cuts[name](one, factor) for one in own) if name in cuts else own
        for name, own in calibration.learned.items()
    }
    return Calibration(t=calibration.t, learned=learned)
