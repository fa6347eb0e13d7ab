"""The guarantees of docs/api.md, for every method and every kind of curve."""

import functools
import subprocess
import sys
import warnings
from dataclasses import FrozenInstanceError

import jax
import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax._methods import METHODS
from fimjax.metrics import ari
from tests.samples import T, visits, waves

every_method = pytest.mark.parametrize("method", METHODS)


def _kinds():
    noisy = waves(noise=0.8)[0]
    holes = np.random.default_rng(0).random(noisy.shape) < 0.15
    holes[:6, 8:] = True
    values, times, _ = visits(n=60)
    return {
        "dense": (noisy, T**2),
        "gaps": (np.where(holes, np.nan, noisy), T),
        "channels": (np.stack([noisy, waves(seed=1)[0]], axis=-1), T),
        "counts": (np.round(noisy[:, ::6]), T[::6]),
        "sparse": (values, times),
    }


KINDS = _kinds()
every_kind = pytest.mark.parametrize("kind", KINDS)


def each(change, data):
    return [change(part) for part in data] if isinstance(data, list) else change(data)


@functools.cache
def fitted(method, kind):
    return fimjax.cluster(*KINDS[kind], n_clusters=3, method=method)


@every_method
@every_kind
@pytest.mark.parametrize(("scale", "shift", "unit"), [(1e-8, 1e4, 3600), (1e8, -1e4, 1e-3)])
def test_units_do_not_change_labels(method, kind, scale, shift, unit):
    curves, t = KINDS[kind]
    scale = np.array([scale, 1 / scale]) if kind == "channels" else scale
    moved = each(lambda x: (x + shift) * scale, curves), each(lambda x: x * unit + 5, t)
    result = fimjax.cluster(*moved, n_clusters=3, method=method)
    np.testing.assert_array_equal(result.labels, fitted(method, kind).labels)


@every_method
def test_a_seed_repeats_and_clusters_fall_in_size_then_by_first_member(method):
    again = fimjax.cluster(*KINDS["dense"], n_clusters=3, method=method)
    np.testing.assert_array_equal(again.probabilities, fitted(method, "dense").probabilities)
    curves, labels = waves(sizes=(15, 30, 15))
    first, second = sorted((0, 2), key=list(labels).index)
    expected = np.argsort([1, first, second])[labels]
    found = fimjax.cluster(curves, n_clusters=3, method=method).labels
    np.testing.assert_array_equal(found, expected)


@every_method
@every_kind
def test_predict_gives_the_labels_back_whatever_the_batch(method, kind):
    result, (curves, t) = fitted(method, kind), KINDS[kind]
    np.testing.assert_array_equal(result.labels, result.probabilities.argmax(axis=1))
    np.testing.assert_array_equal(result.predict(curves, t), result.labels)
    for rows in slice(0, 1), slice(7, 8), slice(3, 20):
        alone = result.predict_proba(curves[rows], t[rows] if kind == "sparse" else None)
        np.testing.assert_allclose(alone, result.probabilities[rows], rtol=0, atol=1e-9)


@every_method
@every_kind
def test_probabilities_are_finite_and_sum_to_one_even_far_away(method, kind):
    result, (curves, t) = fitted(method, kind), KINDS[kind]
    far = result.predict_proba(each(lambda x: 1e6 * x + 1e9, curves), t)
    for probabilities in result.probabilities, far:
        assert probabilities.dtype == np.float64
        assert np.all(probabilities >= 0)
        np.testing.assert_allclose(probabilities.sum(axis=1), 1)


@every_method
@pytest.mark.parametrize("groups", [2, 3, 5])
@pytest.mark.parametrize("sparse", [True, False])
def test_the_order_of_the_rows_does_not_matter(method, groups, sparse):
    """Listed A, B, C, A, …, a whole group falls on every third row."""
    rng, labels = np.random.default_rng(0), np.arange(120) % groups
    times = [np.sort(rng.random(8)) if sparse else T for _ in labels]
    values = [
        np.sin(2 * np.pi * (t + j / groups)) + rng.normal(0, 0.1, len(t))
        for t, j in zip(times, labels, strict=True)
    ]
    found = []
    for order in np.arange(120), rng.permutation(120):
        data = [values[i] for i in order], [times[i] for i in order]
        result = fimjax.cluster(*data, n_clusters=groups, method=method)
        found.append((result.labels[np.argsort(order)], result.scores[np.argsort(order)]))
    np.testing.assert_allclose(found[0][1], found[1][1], atol=1e-6)
    assert ari(found[0][0], found[1][0]) > 0.95
    assert ari(labels, found[0][0]) > 0.8


@every_method
def test_fewer_clusters_than_asked_come_with_the_reason(method):
    curves = np.repeat(waves()[0][:2], 10, axis=0)
    with pytest.warns(UserWarning, match="Only 2 of the 3 clusters.*2 of the curves"):
        result = fimjax.cluster(curves, n_clusters=3, method=method)
    assert result.n_clusters == len(result.centres) == result.probabilities.shape[1] == 2
    assert ari(np.arange(20) // 10, result.labels) == 1


@every_method
@every_kind
def test_the_users_arrays_are_only_read(method, kind):
    def locked(array):
        array = array.copy()
        array.flags.writeable = False
        return array

    curves, t = (each(locked, part) for part in KINDS[kind])
    result = fimjax.cluster(curves, t, n_clusters=3, method=method)
    np.testing.assert_array_equal(result.predict(curves, t), fitted(method, kind).labels)
    given = [*curves, *t] if kind == "sparse" else [curves, t]
    kept = result.t, result.model.grid, result.model.score_map.t, result.findings.panels[0].x
    assert not any(np.shares_memory(ours, theirs) for ours in kept for theirs in given)


def test_results_are_frozen_pytrees():
    result = fitted("fmi", "dense")
    with pytest.raises(FrozenInstanceError):
        result.labels = None
    np.testing.assert_array_equal(jax.tree.map(np.negative, result).centres, -result.centres)


def test_import_is_light_and_a_run_changes_no_setting_and_opens_no_socket():
    script = """
import sys
import fimjax
assert not {"jax", "numpy"} & set(sys.modules)
import jax, numpy as np
for name in "fpca", "select_penalty", "select_neighbours":
    getattr(fimjax, name)
assert not {"scipy", "pandas", "sklearn", "jaxopt", "matplotlib"} & set(sys.modules)
def refuse(event, args):
    assert not event.startswith("socket."), event
sys.addaudithook(refuse)
before = dict(jax.config.values)
fimjax.cluster(np.random.default_rng(0).normal(size=(20, 5)), n_clusters=2)
assert before.items() <= jax.config.values.items()
assert jax.numpy.zeros(1).dtype == np.float32
for name in fimjax.__all__:
    getattr(fimjax, name)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_no_call_swaps_the_warning_filters_that_all_threads_share(tmp_path, monkeypatch):
    pd.DataFrame(KINDS["dense"][0]).to_excel(tmp_path / "a.xlsx")
    callers, enter = [], warnings.catch_warnings.__enter__

    def spy(self):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", spy)
    curves = fimjax.read_curves(tmp_path / "a.xlsx")
    fimjax.report.html(fimjax.cluster(curves, n_clusters=3, method="fsmi", stability=2))
    with warnings.catch_warnings():
        assert callers[-1] == __name__
    assert not [name for name in callers if name.startswith("fimjax")]
