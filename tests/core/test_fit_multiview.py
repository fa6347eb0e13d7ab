import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax._core.fit_multiview import fit_with
from fimjax._methods.multiview import by_views
from fimjax.metrics import ari
from tests.samples import T, waves

KEY = jax.random.key(0)
CURVES, LABELS = waves()


def fit(curves, t=T, compare="all"):
    return fimjax.fit_multiview(KEY, curves, t, n_clusters=3, compare=compare)


def test_it_finds_the_groups_and_labels_new_curves_in_float32():
    found, (new, labels) = fit(CURVES), waves(seed=1)
    assert found.status == fimjax.Status.OK
    assert found.probabilities.dtype == jnp.float32
    again = fimjax.multiview_posterior(found, CURVES)
    np.testing.assert_allclose(again, found.probabilities, atol=1e-4)
    predicted = fimjax.multiview_posterior(found, new).argmax(axis=1)
    assert ari(np.r_[LABELS, labels], np.r_[found.labels, predicted]) == 1


def test_a_wide_gap_in_level_wins_over_the_shapes():
    level = np.arange(60) % 3
    assert ari(level, np.asarray(fit(CURVES + 50 * level[:, None]).labels)) == 1


def test_bad_values_set_a_status():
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


@pytest.mark.parametrize(
    ("compare", "gap", "winner"), [("all", 0, "all"), ("all", 5, "values"), ("values", 0, "values")]
)
def test_the_host_gives_the_same_from_the_same_draws(compare, gap, winner, x64, monkeypatch):
    curves = waves(noise=0.2 if gap else 1.5)[0] + gap * (np.arange(60) % 3)[:, None]
    # The host draws the views from its seed, and the grouping from a stream of its own.
    shared = np.random.default_rng(0)
    monkeypatch.setattr(by_views, "draws", lambda seed, k: shared.random)
    real = by_views.fit_views
    monkeypatch.setattr(by_views, "fit_views", lambda s, w, _: real(s, w, shared.random))
    options = {"views": "default"} if compare == "all" else {"compare": compare}
    host = fimjax.cluster(curves, T, n_clusters=3, **options)

    again = np.random.default_rng(0)
    pure = jax.jit(lambda x, t: fit_with(x, t, 3, compare, lambda s: jnp.asarray(again.random(s))))
    shares = np.asarray(pure(curves[..., None], T).probabilities)
    assert host.chosen["found_in"] == winner
    assert gap or host.probabilities.max(axis=1).min() < 0.99
    np.testing.assert_allclose(shares[:, host.model.columns], host.probabilities, atol=1e-3)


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
