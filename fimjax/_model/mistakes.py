"""Why a batch is unlike the training curves: a wrong level, scale or sign, found by undoing it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.text import cell, listed
from fimjax._model.baseline import Magnitude, magnitude_of
from fimjax._model.model import Model

_NEARLY = 1.25  # times the best outlier score, within which the simpler mistake is named
_FAR_BETTER = 10  # times lower, at which a score counts as mended though it is still above 1


class Mistake(NamedTuple):
    """The values are `factor` times what they should be, plus `offset`. Both are (channels,)."""

    kind: str
    factor: np.ndarray
    offset: np.ndarray

    def undone(self, curves: Curves) -> Curves:
        return replace(curves, values=(curves.values - self.offset) / self.factor)


def _ratio(now: np.ndarray, then: np.ndarray) -> np.ndarray:
    usable = (now > 0) & (then > 0)
    return np.divide(now, then, out=np.ones_like(now), where=usable)


def _candidates(now: Magnitude, then: Magnitude) -> Iterator[Mistake]:
    """Yield the mistakes that would turn one magnitude into the other, the simplest first."""
    one, zero = np.ones_like(now.level), np.zeros_like(now.level)
    size = _ratio(np.hypot(now.level, now.spread), np.hypot(then.level, then.spread))
    spread = _ratio(now.spread, then.spread)
    yield Mistake("sign", -one, zero)
    yield Mistake("scale", size, zero)
    yield Mistake("level", one, now.level - then.level)
    yield Mistake("sign and scale", -size, zero)
    yield Mistake("scale and level", spread, now.level - spread * then.level)


def _usual_score(model: Model, curves: Curves) -> float:
    try:
        return float(np.median(model.assess(curves).outlier_score))
    except ValueError:  # such as the log of values that were made negative
        return np.inf


def likely_mistake(model: Model, unusual: Curves) -> Mistake | None:
    """Return the simplest mistake whose undoing makes these curves ordinary, if one does."""
    assert model.baseline is not None
    unusual = model.arranged(unusual)
    mistakes = list(_candidates(magnitude_of(unusual), model.baseline.magnitude))
    scores = np.array([_usual_score(model, mistake.undone(unusual)) for mistake in mistakes])
    if scores.min() > max(1, _usual_score(model, unusual) / _FAR_BETTER):
        return None
    return mistakes[int(np.argmax(scores <= _NEARLY * scores.min()))]


def _rounded(number: float) -> str:
    return cell(float(f"{number:.2g}"))


def in_words(mistake: Mistake, model: Model) -> str:
    """Say what is wrong with the values, in the channel that is furthest off."""
    assert model.baseline is not None
    kind, factor, offset = mistake
    spread = np.maximum(model.baseline.magnitude.spread, 1e-300)
    c = int(np.argmax(np.abs(np.log(np.abs(factor))) + np.abs(offset) / spread))
    parts = []
    if "sign" in kind:
        parts.append("upside down")
    if "scale" in kind:
        parts.append(f"about {_rounded(abs(factor[c]))} times as large as in training")
    if "level" in kind:
        parts.append(f"about {_rounded(abs(offset[c]))} too {'high' if offset[c] > 0 else 'low'}")
    where = ""
    if len(factor) > 1 and kind != "sign":
        name = repr(model.channels[c]) if model.channels else c
        where = f" in channel {name}, which is furthest off,"
    return f"The likely cause is their {kind}: the values{where} are {listed(parts)}."
