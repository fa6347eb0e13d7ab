import numpy as np
import pytest

import fimjax
from benchmarks import families
from fimjax.metrics import ari
from fimjax.simulate import simulation
from tests.samples import T, visits, waves


def roughness(curves, t):
    return np.log(np.abs(np.diff(curves, axis=1)).mean(axis=1))


@pytest.mark.parametrize("name", families.FAMILIES)
def test_an_obvious_difference_is_found(name):
    curves, labels = families.family(name)
    result = fimjax.cluster(curves, families.T, n_clusters=3)
    assert result.method == "multiview"
    assert ari(labels, result.labels) > 0.85


def test_the_result_names_the_views_that_carried_the_grouping():
    chosen = fimjax.cluster(families.family("bump")[0], n_clusters=3).chosen
    shares = chosen["views"]
    assert next(iter(shares)) == "curvature"
    assert sum(shares.values()) == pytest.approx(1, abs=0.04)


def test_new_curves_are_labelled_by_shape_wherever_it_lies():
    (curves, labels), (new, new_labels) = (families.family("shift", seed) for seed in (0, 1))
    result = fimjax.cluster(curves, n_clusters=3)
    assert ari([*labels, *new_labels], [*result.labels, *result.predict(new)]) > 0.9


def test_probabilities_pass_gradually_from_one_group_to_the_other():
    result = fimjax.cluster(waves(sizes=(30, 30), noise=0.8)[0], T, n_clusters=2, views="default")
    mix = np.linspace(0, 1, 101)[:, None]
    first = result.predict_proba(mix * result.centres[0] + (1 - mix) * result.centres[1])[:, 0]
    assert first[0] < 0.05 and first[-1] > 0.95
    assert np.abs(np.diff(first)).max() < 0.2


@pytest.mark.parametrize(("factor", "options"), [(1, {}), (5, {}), (1, {"smooth": "auto"})])
def test_groups_that_differ_in_how_they_vary_survive_small_changes(factor, options):
    draw = simulation(2)
    draw.curves[0] *= factor
    result = fimjax.cluster(draw.curves, draw.t, n_clusters=3, **options)
    assert result.chosen["found_by"] == "mixture"
    assert ari(draw.labels, result.labels) > 0.8


def test_a_curved_band_is_not_taken_for_groups_that_cross():
    rng = np.random.default_rng(0)
    curves = np.sin(6 * T + rng.uniform(0, 5, (300, 1))) + rng.normal(0, 0.05, (300, len(T)))
    result = fimjax.cluster(curves)
    assert (result.n_clusters, result.tree["verdict"][0]) == (1, "slice")


def test_sparse_visits_are_grouped():
    values, times, labels = visits()
    assert ari(labels, fimjax.cluster(values, times, n_clusters=2).labels) > 0.9


def test_n_components_limits_what_is_compared(tmp_path):
    rng, ripple = np.random.default_rng(0), np.arange(100) % 2
    curves = rng.normal(size=(100, 1)) + 0.5 * ripple[:, None] * np.sin(20 * T)
    curves += rng.normal(0, 0.05, curves.shape)
    assert ari(ripple, fimjax.cluster(curves, T, n_clusters=2).labels) == 1
    limited = fimjax.cluster(curves, T, n_clusters=2, n_components=1)
    assert ari(ripple, limited.labels) < 0.1
    limited.save_model(tmp_path / "model.npz")
    again = fimjax.load(tmp_path / "model.npz").predict_proba(curves, T)
    np.testing.assert_allclose(again, limited.probabilities, atol=1e-6)


def test_many_channels_share_the_filters_and_words():
    (curves, labels), rng = waves(), np.random.default_rng(0)
    many = curves[..., None] * rng.normal(size=40) + rng.normal(size=(*curves.shape, 40))
    result = fimjax.cluster(many, T, n_clusters=3)
    assert ari(labels, result.labels) == 1
    np.testing.assert_allclose(result.predict_proba(many, T), result.probabilities, atol=1e-6)
    widths = {view.name: len(view.mean) for view in result.model.posterior.views.views}
    assert widths["words"] == 128 * 256


@pytest.mark.filterwarnings("ignore:The shape")
def test_too_many_channels_are_refused():
    with pytest.raises(ValueError, match="1,001 channels, and the limit is 1,000"):
        fimjax.cluster(np.random.default_rng(0).normal(size=(5, 4, 1001)))


def test_restricting_the_views_changes_what_is_compared():
    rng = np.random.default_rng(0)
    level, shape = np.arange(80) % 2, np.arange(80) // 40
    curves = 9 * level[:, None] + shape[:, None] * np.sin(9 * T) + rng.normal(0, 0.1, (80, len(T)))
    result = fimjax.cluster(curves, n_clusters=2, views=["slope", "direction"])
    assert set(result.chosen["views"]) == {"slope", "direction"}
    assert ari(shape, result.labels) == 1


