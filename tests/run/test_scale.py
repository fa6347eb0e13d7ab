"""More curves than the sample: streaming from disk, many devices and many processes."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import fimjax
from benchmarks import distributed
from fimjax._methods import METHODS
from fimjax.metrics import ari
from tests.samples import T, visits, waves

ROOT = Path(__file__).parents[2]
CURVES, LABELS = waves(sizes=(1500, 1000, 500), noise=0.8)
SAMPLED = {"n_clusters": 3, "sample_size": 200}
every_method = pytest.mark.parametrize("method", METHODS)


def python(script, *words, **variables):
    command = [sys.executable, "-c", script, *map(str, words)]
    return subprocess.Popen(
        command, cwd=ROOT, env=os.environ | variables, stderr=subprocess.PIPE, text=True
    )


def finish(*processes):
    """Return each process's status and standard error. The time limit only guards a hang."""
    try:
        errors = [process.communicate(timeout=240)[1] for process in processes]
        return [process.returncode for process in processes], errors
    finally:
        for process in processes:
            process.kill()


@every_method
def test_a_sample_chooses_and_every_curve_is_labelled(method):
    result = fimjax.cluster(CURVES, T, method=method, **SAMPLED)
    assert ari(LABELS, result.labels) > 0.9
    np.testing.assert_array_equal(result.predict(CURVES), result.labels)
    np.testing.assert_allclose(result.centres[0], CURVES[result.labels == 0].mean(axis=0))
    assert "sample of 200 of the 3,000" in result.summary()


def test_fpca_and_the_final_fit_of_fmi_use_every_curve(x64):
    result = fimjax.cluster(CURVES, T, method="fmi", **SAMPLED)
    np.testing.assert_allclose(result.scores.mean(axis=0), 0, atol=1e-12)
    covariance = np.cov(result.scores.T)
    np.testing.assert_allclose(covariance, np.diag(np.diag(covariance)), atol=1e-12)
    params = fimjax.Softmax(result.model.posterior.alpha, result.model.posterior.bias)
    slope = fimjax.mi_gradient(params, result.scores, result.chosen["penalty"])
    assert np.abs(np.column_stack(slope)).max() < 1e-5


def test_sparse_visits_beyond_the_sample_keep_their_whole_range():
    values, times, labels = visits(n=600)
    times[77][0] = 13.0
    result = fimjax.cluster(values, times, n_clusters=2, method="fmi", sample_size=200)
    assert result.t[-1] == 13
    assert ari(labels, result.labels) > 0.9


def test_a_bad_curve_outside_the_sample_is_found():
    curves = CURVES.copy()
    curves[
        np.argmin(np.isin(np.arange(3000), np.random.default_rng(0).choice(3000, 200, False)))
    ] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        fimjax.cluster(curves, **SAMPLED)


@every_method
def test_a_memory_map_is_never_held_whole(method, tmp_path, monkeypatch):
    monkeypatch.setattr("fimjax._data.curves._CHUNK_VALUES", 2**16)
    curves, labels = waves(sizes=(15_000, 10_000, 5_000), t=np.linspace(0, 1, 200))
    np.save(tmp_path / "curves.npy", curves)
    mapped = np.load(tmp_path / "curves.npy", mmap_mode="r")
    # The words of the sample alone would take more room than these few curves.
    options = SAMPLED | ({"views": ["values"]} if method == "multiview" else {})
    fimjax.cluster(mapped[:300], method=method, **options)  # imports and compiling allocate too
    tracemalloc.start()
    result = fimjax.cluster(mapped, method=method, **options)
    again = result.predict(mapped)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < curves.nbytes / 2
    assert ari(labels, result.labels) == ari(labels, again) == 1


def test_four_devices_give_the_labels_of_one(tmp_path):
    script = """
import json, re, sys, jax, numpy as np, fimjax
from fimjax._core.mi import Sample, Softmax
from fimjax._core.fit_mi import maximise
from fimjax._host.shards import Shards
from tests.run.test_scale import CURVES, SAMPLED
assert jax.device_count() == 4
result = fimjax.cluster(CURVES, method="fmi", **SAMPLED)
np.save(sys.argv[1], result.probabilities)

# One step of the solver exchanges a few sums, and no curves.
k, d, spread = 3, 5, Shards().spread
sample = Sample(spread(np.ones((d, 5000))), spread(np.ones(5000)), np.ones(k, bool))
assert len(sample.columns.addressable_shards) == 4
start = Softmax(np.ones((k, d)), np.ones(k))
program = jax.jit(maximise).lower(start, sample, 0.1).compile().as_text()
assert "all-gather" not in program
sums = " ".join(re.findall(r"= (.*) all-reduce(?:-start)?[(].*while/body", program))
sizes = [np.prod(json.loads(shape)) for shape in re.findall(r"f32(.*?])", sums)]
assert k * (d + 2) < sum(sizes) <= k * (d + 3) + 1, sums
"""
    path = tmp_path / "probabilities.npy"
    status, errors = finish(python(script, path, JAX_NUM_CPU_DEVICES="4", JAX_PLATFORMS="cpu"))
    assert status == [0], errors[0]
    alone = fimjax.cluster(CURVES, method="fmi", **SAMPLED)
    np.testing.assert_array_equal(np.load(path).argmax(axis=1), alone.labels)
    np.testing.assert_allclose(np.load(path), alone.probabilities, atol=1e-7)


