"""The groups as one view shows them: centres, bands, a few members, and where they part."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._host.stored import stored
from fimjax._pipeline.groups import supported
from fimjax._pipeline.quantiles import observed, on_grid, pointwise_quantiles, some_of
from fimjax._scores.score_map import Scored

MEASURED, PREPARED = "measured", "prepared"
_OVER_TIME = ("slope", "curvature", "direction")
_BAND = (0.1, 0.9)
_EXAMPLES = 20  # of each group
_EXAMPLE_VALUES = 60_000  # in one panel, unless one curve per group is already more
_FEATURES = 24  # that are shown of a view whose features have no axis of their own


@stored("panel")
class Panel:
    name: str  # MEASURED, PREPARED or a view
    axis: str  # what x holds: "time", "frequency" or "feature"
    x: np.ndarray  # (p,)
    centres: np.ndarray  # (k, p, channels)
    support: np.ndarray  # likewise: the curves behind each value
    bands: np.ndarray  # (k, 2, p, channels): 80% of the members lie between
    examples: np.ndarray  # (s, p, channels), NaN where a curve was not seen
    example_labels: np.ndarray  # (s,)
    separation: np.ndarray  # (p, channels): the share of the variance that is between groups
    contrast: np.ndarray  # (k, p, channels): the correlation with being in each group


@dataclass(frozen=True, kw_only=True, eq=False)
class Members:
    """The labels of the sample, and the bounded part of it that stands for each group."""

    labels: np.ndarray  # (n,), or -1 for none
    unusual: np.ndarray  # (n,)
    sizes: np.ndarray  # (k,), among all the curves

    @cached_property
    def groups(self) -> list[np.ndarray]:
        """Each group's rows. Unusual curves are left out, unless they are most of it."""
        members = (self.labels == j for j in range(len(self.sizes)))
        return [
            some_of(own & ~self.unusual if 2 * self.unusual[own].sum() < own.sum() else own)
            for own in members
        ]

    @cached_property
    def rows(self) -> np.ndarray:
        return np.concatenate(self.groups)

    @cached_property
    def owners(self) -> np.ndarray:
        """The group of each of `rows`."""
        return self.labels[self.rows]


@dataclass(frozen=True)
class _Moments:
    means: np.ndarray
    counts: np.ndarray
    separation: np.ndarray
    contrast: np.ndarray


def _moments(table: np.ndarray, seen: np.ndarray, members: Members) -> _Moments:
    """Compare the groups in each cell of a table (len(members.rows), p, channels)."""
    k, shape = len(members.sizes), table.shape[1:]
    table, seen = table.reshape(len(table), -1), seen.reshape(len(table), -1)
    marks = np.eye(k)[members.owners].T
    counts = marks @ seen
    means = marks @ (table * seen) / np.maximum(counts, 1)
    # Each row stands for as many curves as its group has, over those that were taken.
    stands_for = members.sizes / np.maximum(marks.sum(axis=1), 1)
    weights = counts * stands_for[:, None]
    whole = np.maximum(weights.sum(axis=0), 1e-300)
    shares = weights / whole
    offsets = means - np.sum(shares * means, axis=0)
    between = np.sum(shares * offsets**2, axis=0)
    within = stands_for[members.owners] @ ((table - means[members.owners]) ** 2 * seen) / whole
    total = between + within
    n, present = counts.sum(axis=0), np.sum(counts > 0, axis=0)
    usable = (total > 1e-10 * total.mean()) & (n > present) & (whole >= 0.1 * whole.max())
    total = np.where(usable, total, np.inf)
    # Chance alone gives groups some share of the variance, and that is taken off.
    separation = usable * (1 - within / total * (n - 1) / np.maximum(n - present, 1)).clip(0)
    contrast = offsets * np.sqrt(shares / np.maximum(1 - shares, 1e-12) / total)
    means = np.where(counts > 0, means, np.nan)
    return _Moments(
        means.reshape(k, *shape), np.round(weights).reshape(k, *shape),
        separation.reshape(shape), contrast.reshape(k, *shape),
    )  # fmt: skip


