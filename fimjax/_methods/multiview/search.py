"""Proposing groupings in every view, and ranking them by what all the views say."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fimjax._methods.base import by_first_member
from fimjax._methods.multiview.clusterers import best_axis, free_mixture, kmeans, shared_mixture
from fimjax._scores.features import RECIPES
from fimjax._scores.views import MAX_SCORES, principal_axes

if TYPE_CHECKING:
    from fimjax._methods.multiview.graphs import Graph

SHORTLIST = 0.85  # of the best separation; among these candidates the neighbours decide
CLEAR_GAP = 0.1  # nats per curve
_LEAST_SHARE = 0.4  # of an equal share, for a group to take part in a plain gap
_LEAST_CURVES = 8
_JUDGED_SCORES = 20
RIDGE = 0.01  # caps the information in one direction at log(101) / 2 nats

Proposal = tuple[str, str, np.ndarray]  # the view, the clusterer and the labels


class Candidate(NamedTuple):
    """A grouping and its merits, all in nats.

    Attributes
    ----------
    agreement
        The information that neighbours' labels share, as a mean over the views.
    separation
        The root mean square of the views' `information`, times the root of the `balance`.
    gap
        The most by which a view's information exceeds the labels' entropy and what chance gives.
        Cutting one Gaussian leaves it below 0.
    plain_gap
        The same over the views that cannot bend one Gaussian into two. It is -inf if a group is
        very small, or a few outliers would always have one.
    """

    view: str
    clusterer: str
    labels: np.ndarray
    agreement: float
    separation: float
    gap: float
    plain_gap: float


def judged_scores(n: int, k: int) -> int:
    """Return how many of a view's scores n curves can support."""
    return max(2, min(n // 5, max(_JUDGED_SCORES, k)))


def information(white: np.ndarray, members: np.ndarray) -> float:
    """Return log(det total covariance / det within covariance) / 2 for members (n, k).

    This is the information that labels hold about Gaussian scores, in nats. No linear map of
    the scores changes it, so a faint direction counts as much as a strong one.
    """
    means = white.T @ members / np.sqrt(np.maximum(members.sum(axis=0), 1) * len(white))
    within = np.eye(members.shape[1]) - means.T @ means / (1 + RIDGE)
    return float(-0.5 * np.linalg.slogdet(within)[1])


def balance(shares: np.ndarray) -> float:
    """Return the geometric mean of the groups' shares over their arithmetic mean."""
    return float(len(shares) * np.exp(np.log(shares + 1e-300).mean()))


def _is_plain(view: str) -> bool:
    """Tell whether a view is linear in the curves, or a user's own and so taken as it is."""
    return view not in RECIPES or RECIPES[view].linear


def _on_sphere(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9)


class Search:
    """The scores of some curves in each view, and the graphs that every k up to `most` shares."""

    def __init__(self, scores: dict[str, np.ndarray], most: int, seed: int) -> None:
        self.scores: dict[str, np.ndarray] = {}
        self.white: dict[str, np.ndarray] = {}
        self._most, self._seed = most, seed
        for name, own in scores.items():
            centred = own - own.mean(axis=0)
            if np.abs(centred).max() > 1e-6:
                axes, sizes = principal_axes(centred, MAX_SCORES)
                self.scores[name] = centred @ axes / np.linalg.norm(sizes)
                self.white[name] = centred @ axes / sizes
        self.n = len(next(iter(scores.values())))

    @cached_property
    def graphs(self) -> dict[str, "Graph"]:
        from fimjax._methods.multiview.graphs import Graph  # SciPy is slow to import

        return {name: Graph(scores) for name, scores in self.scores.items()}

    @cached_property
    def _embeddings(self) -> tuple[np.ndarray, dict[str, tuple[np.ndarray, np.ndarray]]]:
        """The eigenvectors of the fused graph, and of each view's full and thin graphs."""
        from fimjax._methods.multiview.graphs import embedding, fused

        return embedding(fused(list(self.graphs.values())), self._most), {
            name: (embedding(g.kernel(), 2 * self._most), embedding(g.kernel(5), self._most))
            for name, g in self.graphs.items()
        }

    def _polished(self, view: str, labels: np.ndarray, k: int) -> np.ndarray:
        d = min(judged_scores(self.n, k), max(10, k))
        return shared_mixture(self.white[view][:, :d], labels, k)

    def mixtures(self, k: int) -> Iterator[Proposal]:
        """Propose groupings that need no graph."""
        random, few = np.random.default_rng([self._seed, k]), max(2, min(8, self.n // (10 * k)))
        for view, white in self.white.items():
            start = kmeans(self.scores[view], k, random)
            yield view, "shared mixture", self._polished(view, start, k)
            yield view, "free mixture", free_mixture(white[:, :few], start, k)
            if _is_plain(view):
                yield view, "one axis", self._polished(view, best_axis(white[:, :8], k), k)

    def cuts(self, k: int) -> Iterator[Proposal]:
        """Propose groupings that cut few edges of a graph."""
        random, (fused, own) = np.random.default_rng([self._seed, k, 1]), self._embeddings
        yield "all", "fused graph", kmeans(_on_sphere(fused[:, :k]), k, random, 6)
        for view, (full, thin) in own.items():
            yield view, "graph", kmeans(_on_sphere(full[:, :k]), k, random)
            yield view, "thin graph", kmeans(_on_sphere(thin[:, :k]), k, random)
            # Twice the eigenvectors, in case the first ones only follow a trend within groups.
            deep = kmeans(_on_sphere(full[:, : 2 * k]), k, random)
            yield view, "deep graph", deep
            yield view, "polished graph", self._polished(view, deep, k)

    def proposals(self, k: int) -> Iterator[Proposal]:
        yield from self.mixtures(k)
        yield from self.cuts(k)

    def judge(self, labels: np.ndarray, k: int) -> tuple[float, float, float]:
        """Return a grouping's separation, its gap and its plain gap, as in `Candidate`."""
        members, d = np.eye(k)[labels], judged_scores(self.n, k)
        shares, used = members.mean(axis=0), [white[:, :d] for white in self.white.values()]
        nats = np.array([information(white, members) for white in used])
        chance = (k - 1) * np.array([white.shape[1] for white in used]) / self.n
        gaps = nats - chance + shares @ np.log(shares + 1e-300)
        plain = np.array([_is_plain(view) for view in self.white])
        plain &= members.sum(axis=0).min() >= max(_LEAST_SHARE * self.n / k, _LEAST_CURVES)
        separation = np.sqrt(np.mean(nats**2) * balance(shares))
        return float(separation), float(gaps.max()), float(gaps[plain].max(initial=-np.inf))

    def candidates(self, k: int, smallest: int = 1) -> list[Candidate]:
        """Return the distinct groupings into k, best first."""
        found: dict[bytes, Candidate] = {}
        for view, clusterer, proposed in self.proposals(k):
            labels = by_first_member(proposed)
            if (key := labels.tobytes()) not in found:
                agreement = float(np.mean([g.agreement(labels, k) for g in self.graphs.values()]))
                found[key] = Candidate(view, clusterer, labels, agreement, *self.judge(labels, k))
        return ranked(list(found.values()), smallest)


def ranked(candidates: list[Candidate], smallest: int = 1) -> list[Candidate]:
    """Put the shortlist first, by agreement, and then the rest, by separation.

    Before either, what counts is the number of groups with at least `smallest` curves.
    """

    def filled(one: Candidate) -> int:
        return int(np.sum(np.bincount(one.labels) >= smallest))

    bar = SHORTLIST * max((filled(one), one.separation) for one in candidates)[1]

    def merit(one: Candidate) -> tuple[int, float, float]:
        agreement = one.agreement if one.separation >= bar else -1
        return filled(one), round(agreement, 7), round(one.separation, 7)

    order = sorted(candidates, key=merit, reverse=True)
    if order[0].gap < CLEAR_GAP:
        # Most views agree on cutting a continuum, but a single one may hold real groups.
        order.sort(key=lambda one: (-filled(one), -round(max(one.plain_gap, CLEAR_GAP), 7)))
    return order
