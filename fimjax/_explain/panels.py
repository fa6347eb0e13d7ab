"""The groups as one view shows them: centres, bands, a few members, and where they part."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fimjax._core.pca import principal_axes
from fimjax._core.views.base import View
from fimjax._core.views.pointwise import VALUES
from fimjax._data.curves import Curves
from fimjax._explain.centres import means_in_units
from fimjax._methods.base import Fitted
from fimjax._model.quantiles import observed, on_grid, pointwise_quantiles, some_of
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps

MEASURED, PREPARED = "measured", "prepared"
UNALIGNED, ALIGNED, WARPS = "unaligned", "aligned", "warps"
_BAND = (0.1, 0.9)
_EXAMPLES = 12  # of each group
_EXAMPLE_VALUES = 60_000  # in one panel, unless one curve per group is already more
_POINTS = 150  # of each group, in a plane
_FEATURES = 100  # that make the plane of a view whose features have no axis of their own
_CLEARER = 0.15  # more of the variance explained, for which a lighter view is shown too


@dataclass(frozen=True, kw_only=True, eq=False)
class Panel:
    name: str  # MEASURED, PREPARED or a view
    axis: str  # what x holds: "time", "frequency", or the two axes of a "plane"
    meaning: str = ""  # these two are as in `View`
    excess: tuple[str, ...] = ()
    x: np.ndarray  # (p,)
    centres: np.ndarray  # (k, p, channels)
    support: np.ndarray  # likewise: the curves behind each value
    separation: np.ndarray  # (p, channels): the share of the variance that is between groups
    contrast: np.ndarray  # (k, p, channels): the correlation with being in each group
    # These are for pictures, and are empty in a panel that only gives words.
    bands: np.ndarray  # (k, 2, p, channels): 80% of the members lie between
    examples: np.ndarray  # (s, p, channels), NaN where a curve was not seen
    example_labels: np.ndarray  # (s,)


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


def well_seen(support: np.ndarray) -> np.ndarray:
    """Tell where enough of all the curves were seen to compare the groups."""
    return support >= 0.1 * support.max()


def compare_groups(
    name: str, x: np.ndarray, table: np.ndarray, seen: np.ndarray, members: Members
) -> Panel:
    """Compare the groups in each cell of a table (len(members.rows), len(x), channels)."""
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
    usable = (total > 1e-10 * total.mean()) & (n > present) & well_seen(whole)
    total = np.where(usable, total, np.inf)
    # Chance alone gives groups some share of the variance, and that is taken off.
    separation = usable * (1 - within / total * (n - 1) / np.maximum(n - present, 1)).clip(0)
    contrast = offsets * np.sqrt(shares / np.maximum(1 - shares, 1e-12) / total)
    return Panel(
        name=name,
        axis="time",
        x=x,
        centres=np.where(counts > 0, means, np.nan).reshape(k, *shape),
        support=np.round(weights).reshape(k, *shape),
        separation=separation.reshape(shape),
        contrast=contrast.reshape(k, *shape),
        bands=np.zeros(0),
        examples=np.zeros(0),
        example_labels=np.zeros(0),
    )


def _with_members(panel: Panel, curves: Curves, members: Members) -> Panel:
    """Add the bands and the examples. `curves` are those of `members.rows`, as observed."""
    k, bands, shown = len(members.sizes), [], []
    most = _POINTS if panel.axis == "plane" else _EXAMPLES
    each = int(np.clip(_EXAMPLE_VALUES // (k * panel.separation.size), 1, most))
    for j in range(k):
        own = observed(curves.take(np.flatnonzero(members.owners == j)), panel.x)
        bands.append(np.stack([pointwise_quantiles(visits, _BAND) for visits in own], axis=-1))
        shown.append(some_of(members.owners == j, each))
    rows = np.concatenate(shown)
    examples = on_grid(curves.take(rows), panel.x)
    return replace(
        panel, bands=np.array(bands), examples=examples, example_labels=members.owners[rows]
    )


def table_panel(name: str, axis: str, x: np.ndarray, table: np.ndarray, members: Members) -> Panel:
    """Describe a table (len(members.rows), len(x), channels), in which NaN is a gap."""
    panel = compare_groups(name, x, np.nan_to_num(table), ~np.isnan(table), members)
    curves = Curves(values=table, t=x, ids=members.rows)
    return _with_members(replace(panel, axis=axis), curves, members)


def curve_panel(name: str, curves: Curves, completed: Scored, members: Members) -> Panel:
    """Describe the sample's curves themselves, in their own units."""
    source, some = completed.source, curves.take(members.rows)
    table, seen = completed.curves[members.rows], source.supported(some)
    panel = compare_groups(name, source.t, table, seen, members)
    # Beside one far cluster all the others look alike, until the extremes are drawn in.
    contrast = panel.contrast
    if (faint := np.abs(contrast).max(axis=(1, 2)) < 0.3).any():
        clipped = table.clip(*np.quantile(table, _BAND, axis=0))
        again = compare_groups(name, source.t, clipped, seen, members).contrast
        faint &= np.abs(again).max(axis=(1, 2)) > np.abs(contrast).max(axis=(1, 2))
        contrast[faint] = again[faint]
    panel = replace(panel, centres=means_in_units(panel.centres, source, curves))
    panel = _with_members(panel, some, members)
    if not source.sparse:
        return panel
    # Quantiles of a few visits at a time are ragged.
    reach = len(source.t) // 25
    padded = np.pad(panel.bands, [(0, 0), (0, 0), (reach, reach), (0, 0)], "edge")
    return replace(panel, bands=sliding_window_view(padded, 2 * reach + 1, axis=2).mean(axis=-1))


