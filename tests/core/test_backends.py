"""The branches for other devices, and those for a CPU under other transformations."""

import jax
import numpy as np
import pytest

import fimjax

pytestmark = pytest.mark.usefixtures("x64")
SCORES = np.random.default_rng(0).normal(size=(210, 3)) + 3 * np.eye(3)[np.arange(210) % 3]
GRIDS = [(fimjax.select_penalty, [1e-3, 1e-2, 1e-1]), (fimjax.select_neighbours, [6, 8, 10])]


@pytest.mark.parametrize(("select", "grid"), GRIDS, ids=["penalty", "neighbours"])
def test_the_program_for_a_gpu_chooses_as_the_one_for_a_cpu(select, grid, monkeypatch):
    arguments = jax.random.key(0), SCORES, np.array(grid)

    def run():
        jax.clear_caches()
        traced = select.trace(*arguments, n_clusters=3)
        return str(traced.jaxpr), traced.lower().compile()(*arguments)

    cpu_program, cpu = run()
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    try:
        gpu_program, gpu = run()
    finally:
        jax.clear_caches()
    assert gpu_program != cpu_program
    assert gpu.index == cpu.index
    np.testing.assert_array_equal(gpu.fits.labels, cpu.fits.labels)
    np.testing.assert_allclose(gpu.criterion, cpu.criterion, atol=1e-9)
