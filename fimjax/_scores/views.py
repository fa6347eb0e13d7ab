"""Views as score maps: features of the curves, reduced to their principal components."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from fimjax._core.arrays import AnyArray, Uniform, dot
from fimjax._core.threads import in_threads
from fimjax._core.views.base import OWN, View
from fimjax._core.views.catalogue import VIEWS, Calibration, Features, calibrate, views_for
from fimjax._core.views.pointwise import VALUES
from fimjax._core.views.scores import ROUNDING, reduced
from fimjax._data.text import name_of, named
from fimjax._host.compiled import in_blocks
from fimjax._scores.score_map import Scored

_FEATURE_VALUES = 2**21  # that a thread holds at a time, of the widest view
_ROWS = 128, 2048  # the fewest and the most curves for a thread

# Each view's name, with the user's function, or None for a built-in one.
Wanted = dict[str, Callable[..., Any] | None]


def wanted_views(views: Any, m: int, compare: str = "all", n_channels: int = 1) -> Wanted:
    """Check `compare`, and `views`: a list of names and functions, or functions by name."""
    default: Wanted = dict.fromkeys(views_for(compare, m, n_channels))
    if views is None:
        return default
    if compare != "all":
        raise ValueError("compare and views both say what counts as alike. Give only one of them.")
    if isinstance(views, Mapping):
        pairs = list(views.items())
    else:
        items = (
            list(views) if isinstance(views, Iterable) and not isinstance(views, str) else [views]
        )
        pairs = [(name_of(item), item) for item in items]
    wanted: Wanted = {}
    built_in = [item for _, item in pairs if isinstance(item, str)]
    if "default" in built_in:
        built_in += default
    for name, item in pairs:
        if isinstance(item, str) and item in ("default", *VIEWS):
            for one in default if item == "default" else [item]:
                wanted.setdefault(one, None)
        elif not callable(item):
            raise ValueError(
                f"views holds {item!r}, but each view must be a function or one of "
                f"{', '.join(map(repr, ('default', *VIEWS)))}."
            )
        elif name in wanted or name in built_in:
            raise ValueError(f"Two views are called {name!r}. Give your function another name.")
        else:
            wanted[str(name)] = named(item, str(name))
    if not wanted:
        raise ValueError("views is empty. Name at least one view, or leave it out.")
    return wanted


def _called(function: Callable[..., Any], scored: Scored) -> Any:
    """Call a user's function on the complete curves, in their own units."""
    curves = scored.source.in_units(scored.compared)
    return function(curves[..., 0] if curves.shape[2] == 1 else curves, scored.source.t.copy())


def _own_features(name: str, function: Callable[..., Any], scored: Scored) -> np.ndarray:
    with jax.enable_x64(True):
        found = np.asarray(_called(function, scored))
    if found.shape[:1] != (len(scored),) or found.size == 0 or found.dtype.kind not in "fiub":
        raise ValueError(
            f"The view {name!r} returned {found.dtype} with shape {found.shape}, but it must "
            f"return real numbers with one row for each of the {len(scored)} curves."
        )
    if not np.isfinite(found).all():
        raise ValueError(f"The view {name!r} returned NaN or infinity. Make it finite.")
    return found.reshape(len(scored), -1).astype(np.float64)