def _plane(features: np.ndarray, members: Members) -> np.ndarray:
    """Return (n, 2, 1): the two main axes of the features, each weighed by how it separates."""
    table = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-300)
    x, seen = np.arange(table.shape[1]), np.ones(table.shape, bool)
    separation = compare_groups("features", x, table[..., None], seen, members).separation[:, 0]
    best = np.argsort(-separation, kind="stable")[:_FEATURES]
    table = np.pad(table[:, best] * np.sqrt(separation[best]), [(0, 0), (0, 1)])
    return (table @ principal_axes(table, 2)[1].T / np.sqrt(len(best)))[..., None]


@dataclass(frozen=True, kw_only=True, eq=False)
class ShownViews:
    """All that it takes to show the sample in a method's views."""

    maps: ViewMaps  # without their weights
    weights: dict[str, float]  # how much each view counted
    scores: dict[str, np.ndarray]  # of the sample, in those that are drawn from their scores

    @classmethod
    def of(cls, fitted: Fitted, name: str | None = None) -> "ShownViews | None":
        """`name` is the one view without an axis that may be drawn. Default: the heaviest."""
        if fitted.views is None:
            return None
        empty: Any = {"mean": np.zeros(0), "axes": np.zeros((0, 0))}
        maps = replace(fitted.views, views=tuple(replace(v, **empty) for v in fitted.views.views))
        shown = cls(maps=maps, weights=dict(fitted.view_weights), scores={})
        names = [name] if name else shown.by_weight[:1]
        if fitted.comparison is None:
            return shown
        planes = (name for name in names if maps.kinds[name].axis == "plane")
        return replace(shown, scores={name: fitted.comparison.scores[name] for name in planes})

    @property
    def by_weight(self) -> list[str]:
        """The views other than the values, the heaviest first."""
        names = (name for name in self.weights if self.maps.kinds[name] is not VALUES)
        return sorted(names, key=lambda name: -self.weights[name])

    def features(self, name: str, scored: Scored) -> np.ndarray:
        wanted = {view.name: view.function for view in self.maps.views if view.name == name}
        return next(self.maps.features(scored, wanted))

    def panel(self, name: str, scored: Scored, members: Members) -> Panel:
        view, some = self.maps.kinds[name], scored.take(members.rows)
        if name in self.scores:
            features = self.scores[name][members.rows]
        else:
            features = self.features(name, some)
        table = _plane(features, members) if view.axis == "plane" else view_table(features, some)
        panel = table_panel(name, view.axis, view_axis(view, table, some), table, members)
        return replace(panel, meaning=view.meaning, excess=view.excess)


def view_table(features: np.ndarray, scored: Scored) -> np.ndarray:
    """Return features that run along an axis as (n, p, channels)."""
    return features.reshape(len(features), scored.curves.shape[2], -1).transpose(0, 2, 1)


def view_axis(view: View, table: np.ndarray, scored: Scored) -> np.ndarray:
    t, size = scored.source.t, table.shape[1]
    return np.linspace(t[0], t[-1], size) if view.axis == "time" else np.arange(size, dtype=float)


def view_panels(
    views: ShownViews | None, scored: Scored, members: Members, values: Panel
) -> Iterator[Panel]:
    """Describe the best view over time, and the best of all, if they show more than the values."""
    if views is None or len(scored.source.t) < 2 or len(members.sizes) < 2:
        return
    kinds, weights, names = views.maps.kinds, views.weights, views.by_weight
    over_time = [name for name in names if kinds[name].axis == "time"]
    over_time.sort(key=lambda name: -weights[name] * kinds[name].legibility)
    heavy = [name for name in names[:1] + over_time if weights[name] > weights.get(VALUES.name, -1)]
    for name in dict.fromkeys(over_time[:1] + heavy[:1]):
        panel = views.panel(name, scored, members)
        if name in heavy or panel.separation.max() > values.separation.max() + _CLEARER:
            yield panel
