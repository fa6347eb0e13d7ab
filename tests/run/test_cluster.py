import numpy as np
import pytest

import fimjax
from fimjax._methods import METHODS
from fimjax.metrics import ari
from tests.samples import T, waves

every_method = pytest.mark.parametrize("method", METHODS)
CURVES, LABELS = waves()


@every_method
def test_groups_centres_and_new_curves(method):
    result = fimjax.cluster(100 + 5 * CURVES, T, n_clusters=3, method=method)
    np.testing.assert_array_equal(result.labels, LABELS)
    means = [100 + 5 * CURVES[j == LABELS].mean(axis=0) for j in range(3)]
    np.testing.assert_allclose(result.centres, means)
    np.testing.assert_array_equal(result.support, np.repeat([[30], [20], [10]], 30, axis=1))
    new, labels = waves(seed=1)
    np.testing.assert_array_equal(result.predict(100 + 5 * new), labels)
    finer = np.linspace(0, 1, 77)
    np.testing.assert_array_equal(result.predict(100 + 5 * waves(1, t=finer)[0], finer), labels)


def awkward(name):
    rng = np.random.default_rng(0)
    labels = np.arange(60) % 2
    if name == "duplicates":
        return waves(sizes=(6, 6))[0].repeat(5, axis=0), waves(sizes=(6, 6))[1].repeat(5)
    if name == "rank one":
        return np.outer(labels + 0.05 * rng.normal(size=60), np.sin(3 * T)), labels
    if name == "m far above n":
        return waves(sizes=(6, 6), t=np.linspace(0, 1, 5000))
    if name == "1e6 apart":
        return 1e6 * labels[:, None] + rng.normal(size=(60, 30)), labels
    if name == "two curves":
        return CURVES[:2], np.arange(2)
    if name == "one point":
        return (10 * labels + rng.normal(size=60))[:, None], labels
    return (20 * labels[:, None] + rng.integers(0, 5, (60, 30))).astype(np.uint8), labels


@every_method
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    ["duplicates", "rank one", "m far above n", "1e6 apart", "two curves", "one point", "bytes"],
)
def test_awkward_curves_simply_work(method, name):
    curves, labels = awkward(name)
    assert ari(labels, fimjax.cluster(curves, n_clusters=2, method=method).labels) == 1


def replaced(value, dtype=float):
    curves = CURVES.astype(dtype)
    curves[4, 7] = value
    return curves


@pytest.mark.parametrize(
    ("curves", "options", "cause"),
    [
        (replaced(np.inf), {}, "infinite values in curve '4'"),
        (replaced("n/a", object), {}, r"text.*'n/a', at position \[4, 7\]"),
        ([[1, 2, "x"], [1, 2, 3]], {}, r"'x', at position \[0, 2\]"),
        (replaced(1j, complex), {}, "real numbers"),
        (CURVES[:1], {}, "at least 2"),
        (CURVES[0], {}, "For one curve"),
        ([], {}, "empty"),
        (np.zeros((5, 0)), {}, "empty"),
        ("curves.csv", {}, "read_curves"),
        (np.tile(CURVES[0], (9, 1)), {}, "All the curves are equal"),
        (np.vstack([CURVES, np.full(30, np.nan)]), {}, "Curve '60' has no values"),
        (np.stack([CURVES, CURVES * np.nan], axis=-1), {}, "Channel 1 has no values"),
        (CURVES, {"n_clusters": 61}, "only 60 curves"),
        (CURVES, {"n_clusters": 0}, "n_clusters is 0"),
        (CURVES, {"n_clusters": 2.5}, "n_clusters is 2.5"),
        (CURVES, {"t": T[1:]}, "29 times, but the curves have 30"),
        (CURVES, {"t": np.arange(60)}, "transpose"),
        (CURVES, {"t": T * np.nan}, "missing or infinite time"),
        ([[1, 2], [1, 2, 3]], {"t": [[0, 1], [0, 1]]}, "Curve 1 has 3 values but 2"),
        (CURVES, {"method": "kmeans"}, "method is 'kmeans'"),
        (CURVES, {"seed": -1}, "seed is -1"),
        (CURVES, {"gaps": "drop"}, "gaps is 'drop'"),
        (CURVES, {"n_components": 31}, "only 30 direction"),
        (CURVES, {"n_components": 1.5}, "n_components is 1.5"),
        (CURVES, {"method": "fmi", "priors": [1, 2]}, "option of method='fsmi'"),
        (CURVES, {"method": "fmi", "penalties": [0.1, -1]}, "penalties is"),
        (CURVES, {"method": "fsmi", "neighbours": 60}, "from 1 to 59"),
        (CURVES, {"method": "fsmi", "priors": [1, 2, 3]}, "each of the 2 clusters"),
    ],
)
def test_bad_input_names_the_cause(curves, options, cause):
    with pytest.raises(ValueError, match=cause):
        fimjax.cluster(curves, **{"n_clusters": 2, **options})