def _panel(
    name: str, axis: str, x: np.ndarray, curves: Curves, moments: _Moments, members: Members
) -> Panel:
    """`curves` are those of `members.rows`, as they were observed."""
    k, bands, shown = len(members.sizes), [], []
    each = int(np.clip(_EXAMPLE_VALUES // (k * moments.separation.size), 1, _EXAMPLES))
    for j in range(k):
        own = observed(curves.take(np.flatnonzero(members.owners == j)), x)
        bands.append(np.stack([pointwise_quantiles(visits, _BAND) for visits in own], axis=-1))
        shown.append(some_of(members.owners == j, each))
    rows = np.concatenate(shown)
    return Panel(
        name=name, axis=axis, x=x, centres=moments.means, support=moments.counts,
        bands=np.array(bands), examples=on_grid(curves.take(rows), x),
        example_labels=members.owners[rows], separation=moments.separation,
        contrast=moments.contrast,
    )  # fmt: skip


def curve_panel(name: str, curves: Curves, completed: Scored, members: Members) -> Panel:
    """Describe the sample's curves themselves, in their own units."""
    source, some = completed.source, curves.take(members.rows)
    moments = _moments(completed.curves[members.rows], supported(some, source), members)
    moments = replace(moments, means=source.in_units(moments.means))
    return _panel(name, "time", source.t, some, moments, members)


def _telling_features(features: np.ndarray, members: Members) -> np.ndarray:
    """Return the features that separate best, standardised, with similar ones side by side."""
    table = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-300)
    moments = _moments(table[..., None], np.ones(table.shape, bool), members)
    best = np.argsort(-moments.separation[:, 0], kind="stable")[:_FEATURES]
    profile = np.linalg.svd(moments.contrast[:, best, 0], full_matrices=False)[2][0]
    return table[:, best[np.argsort(profile, kind="stable")], None]


def _view_panel(name: str, features: np.ndarray, scored: Scored, members: Members) -> Panel:
    t, channels = scored.source.t, scored.curves.shape[2]
    if name in (*_OVER_TIME, "spectrum"):
        table = features.reshape(len(features), channels, -1).transpose(0, 2, 1)
        axis = "time" if name in _OVER_TIME else "frequency"
    else:
        table, axis = _telling_features(features, members), "feature"
    steps = np.arange(table.shape[1], dtype=float)
    x = {"time": np.linspace(t[0], t[-1], len(steps)), "frequency": steps, "feature": steps + 1}
    curves = Curves(values=table, t=x[axis], ids=members.rows)
    moments = _moments(table, np.ones(table.shape, bool), members)
    return _panel(name, axis, x[axis], curves, moments, members)


def view_panels(
    posterior: Any, chosen: Mapping[str, Any], scored: Scored, members: Members
) -> Iterator[Panel]:
    """Describe the view that weighs most, and the best one over time if it outweighs the values.

    This is for a posterior that has `views`, with their weights in `chosen["views"]`.
    """
    views = getattr(posterior, "views", None)
    if views is None or len(scored.source.t) < 2:
        return
    weights = chosen.get("views", {})
    ranked = sorted(views.views, key=lambda view: -weights.get(view.name, 0))
    ranked = [v for v in ranked if weights.get(v.name, 0) > weights.get("values", -1)]
    over_time = [view for view in ranked if view.name in _OVER_TIME]
    some = replace(scored, doubt=None).take(members.rows)
    for view in dict.fromkeys([*over_time[:1], *ranked[:1]]):
        yield _view_panel(view.name, view_features(views, view, some), scored, members)


def view_features(views: Any, view: Any, scored: Scored) -> np.ndarray:
    from fimjax._scores.features import Features
    from fimjax._scores.views import _features

    return _features(view.name, view.function, Features(views.calibration, scored.curves), scored)
