"""A whole method in one file: it cuts the first score at quantiles."""

from dataclasses import dataclass

import numpy as np

from fimjax._methods import METHODS
from fimjax._methods.base import Clusterer, Explanation, Fitted, Posterior
from fimjax._methods.declaration import Method, Option
from fimjax._methods.multiview.fit import rank_k_by_values
from fimjax._store.schema import SCHEMA, Kind, reals

SEEN = []  # the stage, the first score and the side data of all that it was given


@dataclass(frozen=True)
class Slices(Posterior):
    cuts: np.ndarray

    def of_complete(self, scored):
        SEEN.append(("label", scored.scores[:, 0], scored.side))
        return np.eye(len(self.cuts) + 1)[np.searchsorted(self.cuts, scored.scores[:, 0])]


def fit(scored, n_clusters, seed, *, priors=None, nudge=0.0):
    SEEN.append(("fit", scored.scores[:, 0], scored.side))
    shares = np.cumsum(priors or [1] * n_clusters)
    cuts = np.quantile(scored.scores[:, 0], shares[:-1] / shares[-1]) + nudge
    table = {"nudge": np.array([nudge]), "criterion": np.ones(1), "chosen": np.ones(1, bool)}
    return Fitted(posterior=Slices(cuts), chosen={"nudge": nudge}, candidates=table)


def refine(fitted, scores, side, shards):
    SEEN.append(("refine", scores[:, 0], side))
    return fitted


def explain(chosen, candidates):
    return Explanation([f"The knife was nudged by {chosen['nudge']}."], "sharpness")


CLUSTERER = Clusterer(fit=fit, rank_k=rank_k_by_values, explain=explain, refine=refine)
OPTIONS = {
    "priors": Option("each slice's share", "P", float, several=True, per_cluster=True),
    "nudge": Option("moves every cut", "X", float),
}


def register(add):
    add(METHODS, "slices", Method(f"{__name__}:CLUSTERER", OPTIONS))
    add(SCHEMA, "slices", Kind(Slices, cuts=reals("j")))
