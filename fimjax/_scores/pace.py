"""PACE (Yao, Müller and Wang 2005): a mean and a covariance from sparse visits.

Local linear smoothers, on binned visits, give the mean and the covariance of products from
different visits. The paper reads the noise off the covariance's diagonal, which often makes it
negative. Here EM fits it by likelihood, and with it the covariance within the span of the
smoothed eigenfunctions. Bandwidths are chosen on held-out curves.
"""

from typing import NamedTuple

import numpy as np

from fimjax._core.local_polynomial import Term, normal_equations
from fimjax._core.pca import falling_eigh, principal_axes
from fimjax._data.curves import Curves
from fimjax._scores.dense import as_components
from fimjax._scores.score_map import ScoreMap, quadrature
from fimjax._scores.visits import Moments, Visits, condition, moments, visits_on

_NODES = 41
_BANDWIDTHS = (1.0, 0.4, 0.2, 0.12, 0.07, 0.04, 0.02)  # shares of the time range
_FOLDS = 3
_MAX_HELD_OUT = 900  # curves that choose the bandwidths
_MAX_CHANNELS = 4  # likewise, since every pair of them is smoothed
_MAX_RANK = 20


def _local_linear(
    counts: np.ndarray, sums: np.ndarray, bandwidth: float, terms: list[Term]
) -> np.ndarray:
    """Smooth binned values at the nodes. A slight ridge tames extrapolation."""
    nodes = np.linspace(0, 1, _NODES)
    offsets = (nodes[:, None] - nodes) / bandwidth
    # A faint wide tail reaches over empty stretches.
    window = np.exp(-0.5 * offsets**2) + 1e-4 / (1 + offsets**2) ** 3
    equations = normal_equations(offsets, window, counts, sums, terms)
    weight = equations.matrix[0][0] + 1e-200
    return equations.solve([weight * (1e-3 if any(term) else 1e-12) for term in terms])[0]


def _smooth_mean(visits: Visits, bandwidth: float) -> np.ndarray:
    return _local_linear(*visits.totals(), bandwidth, [(0,), (1,)])


def _pair_sums(first: Visits, second: Visits) -> np.ndarray:
    """Return binned sums (nodes, nodes) of products of two different values of one curve."""
    sums = first.spread(first.value).T @ second.spread(second.value)
    if first is second:
        below, above, share = first.hats()
        for rows, row_share in ((below, 1 - share), (above, share)):
            for columns, column_share in ((below, 1 - share), (above, share)):
                np.subtract.at(sums, (rows, columns), row_share * column_share * first.value**2)
    return sums


def _raw_covariance(centred: list[Visits]) -> tuple[np.ndarray, np.ndarray]:
    """Return counts and sums of products, each (channels, channels, nodes, nodes)."""
    ones = [channel._replace(value=np.ones_like(channel.value)) for channel in centred]
    counts, sums = (
        np.array([[_pair_sums(a, b) for b in channels] for a in channels])
        for channels in (ones, centred)
    )
    unseen = counts < 1e-9
    return np.where(unseen, 0, counts), np.where(unseen, 0, sums)


def _smoothed_loadings(counts: np.ndarray, sums: np.ndarray, bandwidth: float) -> np.ndarray:
    """Return the smoothed covariance's eigenfunctions times their sizes, (r, nodes, channels)."""
    blocks = _local_linear(counts, sums, bandwidth, [(0, 0), (1, 0), (0, 1)])
    nodes = np.linspace(0, 1, _NODES)
    root = np.repeat(np.sqrt(quadrature(nodes)), len(counts))
    surface = blocks.transpose(2, 0, 3, 1).reshape(len(root), len(root))
    values, axes = falling_eigh((surface + surface.T) / 2 * np.outer(root, root))
    values += 1e-12
    rank = min(np.searchsorted(np.cumsum(values), 0.995 * values.sum()) + 1, _MAX_RANK)
    return as_components(axes[:rank], nodes) * np.sqrt(values[:rank, None, None])


class _Model(NamedTuple):
    loadings: np.ndarray
    noise: np.ndarray


def _sums(centred: list[Visits], loadings: np.ndarray) -> list[Moments]:
    return [moments(channel, loadings[:, :, c]) for c, channel in enumerate(centred)]


