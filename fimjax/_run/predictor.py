"""What `save_model` keeps of a result: all that predicts, and nothing of any one curve."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fimjax._data.prepare import Preparation
from fimjax._data.text import counted, id_text
from fimjax._explain.outcome import AnyOutcome, BlockOutcome
from fimjax._model.adjust import Adjust
from fimjax._model.blocks import BlockModel
from fimjax._model.model import Model, Names
from fimjax._model.quantiles import SEVERAL
from fimjax._run.new_curves import Predicts

FEWEST = 3  # curves. The mean and the one component of two curves are those curves.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Predictor(Predicts):
    """A model for new curves, as `load` restores it from the file of `save_model`.

    Attributes
    ----------
    t, centres
        As in the result, but a value is NaN if fewer than 5 curves stand behind it.
    """

    t: np.ndarray
    centres: np.ndarray
    model: Model | BlockModel  # internal: its layout is not promised

    @property
    def n_clusters(self) -> int:
        return len(self.centres)

    @property
    def names(self) -> Names:
        """Each cluster's known class, or None."""
        return self.model.names if isinstance(self.model, Model) else (None,) * self.n_clusters

    def __repr__(self) -> str:
        return f"<a model of {counted(self.n_clusters, 'cluster')}, for new curves>"

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"This file holds only what predicts, and so no {name!r}. For the labels, the summary "
            "and the tree, load the result.npz of the same run."
        )


def _support(result: AnyOutcome) -> np.ndarray:
    """Return at least how many curves stand behind each value of the centres."""
    if not isinstance(result, BlockOutcome):
        return result.support
    # A curve has at most one cell in each of a group's columns.
    columns = np.bincount(result.column_labels + 1, minlength=result.n_blocks + 1)[1:]
    cells = np.stack([panel.support for panel in result.findings.panels], axis=1)
    return np.ceil(cells / columns[:, None, None]).reshape(result.centres.shape)


def _reader(result: AnyOutcome) -> dict[str, Any]:
    """With a curve in each column of a file, the keyword `values` lists ids."""
    reader = dict(result.model.reader)
    names = np.atleast_1d(reader.get("values", ())).astype(str).tolist()
    firsts = (name[0] if isinstance(name, tuple) else name for name in result.ids)
    if all(id_text(name) in names for name in firsts):
        reader.pop("values", None)
    return reader


def _preparation(result: AnyOutcome) -> Preparation:
    """A person's mean curve, which `adjust` may have learned, is personal data."""
    steps = result.model.preparation.steps
    return Preparation(
        tuple(own.for_sharing() if isinstance(own, Adjust) else own for own in steps)
    )


def predictor_of(result: AnyOutcome) -> Predictor:
    if (n := int(result.findings.sizes.sum())) < FEWEST:
        raise ValueError(
            f"A model of {counted(n, 'curve')} would give those curves away. Use save, and share "
            "that file as you would share the data."
        )
    return Predictor(
        t=result.t,
        centres=np.where(_support(result) >= SEVERAL, result.centres, np.nan),
        model=replace(result.model, reader=_reader(result), preparation=_preparation(result)),
    )
