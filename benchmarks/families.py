"""Synthetic curves whose three groups differ in one obvious way."""

import numpy as np

T = np.linspace(0, 1, 100)
FAMILIES = (
    "level",
    "amplitude",
    "shift",
    "warp",
    "frequency",
    "noise",
    "bump",
    "unequal",
    "outliers",
    "one channel",
)


def _bump(centre: np.ndarray | float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((T - centre) / width) ** 2)


def family(name: str, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return curves on the grid T, and their labels."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(3), (150, 35, 15) if name == "unequal" else 50)
    n, group = len(labels), labels[:, None]

    def smooth() -> np.ndarray:
        orders = np.arange(30)
        return rng.normal(size=(n, 30)) / (1 + orders) @ np.cos(np.pi * orders[:, None] * T)

    own, noise = rng.normal(size=(n, 1)), rng.normal(size=(n, len(T)))
    place = rng.uniform(0.2, 0.8, (n, 1))
    phases = 1.5 * np.sin(2 * np.pi * T + 2 * group) + 0.4 * smooth()
    shapes = {
        "level": 6 * group + smooth(),
        "amplitude": np.sin(9 * T + 0.2 * rng.normal(size=(n, 1))) * (1 + group + 0.15 * own),
        "shift": _bump(place, 0.03) + (group - 1) * _bump(place + 0.1, 0.03),
        "warp": np.sin(np.pi * (3 + group) * T ** np.exp(0.35 * own)),
        "frequency": np.sin(2 * np.pi * ((5 + 2 * group) * T + 2 * place)) + 0.5 * smooth(),
        "noise": smooth() + 0.2 * 2**group * rng.normal(size=noise.shape),
        "bump": smooth() + 2 * (group - 1) * _bump(0.6, 0.02),
        "unequal": phases,
        "outliers": phases + 6 * smooth() * (np.arange(n) % 50 == 0)[:, None],
    }
    if name == "one channel":
        return np.stack([smooth(), shapes["level"], smooth(), smooth()], axis=2), labels
    return shapes[name] + 0.1 * noise, labels
