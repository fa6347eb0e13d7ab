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
    rows = np.concatenate(
        [
            rng.choice(np.flatnonzero(curves.labels == label), count, replace=False)
            for label, count in counts.items()
        ]
    )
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


def _smooth_noise(rng: np.random.Generator, n: int) -> np.ndarray:
    steps = rng.normal(size=(n, len(T))).cumsum(axis=1)
    return steps / np.sqrt(len(T)) + rng.normal(0, 0.5, (n, 1))


def faint(seed: int) -> Case:
    """Two groups of 200 in white noise, whose means are 3.5 noise deviations apart."""
    labels, step = np.arange(400) % 2, np.sqrt(2 / len(T)) * np.sin(2 * np.pi * T)
    noise = np.random.default_rng(seed).normal(size=(400, len(T)))
    return 3.5 * labels[:, None] * step + noise, T, labels


def ratings(seed: int) -> Case:
    """Whole scores from 0 to 3 at 7 visits: 150 stay low, 70 improve and 50 stay high."""
    labels, t = np.repeat(range(3), [150, 70, 50]), np.arange(7.0)
    means = np.array([np.zeros(7), np.linspace(3, 0, 7), np.full(7, 3)])[labels]
    noise = np.random.default_rng(seed).normal(0, 0.4, means.shape)
    return np.round(means + noise).clip(0, 3), t, labels


def sensors(seed: int) -> Case:
    """Three groups of 40 that differ only in their noise, each by a factor of 3."""
    rng, labels = np.random.default_rng(seed), np.arange(120) % 3
    noise = 0.15 * 3.0 ** labels[:, None] * rng.normal(size=(120, len(T)))
    return _smooth_noise(rng, 120) + noise, T, labels


def one_channel(seed: int) -> Case:
    """Three groups of 40 that differ only in the level of one channel of five."""
    rng, labels = np.random.default_rng(seed), np.arange(120) % 3
    curves = np.stack([_smooth_noise(rng, 120) for _ in range(5)], axis=2)
    curves[..., 3] += 6 * labels[:, None]
    return curves, T, labels


def rare(seed: int) -> Case:
    """8 curves of 1,000 have a deep trough."""
    rng, labels = np.random.default_rng(seed), (np.arange(1000) < 8).astype(int)
    return _smooth_noise(rng, 1000) - 12 * labels[:, None] * (abs(T - 0.4) < 0.1), T, labels


def far_curve(seed: int) -> Case:
    """Three waves of 25 curves each, and one curve that is 200 times as large."""
    rng, labels = np.random.default_rng(seed), np.append(np.arange(75) % 3, 3)
    curves = np.sin(np.pi * (labels[:, None] + 1) * T) + rng.normal(0, 0.2, (76, len(T)))
    curves[-1] *= 200
    return curves, T, labels


def one_peak(seed: int) -> Case:
    """One group of 250 curves, whose peak lies anywhere. The seed picks one of 3 noise levels."""
    rng = np.random.default_rng(seed)
    curves = 1 / (1 + ((T - rng.uniform(0.15, 0.85, (250, 1))) / 0.1) ** 2)
    noise = rng.normal(0, (0.02, 0.05, 0.1)[seed % 3], curves.shape)
    return curves + noise, T, np.zeros(250, int)


def any_level(seed: int) -> Case:
    """One group of 200 flat curves, at any level."""
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 20, (200, 1)) + rng.normal(0, 0.5, (200, len(T))), T, np.zeros(200, int)


def copies(seed: int) -> Case:
    """One group of 50 curves of white noise, each of which occurs 4 times."""
    noise = np.random.default_rng(seed).normal(size=(50, len(T)))
    return np.tile(noise, (4, 1)), T, np.zeros(200, int)
