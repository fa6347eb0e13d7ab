"""FMIclust with another conditional model or penalty: a fit from each start at each penalty.

A flexible model can fit almost any labels, so the start and the choice among the optima decide
what it finds. docs/extensions.md measures both.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from fimjax._core import conditionals
from fimjax._core.arrays import one_hot
from fimjax._core.conditionals import Conditional, Regulariser
from fimjax._core.fit_conditional import maximise_features, maximise_own
from fimjax._core.kmeans import kmeans
from fimjax._data.text import name_of
from fimjax._host.compiled import in_float64, padded_sample, padded_size, quick_jit
from fimjax._methods.base import Posterior, Table, by_first_member
from fimjax._methods.fmi.criteria import NEIGHBOURS
from fimjax._methods.fmi.posteriors import FeaturePosterior, LinearPosterior, OwnPosterior
from fimjax._methods.mixture import fit_mixture
from fimjax._methods.steering import matching
from fimjax._scores.score_map import Scored

_KMEANS_RUNS = 10
_RESOLUTION = 2.0**-14  # of the scores that a non-linear model is fitted to


class Optimum(NamedTuple):
    posterior: Any
    labels: np.ndarray
    objective: float
    status: int


Maximiser = Callable[[np.ndarray, float], Optimum]  # of start labels and a penalty

_maximise_features = quick_jit(maximise_features, static_argnums=3)
_maximise_own = quick_jit(maximise_own, static_argnums=(4, 5))


def default_penalties(n_clusters: int, regulariser: Regulariser) -> np.ndarray:
    """Return falling penalties. A thin cluster needs steep logits, and so a very small ridge."""
    if regulariser == "sparse":
        return np.geomspace(0.3, 3e-4, 13) / n_clusters
    return np.geomspace(0.1, 1e-7, 7) / n_clusters


def _feature_maximiser(
    scored: Scored, k: int, seed: int, name: str, regulariser: Regulariser
) -> Maximiser:
    scores, n = scored.scores, len(scored)
    basis = conditionals.fit_basis(name, scores, np.random.default_rng(seed).permutation(n))
    columns = conditionals.features(name, basis, scores).T
    width, slots = len(columns), k
    if isinstance(regulariser, str):  # a user's function must not see padded parameters
        width, slots = padded_size(width, 16, 2), padded_size(k, 4, 2)
    sample = padded_sample(columns, k, width, slots, 2, scored.known)

    def maximise(start: np.ndarray, penalty: float) -> Optimum:
        labels = np.resize(start, len(sample.weights))
        fit = in_float64(_maximise_features, sample, labels, penalty, regulariser)
        alpha, bias = fit.params.alpha[:k, : len(columns)], fit.params.bias[:k]
        model: Posterior = LinearPosterior(alpha=alpha, bias=bias)
        if name != "linear":
            model = FeaturePosterior(conditional=name, basis=basis, coefficients=alpha, bias=bias)
        return Optimum(model, fit.labels[:n], fit.objective, fit.status)

    return maximise


def _own_maximiser(
    scored: Scored, k: int, seed: int, functions: Conditional, regulariser: Regulariser
) -> Maximiser:
    assert isinstance(functions, tuple)
    init, logits = functions
    names = name_of(init), name_of(logits)
    if names[0] == names[1]:
        raise ValueError(
            f"Both of your functions are named {names[0]!r}, and a saved model tells them apart by "
            "name. Define them with def."
        )
    scores, (n, d) = scored.scores, scored.scores.shape
    with jax.enable_x64(True):
        key = jax.random.key(np.random.default_rng(seed).integers(2**32))
        params = conditionals.own_start(init, key, jax.numpy.asarray(scores), k)
    sample = padded_sample(scores.T, k, d, k, 2, scored.known)

    def maximise(start: np.ndarray, penalty: float) -> Optimum:
        labels = np.resize(start, len(sample.weights))
        fit = in_float64(_maximise_own, params, sample, labels, penalty, logits, regulariser)
        leaves = tuple(jax.tree.leaves(fit.params))
        model = OwnPosterior(init=init, logits=logits, leaves=leaves, n_clusters=k, n_curves=n)
        return Optimum(model, fit.labels[:n], fit.objective, fit.status)

    return maximise


def _starts(scored: Scored, k: int, seed: int, conditional: Conditional) -> dict[str, np.ndarray]:
    """Return distinct labels to start from. Only a non-linear model can follow curved borders."""
    scores, known, uniform = scored.scores, scored.known, np.random.default_rng(seed).random
    found = {"k-means": kmeans(scores, k, uniform, _KMEANS_RUNS, known)}
    if conditional != "linear":
        from fimjax._methods.fsmi.fit import graph_labels  # SciPy is slow to import

        found["mixture"] = fit_mixture(scored, k, seed)[0].of_curves(scored).argmax(axis=1)
        found["graph"] = graph_labels(scores, min(NEIGHBOURS, len(scores) - 1), k)
    if known is not None:
        for name, labels in found.items():
            found[name] = np.argsort(matching(one_hot(labels, k, float), known))[labels]
    distinct: dict[bytes, str] = {}
    for name, labels in found.items():
        distinct.setdefault(by_first_member(labels).tobytes(), name)
    return {name: found[name].astype(np.int64) for name in distinct.values()}


def maximise_all(
    scored: Scored,
    n_clusters: int,
    seed: int,
    grid: np.ndarray,
    conditional: Conditional,
    regulariser: Regulariser,
) -> tuple[list[Optimum], Table]:
    """Return a candidate for each penalty and start, and a table that says which is which."""
    seen = scored
    if conditional != "linear":
        # These fits magnify the last bits of the scores, which a change of units alters.
        seen = replace(scored, scores=np.round(scored.scores / _RESOLUTION) * _RESOLUTION)
    if isinstance(conditional, str):
        maximise = _feature_maximiser(seen, n_clusters, seed, conditional, regulariser)
    else:
        maximise = _own_maximiser(seen, n_clusters, seed, conditional, regulariser)
    starts = _starts(scored, n_clusters, seed, conditional)
    table = {"penalty": np.repeat(grid, len(starts)), "start": np.tile(list(starts), len(grid))}
    return [maximise(start, penalty) for penalty in grid for start in starts.values()], table
