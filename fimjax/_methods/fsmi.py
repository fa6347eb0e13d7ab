"""FSMIclust: Algorithm 2 of the paper, with a tree search and sparse eigenvectors.

SciPy is imported on first use, so that the other methods start without it.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fimjax._core.arrays import best_candidate
from fimjax._core.smi import (
    ACTIVATIONS,
    cluster_weights,
    inverse_eigenvalues,
    oriented,
    prior_ranks,
)
from fimjax._data.prepare import check_choice
from fimjax._host.stored import stored
from fimjax._methods.base import Fitted, Method, Table, as_grid, over_doubt
from fimjax._methods.judge import by_lsmi
from fimjax._scores.score_map import Scored

if TYPE_CHECKING:
    from fimjax._host.neighbours import Neighbours

KERNELS = ("auto", "plain", "normalised")
_NEIGHBOURS = {"plain": tuple(range(1, 11)), "normalised": (5, 10, 20, 40)}
# Among more curves than this, the plain kernel's eigenvectors only mark small dense spots.
_MANY = 2000


@stored("fsmi")
class KernelPosterior:
    """Eq. (S22). Kernel rows times `coefficients` give `vectors` back on the training curves."""

    scores: np.ndarray
    radii: np.ndarray
    neighbours: int
    normalised: bool
    vectors: np.ndarray  # (n, k)
    coefficients: np.ndarray  # (n, k)
    priors: np.ndarray
    activation: str = "max"

    def posterior(self, scored: Scored) -> np.ndarray:
        return over_doubt(lambda part: self.of_scores(part.scores), scored)

    def of_scores(self, scores: np.ndarray) -> np.ndarray:
        from fimjax._host.neighbours import Neighbours

        if len(np.unique(scores[:, 0])) < 0.95 * len(scores):
            # Each copy of a curve has every other as a neighbour, so look up only one.
            distinct, copies = np.unique(scores, axis=0, return_inverse=True)
            if len(distinct) < len(scores):
                return self.of_scores(distinct)[copies.ravel()]
        search = Neighbours(self.scores, scores, self.neighbours)
        rows = search.kernel_rows(self.radii)
        outputs = (rows @ self.coefficients).reshape(len(scores), -1)
        if self.normalised:
            outputs /= np.sqrt(np.maximum(rows.sum(axis=1), 1e-300))[:, None]
        return self.probabilities(self.weights(outputs), scores)

    def weights(self, outputs: np.ndarray) -> np.ndarray:
        return cluster_weights(outputs, self.vectors, self.priors, self.activation)

    def probabilities(self, weights: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Normalise rows. One with no weight takes that of its nearest weighted training curve."""
        from fimjax._host.neighbours import nearest

        lost = ~weights.any(axis=1)
        if lost.any():
            training = self.weights(self.vectors)
            weighted = training.any(axis=1)
            weights[lost] = training[weighted][nearest(self.scores[weighted], scores[lost])]
        return weights / weights.sum(axis=1, keepdims=True)


def solve(
    search: "Neighbours", count: int, priors: np.ndarray, normalised: bool
) -> KernelPosterior:
    """Return the eigenvector solution at one neighbour count."""
    from fimjax._host import eigen

    kernel, factors = search.kernel(count), np.ones(len(search.references))
    if normalised:
        kernel, factors = eigen.degree_normalised(kernel)
    values, vectors = eigen.top_eigenvectors(kernel, len(priors))
    inverse = inverse_eigenvalues(values)
    vectors = oriented(vectors) * (inverse > 0)
    coefficients = vectors * inverse * factors[:, None]
    if normalised:
        # These eigenvalues crowd at 1, so only the vectors' span means anything. With equal
        # priors, a rotation within it leaves eq. (qwe1) as it is.
        rank = np.sum(inverse > 0)
        turn = np.eye(len(priors))
        turn[:rank, :rank] = eigen.concentrating_rotation(vectors[:, :rank])
        turn = turn[:, np.argsort(-np.round(vectors.sum(axis=0) @ turn, 6), kind="stable")]
        vectors, coefficients = vectors @ turn, coefficients @ turn
    columns = prior_ranks(priors)
    return KernelPosterior(
        scores=search.references,
        radii=search.radii(count),
        neighbours=count,
        normalised=normalised,
        vectors=vectors[:, columns],
        coefficients=coefficients[:, columns],
        priors=priors,
    )


class _Candidate(NamedTuple):
    model: KernelPosterior
    criterion: float
    filled: int
    unweighted: int


