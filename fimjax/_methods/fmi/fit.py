"""Fitting FMIclust at each penalty, on padded scores so that programs are reused."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from fimjax._core.arrays import Status, best_candidate, count_filled, one_hot
from fimjax._core.conditionals import Conditional, Regulariser, check_model
from fimjax._core.criteria import mlmi_on
from fimjax._core.fit_mi import maximise, solve_mi
from fimjax._core.mi import Sample, Softmax
from fimjax._core.rules import elbow_of
from fimjax._core.start import TRIALS
from fimjax._data.curves import KNOWN
from fimjax._host.compiled import in_float64, padded_sample, padded_size, quick_jit
from fimjax._host.shards import Shards
from fimjax._methods.base import (
    Clusterer,
    Explanation,
    Fitted,
    Table,
    as_grid,
    by_information,
    information_in,
)
from fimjax._methods.fmi import extended
from fimjax._methods.fmi.criteria import gaussian_information, neighbour_information
from fimjax._methods.fmi.extended import Optimum
from fimjax._methods.fmi.posteriors import FeaturePosterior, LinearPosterior
from fimjax._methods.multiview.fit import rank_k_by_values
from fimjax._methods.multiview.others import others
from fimjax._methods.steering import WITH_KNOWN, share_met
from fimjax._scores.score_map import Scored

# Finalists, and the restarts that each is the best of. With many curves, each finalist is slow.
_STARTS, _STARTS_FOR_MANY, _MANY = (3, 3), (1, 8), 1024
_UNFINISHED = "FMIclust ran out of steps before it converged. Larger penalties converge sooner."
_CRITERIA = {
    "quadratic": ("Gaussian information", gaussian_information),
    "kernel": ("neighbour information", neighbour_information),
}


def default_penalties(n_clusters: int) -> np.ndarray:
    """Return 16 falling penalties. Above 1 / (2 k), no split of unit-variance scores pays."""
    return np.geomspace(0.1, 1e-4, 16) / n_clusters


_fit_grid = quick_jit(jax.vmap(solve_mi, (None, None, 0)))


@quick_jit
def _polish(start: Softmax, sample: Sample, penalty: Array) -> tuple[Softmax, Array]:
    fit = maximise(start, sample, penalty)
    return fit.params, fit.status


def _maximise_linear(scored: Scored, k: int, seed: int, penalties: np.ndarray) -> list[Optimum]:
    """Fit the paper's model to centred scores of total variance near 1."""
    (n, d), slots = scored.scores.shape, padded_size(k, 4, 2)
    sample = padded_sample(scored.scores.T, k, padded_size(d, 8), slots, known=scored.known)
    shape = *(_STARTS if n <= _MANY else _STARTS_FOR_MANY), slots, TRIALS, len(sample.weights)
    draws = np.random.default_rng(seed).exponential(size=shape)
    fits = in_float64(_fit_grid, sample, draws, penalties)
    posteriors = (
        LinearPosterior(alpha=alpha[:k, :d], bias=bias[:k])
        for alpha, bias in zip(*fits.params, strict=True)
    )
    return list(map(Optimum, posteriors, fits.labels[:, :n], fits.objective, fits.status))


