"""What is known of the curves besides their values, and the part that each column plays."""

from dataclasses import dataclass, field

import numpy as np

from fimjax._data.context import as_units, is_fixed_within, is_missing


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """Every text but `block` names one of `columns`, or is "" for none."""

    columns: dict[str, np.ndarray] = field(default_factory=dict)  # as in `Curves.context`
    unit: str = ""
    series: str = ""  # the long series that the curves were cut from
    block: str = ""  # the stretch of time that serves as the unit, where the series are few
    units: np.ndarray | None = None  # (n,), the number of each curve's unit or block
    weights: str = ""
    adjusted: tuple[str, ...] = ()
    survival: tuple[str, ...] = ()  # the time and the event, if the summary is to tell of them
    mix: str = ""  # likewise

    @property
    def owners(self) -> tuple[str, ...]:
        """The columns that say whose curve each is."""
        return tuple(dict.fromkeys(filter(None, (self.unit, self.series))))

    def weight_of_each(self, n: int) -> np.ndarray:
        return self.columns[self.weights] if self.weights else np.ones(n)

    def units_for(self, name: str, column: np.ndarray) -> np.ndarray:
        """Return the independent units (n,) by which a column is tested.

        What never changes within a series is tested by series, however few there are.
        """
        if self.series not in ("", name):
            series, seen = as_units(self.columns[self.series]), ~is_missing(column)
            if is_fixed_within(column[seen], series[seen]):
                return series
        return np.arange(len(column)) if self.units is None or name == self.unit else self.units
