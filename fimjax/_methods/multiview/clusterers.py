"""Small clusterers that propose groupings. They run in NumPy, so they compile nothing."""

import numpy as np

from fimjax._methods.base import softmax

_KMEANS_STEPS = 30
_EM_STEPS = 15
_TILT = 1e-9  # makes the first of tied options win, whatever the rounding


def first_best(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """Return argmax, with ties within rounding going to the first."""
    return np.argmax(values >= values.max(axis=axis, keepdims=True) - _TILT, axis=axis)


def _seeds(points: np.ndarray, k: int, starts: int, random: np.random.Generator) -> np.ndarray:
    """Return centres (starts, k, d) by k-means++, each the best of three draws."""
    n, norms, each = len(points), np.sum(points**2, axis=1), np.arange(starts)
    nearest, rows = np.full((starts, n), 4 * norms.max()), []
    for j in range(k):
        totals = np.cumsum(nearest + _TILT, axis=1)
        marks = random.random((starts, 3 if j else 1)) * totals[:, -1:]
        drawn = np.sum(totals[:, None] < marks[..., None], axis=2)
        squared = norms[drawn][..., None] + norms - 2 * points[drawn] @ points.T
        after = np.minimum(np.maximum(squared, 0), nearest[:, None])
        best = first_best(-after.mean(axis=2))
        nearest = after[each, best]
        rows.append(drawn[each, best])
    return points[np.transpose(rows)]


def kmeans(points: np.ndarray, k: int, random: np.random.Generator, starts: int = 3) -> np.ndarray:
    """Return the labels of the best of several runs of Lloyd's algorithm."""
    centres, groups = _seeds(points, k, starts, random), np.arange(k)
    labels = np.full((starts, len(points)), -1)
    for _ in range(_KMEANS_STEPS):
        offsets = 0.5 * np.sum(centres**2, axis=2) + _TILT * groups
        closeness = points @ centres.transpose(0, 2, 1) - offsets[:, None]
        labels, previous = closeness.argmax(axis=2), labels
        if np.array_equal(labels, previous):
            break
        members = (labels[:, None] == groups[:, None]).astype(np.float64)
        sizes = members.sum(axis=2, keepdims=True)
        centres = np.where(sizes > 0, members @ points / np.maximum(sizes, 1), centres)
    return labels[first_best(closeness.max(axis=2).mean(axis=1))]


def best_axis(white: np.ndarray, k: int) -> np.ndarray:
    """Return the labels of k-means on the single column that it fits best."""
    n, d = white.shape
    centres = np.quantile(white, (np.arange(k) + 0.5) / k, axis=0)
    for _ in range(8):
        labels = np.sum(white[:, None] > (centres[1:] + centres[:-1]) / 2 + _TILT, axis=1)
        cells = (labels * d + np.arange(d)).ravel()
        sizes = np.bincount(cells, minlength=k * d).reshape(k, d)
        sums = np.bincount(cells, white.ravel(), k * d).reshape(k, d)
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
    return labels[:, first_best(np.sum(sizes * centres**2, axis=0) / n)]


def discriminant(
    white: np.ndarray, members: np.ndarray, ridge: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return weights (d, k) and offsets (k,) of the log densities of Gaussians with one covariance.

    `white` (n, d) has mean 0 and the identity as its covariance. `members` is (n, k).
    """
    n, d = white.shape
    sizes = members.sum(axis=0) + 1e-12
    means = white.T @ members / sizes
    weights = np.linalg.solve((1 + ridge) * np.eye(d) - (means * sizes / n) @ means.T, means)
    return weights, -0.5 * np.sum(means * weights, axis=0)


def shared_mixture(white: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """Move labels towards the widest gaps, by EM for Gaussians with one covariance."""
    members = np.eye(k)[labels]
    for _ in range(10):
        weights, offsets = discriminant(white, members, 1e-6)
        logits = white @ weights + offsets + np.log(members.mean(axis=0) + 1e-300)
        members, previous = softmax(logits), members
        if np.abs(members - previous).max() < 1e-3:
            break
    return first_best(members)


def free_mixture(white: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """Improve labels by EM for Gaussians that each have their own covariance."""
    n, d = white.shape
    members, squares = np.eye(k)[labels], (white[:, :, None] * white[:, None]).reshape(n, -1)
    for _ in range(_EM_STEPS):
        sizes = members.sum(axis=0) + 1e-12
        means = members.T @ white / sizes[:, None]
        outer = sizes[:, None, None] * means[:, :, None] * means[:, None]
        scatter = (members.T @ squares).reshape(k, d, d) - outer
        # One imaginary curve with the pooled covariance keeps small groups from collapsing.
        pooled = scatter.sum(axis=0) / n + 1e-6 * np.eye(d)
        precision = np.linalg.inv((scatter + pooled) / (sizes[:, None, None] + 1))
        pull = np.einsum("kij,kj->ki", precision, means)
        offsets = np.linalg.slogdet(precision)[1] - np.sum(pull * means, axis=1)
        logits = white @ pull.T + 0.5 * (offsets - squares @ precision.reshape(k, -1).T)
        members, previous = softmax(logits + np.log(sizes)), members
        if np.abs(members - previous).max() < 1e-2:
            break
    return first_best(members)
