"""The loop that grid speed is measured against: Algorithms 1 and 2 in plain NumPy and SciPy.

It shares no code with fimjax. Whatever does not depend on the candidate is done once: the k-means
start, the neighbour search, and the centres, folds and Gaussian bases of MLMI and LSMI. Those two
are vectorised over widths, folds and ridges.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse
from scipy.sparse.linalg import eigsh
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

Floats = NDArray[np.float64]
Labels = NDArray[np.integer]

N_CENTRES = 100
N_FOLDS = 5
EM_STEPS = 20
WIDTHS = np.array([0.1, 0.2, 0.4, 0.8, 1.6])  # Times the median distance to a centre.
RIDGES = np.array([1e-3, 1e-1])
_FLOOR = 1e-12


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The `labels` of the best candidate, its `index`, and every candidate's `criterion`."""

    labels: Labels
    index: int
    criterion: Floats


def fpca_scores(curves: Floats, t: Floats, n_components: int) -> Floats:
    """Return the leading FPCA scores, (n, n_components), under trapezoid weights on `t`."""
    if len(t) != curves.shape[1]:
        raise ValueError(f"t has {len(t)} times for {curves.shape[1]} points. Give one per point.")
    if not 1 <= n_components <= min(curves.shape):
        raise ValueError(f"n_components is {n_components}. Give 1 to {min(curves.shape)}.")
    weighted = (curves - curves.mean(axis=0)) * np.sqrt(np.convolve(np.diff(t), [0.5, 0.5]))
    _, vectors = np.linalg.eigh(weighted.T @ weighted)
    return weighted @ vectors[:, ::-1][:, :n_components]


def select_penalty(
    scores: Floats, penalties: Sequence[float], n_clusters: int, seed: int
) -> Selection:
    """Fit FMIclust at each penalty from one shared start, and choose by MLMI."""
    _check(scores, penalties, n_clusters)
    rng = np.random.default_rng(seed)
    design = np.vstack([scores.T, np.ones(len(scores))])
    start = _supervised_start(design, _kmeans(rng, scores, n_clusters), n_clusters)
    candidates = []
    for penalty in penalties:
        fit = optimize.minimize(mi_loss, start, (design, penalty), method="L-BFGS-B", jac=True)
        candidates.append(np.argmax(fit.x.reshape(n_clusters, -1) @ design, axis=0))
    return _choose(candidates, mlmi, gaussian_basis(rng, scores))


def fit_penalty(scores: Floats, penalty: float, n_clusters: int, start: Floats | None) -> Floats:
    """Fit FMIclust once, from `start` (k, d + 1) or else from one run of k-means."""
    design = np.vstack([scores.T, np.ones(len(scores))])
    if start is None:
        labels = _kmeans(np.random.default_rng(0), scores, n_clusters)
        start = _supervised_start(design, labels, n_clusters)
    return optimize.minimize(mi_loss, start.ravel(), (design, penalty), "L-BFGS-B", jac=True).x


def select_neighbours(
    scores: Floats, neighbours: Sequence[int], n_clusters: int, seed: int
) -> Selection:
    """Fit FSMIclust at each number of neighbours, with equal priors, and choose by LSMI."""
    _check(scores, neighbours, n_clusters)
    if min(neighbours) < 1 or max(neighbours) >= len(scores):
        raise ValueError(f"neighbours is out of range. Give values from 1 to {len(scores) - 1}.")
    rng = np.random.default_rng(seed)
    distances, nearest = KDTree(scores).query(scores, int(max(neighbours)) + 1)
    start = rng.standard_normal(len(scores))
    candidates = []
    for v in neighbours:
        kernel = _kernel(distances[:, 1 : v + 1], nearest[:, 1 : v + 1])
        candidates.append(_eigenvector_labels(kernel, n_clusters, start))
    return _choose(candidates, lsmi, gaussian_basis(rng, scores))


