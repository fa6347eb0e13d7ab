"""The default method: groupings are proposed in several views, and judged by all of them.

docs/multiview.md describes it.
"""

from typing import Any

from fimjax._methods.base import Fitted, Method
from fimjax._methods.multiview.comparison import Comparison
from fimjax._methods.multiview.gaussian import Mixtures
from fimjax._methods.multiview.number import survey
from fimjax._scores.score_map import Scored


def fit(scored: Scored, n_clusters: int, seed: int, *, views: Any = None) -> Fitted:
    if views is None:
        mixtures = Mixtures(scored, seed)
        if scored.source.sparse or mixtures.explains(n_clusters):
            return mixtures.fitted(n_clusters)
    return Comparison(scored, views, n_clusters, 1, seed).fitted(n_clusters)


METHOD = Method(fit=fit, options=("views",), survey=survey)