def _kept(posterior: LinearPosterior | FeaturePosterior) -> np.ndarray:
    weights = posterior.alpha if isinstance(posterior, LinearPosterior) else posterior.coefficients
    return np.flatnonzero(weights.any(axis=0))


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
    scores, n, k = scored.scores, len(scored), n_clusters
    model = conditional if isinstance(conditional, str) else "own"
    papers = (model, regulariser) == ("linear", "ridge")
    if penalties is None:
        penalties = default_penalties(k) if papers else extended.default_penalties(k, regulariser)
    grid = as_grid("penalties", penalties, "numbers from 0", lambda grid: grid >= 0)
    if papers:
        fits, table = _maximise_linear(scored, k, seed, grid), {"penalty": grid}
    else:
        fits, table = extended.maximise_all(scored, k, seed, grid, conditional, regulariser)

    name, estimate = _CRITERIA.get(model, ("MLMI", partial(information_in, mlmi_on, seed=seed)))
    labels, notes = np.array([one.labels for one in fits]), []
    criterion, filled = estimate(scores, labels), count_filled(labels, k)
    if regulariser == "sparse":
        # The information sees only labels, so each free weight is charged as BIC charges it.
        table["kept"] = np.array([len(_kept(one.posterior)) for one in fits])
        criterion -= table["kept"] * (k - 1) * np.log(n) / (2 * n)
    if scored.known is not None:
        criterion, name = criterion + share_met(labels, scored.known), name + WITH_KNOWN
    criterion[[one.status == Status.NON_FINITE for one in fits]] = np.nan
    best = int(best_candidate(criterion, filled))
    if np.isnan(criterion[best]):
        raise ValueError(
            "FMIclust gave NaN at every penalty. Try larger penalties, and check that any "
            "functions of your own have finite values and gradients, also at zero."
        )
    if (model, regulariser) == ("linear", "sparse"):
        notes.append(
            f"Of the {scores.shape[1]} scores, numbered from 0, the sparse penalty kept "
            f"{', '.join(map(str, _kept(fits[best].posterior))) or 'none'}."
        )
    chosen = {setting: column[best].item() for setting, column in table.items()}
    if not papers:
        chosen = {"conditional": model, **chosen}
    if not papers or scored.known is not None:
        chosen["criterion"] = name
    return Fitted(
        posterior=fits[best].posterior,
        chosen=chosen,
        candidates={
            **table,
            "criterion": criterion,
            "clusters": filled,
            "objective": np.array([one.objective for one in fits]),
            "chosen": np.arange(len(fits)) == best,
        },
        notes=tuple(notes),
        warnings=(_UNFINISHED,) if fits[best].status == Status.MAX_STEPS else (),
        remedy="At every penalty, more clusters cost more than they add. Try smaller penalties, "
        "a larger n_components, or fewer clusters.",
    )


def refine(fitted: Fitted, scores: np.ndarray, side: Any, shards: Shards) -> Fitted:
    """Go on from the sample's fit, with the objective summed over every curve."""
    if "conditional" in fitted.chosen:  # another model or penalty keeps its fit to the sample
        return fitted
    model: Any = fitted.posterior
    start = Softmax(model.alpha, model.bias)
    weights = np.full(len(scores), 1 / shards.total(np.array(len(scores))))
    with jax.enable_x64(True):
        active = np.ones(len(start.bias), bool)
        sample = Sample(shards.spread(scores.T), shards.spread(weights), active)
        if KNOWN in side:
            known = one_hot(side[KNOWN], len(active), float).T
            sample = sample._replace(known=shards.spread(known / shards.total(known.sum())))
    (alpha, bias), status = in_float64(_polish, start, sample, fitted.chosen["penalty"])
    return replace(
        fitted,
        posterior=LinearPosterior(alpha=alpha, bias=bias),
        notes=(*fitted.notes, "The final fit of FMIclust used every curve."),
        warnings=(_UNFINISHED,) if status == Status.MAX_STEPS else (),
    )


def elbow_rule(scored: Scored, candidates: range, seed: int, **options: Any) -> tuple[int, Table]:
    """The paper's rule: fit many clusters, sort ‖α_y‖², and take Cattell's elbow."""
    if options.get("conditional", "linear") != "linear":
        raise ValueError(
            "k_rule='elbow' reads the weights of the linear model. Leave out k_rule or conditional."
        )
    model = fit(scored, min(candidates[-1] + 1, len(scored)), seed, **options).posterior
    assert isinstance(model, LinearPosterior)
    terms = np.sort(np.sum(model.alpha**2, axis=1))[::-1]
    k = int(elbow_of(terms))
    return max(k, candidates[0]), {"k": np.arange(1, len(terms) + 1), "criterion": terms}


def explain(chosen: Mapping[str, Any], candidates: Table) -> Explanation:
    return by_information(chosen, candidates, chosen.get("criterion", "MLMI"), "penalty λ")


CLUSTERER = Clusterer(
    fit=fit,
    rank_k=rank_k_by_values,
    explain=explain,
    refine=refine,
    k_rules={"elbow": elbow_rule},
    others=others,
)
