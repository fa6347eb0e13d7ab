"""What `cluster` returns and `load` restores."""

import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from fimjax._explain import steering, tree, why, words
from fimjax._explain.outcome import Outcome
from fimjax._explain.saliency import saliency
from fimjax._explain.summary import summary
from fimjax._methods.base import Table
from fimjax._model.model import Names
from fimjax._run.cut import cut, cuts
from fimjax._run.new_curves import Predicts
from fimjax._run.predictor import predictor_of
from fimjax._run.relate import mix, relate
from fimjax._store import file

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClusterResult(Outcome, Predicts):
    """Groups among curves, and a model for new curves.

    Attributes
    ----------
    labels, probabilities, ids, scores
        One row per curve. `labels` (n,) is the argmax of `probabilities` (n, k). `scores`
        (n, q) are the principal component scores, scaled so that their variances sum to 1.
    names
        For each cluster, its known class or None.
    outlier_score
        (n,), larger for an odder curve. Above 1, a curve is unusual.
    stability
        If it was asked for, each cluster's mean Jaccard overlap (k,) with its best match under
        resampling. Otherwise None.
    t, centres, support
        Each cluster's mean curve at the times `t`, (k, m) or (k, m, channels), in the units of
        the input whatever the preparation. `support` counts the curves behind each value.
    templates, warps
        None unless `align` is "shift" or "warp". `templates` is like `centres`, but of the
        aligned curves, and in their units after any preparation. `warps` is (n, m): what its
        template shows at `t[j]`, curve i shows at the time `warps[i, j]`.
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

    @property
    def tree(self) -> Table:
        """A table with a row for each node of the tree of groups.

        node, parent, size
            Node 0 holds all the curves, and its parent is -1. Two sides add up to their parent.
        cluster, leaf
            The cluster of this result that the node is or lies in, and its number in `linkage`.
            Each is -1 where there is none.
        k, verdict, support, separates
            Of the node's split: the number of clusters that it brings the tree to; "gap",
            "overlap" or "slice"; how well it repeats on resampled curves, from 0 to 1; and what
            parts its sides, of which the first has the lower number. A leaf has 0, "", NaN and "".

        Only the default method grows a tree, and only without known labels. Where there is none,
        this raises `ValueError`, as do `linkage` and `cut`.
        """
        return tree.table(self)

    @property
    def levels(self) -> tuple[int, ...]:
        """Up to three values of k that the data support, the best first. Empty without a tree."""
        own = self.findings.branches
        return tuple(map(int, own.tree.levels)) if own else ()

    @property
    def linkage(self) -> np.ndarray:
        """The tree over its leaves, (leaves - 1, 4), for `scipy.cluster.hierarchy`.

        Leaf j is cluster j of the finest cut.
        """
        return tree.linkage(self)

    def cut(self, k: int) -> "ClusterResult":
        """Return the whole result at another number of clusters, with no new fit.

        The clusters of all cuts are nested, though a borderline curve may change sides. Each curve
        keeps its outlier score. A cut has no `stability` and lists no `alternatives`, which would
        need new fits. Raises `ValueError` if there is no tree, or it ends before k.
        """
        return cut(self, k)

    def at_levels(self, levels: Iterable[int]) -> Iterator["ClusterResult"]:
        return cuts(self, levels)

    @cached_property
    def saliency(self) -> np.ndarray:
        """When in time each cluster's membership is decided, shaped as `centres`.

        Each cluster's values sum to 1. They are integrated gradients of `fimjax.posterior`, and so
        a model that it refuses has none. With one cluster they are 0.
        """
        return saliency(self)

    @property
    def intervals(self) -> Table:
        """A table of where the clusters differ most: view, channel, start, end and separation.

        The separation is the share of the variance that the clusters explain there. Channels
        count from 0. Within each view, the interval that explains most comes first.
        """
        panels = why.compared(self.findings.panels) if self.n_clusters > 1 else []
        found = [one for p in panels if p.axis == "time" for one in why.intervals(p)]
        return {
            "view": np.array([one.panel.name for one in found], str),
            "channel": np.array([one.channel for one in found], int),
            "start": words.times(self, np.array([one.panel.x[one.first] for one in found])),
            "end": words.times(self, np.array([one.panel.x[one.last] for one in found])),
            "separation": np.array([one.strength for one in found]),
        }

    @property
    def alternatives(self) -> Table:
        """A table of up to two other groupings: keywords, agreement and separates.

        `cluster(curves, t, **keywords)` gives the grouping, and the agreement is its ARI with
        this one. They are found on first use, or when the result is saved or reported.
        """
        if cause := self.findings.lacks.get("alternatives"):
            raise ValueError(
                f"This result has no alternatives, since {cause}. Cluster the curves again to get "
                "them."
            )
        found = self.findings.alternatives()
        return {
            "keywords": np.array([steering.keywords(self, one) for one in found], object),
            "agreement": np.array([one.agreement for one in found]),
            "separates": np.array([steering.separates(self, one) for one in found], str),
        }

    def questions(self, count: int) -> np.ndarray:
        """Return the ids of the `count` curves most worth labelling, the best first.

        None of them is known already. Give their classes as `known`, and cluster again.
        """
        if not isinstance(count, numbers.Integral) or isinstance(count, bool) or count < 0:
            raise ValueError(f"count is {count!r}, but it must be a number of curves.")
        return self.ids[steering.question_rows(self, int(count))]

    def _repr_html_(self) -> str:
        from fimjax._show.page import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<{self.n_clusters} cluster(s) of {len(self.labels)} curves, by {self.method}>"

    def summary(self) -> str:
        """Return an account of the groups and of how they were found, in plain words."""
        return summary(self)

    def to_frame(self) -> "pd.DataFrame":
        """Return one row per curve, indexed by id: cluster, p_0, …, unusual, outlier_score.

        With known labels, the cluster's name follows its number. With alignment, the last column
        is lag: how much later than its template a curve runs, in units of t, or in days for dates.
        """
        return frame_by_id(self.ids, columns_of(self))

    def crosstab(self, column: Any) -> "pd.DataFrame":
        """Count the curves of each cluster (rows) by the values of an outside column.

        `column` has one value per curve, in order, or is a Series or a dict by id. Missing
        values get a column of their own. Numbers with over 20 values are cut at their quartiles.
        """
        from fimjax._explain.crosstab import crosstab

        return crosstab(self.labels, self.ids, self.n_clusters, column)

    @property
    def context(self) -> Table:
        """A table of what else is known of each curve."""
        return dict(self.findings.study.columns)

    def relate(self, columns: Any = None, *, survival: Any = None) -> Table:
        """Return how the clusters differ in other columns, the strongest relation first.

        `columns` are names in the context, or new values as a DataFrame by id or a dict of columns.
        The default is all that have no other part. The table has a row for each column, level and
        cluster, and besides those three:

        estimate, low, high, overall
            The cluster's share of the level, its 95% interval, and the share among all curves.
            Numbers have the one level "mean". Estimates are corrected for uncertain labels.
        effect, p_value, missing
            Of the whole column: Cramér's V or the correlation ratio, from 0 to 1; a p-value that
            goes by unit and is adjusted for the number of columns; and the curves with no value.

        `survival=(time, event)` puts first the rows of the column "survival". Their level is a
        time, their estimate Kaplan-Meier's, their effect the cluster's events over those expected,
        and their p-value that of the log-rank test.
        """
        return relate(self, columns, survival)

    def mix(self, by: Any) -> Table:
        """Return a row for each unit: its name, share_0, share_1, …, group and curves.

        `by` is a column of the context, or its values. Units with like shares are in one group.
        """
        return mix(self, by)

    def report(self, path: str | PathLike[str]) -> None:
        """Write one self-contained HTML page in which to explore the result, atomically."""
        from fimjax._show.page import write_report

        write_report(self, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole result to one .npz file, atomically. `fimjax.load` reads it."""
        file.write(self, path)

    def save_model(self, path: str | PathLike[str]) -> None:
        """Write only what predicts, with no id and no single curve. `fimjax.load` reads it."""
        file.write_model(predictor_of(self), path)


