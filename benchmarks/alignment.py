"""Score and time alignment beside DTW k-means and fdasrsf, and print Markdown tables.

python -m benchmarks.alignment            # needs the bench extra, and about half an hour
python -m benchmarks.alignment --alone    # without the peers
"""

import sys
import warnings
from collections.abc import Iterator
from itertools import chain

import numpy as np

import fimjax
from benchmarks import data
from benchmarks.processes import Figures, in_process, serve, timed
from fimjax.metrics import ari

T = np.linspace(0, 1, 100)
Grouping = tuple[np.ndarray, np.ndarray]  # labels and templates


def shapes(t: np.ndarray) -> np.ndarray:
    early, middle, late = (np.exp(-0.5 * ((t - c) / 0.04) ** 2) for c in (0.35, 0.5, 0.65))
    return np.array([2 * middle, 2 * early + late, early + 2 * late])


def design(each: int, seed: int = 0, warping: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Return three groups of bumps, each curve seen at warped times and with noise, and labels."""
    random, labels = np.random.default_rng(seed), np.repeat(np.arange(3), each)
    u = warping * random.uniform(-1, 1, (len(labels), 2)) * [0.5, 0.25]
    times = T + u @ [np.sin(np.pi * T) / np.pi, np.sin(2 * np.pi * T) / (2 * np.pi)]
    curves = shapes(times)[labels, np.arange(len(labels))]
    return curves + random.normal(0, 0.1, curves.shape), labels


def template_error(truth: np.ndarray, labels: np.ndarray, templates: np.ndarray) -> float:
    """Hold each shape against the template of the cluster that has most of its curves."""
    found = templates[[np.bincount(labels[truth == j]).argmax() for j in range(3)]]
    return float(
        np.mean(np.linalg.norm(found - shapes(T), axis=1) / np.linalg.norm(shapes(T), axis=1))
    )


def _fimjax(curves: np.ndarray) -> Grouping:
    result = fimjax.cluster(curves, T, n_clusters=3, align="warp")
    return result.labels, result.templates


def _dtw(curves: np.ndarray) -> Grouping:
    from tslearn.clustering import TimeSeriesKMeans

    model = TimeSeriesKMeans(3, metric="dtw", random_state=0, n_jobs=-1).fit(curves)
    return model.labels_, model.cluster_centers_[..., 0]


def _fdasrsf(curves: np.ndarray) -> Grouping:
    from fdasrsf import kmeans_align

    np.random.seed(0)  # noqa: NPY002, since it draws its start from NumPy's global state
    found = kmeans_align(curves.T, T, 3, showplot=False, parallel=True)
    return np.asarray(found["labels"], int), found["templates"].T


def run(method: str, each: str, seed: str = "0") -> Figures:
    curves, truth = design(int(each), int(seed))
    seconds, (labels, templates) = timed(lambda: globals()[f"_{method}"](curves))
    error = template_error(truth, labels, templates)
    return {"seconds": seconds, "ari": ari(truth, labels), "error": error}


def _against_peers(alone: bool) -> Iterator[str]:
    yield "| Curves per group | Method | ARI | Template error | Seconds |\n|---|---|---|---|---|"
    for each, peers in (30, ["dtw", "fdasrsf"]), (100, ["dtw"]), (1000, ["dtw"]):
        for method in ["fimjax"] + peers * (not alone):
            x = in_process("benchmarks.alignment", "run", method, each)
            figures = f"{x['ari']:.2f} | {x['error']:.2f} | {x['seconds']:.3g}"
            yield f"| {each:,} | {method} | {figures} |"


def _peaks(name: str, result: fimjax.ClusterResult, curves: np.ndarray) -> str:
    parts = []
    for j, (template, centre) in enumerate(zip(result.templates, result.centres, strict=True)):
        median = np.median(curves[result.labels == j].max(axis=1))
        parts.append(f"{template.max():.2f} against {median:.2f} (centre {centre.max():.2f})")
    return f"{name}, each template's peak and its members' median: {'; '.join(parts)}."


def _own_checks() -> Iterator[str]:
    for method in ("multiview", "fmi", "fsmi"):
        scores = []
        for curves, truth in (design(100, seed) for seed in range(1, 6)):
            result = fimjax.cluster(curves, T, n_clusters=3, align="warp", method=method)
            scores.append(
                (ari(truth, result.labels), template_error(truth, result.labels, result.templates))
            )
        yield "{}, 100 per group, five more draws: ARI {:.3f}, template error {:.3f}.".format(
            method, *np.mean(scores, axis=0)
        )
    curves, truth = design(100, warping=0)
    unaligned, aligned = (
        fimjax.cluster(curves, T, n_clusters=3, align=how) for how in ("time", "warp")
    )
    yield (
        f"No warping: ARI {ari(truth, aligned.labels):.3f}, and {ari(truth, unaligned.labels):.3f} "
        f"unaligned. Times move by {np.abs(aligned.warps - T).mean():.4f} on average."
    )
    trace, growth = data.load("Trace"), data.load("growth")
    result = fimjax.cluster(trace.values, trace.t, n_clusters=4, align="warp")
    yield f"{_peaks('Trace', result, trace.values)} ARI {ari(trace.labels, result.labels):.2f}."
    ages = (growth.t[1:] + growth.t[:-1]) / 2
    speeds = (np.diff(growth.values) / np.diff(growth.t))[:, ages > 8]
    yield _peaks(
        "Growth velocities",
        fimjax.cluster(speeds, ages[ages > 8], n_clusters=2, align="warp"),
        speeds,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["run"]:
        serve(globals())
    elif sys.argv[1:] in ([], ["--alone"]):
        for line in chain(_against_peers(bool(sys.argv[1:])), [""], _own_checks()):
            print(line, flush=True)
    else:
        sys.exit(__doc__)
