"""How often `predict` and `drift` raise a false alarm, and whether `drift` finds a new class.

python -m benchmarks.drift [--fits 3] [--seed 0]

Each fit is a default one, on the curves of all classes but one, which is taken in turn. It holds
out half of those curves, or 100 if that is fewer, and trains on at most 300. A batch is 100
held-out curves, or 80 of them and 20 of the class that was left out. Where a set has too few for
that, the batch is drawn at the same ratio from what there is.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np

import fimjax
from benchmarks import data

BATCH, MOST_TRAINING = 100, 300


class Trial(NamedTuple):
    predict_alarm: bool  # these two are on held-out curves of the training classes
    drift_alarm: bool
    found: bool  # the batch with a new class
    batch: int  # its size
    wrong_unit_named: bool  # `predict` blames the scale of held-out curves times 1,000


def cautions(result: fimjax.ClusterResult, curves: np.ndarray) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result.predict(curves)
    return " ".join(str(one.message) for one in caught)


def trial(own: data.DataSet, left_out: str, random: np.random.Generator) -> Trial:
    old = random.permutation(own.values[own.labels != left_out])
    new = random.permutation(own.values[own.labels == left_out])
    held_out, training = np.split(old, [min(len(old) // 2, BATCH)])
    result = fimjax.cluster(training[:MOST_TRAINING], own.t)
    fifth = min(BATCH // 5, len(held_out) // 4, len(new))
    mixed = np.vstack([held_out[: 4 * fifth], new[:fifth]])
    return Trial(
        predict_alarm="are unusual" in cautions(result, held_out),
        drift_alarm=result.drift(held_out).changed,
        found=result.drift(mixed).changed,
        batch=len(mixed),
        wrong_unit_named="scale" in cautions(result, 1000 * held_out),
    )


def _row(name: str, trials: np.ndarray) -> str:
    return f"| {name} | {' | '.join(f'{value:.3g}' for value in trials.mean(axis=0))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fits", type=int, default=3, help="for each set")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if absent := data.missing(data.SUITE):
        raise SystemExit(data.how_to_get(absent))
    warnings.simplefilter("ignore", UserWarning)
    random, sets = np.random.default_rng(arguments.seed), []
    print(f"| Set | {' | '.join(Trial._fields)} |\n|---|{'---|' * len(Trial._fields)}")
    for name in data.SUITE:
        own = data.load(name)
        classes = np.resize(random.permutation(np.unique(own.labels)), arguments.fits)
        sets.append(np.array([trial(own, left_out, random) for left_out in classes]))
        print(_row(name, sets[-1]), flush=True)
    every = np.vstack(sets)
    full = every[:, Trial._fields.index("batch")] == BATCH
    print(_row(f"**{full.sum()} full batches**", every[full]))
    print(_row(f"**{(~full).sum()} smaller batches**", every[~full]))
    print(_row("**all**", every))


if __name__ == "__main__":
    main()
