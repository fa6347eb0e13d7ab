"""What `bicluster` returns and `load` restores."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from fimjax._explain.block_summary import headline, sections
from fimjax._explain.outcome import BlockOutcome
from fimjax._explain.sections import as_text
from fimjax._run.predictor import predictor_of
from fimjax._run.result import frame_by_id, share_columns
from fimjax._store import file

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockResult(BlockOutcome):
    """Groups of curves, groups of their periods or channels, and a model for new curves.

    Attributes
    ----------
    row_labels, probabilities, ids
        One row per curve. `row_labels` (n,) is the argmax of `probabilities` (n, k).
    column_labels, columns
        Each period's or channel's group (p,), and its name. One with no values has the label -1.
    t, centres
        Each block's mean cell at the times `t`, (k, l, m) or (k, l, m, channels), after any
        preparation. A period's times count from its start. A block with no cells is NaN.
    information
        In nats, between a cell's block and its scores. See `block_information`.
    k_table
        The criterion for each number of groups of rows and of columns, where it was chosen.
    notes, warnings, left_out, settings, versions
        As in the result of `cluster`.
    """

    def _repr_html_(self) -> str:
        from fimjax._show.page import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<{headline(self)}>"

    def predict_proba(self, curves: Any, t: Any = None) -> np.ndarray:
        """Return probabilities (n, k) for new curves over the same periods or channels.

        Some of those may be missing. Without `t`, the times are those of the training curves.
        """
        return self.model.predict_proba(self.model.accept(curves, t))

    def predict(self, curves: Any, t: Any = None) -> np.ndarray:
        """Return the most probable row group (n,) of each curve. See `predict_proba`."""
        return self.predict_proba(curves, t).argmax(axis=1)

    def summary(self) -> str:
        """Return an account of the groups, and of which are alike where, in plain words."""
        return as_text(f"{headline(self)}.", sections(self))

    def to_frame(self) -> "pd.DataFrame":
        """Return one row per curve, indexed by id: cluster, p_0, p_1, …"""
        return frame_by_id(self.ids, share_columns(self.probabilities))

    def report(self, path: str | PathLike[str]) -> None:
        """Write one self-contained HTML page with the summary and the pictures, atomically."""
        from fimjax._show.page import write_report

        write_report(self, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole result to one .npz file, atomically. `fimjax.load` reads it."""
        file.write(self, path)

    def save_model(self, path: str | PathLike[str]) -> None:
        """Write only what predicts, with no id and no single curve. `fimjax.load` reads it."""
        file.write_model(predictor_of(self), path)
