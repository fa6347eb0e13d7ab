"""Learning what `adjust` removes: an additive model of the curves, fitted to all of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from fimjax._data.context import as_categories, as_numbers, as_units, is_missing, is_text
from fimjax._data.curves import Curves, weights_of
from fimjax._data.prepare import Preparation
from fimjax._explain.study import Study
from fimjax._model.adjust import Adjust, CategoryEffect, Effect, NumberEffect
from fimjax._model.model import chunks_for
from fimjax._model.quantiles import SEVERAL
from fimjax._read.vocabulary import fold, id_rank
from fimjax._scores.fit import fit_gap_model
from fimjax._scores.score_map import ScoreMap

_MOST_KNOTS, _CURVES_PER_KNOT = 5, 20
_PEOPLE = ("name", "individual", "child", "household", "customer", "user", "unit")
_MOST_CODES = 20
_MOST_PASSES = 10
_SETTLED = 0.01  # of the curves' spread


def _names_people(name: str, study: Study) -> bool:
    return name in study.owners or id_rank(name) in (0, 1) or fold(name) in _PEOPLE


def _personal(name: str, codes: np.ndarray, study: Study) -> np.ndarray:
    """Tell which levels have few curves, or few of the units, behind them."""
    seen = codes >= 0
    personal = (np.bincount(codes[seen]) < SEVERAL) | _names_people(name, study)
    for owner in study.owners:
        units = as_units(study.columns[owner])
        pairs = np.unique(np.column_stack([codes, units])[seen], axis=0)
        personal |= np.bincount(pairs[:, 0]) < min(SEVERAL, units.max() + 1)
    return personal


def _category_effect(name: str, study: Study, shape: tuple[int, ...]) -> Effect:
    levels, codes = as_categories(study.columns[name])
    # A level's only curve is its mean, and nothing would be left of it.
    kept = np.flatnonzero(np.bincount(codes[codes >= 0]) > 1)
    if len(kept) == 0:
        raise ValueError(
            f"No two curves have the same {name!r}, so adjusting for it would leave nothing of "
            "them. Adjust for a column that curves share."
        )
    return CategoryEffect(
        column=name,
        levels=tuple(levels[j] for j in kept),
        curves=np.zeros((len(kept), *shape)),
        personal=_personal(name, codes, study)[kept],
    )


def _blank_effect(name: str, study: Study, shape: tuple[int, ...]) -> Effect:
    """Numbers are categories if they name people, or are a few whole ones that often repeat."""
    column = study.columns[name]
    if is_text(column) or _names_people(name, study):
        return _category_effect(name, study, shape)
    values = as_numbers(column[~is_missing(column)])
    distinct = np.unique(values)
    few = len(distinct) <= min(_MOST_CODES, len(values) // SEVERAL)
    if len(distinct) <= 2 or (few and np.all(distinct == distinct.round())):
        return _category_effect(name, study, shape)
    count = int(np.clip(len(values) // _CURVES_PER_KNOT, 2, min(_MOST_KNOTS, len(distinct))))
    knots = np.quantile(distinct, np.linspace(0.05, 0.95, count))
    return NumberEffect(column=name, knots=knots, curves=np.zeros((count, *shape)))


def _design(bases: list[Any]) -> Any:
    """Give each effect one more column, for the curves that it does not cover."""
    from scipy import sparse

    uncovered = (sparse.csr_array(1.0 * (own.sum(axis=1) < 0.5)[:, None]) for own in bases)
    return sparse.hstack([*bases, *uncovered], format="csr")


def _leftover_sums(
    data: Curves, preparation: Preparation, gap_model: ScoreMap, weighted_design: Any
) -> np.ndarray:
    """Return the design's products with the adjusted, completed and centred curves."""
    sums, done = np.zeros((weighted_design.shape[1], gap_model.mean.size)), 0
    for chunk in chunks_for(data, gap_model, "Adjusting the curves"):
        left = gap_model.transform(preparation.apply(chunk).curves).curves - gap_model.mean
        sums += weighted_design[done : done + len(chunk)].T @ left.reshape(len(chunk), -1)
        done += len(chunk)
    return sums


def _with_change(step: Adjust, change: np.ndarray, totals: np.ndarray) -> Adjust:
    """Add to each effect its rows of `change`, less their mean under the weights `totals`."""
    effects, start = [], 0
    for effect in step.effects:
        own = slice(start, start + len(effect.curves))
        mean = np.tensordot(totals[own], change[own], 1) / max(totals[own].sum(), 1e-300)
        effects.append(replace(effect, curves=effect.curves + change[own] - mean))
        start = own.stop
    return replace(step, effects=tuple(effects))


def fit_adjust(
    data: Curves, study: Study, gaps: str, before: Preparation, prepared_sample: Curves
) -> Adjust:
    """Fit all the effects at once, by least squares at each time.

    Filling a curve's gaps draws it towards the mean, and hides part of its effects. So with gaps,
    what is left is fitted again until it settles.
    """
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    gap_model = fit_gap_model(prepared_sample, gaps)
    shape, scale = gap_model.mean.shape, np.nan_to_num(gap_model.scale, posinf=0)
    effects = tuple(_blank_effect(name, study, shape) for name in study.adjusted)
    step = Adjust(t=np.array(gap_model.t), effects=effects)
    design = _design([effect.basis(data) for effect in effects])
    weights = weights_of(data)
    weighted = diags_array(weights / weights.mean()) @ design
    products = design.T @ weighted
    # The effects share one constant, and the ridge settles who gets it.
    solver = splu((products + diags_array(1e-9 * (products.diagonal() + 1))).tocsc())
    for _ in range(_MOST_PASSES):
        sums = _leftover_sums(data, Preparation((*before.steps, step)), gap_model, weighted)
        change = solver.solve(sums)
        step = _with_change(step, change.reshape(-1, *shape) * scale, weighted.sum(axis=0))
        # The mean square of what this pass removed, but for the constant.
        constant = np.mean((weighted.sum(axis=0) @ change / len(data)) ** 2)
        if np.sum(change * sums) / (len(data) * change.shape[1]) - constant < _SETTLED**2:
            break
    return step