def mi_loss(flat: Floats, design: Floats, penalty: float) -> tuple[float, Floats]:
    """Return penalty * |alpha|^2 minus the mutual information, and its gradient.

    `design` is (d + 1, n): the scores, then a row of ones. `flat` is (k, d + 1), flattened, so its
    last column is the bias, which is not penalised.
    """
    n = design.shape[1]
    weights = flat.reshape(-1, len(design))
    log_p = _log_softmax(weights @ design)
    p = np.exp(log_p)
    log_ratio = log_p - np.log(np.maximum(p.mean(axis=1, keepdims=True), _FLOOR))
    information = np.sum(p * log_ratio, axis=0)
    gradient = (p * (information - log_ratio)) @ design.T / n
    gradient[:, :-1] += 2 * penalty * weights[:, :-1]
    return penalty * np.sum(weights[:, :-1] ** 2) - information.mean(), gradient.ravel()


@dataclass(frozen=True, kw_only=True)
class Basis:
    """Gaussians on random centres, and the folds; every candidate is scored with the same."""

    values: Floats  # (widths, n, centres)
    centres: Labels  # (centres,) rows of the scores
    train: Floats  # (folds, n), 1 where a fold trains on a curve
    usable: Floats  # (folds, centres), 1 where a fold trains on a centre


def gaussian_basis(rng: np.random.Generator, scores: Floats) -> Basis:
    n = len(scores)
    centres = rng.choice(n, min(n, N_CENTRES), replace=False)
    squares = cdist(scores, scores[centres], "sqeuclidean")
    exponents = squares / (2 * np.median(squares[squares > 0]) * WIDTHS[:, None, None] ** 2)
    train = (rng.permutation(n) % N_FOLDS != np.arange(N_FOLDS)[:, None]).astype(float)
    # The cap keeps products of basis values clear of subnormal numbers, which are slow.
    values = np.exp(-np.minimum(exponents, 60))
    return Basis(values=values, centres=centres, train=train, usable=train[:, centres])


def mlmi(basis: Basis, labels: Labels) -> float:
    """Return the held-out mean of log r(z, y) at the best width, in nats.

    r models p(z, y) / (p(z) p(y)) by a non-negative sum of the Gaussians centred in class y. EM
    maximises the likelihood while the mean of r under p(z) p(y) stays 1.
    """
    train, size = basis.train, basis.train.sum(axis=1, keepdims=True)
    means = train @ basis.values / size
    total = np.zeros(len(WIDTHS))
    for label in np.unique(labels):
        rows, columns = labels == label, labels[basis.centres] == label
        values, inside = basis.values[:, rows][:, :, columns], train[:, rows]
        transposed = np.ascontiguousarray(values.mT)
        mass = np.maximum(means[:, :, columns] * inside.sum(axis=1, keepdims=True), _FLOOR)
        weights = basis.usable[:, columns]
        for _ in range(EM_STEPS):
            weights = weights * ((inside / (weights @ transposed + _FLOOR)) @ values) / mass
        total += np.sum((1 - inside) * np.log(weights @ transposed + _FLOOR), axis=(1, 2))
    return float(total.max() / len(labels))


def lsmi(basis: Basis, labels: Labels) -> float:
    """Return the held-out estimate of squared-loss mutual information at the best width and ridge.

    SMI = E[r] - E'[r^2] / 2 - 1/2, with E under p(z, y) and E' under p(z) p(y). The density ratio
    r is a sum of the Gaussians centred in class y, fitted by ridge regression.
    """
    train, test = basis.train, 1 - basis.train
    train_size, test_size = train.sum(axis=1), test.sum(axis=1)
    total = np.zeros((len(RIDGES), len(WIDTHS), N_FOLDS))
    for label in np.unique(labels):
        rows, columns = labels == label, labels[basis.centres] == label
        values, usable = basis.values[:, :, columns], basis.usable[:, columns]
        parts = [values[:, fold > 0] for fold in test]
        test_gram = np.stack([part.mT @ part for part in parts], axis=1)
        train_gram = test_gram.sum(axis=1, keepdims=True) - test_gram
        train_gram *= usable[:, :, None] * usable[:, None]
        train_gram *= (rows.mean() / train_size)[:, None, None]
        target = (train * rows / train_size[:, None]) @ values * usable
        ridges = RIDGES[:, None, None, None, None] * np.eye(values.shape[-1])
        weights = np.linalg.solve(train_gram + ridges, target[None, ..., None])[..., 0]
        total += np.vecdot(weights, (test * rows / test_size[:, None]) @ values)
        squares = np.vecdot(weights, (test_gram @ weights[..., None])[..., 0])
        total -= 0.5 * squares * rows.mean() / test_size
    return float(total.mean(axis=-1).max() - 0.5)


