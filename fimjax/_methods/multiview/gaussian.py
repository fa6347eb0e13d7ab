"""Whether a Gaussian mixture on the scores, plus white noise, is all there is to the curves.

If so, no view can hold more, and the mixture also sees groups that differ only in covariance.
"""

import numpy as np

from fimjax._methods.base import Fitted
from fimjax._methods.mixture import Mixture, fit_mixture, parameter_count, with_scores
from fimjax._methods.multiview.by_views import with_variance_note
from fimjax._methods.steering import matching
from fimjax._scores.score_map import Scored

_MAX_SCORES = 8
_MAX_CARRY = 0.15  # correlation between successive residuals
_TESTED = 200  # curves; a larger group is held to the same tolerance as one of this size
_RARE_SHARE = 0.015
_Z = 4.5  # standard errors by which skewness or kurtosis may differ from a Gaussian's


def _with_needed_scores(scored: Scored) -> Scored:
    """Return the scores that stand clear of the noise, by their size or by not being Gaussian.

    Among very many curves the scree rule keeps noise, and it misses a rare group's small variance.
    """
    scores = with_scores(scored, len(scored.source.components)).scores
    q, variances = scored.scores.shape[1], scored.source.eigenvalues[: scores.shape[1]]
    if q > _MAX_SCORES:
        q = max(1, np.sum(variances > 2 * variances[-1]))
    columns, weights = scores.T[:_MAX_SCORES, :, None], np.ones(len(scores))
    needed = [j + 1 for j, own in enumerate(columns) if not _is_gaussian(own, weights)]
    return with_scores(scored, int(max([q, *needed])))


def _only_noise_is_left(scored: Scored) -> bool:
    source = scored.source
    fitted = np.tensordot(scored.scores * source.unit, source.components[: source.n_components], 1)
    rest = scored.curves - source.mean - fitted
    return bool(
        np.sum(rest[:, 1:] * rest[:, :-1]) < _MAX_CARRY * np.sum(rest**2) + 1e-8 * rest.size
    )


def _is_gaussian(scores: np.ndarray, weights: np.ndarray) -> bool:
    """Apply Mardia's tests of skewness and kurtosis to weighted scores."""
    size, q = weights.sum(), scores.shape[1]
    if size < q + 4:
        return False
    if size < _RARE_SHARE * len(scores):
        return True  # the shape of a rare group says little about the rest
    shares = weights / size
    centred = scores - shares @ scores
    values, vectors = np.linalg.eigh((centred.T * shares) @ centred)
    kept = values > 1e-8
    if not kept.any():
        return True
    white, q, n = centred @ vectors[:, kept] / np.sqrt(values[kept]), kept.sum(), min(size, _TESTED)
    third = np.einsum("ni,nj,nl->ijl", white * shares[:, None], white, white)
    freedom = q * (q + 1) * (q + 2) / 6
    skewness = (n * np.sum(third**2) / 6 - freedom) / np.sqrt(2 * freedom + 4)
    excess = shares @ np.sum(white**2, axis=1) ** 2 - q * (q + 2) * (size - 1) / (size + 1)
    return bool(max(skewness, abs(excess) / np.sqrt(8 * q * (q + 2) / n)) < _Z)


class Mixtures:
    """The mixtures of 1, 2, … components, each fitted once, when first asked for."""

    def __init__(self, scored: Scored, seed: int) -> None:
        scored = scored if scored.source.sparse else _with_needed_scores(scored)
        self._scored, self._seed = scored, seed
        self._fits: list[tuple[Mixture, float]] = []
        self._plain = scored.scores.shape[1] <= _MAX_SCORES and _only_noise_is_left(scored)

    def _fit(self, k: int) -> tuple[Mixture, float]:
        while len(self._fits) < k:
            smaller = self._fits[-1][0] if self._fits else None
            self._fits.append(fit_mixture(self._scored, len(self._fits) + 1, self._seed, smaller))
        return self._fits[k - 1]

    def __getitem__(self, k: int) -> Mixture:
        return self._fit(k)[0]

    def gain(self, k: int) -> float:
        """Return the BIC of k components less that of one. Larger is better."""
        return self._fit(k)[1] - self._fit(1)[1]

    def sureness(self, k: int) -> float:
        """Return the mean probability of the likeliest component, were the scores exact."""
        return float(self[k].of_scores(self._scored.scores).max(axis=1).mean())

    def can_test(self, k: int) -> bool:
        """Tell whether the scores hold all but noise, and are enough to test k components on."""
        n, q = self._scored.scores.shape
        return self._plain and n >= 2 * parameter_count(k, q)

    def explains(self, k: int) -> bool:
        """Tell whether the curves need k components, and each of those is Gaussian."""
        if not self.can_test(k) or self.gain(k) <= max(map(self.gain, range(1, k))):
            return False
        members = self[k].of_scores(self._scored.scores)
        return all(_is_gaussian(self._scored.scores, weights) for weights in members.T)

    def _fitted(self, mixture: Mixture) -> Fitted:
        why = "it fits them, and they leave only white noise for other views"
        if self._scored.source.sparse:
            why = "the curves have too few visits for other views"
        return Fitted(
            posterior=mixture,
            chosen={"views": {"scores": 1.0}, "found_in": "scores", "found_by": "Gaussian mixture"},
            notes=(f"The clusters are those of a Gaussian mixture on the scores: {why}.",),
        )

    def fitted(self, k: int) -> Fitted:
        return with_variance_note(self._fitted(self[k]), self._scored, k, self._seed)

    def named(self, k: int, known: np.ndarray) -> Fitted:
        """Return the fit with its components in the order of the known classes."""
        order = matching(self[k].of_curves(self._scored), known)
        return self._fitted(Mixture(**{name: own[order] for name, own in vars(self[k]).items()}))
