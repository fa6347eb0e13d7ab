import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax.metrics import ari
from fimjax.simulate import simulation
from tests.samples import T, waves

KEY = jax.random.key(0)
CURVES, LABELS = waves()


def fit(curves, t=T, compare="all"):
    return fimjax.fit_multiview(KEY, curves, t, n_clusters=3, compare=compare)


compiled = jax.jit(fimjax.fit_multiview, static_argnames=("n_clusters", "compare"))
either_way = pytest.mark.parametrize(
    "fit",
    [fit, lambda curves, t=T: compiled(KEY, curves, t, n_clusters=3, compare="all")],
    ids=["direct", "jit"],
)


@either_way
def test_it_finds_the_groups_and_labels_new_curves_in_float32(fit):
    found, (new, labels) = fit(CURVES), waves(seed=1)
    assert found.status == fimjax.Status.OK
    assert found.probabilities.dtype == jnp.float32
    again = fimjax.multiview_posterior(found, CURVES)
    np.testing.assert_allclose(again, found.probabilities, atol=1e-4)
    predicted = fimjax.multiview_posterior(found, new).argmax(axis=1)
    assert ari(np.r_[LABELS, labels], np.r_[found.labels, predicted]) == 1


@either_way
def test_a_wide_gap_in_level_wins_over_the_shapes(fit):
    level = np.arange(60) % 3
    assert ari(level, np.asarray(fit(CURVES + 50 * level[:, None]).labels)) == 1


@either_way
def test_bad_values_set_a_status(fit):
    broken = CURVES.copy()
    broken[3, 4] = np.nan
    for found, status in (fit(broken), "NON_FINITE"), (fit(CURVES, T[::-1]), "BAD_INPUT"):
        assert found.status == fimjax.Status[status]
        assert np.isnan(found.probabilities).all()
    assert fit(np.ones_like(CURVES)).status == fimjax.Status.EMPTY_CLUSTER
    rows = np.isnan(fimjax.multiview_posterior(fit(CURVES), broken)).any(axis=1)
    assert np.flatnonzero(rows).tolist() == [3]


def test_it_runs_under_vmap_and_jit_with_channels():
    draws = [waves(seed) for seed in range(2)]
    stack = jnp.array([np.stack([x, 1e3 * x[:, ::-1]], axis=2) for x, _ in draws])
    fits = jax.jit(jax.vmap(fit, (0, None)))(stack, jnp.asarray(T))
    shares = jax.vmap(fimjax.multiview_posterior)(fits, stack)
    np.testing.assert_allclose(shares, fits.probabilities, atol=1e-4)
    assert [ari(y, np.asarray(own)) for (_, y), own in zip(draws, fits.labels, strict=True)] == [
        1,
        1,
    ]


@pytest.mark.parametrize("wide", [False, True])
def test_a_direct_call_gives_what_a_compiled_one_does(wide):
    curves = blurred(0)[0] if wide else CURVES
    with jax.enable_x64(wide):
        direct, traced = fit(curves), compiled(KEY, curves, T, n_clusters=3, compare="all")
    assert jax.tree.map(jax.typeof, direct) == jax.tree.map(jax.typeof, traced)
    np.testing.assert_array_equal(direct.labels, traced.labels)
    np.testing.assert_allclose(
        direct.probabilities, traced.probabilities, atol=1e-7 if wide else 1e-3
    )


def crossing():
    draw = simulation(2, 150)
    return np.array([np.interp(T, draw.t, own) for own in draw.curves]), draw.labels


def blurred(gap):
    curves, labels = waves(sizes=(60, 50, 40), noise=0.2 if gap else 1.2)
    level = np.arange(150) % 3
    return curves + gap * level[:, None], level if gap else labels


@pytest.mark.parametrize(
    ("case", "compare", "seed"),
    [
        (crossing(), "all", 0),
        (blurred(0), "all", 1),
        (blurred(9), "all", 2),
        (blurred(0), "values", 3),
    ],
)
def test_cluster_gives_the_same_from_the_same_seed(case, compare, seed, x64):
    curves, labels = case
    host = fimjax.cluster(curves, T, n_clusters=3, compare=compare, seed=seed)
    pure = compiled(jax.random.key(seed), curves, T, n_clusters=3, compare=compare)
    order = [pure.labels[np.argmax(host.labels == j)] for j in range(3)]
    np.testing.assert_allclose(
        np.asarray(pure.probabilities)[:, order], host.probabilities, atol=2e-3
    )
    assert ari(labels, host.labels) > 0.7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((CURVES[0],), "shape"),
        ((CURVES, T[1:]), r"\(n, 29\)"),
        ((CURVES[:2],), "n_clusters is 3"),
        ((CURVES, T, "level"), "compare is 'level'"),
    ],
)
def test_wrong_shapes_and_names_raise(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fit(*arguments)
