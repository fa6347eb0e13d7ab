"""The extensions as options of `cluster`: what they find, and the guarantees that they keep."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from benchmarks import extensions
from fimjax import cli
from fimjax._methods.fmi.criteria import gaussian_information, neighbour_information
from fimjax.metrics import ari
from tests.run.test_guarantees import KINDS, each
from tests.samples import waves

CURVES, LABELS = waves()


class Layers(NamedTuple):
    hidden: jax.Array
    output: jax.Array
    bias: jax.Array


def init(key, scores, n_clusters):
    hidden = jax.random.normal(key, (4, scores.shape[1]))
    return Layers(hidden, jnp.zeros((n_clusters, 4)), jnp.zeros(n_clusters))


def network(params, z):
    return params.output @ jnp.tanh(params.hidden @ z) + params.bias


FUNCTIONS = {"init": init, "network": network}
OPTIONS = {
    "quadratic": {"method": "fmi", "conditional": "quadratic"},
    "kernel": {"method": "fmi", "conditional": "kernel"},
    "sparse": {"method": "fmi", "regulariser": "sparse"},
    "own": {"method": "fmi", "conditional": (init, network)},
    "sigmoid": {"method": "fsmi", "activation": "sigmoid", "neighbours": [3, 8]},
    "softmax": {"method": "fsmi", "activation": "softmax", "neighbours": [3, 8]},
}
every_option = pytest.mark.parametrize("name", OPTIONS)
every_kind = pytest.mark.parametrize("kind", KINDS)


def run(name, *data, **options):
    q = None if isinstance(data[0], list) else 2  # one q lets the kinds share compiled programs
    return fimjax.cluster(*data, **{"n_clusters": 3, "n_components": q, **OPTIONS[name], **options})


@functools.cache
def fitted(name, kind):
    return run(name, *KINDS[kind])


@every_option
@every_kind
def test_units_do_not_change_labels(name, kind):
    curves, t = KINDS[kind]
    moved = each(lambda x: (x + 1e4) * 1e-8, curves), each(lambda x: 3600 * x + 5, t)
    np.testing.assert_array_equal(run(name, *moved).labels, fitted(name, kind).labels)


@every_option
@every_kind
def test_a_saved_model_predicts_the_same_whatever_the_batch(name, kind, tmp_path):
    result, (curves, t) = fitted(name, kind), KINDS[kind]
    result.save(tmp_path / "model.npz")
    loaded = fimjax.load(tmp_path / "model.npz", functions=FUNCTIONS)
    assert loaded.summary() == result.summary()
    np.testing.assert_array_equal(loaded.predict(curves, t), result.labels)
    for rows in slice(0, 1), slice(3, 20):
        alone = loaded.predict_proba(curves[rows], t[rows] if kind == "sparse" else None)
        np.testing.assert_allclose(alone, result.probabilities[rows], rtol=0, atol=1e-9)
    far = loaded.predict_proba(each(lambda x: 1e6 * x + 1e9, curves), t)
    np.testing.assert_allclose(far.sum(axis=1), 1)


@every_option
def test_clear_groups_are_found_from_a_sample(name):
    curves, labels = waves(sizes=(40, 40, 40))
    result = run(name, curves, sample_size=60)
    assert ari(labels, result.labels) == 1
    assert not any("final fit" in note for note in result.notes)
    assert hasattr(result.model.posterior, "alpha") == (name == "sparse")


@every_option
def test_fewer_clusters_than_asked_come_with_the_reason(name):
    with pytest.warns(UserWarning, match="Only 2 of the 3 clusters"):
        result = run(name, np.repeat(CURVES[:2], 30, axis=0), n_components=None)
    assert ari(np.arange(60) // 30, result.labels) == 1


def test_the_quadratic_model_sees_the_covariances_of_simulation_2_in_any_unit():
    draws = [fimjax.simulate.simulation(2, seed=seed) for seed in range(3)]
    found = [run("quadratic", draw.curves, n_components=None).labels for draw in draws]
    assert np.mean([ari(d.labels, own) for d, own in zip(draws, found, strict=True)]) > 0.77
    for draw, labels in zip(draws, found, strict=True):
        moved = run("quadratic", (draw.curves + 1e4) * 1e-8, n_components=None)
        np.testing.assert_array_equal(moved.labels, labels)


def test_the_kernel_model_finds_rings():
    curves, labels = extensions.rings(0)
    assert ari(labels, run("kernel", curves, n_clusters=2).labels) == 1


def test_gaussian_information_has_its_closed_form_in_any_coordinates():
    rng, labels = np.random.default_rng(0), np.arange(40_000) % 2
    scores = rng.normal(size=(40_000, 2)) * np.array([[1, 1], [1, 3]])[labels]
    value = gaussian_information(scores, [labels])
    np.testing.assert_allclose(value, np.log(5) / 2 - np.log(3) / 2, atol=0.01)
    np.testing.assert_allclose(
        gaussian_information(scores @ [[1, 2], [0, 3]], [labels]), value, 1e-4
    )


def test_neighbour_information_is_the_entropy_of_separate_groups_and_near_zero_for_noise():
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], [100, 300])
    scores = rng.normal(size=(400, 2)) + 100 * labels[:, None]
    apart, shuffled = neighbour_information(scores, [labels, rng.permutation(labels)])
    np.testing.assert_allclose(apart, -0.25 * np.log(0.25) - 0.75 * np.log(0.75))
    assert shuffled < 0.15 * apart


def test_a_users_regulariser_sees_the_real_parameters_and_need_not_be_saved(tmp_path):
    def spare_the_first_score(params):
        assert params.alpha.shape == (3, 2)
        return 1e6 * jnp.sum(params.alpha[:, 1] ** 2) + jnp.sum(params.alpha**2)

    result = run("sparse", CURVES, regulariser=spare_the_first_score, penalties=1e-3)
    first, second = np.abs(result.model.posterior.alpha).max(axis=0)
    assert second < 1e-3 * first
    result.save(tmp_path / "model.npz")
    assert fimjax.load(tmp_path / "model.npz").settings["regulariser"] == "spare_the_first_score"


def test_a_users_model_needs_the_right_functions(tmp_path):
    fitted("own", "dense").save(path := tmp_path / "model.npz")
    with pytest.raises(ValueError, match="'network'"):
        fimjax.load(path, functions={"init": init})
    other = fimjax.load(path, functions={**FUNCTIONS, "init": lambda *_: jnp.zeros(3)})
    with pytest.raises(ValueError, match="other shapes"):
        other.predict(CURVES)
    other = fimjax.load(path, functions={**FUNCTIONS, "network": lambda p, z: jnp.nan * p.bias})
    with pytest.raises(ValueError, match="gave NaN"):
        other.predict(CURVES)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conditional": "cubic"}, "must be 'linear'"),
        ({"conditional": (lambda *x: init(*x), lambda *x: network(*x))}, "Define them with def"),
        ({"n_clusters": "auto", "k_rule": "elbow"}, "linear model"),
        ({"method": "fsmi"}, "option of method='fmi'"),
        ({"regulariser": lambda params: jnp.linalg.norm(params.alpha)}, "also at zero"),
    ],
)
def test_bad_options_are_refused_with_the_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        run("quadratic", CURVES, **options)


@pytest.mark.parametrize(
    "flags",
    [
        "--method fmi --conditional quadratic --regulariser sparse",
        "--method fsmi --activation softmax",
    ],
)
def test_the_flags_reach_the_model_and_the_report(flags, tmp_path, monkeypatch):
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)
    np.save(file := tmp_path / "curves.npy", CURVES)
    words = flags.split()
    assert cli.main(["cluster", str(file), "--clusters", "3", "--out", str(tmp_path), *words]) == 0
    result = fimjax.load(tmp_path / "result.npz")
    assert [result.settings[flag[2:]] for flag in words[::2]] == words[1::2]
    assert ari(LABELS, result.labels) == 1


def test_the_quick_benchmark_prints_every_table_and_the_sparse_penalty_keeps_three(capsys):
    extensions.main(["--quick"])
    out = capsys.readouterr().out
    assert out.count("## ") == len(extensions.TABLES)
    assert "| 1 of 1 |" in out
