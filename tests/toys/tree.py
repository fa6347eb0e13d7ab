"""A stand-in for a method with a tree: Ward's splits of the scores, and the nearest centre."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward

from fimjax._core.tree.resamples import Resamples
from fimjax._methods import METHODS
from fimjax._methods.base import Clusterer, Explanation, Fitted, Ranking, softmax
from fimjax._methods.declaration import Method
from fimjax._methods.tree import GAP, OVERLAP, SLICE, Tree, TreePosterior
from fimjax._scores.views import fit_views
from fimjax._store.schema import SCHEMA, Kind, integers, reals


@dataclass(frozen=True)
class Nearest(TreePosterior):
    centres: np.ndarray
    width: float
    divided: np.ndarray
    k: int

    def of_scores(self, scores):
        shares = softmax((2 * scores @ self.centres.T - np.sum(self.centres**2, 1)) / self.width)
        for leaf in range(len(self.centres) - 1, self.k - 1, -1):
            shares[:, self.divided[leaf - 1]] += shares[:, leaf]
        return shares[:, : self.k]

    def at(self, k):
        return replace(self, k=k)


def grow(scored, k):
    size = max(k, min(60, len(scored) // 5))
    links = ward(scored.scores)
    labels, divided = np.zeros(len(scored), int), []
    for j in range(1, size):
        finer = fcluster(links, j + 1, "maxclust")
        old = next(c for c in range(j) if np.ptp(finer[labels == c]))
        labels[(labels == old) & (finer != finer[labels == old][0])] = j
        divided.append(old)
    merits = links[::-1, 2][: size - 1]
    gaps = int(np.argmax(merits[:5] / links[::-1, 2][1:6][: len(merits[:5])])) + 1
    tree = Tree(
        divided=np.array(divided, int),
        verdicts=((GAP,) * gaps + (OVERLAP,) + (SLICE,) * size)[: size - 1],
        support=merits / merits[0],
        merits=merits,
        views=(("values",) * 2 + ("slope", "spectrum") * size)[: size - 1],
        by_spread=np.arange(size - 1) % 5 == 4,
        levels=(gaps + 1, gaps + 3),
        resamples=Resamples(np.arange(len(labels))[None], labels[None], np.array([divided], int)),
    )
    centres = np.array([scored.scores[labels == c].mean(axis=0) for c in range(size)])
    width = float(np.mean((scored.scores - centres[labels]) ** 2)) * 2 + 1e-6
    return tree, Nearest(centres, width, tree.divided, size)


def fit(scored, n_clusters, seed):
    tree, leaves = grow(scored, n_clusters)
    wanted = dict.fromkeys(["values", "slope", "spectrum"])
    views, _ = fit_views(scored, wanted, np.random.default_rng(0).random)
    weights = {"slope": 0.5, "values": 0.4}
    return Fitted(
        posterior=leaves.at(n_clusters), tree=tree, leaves=leaves, views=views, view_weights=weights
    )


def rank_k(scored, candidates, smallest, seed):
    k = grow(scored, 2)[0].levels[0]
    table = {"k": np.array([k]), "criterion": np.ones(1), "smallest": np.ones(1)}
    return Ranking(k=k, table=table, note="", fit=lambda k: fit(scored, k, seed))


CLUSTERER = Clusterer(fit=fit, rank_k=rank_k, explain=lambda *_: Explanation([]))


def register(add):
    add(METHODS, "ward", Method(f"{__name__}:CLUSTERER", {}))
    kind = Kind(Nearest, centres=reals("l q"), width=float, divided=integers("s"), k=int)
    add(SCHEMA, "nearest", kind)