def test_a_users_view_sees_their_units_and_is_restored_by_name(tmp_path):
    seen = []

    def spy(curves, t):
        seen.append((curves, t))
        return roughness(curves, t)

    curves, labels = families.family("noise")
    result = fimjax.cluster(50 + 7 * curves, families.T, views=[spy])
    np.testing.assert_allclose(seen[0][0], 50 + 7 * curves)
    np.testing.assert_array_equal(seen[0][1], families.T)
    assert ari(labels, result.labels) > 0.95
    result.save(tmp_path / "model.npz")
    with pytest.raises(ValueError, match="spy"):
        fimjax.load(tmp_path / "model.npz")
    loaded = fimjax.load(tmp_path / "model.npz", functions={"spy": roughness})
    np.testing.assert_array_equal(loaded.predict(50 + 7 * curves), result.labels)


@pytest.mark.parametrize(
    ("view", "cause"),
    [
        (lambda curves, t: curves[0], "one row for each of the 60"),
        (lambda curves, t: curves * np.nan, "NaN"),
        (lambda curves, t: np.ones(len(curves)), "look the same"),
    ],
)
def test_a_bad_view_is_named(view, cause):
    with pytest.raises(ValueError, match=cause):
        fimjax.cluster(waves()[0], n_clusters=2, views={"mine": view})


def test_views_in_which_curves_differ_only_by_rounding_are_dropped():
    levels = np.append(np.linspace(0, 1, 10), np.linspace(9, 10, 10))[:, None]
    views = ["slope", "spectrum", "quantiles", "motifs"]
    result = fimjax.cluster(1e4 + levels + np.sin(9 * T), n_clusters=2, views=views)
    assert {view.name for view in result.model.posterior.views.views} == {"quantiles"}
    assert ari(levels[:, 0] > 5, result.labels) == 1


@pytest.mark.parametrize(
    ("n", "m", "k"), [(2, 2, 2), (3, 30, 3), (12, 30, 12), (9, 1, 2), (7, 2, 3)]
)
def test_tiny_inputs_fill_every_cluster(n, m, k):
    curves = np.random.default_rng(0).normal(size=(n, m))
    assert fimjax.cluster(curves, n_clusters=k).n_clusters == k


def test_copies_of_a_curve_stay_together():
    curves, labels = waves(sizes=(8, 8, 6))
    result = fimjax.cluster(np.repeat(curves, 15, axis=0), n_clusters=3)
    assert ari(np.repeat(labels, 15), result.labels) == 1


def test_long_curves_are_told_apart_by_fast_oscillations():
    rng, t, labels = np.random.default_rng(0), np.linspace(0, 1, 4096), np.arange(40) % 2
    curves = np.sin(2 * np.pi * (np.array([512, 1024])[labels, None] * t + rng.random((40, 1))))
    curves += rng.normal(size=curves.shape) + rng.normal(size=curves.shape).cumsum(axis=1) / 10
    result = fimjax.cluster(curves, n_clusters=2)
    assert next(iter(result.chosen["views"])) == "texture"
    assert ari(labels, result.labels) == 1


def test_a_rare_group_survives_sampling():
    curves, labels = waves(sizes=(6475, 6475, 65))
    result = fimjax.cluster(curves, T, n_clusters=3, sample_size=2400)
    assert ari(labels, result.labels) == 1
    assert [view.name for view in result.model.posterior.views.views] == ["values"]


def test_many_channels_that_repeat_one_signal_do_not_drown_it_in_their_noise():
    curves, labels = families.family("shift")
    noise = np.random.default_rng(0).normal(0, 0.2 * curves.std(), (*curves.shape, 20))
    result = fimjax.cluster(curves[..., None] + noise, n_clusters=3)
    assert ari(labels, result.labels) > 0.85
    ((mixes,),) = result.model.posterior.views.calibration.learned["mixes"]
    assert mixes.any(axis=0).sum() == 1


def test_many_curves_are_labelled_without_the_views_that_they_do_not_need():
    curves, labels = waves(sizes=(1000, 1000))
    result = fimjax.cluster(curves, T, n_clusters=2, views=["slope", "peaks"], sample_size=300)
    assert ari(labels, result.labels) == 1
    assert any("slope alone" in note for note in result.notes)


@pytest.mark.xfail(strict=True, reason="beside far larger variation, its gap is too shallow")
def test_a_rare_group_is_found_though_the_scree_rule_drops_its_component():
    draw = simulation(2, 3000)
    draw.curves[:15] += 0.5 * np.sin(10 * np.pi * draw.t)
    result = fimjax.cluster(draw.curves, draw.t, k_range=(1, 5))
    assert (result.n_components, result.n_clusters) == (3, 4)
    assert np.flatnonzero(result.labels == 3).tolist() == list(range(15))


def test_a_rare_group_does_not_displace_two_large_ones():
    curves, labels = waves(sizes=(1000, 1000, 10))
    result = fimjax.cluster(curves, T, n_clusters=2, views="values")
    assert ari(labels[labels < 2], result.labels[labels < 2]) == 1
