"""Survival in each cluster: Kaplan-Meier curves and the log-rank test.

On independent rows of equal weight they equal `scipy.stats.ecdf` and `scipy.stats.logrank`, which
take neither weights nor more than two groups.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from fimjax._core.arrays import one_hot
from fimjax._data.context import as_categories, is_fixed_within
from fimjax._data.text import counted, listed
from fimjax._explain.estimates import estimate
from fimjax._explain.study import Study
from fimjax._methods.base import Table

_EVENTS = {"0": 0, "false": 0, "no": 0, "1": 1, "true": 1, "yes": 1}
_LEAK = 0.3  # the rank correlation of a curve's last time with its survival time


class KaplanMeier(NamedTuple):
    times: np.ndarray
    survival: np.ndarray  # just after each
    low: np.ndarray  # of Greenwood's 95% interval
    high: np.ndarray

    @property
    def median(self) -> float:
        below = self.times[self.survival <= 0.5 + 1e-12]
        return float(below[0]) if len(below) else np.nan


@dataclass(frozen=True, kw_only=True, eq=False)
class Survival:
    curves: tuple[KaplanMeier, ...]  # of each cluster
    followed: np.ndarray  # (k,), a count
    events: np.ndarray  # (k,), a count
    risks: np.ndarray  # (k,): the events over those expected if the clusters did not differ
    p_value: float
    missing: int
    notes: tuple[str, ...]  # on who was counted
    leak: str | None  # a warning, if the curves' lengths give the outcome away


class _Rows(NamedTuple):
    time: np.ndarray
    event: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    units: np.ndarray

    def take(self, rows: np.ndarray) -> "_Rows":
        return _Rows(*(column[rows] for column in self))


def outcomes(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Return the times, and 1 for an event or 0 for censoring. A missing value is NaN."""
    time, event = (study.columns[name] for name in study.survival)
    if time.dtype.kind != "f" or np.any(time < 0):
        raise ValueError(
            f"The survival times in {study.survival[0]!r} must be numbers from 0. Give how long "
            "each was followed, and then the column of events."
        )
    levels, codes = as_categories(event)
    if not all(level.lower() in _EVENTS for level in levels):
        raise ValueError(
            f"The events in {study.survival[1]!r} are {listed(list(levels))}, but they must be 1, "
            "true or yes for an event, and 0, false or no where follow-up ended without one."
        )
    return time, np.array([*(_EVENTS[level.lower()] for level in levels), np.nan])[codes]


