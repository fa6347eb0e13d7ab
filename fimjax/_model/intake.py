"""What every model knows of its training curves, so that it can take new ones in."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.prepare import Preparation
from fimjax._data.text import listed
from fimjax._model.join import joined
from fimjax._read.inputs import as_curves
from fimjax._scores.score_map import ScoreMap


@dataclass(frozen=True, kw_only=True, eq=False)
class Intake:
    preparation: Preparation
    score_map: ScoreMap
    grid: np.ndarray  # the times of curves that come without any
    equal_lengths: bool  # every training curve reached the end of the grid
    dated: bool
    channels: tuple[str, ...]
    column_names: tuple[str, ...]  # if the times were only the order of named columns
    reader: dict[str, Any] = field(default_factory=dict)  # how the training file was read

    @property
    def n_channels(self) -> int:
        return len(self.score_map.level)

    def accept(self, curves: Any, t: Any = None, context: Any = None) -> Curves:
        """Return new curves in any form as `Curves`, once they are known to suit this model."""
        stretched = self.preparation.relative_time
        data = as_curves(curves, t, None if stretched else self.grid)
        if isinstance(curves, Curves) and not (data.timed or stretched):
            data = self._on_training_grid(data)
        if data.timed and data.dated != self.dated and not stretched:
            ours, theirs = ("dates", "numbers") if self.dated else ("numbers", "dates")
            raise ValueError(
                f"The model was trained on times that are {ours}, but these are {theirs}. Give "
                f"the times as {ours}."
            )
        if data.n_channels != self.n_channels:
            raise ValueError(
                f"The model was trained on {self.n_channels} channel(s), but these curves have "
                f"{data.n_channels}. Give the same channels as in training."
            )
        if self.channels and data.channels and set(data.channels) != set(self.channels):
            message = (
                f"The model was trained on the channels {list(self.channels)}, but these curves "
                f"have {list(data.channels)}. Rename them to match."
            )
            if self.n_channels > 1:
                raise ValueError(message)
            warnings.warn(f"{message} The one was taken for the other.", stacklevel=3)
        data, unmatched = joined(data, context)
        for caution in *unmatched, *self.preparation.cautions(data, self.arranged):
            warnings.warn(caution, stacklevel=3)
        return self._in_training_order(data)

    def _in_training_order(self, data: Curves) -> Curves:
        ours, theirs = self.column_names, data.column_names
        if not (ours and theirs) or ours == theirs:
            return data
        if sorted(ours) == sorted(set(theirs)) and isinstance(data.values, np.ndarray):
            return replace(data, values=data.values[:, [theirs.index(name) for name in ours]])
        warnings.warn(
            f"The model was trained on the columns {listed(list(ours))}, but these are "
            f"{listed(list(theirs))}. They were matched by position. Check their order.",
            stacklevel=4,
        )
        return data

    def _on_training_grid(self, data: Curves) -> Curves:
        """Give the training times to the curves of a file that has none."""
        longest = int(data.t.max()) + 1
        if longest > len(self.grid) or (longest < len(self.grid) and self.equal_lengths):
            raise ValueError(
                f"These curves have {longest} points and no times, but the training grid has "
                f"{len(self.grid)}. Use a file with times in it."
            )
        return replace(data, t=self.grid[data.t.astype(np.intp)])

    def arranged(self, chunk: Curves) -> Curves:
        """Put the channels of curves in memory in the order of training."""
        if self.channels and len(chunk.channels) > 1 and chunk.channels != self.channels:
            order = [chunk.channels.index(name) for name in self.channels]
            chunk = replace(chunk, values=chunk.values[..., order], channels=self.channels)
        return chunk

    def prepared(self, chunk: Curves) -> Curves:
        return self.preparation.apply(self.arranged(chunk)).curves


def traits_of(data: Curves, sample: Curves, other_grid: np.ndarray) -> dict[str, Any]:
    """Return the fields of `Intake` that the training curves settle."""
    return {
        "grid": data.t if data.on_grid else other_grid,
        "equal_lengths": sample.on_grid and not np.isnan(sample.values[:, -1]).any(),
        "dated": data.dated,
        "channels": data.channels,
        "column_names": data.column_names,
        "reader": dict(data.reader),
    }
