"""From curves to the best grouping at any k, with rare groups set aside first."""

from functools import cached_property
from typing import Any

import numpy as np

from fimjax._methods.base import Fitted
from fimjax._methods.multiview.posterior import Discriminants, ViewPosterior
from fimjax._methods.multiview.rare import rare_groups
from fimjax._methods.multiview.search import Candidate, Search
from fimjax._scores.score_map import Scored
from fimjax._scores.views import fit_views, wanted_views

_ONE_GROUP = 0.3  # a separation per group that cutting one Gaussian seldom reaches
_MOST_RARE = 3
_BETTER_USE = 1.15  # how much a further split of the others must gain to displace rare groups
_SHOWN = 10  # candidates in the result's table


class Comparison:
    """The views of some curves, and the best groupings for each k up to `most`."""

    def __init__(self, scored: Scored, views: Any, most: int, smallest: int, seed: int) -> None:
        wanted = wanted_views(views, len(scored.source.t))
        self.views, self.scores = fit_views(scored, wanted, np.random.default_rng(seed))
        if not self.scores:
            raise ValueError(
                f"All the curves look the same in {', '.join(map(repr, wanted))}. Add other views."
            )
        self._named = {v.name: own for v, own in zip(self.views.views, self.scores, strict=True)}
        self._most, self._smallest, self._seed = most, smallest, seed
        self._all = Search(self._named, most, seed)
        self._found: dict[tuple[int, int], list[Candidate]] = {}

    @cached_property
    def _rare(self) -> np.ndarray:
        """0 for most curves, and 1, 2, … for the members of rare, distant groups."""
        marks = np.zeros(self._all.n, int)
        found = [rows for white in self._all.white.values() for rows in rare_groups(white)]
        for rows in sorted(found, key=len, reverse=True):
            if len(rows) >= self._smallest and not marks[rows].any() and marks.max() < _MOST_RARE:
                marks[rows] = marks.max() + 1
        return marks

    @cached_property
    def _common(self) -> Search:
        rest = {name: own[self._rare == 0] for name, own in self._named.items()}
        return Search(rest, self._most, self._seed)

    def _candidates(self, k: int, n_rare: int) -> list[Candidate]:
        """Return groupings into k, of all the curves or of those outside the rare groups."""
        if (k, n_rare) not in self._found:
            search = self._common if n_rare else self._all
            if k == 1 or not search.scores:
                whole = np.zeros(search.n, int)
                found = [Candidate("all", "rare groups", whole, 0.0, _ONE_GROUP, 0.0, 0.0)]
            else:
                found = search.candidates(k, self._smallest)
            self._found[k, n_rare] = found
        return self._found[k, n_rare]

    def _strength(self, k: int, n_rare: int) -> float:
        return max(one.separation for one in self._candidates(k, n_rare)) / k

    @property
    def n_rare(self) -> int:
        return int(self._rare.max())

    def strength(self, k: int) -> float:
        """Return the best separation per group. Rare groups come first, and are not counted."""
        return self._strength(k - self.n_rare, self.n_rare) if k > self.n_rare else 0.0

    def groupings(self, k: int, rare_first: bool) -> list[Candidate]:
        """Return groupings of all the curves into k, best first.

        Unless `rare_first`, rare groups get clusters only if the others have no better use.
        """
        n_rare = self.n_rare
        if not 0 < n_rare < k or (
            not rare_first and self._strength(k, n_rare) > _BETTER_USE * self.strength(k)
        ):
            return self._candidates(k, 0)
        found = []
        for one in self._candidates(k - n_rare, n_rare):
            labels = self._rare + one.labels.max()
            labels[self._rare == 0] = one.labels
            found.append(one._replace(labels=labels))
        return found

    def fitted(self, k: int, rare_first: bool = False) -> Fitted:
        """Fit a posterior to the best grouping, or the next if it would lose a cluster."""
        found, tried = self.groupings(k, rare_first), []
        for one in found:
            discriminants = Discriminants(self.views, self.scores, one.labels)
            kept = discriminants.needed()
            filled = np.sum(np.bincount(discriminants.labels(kept)) >= self._smallest)
            tried.append((filled, discriminants, kept))
            if filled == k:
                break
        best = int(np.argmax([filled for filled, *_ in tried]))
        _, discriminants, kept = tried[best]
        labels = found[best].labels
        graph = max(self._all.graphs.values(), key=lambda g: round(g.agreement(labels, k), 7))
        model = discriminants.model(kept, k, graph.votes(labels, labels.max() + 1))
        return _account(model, discriminants.information, list(self._named), found, best)


def _account(
    model: ViewPosterior, nats: np.ndarray, names: list[str], found: list[Candidate], best: int
) -> Fitted:
    shares = np.round(nats**2 / np.sum(nats**2), 2)
    kept = [view.name for view in model.views.views]
    shown, notes = found[: max(_SHOWN, best + 1)], []
    if len(kept) < len(names):
        notes.append(
            f"Curves are labelled from {', '.join(kept)} alone, which is "
            "quicker. The other views change few labels."
        )
    return Fitted(
        model=model,
        chosen={
            "views": {names[j]: float(shares[j]) for j in np.argsort(-shares, kind="stable")},
            "found_in": found[best].view,
            "found_by": found[best].clusterer,
        },
        candidates={
            "view": np.array([one.view for one in shown]),
            "clusterer": np.array([one.clusterer for one in shown]),
            "criterion": np.array([one.separation for one in shown]),
            "agreement": np.array([one.agreement for one in shown]),
            "clusters": np.array([one.labels.max() + 1 for one in shown]),
            "chosen": np.arange(len(shown)) == best,
        },
        notes=tuple(notes),
        remedy="No view separates that many groups. Try fewer clusters, or other views.",
    )