@dataclass(frozen=True, kw_only=True, eq=False)
class ViewMap:
    """Scores are (features - mean) @ axes. On the training curves their variances sum to 1."""

    name: str
    function: Callable[..., Any] | None
    mean: np.ndarray  # (p,)
    axes: np.ndarray  # (p, d)

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Work in float64, on a few rows at a time if the features are not."""
        size = len(features) if features.dtype == float else _ROWS[0]
        parts = (features[j : j + size] for j in range(0, len(features), size))
        found = in_threads(lambda own: own.astype(float, copy=False) @ self.axes, parts)
        return np.concatenate(found) - self.mean @ self.axes


@dataclass(frozen=True, kw_only=True, eq=False)
class ViewMaps:
    calibration: Calibration
    views: tuple[ViewMap, ...]

    @property
    def kinds(self) -> dict[str, View]:
        return {view.name: OWN if view.function else VIEWS[view.name] for view in self.views}

    def features(self, scored: Scored, wanted: Wanted) -> Iterator[np.ndarray]:
        """Yield each wanted view's features of complete curves."""
        built_in = Features(self.calibration, scored.compared, in_blocks)
        for name, function in wanted.items():
            yield _own_features(name, function, scored) if function else built_in(VIEWS[name])

    def transform(self, scored: Scored) -> list[np.ndarray]:
        """Return each view's scores of any complete curves, in NumPy or in JAX."""
        if isinstance(scored.curves, jax.Array):
            return self._in_jax(scored)
        fewest, widest = _ROWS[0], max(len(view.mean) for view in self.views)
        size = np.clip(_FEATURE_VALUES // widest // fewest * fewest, *_ROWS)
        parts = (scored.take(slice(j, j + size)) for j in range(0, len(scored), size))
        # A user's function need not be safe in threads.
        each = map if any(view.function for view in self.views) else in_threads
        return list(map(np.concatenate, zip(*each(self._scores, parts), strict=True)))

    def _in_jax(self, scored: Scored) -> list[AnyArray]:
        source, curves = scored.source, jnp.asarray(scored.compared)
        # From 0 to 1, since float32 cannot hold Unix time.
        t = jnp.asarray((source.t - source.t[0]) / (np.ptp(source.t) or 1))
        built_in, found = Features(replace(self.calibration, t=t), curves), []
        for view in self.views:
            if view.function:
                features = jnp.reshape(_called(view.function, scored), (len(curves), -1))
            else:
                features = built_in(VIEWS[view.name])
            found.append(dot(features - view.mean, view.axes))
        return found

    def _scores(self, scored: Scored) -> list[np.ndarray]:
        wanted, scores = {view.name: view.function for view in self.views}, []
        for view, features in zip(self.views, self.features(scored, wanted), strict=True):
            if features.shape[1] != len(view.mean):
                raise ValueError(
                    f"The view {view.name!r} returned {features.shape[1]} features per curve, "
                    f"but {len(view.mean)} in training. Use the same function as then."
                )
            scores.append(view.scores(features))
        return scores

    def only(self, name: str) -> "ViewMaps":
        return replace(self, views=tuple(view for view in self.views if view.name == name))

    def followed_by(self, maps: Mapping[str, np.ndarray]) -> "ViewMaps":
        """Keep some views, each with a linear map applied to its scores."""
        kept = (replace(v, axes=v.axes @ maps[v.name]) for v in self.views if v.name in maps)
        return replace(self, views=tuple(kept))


def value_scores(scored: Scored) -> np.ndarray:
    """Return scores whose distances are the ordinary ones between the curves."""
    features = Features(Calibration(t=scored.source.t, learned={}), scored.curves)
    return reduced(features(VALUES), VALUES).scores


def fit_views(
    scored: Scored, wanted: Wanted, uniform: Uniform
) -> tuple[ViewMaps, dict[str, np.ndarray]]:
    """Return the views in which the curves differ at all, and the curves' scores in each."""
    return views_from(calibrate(scored.compared, scored.source.t, uniform, wanted), scored, wanted)


def _fit_view(name: str, function: Any, features: np.ndarray) -> tuple[ViewMap, np.ndarray]:
    # The unit of a user's features is unknown, so their rounding is judged by their size.
    rounding = 1e-12 * np.abs(features).max() if function else ROUNDING
    mean, axes, scores = reduced(features, OWN if function else VIEWS[name], rounding)
    used = scores.any(axis=0)
    mean, axes = mean.astype(float), axes[:, used].astype(float)
    view = ViewMap(name=name, function=function, mean=mean, axes=axes)
    return view, scores[:, used] if scores.dtype == float else view.scores(features)


def views_from(
    calibration: Calibration, scored: Scored, wanted: Wanted
) -> tuple[ViewMaps, dict[str, np.ndarray]]:
    maps = ViewMaps(calibration=calibration, views=())
    each = maps.features(scored, wanted)
    found = [_fit_view(name, function, next(each)) for name, function in wanted.items()]
    kept = [(view, scores) for view, scores in found if scores.size]
    views = tuple(view for view, _ in kept)
    return replace(maps, views=views), {view.name: scores for view, scores in kept}
