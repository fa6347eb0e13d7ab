"""Templates that curves are aligned to, and fitting them. docs/alignment.md describes it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from fimjax._core.arrays import first_best
from fimjax._core.warps import LOOSE, Found, Problem, align_all, best_starts
from fimjax._host.compiled import in_float64, quick_jit

T = TypeVar("T")
_BLOCK = 64
_SHORTLIST = 2  # templates that a curve is fully aligned to
_ROUNDS = 6
_MOST, _MEMBERS = 10, 4  # templates, and curves for each
_FEWEST = 3  # curves behind a template that is kept
_TRIALS = 3  # curves that are tried as each new template
_ENOUGH = 1.25  # times the cost with the most templates, at which fewer will do
_CLEAR = 3  # times the squared distance to its own template, that a curve must be from the next
_MOST_TORN = 0.05  # the share of the curves that may belong to none
_PENALTIES = 1e-5, 1e4
_align_all = quick_jit(align_all, static_argnums=0)
_best_starts = quick_jit(best_starts, static_argnums=0)


class Batch(NamedTuple):
    """Complete, standardised curves, and where they were seen. Both are (n, m, channels)."""

    curves: np.ndarray
    seen: np.ndarray

    def take(self, rows: np.ndarray) -> "Batch":
        return Batch(self.curves[rows], self.seen[rows])


def _in_blocks(work: Callable[[np.ndarray], T], n: int, size: int) -> T:
    """Call `work(rows)` on blocks of one size, and join the arrays that it returns."""
    parts = [work(np.minimum(np.arange(at, at + size), n - 1)) for at in range(0, n, size)]
    return jax.tree.map(lambda *own: np.concatenate(own)[:n], *parts)


def at_times(table: np.ndarray, times: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Interpolate (…, len(times), channels) at (…, p), along straight lines. Ends are held."""
    place = np.interp(at, times, np.arange(len(times)))[..., None]
    below = np.minimum(place.astype(np.intp), len(times) - 2)
    low, high = (np.take_along_axis(table, below + j, axis=-2) for j in (0, 1))
    return low + (high - low) * (place - below)


def inverse_of(warp: np.ndarray, places: np.ndarray) -> np.ndarray:
    return places + np.interp(places, warp, places - warp)


