"""Preparing curves before they are scored. The steps are saved, and replayed on new curves."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from fimjax._data.curves import Curves, check_values
from fimjax._data.marks import Marks
from fimjax._data.steps import Normalise, Options, Smooth, Step, Stretch, Transform, Trim, Window

# In the order in which they run.
STEPS: list[type[Step]] = [Marks, Window, Trim, Stretch, Transform, Smooth, Normalise]


class Prepared(NamedTuple):
    placed: Curves  # before any step has changed a value, and so in the user's units
    curves: Curves

    def after(self, step: Step) -> "Prepared":
        curves = step.apply(self.curves)
        changed = step.changes_values or self.placed is not self.curves
        return Prepared(self.placed if changed else curves, curves)


@dataclass(frozen=True)
class Preparation:
    steps: tuple[Step, ...] = ()

    @property
    def changes_values(self) -> bool:
        return any(step.changes_values for step in self.steps)

    @property
    def relative_time(self) -> bool:
        return any(step.relative_time for step in self.steps)

    def apply(self, curves: Curves) -> Prepared:
        """Check curves in memory, and take them through the steps."""
        check_values(curves)
        return reduce(Prepared.after, self.steps, Prepared(curves, curves))

    def cautions(
        self, curves: Curves, arranged: Callable[[Curves], Curves] | None = None
    ) -> list[str]:
        """`arranged` puts the channels of a chunk in the order of training."""

        def chunks() -> Iterable[Curves]:
            return map(arranged, curves.chunks()) if arranged else curves.chunks()

        return [text for step in self.steps for text in step.cautions(chunks())]

    def describe(self) -> str:
        return ", ".join(filter(None, (step.describe() for step in self.steps)))


def fit_preparation(curves: Curves, options: Options) -> tuple[Preparation, Prepared]:
    """Fit each wanted step to what the steps before it made of the curves."""
    steps, prepared = [], Preparation().apply(curves)
    for kind in STEPS:
        if step := kind.fit(prepared.curves, options):
            steps.append(step)
            prepared = prepared.after(step)
    return Preparation(tuple(steps)), prepared