def _check(scores: Floats, grid: Sequence[float], n_clusters: int) -> None:
    if scores.ndim != 2 or len(scores) < N_FOLDS or not np.isfinite(scores).all():
        raise ValueError(f"scores is unusable. Give finite (n, d) values with n >= {N_FOLDS}.")
    if len(grid) == 0:
        raise ValueError("The grid is empty. Give at least one candidate.")
    distinct = len(np.unique(scores, axis=0))
    if not 2 <= n_clusters < distinct:
        raise ValueError(
            f"n_clusters is {n_clusters}. Give at least 2, and fewer than the {distinct} distinct "
            "rows of scores."
        )


def _choose(
    candidates: list[Labels], estimate: Callable[[Basis, Labels], float], basis: Basis
) -> Selection:
    criterion = np.array([estimate(basis, labels) for labels in candidates])
    index = int(np.argmax(criterion))
    return Selection(labels=candidates[index], index=index, criterion=criterion)


def _log_softmax(logits: Floats) -> Floats:
    shifted = logits - logits.max(axis=0)
    return shifted - np.log(np.exp(shifted).sum(axis=0))


def _kmeans(rng: np.random.Generator, scores: Floats, n_clusters: int) -> Labels:
    """Run Lloyd's algorithm from one k-means++ start."""
    centres = scores[rng.integers(len(scores), size=1)]
    while len(centres) < n_clusters:
        squares = cdist(scores, centres, "sqeuclidean").min(axis=1)
        centres = np.vstack([centres, rng.choice(scores, p=squares / squares.sum())])
    labels = np.full(len(scores), -1)
    for _ in range(100):
        previous, labels = labels, cdist(scores, centres, "sqeuclidean").argmin(axis=1)
        if np.array_equal(labels, previous):
            break
        members = labels == np.arange(n_clusters)[:, None]
        centres = members @ scores / np.maximum(members.sum(axis=1, keepdims=True), 1)
    return labels


def _supervised_start(design: Floats, labels: Labels, n_clusters: int) -> Floats:
    """Take a few steps of logistic regression on `labels` (Krause et al. 2010)."""
    members = labels == np.arange(n_clusters)[:, None]

    def loss(flat: Floats) -> tuple[float, Floats]:
        log_p = _log_softmax(flat.reshape(n_clusters, -1) @ design)
        gradient = (np.exp(log_p) - members) @ design.T / len(labels)
        return -log_p[members].mean(), gradient.ravel()

    zeros = np.zeros(n_clusters * len(design))
    return optimize.minimize(loss, zeros, method="L-BFGS-B", jac=True, options={"maxiter": 5}).x


def _kernel(distances: Floats, nearest: Labels) -> sparse.csr_array:
    """Return the local-scaling kernel from each curve's v neighbours, both arrays (n, v)."""
    n, v = nearest.shape
    radius = distances[:, -1]
    values = np.exp(-(distances**2) / np.maximum(2 * radius[:, None] * radius[nearest], 1e-300))
    one_way = sparse.csr_array((values.ravel(), nearest.ravel(), v * np.arange(n + 1)), (n, n))
    return one_way.maximum(one_way.T).maximum(sparse.eye_array(n, format="csr"))


def _eigenvector_labels(kernel: sparse.csr_array, n_clusters: int, start: Floats) -> Labels:
    """Give each curve to the leading eigenvector in whose positive part it has most weight."""
    _, vectors = eigsh(kernel, n_clusters, which="LA", v0=start)
    positive = np.maximum(vectors * np.where(vectors.sum(axis=0) < 0, -1, 1), 0)
    return np.argmax(positive / positive.sum(axis=0), axis=1)
