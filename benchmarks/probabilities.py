"""Hold the default's probabilities against how often they come true, and print Markdown tables.

    python -m benchmarks.probabilities [--picture docs/reliability.png]
    python -m benchmarks.probabilities bayes known

The peer is scikit-learn's GaussianMixture with 5 starts, on the 2 to 10 FPCA scores that hold 99%
of the variance. With known labels it is the nearest centroid.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture

import fimjax
from benchmarks import data
from benchmarks.steering import drawn, views_once
from fimjax.metrics import ari

SPLITS = range(5)
DRAWS = range(3)
SURE = 0.9
T = np.linspace(0, 1, 60)

Predictor = Callable[[np.ndarray], np.ndarray]
Rows = Iterator[list[str]]


class Claims(NamedTuple):
    """For each curve: the probability of its label, and whether that label came true."""

    sureness: np.ndarray
    true: np.ndarray


def default(curves: np.ndarray, t: np.ndarray, k: int, seed: int) -> Predictor:
    result = fimjax.cluster(curves, t, n_clusters=k, seed=seed)
    return lambda new: result.predict_proba(new, t)


def mixture(curves: np.ndarray, t: np.ndarray, k: int, seed: int) -> Predictor:
    weights = np.sqrt(np.gradient(t))
    axes = PCA().fit(curves * weights)
    count = np.clip(np.searchsorted(axes.explained_variance_ratio_.cumsum(), 0.99) + 1, 2, 10)
    unit = np.sqrt(axes.explained_variance_[:count].sum())

    def scores(own: np.ndarray) -> np.ndarray:
        return axes.transform(own * weights)[:, :count] / unit

    model = GaussianMixture(k, n_init=5, random_state=seed).fit(scores(curves))
    return lambda new: model.predict_proba(scores(new))


METHODS = {"fimjax": default, "GaussianMixture": mixture}


def _pooled(claims: list[Claims]) -> Claims:
    return Claims(*map(np.concatenate, zip(*claims, strict=True)))


def _repeated(name: str, method: Callable[..., Predictor], split: int) -> Claims:
    """Predict one half by the other's model, and compare with that half's own clusters."""
    own = data.load(name)
    k, rows = len(set(own.labels)), np.random.default_rng(split).permutation(len(own.values))
    first, second = np.array_split(own.values[rows], 2)
    predicted = method(first, own.t, k, split)(second)
    again = method(second, own.t, k, split)(second).argmax(axis=1)
    labels, counts = predicted.argmax(axis=1), np.zeros((k, k))
    np.add.at(counts, (labels, again), 1)
    matched = linear_sum_assignment(counts, maximize=True)[1]
    return Claims(predicted.max(axis=1), matched[labels] == again)


def _draw_reliability(claims: dict[str, Claims], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6, 4.2), layout="constrained")
    ax = figure.subplots()
    ax.plot([0.3, 1], [0.3, 1], ":", color="grey", label="as often as claimed")
    for (name, own), marker in zip(claims.items(), "os", strict=True):
        bins = np.digitize(own.sureness, [0.5, 0.6, 0.7, 0.8, 0.9, 0.97])
        sizes = np.bincount(bins)
        claimed, found = (np.bincount(bins, part)[sizes > 30] / sizes[sizes > 30] for part in own)
        (line,) = ax.plot(claimed, found, marker=marker, markersize=3, label=name)
        areas = 600 * sizes[sizes > 30] / sizes.sum()
        ax.scatter(claimed, found, areas, line.get_color(), marker, alpha=0.4)
    ax.set(xlabel="Probability of the label", ylabel="Share of labels that repeat")
    ax.legend(frameon=False)
    figure.savefig(path, dpi=100)


def replication(picture: str | None) -> Rows:
    columns, pooled = [], {}
    for title, method in METHODS.items():
        sets = [_pooled([_repeated(name, method, s) for s in SPLITS]) for name in data.SUITE]
        excess = np.array([own.sureness.mean() - own.true.mean() for own in sets])
        pooled[title] = whole = _pooled(sets)
        sure = [own.true[own.sureness > SURE] for own in sets]
        columns.append(
            {
                "Sureness, mean over the sets": np.mean([own.sureness.mean() for own in sets]),
                "Labels that repeat, mean over the sets": np.mean([c.true.mean() for c in sets]),
                "How far sureness exceeds that, where it does": np.maximum(excess, 0).mean(),
                "The gap either way": np.abs(excess).mean(),
                "Share of all curves above 0.9": np.mean(whole.sureness > SURE),
                "Their labels that repeat": np.concatenate(sure).mean(),
                "The same, mean over the sets": np.mean([own.mean() for own in sure if len(own)]),
            }
        )
    for measure in columns[0]:
        yield [measure, *(f"{column[measure]:.3f}" for column in columns)]
    if picture:
        _draw_reliability(pooled, picture)


def two_groups(n: int, apart: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return curves with a bump of `apart` standard deviations or none, and the chance of it."""
    bump, noise = np.exp(-50 * (T - 0.5) ** 2), 0.2
    bump /= np.linalg.norm(bump)
    offsets = np.outer(np.arange(n) % 2, apart * bump)
    offsets += np.random.default_rng(seed).normal(size=offsets.shape)
    return np.sin(6 * T) + noise * offsets, expit(apart * (offsets @ bump - apart / 2))


