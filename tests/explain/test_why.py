import re

import numpy as np
import pytest

import fimjax
from fimjax._explain import why
from fimjax._methods import METHODS
from fimjax.metrics import ari
from tests.samples import T, visits, waves

every_method = pytest.mark.parametrize("method", METHODS)
FINE = np.linspace(0, 1, 101)
LABELS = np.arange(120) % 2
INSIDE = (FINE > 0.595) & (FINE < 0.705)


def bumped(level=0.05):
    """Return curves whose groups differ on [0.6, 0.7] alone. Each has a level of its own."""
    rng = np.random.default_rng(0)
    common = np.sin(2 * np.pi * FINE) + level * rng.normal(size=(120, 1))
    return common + 1.5 * np.outer(LABELS, INSIDE) + 0.2 * rng.normal(size=(120, 101))


@every_method
def test_groups_that_differ_on_one_interval_are_explained_by_it(method):
    result = fimjax.cluster(bumped(), FINE, n_clusters=2, method=method)
    own = result.intervals["view"] == "measured"
    np.testing.assert_allclose(
        [result.intervals[end][own] for end in ("start", "end")], [[0.6], [0.7]]
    )
    assert "1  higher values from t = 0.6 to 0.7" in result.summary()


def test_gaps_and_dates_do_not_move_the_interval():
    curves, days = bumped(), np.datetime64("2024-01-01") + np.arange(101)
    curves[np.random.default_rng(1).random(curves.shape) < 0.2] = np.nan
    result = fimjax.cluster(curves, days, n_clusters=2, method="fsmi")
    assert (result.intervals["start"], result.intervals["end"]) == (days[60], days[70])
    assert "from 2024-03-01 to 2024-03-11" in result.summary()


@every_method
def test_groups_that_differ_in_one_channel_are_explained_by_it(method):
    curves = np.random.default_rng(0).normal(size=(120, 30, 5))
    curves[..., 3] += 5 * np.outer(LABELS, np.sin(np.pi * T))
    result = fimjax.cluster(curves * [1e6, 1, 1, 1e-3, 1], T, n_clusters=2, method=method)
    assert set(result.intervals["channel"]) == {3}
    assert why.channel_shares(result.findings.panels[0])[3] > 0.9
    assert "higher values in channel 3" in result.summary()


def test_groups_that_overlap_as_measured_are_shown_in_the_view_that_parts_them():
    result = fimjax.cluster(bumped(level=20), FINE, n_clusters=2, views=["values", "slope"])
    assert ari(LABELS, result.labels) == 1
    measured, slope = result.findings.panels
    assert (slope.name, measured.separation.max() < 0.1, slope.separation.max() > 0.8) == (
        "slope",
        True,
        True,
    )
    own = result.intervals["view"] == "slope"
    assert 0.55 < result.intervals["start"][own].min() < result.intervals["end"][own].max() < 0.75
    assert "overlap in their values" in result.summary()


def test_a_view_of_the_users_own_is_shown_too():
    def height(curves, t):
        return curves[:, 65] - curves[:, 50]

    result = fimjax.cluster(bumped(level=20), FINE, n_clusters=2, views=[height])
    assert result.findings.panels[-1].name == "height"
    assert result.findings.panels[-1].separation.max() > 0.8


def test_prepared_curves_are_what_is_explained():
    result = fimjax.cluster(bumped(level=20), FINE, n_clusters=2, method="fsmi", normalise="centre")
    assert set(result.intervals["view"]) == {"prepared"}
    np.testing.assert_allclose(
        [result.intervals["start"][0], result.intervals["end"][0]], [0.6, 0.7]
    )


def test_groups_that_differ_only_in_spread_are_explained_by_it():
    curves = np.random.default_rng(0).normal(size=(120, 101)) * (1 + 3 * LABELS[:, None])
    text = fimjax.cluster(curves, FINE, n_clusters=2, views=["quantiles"]).summary()
    assert re.search(r"0  .*narrower spread.*\n +1  .*wider spread", text)


def test_separation_is_the_adjusted_share_of_variance_between_groups():
    curves = waves(noise=0.5)[0]
    result = fimjax.cluster(curves, T, n_clusters=3, method="fsmi")
    assert result.outlier_score.max() < 1
    within = np.sum((curves - result.centres[result.labels]) ** 2, axis=0) / (60 - 3)
    expected = np.clip(1 - within / curves.var(axis=0, ddof=1), 0, None)
    np.testing.assert_allclose(result.findings.panels[0].separation[:, 0], expected, atol=1e-12)


def test_weight_functions_give_the_log_odds():
    curves = waves(noise=0.5)[0]
    result = fimjax.cluster(curves, T, n_clusters=3, method="fmi")
    source, functions = result.model.score_map, why.weight_functions(result.model)[..., 0]
    centred = (curves - curves.mean(axis=0)) / source.scale
    biases = np.log(result.probabilities) - np.trapezoid(centred[:, None] * functions, T)
    np.testing.assert_allclose(np.ptp(biases - biases[:, :1], axis=0), 0, atol=1e-8)


def test_bands_of_sparse_visits_hold_most_of_them():
    values, times, _ = visits()
    result = fimjax.cluster(values, times, n_clusters=2)
    bands = result.findings.panels[0].bands[..., 0]
    inside = [
        (np.interp(t, result.t, bands[j, 0]) <= y) & (y <= np.interp(t, result.t, bands[j, 1]))
        for y, t, j in zip(values, times, result.labels, strict=True)
    ]
    assert 0.7 < np.concatenate(inside).mean() < 0.9


def test_a_difference_that_repeats_is_said_to_and_each_cluster_is_held_against_its_nearest():
    hours = np.arange(168)
    working = (hours < 120) & (hours % 24 >= 9) & (hours % 24 <= 17)
    means = np.array([0 * hours, working, 5 + 0 * hours])[np.repeat([0, 1, 2], [24, 20, 16])]
    curves = means + np.random.default_rng(0).normal(0, 0.1, means.shape)
    text = " ".join(fimjax.cluster(curves, n_clusters=3, compare="values").summary().split())
    assert re.search(r"0 1 lower values from t = \d+ to \d+, which repeats about every 24", text)
    assert "every 24: 5 times from t = 9 to 113" in text and "2 1 higher values throughout" in text
