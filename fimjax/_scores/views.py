"""Views as score maps: features of the curves, reduced to their principal components."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from fimjax._core.arrays import Uniform
from fimjax._core.features import (
    OWN,
    RECIPES,
    Calibration,
    Features,
    Recipe,
    calibrate,
    on_even_grid,
    views_for,
)
from fimjax._core.view_scores import ROUNDING, reduced
from fimjax._host.compiled import in_blocks
from fimjax._host.stored import STORED, name_of, named, stored
from fimjax._scores.score_map import Scored

STORED["calibration"] = Calibration
# Programs may have given these names to their functions before the views came. Theirs win.
_FREE_NAMES = ("shape", "words", "rare_words", "motifs")
_FEATURE_VALUES = 2**23  # that are held at a time, of the widest view

# Each view's name, with the user's function, or None for a built-in one.
Wanted = dict[str, Callable[..., Any] | None]


def recipe_of(name: str, function: Callable[..., Any] | None) -> Recipe:
    return OWN if function else RECIPES[name]


def wanted_views(views: Any, m: int, compare: str = "all") -> Wanted:
    """Check `compare`, and `views`: a list of names and functions, or functions by name."""
    default: Wanted = dict.fromkeys(views_for(compare, m))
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
    for name, item in pairs:
        if isinstance(item, str) and item in ("default", *RECIPES):
            for one in default if item == "default" else [item]:
                wanted.setdefault(one, None)
        elif not callable(item):
            raise ValueError(
                f"views holds {item!r}, but each view must be a function or one of "
                f"{', '.join(map(repr, ('default', *RECIPES)))}."
            )
        elif wanted.get(name) or (name in RECIPES and name not in _FREE_NAMES):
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

    @property
    def recipes(self) -> dict[str, Recipe]:
        return {view.name: recipe_of(view.name, view.function) for view in self.views}

    def transform(self, scored: Scored) -> list[np.ndarray]:
        """Return each view's scores of any complete curves."""
        size = 256 * max(1, _FEATURE_VALUES // (256 * max(len(view.mean) for view in self.views)))
        parts = (
            replace(scored, scores=scored.scores[j : j + size], curves=scored.curves[j : j + size])
            for j in range(0, len(scored), size)
        )
        return list(map(np.concatenate, zip(*map(self._scores, parts), strict=True)))

    def _scores(self, scored: Scored) -> list[np.ndarray]:
        built_in, scores = Features(self.calibration, scored.curves, in_blocks), []
        for view in self.views:
            features = features_of(view.name, view.function, built_in, scored)
            if features.shape[1] != len(view.mean):
                raise ValueError(
                    f"The view {view.name!r} returned {features.shape[1]} features per curve, "
                    f"but {len(view.mean)} in training. Use the same function as then."
                )
            scores.append(features @ view.axes - view.mean @ view.axes)
        return scores

    def followed_by(self, maps: Mapping[str, np.ndarray]) -> "Views":
        """Keep some views, each with a linear map applied to its scores."""
        kept = (replace(v, axes=v.axes @ maps[v.name]) for v in self.views if v.name in maps)
        return replace(self, views=tuple(kept))


def value_scores(scored: Scored) -> np.ndarray:
    """Return scores whose distances are the ordinary ones between the curves."""
    even = np.hstack(on_even_grid(scored.curves, scored.source.t))
    return reduced(even, RECIPES["values"]).scores


def fit_views(
    scored: Scored, wanted: Wanted, uniform: Uniform
) -> tuple[Views, dict[str, np.ndarray]]:
    """Return the views in which the curves differ at all, and the curves' scores in each."""
    calibration = calibrate(scored.curves, scored.source.t, uniform, wanted)
    built_in, views, scores = Features(calibration, scored.curves, in_blocks), [], {}
    for name, function in wanted.items():
        features = features_of(name, function, built_in, scored)
        # The unit of a user's features is unknown, so their rounding is judged by their size.
        rounding = 1e-12 * np.abs(features).max() if function else ROUNDING
        mean, axes, own = reduced(features, recipe_of(name, function), rounding)
        if (used := own.any(axis=0)).any():
            views.append(View(name=name, function=function, mean=mean, axes=axes[:, used]))
            scores[name] = own[:, used]
    return Views(calibration=calibration, views=tuple(views)), scores
