"""The view of how noisy a curve is."""

from fimjax._core.arrays import AnyArray, squared_norms
from fimjax._core.views.base import FLOOR, PATTERN, Channel, View

_LAGS = 1, 2, 4
_POINTS = 16  # that a curve needs, for each step of the lag


def _features(channel: Channel) -> AnyArray:
    """Return the log of the mean squared second difference, at each lag."""
    xp, x = channel.curves.__array_namespace__(), channel.curves
    lags = [lag for lag in _LAGS if lag == 1 or x.shape[1] >= _POINTS * lag]
    bends = (x[:, 2 * lag :] - 2 * x[:, lag:-lag] + x[:, : -2 * lag] for lag in lags)
    squares = [squared_norms(own) / max(own.shape[1], 1) for own in bends]
    return xp.log(xp.stack(squares, axis=1) + FLOOR)


DECLARED = (
    View(
        "roughness",
        "how noisy a curve is",
        _features,
        compare=PATTERN,
        least_points=_POINTS - 1,
        graph=False,
    ),
)
