"""The map from any prepared curves to complete curves and their scores."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fimjax._core.arrays import AnyArray, dot
from fimjax._core.fpca import trapezoid_weights
from fimjax._data.curves import KNOWN, Curves, largest_values, rows_of, too_large
from fimjax._data.text import name_some
from fimjax._scores.visits import Visits, bridge, condition, inside, moments, visits_on

DRAWS = 32
_FURTHEST = 1e50  # spreads of the training curves. Powers of further values may overflow.


class Uncertainty(NamedTuple):
    """What is unknown about the curves that were seen too little to take them as they are."""

    rows: np.ndarray
    coefficients: np.ndarray  # (rows, r): the expected scores, in standard deviations
    covariance: np.ndarray  # (rows, r, r), of those
    unknown: np.ndarray  # (rows, m, channels): 0 where a value was seen, 1 far from any


@dataclass(frozen=True, kw_only=True, eq=False)
class Scored:
    """Curves as a method sees them: complete, standardised per channel, and scored."""

    scores: np.ndarray  # (n, q); on the training curves, their variances sum to 1
    curves: np.ndarray  # (n, m, channels)
    source: "ScoreMap"
    uncertainty: Uncertainty | None = None
    side: Mapping[str, np.ndarray] = field(default_factory=dict)  # as in `Curves`

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def known(self) -> np.ndarray | None:
        """The cluster that each curve must join, or -1. None if that is so of no curve."""
        known = self.side.get(KNOWN)
        return known if known is not None and np.any(known >= 0) else None

    @property
    def compared(self) -> np.ndarray:
        """The curves as views see them: if the user limited the components, those alone."""
        source = self.source
        if not source.limited:
            return self.curves
        xp, kept = self.scores.__array_namespace__(), source.components[: source.n_components]
        return source.mean + xp.tensordot(self.scores * source.unit, kept, 1)

    @property
    def unsteered(self) -> "Scored":
        return replace(self, side={name: own for name, own in self.side.items() if name != KNOWN})

    def take(self, rows: slice | np.ndarray) -> "Scored":
        """Return some rows, with all that is known about them."""
        uncertainty = self.uncertainty
        if uncertainty is not None:
            place = np.full(len(self), -1)
            place[uncertainty.rows] = np.arange(len(uncertainty.rows))
            kept = place[rows][place[rows] >= 0]
            uncertainty = Uncertainty(
                np.flatnonzero(place[rows] >= 0), *(part[kept] for part in uncertainty[1:])
            )
        scores, curves, side = self.scores[rows], self.curves[rows], rows_of(self.side, rows)
        return replace(self, scores=scores, curves=curves, uncertainty=uncertainty, side=side)

    def likelihood(self) -> tuple[np.ndarray, np.ndarray]:
        """Return A (n, q, q) and b (n, q) with p(visits | true scores z) ∝ exp(b·z - z·Az / 2).

        This is for sparse visits, where every curve is uncertain.
        """
        assert self.uncertainty is not None and len(self.uncertainty.rows) == len(self)
        q = self.scores.shape[1]
        inverse_sd = self.source.unit / np.sqrt(self.source.eigenvalues[:q])
        precision = np.linalg.inv(self.uncertainty.covariance[:, :q, :q]) * np.outer(
            *[inverse_sd] * 2
        )
        # Not the scores: in a blend they hold residuals too, which this precision does not cover.
        expected = self.uncertainty.coefficients[:, :q] / inverse_sd
        return precision - np.diag(inverse_sd**2), (precision @ expected[..., None])[..., 0]

    def plausible(self, picks: np.ndarray) -> "Scored":
        """Return the curves, with each uncertain one as the draw that `picks` (n,) names."""
        if self.uncertainty is None:
            return self
        curves, rows = self.curves.copy(), self.uncertainty.rows
        for turn, drawn in enumerate(self.draws()):
            own = picks[rows] == turn
            curves[rows[own]] = drawn.curves[own]
        return self.source.scored(curves, side=self.side)

    def draws(self) -> Iterator["Scored"]:
        """Yield DRAWS plausible completions of the uncertain curves.

        Every curve gets the same standard draws, so its own do not depend on its batch.
        """
        assert self.uncertainty is not None
        rows, _, covariance, unknown = self.uncertainty
        source, centre, side = self.source, self.curves[rows], rows_of(self.side, rows)
        factor, loadings = np.linalg.cholesky(covariance), source.loadings
        # RandomState's stream is frozen, so a saved model gives the same draws for good.
        random = np.random.RandomState(0)
        for _ in range(DRAWS // 2):
            change = np.tensordot(factor @ random.standard_normal(len(loadings)), loadings, 1)
            change = (change + source.residual_draw(random)) * np.sqrt(unknown)
            yield source.scored(centre + change, side=side)
            yield source.scored(centre - change, side=side)


@dataclass(frozen=True, kw_only=True, eq=False)
class ScoreMap:
    """A mean and principal components on a grid, for standardised curves (x - level) / scale.

    The first `n_components` give the scores. All of them serve to fill gaps, by conditional
    expectation. If `pooled` is 1, that expectation is the whole curve (PACE). If it is 0, the
    residuals are interpolated and added back, so observed values are kept. Between the two, the
    share 1 - `pooled` of them is.
    """

    t: np.ndarray  # (m,)
    level: np.ndarray  # (channels,)
    scale: np.ndarray  # (channels,); infinite where no curves differ
    mean: np.ndarray  # (m, channels)
    components: np.ndarray  # (r, m, channels), orthonormal under `weights`
    eigenvalues: np.ndarray  # all of them
    noise: np.ndarray  # (channels,), the variance that the components leave
    memory: np.ndarray  # (channels,), the time over which residuals stay correlated
    fixed: np.ndarray | float = 0.0  # (m, channels), of channels in which no curves differ
    pooled: float = 0.0
    n_components: int = 1
    limited: bool = False  # the user asked for that many
    unit: float = 1.0  # what the scores are divided by

    @property
    def sparse(self) -> bool:
        """Whether the curves are completed mostly by PACE."""
        return self.pooled > 0.5

    @property
    def weights(self) -> np.ndarray:
        return quadrature(self.t)

    @property
    def loadings(self) -> np.ndarray:
        return self.components * np.sqrt(self.eigenvalues[: len(self.components), None, None])

    def in_units(self, standardised: np.ndarray) -> np.ndarray:
        """Undo the standardisation of curves (…, m, channels)."""
        return (
            self.level + self.fixed + standardised * np.where(np.isinf(self.scale), 0, self.scale)
        )

    def scored(self, complete: AnyArray, **known: Any) -> Scored:
        """Score complete, standardised curves. Keywords are fields of `Scored`."""
        axes = self.components[: self.n_components] * self.weights[:, None] / self.unit
        axes = axes.reshape(len(axes), -1).T
        scores = dot(complete.reshape(len(complete), -1), axes) - self.mean.ravel() @ axes
        return Scored(scores=scores, curves=complete, source=self, **known)

    def transform(self, curves: Curves) -> Scored:
        """Complete and score curves in memory, at whatever times they were seen."""
        self.check_size(curves)
        if not self.pooled and self.has_grid_of(curves):
            complete = curves.values - self.level
            complete /= self.scale
            rows = np.flatnonzero(np.isnan(complete.sum(axis=(1, 2))))
        else:
            complete, rows = np.empty((len(curves), *self.mean.shape)), np.arange(len(curves))
            self._check_range(curves)
        if len(rows) == 0:
            return self.scored(complete, side=curves.side)
        visits = visits_on(curves.take(rows), self.t, self.level, self.scale)
        complete[rows], coefficients, covariance, unknown = self.fill(visits)
        variances = self.eigenvalues[: len(self.components)]
        share = np.einsum("njj,j->n", covariance, variances) / variances.sum()
        unsure = self.sparse | ((share > 0.02) & (unknown.mean(axis=(1, 2)) > 0.3))
        uncertainty = Uncertainty(
            rows[unsure], coefficients[unsure], covariance[unsure], unknown[unsure]
        )
        return self.scored(
            complete, uncertainty=uncertainty if unsure.any() else None, side=curves.side
        )

    def has_grid_of(self, curves: Curves) -> bool:
        if not curves.on_grid or curves.t.shape != self.t.shape:
            return False
        return bool(np.all(np.abs(curves.t - self.t) <= 1e-9 * np.ptp(self.t)))

    def supported(self, curves: Curves) -> np.ndarray:
        """Tell which grid times each curve supports, as (n, m, channels).

        On the grid those are the times with a value. A curve with times of its own, or sparse
        visits, supports those from its first visit to its last.
        """
        if self.has_grid_of(curves) and not self.sparse:
            return ~np.isnan(curves.values)
        spans = []
        for visits in visits_on(curves, self.t, self.level, self.scale):
            seen = (
                visits.binned(np.round(visits.place).astype(np.intp), np.ones(len(visits.place)))
                > 0
            )
            since, until = (
                np.logical_or.accumulate(part, axis=1) for part in (seen, seen[:, ::-1])
            )
            spans.append(since & until[:, ::-1])
        return np.stack(spans, axis=-1)

    def check_size(self, curves: Curves) -> None:
        """Raise if curves in memory are too large to be scored."""
        values = curves.values
        if max(values.max(initial=0), -values.min(initial=0)) / _FURTHEST <= self.scale.min():
            return
        far = np.any(largest_values(curves) / _FURTHEST > self.scale, axis=1)
        if far.any():
            measure = f"over {_FURTHEST:g} times the spread of the training curves"
            raise too_large(curves.ids[far], measure)

    def _check_range(self, curves: Curves) -> None:
        curve, t, _ = curves.points()
        usable = inside(t, self.t)
        lost = np.bincount(curve[usable], minlength=len(curves)) == 0
        if lost.any():
            raise ValueError(
                f"Curve {name_some(curves.ids[lost])} has no value within the times that the "
                "model was trained on. Give times with the same unit and origin as in training."
            )
        if not usable.all():
            warnings.warn(
                "Some values lie outside the times that the model was trained on, and were not "
                "used. Check that the times have the same unit and origin as in training.",
                stacklevel=2,
            )

    def fill(self, visits: list[Visits]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the completed curves, and then the fields of `Uncertainty` after its rows."""
        loadings = self.loadings
        centred = [channel.minus(mean) for channel, mean in zip(visits, self.mean.T, strict=True)]
        sums = [moments(channel, loadings[:, :, c]) for c, channel in enumerate(centred)]
        # Correlated residuals make neighbouring values worth less than independent ones.
        repeats = np.maximum(2 * self.memory * (len(self.t) - 1) / (np.ptp(self.t) or 1), 1)
        coefficients, covariance = condition(sums, self.noise * repeats)
        fitted = np.tensordot(coefficients, loadings, 1)
        unknown = np.ones_like(fitted)
        if kept := 1 - self.pooled:
            for c, channel in enumerate(centred):
                rest, unseen = bridge(channel.minus(fitted[..., c]), self.t, self.memory[c])
                fitted[..., c] += kept * rest
                unknown[..., c] = self.pooled + kept * unseen
        return fitted + self.mean, coefficients, covariance, unknown

    def residual_draw(self, random: np.random.RandomState) -> np.ndarray:
        """Return a plausible residual (m, channels). PACE's curves have none."""
        if self.pooled == 1:
            return np.zeros_like(self.mean)
        draw = random.standard_normal(self.mean.shape)
        for j, correlation in enumerate(np.exp(-np.diff(self.t)[:, None] / self.memory), start=1):
            draw[j] = correlation * draw[j - 1] + np.sqrt(1 - correlation**2) * draw[j]
        return draw * np.sqrt(self.noise) * (1 - self.pooled)


def quadrature(t: np.ndarray) -> np.ndarray:
    """Return trapezoid weights that sum to 1, so that the unit of time does not matter."""
    weights = trapezoid_weights(t)
    return weights / weights.sum()