def _candidates(
    scores: np.ndarray, grid: Any, priors: np.ndarray, kernel: str, activation: str, seed: int
) -> list[_Candidate]:
    from fimjax._host.neighbours import Neighbours

    n = len(scores)
    rule = f"whole numbers from 1 to {n - 1}, the number of other curves"
    counts = as_grid("neighbours", grid, rule, lambda v: (v >= 1) & (v < n) & (v % 1 == 0))
    search = Neighbours(scores, scores, int(counts.max()))
    models = [solve(search, int(count), priors, kernel == "normalised") for count in counts]
    models = [replace(model, activation=activation) for model in models]
    weights = [model.weights(model.vectors) for model in models]
    unweighted = [int(np.sum(~own.any(axis=1))) for own in weights]
    labels = [
        m.probabilities(w, scores).argmax(axis=1) for m, w in zip(models, weights, strict=True)
    ]
    return list(map(_Candidate, models, *by_lsmi(scores, labels, seed), unweighted))


def _best(found: list[_Candidate]) -> int:
    """Of those that fill most clusters, prefer one in which eq. (v11) labels most curves."""
    rank = [2 * one.filled + (2 * one.unweighted <= len(one.model.scores)) for one in found]
    return int(best_candidate(np.array([one.criterion for one in found]), np.array(rank)))


def _rounds(n: int, kernel: str, neighbours: Any) -> list[tuple[str, Any]]:
    """Return the kernels and grids to try in turn, until the winner gives every curve weight."""
    kinds = ("plain", "normalised") if kernel == "auto" else (kernel,)
    if neighbours is not None:
        return [(kind, neighbours) for kind in kinds]
    if kernel == "auto" and n > _MANY:
        return [("normalised", (6, 8, 10)), ("normalised", (20, 40))]
    return [(kind, sorted({min(count, n - 1) for count in _NEIGHBOURS[kind]})) for kind in kinds]


def _checked_priors(priors: Any, n_clusters: int) -> np.ndarray:
    rule = f"a positive number for each of the {n_clusters} clusters"
    given = np.ones(n_clusters) if priors is None else priors
    grid = as_grid("priors", given, rule, lambda grid: (grid > 0) & (len(grid) == n_clusters))
    return grid / grid.sum()


def fit(
    scored: Scored,
    n_clusters: int,
    seed: int,
    *,
    neighbours: Any = None,
    priors: Any = None,
    kernel: str = "auto",
    activation: str = "max",
) -> Fitted:
    check_choice("kernel", kernel, KERNELS)
    check_choice("activation", activation, ACTIVATIONS)
    shares, found, notes = _checked_priors(priors, n_clusters), [], []
    for kind, grid in _rounds(len(scored), kernel, neighbours):
        found += _candidates(scored.scores, grid, shares, kind, activation, seed)
        if not found[_best(found)].unweighted:
            break
    if kernel == "auto" and found[0].model.normalised:
        notes.append("With so many curves the paper's kernel fails, so it was degree-normalised.")
    elif kernel == "auto" and found[-1].model.normalised:
        notes.append(
            "The paper's kernel left curves with no weight in any cluster, so its "
            "degree-normalised form was tried too."
        )
    best = _best(found)
    if found[best].unweighted:
        notes.append(
            f"{found[best].unweighted} curves have no weight in any cluster, and take the "
            "probabilities of their nearest weighted curve."
        )
    kinds = ["normalised" if one.model.normalised else "plain" for one in found]
    return Fitted(
        model=found[best].model,
        chosen={"neighbours": found[best].model.neighbours, "kernel": kinds[best]},
        candidates={
            "neighbours": np.array([one.model.neighbours for one in found]),
            "kernel": np.array(kinds),
            "criterion": np.array([one.criterion for one in found]),
            "clusters": np.array([one.filled for one in found]),
            "unweighted": np.array([one.unweighted for one in found]),
            "chosen": np.arange(len(found)) == best,
        },
        notes=tuple(notes),
        remedy="At every neighbour count, some eigenvector wins no curve. Try "
        "kernel='normalised', other neighbours, or fewer clusters.",
        ordered=priors is not None,
    )


def mbic_rule(scored: Scored, candidates: range, seed: int, **options: Any) -> tuple[int, Table]:
    """The paper's MBIC, on the plain kernel at the neighbour count that LSMI picks for k = 2.

    As printed it counts the eigenvalues above 2 log(n) / √n, so it tends to the top of the range.
    """
    from fimjax._host.eigen import top_eigenvectors
    from fimjax._host.neighbours import Neighbours

    scores, n = scored.scores, len(scored)
    count = fit(scored, 2, seed, neighbours=options.get("neighbours"), kernel="plain")
    v = count.chosen["neighbours"]
    values = top_eigenvectors(Neighbours(scores, scores, v).kernel(v), candidates[-1])[0]
    k = np.array(candidates)
    # The diagonal is 1, so all the eigenvalues sum to n.
    mbic = np.sqrt(n) * np.cumsum(values)[k - 1] / n - 2 * np.log(n) * k / n
    return int(k[np.argmax(mbic)]), {"k": k, "criterion": mbic}


METHOD = Method(
    fit=fit, options=("neighbours", "priors", "kernel", "activation"), k_rules={"mbic": mbic_rule}
)