def test_bad_new_curves_name_the_cause():
    result = fimjax.cluster(CURVES, T, n_clusters=3, method="fmi")
    for curves, t, cause in [
        (CURVES[:, 1:], None, "training grid has 30"),
        (replaced(-np.inf), None, "infinite"),
        (np.stack([CURVES] * 2, axis=-1), None, "1 channel"),
        (CURVES, T + 50, "no value within the times"),
        (CURVES, np.datetime64("2020-01-01") + np.arange(30), "these are dates"),
    ]:
        with pytest.raises(ValueError, match=cause):
            result.predict(curves, t)
    with pytest.warns(UserWarning, match="outside the times"):
        result.predict(CURVES, 2 * T)


@pytest.mark.parametrize(
    ("options", "q"),
    [({}, 3), ({"n_components": 25}, 25), ({"n_components": 0.5}, 1), ({"scree_threshold": 1}, 1)],
)
def test_q_can_be_set_and_the_scores_have_total_variance_one(options, q):
    curves = waves(sizes=(60, 20, 10), noise=0.02)[0]
    result = fimjax.cluster(curves, n_clusters=2, method="fmi", **options)
    assert result.n_components == result.scores.shape[1] == q
    assert result.scores.var(axis=0, ddof=1).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("method", "keyword", "name", "grid"),
    [("fmi", "penalties", "penalty", [0.02, 0.001]), ("fsmi", "neighbours", "neighbours", [6, 9])],
)
def test_grids_can_be_set_and_the_result_shows_the_choice(method, keyword, name, grid):
    result = fimjax.cluster(waves(noise=1)[0], n_clusters=3, method=method, **{keyword: grid})
    table = result.candidates
    assert list(table[name]) == grid
    assert (
        result.chosen[name] == grid[np.argmax(table["criterion"])] == table[name][table["chosen"]]
    )
    assert f"{name} = {result.chosen[name]}" in result.summary()


@pytest.mark.parametrize("kernel", ["plain", "normalised"])
def test_cluster_j_is_the_one_given_prior_j(kernel):
    options = {"n_clusters": 3, "method": "fsmi", "neighbours": 7, "kernel": kernel}
    falling = fimjax.cluster(CURVES, priors=[0.5, 0.3, 0.2], **options)
    mixed = fimjax.cluster(CURVES, priors=[0.2, 0.5, 0.3], **options)
    np.testing.assert_allclose(mixed.probabilities, falling.probabilities[:, [2, 0, 1]])
    assert ari(LABELS, mixed.labels) == 1


def test_fmi_is_the_pure_fit_on_the_results_scores(x64):
    result = fimjax.cluster(waves(noise=0.8)[0], n_clusters=3, method="fmi")
    pure = fimjax.Softmax(result.model.posterior.alpha, result.model.posterior.bias)
    args = pure, result.scores, result.chosen["penalty"]
    assert np.abs(np.column_stack(fimjax.mi_gradient(*args))).max() < 1e-5
    objective = result.candidates["objective"][result.candidates["chosen"]]
    np.testing.assert_allclose(fimjax.mi_objective(*args), objective)
