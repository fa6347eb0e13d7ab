import numpy as np
import pytest

import fimjax
from fimjax._core.views import operators
from fimjax._scores.views import wanted_views
from tests.samples import waves


@pytest.mark.parametrize("n", [3, 50])
def test_resampling_keeps_a_line_on_an_uneven_grid(n):
    t = np.sort(np.random.default_rng(0).uniform(3, 9, 20))
    even = operators.resampled(np.tile(2 * t, (n, 1)), t, 32)
    np.testing.assert_allclose(even, np.tile(np.linspace(2 * t[0], 2 * t[-1], 32), (n, 1)))


def test_long_curves_are_averaged_so_that_noise_shrinks():
    noise = np.random.default_rng(0).normal(size=(4, 25_600))
    assert operators.resampled(noise, np.arange(25_600.0), 256).std() == pytest.approx(0.1, rel=0.1)


def test_derivatives_are_exact_on_polynomials_up_to_the_ends():
    x = np.arange(64.0)
    _, slope, curvature = operators.derivatives(64)
    np.testing.assert_allclose(slope @ (5 + 3 * x), 3)
    np.testing.assert_allclose(curvature @ (5 + 3 * x), 0, atol=1e-8)
    np.testing.assert_allclose(curvature @ x**2, 1.5**2)


def test_texture_is_a_default_only_for_long_curves():
    assert set(wanted_views(None, 5000)) - set(wanted_views(None, 500)) == {"texture"}


def test_views_may_be_a_name_a_list_or_functions_by_name():
    assert wanted_views("slope", 50) == {"slope": None}
    assert wanted_views(["default", np.diff], 50) == {**wanted_views(None, 50), "diff": np.diff}
    by_name = wanted_views({"mine": np.diff, "other": "peaks"}, 50)
    assert (list(by_name), by_name["peaks"]) == (["mine", "peaks"], None)
    assert (by_name["mine"].__name__, list(by_name["mine"]([1, 4]))) == ("mine", [3])


@pytest.mark.parametrize(
    ("views", "cause"),
    [([], "empty"), (["slop"], "holds 'slop'"), (3, "holds 3"), ([np.diff, np.diff], "Two views")],
)
def test_bad_views_are_named(views, cause):
    with pytest.raises(ValueError, match=cause):
        wanted_views(views, 50)


@pytest.mark.parametrize("name", ["words", "peaks"])
def test_a_function_with_a_built_in_name_is_told_apart_from_the_view(name):
    for built_in in name, "default":
        with pytest.raises(ValueError, match="Two views"):
            wanted_views({name: np.diff, "other": built_in}, 50)
        with pytest.raises(ValueError, match="Two views"):
            wanted_views({"other": built_in, name: np.diff}, 50)
    result = fimjax.cluster(waves()[0], n_clusters=3, views={name: lambda x, t: x})
    assert f"{name} (a view of your own)" in result.summary()
