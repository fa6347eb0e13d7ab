"""The list of views, and their features on all channels, for NumPy or JAX arrays."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax

from fimjax._core.arrays import AnyArray, Uniform, check_choice, dot, landmark_signs, record
from fimjax._core.pca import falling_eigh
from fimjax._core.views import channels, filters, pointwise, roughness, texture, words
from fimjax._core.views.base import FLOOR, Channel, Run, View

# From the cheapest to the dearest.
_FILES = pointwise, channels, roughness, filters, texture, words
VIEWS = {view.name: view for file in _FILES for view in file.DECLARED}
# Filters and words take much room. Of more channels than this, they see the main mixes.
_MOST_CHANNELS, _MIXES = 16, "mixes"
_FAINT = 0.1  # of the variance of one channel


def views_for(compare: str, m: int, n_channels: int = 1) -> tuple[str, ...]:
    """Return the views that `compare` stands for, on curves of m points."""
    check_choice("compare", compare, ("all", "values", "shape", "pattern"))
    return tuple(
        view.name
        for view in VIEWS.values()
        if compare in view.compare and m > view.least_points and n_channels >= view.least_channels
    )


@record
class Calibration:
    """What the views learned from the training curves: under each name, arrays for each channel."""

    t: AnyArray
    learned: dict[str, tuple[tuple[AnyArray, ...], ...]]


def all_at_once(program: Callable[..., Any], rows: AnyArray, block: int, *args: Any) -> AnyArray:
    """The `Run` with no blocks. The result is in the library that the rows are in."""

    def cast(part: AnyArray) -> AnyArray:
        return part.astype(rows.dtype) if part.dtype.kind == "f" else part

    return rows.__array_namespace__().asarray(program(rows, *jax.tree.map(cast, args)))


def _channels(calibration: Calibration, curves: AnyArray, run: Run) -> list[Channel]:
    count = curves.shape[2]
    learned = {name: own for name, own in calibration.learned.items() if len(own) == count}
    return [
        Channel(
            curves[:, :, c], calibration.t, c, count, run, {k: v[c] for k, v in learned.items()}
        )
        for c in range(count)
    ]


class Features:
    """Gives any view's features (n, p) of one batch of curves (n, m, channels)."""

    def __init__(self, calibration: Calibration, curves: AnyArray, run: Run = all_at_once) -> None:
        self._each = self._mixed = _channels(calibration, curves, run)
        if _MIXES in calibration.learned:
            ((mixes,),) = calibration.learned[_MIXES]
            self._mixed = _channels(calibration, dot(curves, mixes), run)

    def channels(self, view: View) -> list[Channel]:
        return self._mixed if view.thinned else self._each

    def __call__(self, view: View) -> AnyArray:
        first, *rest = map(view.features, self.channels(view))
        return first.__array_namespace__().hstack([first, *rest]) if rest else first


def _main_mixes(curves: AnyArray) -> AnyArray:
    """Return the weights (channels, mixes) of the channels' principal components, standardised.

    A faint mix is left flat. It is mostly noise, and would count as much as the others.
    """
    rows = (curves - curves.mean(axis=0)).reshape(-1, curves.shape[2])
    variances, axes = falling_eigh(dot(rows.T, rows) / len(rows))
    scales = variances[:_MOST_CHANNELS] ** 0.5 + FLOOR
    signs = landmark_signs(axes[:_MOST_CHANNELS]) * (variances[:_MOST_CHANNELS] > _FAINT)
    return axes[:_MOST_CHANNELS].T * signs / scales


def calibrate(curves: AnyArray, t: AnyArray, uniform: Uniform, names: Iterable[str]) -> Calibration:
    """Learn what these views need from training curves (n, m, channels)."""
    # Earlier views always draw, so that a view is the same with them or without.
    wanted = set(names)
    last = max((j for j, name in enumerate(VIEWS) if name in wanted), default=-1)
    learned: dict[str, Any] = {}
    if curves.shape[2] > _MOST_CHANNELS:
        learned[_MIXES] = ((_main_mixes(curves),),)
    features = Features(Calibration(t=t, learned=learned), curves)
    for view in [*VIEWS.values()][: last + 1]:
        for name, learn in view.learns.items():
            if name not in learned:
                learned[name] = tuple(learn(own, uniform) for own in features.channels(view))
    return Calibration(t=t, learned=learned)


def thinned(calibration: Calibration, shares: Mapping[str, float]) -> Calibration:
    """Keep only a share of the random filters or windows, for each view that is named."""
    learned = dict(calibration.learned)
    for view in map(VIEWS.__getitem__, shares):
        assert view.thinned is not None
        for name in view.learns:
            whole = calibration.learned[name]
            learned[name] = tuple(view.thinned(one, shares[view.name]) for one in whole)
    return Calibration(t=calibration.t, learned=learned)
