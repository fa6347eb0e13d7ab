"""Agreement between a clustering and known classes.

Each measure takes one label per curve in `truth` and in `labels`. Labels may be numbers, text or
any other hashable values. Only which curves share a label matters, so the two need not use the
same names.
"""

from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

__all__ = ["ari", "matched_accuracy", "purity"]


@dataclass(frozen=True, kw_only=True)
class _Table:
    """The filled cells of the table of classes against clusters; the whole can be n by n."""

    classes: NDArray[np.intp]
    clusters: NDArray[np.intp]
    counts: NDArray[np.intp]


def purity(truth: Iterable[Hashable], labels: Iterable[Hashable]) -> float:
    """Return the share of curves that belong to the commonest class of their cluster.

    It is at most 1 and larger is better. Splitting a cluster never lowers it, so compare only
    clusterings with the same number of clusters.

    >>> purity(["a", "a", "b", "b"], [0, 0, 0, 1])
    0.75
    """
    table = _cross(truth, labels)
    commonest = np.zeros(table.clusters.max() + 1, dtype=np.intp)
    np.maximum.at(commonest, table.clusters, table.counts)
    return float(commonest.sum() / table.counts.sum())


def ari(truth: Iterable[Hashable], labels: Iterable[Hashable]) -> float:
    """Return the adjusted Rand index: 1 for the same partition, and 0 on average by chance.

    ARI = (both - expected) / ((in_class + in_cluster) / 2 - expected), in counts of the pairs
    of curves that share a class, a cluster or both, with expected = in_class * in_cluster / all.

    >>> ari(["a", "a", "b", "b"], [1, 1, 0, 0])
    1.0
    """
    table = _cross(truth, labels)
    both = _pairs(table.counts)
    in_class = _pairs(np.bincount(table.classes, weights=table.counts))
    in_cluster = _pairs(np.bincount(table.clusters, weights=table.counts))
    if both == in_class == in_cluster:  # The same partition; the ratio may be 0 / 0.
        return 1.0
    total = _pairs(table.counts.sum(keepdims=True))
    chance = in_class * in_cluster
    return 2 * (both * total - chance) / ((in_class + in_cluster) * total - 2 * chance)


def matched_accuracy(truth: Iterable[Hashable], labels: Iterable[Hashable]) -> float:
    """Return the accuracy under the best one-to-one matching of clusters to classes.

    Curves in a cluster that is left without a class count as wrong, so unlike purity it falls
    when there are too many clusters.

    >>> matched_accuracy(["a", "a", "b", "b"], [0, 1, 2, 2])
    0.75
    """
    from scipy.optimize import linear_sum_assignment  # Slow to import, and needed only here.

    table = _cross(truth, labels)
    counts = np.zeros((table.classes.max() + 1, table.clusters.max() + 1))
    counts[table.classes, table.clusters] = table.counts
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / counts.sum())


def _pairs(sizes: NDArray[np.number]) -> int:
    """Count the pairs within groups, as a Python integer: products of two overflow int64."""
    whole = sizes.astype(np.int64)
    return int(np.sum(whole * (whole - 1) // 2))


def _cross(truth: Iterable[Hashable], labels: Iterable[Hashable]) -> _Table:
    classes, clusters = _encode(truth, "truth"), _encode(labels, "labels")
    if len(classes) != len(clusters):
        raise ValueError(
            f"truth has {len(classes)} entries and labels has {len(clusters)}. "
            "Give one of each per curve, in the same order."
        )
    width = clusters.max() + 1
    cells, counts = np.unique(classes * width + clusters, return_counts=True)
    return _Table(classes=cells // width, clusters=cells % width, counts=counts)


def _encode(labels: Iterable[Hashable], name: str) -> NDArray[np.intp]:
    """Number the distinct labels from 0. They need not be of one type, nor have an order."""
    remedy = "Give a flat sequence with one label per curve."
    if isinstance(labels, str | bytes | Mapping | Set) or not isinstance(labels, Iterable):
        raise ValueError(f"{name} is of type {type(labels).__name__}. {remedy}")
    if hasattr(labels, "__array__"):
        array = np.asarray(labels)
        if array.ndim != 1:
            raise ValueError(f"{name} has shape {array.shape}. {remedy}")
        labels = array.tolist()

    numbers: dict[Hashable, int] = {}
    try:
        codes = [numbers.setdefault(label, len(numbers)) for label in labels]
    except TypeError as error:
        raise ValueError(f"{name} holds values that are not labels ({error}). {remedy}") from error
    if not codes:
        raise ValueError(f"{name} is empty. {remedy}")
    for label, number in numbers.items():
        if _is_missing(label):
            raise ValueError(
                f"{name} has a missing value at position {codes.index(number)}. "
                "Leave curves without a label out of both truth and labels."
            )
    return np.array(codes, dtype=np.intp)


def _is_missing(label: Hashable) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA is neither equal nor unequal to itself.
        return True
