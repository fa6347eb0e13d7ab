"""Changes and derivatives on uneven times."""

import numpy as np
import pytest

import fimjax
from benchmarks.inputs import SCHEDULES, slopes
from fimjax._data.steps import Transform
from fimjax._read.inputs import as_curves
from fimjax.metrics import ari


def changes(values, t, kind="diff"):
    curves = as_curves(values, t)
    step = Transform.fit(curves, {"transform": kind})
    return step.apply(curves).values[..., 0], step


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("keywords", [{"transform": "diff"}, {"derivative": 1}])
def test_the_groups_are_those_that_the_slopes_show(schedule, keywords):
    values, times, labels = slopes(schedule, seed=0)
    assert ari(labels, fimjax.cluster(values, times, n_clusters=2, **keywords).labels) > 0.9


@pytest.mark.parametrize(
    "t", [[0, 0.25, 0.5, 1, 2, 4, 8, 12, 24], [*np.linspace(0, 2, 12), *np.linspace(40, 42, 12)]]
)
def test_a_fast_change_among_close_visits_is_kept(t):
    random, labels = np.random.default_rng(0), np.arange(60) % 2
    times = t + np.gradient(t).clip(max=1) * random.uniform(0, 0.2, (60, len(t)))
    values = np.exp(-0.1 * times) - np.exp(-(1 + 3 * labels[:, None]) * times)
    values += random.normal(0, 5, (60, 1)) + random.normal(0, 0.03, times.shape)
    result = fimjax.cluster(list(values), list(times), n_clusters=2, transform="diff")
    assert ari(labels, result.labels) > 0.9


def test_on_working_days_each_change_is_that_since_the_last_value():
    t = np.flatnonzero(np.arange(28) % 7 < 5)
    values = np.random.default_rng(0).normal(size=(5, len(t)))
    np.testing.assert_allclose(changes(values, t)[0], np.diff(values) / np.diff(t))


@pytest.mark.parametrize("kind", ["diff", "log_growth"])
def test_a_steady_rate_is_exact_at_any_times_and_across_gaps(kind):
    random = np.random.default_rng(0)
    t, rates = np.sort(random.uniform(0, 10, 30)), random.normal(size=(20, 1))
    gaps = random.random((20, 30)) < 0.3
    lines = np.where(gaps, np.nan, rates * t)
    found, step = changes(lines if kind == "diff" else np.exp(lines), t, kind)
    defined = (~gaps & (np.cumsum(~gaps, axis=1) > 1))[:, 1:]
    np.testing.assert_allclose(found, np.where(defined, rates * step.wait, np.nan))


def test_the_span_follows_the_unit_of_time_and_not_that_of_the_values():
    values, times, _ = slopes("bursts", seed=0)
    other = changes([1e200 * own for own in values], [60 * own for own in times])[1]
    assert other.span == pytest.approx(60 * changes(values, times)[1].span)
