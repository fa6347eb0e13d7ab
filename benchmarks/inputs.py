"""Awkward input under the defaults: marks, uneven times, a wild cell, thinned visits and warps.

Run `python -m benchmarks.inputs`. It prints a Markdown table of ARIs, one for each of three seeds.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import fimjax
from benchmarks import alignment, biclustering
from fimjax.metrics import ari

SEEDS = range(3)
SCHEDULES: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "random times": lambda random: random.uniform(0, 10, 30),
    "a few visits": lambda random: random.uniform(0, 10, random.integers(4, 8)),
    "bursts": lambda random: random.uniform(0, 10, (10, 1)) + random.uniform(0, 0.02, (10, 3)),
    "two rates": lambda random: random.uniform(0, 10, random.choice([10, 80])),
}


def slopes(schedule: str, seed: int) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray]:
    """Return noisy lines of two slopes at any level, their times, and labels."""
    random, labels = np.random.default_rng(seed), np.arange(80) % 2
    times = [np.sort(SCHEDULES[schedule](random), axis=None) for _ in labels]
    values = [
        random.normal(0, 10) + 0.5 * (1 + label) * t + random.normal(0, 0.15, len(t))
        for t, label in zip(times, labels, strict=True)
    ]
    return values, times, labels


def marked(mark: float, seed: int) -> float:
    curves, labels = alignment.design(40, seed, warping=0)
    curves[np.random.default_rng(seed).random(curves.shape) < 0.01] = mark
    return ari(labels, fimjax.cluster(curves).labels)


def differenced(schedule: str, seed: int) -> float:
    values, times, labels = slopes(schedule, seed)
    return ari(labels, fimjax.cluster(values, times, n_clusters=2, transform="diff").labels)


def with_a_wild_cell(seed: int) -> float:
    cells, rows, _ = biclustering.design(seed, sd=1, n=60, p=12)
    cells[3, 1] += 100
    return ari(rows, fimjax.bicluster(cells.transpose(0, 2, 1), n_clusters=4).row_labels)


def rows() -> Iterator[tuple[str, Callable[[int], float]]]:
    for mark in (-999, 9999):
        yield f"{mark} in 1% of the cells, automatic k", partial(marked, mark)
    for schedule in SCHEDULES:
        yield f'`transform="diff"`, {schedule}', partial(differenced, schedule)
    yield "One wild cell in `bicluster`", with_a_wild_cell


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Case | ARI |\n|---|---|")
    for name, measure in rows():
        print(f"| {name} | {', '.join(f'{measure(seed):.2f}' for seed in SEEDS)} |", flush=True)
