"""Other libraries' clusterers, set up as their users would, behind one signature.

They need the `bench` extra, and each is imported only when it runs. Each gets the same settings on
every data set, and none sees the labels. Where a library's defaults do not settle a choice (the
number of scores, RIM's penalty and step), it is the one of a few tried that scored best on the
suite, which favours the peer.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.baseline import fpca_scores

Floats = NDArray[np.float64]
Labels = NDArray[np.integer]


@dataclass(frozen=True, kw_only=True)
class Peer:
    """`cluster(values, t, n_clusters, seed)` gives labels; `cluster_auto` finds k by itself.

    `settings` is printed with the results, and kept scores are dropped when it changes.
    """

    settings: str
    cluster: Callable[[Floats, Floats, int, int], Labels]
    cluster_auto: Callable[[Floats, Floats, int], Labels] | None = None
    slow: bool = False  # it runs with the first seed alone


def spectral(values: Floats, t: Floats, n_clusters: int, seed: int) -> Labels:
    from sklearn.cluster import SpectralClustering

    model = SpectralClustering(n_clusters, affinity="nearest_neighbors", random_state=seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Graph is not fully connected")
        return model.fit_predict(values)


def mixture(values: Floats, t: Floats, n_clusters: int, seed: int) -> Labels:
    return _best_mixture(_leading_scores(values, t), [n_clusters], seed)


def mixture_bic(values: Floats, t: Floats, seed: int) -> Labels:
    return _best_mixture(_leading_scores(values, t), list(range(1, 11)), seed)


def rim(values: Floats, t: Floats, n_clusters: int, seed: int) -> Labels:
    from gemclus.linear import RIM

    # The default penalty of 0.1 is too strong for scores of total variance 1.
    model = RIM(n_clusters, reg=0.01, learning_rate=0.1, max_iter=300, random_state=seed)
    return model.fit_predict(_leading_scores(values, t))


def functional_kmeans(values: Floats, t: Floats, n_clusters: int, seed: int) -> Labels:
    from skfda import FDataGrid
    from skfda.ml.clustering import KMeans

    model = KMeans(n_clusters=n_clusters, n_init=10, random_state=seed)
    return model.fit_predict(FDataGrid(values, t))


def rocket_kmeans(values: Floats, t: Floats, n_clusters: int, seed: int) -> Labels:
    from aeon.transformations.collection.convolution_based import MiniRocket
    from sklearn.cluster import KMeans
    from sklearn.decomposition import PCA
    from sklearn.preprocessing import scale

    features = MiniRocket(504, n_jobs=-1, random_state=seed).fit_transform(values[:, None])
    pca = PCA(svd_solver="full")
    scores = pca.fit_transform(scale(features.astype(float)))
    kept = max(1, np.count_nonzero(pca.explained_variance_ratio_ >= 0.01))
    return KMeans(n_clusters, n_init=10, random_state=seed).fit_predict(scores[:, :kept])


def clues_weasel(values: Floats, t: Floats, n_clusters: int, seed: int) -> Labels:
    from aeon.classification.dictionary_based._weasel_v2 import WEASELTransformerV2
    from sklearn.cluster import KMeans
    from sklearn.preprocessing import scale

    transform = WEASELTransformerV2(feature_selection="none", random_state=seed)
    # The transform asks for classes, and with no feature selection it does not use them.
    counts = transform.fit_transform(values[:, None], np.zeros(len(values), int))
    counts = counts.toarray() if hasattr(counts, "toarray") else counts
    features = scale(counts[:, np.ptp(counts, axis=0) > 0].astype(float))
    # With so many more features than curves, the Gram matrix gives the same PCA far sooner.
    variances, vectors = (part[..., ::-1] for part in np.linalg.eigh(features @ features.T))
    kept = np.searchsorted(np.cumsum(variances), 0.2 * variances.sum()) + 1
    scores = vectors[:, :kept] * np.sqrt(variances[:kept])
    return KMeans(n_clusters, n_init=10, random_state=seed).fit_predict(scores)


def kshape(values: Floats, t: Floats, n_clusters: int, seed: int) -> Labels:
    from aeon.clustering import KShape

    model = KShape(n_clusters=n_clusters, n_init=1, random_state=seed)
    return model.fit_predict(_zscore(values)[:, None])


def kasba(values: Floats, t: Floats, n_clusters: int, seed: int) -> Labels:
    from aeon.clustering import KASBA

    return KASBA(n_clusters=n_clusters, random_state=seed).fit_predict(_zscore(values)[:, None])


def _zscore(values: Floats) -> Floats:
    spread = values.std(axis=1, keepdims=True)
    return (values - values.mean(axis=1, keepdims=True)) / np.where(spread > 0, spread, 1)


def _leading_scores(values: Floats, t: Floats) -> Floats:
    """Return the 2 to 10 FPCA scores that hold 99% of the variance, with total variance 1."""
    scores = fpca_scores(values, t, min(values.shape))
    shares = np.cumsum(scores.var(axis=0)) / scores.var(axis=0).sum()
    kept = scores[:, : np.clip(np.searchsorted(shares, 0.99) + 1, 2, 10)]
    return kept / np.sqrt(kept.var(axis=0).sum())


def _best_mixture(scores: Floats, sizes: list[int], seed: int) -> Labels:
    from sklearn.mixture import GaussianMixture

    fits = [GaussianMixture(k, n_init=5, random_state=seed).fit(scores) for k in sizes]
    return min(fits, key=lambda fit: fit.bic(scores)).predict(scores)


_SCORES = "the FPCA scores that hold 99% of the variance (2 to 10 of them)"

#: Cheapest first.
PEERS = {
    "spectral": Peer(
        cluster=spectral,
        settings="scikit-learn SpectralClustering on the curves' graph of 10 nearest neighbours",
    ),
    "fpca_gmm": Peer(
        cluster=mixture,
        cluster_auto=mixture_bic,
        settings=(
            f"scikit-learn GaussianMixture, full covariances, 5 starts, on {_SCORES}; "
            "automatic k by BIC from 1 to 10"
        ),
    ),
    "gemclus_rim": Peer(
        cluster=rim,
        settings=f"GemClus RIM, penalty 0.01, 300 Adam steps of 0.1, on {_SCORES}",
    ),
    "rocket_kmeans": Peer(
        cluster=rocket_kmeans,
        settings=(
            "aeon MiniRocket, 504 standardised features, the principal components with at least "
            "1% of the variance, k-means with 10 starts (after R-Clustering)"
        ),
    ),
    "skfda_kmeans": Peer(
        cluster=functional_kmeans, settings="scikit-fda KMeans, L2 distance, 10 starts"
    ),
    "kshape": Peer(cluster=kshape, settings="aeon KShape on z-scored curves, one start"),
    "kasba": Peer(cluster=kasba, settings="aeon KASBA on z-scored curves, default settings"),
    "clues_weasel": Peer(
        cluster=clues_weasel,
        settings=(
            "the CLUES-WEASEL recipe (Faouzi 2026): aeon's WEASEL 2 word counts, standardised, "
            "the principal components with 20% of the variance, k-means with 10 starts"
        ),
        slow=True,
    ),
}
