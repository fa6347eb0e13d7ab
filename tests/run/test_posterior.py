"""A fitted model as a pure function, and the saliency that comes from it."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from tests.methods.test_extensions import init, network
from tests.samples import T, visits, waves
from tests.store.test_released_files import load as released

pytestmark = pytest.mark.filterwarnings("ignore:.*unusual")
CURVES = waves(noise=0.6)[0]
# Training curves, blends, a far one and a flat one.
NEW = np.vstack([CURVES[:3], (CURVES[:5] + CURVES[10:15]) / 2, 9 * CURVES[3], 0 * T])
METHODS = ["multiview", "fmi", "fsmi"]


@functools.cache
def fitted(method):
    return fimjax.cluster(CURVES, T, n_clusters=3, method=method)


def assert_equals_predict_proba(result, new=NEW):
    expected = result.predict_proba(new)
    np.testing.assert_allclose(fimjax.posterior(result.model, new), expected, atol=1e-6)
    return expected


@pytest.mark.parametrize("method", METHODS)
def test_it_is_predict_proba_even_far_away(method, x64):
    assert assert_equals_predict_proba(fitted(method))[:8].max(axis=1).min() < 0.99


@pytest.mark.parametrize("method", METHODS)
def test_a_loaded_model_passes_through_jit_vmap_and_grad_in_float32(method, tmp_path):
    fitted(method).save_model(tmp_path / "model.npz")

    def first(model, curve):
        return fimjax.posterior(model, curve)[0]

    each = jax.jit(jax.vmap(jax.value_and_grad(first, 1), (None, 0)))
    values, slopes = each(fimjax.load(tmp_path / "model.npz"), NEW)
    assert values.dtype == jnp.float32
    np.testing.assert_allclose(values, fitted(method).predict_proba(NEW)[:, 0], atol=2e-3)
    assert np.isfinite(slopes).all() and np.any(slopes != 0)


@pytest.mark.parametrize(
    "options",
    [
        {"transform": "diff", "normalise": "zscore", "window": (0.1, 0.9)},
        {"transform": "log", "smooth": "auto", "normalise": "total"},
        {"transform": "growth", "normalise": "centre"},
        {"transform": "log_growth", "derivative": 1, "align": "stretch"},
        {"gaps": "pace"},
        {"kernel": "normalised", "activation": "softmax"},
        {"method": "fmi", "conditional": "kernel", "penalties": [0.01], "n_components": 2},
        {"method": "fmi", "conditional": (init, network), "penalties": [0.01], "n_components": 2},
        {"method": "multiview", "views": ["shape", lambda x, t: x[:, :2]], "n_components": 3},
        {"method": "multiview", "compare": "values", "known": {0: "a", 1: "b"}},
        {"n_clusters": 1},
    ],
    ids=lambda options: ",".join(options),
)
def test_every_preparation_and_model_is_replayed(options, x64):
    options = {"n_clusters": 3, "method": "fsmi"} | options
    assert_equals_predict_proba(fimjax.cluster(CURVES + 30, T**2, **options), NEW + 30)


def test_one_model_serves_both_precisions_in_turn():
    single = fimjax.posterior(fitted("fmi"), NEW)
    with jax.enable_x64(True):
        np.testing.assert_allclose(assert_equals_predict_proba(fitted("fmi")), single, atol=1e-4)


def test_a_cut_channels_and_sparse_visits(x64):
    both = np.stack([CURVES, 100 * CURVES[:, ::-1]], axis=2)
    assert_equals_predict_proba(fimjax.cluster(both, compare="values").cut(4), 1.5 * both[:5])
    result = fimjax.cluster(*visits(n=60)[:2], n_clusters=2)
    assert_equals_predict_proba(result, result.t + np.linspace(-1, 3, 5)[:, None])


@pytest.mark.parametrize("name", ["v1_fsmi", "v1_multiview"])
def test_released_models_are_functions_too(name, x64):
    result = released(name)
    assert_equals_predict_proba(result, 0.7 * result.centres + 0.3 * result.centres[::-1])


def test_a_gap_or_a_mark_spoils_its_own_row_alone():
    marked = np.where(np.random.default_rng(0).random(CURVES.shape) < 0.01, -999, CURVES)
    with pytest.warns(UserWarning, match="-999"):
        result = fimjax.cluster(marked, n_clusters=3, method="fmi")
    new = CURVES[:3].copy()
    new[[0, 2], 4] = np.nan, -999
    assert np.isnan(fimjax.posterior(result, new)).all(axis=1).tolist() == [True, False, True]


def test_the_derivative_is_exact_where_no_words_are_counted(x64):
    result, way = fimjax.cluster(CURVES, T, n_clusters=3, compare="values"), np.cos(5 * T) + 0 * NEW
    slope = jax.jvp(lambda x: fimjax.posterior(result, x), (NEW[:9],), (way[:9],))[1]
    up, down = (result.predict_proba(NEW[:9] + step * way[:9]) for step in (1e-6, -1e-6))
    np.testing.assert_allclose(slope, (up - down) / 2e-6, atol=1e-6)


def test_the_stand_in_for_counts_points_the_way_that_the_probability_moves(x64):
    result = fimjax.cluster(CURVES, T, n_clusters=2, views=["words", "motifs"])
    new = waves(2, noise=0.9)[0]
    slopes = jax.grad(lambda x: fimjax.posterior(result, x)[:, 0].sum())(new)
    steps = 0.5 * slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
    up, down = (result.predict_proba(own)[:, 0] for own in (new + steps, new - steps))
    assert np.mean(up > down) > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_saliency_lies_where_the_groups_differ(method):
    rng, inside = np.random.default_rng(0), (T > 0.55) & (T < 0.8)
    curves = np.sin(6 * T) * rng.normal(1, 0.1, (80, 1)) + rng.normal(0, 0.3, (80, len(T)))
    curves[::2, inside] += 1
    saliency = fimjax.cluster(curves, T, n_clusters=2, method=method).saliency
    assert saliency.shape == (2, len(T)) and saliency.min() >= 0
    np.testing.assert_allclose(saliency.sum(axis=1), 1)
    assert saliency[:, inside].sum(axis=1).min() > 0.8


def test_saliency_finds_the_channel_within_a_window():
    noise = np.random.default_rng(1).normal(size=CURVES.shape)
    both = np.stack([noise, waves()[0]], axis=2)
    result = fimjax.cluster(both, T, n_clusters=3, compare="values", window=(0, 0.8))
    assert result.saliency.shape == result.centres.shape
    assert result.saliency[..., 1].sum(axis=1).min() > 0.8


def test_what_cannot_be_a_function_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"shape \(n, 30\).*predict_proba"):
        fimjax.posterior(fitted("fmi"), CURVES[:, 1:])
    with pytest.raises(ValueError, match="must be a result of cluster"):
        fimjax.posterior(CURVES, CURVES)
    context = {"site": np.array(["a", "b"] * 30)}
    adjusted = fimjax.cluster(CURVES, n_clusters=3, method="fsmi", context=context, adjust="site")
    with pytest.raises(ValueError, match=r"adjusted for site.*predict_proba"):
        fimjax.posterior(adjusted, CURVES)
