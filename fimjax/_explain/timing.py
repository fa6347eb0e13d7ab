"""Words for timing: what alignment found, and where it is missed."""

import numpy as np

from fimjax._data.text import cell, percent
from fimjax._explain import words
from fimjax._explain.outcome import Outcome
from fimjax._explain.panels import Members
from fimjax._explain.sections import Element, TextTable
from fimjax._scores.score_map import Scored

_FEW = 5  # members, below which a median says little
_SHORTFALL, _LOPSIDED = 1 / 3, 0.1  # of a member's peak, and of its range


def blurred_centres(scored: Scored, members: Members) -> list[str]:
    """Say which clusters' means lack a peak, or a trough, that their members have.

    Noise gives members higher peaks too, but it gives the same to their mirror images in the mean.
    """
    found = []
    for j, rows in enumerate(members.groups):
        if len(rows) < _FEW or scored.source.sparse:
            continue
        both = np.concatenate([scored.curves[rows], -scored.curves[rows]], axis=2)
        centre = both.mean(axis=0)
        own, mirrored, extent = (
            np.median(part, axis=0)
            for part in (both.max(axis=1), (2 * centre - both).max(axis=1), np.ptp(both, axis=1))
        )
        short = (own - centre.max(axis=0)) / np.maximum(own - np.median(centre, axis=0), 1e-300)
        if np.any(blurred := (short > _SHORTFALL) & (own - mirrored > _LOPSIDED * extent)):
            found.append((max(1 - short[blurred].max(), 0), j))
    if not found:
        return []
    (reached, worst), names = min(found), words.cluster_numbers([j for _, j in found], 12)
    return [
        f"In {names}, the centre is not the members' shape, since "
        f"each has its peak or dip at another time. That of cluster {worst} reaches "
        f'{reached:.0%} of theirs. To line them up, set align="warp" or "shift" (--align warp).'
    ]


def account(result: Outcome) -> list[Element]:
    if (own := result.findings.timing) is None:
        return []
    within, left, total = own.within.sum(), own.left.sum(), own.total or 1
    between = f", {percent(max(1 - within / total, 0))} is shape between clusters,"
    if result.n_clusters == 1:
        between = ""
    rows = []
    for j in range(result.n_clusters):
        lags = own.lags[result.labels == j]
        ends = [f"{lag:+.2g}" for lag in np.quantile(lags, [0.1, 0.9])] if len(lags) else ["-"]
        share = 1 - own.left[j] / own.within[j] if own.within[j] > 1e-12 * total else 0
        rows.append([cell(j), percent(share), " to ".join(ends)])
    return [
        f"Of all the variation, {percent((within - left) / total)} is timing"
        f"{between} and {percent(left / total)} is shape, size and noise "
        "within a cluster. A curve's lag is how much later than its cluster's template it runs, on "
        f"average, in {words.time_unit(result)}. A negative lag is a lead.",
        TextTable(
            ["cluster", "timing's share of its variation", "lags of 80% of its curves"], rows, 3
        ),
    ]
