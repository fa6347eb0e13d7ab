"""FMIclust: Algorithm 1 of the paper, on padded scores so that programs are reused."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from fimjax._core.arrays import Status, best_candidate
from fimjax._core.conditionals import Conditional, Regulariser, check_model
from fimjax._core.fit_mi import MIFit, best_climb, climb, climb_from_labels
from fimjax._core.mi import Sample, Softmax
from fimjax._core.scree import elbows
from fimjax._core.start import TRIALS, krause_starts
from fimjax._host.compiled import in_float64, pad, padded_size, quick_jit
from fimjax._host.shards import Shards
from fimjax._methods import fmi_extended
from fimjax._methods.base import Fitted, Method, Table, as_grid
from fimjax._methods.fmi_extended import REMEDY, UNFINISHED
from fimjax._methods.fmi_posteriors import LinearPosterior
from fimjax._methods.judge import by_mlmi
from fimjax._scores.score_map import Scored

# Finalists, and the restarts that each is the best of. Many curves make climbs dear.
_HEATS, _HEATS_FOR_MANY, _MANY = (3, 3), (1, 8), 1024
_ELBOW_THRESHOLD = 0.2


def default_penalties(n_clusters: int) -> np.ndarray:
    """Return 16 falling penalties. Above 1 / (2 k), no split of unit-variance scores pays."""
    return np.geomspace(0.1, 1e-4, 16) / n_clusters


@quick_jit
def _fit_grid(sample: Sample, draws: Array, penalties: Array) -> MIFit:
    starts = jax.vmap(krause_starts, (None, 0))(sample, draws)
    # On a CPU, one penalty after another beats a vmap, whose lanes wait for the slowest.
    return jax.lax.map(lambda penalty: best_climb(starts, sample, penalty), penalties)


@quick_jit
def _polish(start: Softmax, sample: Sample, penalty: Array) -> tuple[Softmax, Array]:
    fit = climb(start, sample, penalty)
    return fit.params, fit.status


_from_labels = quick_jit(climb_from_labels)


def _padded(scores: np.ndarray, n_clusters: int, width: int, slots: int) -> Sample:
    n, size = len(scores), padded_size(len(scores), 256)
    return Sample(
        pad(scores.T, width, size), pad(np.full(n, 1 / n), size), np.arange(slots) < n_clusters
    )


def fit_from_labels(scores: np.ndarray, labels: np.ndarray, penalty: float) -> Softmax:
    """Fit from labels that are known already, on centred scores with a column for each cluster."""
    k, slots = scores.shape[1], padded_size(scores.shape[1], 4)
    sample = _padded(scores, k, slots, slots)
    alpha, bias = in_float64(_from_labels, pad(labels, len(sample.weights)), sample, penalty).params
    return Softmax(alpha[:k, :k], bias[:k])


def fit_grid(scores: np.ndarray, n_clusters: int, seed: int, penalties: np.ndarray) -> Any:
    """Fit centred scores of total variance near 1. Return a stacked `MIFit` of NumPy arrays."""
    n, d = scores.shape
    slots = padded_size(n_clusters, 4, 2)
    sample = _padded(scores, n_clusters, padded_size(d, 8), slots)
    heats = _HEATS if n <= _MANY else _HEATS_FOR_MANY
    draws = np.random.default_rng(seed).exponential(
        size=(*heats, slots, TRIALS, len(sample.weights))
    )
    fits = in_float64(_fit_grid, sample, draws, penalties)
    params = Softmax(fits.params.alpha[:, :n_clusters, :d], fits.params.bias[:, :n_clusters])
    return replace(fits, params=params, labels=fits.labels[:, :n])


def fit(
    scored: Scored,
    n_clusters: int,
    seed: int,
    *,
    penalties: Any = None,
    conditional: Conditional = "linear",
    regulariser: Regulariser = "ridge",
) -> Fitted:
    check_model(conditional, regulariser)
    extended = (conditional, regulariser) != ("linear", "ridge")
    if penalties is None and extended:
        penalties = fmi_extended.default_penalties(n_clusters, regulariser)
    elif penalties is None:
        penalties = default_penalties(n_clusters)
    grid = as_grid("penalties", penalties, "numbers from 0", lambda grid: grid >= 0)
    if extended:
        return fmi_extended.fit(scored, n_clusters, seed, grid, conditional, regulariser)
    fits = fit_grid(scored.scores, n_clusters, seed, grid)
    criterion, filled = by_mlmi(scored.scores, list(fits.labels), seed)
    criterion[fits.status == Status.NON_FINITE] = np.nan
    best = best_candidate(criterion, filled)
    if np.isnan(criterion[best]):
        raise ValueError("FMIclust gave NaN at every penalty. Try larger penalties.")
    return Fitted(
        model=LinearPosterior(alpha=fits.params.alpha[best], bias=fits.params.bias[best]),
        chosen={"penalty": float(grid[best])},
        candidates={
            "penalty": grid,
            "criterion": criterion,
            "clusters": filled,
            "objective": fits.objective,
            "chosen": np.arange(len(grid)) == best,
        },
        warnings=(UNFINISHED,) if fits.status[best] == Status.MAX_STEPS else (),
        remedy=REMEDY,
    )


def refine(fitted: Fitted, scores: np.ndarray, shards: Shards) -> Fitted:
    """Climb on from the sample's fit, with the objective summed over every curve."""
    if "conditional" in fitted.chosen:  # another model or penalty keeps its fit to the sample
        return fitted
    model: Any = fitted.model
    start = Softmax(model.alpha, model.bias)
    weights = np.full(len(scores), 1 / shards.total(np.array(len(scores))))
    with jax.enable_x64(True):
        active = np.ones(len(start.bias), bool)
        sample = Sample(shards.spread(scores.T), shards.spread(weights), active)
    (alpha, bias), status = in_float64(_polish, start, sample, fitted.chosen["penalty"])
    return replace(
        fitted,
        model=LinearPosterior(alpha=alpha, bias=bias),
        notes=(*fitted.notes, "The final fit of FMIclust used every curve."),
        warnings=(UNFINISHED,) if status == Status.MAX_STEPS else (),
    )


def elbow_rule(scored: Scored, candidates: range, seed: int, **options: Any) -> tuple[int, Table]:
    """The paper's rule: fit many clusters, sort ‖α_y‖², and take Cattell's elbow."""
    if options.get("conditional", "linear") != "linear":
        raise ValueError(
            "k_rule='elbow' reads the weights of the linear model. Leave out k_rule or conditional."
        )
    model = fit(scored, min(candidates[-1] + 1, len(scored)), seed, **options).model
    assert isinstance(model, LinearPosterior)
    terms = np.sort(np.sum(model.alpha**2, axis=1))[::-1]
    k = int(elbows(terms[:-1] - terms[1:], np.array([_ELBOW_THRESHOLD]))[0])
    return max(k, candidates[0]), {"k": np.arange(1, len(terms) + 1), "criterion": terms}


METHOD = Method(
    fit=fit,
    options=("penalties", "conditional", "regulariser"),
    refine=refine,
    k_rules={"elbow": elbow_rule},
)
