"""The mixture for sparse visits.

Their scores shrink towards lines that tell when each curve was seen, and a mixture of those scores
would find the lines. So it is fitted to what the visits say about the true scores.
"""

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._core.tree import spreads
from fimjax._core.tree.embedding import Embedding
from fimjax._methods.mixture import Mixture, fit_mixture, parameter_count
from fimjax._scores.score_map import Scored


def _best_mixture(scored: Scored, seed: int) -> Mixture:
    n, q = scored.scores.shape
    fits = [fit_mixture(scored, 1, seed)]
    for k in range(2, spreads.COMPONENTS + 1):
        if n >= 2 * parameter_count(k, q):
            fits.append(fit_mixture(scored, k, seed, fits[-1][0]))
    return max(fits, key=lambda fit: fit[1])[0]


def with_visits_mixture(embedding: Embedding, scored: Scored, seed: int) -> Embedding:
    first, found = embedding.scores[0, :, : spreads.SCORES], _best_mixture(scored, seed)
    centre = scored.scores.mean(axis=0)
    to_first = np.linalg.lstsq(scored.scores - centre, first)[0]
    means, scales = (found.means - centre) @ to_first, to_first.T @ found.covariances @ to_first
    mixture = spreads.students(found.weights, means, scales)
    # Curves are labelled by their plausible completions, so a component must hold those.
    completions = ((own.scores - centre) @ to_first for own in scored.draws())
    components = np.mean([spreads.memberships(mixture, own) for own in completions], axis=0)
    # Few visits leave any curve in doubt, so that doubt is not held against the mixture.
    likeliest = one_hot(components.argmax(axis=1), components.shape[1], float)
    return embedding._replace(
        mixture=mixture,
        to_mixture=np.ones(spreads.SCORES),
        components=components,
        belief=spreads.belief(likeliest, first, 1 / embedding.copies, first.var(axis=0).sum()),
    )
