"""How many real curves are flagged as unusual, and whether five spoiled ones are found.

Run `python -m benchmarks.outliers`. Each set is clustered by the default method at its true k.
"""

import warnings

import numpy as np

import fimjax
from benchmarks import data


def spoiled(values: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Spike three curves and shift two, by twice the range of all the values."""
    values, rows = values.copy(), random.choice(len(values), 5, replace=False)
    size = 2 * np.ptp(values)
    values[rows[:3], random.integers(values.shape[1], size=3)] += size
    values[rows[3:]] += size
    return values, rows


def measure(name: str) -> tuple[float, float, int]:
    """Return the flagged share of training and of held-out curves, and the spoiled ones found."""
    own, random = data.load(name), np.random.default_rng(0)
    assert own.labels is not None
    k, values = len(set(own.labels)), random.permutation(own.values)
    training, new = np.split(values, [min(3 * len(values) // 4, 300)])
    result = fimjax.cluster(training, own.t, n_clusters=k)
    changed, rows = spoiled(training, random)
    found = fimjax.cluster(changed, own.t, n_clusters=k).outlier_score[rows] > 1
    held_out = result.predict_outlier_score(new) > 1
    return float(np.mean(result.outlier_score > 1)), float(held_out.mean()), int(found.sum())


def main() -> None:
    if absent := data.missing(data.SUITE):
        raise SystemExit(data.how_to_get(absent))
    warnings.simplefilter("ignore", UserWarning)
    print(f"{'set':24}{'training':>10}{'held out':>10}{'found of 5':>12}")
    rows = []
    for name in data.SUITE:
        rows.append(measure(name))
        print("{:24}{:10.1%}{:10.1%}{:12}".format(name, *rows[-1]), flush=True)
    print("{:24}{:10.1%}{:10.1%}{:12.2f}".format("mean", *np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
