import functools

import numpy as np
import pytest

import fimjax
from tests.samples import T, visits, waves

CURVES = waves()[0]


def with_value(value):
    curves = CURVES.copy()
    curves[4, 5] = value
    return curves


@functools.cache
def fitted(**keywords):
    return fimjax.cluster(CURVES, T, n_clusters=3, **keywords)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("value", [1.7e308, -1e308, 1e200, 1e60])
@pytest.mark.parametrize("keywords", [{}, {"method": "fsmi"}, {"gaps": "pace"}, {"derivative": 1}])
def test_predict_refuses_a_value_that_would_overflow(value, keywords):
    with pytest.raises(ValueError, match="Curve '4' has values that are too large"):
        fitted(**keywords).predict_proba(with_value(value))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_largest_value_that_is_taken_gives_probabilities_and_an_outlier():
    np.testing.assert_allclose(fitted().predict_proba(with_value(1e49)).sum(axis=1), 1)
    assert 1 < fitted().predict_outlier_score(with_value(1e49))[4] < np.inf


def test_visits_with_a_huge_value_are_refused():
    with pytest.raises(ValueError, match="Curve '1' has values that are too large"):
        fitted().predict([[0.1, np.nan], [0.3, 1e200, 0.2]], [[0.1, 0.2], [0.15, 0.5, 0.7]])
    values, times, _ = visits()
    values[4][0] = 1e308
    with pytest.raises(ValueError, match="Curve '4' has values that are too large"):
        fimjax.cluster(values, times)


@pytest.mark.parametrize("value", [1e308, 9.96921e36])
def test_a_fit_refuses_a_value_that_would_drown_the_rest(value):
    with pytest.raises(ValueError, match="Curve '4' has values that are too large"):
        fimjax.cluster(with_value(value), T)


def test_a_block_model_refuses_a_huge_curve():
    blocks = fimjax.bicluster(CURVES, T, width=0.26, n_clusters=2, n_blocks=4)
    with pytest.raises(ValueError, match="Curve '1' has values that are too large"):
        blocks.predict(CURVES[:2] * [[1], [1e200]])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.parametrize("keywords", [{}, {"normalise": "zscore"}])
def test_a_huge_or_tiny_unit_changes_no_label(unit, keywords):
    result = fimjax.cluster(unit * CURVES, T, n_clusters=3, **keywords)
    np.testing.assert_array_equal(result.labels, fitted(**keywords).labels)
