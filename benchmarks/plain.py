"""Cases whose groups anyone would see, and cases with none. Each gives (curves, t, labels)."""

import numpy as np

from benchmarks import data

Case = tuple[np.ndarray, np.ndarray, np.ndarray]
T = np.linspace(0, 1, 50)


def levels(seed: int) -> Case:
    """100 each of curves that start at 4, 95 and 460 and fall by up to 20%, in whole numbers."""
    labels, falls = np.repeat(np.arange(3), 100), np.random.default_rng(seed).uniform(0, 0.2, 300)
    return np.round(np.array([[4], [95], [460]])[labels] * (1 - np.outer(falls, T))), T, labels


def pairs(seed: int) -> Case:
    """4, 6 or 8 curves in pairs, whose levels are 100 noise deviations apart."""
    labels = np.arange(4 + 2 * (seed % 3)) // 2
    noise = np.random.default_rng(seed).normal(size=(len(labels), len(T)))
    return 100 * labels[:, None] + noise, T, labels


def _some_of(name: str, counts: dict[str, int], seed: int) -> Case:
    curves, rng = data.load(name), np.random.default_rng(seed)
    rows = np.concatenate([
        rng.choice(np.flatnonzero(curves.labels == label), count, replace=False)
        for label, count in counts.items()
    ])  # fmt: skip
    return curves.values[rows], curves.t, curves.labels[rows]


def phonemes(seed: int) -> Case:
    """100 `aa` and 5 `dcl` of `phoneme`."""
    return _some_of("phoneme", {"aa": 100, "dcl": 5}, seed)


def traffic(seed: int) -> Case:
    """400 workdays and 20 weekend days of `traffic_days`."""
    return _some_of("traffic_days", {"workday": 400, "weekend": 20}, seed)


def skewed(seed: int) -> Case:
    """One group of 200 curves with lognormal amplitudes. The seed picks one of 12 designs."""
    rng = np.random.default_rng(seed)
    sizes = rng.lognormal(0, (0.5, 0.75, 1.0)[seed % 3], (200, 1))
    wave, noise = np.sin(2 * np.pi * T), rng.normal(0, 0.1, (200, len(T)))
    designs = (
        sizes * wave + noise,
        sizes * (2 + wave + noise),
        sizes * noise.cumsum(axis=1),
        sizes * (wave + 0.3 * noise.cumsum(axis=1)) + noise,
    )
    return designs[seed % 4], T, np.zeros(200, int)