def label_columns(names: Names, probabilities: np.ndarray, outlier_score: np.ndarray) -> Table:
    """Return the columns cluster, name if any has one, p_0, p_1, …, unusual and outlier_score."""
    shares = share_columns(probabilities)
    labels = shares.pop("cluster")
    named = {"name": np.array(names, object)[labels]} if set(names) != {None} else {}
    oddness = {"unusual": outlier_score > 1, "outlier_score": outlier_score}
    return {"cluster": labels, **named, **shares, **oddness}


def share_columns(probabilities: np.ndarray) -> Table:
    shares = {f"p_{j}": column for j, column in enumerate(probabilities.T)}
    return {"cluster": probabilities.argmax(axis=1), **shares}


def columns_of(result: Outcome) -> Table:
    columns = label_columns(result.names, result.probabilities, result.outlier_score)
    return columns | ({"lag": own.lags} if (own := result.findings.timing) else {})


def frame_by_id(ids: np.ndarray, columns: Table) -> "pd.DataFrame":
    import pandas as pd

    index = pd.Index(ids.tolist() if ids.dtype == object else ids)
    return pd.DataFrame(columns, index=index if index.nlevels > 1 else index.rename("id"))


def check_result(result: object) -> None:
    if not isinstance(result, ClusterResult):
        raise ValueError(
            f"result is of type {type(result).__name__}, but it must be what fimjax.cluster "
            "returns, or fimjax.load of a result.npz. For an estimator, pass its result_."
        )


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
