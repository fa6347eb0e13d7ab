"""Awkward input under the defaults: marks, uneven times, a wild cell, thinned visits and warps.

Run `python -m benchmarks.inputs`. It prints a Markdown table of ARIs, one for each of three seeds.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import fimjax
from benchmarks import alignment, biclustering, data
from fimjax._data.curves import Curves, from_points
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


def with_fewer_visits(folder: Path, seed: int) -> tuple[Curves, Curves]:
    """Return the CD4 counts of the AIDS trial, and the same less 8 late visits."""
    path = folder / "context" / "aids.csv"
    curves = fimjax.read_curves(path, id="patient", time="obstime", values="CD4")
    patient, t, values = curves.points()
    dropped = np.random.default_rng(seed).choice(np.flatnonzero(t >= 12), 8, replace=False)
    kept = np.delete(np.arange(len(t)), dropped)
    return curves, from_points(patient[kept], t[kept], values[kept], ids=curves.ids)


def thinned(n_clusters: int | str, seed: int) -> float:
    both = with_fewer_visits(data.folder(), seed)
    return ari(*(fimjax.cluster(curves, n_clusters=n_clusters).labels for curves in both))


def labelled(name: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return curves, times and labels: a simulation, noisy warped bumps, or a public set."""
    if name == "Simulation 2":
        drawn = fimjax.simulate.simulation(2, seed=seed)
        return drawn.curves, drawn.t, drawn.labels
    if name == "Warped bumps":
        curves, labels = alignment.design(30, seed)
        noise = np.random.default_rng(seed).normal(0, 0.3, curves.shape)
        return curves + noise, alignment.T, labels
    found = data.load(name)
    return found.values, found.t, found.labels


def aligned(name: str, align: str, seed: int) -> float:
    curves, t, labels = labelled(name, seed)
    k = len(np.unique(labels))
    return ari(labels, fimjax.cluster(curves, t, n_clusters=k, align=align, seed=seed).labels)


def rows() -> Iterator[tuple[str, Callable[[int], float]]]:
    for mark in (-999, 9999):
        yield f"{mark} in 1% of the cells, automatic k", partial(marked, mark)
    for schedule in SCHEDULES:
        yield f'`transform="diff"`, {schedule}', partial(differenced, schedule)
    yield "One wild cell in `bicluster`", with_a_wild_cell
    for k in (3, "auto"):
        yield f"`aids` against the same less 8 late visits, k = {k}", partial(thinned, k)
    for name in ("Simulation 2", "CBF", "Trace", "growth", "Warped bumps"):
        for align in ("time", "warp"):
            yield f'{name}, `align="{align}"`', partial(aligned, name, align)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Case | ARI |\n|---|---|")
    for name, measure in rows():
        print(f"| {name} | {', '.join(f'{measure(seed):.2f}' for seed in SEEDS)} |", flush=True)
