"""Time the algorithms that have a form in JAX and one on the host. Print a Markdown table.

python -m benchmarks.second_forms
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

import fimjax
from benchmarks import baseline
from benchmarks.paper.markdown import table
from benchmarks.processes import timed
from fimjax._host.neighbours import Neighbours
from fimjax._methods.fsmi.fit import solve

Job = Callable[[], Any]


def _scores(n: int) -> np.ndarray:
    drawn = fimjax.simulate.simulation(2, n)
    scores = baseline.fpca_scores(drawn.curves, drawn.t, 3)
    return scores / np.sqrt(scores.var(axis=0).sum())


def _eigenvectors(n: int) -> tuple[Job, Job]:
    scores, counts, priors = _scores(n), np.arange(1, 11), np.full(3, 1 / 3)
    in_jax = jax.jit(jax.vmap(partial(fimjax.fit_smi, n_clusters=3), (None, 0)))

    def on_host() -> list[np.ndarray]:
        search = Neighbours(scores, scores, 10)
        return [solve(search, v, priors, normalised=False).training_labels() for v in counts]

    return lambda: in_jax(scores, counts), on_host


def _lbfgs(n: int) -> tuple[Job, Job]:
    scores, start, key = _scores(n), np.eye(3, 4), jax.random.key(0)
    params = fimjax.Softmax(start[:, :-1], start[:, -1])
    return (
        lambda: fimjax.fit_mi(key, scores, 0.003, n_clusters=3, start=params),
        lambda: baseline.fit_penalty(scores, 0.003, 3, start),
    )


def _seconds(job: Job) -> list[float]:
    return [timed(lambda: jax.block_until_ready(job()))[0] for _ in range(8)]


def rows() -> Iterator[list[str]]:
    cases = {
        "FSMIclust at 10 values of v, n = 300": _eigenvectors(300),
        "The same, n = 4,000": _eigenvectors(4000),
        "L-BFGS from one start, n = 300": _lbfgs(300),
    }
    for name, (in_jax, on_host) in cases.items():
        first, *compiled = _seconds(in_jax)
        yield [name, *(f"{own:.2g}" for own in (first, min(compiled), min(_seconds(on_host))))]


if __name__ == "__main__":
    with jax.enable_x64(True):
        print(table(["Seconds", "JAX, first call", "JAX, compiled", "Host"], list(rows())))
