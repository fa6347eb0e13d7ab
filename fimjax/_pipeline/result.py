"""What `cluster` returns and `load` restores."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from os import PathLike
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from fimjax._host.stored import stored
from fimjax._methods.base import Table
from fimjax._pipeline import model_file
from fimjax._pipeline.model import Model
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

    def summary(self) -> str:
        """Return an account of the groups and of how they were found, in plain words."""
        return summary(self)

    def to_frame(self) -> "pd.DataFrame":
        """Return one row per curve, indexed by id: its cluster and its probabilities."""
        import pandas as pd

        index = pd.Index(self.ids.tolist() if self.ids.dtype == object else self.ids)
        columns = label_columns(self.probabilities)
        return pd.DataFrame(columns, index=index if index.nlevels > 1 else index.rename("id"))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole result to one .npz file, atomically. `fimjax.load` reads it."""
        model_file.write(self, path)


def label_columns(probabilities: np.ndarray) -> Table:
    """Return the columns cluster, p_0, p_1, …"""
    shares = {f"p_{j}": column for j, column in enumerate(probabilities.T)}
    return {"cluster": probabilities.argmax(axis=1), **shares}


def load(
    path: str | PathLike[str], functions: Mapping[str, Callable[..., Any]] | None = None
) -> ClusterResult:
    """Read a result that `save` wrote, in this release or an earlier one.

    A file holds only the names of the user's own functions. Give them as `functions`.
    """
    return model_file.read(path, ClusterResult, functions or {})


_LEAVES = ("labels", "probabilities", "scores", "centres", "support")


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
