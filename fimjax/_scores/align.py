"""Alignment as the last step of a preparation. docs/alignment.md describes it."""

import numbers
from dataclasses import dataclass, replace

import numpy as np

from fimjax._core.warps import KINDS, LIMIT
from fimjax._data.curves import Curves
from fimjax._data.prepare import Preparation, Prepared
from fimjax._data.steps import Options, Step
from fimjax._host.progress import stage
from fimjax._scores.fit import fit_gap_model
from fimjax._scores.score_map import ScoreMap
from fimjax._scores.templates import (
    Batch,
    Templates,
    at_times,
    distinct,
    refitted,
    seeded,
    without_shapes,
)

_FITTED_TO = 192  # curves
_LEAST_TIMES = 4


@dataclass(frozen=True, eq=False)
class Align(Step):
    """Moves each curve's times onto those of the template that it is most like."""

    gap_model: ScoreMap
    templates: Templates

    def batch(self, curves: Curves) -> Batch:
        return Batch(self.gap_model.transform(curves).curves, self.gap_model.supported(curves))

    def apply(self, curves: Curves) -> Curves:
        batch, templates = self.batch(curves), self.templates
        nearest, found = templates.onto_nearest(batch)
        shapes, times, inner = templates.shapes[nearest], templates.times, templates.inner
        warps = found.warp[:, inner]
        # Where a shift leaves the curve's own times, it goes on as its template does.
        last_seen = at_times(shapes, templates.places, times + warps.clip(0, 1) - warps)
        values = self.gap_model.in_units(found.aligned[:, inner] + shapes[:, inner] - last_seen)
        if not batch.seen.all():  # gaps move with the curve
            seen = at_times(1.0 * batch.seen, times, warps)
            values[seen < 0.499 * seen.max(axis=1, keepdims=True)] = np.nan
        return replace(curves, t=self.gap_model.t, values=values, offsets=None)

    def describe(self) -> str:
        return f"align = {self.templates.kind}"


def _check_limit(kind: str, limit: float | None) -> None:
    if limit is None:
        return
    if kind not in KINDS:
        raise ValueError("max_warp limits an alignment. Give align='warp' or 'shift' with it.")
    if not isinstance(limit, numbers.Real) or isinstance(limit, bool) or not 0 < limit < np.inf:
        raise ValueError(
            f"max_warp is {limit!r}, but it must be a positive number in units of t, which are "
            "days if the times are dates."
        )


def with_alignment(
    preparation: Preparation, prepared: Prepared, options: Options, gaps: str, seed: int
) -> tuple[Preparation, Prepared]:
    """Add the step, if it is wanted. It needs complete curves, which no other step does."""
    kind, limit, curves = options["align"], options["max_warp"], prepared.curves
    _check_limit(kind, limit)
    if kind not in KINDS:
        return preparation, prepared
    stage("Aligning the curves")
    gap_model = fit_gap_model(curves, gaps)
    if gap_model.sparse or len(gap_model.t) < _LEAST_TIMES:
        raise ValueError(
            f"align={kind!r} needs curves that show their own shape, but these have few visits "
            "each, or gaps='pace' was given. Leave out align, or pass gaps='interpolate' if each "
            f"curve has enough visits, and at least {_LEAST_TIMES}, to show its features."
        )
    limit = LIMIT if limit is None else float(limit / np.ptp(gap_model.t))
    step = Align(gap_model, without_shapes(kind, gap_model.t, limit))
    rows = np.sort(np.random.default_rng(seed).permutation(len(curves))[:_FITTED_TO])
    batch = step.batch(curves.take(rows))
    templates = refitted(seeded(step.templates, batch, seed), batch)
    step = replace(step, templates=distinct(templates, batch))
    return Preparation((*preparation.steps, step)), prepared.after(step)


def split_off(preparation: Preparation) -> tuple[Preparation, Align | None]:
    """Return the steps before the alignment, and that step if there is one."""
    match preparation.steps:
        case (*before, Align() as step):
            return Preparation(tuple(before)), step
    return preparation, None
