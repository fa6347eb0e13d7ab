"""What `cluster` returns and `load` restores."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from os import PathLike
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from fimjax._data.atomic import replacing
from fimjax._host.stored import stored
from fimjax._methods.base import Table
from fimjax._pipeline import model_file, why, words
from fimjax._pipeline.model import Model
from fimjax._pipeline.portrait import Portrait
from fimjax._pipeline.summary import summary

if TYPE_CHECKING:
    import pandas as pd


@stored("result")
class ClusterResult:
    """Groups among curves, and a model for new curves.

    Attributes
    ----------
    labels, probabilities, ids, scores
        One row per curve. `labels` (n,) is the argmax of `probabilities` (n, k). `scores`
        (n, q) are the principal component scores, scaled so that their variances sum to 1.
    outlier_score
        (n,), larger for an odder curve. Above 1, a curve is unusual.
    stability
        If it was asked for, each cluster's mean Jaccard overlap (k,) with its best match under
        resampling. Otherwise None.
    t, centres, support
        Each cluster's mean curve at the times `t`, (k, m) or (k, m, channels), in the units of
        the input whatever the preparation. `support` counts the curves behind each value.
    method, gaps
        The method, and how gaps were handled: "none", "interpolate" or "pace".
    chosen, candidates
        The winning settings, such as "penalty" or "neighbours", and a table of all that were
        compared, with each one's "criterion". A table is a dict of columns.
    k_table
        A table of every k that was tried. It is empty if k was given.
    notes, warnings, left_out
        What was inferred, what needs attention, and the (id, reason) of curves not used.
    settings, versions
        What is needed to repeat the run.
    """

    labels: np.ndarray
    probabilities: np.ndarray
    ids: np.ndarray
    scores: np.ndarray
    outlier_score: np.ndarray
    stability: np.ndarray | None
    t: np.ndarray
    time_name: str
    centres: np.ndarray
    support: np.ndarray
    method: str
    gaps: str
    chosen: dict[str, Any]
    candidates: Table
    k_table: Table
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    left_out: tuple[tuple[str, str], ...]
    settings: dict[str, Any]
    versions: dict[str, str]
    model: Model  # internal: its layout is not promised
    portrait: Portrait  # internal, likewise

    @property
    def n_clusters(self) -> int:
        """The number of clusters that have curves."""
        return int(self.probabilities.shape[1])

    @property
    def n_components(self) -> int:
        """The number of scores, q."""
        return self.model.score_map.n_components

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the channels, if they have any."""
        return self.model.channels

    @property
    def intervals(self) -> Table:
        """A table of where the clusters differ most: view, channel, start, end and separation.

        The separation is the share of the variance that the clusters explain there. Channels
        count from 0. Within each view, the interval that explains most comes first.
        """
        panels = why.compared(self.portrait.panels) if self.n_clusters > 1 else []
        found = [one for p in panels if p.axis == "time" for one in why.intervals(p)]
        return {
            "view": np.array([one.panel.name for one in found], str),
            "channel": np.array([one.channel for one in found], int),
            "start": words.times(self, np.array([one.panel.x[one.first] for one in found])),
            "end": words.times(self, np.array([one.panel.x[one.last] for one in found])),
            "separation": np.array([one.strength for one in found]),
        }

    def _repr_html_(self) -> str:
        from fimjax._show.page import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<{self.n_clusters} cluster(s) of {len(self.labels)} curves, by {self.method}>"

    def predict_proba(self, curves: Any, t: Any = None) -> np.ndarray:
        """Return probabilities (n, k) for curves in any form that `cluster` takes.

        Without `t`, the times are those of the training curves.
        """
        return self.model.predict_proba(self.model.accept(curves, t))

    def predict(self, curves: Any, t: Any = None) -> np.ndarray:
        """Return the most probable cluster (n,) of each curve. See `predict_proba`."""
        return self.predict_proba(curves, t).argmax(axis=1)

    def predict_outlier_score(self, curves: Any, t: Any = None) -> np.ndarray:
        """Return the outlier score (n,) of new curves. Above 1 is unusual. See `predict_proba`."""
        return self.model.assess(self.model.accept(curves, t))[1]

    def summary(self) -> str:
        """Return an account of the groups and of how they were found, in plain words."""
        return summary(self)

    def to_frame(self) -> "pd.DataFrame":
        """Return one row per curve, indexed by id: cluster, p_0, …, unusual, outlier_score."""
        import pandas as pd

        index = pd.Index(self.ids.tolist() if self.ids.dtype == object else self.ids)
        columns = label_columns(self.probabilities, self.outlier_score)
        return pd.DataFrame(columns, index=index if index.nlevels > 1 else index.rename("id"))

    def crosstab(self, column: Any) -> "pd.DataFrame":
        """Count the curves of each cluster (rows) by the values of an outside column.

        `column` has one value per curve, in order, or is a Series or a dict by id. Missing
        values get a column of their own. Numbers with over 20 values are cut at their quartiles.
        """
        from fimjax._pipeline.crosstab import crosstab

        return crosstab(self.labels, self.ids, self.n_clusters, column)

    def report(self, path: str | PathLike[str]) -> None:
        """Write one self-contained HTML page with the summary and the pictures, atomically."""
        from fimjax._show.page import report_html

        with replacing(path) as stream:
            stream.write(report_html(self).encode())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole result to one .npz file, atomically. `fimjax.load` reads it."""
        model_file.write(self, path)


def label_columns(probabilities: np.ndarray, outlier_score: np.ndarray) -> Table:
    """Return the columns cluster, p_0, p_1, …, unusual and outlier_score."""
    shares = {f"p_{j}": column for j, column in enumerate(probabilities.T)}
    oddness = {"unusual": outlier_score > 1, "outlier_score": outlier_score}
    return {"cluster": probabilities.argmax(axis=1), **shares, **oddness}


def load(
    path: str | PathLike[str], functions: Mapping[str, Callable[..., Any]] | None = None
) -> ClusterResult:
    """Read a result that `save` wrote, in this release or an earlier one.

    A file holds only the names of the user's own functions. Give them as `functions`.
    """
    return model_file.read(path, ClusterResult, functions or {})


_LEAVES = ("labels", "probabilities", "scores", "outlier_score", "centres", "support")


class _Rest:
    """The fields that are not numeric arrays. JAX compares and hashes them by identity."""

    def __init__(self, result: ClusterResult) -> None:
        self.fields = {f.name: getattr(result, f.name) for f in fields(result)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Rest) and other.fields["model"] is self.fields["model"]

    def __hash__(self) -> int:
        return id(self.fields["model"])


jax.tree_util.register_pytree_node(
    ClusterResult,
    lambda result: ([getattr(result, name) for name in _LEAVES], _Rest(result)),
    lambda rest, leaves: ClusterResult(**rest.fields | dict(zip(_LEAVES, leaves, strict=True))),
)
