"""The default method: FSMIclust in each view, the views joined, and then FMIclust.

docs/multiview.md describes it.
"""

from typing import Any

from fimjax._methods.base import Fitted, Method
from fimjax._methods.multiview.account import fitted_by_views
from fimjax._methods.multiview.comparison import compare_in
from fimjax._methods.multiview.gaussian import Mixtures
from fimjax._methods.multiview.number import survey
from fimjax._scores.score_map import Scored
from fimjax._scores.views import wanted_views


def fit(
    scored: Scored, n_clusters: int, seed: int, *, views: Any = None, compare: str = "all"
) -> Fitted:
    wanted = wanted_views(views, len(scored.source.t), compare)
    if views is None and compare == "all":
        mixtures = Mixtures(scored, seed)
        if scored.source.sparse or mixtures.explains(n_clusters):
            return mixtures.fitted(n_clusters)
    fitted, comparison = compare_in(scored, wanted, seed, compare == "values")
    return fitted_by_views(scored, fitted, comparison, n_clusters, seed)


METHOD = Method(fit=fit, options=("views", "compare"), survey=survey)
