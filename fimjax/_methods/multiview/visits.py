"""The mixture for sparse visits.

Their scores shrink towards lines that tell when each curve was seen, and a mixture of those scores
would find the lines. So it is fitted to what the visits say about the true scores.
"""

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._core.tree import spreads
from fimjax._core.tree.embedding import Embedding, padded
from fimjax._methods.mixture import Mixture, fit_mixture, parameter_count
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps


def _best_mixture(scored: Scored, seed: int) -> Mixture:
    n, q = scored.scores.shape
    fits = [fit_mixture(scored, 1, seed)]
    for k in range(2, spreads.COMPONENTS + 1):
        if n >= 2 * parameter_count(k, q):
            fits.append(fit_mixture(scored, k, seed, fits[-1][0]))
    return max(fits, key=lambda fit: fit[1])[0]


def with_visits_mixture(
    embedding: Embedding, views: ViewMaps, scored: Scored, seed: int
) -> Embedding:
    """Curves are labelled by their plausible completions, so a component must hold those."""
    first, found = embedding.scores[0, :, : spreads.SCORES], _best_mixture(scored, seed)
    draws, leading = list(scored.draws()), views.only(views.views[0].name)
    places = np.array([padded(leading.transform(own)[0])[:, : spreads.SCORES] for own in draws])
    # The mixture's scores give the places in the view, but for what further components add.
    scores, every = np.vstack([own.scores for own in draws]), places.reshape(-1, spreads.SCORES)
    to_places = np.linalg.lstsq(scores - scores.mean(axis=0), every)[0]
    rest = every - scores @ to_places
    means = found.means @ to_places + rest.mean(axis=0)
    scales = to_places.T @ found.covariances @ to_places + np.cov(rest.T)
    mixture = spreads.students(found.weights, means, scales)
    components = np.mean([spreads.memberships(mixture, own) for own in places], axis=0)
    # Few visits leave any curve in doubt, so that doubt is not held against the mixture.
    likeliest = one_hot(components.argmax(axis=1), components.shape[1], float)
    return embedding._replace(
        mixture=mixture,
        to_mixture=np.ones(spreads.SCORES),
        components=components,
        belief=spreads.belief(likeliest, first, 1 / embedding.copies, first.var(axis=0).sum()),
    )
