"""Fitting FSMIclust at each neighbour count, with a tree search and sparse eigenvectors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fimjax._core.arrays import best_candidate, check_choice, count_filled, one_hot, stack_all
from fimjax._core.criteria import lsmi_on
from fimjax._core.graphs import Spectrum
from fimjax._core.rules import mbic_of
from fimjax._core.smi import ACTIVATIONS, inverse_eigenvalues, oriented, prior_ranks
from fimjax._host import eigen
from fimjax._host.eigen import top_eigenvectors
from fimjax._host.neighbours import Neighbours
from fimjax._methods.base import (
    Clusterer,
    Explanation,
    Fitted,
    Table,
    as_grid,
    by_information,
    information_in,
)
from fimjax._methods.fsmi.posterior import KernelPosterior
from fimjax._methods.multiview.fit import rank_k_by_values
from fimjax._methods.multiview.others import others
from fimjax._methods.steering import WITH_KNOWN, share_met, steered, with_graphs
from fimjax._scores.score_map import Scored

KERNELS = ("auto", "plain", "normalised")
_NEIGHBOURS = {"plain": tuple(range(1, 11)), "normalised": (5, 10, 20, 40)}
# Among more curves than this, the paper's kernel's eigenvectors only mark small dense spots.
_MANY = 2000
_COPIES = 200

Solution = tuple[np.ndarray, np.ndarray, np.ndarray]  # vectors, coefficients and priors


def _by_eigenvectors(kernel: Any, priors: np.ndarray, normalised: bool) -> Solution:
    values, vectors = top_eigenvectors(kernel, len(priors))
    inverse = inverse_eigenvalues(values)
    vectors = oriented(vectors) * (inverse > 0)
    turn = np.eye(len(priors))
    if normalised:
        # These eigenvalues crowd at 1, so only the vectors' span means anything. With equal
        # priors, a rotation within it leaves eq. (qwe1) as it is.
        rank = np.sum(inverse > 0)
        turn[:rank, :rank] = eigen.concentrating_rotation(vectors[:, :rank])
        turn = turn[:, np.argsort(-np.round(vectors.sum(axis=0) @ turn, 6), kind="stable")]
    turn = turn[:, prior_ranks(priors)]
    return vectors @ turn, (vectors * inverse) @ turn, priors


def _by_known(kernel: Any, scores: np.ndarray, k: int, known: np.ndarray, seed: int) -> Solution:
    """Spread the known labels along the kernel's eigenvectors, and let neighbours vote on them."""
    comparison = with_graphs(
        scores, lambda _, __, most: stack_all([Spectrum(*top_eigenvectors(kernel, most))])
    )
    labels = steered(comparison, k, known, np.random.default_rng(seed).random).labels
    members = one_hot(labels, k, float)
    votes = kernel @ members
    return votes, members, votes.sum(axis=0) / votes.sum()


def solve(
    search: Neighbours,
    count: int,
    priors: np.ndarray,
    normalised: bool,
    known: np.ndarray | None = None,
    seed: int = 0,
) -> KernelPosterior:
    """Return the solution at one neighbour count."""
    scores = search.references
    kernel, factors = search.kernel(count), np.ones(len(scores))
    if normalised:
        kernel, factors = eigen.degree_normalised(kernel)
    if known is None:
        vectors, coefficients, priors = _by_eigenvectors(kernel, priors, normalised)
    else:
        vectors, coefficients, priors = _by_known(kernel, scores, len(priors), known, seed)
    return KernelPosterior(
        scores=scores,
        radii=search.radii(count),
        neighbours=count,
        normalised=normalised,
        vectors=vectors,
        coefficients=coefficients * factors[:, None],
        priors=priors,
    )


def graph_labels(scores: np.ndarray, count: int, k: int) -> np.ndarray:
    """Return the labels that the normalised kernel gives at one neighbour count."""
    model = solve(Neighbours(scores, scores, count), count, np.full(k, 1 / k), True)
    return model.training_labels()


class _Candidate(NamedTuple):
    model: KernelPosterior
    criterion: float
    filled: int
    unweighted: int


def _candidates(
    scored: Scored, grid: Any, priors: np.ndarray, kernel: str, activation: str, seed: int
) -> list[_Candidate]:
    scores, n, known = scored.scores, len(scored), scored.known
    rule = f"whole numbers from 1 to {n - 1}, the number of other curves"
    counts = as_grid("neighbours", grid, rule, lambda v: (v >= 1) & (v < n) & (v % 1 == 0))
    search = Neighbours(scores, scores, int(counts.max()))
    models = [solve(search, int(v), priors, kernel == "normalised", known, seed) for v in counts]
    models = [replace(model, activation=activation) for model in models]
    unweighted = [int(np.sum(~model.weights(model.vectors).any(axis=1))) for model in models]
    labels = np.array([model.training_labels() for model in models])
    criterion = information_in(lsmi_on, scores, labels, seed)
    if known is not None:
        criterion += share_met(labels, known)
    return list(map(_Candidate, models, criterion, count_filled(labels, len(priors)), unweighted))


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


def _with_fewer_copies(scored: Scored) -> Scored:
    """Thin out each large set of equal curves, keeping the order of the sets' sizes.

    Such a set is a piece of the graph on its own, with a cost that grows as its size squared.
    """
    _, group, sizes = np.unique(
        scored.scores.round(9), return_inverse=True, return_counts=True, axis=0
    )
    place = np.argsort(np.argsort(group, kind="stable")) - (np.cumsum(sizes) - sizes)[group]
    kept = place < _COPIES + np.sqrt(sizes[group])
    return scored.take(np.flatnonzero(kept if scored.known is None else kept | (scored.known >= 0)))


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
    if scored.known is not None:
        if priors is not None:
            raise ValueError("priors and known both say which cluster is which. Give only one.")
        # Labels cannot spread along the paper's kernel's eigenvectors, which mark small spots.
        kernel = "normalised" if kernel == "auto" else kernel
    shares, found, notes = _checked_priors(priors, n_clusters), [], []
    rounds = _rounds(len(scored), kernel, neighbours)
    if neighbours is None and len(scored) > _MANY and kernel != "plain":
        scored = _with_fewer_copies(scored)
    for kind, grid in rounds:
        found += _candidates(scored, grid, shares, kind, activation, seed)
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
    chosen = {"neighbours": found[best].model.neighbours, "kernel": kinds[best]}
    return Fitted(
        posterior=found[best].model,
        chosen=chosen if scored.known is None else chosen | {"criterion": "LSMI" + WITH_KNOWN},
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
    """The paper's MBIC, on the paper's kernel at the neighbour count that LSMI picks for k = 2.

    As printed it counts the eigenvalues above 2 log(n) / √n, so it tends to the top of the range.
    """
    scores, n = scored.scores, len(scored)
    count = fit(scored, 2, seed, neighbours=options.get("neighbours"), kernel="plain")
    v = count.chosen["neighbours"]
    values = top_eigenvectors(Neighbours(scores, scores, v).kernel(v), candidates[-1])[0]
    k = np.array(candidates)
    mbic = mbic_of(values, n)[k - 1]
    return int(k[np.argmax(mbic)]), {"k": k, "criterion": mbic}


def explain(chosen: Mapping[str, Any], candidates: Table) -> Explanation:
    return by_information(chosen, candidates, chosen.get("criterion", "LSMI"), "neighbours v")


CLUSTERER = Clusterer(
    fit=fit,
    rank_k=rank_k_by_values,
    k_rules={"mbic": mbic_rule},
    explain=explain,
    others=others,
)
