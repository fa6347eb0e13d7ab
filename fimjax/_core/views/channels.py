"""A view of each channel alone, so that the others cannot drown a difference in it."""

from functools import partial

from fimjax._core.arrays import AnyArray
from fimjax._core.views.base import Channel, View

_MOST = 8  # views; further channels share them in turn


def _features(place: int, channel: Channel) -> AnyArray:
    return channel.even if channel.place % _MOST == place else channel.even[:, :0]


DECLARED = tuple(
    View(
        f"channel_{place + 1}",
        f"the values of channel {place + 1}, and of any {_MOST}th one after it",
        partial(_features, place),
        compare=("all",),
        least_channels=max(place + 1, 2),
        graph=False,
    )
    for place in range(_MOST)
)
