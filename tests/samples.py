"""Small data sets that many tests share. Equal shapes let them share compiled programs too."""

import numpy as np

T = np.linspace(0, 1, 30)


def blobs(seed=0, distance=6.0, n=90):
    """Return three groups of scores (n, 3), and their labels."""
    labels = np.arange(n) % 3
    noise = np.random.default_rng(seed).normal(size=(n, 3))
    return distance / 2**0.5 * np.eye(3)[labels] + noise, labels


def waves(seed=0, sizes=(30, 20, 10), noise=0.2, t=T):
    """Return curves of one shape per group, each with its own height, and their labels."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    shapes = np.array([np.sin(2 * np.pi * t), np.cos(2 * np.pi * t), np.sin(4 * np.pi * t)])
    heights = 1 + 0.1 * rng.normal(size=(len(labels), 1))
    return heights * shapes[labels] + noise * rng.normal(size=(len(labels), len(t))), labels


def visits(seed=0, n=150, counts=(3, 8)):
    """Return lists of values and times, and labels: two levels around a steep common trend."""
    rng = np.random.default_rng(seed)
    labels = np.arange(n) % 2
    times = [rng.uniform(0, 10, rng.integers(*counts)) for _ in labels]
    levels = 2.0 * labels + 0.25 * rng.normal(size=n)
    values = [t + a + 0.4 * rng.normal(size=len(t)) for t, a in zip(times, levels, strict=True)]
    return values, times, labels
