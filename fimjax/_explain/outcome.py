"""All that a run leaves behind, from which words, pictures and files are made."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fimjax._explain.findings import Findings
from fimjax._explain.panels import Panel
from fimjax._methods.base import Table
from fimjax._model.blocks import BlockModel
from fimjax._model.model import Model, Names


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Common:
    """The fields that a clustering and a biclustering both have."""

    probabilities: np.ndarray
    ids: np.ndarray
    t: np.ndarray
    time_name: str
    centres: np.ndarray
    k_table: Table
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    left_out: tuple[tuple[str, str], ...]
    settings: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outcome(_Common):
    """The fields of `ClusterResult`, which describes them."""

    labels: np.ndarray
    scores: np.ndarray
    outlier_score: np.ndarray
    stability: np.ndarray | None
    support: np.ndarray
    templates: np.ndarray | None
    warps: np.ndarray | None
    method: str
    gaps: str
    chosen: dict[str, Any]
    candidates: Table
    model: Model  # internal: its layout is not promised
    findings: Findings  # internal, likewise

    @property
    def n_clusters(self) -> int:
        """The number of clusters that have curves."""
        return int(self.probabilities.shape[1])

    @property
    def names(self) -> Names:
        """Each cluster's known class, or None."""
        return self.model.names

    @property
    def n_components(self) -> int:
        """The number of scores, q."""
        return self.model.score_map.n_components

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the channels, if they have any."""
        return self.model.channels

    def at_levels(self, levels: Iterable[int]) -> Iterator["Outcome"]:
        """Internal: cuts of the tree for the report, without their timing."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True, eq=False)
class BlockFindings:
    sizes: np.ndarray  # (k,)
    spans: np.ndarray  # (p, 2): each period's first and last time. Empty for channels
    differences: np.ndarray  # (l, k, k) between block means, less what chance gives; as scores
    panels: tuple[Panel, ...]  # the clusters in each column group
    sketch: np.ndarray  # (rows, columns, times): some of the cells, reordered, in one channel
    sketch_rows: np.ndarray  # the cluster of each of its rows
    sketch_columns: np.ndarray  # and which columns it has
    sketch_channel: int


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockOutcome(_Common):
    """The fields of the result of `bicluster`, which describes them."""

    row_labels: np.ndarray
    column_labels: np.ndarray
    columns: tuple[str, ...]
    information: float
    model: BlockModel  # internal: its layout is not promised
    findings: BlockFindings  # internal, likewise

    @property
    def n_clusters(self) -> int:
        """The number of row groups."""
        return len(self.centres)

    @property
    def n_blocks(self) -> int:
        """The number of column groups."""
        return int(self.centres.shape[1])

    @property
    def names(self) -> Names:
        """Internal: row groups have no known classes."""
        return (None,) * self.n_clusters

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of a cell's channels, if they have any."""
        return self.model.channels if self.model.cut.width else ()


AnyOutcome = Outcome | BlockOutcome
