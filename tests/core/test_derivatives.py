"""Every derivative through a fit matches finite differences, or is refused."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax.simulate import simulation

pytestmark = pytest.mark.usefixtures("x64")
RNG = np.random.default_rng(0)
LABELS = np.arange(60) % 3
SCORES = np.array([[0, 1.5], [2, -1], [-2, -1]])[LABELS] + RNG.normal(size=(60, 2)) + 3
GIVEN = SCORES, np.float64(0.02), RNG.uniform(0.5, 2, 60)
NEW, MIX = 3 + RNG.normal(size=(7, 2)), RNG.normal(size=(7, 3))
OWN = (
    lambda key, scores, k: (jnp.zeros((k, scores.shape[1])), jnp.zeros(k)),
    lambda params, z: params[0] @ jnp.tanh((z - 3) / 2) + params[1],
)


def key():
    return jax.random.key(0)


def assert_slopes(function, *given, step=1e-5):
    """Check forward and reverse mode along a random direction in each argument."""

    @jax.jit
    def program(given, change):  # one, so that the fit is compiled once
        value, forward = jax.linearize(function, *given)
        return value, forward(*change), jax.linear_transpose(forward, *given)(1.0)

    for j, own in enumerate(given):
        size = np.random.default_rng(j).normal(size=np.shape(own)) * np.abs(own).mean()
        change = [size if i == j else 0 * x for i, x in enumerate(given)]
        (up, *_), (_, along, gradients), (down, *_) = (
            program([x + h * dx for x, dx in zip(given, change, strict=True)], change)
            for h in (step, 0, -step)
        )
        expected = (up - down) / (2 * step)
        assert abs(expected) > 1e-6
        np.testing.assert_allclose([along, np.sum(gradients[j] * size)], expected, rtol=1e-5)


def through_fit_mi(scores, penalty, weights):
    fit = fimjax.fit_mi(key(), scores, penalty, n_clusters=3, weights=weights)
    posterior = fimjax.mi_posterior(fit.params, NEW)
    return jnp.sum(posterior * MIX) + fit.objective + fit.params.bias[0]


def test_fit_mi():
    assert_slopes(through_fit_mi, *GIVEN)


def test_hypergradients_pass_through_vmap_and_have_derivatives_themselves():
    slope = jax.grad(lambda penalty: through_fit_mi(SCORES, penalty, None))
    both = jax.jit(jax.vmap(lambda penalty: jax.jvp(slope, (penalty,), (1.0,))))
    slopes, bends = both(0.02 + np.array([-1e-6, 0, 1e-6]))
    np.testing.assert_allclose(bends[1], (slopes[2] - slopes[0]) / 2e-6, rtol=1e-5)


def test_a_fit_that_stopped_early_has_nan_derivatives():
    def size(penalty):
        return fimjax.fit_mi(key(), SCORES, penalty, n_clusters=3, max_steps=2).params.alpha[0, 0]

    assert np.isnan(jax.jit(jax.grad(size))(0.02))


@pytest.mark.parametrize("conditional", ["linear", "quadratic", "kernel", OWN])
def test_fit_conditional(conditional):
    def through(scores, penalty, weights):
        fit = fimjax.fit_conditional(
            key(),
            scores,
            penalty,
            n_clusters=3,
            conditional=conditional,
            start=LABELS,
            weights=weights,
        )
        return jnp.sum(fimjax.conditional_posterior(fit, NEW) * MIX) + fit.objective

    assert_slopes(through, *GIVEN)


def test_fit_smi():
    def through(scores, priors):
        fit = fimjax.fit_smi(scores, 9, n_clusters=3, priors=priors, activation="softmax")
        return jnp.sum(fimjax.smi_posterior(fit, NEW) * MIX) + fit.eigenvalues.sum()

    scores = 3 + np.random.default_rng(1).normal(size=(200, 2))
    assert_slopes(through, scores, np.array([0.2, 0.5, 0.3]), step=1e-7)


@pytest.mark.parametrize("criterion", [fimjax.mlmi, fimjax.lsmi])
def test_criteria(criterion):
    def through(scores, weights):
        return criterion(key(), scores, LABELS, n_clusters=3, weights=weights * (np.arange(60) > 4))

    assert_slopes(through, SCORES, GIVEN[2])


def test_fpca_by_curves_times_and_weights():
    drawn = simulation(2, 60)

    def through(curves, t, weights):
        basis = fimjax.fpca(curves, t, n_components=3, weights=weights)
        return jnp.sum(basis.scores[:7] * MIX) + basis.eigenvalues[1]

    assert_slopes(through, drawn.curves, drawn.t, GIVEN[2], step=1e-7)


def test_multiview_posterior_where_its_features_are_smooth():
    drawn = simulation(2, 30)
    curves, t = drawn.curves[:, ::5], drawn.t[::5]
    fit = fimjax.fit_multiview(key(), curves, t, n_clusters=3, compare="values")
    assert_slopes(lambda new: jnp.sum(fimjax.multiview_posterior(fit, new) * MIX), curves[:7])


REFUSED = {
    "select_penalty": lambda z: fimjax.select_penalty(key(), z, np.ones(2), n_clusters=2).criterion,
    "select_neighbours": lambda z: (
        fimjax.select_neighbours(key(), z, np.array([5]), n_clusters=2).best.eigenvalues
    ),
    "sparse": lambda z: (
        fimjax.fit_conditional(key(), z, 0.1, n_clusters=2, regulariser="sparse").params.alpha
    ),
    "kernel": lambda z: (
        fimjax.fit_conditional(
            key(),
            z,
            0.1,
            n_clusters=2,
            conditional="kernel",
            regulariser=lambda p: jnp.sum(p.alpha**4),
        ).objective
    ),
    "multiview": lambda z: (
        fimjax.fit_multiview(key(), z, np.arange(2), n_clusters=2, compare="values").bias
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_has_no_derivative_raises(name):
    with pytest.raises(TypeError, match="derivative"):
        jax.eval_shape(jax.grad(lambda z: REFUSED[name](z).sum()), SCORES)


def test_labels_from_a_grid_can_be_used_inside_grad():
    def spread(z):
        labels = fimjax.select_penalty(key(), z, np.array([0.02]), n_clusters=3).best.labels
        return jnp.sum(z[:, 0] * (labels == labels[0]))

    assert 15 < jax.jit(jax.grad(spread))(SCORES).sum() < 25
