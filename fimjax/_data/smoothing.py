"""Local polynomial smoothing, and derivatives, of a table of curves with gaps."""

import numpy as np

_REACH = 5  # kernel widths, beyond which a point has no weight
_BLOCK = 128  # times smoothed at once


def _normal_equations(
    t: np.ndarray, table: np.ndarray, block: slice, width: float, degree: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the systems (rows, times, p, p) and (rows, times, p) at the times in `block`."""
    ends = t[block][[0, -1]] + _REACH * width * np.array([-1, 1])
    near = slice(np.searchsorted(t, ends[0]), np.searchsorted(t, ends[1], "right"))
    u = (t[near, None] - t[block]) / width
    weight = np.maximum(np.exp(-0.5 * u**2) - np.exp(-0.5 * _REACH**2), 0)
    seen = ~np.isnan(table[:, near])
    values = np.where(seen, table[:, near], 0)
    seen = seen[:1] if seen.all() else seen
    powers = np.arange(degree + 1)
    moments = np.stack([seen @ (weight * u**p) for p in range(2 * degree + 1)], axis=-1)
    targets = np.stack([values @ (weight * u**p) for p in powers], axis=-1)
    # A point with too few neighbours gets the flattest polynomial through them.
    ridge = np.diag(np.where(powers > 0, 1e-10 * 10.0**powers, 1e-300))
    return moments[..., powers[:, None] + powers] + ridge, targets


def local_polynomial(t: np.ndarray, table: np.ndarray, width: float, derivative: int) -> np.ndarray:
    """Return the smoothed derivative of each row (rows, m), with gaps kept.

    The weights are Gaussian with standard deviation `width`. The degree is the least that will
    do: one more changes little inside, and near the ends it multiplies the noise.
    """
    result = np.empty_like(table)
    level = np.max(table, axis=1, keepdims=True, initial=-np.inf, where=~np.isnan(table))
    table = table - level
    for start in range(0, len(t), _BLOCK):
        block = slice(start, start + _BLOCK)
        systems, targets = _normal_equations(t, table, block, width, max(derivative, 1))
        result[:, block] = np.sum(np.linalg.inv(systems)[..., derivative, :] * targets, axis=-1)
    result *= np.prod(np.arange(1, derivative + 1)) / width**derivative
    return np.where(np.isnan(table), np.nan, result if derivative else result + level)


def left_out_errors(t: np.ndarray, table: np.ndarray, width: float) -> np.ndarray:
    """Return each row's summed squared error when a local line predicts each point unseen."""
    errors = np.zeros(len(table))
    for start in range(0, len(t), _BLOCK):
        block = slice(start, start + _BLOCK)
        systems, targets = _normal_equations(t, table, block, width, 1)
        inverse = np.linalg.inv(systems)[..., 0, :]
        miss = table[:, block] - np.sum(inverse * targets, axis=-1)
        errors += np.nansum((miss / np.maximum(1 - inverse[..., 0], 1e-3)) ** 2, axis=1)
    return errors


def _neighbours(t: np.ndarray, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the nearest other index at least `span` before each time, or -1, and after, or m."""
    index = np.arange(len(t))
    earlier = np.minimum(np.searchsorted(t, t - span, "right") - 1, index - 1)
    return earlier, np.maximum(np.searchsorted(t, t + span), index + 1)


def _slopes(t: np.ndarray, values: np.ndarray, span: float) -> np.ndarray:
    """Return the slope at each time of a parabola through it and two others, `span` apart.

    Those lie on either side, or at an end on one. With no room for them, it is the whole slope.
    A parabola from one side multiplies noise, so where `span` mostly skips points, an end gets a
    chord.
    """
    index, (earlier, later) = np.arange(len(t)), _neighbours(t, span)
    at_start, at_end = earlier < 0, later == len(t)
    one = np.where(at_start, np.append(later, len(t))[later], earlier)
    other = np.where(at_end, np.append(earlier, -1)[earlier], later)
    room = (one < len(t)) & (other >= 0)
    index, one, other = index[room], one[room], other[room]
    to_one, to_other = t[one] - t[index], t[other] - t[index]
    slopes = np.repeat((values[:, -1:] - values[:, :1]) / np.ptp(t), len(t), axis=1)
    here = values[:, index]
    slopes[:, index] = (
        (values[:, one] - here) * (to_other / to_one)
        - (values[:, other] - here) * (to_one / to_other)
    ) / (to_other - to_one)
    if np.diff(t).mean() < span:
        ends = (at_start | at_end)[room]
        slopes[:, index[ends]] = ((values[:, other] - here) / to_other)[:, ends]
    return slopes


def finite_differences(
    t: np.ndarray, table: np.ndarray, derivative: int, span: float
) -> np.ndarray:
    """Return the derivative of each row from its observed points. One with too few is all gaps."""
    result = np.full_like(table, np.nan)
    seen = ~np.isnan(table)
    complete = seen.all(axis=1)
    groups = [(np.flatnonzero(complete), np.arange(len(t)))]
    groups += [(np.array([row]), np.flatnonzero(seen[row])) for row in np.flatnonzero(~complete)]
    for rows, columns in groups:
        if len(columns) > derivative:
            values = table[np.ix_(rows, columns)]
            size = np.abs(values).max(axis=1, keepdims=True)
            rounding = 1e-14 * size / np.median(np.diff(t[columns])) ** derivative
            values = values - values[:, :1]
            for _ in range(derivative):
                values = _slopes(t[columns], values, span)
            result[np.ix_(rows, columns)] = np.where(np.abs(values) < rounding, 0, values)
    return result