def bayes(picture: str | None) -> Rows:
    far, soft, hard = [], [], []
    for method in METHODS.values():
        draws = [two_groups(300, 10, seed)[0] for seed in DRAWS]
        far.append(np.mean([method(own, T, 2, 0)(own).max(axis=1) for own in draws]))
        errors = []
        for seed in DRAWS:
            curves, truth = two_groups(2000, 2.25, seed)
            found = method(curves, T, 2, seed)(curves)
            errors.append([np.abs(p.T - truth).mean(axis=1).min() for p in (found, found.round())])
        soft.append(np.mean(errors, axis=0)[0])
        hard.append(np.mean(errors, axis=0)[1])
    yield ["Sureness, with groups 10 standard deviations apart", *(f"{x:.3f}" for x in far)]
    yield ["At 2.25, mean distance from the Bayes posterior", *(f"{x:.3f}" for x in soft)]
    yield ["The same, of the hard labels", *(f"{x:.3f}" for x in hard)]


def _nearest_centroid(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    centres = np.array([values[known == j].mean(axis=0) for j in range(known.max() + 1)])
    return np.argmin(np.sum(centres**2, axis=1) - 2 * values @ centres.T, axis=1)


def _with_known(values: np.ndarray, t: np.ndarray, labels: np.ndarray, each: int) -> np.ndarray:
    """Return the sureness, the accuracy, and that of the nearest centroid, on the other curves."""
    truth, found = np.unique(labels, return_inverse=True)[1], []
    with views_once():
        for draw in DRAWS:
            known = drawn(truth, each, 0, draw)
            given = {row: known[row] for row in np.flatnonzero(known >= 0)}
            result = fimjax.cluster(values, t, n_clusters=int(truth.max()) + 1, known=given)
            named = np.array(result.names)[result.labels]
            columns = result.probabilities.max(axis=1), named == truth
            columns += (_nearest_centroid(values, known) == truth,)
            found.append([column[known < 0].mean() for column in columns])
    return np.mean(found, axis=0)


def known(picture: str | None) -> Rows:
    sets = map(data.load, [*data.SUITE, *data.HARD])
    sureness, ours, theirs = np.transpose([_with_known(s.values, s.t, s.labels, 3) for s in sets])
    yield ["Three known per class: accuracy", f"{ours.mean():.3f}", f"{theirs.mean():.3f}"]
    yield ["Its mean gap from the sureness", f"{np.abs(sureness - ours).mean():.3f}", ""]
    yield ["Sets within 0.02 of the centroid, or better", f"{np.sum(ours >= theirs - 0.02)}", ""]


def gait(picture: str | None) -> Rows:
    curves = fimjax.read_curves(data.folder() / "context" / "gait_forces.csv")
    values = curves.values.reshape(len(curves.ids), -1)
    sureness, ours, theirs = _with_known(values, np.arange(values.shape[1]), curves.labels, 5)
    yield ["Gait, five known per class: accuracy", f"{ours:.3f}", f"{theirs:.3f}"]
    yield ["Its sureness", f"{sureness:.3f}", ""]
    truth, runs = np.unique(curves.labels, return_inverse=True)[1], []
    for draw in DRAWS:
        given = {i: x for i, x in enumerate(drawn(truth, 5, 0, draw)) if x >= 0}
        result = fimjax.cluster(values, known=given)
        runs.append(f"{result.n_clusters} (ARI {ari(truth, result.labels):.2f})")
    yield ["Its automatic k", ", ".join(runs), ""]


PARTS = {"replication": replication, "bayes": bayes, "known": known, "gait": gait}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--picture", help="where to draw the reliability diagram")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore")
    print("| Measure | fimjax | Peer |\n|---|---|---|")
    for part in arguments.parts or PARTS:
        for row in PARTS[part](arguments.picture):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