@dataclass(frozen=True, kw_only=True, eq=False)
class Templates:
    """Times run from 0 to 1. For shifts, templates reach further, to meet early and late curves."""

    kind: str
    places: np.ndarray  # (p,), the templates' times
    margin: int  # how many of those lie beyond each end of the curves' own
    shapes: np.ndarray  # (j, p, channels)
    penalty: float
    limit: float

    @property
    def inner(self) -> slice:
        return slice(self.margin, len(self.places) - self.margin)

    @property
    def times(self) -> np.ndarray:
        return self.places[self.inner]

    def weights(self, batch: Batch) -> np.ndarray:
        weights = np.gradient(self.times)[:, None] * batch.seen
        return weights / np.maximum(weights.sum(axis=(1, 2), keepdims=True), 1e-300)

    def _problem(self, batch: Batch, shapes: np.ndarray) -> Any:
        given: Any = batch.curves, self.weights(batch), self.times, shapes, self.places
        return Problem._make((*given, self.penalty, self.limit))

    def _starts(self, shape: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        def work(rows: np.ndarray) -> Any:
            return in_float64(_best_starts, self.kind, self._problem(batch.take(rows), shape))

        return _in_blocks(work, len(batch.curves), 4 * _BLOCK)

    def _from(self, starts: np.ndarray, labels: np.ndarray, batch: Batch) -> Any:
        def work(rows: np.ndarray) -> Found:
            problem = self._problem(batch.take(rows), self.shapes[labels[rows]])
            return in_float64(_align_all, self.kind, starts[rows], problem)

        return _in_blocks(work, len(labels), _BLOCK)

    def onto_own(self, labels: np.ndarray, batch: Batch) -> Any:
        """Align each curve to the template of its label. Return a `Found` of NumPy arrays."""
        parts = [
            self._starts(self.shapes[j], batch.take(labels == j))[0] for j in np.unique(labels)
        ]
        order = np.argsort(np.argsort(labels, kind="stable"))
        return self._from(np.concatenate(parts)[order], labels, batch)

    def onto_shortlist(self, batch: Batch) -> tuple[np.ndarray, list[Any]]:
        """Align each curve to its likeliest templates (up to 2, n). Return a `Found` for each."""
        searches = (self._starts(shape, batch) for shape in self.shapes)
        starts, distances = map(np.array, zip(*searches, strict=True))
        rows = np.arange(len(batch.curves))
        near = np.argsort(distances, axis=0, kind="stable")[:_SHORTLIST]
        return near, [self._from(starts[own, rows], own, batch) for own in near]

    def onto_nearest(self, batch: Batch) -> tuple[np.ndarray, Any]:
        near, found = self.onto_shortlist(batch)
        rows = np.arange(len(batch.curves))
        best = first_best(-np.array([own.distance for own in found]), axis=0)
        return near[best, rows], jax.tree.map(lambda *own: np.array(own)[best, rows], *found)

    def coverage(self, batch: Batch, warps: np.ndarray) -> np.ndarray:
        """Return the share of each aligned value (n, p, channels) that rests on what was seen."""
        inside = np.abs(warps - 0.5)[..., None] < 0.5 + 1e-9
        if batch.seen.all():
            return inside * np.ones(batch.seen.shape[2])
        return inside * at_times(1.0 * batch.seen, self.times, warps)

    def averaging(self, labels: np.ndarray, batch: Batch, found: Any) -> "Templates":
        """Make each template the mean of its aligned curves, at their mean timing."""
        shapes, weights = self.shapes.copy(), self.coverage(batch, found.warp) + 1e-3
        for j in np.unique(labels):
            mean = np.average(found.aligned[labels == j], 0, weights[labels == j])
            back = inverse_of(found.warp[labels == j].mean(axis=0), self.places)
            shapes[j] = at_times(mean, self.places, back)
        return replace(self, shapes=shapes)

    def reweighed(self, batch: Batch, found: Found) -> "Templates":
        """Set the penalty to the residuals' variance over that of the warps (MacKay 1992).

        A smooth residual counts as few independent values, so a difference in shape is not
        taken for strong evidence of one in timing.
        """
        rest = (found.residual * self.weights(batch) ** 0.5).reshape(len(found.residual), -1)
        gram, n = rest @ rest.T, len(rest)
        shared = (np.sum(gram**2) - np.sum(np.diag(gram) ** 2)) / max(n - 1, 1)
        noise = shared / (np.trace(gram) + 1e-300)
        penalty = noise * found.freedom.sum() / (found.roughness.sum() + 1e-300)
        return replace(self, penalty=float(np.clip(penalty, *_PENALTIES)))

    def extended(self, curves: np.ndarray) -> np.ndarray:
        return np.pad(curves, [(0, 0), (self.margin, self.margin), (0, 0)], "edge")


def without_shapes(kind: str, t: np.ndarray, limit: float) -> Templates:
    times = (t - t[0]) / np.ptp(t)
    margin = -(-len(t) // 3) if kind == "shift" else 0
    beyond = np.arange(1, margin + 1) / (len(t) - 1)
    return Templates(
        kind=kind,
        places=np.concatenate([-beyond[::-1], times, 1 + beyond]),
        margin=margin,
        shapes=np.zeros((0, 0, 0)),
        penalty=LOOSE,
        limit=limit,
    )


def seeded(empty: Templates, batch: Batch, seed: int) -> Templates:
    """Take curves as templates, by greedy k-means++ on the distance that aligning leaves.

    As few are kept as will do, since two templates of one shape would part it by its timing.
    """
    random, n = np.random.default_rng(seed), len(batch.curves)
    every = replace(empty, shapes=empty.extended(batch.curves))
    costs, totals = np.full(n, np.inf), []
    rows: list[int] = []
    for _ in range(min(_MOST, -(-n // _MEMBERS))):
        # Noise adds the same to every cost, and would make the draw nearly uniform.
        chances = np.maximum(costs - np.quantile(costs, 0.25), 0) + 1e-9 if rows else np.ones(n)
        trials = np.argsort(random.exponential(size=n) / chances, kind="stable")[:_TRIALS]
        after = np.minimum(costs, [every.onto_own(np.full(n, j), batch).distance for j in trials])
        best = first_best(-after.mean(axis=1))
        rows.append(int(trials[best]))
        costs = after[best]
        totals.append(costs.sum() / max(n - len(rows), 1))
    count = 1 + np.argmax(np.array(totals) <= _ENOUGH * totals[-1] + 1e-9)
    return replace(empty, shapes=every.shapes[rows[:count]])


def refitted(templates: Templates, batch: Batch, labels: np.ndarray | None = None) -> Templates:
    """Alternate aligning with averaging. Without `labels`, a curve takes its nearest template."""
    for _ in range(_ROUNDS):
        own, found = (
            templates.onto_nearest(batch)
            if labels is None
            else (labels, templates.onto_own(labels, batch))
        )
        templates = templates.averaging(own, batch, found).reweighed(batch, found)
    if labels is not None:
        return templates
    # A template of one curve is that curve, and a model must hold none.
    sizes = np.bincount(own, minlength=len(templates.shapes))
    return replace(templates, shapes=templates.shapes[sizes >= min(_FEWEST, sizes.max())])


def distinct(templates: Templates, batch: Batch) -> Templates:
    """Drop templates until nearly every curve clearly belongs to one, and settle the rest.

    Curves are drawn towards their template. So two that share a continuum would tear it into
    groups that the curves do not have.
    """
    count = len(templates.shapes)
    while len(templates.shapes) > 1:
        near, found = templates.onto_shortlist(batch)
        distances = np.array([own.distance for own in found])
        torn = distances.max(axis=0) < _CLEAR * distances.min(axis=0)
        if torn.mean() <= _MOST_TORN:
            break
        own = near[first_best(-distances, axis=0), np.arange(len(torn))]
        clear_members = np.bincount(own[~torn], minlength=len(templates.shapes))
        fewer = replace(templates, shapes=np.delete(templates.shapes, clear_members.argmin(), 0))
        own, aligned = fewer.onto_nearest(batch)
        templates = fewer.averaging(own, batch, aligned)
    return templates if len(templates.shapes) == count else refitted(templates, batch)