@pytest.fixture
def two_processes():
    try:
        address = distributed.loopback_address()
    except (ValueError, OSError):
        pytest.skip("the host's name does not resolve to loopback, and Gloo would use it")
    start = """
import os, sys, numpy as np, fimjax
from benchmarks.distributed import join
from tests.run.test_scale import CURVES, METHODS, SAMPLED
rank, folder = int(sys.argv[2]), sys.argv[3]
join(sys.argv[1], 2, rank)
shard = np.split(CURVES, [1100])[rank].copy()
"""
    return lambda script, folder: finish(
        *(python(start + script, address, rank, folder, JAX_PLATFORMS="cpu") for rank in (0, 1))
    )


def test_two_processes_give_the_labels_of_one_and_fail_together(two_processes, tmp_path):
    script = """
for method in METHODS:
    result = fimjax.cluster(shard, method=method, distributed=True, **SAMPLED)
    result.save(f"{folder}/{method}{rank}")
shard[5] = np.inf if rank else 0
try:
    fimjax.cluster(shard, distributed=True, **SAMPLED)
except ValueError as error:
    print(error, file=sys.stderr)
"""
    status, errors = two_processes(script, tmp_path)
    assert status == [0, 0], errors
    assert "Process 1 found bad input" in errors[0]
    assert "infinite values" in errors[1]
    for method in METHODS:
        alone = fimjax.cluster(CURVES, method=method, **SAMPLED)
        first, second = (fimjax.load(tmp_path / f"{method}{rank}") for rank in (0, 1))
        np.testing.assert_array_equal(np.r_[first.labels, second.labels], alone.labels)
        np.testing.assert_array_equal(first.predict(CURVES[1100:]), second.labels)
        np.testing.assert_allclose(second.centres, alone.centres)


def test_side_data_follows_its_curves_between_processes(two_processes, tmp_path):
    script = """
import dataclasses, operator
from fimjax._read.inputs import as_curves
from tests.toys import method
method.register(operator.setitem)
curves = dataclasses.replace(as_curves(shard), side={"row": 1100 * rank + np.arange(len(shard))})
result = fimjax.cluster(curves, method="slices", distributed=True, **SAMPLED)
every = result.model.scored(as_curves(CURVES)).scores[:, 0]
rows = method.SEEN[0][2]["row"]
assert rows.min() < 1100 < rows.max()
for _, scores, side in method.SEEN:
    np.testing.assert_allclose(scores, every[side["row"]], atol=1e-9)
"""
    status, errors = two_processes(script, tmp_path)
    assert status == [0, 0], errors


@pytest.mark.parametrize("dying", [0, 1])
def test_when_a_process_dies_the_other_ends_with_an_error(two_processes, tmp_path, dying):
    script = f"""
from fimjax._run import scoring
if rank == {dying}:
    scoring.fit_basis = lambda *args: os._exit(9)
fimjax.cluster(shard, method="fmi", distributed=True, **SAMPLED)
"""
    status, errors = two_processes(script, tmp_path)
    assert status[dying] == 9
    assert status[1 - dying] != 0
    assert "error" in errors[1 - dying].lower()


def test_distributed_needs_the_runtime_started():
    with pytest.raises(ValueError, match=r"jax\.distributed\.initialize"):
        fimjax.cluster(CURVES, distributed=True)


def test_fsmi_normalises_its_kernel_among_many_curves_unless_told_not_to():
    result = fimjax.cluster(CURVES, n_clusters=3, method="fsmi")
    assert set(result.candidates["kernel"]) == {"normalised"}
    assert ari(LABELS, result.labels) > 0.9
    plain = fimjax.cluster(CURVES, n_clusters=3, method="fsmi", kernel="plain", neighbours=10)
    assert plain.chosen["kernel"] == "plain"


def test_very_many_curves_are_labelled_with_fewer_filters_and_windows(tmp_path):
    random, labels = np.random.default_rng(0), np.arange(900) % 2
    phases = 2 * np.pi * (random.random((900, 1)) + np.linspace(0, 3, 32))
    curves = np.sin(phases * (1 + labels[:, None])) + random.normal(0, 0.1, phases.shape)
    result = fimjax.cluster(curves, n_clusters=2, views=["peaks", "words"], sample_size=120)
    assert "from 12% of peaks alone" in " ".join(result.notes)
    assert ari(labels, result.labels) == 1
    result.save(tmp_path / "model.npz")
    again = fimjax.load(tmp_path / "model.npz").predict_proba(curves[5:50])
    np.testing.assert_allclose(again, result.probabilities[5:50], atol=1e-9)


def test_fsmi_keeps_a_great_many_copies_together_without_storing_them_all():
    curves = fimjax.simulate.simulation(2, 2400).curves
    curves[:1200] = curves[0] + 30
    result = fimjax.cluster(curves, n_clusters=2, method="fsmi")
    assert ari(np.arange(2400) < 1200, result.labels) == 1
    assert len(result.model.posterior.scores) < 1500