def _polished(centred: list[Visits], loadings: np.ndarray, steps: int) -> _Model:
    """Fit the noise, and the covariance of the loadings' coefficients, by EM."""
    sums, noise = _sums(centred, loadings), np.full(len(centred), 0.2)
    for _ in range(steps):
        mean, covariance = condition(sums, noise)
        second = covariance + mean[:, :, None] * mean[:, None, :]
        for c, (gram, cross, square, count) in enumerate(sums):
            misfit = square.sum() - 2 * np.sum(cross * mean) + np.sum(gram * second)
            noise[c] = max(misfit / max(count.sum(), 1), 1e-4)
        root = np.linalg.cholesky(second.mean(axis=0))
        loadings = np.tensordot(root.T, loadings, 1)
        sums = [s._replace(gram=root.T @ s.gram @ root, cross=s.cross @ root) for s in sums]
    return _Model(loadings, noise)


def _deviance(centred: list[Visits], model: _Model) -> float:
    """Return -2 log-likelihood of the visits, but for a constant."""
    sums = _sums(centred, model.loadings)
    mean, covariance = condition(sums, model.noise)
    total = -np.linalg.slogdet(covariance)[1].sum()
    for (_, cross, square, count), noise in zip(sums, model.noise, strict=True):
        total += count.sum() * np.log(noise) + (square.sum() - np.sum(cross * mean)) / noise
    return float(total)


def _splits(channels: list[Visits]) -> list[tuple[list[Visits], list[Visits]]]:
    """Return the training and held-out visits of each fold.

    Curves are dealt out in the order of their values, so that the order of the rows cannot put a
    whole group into one fold.
    """
    n = channels[0].n
    stride = -(-n // _MAX_HELD_OUT)
    sums = [np.bincount(c.curve, part, n).round(4) for c in channels for part in (c.place, c.value)]
    rank = np.argsort(np.lexsort(sums))
    fold = np.where(rank % stride == 0, rank // stride % _FOLDS, -1)
    masks = [((fold != f) & (fold >= 0), fold == f) for f in range(min(_FOLDS, n))]
    return [
        ([c.among(train) for c in channels], [c.among(test) for c in channels])
        for train, test in masks
    ]


def _widest_best(errors: np.ndarray) -> float:
    return _BANDWIDTHS[np.argmax(errors <= errors.min() + 1e-9 * (1 + abs(errors.min())))]


def _fit_mean(visits: Visits) -> np.ndarray:
    errors = np.zeros(len(_BANDWIDTHS))
    for (train,), (test,) in _splits([visits]):
        errors += [np.sum(test.minus(_smooth_mean(train, h)).value ** 2) for h in _BANDWIDTHS]
    return _smooth_mean(visits, _widest_best(errors))


def _fit_covariance(centred: list[Visits]) -> _Model:
    errors = np.zeros(len(_BANDWIDTHS))
    for train, test in _splits(centred[:: -(-len(centred) // _MAX_CHANNELS)]):
        raw = _raw_covariance(train)
        models = (_polished(train, _smoothed_loadings(*raw, h), 8) for h in _BANDWIDTHS)
        errors += [_deviance(test, model) for model in models]
    loadings = _smoothed_loadings(*_raw_covariance(centred), _widest_best(errors))
    return _polished(centred, loadings, 30)


def fit_pace(curves: Curves, t: np.ndarray, level: np.ndarray, scale: np.ndarray) -> ScoreMap:
    """Fit PACE, and return its mean and eigenfunctions on the grid t."""
    nodes = np.linspace(t[0], t[-1], _NODES)
    visits = visits_on(curves, nodes, level, scale)
    if len(t) == 1 or all(np.bincount(channel.curve).max() < 2 for channel in visits):
        raise ValueError(
            "No curve was seen at two times, so nothing shows how a curve's values go together. "
            "Check the id column, or add curves with at least two visits."
        )
    mean = np.stack([_fit_mean(channel) for channel in visits], axis=-1)
    centred = [channel.minus(own) for channel, own in zip(visits, mean.T, strict=True)]
    # Each channel counts by how much curves differ in it, not by the size of its mean's trend.
    spread = np.array([np.sqrt(np.mean(channel.value**2)) for channel in centred])
    spread = np.where(spread > 1e-9, spread, 1)
    model = _fit_covariance(
        [c._replace(value=c.value / s) for c, s in zip(centred, spread, strict=True)]
    )

    to_grid = np.stack([np.interp(t, nodes, unit) for unit in np.eye(_NODES)], axis=1)
    rows = (to_grid @ model.loadings) * np.sqrt(quadrature(t))[:, None]
    values, axes = principal_axes(rows.reshape(len(rows), -1), len(rows))
    rank = max(1, np.sum(values > 1e-10 * values[0]))
    return ScoreMap(
        t=t,
        level=level,
        scale=scale * spread,
        mean=to_grid @ mean / spread,
        components=as_components(axes[:rank], t),
        eigenvalues=values[:rank],
        noise=model.noise,
        memory=np.zeros_like(model.noise),
        pooled=1.0,
    )
