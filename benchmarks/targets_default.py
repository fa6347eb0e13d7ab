"""Measure the default method and the automatic k where benchmarks.accuracy does not.

python -m benchmarks.targets_default                  # everything but the million curves
python -m benchmarks.targets_default simulation million
"""

import argparse
import time
import warnings
from collections.abc import Iterator

import jax
import numpy as np

import fimjax
from benchmarks import data, families, obvious
from fimjax.metrics import ari
from fimjax.simulate import simulation

METHODS = ("multiview", "fmi", "fsmi")
Rows = Iterator[tuple[str, str]]


def simulation_two(draws: int) -> Rows:
    def mean_ari(count: int, points: tuple[int, int] | None = None, **options: object) -> str:
        scores = []
        for seed in range(count):
            draw = simulation(2, seed=seed, points=points)
            result = fimjax.cluster(draw.curves, draw.t, n_clusters=3, seed=seed, **options)
            scores.append(ari(draw.labels, result.labels))
        return f"{np.mean(scores):.3f} over {count} draws"

    yield "Simulation 2, ARI", mean_ari(draws)
    yield 'The same with `smooth="auto"`', mean_ari(max(1, draws // 2), smooth="auto")
    scores = []
    for seed in range(draws):
        draw = simulation(2, seed=seed)
        fit = fimjax.fit_multiview(jax.random.key(seed), draw.curves, draw.t, n_clusters=3)
        scores.append(ari(draw.labels, np.asarray(fit.labels)))
    yield "The same through `fit_multiview`", f"{np.mean(scores):.3f} over {draws} draws"
    yield "Simulation 2 with 5 to 10 points per curve, ARI", mean_ari(max(1, draws // 2), (5, 10))
    found = 0
    for seed in range(draws):
        draw = simulation(2, seed=seed)
        found += fimjax.cluster(draw.curves, draw.t, seed=seed).n_clusters == 3
    yield "Simulation 2, k found", f"{found} of {draws}"


def one_group(draws: int) -> Rows:
    for method in METHODS:
        found = 0
        for seed in range(draws):
            draw = simulation(3, 600, seed=seed)
            curves = draw.curves[draw.labels == 0][:200]
            found += fimjax.cluster(curves, draw.t, method=method, seed=seed).n_clusters == 1
        yield f"200 curves of Simulation 3's first class, answer 1, {method}", f"{found} of {draws}"


def three_groups(draws: int) -> Rows:
    """The means lie 6 standard deviations apart, on a triangle or at three levels."""
    t, labels, count = families.T, np.repeat(np.arange(3), 50), max(1, draws // 2)
    basis = np.sqrt(2) * np.cos(np.pi * np.arange(10)[:, None] * t)
    basis[0] = 1
    layouts = {"triangle": 6 / np.sqrt(2) * basis[:3], "levels": 6 * np.arange(3)[:, None]}
    for layout, means in layouts.items():
        for rank in (3, 10):
            found = dict.fromkeys(METHODS, 0)
            for seed in range(count):
                rng = np.random.default_rng(seed)
                curves = means[labels] + rng.normal(size=(150, rank)) @ basis[:rank]
                curves += 0.3 * rng.normal(size=curves.shape)
                for method in METHODS:
                    found[method] += (
                        fimjax.cluster(curves, t, method=method, seed=seed).n_clusters == 3
                    )
            cells = ", ".join(f"{method} {hits}" for method, hits in found.items())
            yield f"Three groups of 50 ({layout}, {rank} components), k = 3", f"{cells} of {count}"


def obvious_cases(draws: int) -> Rows:
    given = {
        obvious.levels: 0.95,
        obvious.pairs: 0.95,
        obvious.phonemes: 0.95,
        obvious.traffic: 0.6,
    }
    given[obvious.faint] = 0.75
    automatic = (
        obvious.ratings,
        obvious.sensors,
        obvious.one_channel,
        obvious.rare,
        obvious.far_curve,
    )
    continua = obvious.one_peak, obvious.any_level, obvious.copies
    for case, bar in (given | dict.fromkeys(automatic + continua, 0.95)).items():
        scores = []
        for seed in range(draws):
            curves, t, labels = case(seed)
            k = len(set(labels)) if case in given else "auto"
            scores.append(ari(labels, fimjax.cluster(curves, t, n_clusters=k, seed=seed).labels))
        held = f"{np.sum(np.array(scores) >= bar)} of {draws}; mean {np.mean(scores):.2f}"
        yield f"{case.__doc__} k {'given' if case in given else 'automatic'}, ARI {bar}", held
    velib, shares = data.load("velib"), []
    for seed in range(draws):
        result = fimjax.cluster(velib.values, velib.t, n_clusters=3, seed=seed)
        rest = velib.values - result.centres[result.labels]
        shares.append(1 - np.mean(rest**2) / velib.values.var(axis=0).mean())
    held = f"{np.sum(np.array(shares) >= 0.35)} of {len(shares)}; mean {np.mean(shares):.0%}"
    yield "`velib`, k = 3: 35% of the variance is explained", held


def skewed_group(draws: int) -> Rows:
    ones = [fimjax.cluster(*obvious.skewed(s)[:2], seed=s).n_clusters == 1 for s in range(12)]
    yield "One skewed group in 12 designs, answer 1", f"{sum(ones)} of 12"


def real_sets(draws: int) -> Rows:
    sets = {"JapaneseVowels": "stretch", "BasicMotions": "time", "Crop": "time"}
    for name, align in sets.items():
        curves = fimjax.read_curves(data.path(name))
        k = len(np.unique(curves.labels))
        runs = (fimjax.cluster(curves, n_clusters=k, align=align, seed=seed) for seed in range(3))
        scores = [ari(curves.labels, result.labels) for result in runs]
        yield f"{name}, ARI", f"{np.mean(scores):.3f} ({', '.join(f'{s:.2f}' for s in scores)})"


def million(draws: int) -> Rows:
    """Every 200th curve gets a bump. The warped curves need more views than the values."""
    n, t = 1_000_000, families.T
    for name in ("Simulation 2", "warped waves"):
        if name == "Simulation 2":
            draw = simulation(2, n)
            curves, labels = draw.curves, draw.labels
        else:
            rng, labels = np.random.default_rng(0), np.arange(n) % 3
            curves = np.sin(np.pi * (3 + labels[:, None]) * t ** np.exp(rng.normal(0, 0.2, (n, 1))))
            curves += rng.normal(0, 0.1, curves.shape)
        curves[::200] = curves[0] + 5 * np.exp(-50 * (t - 0.5) ** 2)
        curves[::200] += np.random.default_rng(1).normal(0, 0.3, curves[::200].shape)
        labels[::200] = 3
        start = time.perf_counter()
        result = fimjax.cluster(curves, t, n_clusters=4)
        seconds = time.perf_counter() - start
        rare = ari(labels == 3, result.labels == 3)
        yield (
            f"A million curves of {name}, with a group of 0.5%",
            f"ARI {ari(labels, result.labels):.3f}, of the rare group {rare:.3f}, {seconds:.0f} s",
        )


PARTS = {
    "simulation": simulation_two,
    "one": one_group,
    "three": three_groups,
    "obvious": obvious_cases,
    "skewed": skewed_group,
    "real": real_sets,
    "million": million,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--draws", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", UserWarning)
    print("| Measure | Value |\n|---|---|")
    for part in arguments.parts or list(PARTS)[:-1]:
        for measure, value in PARTS[part](arguments.draws):
            print(f"| {measure} | {value} |", flush=True)


if __name__ == "__main__":
    main()
