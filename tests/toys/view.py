"""A whole view in one file. It learns the mean curve, and measures how far others stray from it."""

from fimjax._core.views.base import View
from fimjax._core.views.catalogue import VIEWS

STRAYING = View(
    "straying",
    "how far a curve is from the mean, on either side",
    lambda channel: abs(channel.even - channel.learned["middle"][0][None]),
    learns={"middle": lambda channel, uniform: (channel.even.mean(axis=0),)},
    compare=("shape",),
    by_distance=True,
    axis="time",
    excess=("a tamer course", "a wilder course"),
)


def register(add):
    add(VIEWS, STRAYING.name, STRAYING)
