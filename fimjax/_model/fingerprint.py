"""What the training curves look like as a whole, in a form that holds none of them.

Each curve is sketched by its mean and its roughness in a few blocks of time, and the sketch is
mapped to random Fourier features. Two sets of curves from one source have the same mean features,
so comparing those means is a kernel two-sample test. Directions in which the training curves vary
much count less, as in Hotelling's test.
"""

from dataclasses import dataclass

import numpy as np

from fimjax._core.pca import principal_axes

MOST_CURVES = 1000  # of the training set and of a batch, which is plenty for their means
_MEAN_BLOCKS, _ROUGH_BLOCKS = 32, 8  # for each of up to four channels
_ROUGH_WEIGHT = 0.2  # of the roughness in a distance, beside the means
_WIDTH = 1.5  # of the kernel, in usual distances from the middle
_FREQUENCIES = 128
_RIDGE = 1e-3  # of the total variance
_MOST_AXES = 32
_FEWEST = 5  # distinct curves, for a test


def _block_means(curves: np.ndarray, count: int) -> np.ndarray:
    """Average (n, m, channels) over blocks of time, channel after channel."""
    rows = curves.swapaxes(1, 2).reshape(len(curves), -1)
    count = min(count * min(curves.shape[2], 4), rows.shape[1])
    edges = np.linspace(0, rows.shape[1], count + 1).astype(int)
    return np.add.reduceat(rows, edges[:-1], axis=1) / np.diff(edges)


def _sketches(curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the block means and the log roughness of each distinct curve."""
    means = _block_means(curves, _MEAN_BLOCKS)
    distinct = np.unique(means.round(9), axis=0, return_index=True)[1]
    changes = np.abs(np.diff(curves[distinct], axis=1, prepend=curves[distinct, :1]))
    return means[distinct], np.log(_block_means(changes, _ROUGH_BLOCKS) + 1e-3)


def _usual_distance(rows: np.ndarray) -> float:
    distances = np.linalg.norm(rows - np.median(rows, axis=0), axis=1)
    return max(float(np.median(distances)), 1e-6)


def _features(sketches: tuple[np.ndarray, np.ndarray], widths: np.ndarray) -> np.ndarray:
    points = np.hstack([part / width for part, width in zip(sketches, widths, strict=True)])
    # RandomState's stream is frozen, so a saved model gives the same features for good.
    angles = points @ np.random.RandomState(0).standard_normal((points.shape[1], _FREQUENCIES))
    return np.hstack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True, kw_only=True, eq=False)
class Fingerprint:
    widths: np.ndarray  # (2,), of the kernel, in the means and in the roughness
    mean: np.ndarray  # (features,)
    axes: np.ndarray  # (r, features): too few to span the features of any one curve
    damping: np.ndarray  # (r,): the share of a difference along each that is ignored
    count: int  # the distinct curves behind it

    def p_value(self, curves: np.ndarray) -> float:
        """Test whether complete, standardised curves come from the training curves' source.

        The statistic is a weighted sum of chi-squares, which Satterthwaite's rule makes one.
        """
        from scipy.special import chdtrc

        offsets = _features(_sketches(curves), self.widths) - self.mean
        n = len(offsets)
        if min(n, self.count) < _FEWEST:
            return 1.0
        offsets -= (offsets @ self.axes.T * self.damping) @ self.axes
        shift = offsets.mean(axis=0)
        statistic = shift @ shift / (1 / n + 1 / self.count)
        products = (offsets - shift) @ (offsets - shift).T
        trace = np.trace(products) / (n - 1)
        trace_of_square = np.mean(products[~np.eye(n, dtype=bool)] ** 2)
        scale = max(trace_of_square, 1e-100) / max(trace, 1e-50)
        return float(chdtrc(max(trace / scale, 1), statistic / scale))


def fit_fingerprint(curves: np.ndarray) -> Fingerprint:
    """`curves` (n, m, channels) are complete and standardised."""
    means, roughness = sketches = _sketches(curves)
    rough_width = _usual_distance(roughness) / np.sqrt(_ROUGH_WEIGHT)
    widths = _WIDTH * np.array([_usual_distance(means), rough_width])
    features = _features(sketches, widths)
    mean, rank = features.mean(axis=0), min(len(features) // 4, _MOST_AXES)
    variances, axes = principal_axes(features - mean, rank)
    ridge = _RIDGE * variances.sum()
    return Fingerprint(
        widths=widths,
        mean=mean,
        axes=np.ascontiguousarray(axes),
        damping=1 - np.sqrt(ridge / (variances[:rank] + ridge)),
        count=len(features),
    )