def _risk_table(rows: _Rows, k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct times (j,), and each cluster's weight at risk and in events (j, k)."""
    times, place = np.unique(rows.time, return_inverse=True)
    leaving, events = (
        np.bincount(place * k + rows.labels, amount, len(times) * k).reshape(-1, k)
        for amount in (rows.weights, rows.weights * rows.event)
    )
    return times, np.cumsum(leaving[::-1], axis=0)[::-1], events


def _kaplan_meier(rows: _Rows) -> KaplanMeier:
    # Scaled so, the weights add up to the number of equal ones that would say as much.
    weights = rows.weights * rows.weights.sum() / max(np.sum(rows.weights**2), 1e-300)
    times, at_risk, events = _risk_table(rows._replace(labels=0 * rows.labels, weights=weights), 1)
    at_risk, events = at_risk[:, 0], events[:, 0]
    survival = np.cumprod(1 - events / at_risk).clip(0)
    left = np.where(survival > 1e-12, at_risk - events, np.nan)
    reach = scipy.special.ndtri(0.975) * survival * np.sqrt(np.cumsum(events / (at_risk * left)))
    return KaplanMeier(times, survival, (survival - reach).clip(0), (survival + reach).clip(0, 1))


def _log_rank(rows: _Rows, k: int) -> tuple[np.ndarray, float]:
    """Return each cluster's events over those expected, and the p-value."""
    times, at_risk, events = _risk_table(rows, k)
    everyone, all_events = at_risk.sum(axis=1), events.sum(axis=1)
    shares = at_risk / everyone[:, None]
    expected = all_events @ shares
    risks = events.sum(axis=0) / np.where(expected > 0, expected, np.nan)
    if np.any(rows.weights != 1) or len(np.unique(rows.units)) < len(rows.units):
        # The same statistic, as a mean of log-rank scores, can be tested by unit and with weights.
        scores = rows.event - np.cumsum(all_events / everyone)[np.searchsorted(times, rows.time)]
        found = estimate(scores[:, None], one_hot(rows.labels, k, float), rows.weights, rows.units)
        return risks, float(found.p_values.min())
    ties = all_events * (everyone - all_events) / np.maximum(everyone - 1, 1)
    covariance = np.diag(ties @ shares) - (shares.T * ties) @ shares
    excess = events.sum(axis=0) - expected
    statistic = excess @ np.linalg.pinv(covariance, rtol=1e-10, hermitian=True) @ excess
    return risks, float(scipy.special.chdtrc(max(np.sum(expected > 0) - 1, 1), max(statistic, 0)))


def _once_per_unit(rows: _Rows, k: int) -> _Rows:
    """Keep one row of each unit, in the cluster that holds most of its curves."""
    _, first, units = np.unique(rows.units, return_index=True, return_inverse=True)
    counts = np.bincount(units * k + rows.labels, minlength=len(first) * k).reshape(-1, k)
    weights = np.bincount(units, rows.weights) / counts.sum(axis=1)
    return rows.take(first)._replace(labels=counts.argmax(axis=1), weights=weights)


def _leak(ends: np.ndarray, time: np.ndarray) -> str | None:
    if len(time) < 3 or np.ptp(ends) == 0 or np.ptp(time) == 0:
        return None
    correlation, p_value = scipy.stats.spearmanr(ends, time)
    if correlation < _LEAK or p_value > 0.01:
        return None
    return (
        f"The curves end when follow-up does (rank correlation {correlation:.2f}), so their length "
        "leaks the outcome into the clusters, and survival may differ for that reason alone. For a "
        "landmark analysis, cluster an early stretch with window (--window FIRST LAST). Survival "
        "then counts only those still followed at its end."
    )


def survival_of(
    labels: np.ndarray, k: int, study: Study, ends: np.ndarray | None, landmark: float | None
) -> Survival:
    """`ends` are the curves' last times, if they differ. `landmark` is the end of any window."""
    time, event = outcomes(study)
    weights, units = study.weight_of_each(len(labels)), study.units_for(study.survival[0], time)
    missing = np.isnan(time + event)
    kept, notes = ~missing & (weights > 0), []
    if ends is not None and landmark is not None:
        early = kept & (ends <= time) & (time < landmark)
        kept &= ~early
        if early.any():
            notes.append(
                f"The window's end, {landmark:g}, is the landmark. This leaves out "
                f"{counted(int(early.sum()), 'curve')} whose follow-up ended before it."
            )
    if not kept.any():
        raise ValueError(
            f"No curve is left with both {listed(list(study.survival))}. Fill in those columns, "
            "or end the window earlier."
        )
    rows = _Rows(time, event, labels, weights, units).take(kept)
    repeats = len(np.unique(rows.units)) < len(rows.units)
    if repeats and all(is_fixed_within(own, rows.units) for own in (rows.time, rows.event)):
        rows = _once_per_unit(rows, k)
        notes.append("Each unit counts once, in the cluster that holds most of its curves.")
    risks, p_value = _log_rank(rows, k)
    return Survival(
        curves=tuple(_kaplan_meier(rows.take(rows.labels == j)) for j in range(k)),
        followed=np.bincount(rows.labels, minlength=k),
        events=np.bincount(rows.labels[rows.event > 0], minlength=k),
        risks=risks,
        p_value=p_value,
        missing=int(missing.sum()),
        notes=tuple(notes),
        leak=None if ends is None else _leak(ends[kept], time[kept]),
    )


def table_of(found: Survival) -> Table:
    """Return the columns of `relations.table_of`, with a row for each cluster and time."""
    times, survival, low, high = map(np.concatenate, zip(*found.curves, strict=True))
    clusters = np.repeat(np.arange(len(found.curves)), [len(own.times) for own in found.curves])
    return {
        "column": np.full(len(times), "survival"),
        "level": np.array([np.format_float_positional(time, trim="-") for time in times]),
        "cluster": clusters,
        "estimate": survival,
        "low": low,
        "high": high,
        "effect": found.risks[clusters],
        "p_value": np.full(len(times), found.p_value),
        "overall": np.full(len(times), np.nan),
        "missing": np.full(len(times), found.missing),
        "corrected": np.full(len(times), False),
    }
