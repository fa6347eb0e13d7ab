"""The step of preparation that takes the effects of known columns out of the curves."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fimjax._data.context import as_categories, as_numbers, column_named, is_text
from fimjax._data.curves import Curves
from fimjax._data.steps import Step
from fimjax._data.text import counted, listed, name_some


@dataclass(frozen=True, kw_only=True, eq=False)
class CategoryEffect:
    column: str
    levels: tuple[str, ...]
    curves: np.ndarray  # (levels, m, channels): what each adds
    personal: np.ndarray  # (levels,): too few people stand behind it to share it

    def basis(self, curves: Curves) -> Any:
        """Return a sparse (n, levels) of flags. A missing or unseen value has none."""
        from scipy.sparse import csr_array

        codes = np.full(len(curves), -1)
        if self.levels:
            theirs = as_categories(column_named(curves.context, self.column, "adjust"))
            places = {level: j for j, level in enumerate(self.levels)}
            codes = np.array([*(places.get(own, -1) for own in theirs.levels), -1])[theirs.codes]
        rows = np.flatnonzero(codes >= 0)
        return csr_array((np.ones(len(rows)), (rows, codes[rows])), (len(codes), len(self.levels)))

    def for_sharing(self) -> Self:
        kept = np.flatnonzero(~self.personal)
        levels = tuple(self.levels[j] for j in kept)
        return replace(self, levels=levels, curves=self.curves[kept], personal=self.personal[kept])

    def notes(self) -> list[str]:
        text = f"Each {self.column} lost its mean curve."
        if self.personal.all():
            return [f"{text} Those are personal, so a model saved alone leaves them all out."]
        return [
            f"{text} A model saved alone keeps {np.sum(~self.personal):,} of those curves, with "
            "their names. If they are of single people, give that column as unit."
        ]


@dataclass(frozen=True, kw_only=True, eq=False)
class NumberEffect:
    """A natural cubic spline in the column's value, at each time."""

    column: str
    knots: np.ndarray  # (j,)
    curves: np.ndarray  # (j, m, channels): what the value at each knot adds

    def basis(self, curves: Curves) -> Any:
        """Return a sparse (n, knots) whose rows sum to 1. That of a missing value is 0."""
        from scipy.interpolate import CubicSpline
        from scipy.sparse import csr_array

        column = column_named(curves.context, self.column, "adjust")
        if is_text(column):
            raise ValueError(
                f"The column {self.column!r} holds text, but in training it held numbers. Give "
                "numbers, and leave missing values empty."
            )
        spline = CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="natural")
        values = as_numbers(column)
        inside = values.clip(self.knots[0], self.knots[-1])
        return csr_array(
            np.nan_to_num(spline(inside) + (values - inside)[:, None] * spline(inside, 1))
        )

    def for_sharing(self) -> Self:
        return self

    def notes(self) -> list[str]:
        return [
            f"A smooth effect of {self.column} was removed at each time. If its numbers are only "
            "codes, give them as text, or that column as unit."
        ]


Effect = CategoryEffect | NumberEffect


@dataclass(frozen=True, kw_only=True, eq=False)
class Adjust(Step):
    """Subtracts each column's effect. Over the training curves, each effect has a mean of 0."""

    t: np.ndarray  # (m,)
    effects: tuple[Effect, ...]

    def apply(self, curves: Curves) -> Curves:
        n, m, width = len(curves), len(self.t), len(self.t) * curves.n_channels
        parts = (own.basis(curves) @ own.curves.reshape(-1, width) for own in self.effects)
        table = np.reshape(sum(parts), (n, m, -1))
        rows, place = curves.owners(), np.interp(curves.t, self.t, np.arange(m))
        below, share = place.astype(np.intp), (place % 1)[:, None]
        added = (1 - share) * table[rows, below] + share * table[rows, np.minimum(below + 1, m - 1)]
        return replace(curves, values=curves.values - added)

    def for_sharing(self) -> Self:
        return replace(self, effects=tuple(effect.for_sharing() for effect in self.effects))

    def describe(self) -> str:
        return f"adjusted for {listed([effect.column for effect in self.effects])}"

    def notes(self) -> list[str]:
        return [note for effect in self.effects for note in effect.notes()]

    def cautions(self, chunks: Iterable[Curves]) -> list[str]:
        unadjusted: dict[str, list[Any]] = {effect.column: [] for effect in self.effects}
        for chunk in chunks:
            for effect in self.effects:
                unadjusted[effect.column].extend(chunk.ids[effect.basis(chunk).sum(axis=1) < 0.5])
        return [
            f"The model has no effect for the {column} of {counted(len(ids), 'curve')}, so none "
            f"was removed: {name_some(np.fromiter(ids, object))}. The value is missing, unseen, "
            "that of a single training curve, or personal and left out of a model saved alone."
            for column, ids in unadjusted.items()
            if ids
        ]
