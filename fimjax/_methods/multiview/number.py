"""Ranking the numbers of clusters, for every method. docs/choosing-k.md describes the rule."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from fimjax._core.arrays import Uniform, one_hot
from fimjax._core.comparison import JOINED, Candidate, Comparison
from fimjax._core.gaps import silhouette
from fimjax._core.views.base import OWN
from fimjax._core.views.scores import reduced
from fimjax._host.threads import in_threads
from fimjax._methods.base import Fitted, Survey
from fimjax._methods.multiview.by_views import compare_in, draws, fitted_by_views
from fimjax._methods.multiview.gaussian import Mixtures
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps, fit_views, wanted_views

_CURVES = 1000  # the most whose graphs are cut at every k
_CLOUDS, _CLOUD_CURVES = 4, 400  # few curves vary more, so they get more clouds, up to this total
_TOUCHING = 2.5  # a gap that slices of one continuum stay below, even in a view that bends it
_CLOSE = 0.85  # of another k's criterion
_RIVAL = 0.2  # of the chosen k's criterion, within which the summary names another k
_CLOSE_BIC = 6  # a smaller difference in BIC is not strong evidence
_OVERLAPPING = 0.95  # a mixture's mean sureness, below which its components run into each other
_SLICES = (
    "No empty space parts most of these clusters. They overlap, or are slices of one continuum, "
    "such as a single skewed group, so take their number as a rough guide. If the curves' sizes "
    "differ by large factors, try a log transform, or compare their shape."
)


def margin(n: int) -> float:
    """Return how far above chance a silhouette must be to beat one group."""
    return max(0.1, 1.5 / np.sqrt(n))


def _by_mixture(
    scored: Scored, candidates: Sequence[int], smallest: int, seed: int
) -> Survey | None:
    """Rank by BIC, if a mixture is the right model."""
    mixtures, sparse, best = Mixtures(scored, seed), scored.source.sparse, candidates[0]
    every = range(best, candidates[-1] + 1)
    for k in every:
        if k <= best + 2 and mixtures.can_test(k) and mixtures.gain(k) > mixtures.gain(best):
            best = k
    if not (sparse or (best > 1 and mixtures.explains(best))):
        return None
    # Each mixture grows from the one before, so none can be skipped.
    ks = [k for j, k in enumerate(every) if k <= best + 2 or k in candidates[j : j + 1]]
    gains = np.array([mixtures.gain(k) for k in ks])
    sizes = np.array([round(len(scored) * mixtures[k].weights.min()) for k in ks])
    if not sparse and (sizes[ks.index(best)] < smallest or gains.max() > mixtures.gain(best)):
        return None
    return Survey(
        table={"k": np.array(ks), "criterion": gains, "smallest": sizes, "evidence": gains},
        order=tuple(ks[j] for j in np.lexsort((-gains, sizes < smallest))),
        note="The criterion is the BIC of a Gaussian mixture on the scores, less that of one "
        "Gaussian with the same covariance. Above 0, it is evidence against a single group.",
        rival=lambda bic: bic - _CLOSE_BIC,
        fit=mixtures.fitted,
        unshown=("evidence",),
        warnings={k: _SLICES for k in ks if mixtures.sureness(k) < _OVERLAPPING},
    )


def _apart(one: Candidate) -> float:
    """Return the share of clusters with a clear gap to all the others, in the best view."""
    # A few curves show their spread poorly, so they need a wider gap.
    sizes = np.bincount(one.labels, minlength=one.gaps.shape[1])
    allowance = (1 - 1 / np.maximum(np.minimum.outer(sizes, sizes), 2)) ** 2
    return float(np.all(one.gaps * allowance > _TOUCHING, axis=2).mean(axis=1).max())


class _Row(NamedTuple):
    excess: float  # of the silhouette over chance, as a share of what is possible
    criterion: float
    smallest: int
    apart: float


class _Trials:
    """The method's grouping at any k, beside what it finds in one Gaussian cloud."""

    def __init__(self, scored: Scored, views: ViewMaps, whole: Comparison, seed: int) -> None:
        self._scored, self._views, self._whole, self._seed = scored, views, whole, seed
        self._random, rows = np.random.default_rng([seed, 0]), np.arange(whole.n)
        if whole.n > _CURVES:
            rows = np.sort(self._random.choice(whole.n, _CURVES, replace=False))
        self.part = whole.of({name: own[rows] for name, own in whole.scores.items()}, rough=True)
        self.needed = margin(self.part.n)

    def _cloud(self) -> Comparison:
        """Put Gaussian curves, with the mean and covariance of the real ones, through the views.

        A user's function may not be defined on such curves, so its scores are drawn directly.
        """
        curves, n = self._scored.curves, self._whole.n
        # A random rotation of the curves keeps their covariance exactly.
        mix = np.linalg.qr(self._random.standard_normal((n, self.part.n)))[0].T
        mean = curves.mean(axis=0)
        cloud = self._scored.source.scored(mean + np.tensordot(mix, curves - mean, 1))
        built_in = dict.fromkeys(view.name for view in self._views.views if not view.function)
        found = fit_views(cloud, built_in, self._random.random)[1]
        scores = {
            name: found[name] if name in found else reduced(mix @ real, OWN).scores
            for name, real in self._whole.scores.items()
        }
        return self._whole.of(scores, rough=True)

    @cached_property
    def _clouds(self) -> list[Comparison]:
        count = np.clip(_CLOUD_CURVES // self.part.n, 1, _CLOUDS)
        return [self._cloud() for _ in range(count)]

    def _judged(self, one: Candidate, k: int, uniform: Uniform) -> _Row:
        def strength(rows: np.ndarray, labels: np.ndarray) -> float:
            return float(silhouette(rows, one_hot(labels, k, float)))

        chance = np.mean(
            [strength(*cloud.grouping(one.view, k, uniform)) for cloud in self._clouds]
        )
        excess = (strength(one.rows, one.labels) - chance) / (1 - chance + 1e-9)
        shares = np.bincount(one.labels, minlength=k) / len(one.labels)
        evenness = -shares @ np.log(shares + 1e-300) / np.log(k)
        smallest = round(shares.min() * self._whole.n)
        return _Row(excess, excess * np.sqrt(abs(evenness)), smallest, _apart(one))

    def _row(self, k: int) -> _Row:
        uniform = draws(self._seed, k)
        found = self.part.joined(k, uniform) + self._whole.plainly(k, uniform)
        row = self._judged(found.pop(int(self._whole.best(found))), k, uniform)
        # Graphs say little about a handful of curves, or in a lone view. Clear gaps still do.
        mute = row.excess <= self.needed or len(self.part.scores) == 1
        clear = (one for one in found if mute and one.view != JOINED and _apart(one) == 1)
        return next((self._judged(one, k, uniform) for one in clear), row)

    def rows(self, ks: Sequence[int]) -> dict[int, _Row]:
        for comparison in (self.part, *self._clouds) if ks else ():
            comparison.expect(ks)
        return dict(zip(ks, in_threads(self._row, ks), strict=True))


def _by_views(
    scored: Scored, candidates: Sequence[int], smallest: int, seed: int, views: Any, compare: str
) -> Survey:
    wanted = wanted_views(views, len(scored.source.t), compare)
    fitted, comparison = compare_in(scored, wanted, seed, compare == "values")
    trials, n = _Trials(scored, fitted, comparison, seed), len(scored)
    most = min(n // smallest, trials.part.n)
    ks = [k for k in candidates if k == candidates[0] or k <= most]
    rows, needed = trials.rows([k for k in ks if k > 1]), trials.needed

    def real(k: int) -> bool:
        return rows[k].smallest >= smallest and rows[k].excess > needed

    def rank(k: int) -> tuple[bool, bool, bool, float]:
        # In a close call, groups that empty space parts are not merged.
        finer = (row for j, row in rows.items() if j > k and real(j) and row.apart == 1)
        merges = any(row.criterion > _CLOSE * rows[k].criterion for row in finer)
        return rows[k].smallest < smallest, not real(k), merges, -round(rows[k].criterion, 7)

    if rows:
        place = ks.index(min(rows, key=rank))
        around = ks[max(place - 1, 0) : place + 2]
        rows |= trials.rows([k for k in range(around[0], around[-1]) if k not in ks])
    order = sorted(rows, key=rank)
    warnings = {k: _SLICES for k, row in rows.items() if row.apart < 0.5}
    if candidates[0] == 1:
        order.insert(sum(map(real, order)), 1)
        rows[1] = _Row(needed, needed, n, 1.0)
    excess, criterion, sizes, _ = map(np.array, zip(*map(rows.get, sorted(rows)), strict=True))
    return Survey(
        table={
            "k": np.array(sorted(rows)),
            "criterion": criterion,
            "smallest": sizes,
            "evidence": excess / needed,
        },
        order=tuple(order),
        note="The criterion is how far the clusters' silhouette exceeds what the same method finds "
        "in one Gaussian group, marked down for uneven sizes. Evidence above 1 is beyond chance.",
        rival=lambda criterion: criterion - _RIVAL * abs(criterion),
        fit=partial(fitted_by_views, scored, fitted, comparison, seed=seed),
        warnings=warnings,
    )


def survey(
    scored: Scored,
    candidates: Sequence[int],
    smallest: int,
    seed: int,
    *,
    views: Any = None,
    compare: str = "all",
) -> Survey:
    """Rank the numbers of clusters, by a mixture if that explains the curves and else by views."""
    free = views is None and isinstance(compare, str) and compare == "all"
    by_mixture = _by_mixture(scored, candidates, smallest, seed) if free else None
    return by_mixture or _by_views(scored, candidates, smallest, seed, views, compare)


def survey_values(
    fit: Callable[..., Fitted],
    scored: Scored,
    ks: Sequence[int],
    smallest: int,
    seed: int,
    **options: Any,
) -> Survey:
    """Rank the numbers of clusters for a method that sees only the scores, and has this `fit`."""
    found = _by_mixture(scored, ks, smallest, seed)
    found = found or _by_views(scored, ks, smallest, seed, None, "values")
    return replace(found, fit=lambda k: fit(scored, k, seed, **options))
