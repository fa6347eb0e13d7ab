"""Groups too small to count in the separation, but too distinct to ignore."""

import numpy as np

RARE_SHARE = 0.015
_LEAST_CURVES = 8
_LEAST_TOTAL = 2000  # among fewer curves, so small a group is more likely a clump of outliers
_SPREAD = 2.0  # the most variance within a group, where that of all the curves is 1
_GAP = 2.0  # of empty space, in standard deviations of the other curves


def _beyond_widest_gap(white: np.ndarray, start: int, most: int) -> tuple[np.ndarray, bool]:
    """Follow one curve's direction to a gap. Return the rows beyond, and if they are a group."""
    rows = np.array([start])
    for _ in range(4):
        # In whitened scores, a group's mean points along its linear discriminant.
        place = np.round(white @ white[rows].mean(axis=0), 8)
        order = np.argsort(-place, kind="stable")
        gaps = -np.diff(place[order[_LEAST_CURVES - 1 : most + 1]])
        rows, others = np.split(order, [_LEAST_CURVES + np.argmax(gaps)])
    apart = gaps.max() > max(_GAP * place[others].std(), place[rows].std())
    return np.sort(rows), apart and white[rows].var(axis=0).mean() < _SPREAD


def rare_groups(white: np.ndarray) -> list[np.ndarray]:
    """Return the rows of each small group that empty space parts from all other curves.

    `white` (n, d) has mean 0 and the identity as its covariance.
    """
    most, found = int(RARE_SHARE * len(white)), list[np.ndarray]()
    if len(white) < _LEAST_TOTAL:
        return found
    taken = np.zeros(len(white), bool)
    for start in np.argsort(-np.round(np.sum(white**2, axis=1), 6), kind="stable")[:most]:
        if not taken[start]:
            rows, apart = _beyond_widest_gap(white, start, most)
            if apart and not taken[rows].any():
                found.append(rows)
                taken[rows] = True
    return found
