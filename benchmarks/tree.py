"""Score the tree of one automatic fit on each real set, and print Markdown tables.

python -m benchmarks.tree [--seeds 3] [--first 0]
"""

import argparse
import time
import warnings
from typing import NamedTuple

import numpy as np

import fimjax
from benchmarks import data
from fimjax.metrics import ari


class Score(NamedTuple):
    cut: float  # the ARI at the true k
    answer: float  # at the automatic k
    best_level: float  # the level is picked with the labels
    near: bool  # the automatic k is within a factor of 2 of the classes
    one: bool  # it is 1
    cpu_seconds: float


def measure(name: str, seed: int) -> Score:
    curves = data.load(name)
    truth, k, start = curves.labels, len(np.unique(curves.labels)), time.process_time()
    result = fimjax.cluster(curves.values, curves.t, seed=seed)
    seconds = time.process_time() - start
    reached = k <= len(result.linkage) + 1
    at_k = (
        result.cut(k)
        if reached
        else fimjax.cluster(curves.values, curves.t, n_clusters=k, seed=seed)
    )
    levels = [ari(truth, result.cut(level).labels) for level in result.levels]
    near = k / 2 <= result.n_clusters <= 2 * k
    return Score(
        ari(truth, at_k.labels), levels[0], max(levels), near, result.n_clusters == 1, seconds
    )


def _row(name: str, scores: np.ndarray) -> str:
    return f"| {name} | {' | '.join(f'{value:.3f}' for value in scores.mean(axis=0))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments, suites = parser.parse_args(), {}
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    warnings.simplefilter("ignore", UserWarning)
    print(f"| Set | {' | '.join(Score._fields)} |\n|---|{'---|' * len(Score._fields)}")
    for suite, names in data.SUITES.items():
        each = []
        for name in names:
            each.append(np.array([measure(name, seed) for seed in seeds]))
            print(_row(name, each[-1]), flush=True)
        suites[suite] = np.vstack(each)
    for suite, scores in (suites | {"both": np.vstack(list(suites.values()))}).items():
        print(_row(f"**{suite}**", scores))


if __name__ == "__main__":
    main()
