"""FMIclust with another conditional model or penalty: each start climbs at each penalty.

A flexible model can fit almost any labels, so the start and the choice among the optima decide
what it finds. docs/extensions.md measures both.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from fimjax._core import conditionals
from fimjax._core.arrays import Status, best_candidate
from fimjax._core.conditionals import Conditional, Regulariser
from fimjax._core.fit_conditional import climb_features, climb_own
from fimjax._core.kmeans import kmeans
from fimjax._core.mi import Sample
from fimjax._host.compiled import in_float64, pad, padded_size, quick_jit
from fimjax._host.stored import name_of
from fimjax._methods import fsmi
from fimjax._methods.base import Fitted, Posterior, Table, by_first_member
from fimjax._methods.fmi_criteria import NEIGHBOURS, gaussian_information, neighbour_information
from fimjax._methods.fmi_posteriors import FeaturePosterior, LinearPosterior, OwnPosterior
from fimjax._methods.judge import by_mlmi
from fimjax._methods.mixture import fit_mixture
from fimjax._scores.score_map import Scored

UNFINISHED = "FMIclust ran out of steps before it converged. Larger penalties converge sooner."
REMEDY = (
    "At every penalty, more clusters cost more than they add. Try smaller penalties, a larger "
    "n_components, or fewer clusters."
)
_KMEANS_RUNS = 10
_RESOLUTION = 2.0**-14  # of the scores that a non-linear model is fitted to
_CRITERIA = {
    "quadratic": ("Gaussian information", gaussian_information),
    "kernel": ("neighbour information", neighbour_information),
}


class _Candidate(NamedTuple):
    model: Any  # a posterior
    labels: np.ndarray
    objective: float
    status: int


Climber = Callable[[np.ndarray, float], _Candidate]  # of start labels and a penalty

_climb_features = quick_jit(climb_features, static_argnums=3)
_climb_own = quick_jit(climb_own, static_argnums=(4, 5))


def default_penalties(n_clusters: int, regulariser: Regulariser) -> np.ndarray:
    """Return falling penalties. A thin cluster needs steep logits, and so a very small ridge."""
    if regulariser == "sparse":
        return np.geomspace(0.3, 3e-4, 13) / n_clusters
    return np.geomspace(0.1, 1e-7, 7) / n_clusters


def _padded_sample(columns: np.ndarray, k: int, width: int, slots: int) -> Sample:
    n = columns.shape[1]
    size = padded_size(n, 256, 2)
    # Repeats, not zeros: a user's function need only be finite on real scores.
    columns = pad(columns[:, np.arange(size) % n], width, size)
    return Sample(columns, pad(np.full(n, 1 / n), size), np.arange(slots) < k)


def _feature_climber(
    scores: np.ndarray, k: int, seed: int, name: str, regulariser: Regulariser
) -> Climber:
    n = len(scores)
    basis = conditionals.fit_basis(name, scores, np.random.default_rng(seed).permutation(n))
    columns = conditionals.features(name, basis, scores).T
    width, slots = len(columns), k
    if isinstance(regulariser, str):  # a user's function must not see padded parameters
        width, slots = padded_size(width, 16, 2), padded_size(k, 4, 2)
    sample = _padded_sample(columns, k, width, slots)

    def climb(start: np.ndarray, penalty: float) -> _Candidate:
        labels = np.resize(start, len(sample.weights))
        fit = in_float64(_climb_features, sample, labels, penalty, regulariser)
        alpha, bias = fit.params.alpha[:k, : len(columns)], fit.params.bias[:k]
        model: Posterior = LinearPosterior(alpha=alpha, bias=bias)
        if name != "linear":
            model = FeaturePosterior(conditional=name, basis=basis, coefficients=alpha, bias=bias)
        return _Candidate(model, fit.labels[:n], fit.objective, fit.status)

    return climb


def _own_climber(
    scores: np.ndarray, k: int, seed: int, functions: Conditional, regulariser: Regulariser
) -> Climber:
    assert isinstance(functions, tuple)
    init, logits = functions
    names = name_of(init), name_of(logits)
    if names[0] == names[1]:
        raise ValueError(
            f"Both of your functions are named {names[0]!r}, and a saved model tells them apart by "
            "name. Define them with def."
        )
    n, d = scores.shape
    with jax.enable_x64(True):
        key = jax.random.key(np.random.default_rng(seed).integers(2**32))
        params = conditionals.own_start(init, key, jax.numpy.asarray(scores), k)
    sample = _padded_sample(scores.T, k, d, k)

    def climb(start: np.ndarray, penalty: float) -> _Candidate:
        labels = np.resize(start, len(sample.weights))
        fit = in_float64(_climb_own, params, sample, labels, penalty, logits, regulariser)
        leaves = tuple(jax.tree.leaves(fit.params))
        model = OwnPosterior(init=init, logits=logits, leaves=leaves, n_clusters=k, n_curves=n)
        return _Candidate(model, fit.labels[:n], fit.objective, fit.status)

    return climb


def _starts(scored: Scored, k: int, seed: int, conditional: Conditional) -> dict[str, np.ndarray]:
    """Return distinct labels to start from. Only a non-linear model can follow curved borders."""
    scores = scored.scores
    found = {"k-means": kmeans(scores, k, np.random.default_rng(seed).random, _KMEANS_RUNS)}
    if conditional != "linear":
        from fimjax._host.neighbours import Neighbours

        found["mixture"] = fit_mixture(scored, k, seed)[0].posterior(scored).argmax(axis=1)
        count = min(NEIGHBOURS, len(scores) - 1)
        graph = fsmi.solve(Neighbours(scores, scores, count), count, np.full(k, 1 / k), True)
        found["graph"] = graph.probabilities(graph.weights(graph.vectors), scores).argmax(axis=1)
    distinct: dict[bytes, str] = {}
    for name, labels in found.items():
        distinct.setdefault(by_first_member(labels).tobytes(), name)
    return {name: found[name].astype(np.int64) for name in distinct.values()}


def _kept(model: LinearPosterior | FeaturePosterior) -> np.ndarray:
    weights = model.alpha if isinstance(model, LinearPosterior) else model.coefficients
    return np.flatnonzero(weights.any(axis=0))


def climb_all(
    scored: Scored,
    n_clusters: int,
    seed: int,
    grid: np.ndarray,
    conditional: Conditional,
    regulariser: Regulariser,
) -> tuple[list[_Candidate], Table]:
    """Return a candidate for each penalty and start, and a table that says which is which."""
    scores = scored.scores
    if conditional != "linear":
        # These climbs magnify the last bits of the scores, which a change of units alters.
        scores = np.round(scores / _RESOLUTION) * _RESOLUTION
    if isinstance(conditional, str):
        climb = _feature_climber(scores, n_clusters, seed, conditional, regulariser)
    else:
        climb = _own_climber(scores, n_clusters, seed, conditional, regulariser)
    starts = _starts(scored, n_clusters, seed, conditional)
    table = {"penalty": np.repeat(grid, len(starts)), "start": np.tile(list(starts), len(grid))}
    return [climb(start, penalty) for penalty in grid for start in starts.values()], table


def fit(
    scored: Scored,
    n_clusters: int,
    seed: int,
    grid: np.ndarray,
    conditional: Conditional,
    regulariser: Regulariser,
) -> Fitted:
    fits, table = climb_all(scored, n_clusters, seed, grid, conditional, regulariser)
    scores, n, notes = scored.scores, len(scored), []
    labels = [one.labels for one in fits]
    if isinstance(conditional, str) and conditional in _CRITERIA:
        name, estimate = _CRITERIA[conditional]
        criterion, filled = estimate(scores, labels), np.array([len(set(own)) for own in labels])
    else:
        name, (criterion, filled) = "MLMI", by_mlmi(scores, labels, seed)
    if regulariser == "sparse":
        # The information sees only labels, so each free weight is charged as BIC charges it.
        table["kept"] = np.array([len(_kept(one.model)) for one in fits])
        criterion -= table["kept"] * (n_clusters - 1) * np.log(n) / (2 * n)
    criterion[[one.status == Status.NON_FINITE for one in fits]] = np.nan
    best = int(best_candidate(criterion, filled))
    if np.isnan(criterion[best]):
        raise ValueError(
            "FMIclust gave NaN at every penalty. Try larger penalties, and check that any "
            "functions of your own have finite values and gradients, also at zero."
        )

    model = fits[best].model
    if regulariser == "sparse" and isinstance(model, LinearPosterior):
        notes.append(
            f"Of the {scores.shape[1]} scores, numbered from 0, the sparse penalty kept "
            f"{', '.join(map(str, _kept(model))) or 'none'}."
        )
    return Fitted(
        model=model,
        chosen={
            "conditional": conditional if isinstance(conditional, str) else "own",
            **{setting: column[best].item() for setting, column in table.items()},
            "criterion": name,
        },
        candidates={
            **table,
            "criterion": criterion,
            "clusters": filled,
            "objective": np.array([one.objective for one in fits]),
            "chosen": np.arange(len(fits)) == best,
        },
        notes=tuple(notes),
        warnings=(UNFINISHED,) if fits[best].status == Status.MAX_STEPS else (),
        remedy=REMEDY,
    )
