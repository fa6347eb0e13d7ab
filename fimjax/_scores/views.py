"""Views as score maps: features of the curves, reduced to their principal components."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from fimjax._host.stored import name_of, named, stored
from fimjax._scores.dense import falling_eigh
from fimjax._scores.features import RECIPES, Calibration, Features, Recipe, calibrate
from fimjax._scores.score_map import Scored

MAX_SCORES = 32
_WHITENED_SCORES = 16
_FAINT = 1e-4  # a component with less of the first one's standard deviation is dropped
_ROUNDING = 1e-6  # features of order 1 that vary less than this do not vary

# Each view's name, with the user's function, or None for a built-in one.
Wanted = dict[str, Callable[..., Any] | None]


def default_views(m: int) -> Wanted:
    """Return the built-in views for curves of m points."""
    return {name: None for name, recipe in RECIPES.items() if m > recipe.least_points}


def wanted_views(views: Any, m: int) -> Wanted:
    """Check the `views` option: names and functions in a list, or functions by name in a dict."""
    if views is None:
        return default_views(m)
    if isinstance(views, Mapping):
        pairs = list(views.items())
    else:
        items = (
            list(views) if isinstance(views, Iterable) and not isinstance(views, str) else [views]
        )
        pairs = [(name_of(item), item) for item in items]
    wanted: Wanted = {}
    for name, item in pairs:
        if isinstance(item, str) and item in ("default", *RECIPES):
            wanted |= default_views(m) if item == "default" else {item: None}
        elif not callable(item):
            raise ValueError(
                f"views holds {item!r}, but each view must be a function or one of "
                f"{', '.join(map(repr, ('default', *RECIPES)))}."
            )
        elif name in RECIPES or name in wanted:
            raise ValueError(f"Two views are called {name!r}. Give your function another name.")
        else:
            wanted[str(name)] = named(item, str(name))
    if not wanted:
        raise ValueError("views is empty. Name at least one view, or leave it out.")
    return wanted


def _own_features(name: str, function: Callable[..., Any], scored: Scored) -> np.ndarray:
    """Call a user's function on the complete curves, in their own units."""
    source = scored.source
    curves = source.in_units(scored.curves)
    with jax.enable_x64(True):
        found = np.asarray(
            function(curves[..., 0] if curves.shape[2] == 1 else curves, source.t.copy())
        )
    if found.shape[:1] != (len(curves),) or found.size == 0 or found.dtype.kind not in "fiub":
        raise ValueError(
            f"The view {name!r} returned {found.dtype} with shape {found.shape}, but it must "
            f"return real numbers with one row for each of the {len(curves)} curves."
        )
    if not np.isfinite(found).all():
        raise ValueError(f"The view {name!r} returned NaN or infinity. Make it finite.")
    return found.reshape(len(curves), -1).astype(np.float64)


@stored("view")
class View:
    """Scores are (features - mean) @ axes. On the training curves their variances sum to 1."""

    name: str
    function: Callable[..., Any] | None
    mean: np.ndarray  # (p,)
    axes: np.ndarray  # (p, d)


def features_of(
    name: str, function: Callable[..., Any] | None, built_in: Features, scored: Scored
) -> np.ndarray:
    return _own_features(name, function, scored) if function else RECIPES[name].features(built_in)


@stored("views")
class Views:
    calibration: Calibration
    views: tuple[View, ...]

    def transform(self, scored: Scored) -> list[np.ndarray]:
        """Return each view's scores of any complete curves."""
        built_in, scores = Features(self.calibration, scored.curves), []
        for view in self.views:
            features = features_of(view.name, view.function, built_in, scored)
            if features.shape[1] != len(view.mean):
                raise ValueError(
                    f"The view {view.name!r} returned {features.shape[1]} features per curve, "
                    f"but {len(view.mean)} in training. Use the same function as then."
                )
            scores.append(features @ view.axes - view.mean @ view.axes)
        return scores

    def followed_by(self, maps: Mapping[int, np.ndarray]) -> "Views":
        """Keep some views, by their place, each with a linear map applied to its scores."""
        kept = (replace(self.views[j], axes=self.views[j].axes @ maps[j]) for j in maps)
        return replace(self, views=tuple(kept))


def principal_axes(centred: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the leading unit axes (p, d) of centred rows, and the standard deviations (d,)."""
    n, p = centred.shape
    values, vectors = falling_eigh(centred @ centred.T if p > n else centred.T @ centred)
    count = min(most, np.sum(values > _FAINT**2 * values[0]))
    sizes, axes = np.sqrt(values[:count]), vectors[:, :count]
    return (centred.T @ axes / sizes if p > n else axes), sizes / np.sqrt(n)


def _axes(centred: np.ndarray, recipe: Recipe) -> np.ndarray:
    weights = np.ones(centred.shape[1])
    if recipe.run:
        spread = np.sqrt(np.mean(centred.reshape(len(centred), -1, recipe.run) ** 2, axis=(0, 2)))
        weights = np.repeat(1 / (spread + 1e-3 * spread.mean()), recipe.run)
    axes, sizes = principal_axes(
        centred * weights, _WHITENED_SCORES if recipe.whitened else MAX_SCORES
    )
    if recipe.whitened:
        axes, sizes = axes / np.sqrt(sizes), np.sqrt(sizes)
    return weights[:, None] * axes / np.linalg.norm(sizes)


def fit_views(
    scored: Scored, wanted: Wanted, random: np.random.Generator
) -> tuple[Views, list[np.ndarray]]:
    """Return the views in which the curves differ at all, and the curves' scores in each."""
    calibration = calibrate(scored.curves, scored.source.t, random)
    built_in, views, scores = Features(calibration, scored.curves), [], []
    for name, function in wanted.items():
        features = features_of(name, function, built_in, scored)
        mean = features.mean(axis=0)
        # The unit of a user's features is unknown, so their rounding is judged by their size.
        least = 1e-12 * np.abs(features).max() if function else _ROUNDING
        if np.abs(features - mean).max() > least:
            axes = _axes(features - mean, RECIPES["slope" if function else name])
            views.append(View(name=name, function=function, mean=mean, axes=axes))
            scores.append((features - mean) @ axes)
    return Views(calibration=calibration, views=tuple(views)), scores
