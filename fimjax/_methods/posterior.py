"""What a fitted method gives: the probability of each cluster, for any curve."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fimjax._scores.score_map import DRAWS, Scored


class Posterior:
    """A fitted method. Each `of_` method gives probabilities (n, k), a row from one curve alone."""

    def of_scores(self, scores: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def of_complete(self, scored: Scored) -> np.ndarray:
        return self.of_scores(scored.scores)

    def of_curves(self, scored: Scored) -> np.ndarray:
        """A curve that was seen too little gets the mean over its plausible completions."""
        shares = self.of_complete(scored)
        if scored.uncertainty is not None:
            shares[scored.uncertainty.rows] = sum(map(self.of_complete, scored.draws())) / DRAWS
        return shares

    def in_jax(self, scored: Scored) -> Array:
        """As `of_complete`, where the curves and scores are JAX arrays."""
        return jnp.asarray(self.of_complete(scored))

    def score_weights(self) -> np.ndarray | None:
        """Return the weights (k, q), if the log odds are linear in the scores."""
        return None
