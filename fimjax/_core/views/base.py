"""What a view is, and what it is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fimjax._core.arrays import AnyArray, Uniform
from fimjax._core.views.operators import grid_size, resampled

# `run(program, rows, block, *args)` applies a program to rows. The host does so in blocks.
Run = Callable[..., AnyArray]
FLOOR = 1e-4  # added to each scale, so that the rounding noise of a flat channel stays small


@dataclass(eq=False)
class Channel:
    """One channel of complete, standardised curves, in NumPy or in JAX."""

    curves: AnyArray  # (n, m)
    t: AnyArray
    place: int  # among the channels, from 0
    n_channels: int
    run: Run
    learned: Mapping[str, Any]  # from the training curves, under the names in `View.learns`
    _found: dict[Any, AnyArray] = field(default_factory=dict)

    def on_grid(self, size: int) -> AnyArray:
        return resampled(self.curves, self.t, size)

    @cached_property
    def even(self) -> AnyArray:
        """The curves on the even grid that most views use."""
        return self.on_grid(grid_size(len(self.t)))

    def once(self, measure: Callable[["Channel"], AnyArray]) -> AnyArray:
        """Return `measure(self)`, which several views can share."""
        if measure not in self._found:
            self._found[measure] = measure(self)
        return self._found[measure]


@dataclass(frozen=True, eq=False)
class View:
    """One way to look at curves. Saved models name it, so once released its features stay."""

    name: str
    meaning: str  # for the summary
    features: Callable[[Channel], AnyArray]  # (n, p); channels are put side by side
    learns: Mapping[str, Callable[[Channel, Uniform], tuple]] = field(default_factory=dict)
    compare: tuple[str, ...] = ()  # the settings of `compare` that use it
    least_points: int = 0  # they do so only for curves of more points than this
    least_channels: int = 1  # and of at least this many channels
    thinned: Callable[[tuple, float], tuple] | None = None  # a share of what it drew at random

    scaled_together: int = 0  # each group of this many features gets equal variance, if any
    scores: int = 32  # the most principal components that are kept
    graph: bool = True  # it has a neighbour graph; any view can show a gap
    whitened: bool = False  # neighbours are by half as many scores, whitened half-way
    angular: bool = False  # neighbours are by the angle between scores
    by_distance: bool = False  # ordinary distance means something, so a far group counts for more
    smooth: bool = True  # counts are not, and can open a gap in a continuum

    axis: str = "plane"  # features run over "time" or "frequency", or are drawn as a scatter
    legibility: float = 1.0  # scales its weight when a view is picked to be drawn over time
    excess: tuple[str, ...] = ()  # the words for lying below and above, if not "lower NAME" etc.


PATTERN = ("all", "pattern")
# A user's function gives the features of all channels at once, so only the rest of this applies.
OWN = View("", "a view of your own", lambda channel: channel.curves, by_distance=True)
