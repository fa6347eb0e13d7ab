"""What the search finds in one Gaussian cloud that has the covariance of the curves."""

import numpy as np

from fimjax._methods.multiview.search import Search
from fimjax._scores.score_map import Scored
from fimjax._scores.views import Views, fit_views

_CURVES = 500  # fewer curves split better by chance, so the cap errs towards one group
_DRAWS = 4
_CLEAR = 1.15  # times the ratio that is needed, which further draws would not overturn


def _cloud(
    scored: Scored, views: Views, scores: list[np.ndarray], random: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return the views' scores of Gaussian curves with the mean and covariance of `scored`.

    A user's function may not be defined on such curves, so its scores are drawn directly.
    """
    n, mean = len(scored), scored.curves.mean(axis=0)
    mix = random.standard_normal((min(n, _CURVES), n)) / np.sqrt(n - 1)
    cloud = scored.source.scored(mean + np.tensordot(mix, scored.curves - mean, 1))
    built_in, found = fit_views(
        cloud, {v.name: None for v in views.views if not v.function}, random
    )
    own = {v.name: mix @ real for v, real in zip(views.views, scores, strict=True) if v.function}
    return dict(zip((view.name for view in built_in.views), found, strict=True)) | own


def chance_level(
    scored: Scored, views: Views, scores: list[np.ndarray], k: int, reached: float, seed: int
) -> float:
    """Return the mean, over a few clouds, of the best separation per group with 2, 3 or k groups.

    `reached` is the highest chance level that the real curves would beat.
    """
    random, levels = np.random.default_rng([seed, 0]), []
    for _ in range(_DRAWS):
        search = Search(_cloud(scored, views, scores, random), k, seed)
        ks = [j for j in sorted({2, 3, k}) if j <= min(max(k, search.n // 2), search.n)]
        levels.append(
            max(search.judge(labels, j)[0] / j for j in ks for *_, labels in search.mixtures(j))
        )
        if reached > _CLEAR * np.mean(levels):
            break
    return max(float(np.mean(levels)), 1e-12)
