"""What the user asked of `cluster`, sorted by the step that reads it."""

import numbers
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fimjax._core.arrays import check_choice
from fimjax._data.text import name_of
from fimjax._methods import METHODS
from fimjax._methods.base import Clusterer
from fimjax._run.number import NumberRequest
from fimjax._run.stability import resamples_wanted
from fimjax._run.study import StudyRequest
from fimjax._scores.fit import GAPS, Truncation


def check_shared(seed: int, sample_size: int, gaps: str) -> None:
    for name, value, least in ("seed", seed, 0), ("sample_size", sample_size, 2):
        if not isinstance(value, numbers.Integral) or value < least:
            raise ValueError(f"{name} is {value!r}, but it must be a whole number from {least}.")
    check_choice("gaps", gaps, GAPS)


@dataclass(frozen=True, kw_only=True)
class Request:
    number: NumberRequest
    method: str
    seed: int
    time_name: str | None
    known: Any
    study: StudyRequest
    preparation: dict[str, Any]
    gaps: str
    truncation: Truncation
    options: dict[str, Any]  # of every method
    stability: bool | int
    sample_size: int
    distributed: bool
    defaults: Mapping[str, Any]

    def __post_init__(self) -> None:
        check_shared(self.seed, self.sample_size, self.gaps)
        check_choice("method", self.method, tuple(METHODS))
        resamples_wanted(self.stability)
        if not isinstance(self.time_name, str | None):
            raise ValueError(f"time_name is {self.time_name!r}, but it must be text.")
        for name in (name for name in self.given if name not in METHODS[self.method].options):
            owner = next(owner for owner, other in METHODS.items() if name in other.options)
            raise ValueError(
                f"{name} is an option of method={owner!r}, not of {self.method!r}. Change the "
                "method, or leave it out."
            )

    @property
    def clusterer(self) -> Clusterer:
        return METHODS[self.method].clusterer

    @property
    def given(self) -> dict[str, Any]:
        """The options that the user gave."""
        return {
            name: value
            for name, value in self.options.items()
            if not (isinstance(value, str | None) and value in (None, self.defaults[name]))
        }

    def settings(self) -> dict[str, Any]:
        """Return every keyword of `cluster`, in its order, as built-in types."""
        records = self, self.number, self.truncation, self.study
        parts = *map(vars, records), self.preparation, self.options
        return {name: as_builtin(ChainMap(*parts)[name]) for name in self.defaults}


def as_builtin(value: Any) -> Any:
    """Return settings as values that JSON can hold. A function becomes its name."""
    if isinstance(value, Mapping):
        return {str(name): as_builtin(item) for name, item in value.items()}
    if isinstance(value, str | bool | int | float | None):
        return value
    if callable(value):
        return name_of(value)
    if np.iterable(value):
        return tuple(as_builtin(item) for item in value)
    return value.item() if np.asarray(value).dtype.kind in "fiub" else str(value)
