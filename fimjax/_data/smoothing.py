"""Local polynomial smoothing, and derivatives, of a table of curves with gaps."""

import math

import numpy as np

from fimjax._core.local_polynomial import normal_equations, terms_for

_REACH = 5  # kernel widths, beyond which a point has no weight
_BLOCK = 128  # times smoothed at once


def _local_fits(
    t: np.ndarray, table: np.ndarray, width: float, derivative: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficient (rows, m) of this power, and for the power 0 each value's leverage."""
    terms = terms_for(derivative)
    # A point with too few neighbours gets the flattest polynomial through them.
    ridges = [1e-10 * 10.0**power if power else 1e-300 for (power,) in terms]
    coefficients, leverages = np.empty_like(table), np.empty_like(table)
    for start in range(0, len(t), _BLOCK):
        block = slice(start, start + _BLOCK)
        first, last = t[block][[0, -1]] + _REACH * width * np.array([-1, 1])
        near = slice(np.searchsorted(t, first), np.searchsorted(t, last, "right"))
        offsets = (t[near, None] - t[block]) / width
        window = np.maximum(np.exp(-0.5 * offsets**2) - np.exp(-0.5 * _REACH**2), 0)
        seen = ~np.isnan(table[:, near])
        values = np.where(seen, table[:, near], 0)
        counts = seen[:1] if seen.all() else seen  # complete rows share their systems
        equations = normal_equations(offsets, window, counts, values, terms)
        with np.errstate(divide="ignore", invalid="ignore"):  # deep in a gap there is no fit
            coefficients[:, block], leverages[:, block] = equations.solve(ridges)
    return coefficients, leverages


def local_polynomial(t: np.ndarray, table: np.ndarray, width: float, derivative: int) -> np.ndarray:
    """Return the smoothed derivative of each row (rows, m), with gaps kept.

    The weights are Gaussian with standard deviation `width`.
    """
    level = np.max(table, axis=1, keepdims=True, initial=-np.inf, where=~np.isnan(table))
    result = _local_fits(t, table - level, width, derivative)[0]
    result[np.isnan(table)] = np.nan
    return result * math.factorial(derivative) / width**derivative if derivative else result + level


def left_out_errors(t: np.ndarray, table: np.ndarray, width: float) -> np.ndarray:
    """Return each row's summed squared error when a local line predicts each point unseen."""
    fitted, leverages = _local_fits(t, table, width, 0)
    return np.nansum(((table - fitted) / np.maximum(1 - leverages, 1e-3)) ** 2, axis=1)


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
