"""Score known labels, questions and alternatives on the two suites, and print Markdown tables.

    python -m benchmarks.steering                  # fimjax alone
    python -m benchmarks.steering --peers          # the peers alone; needs the bench extra
    python -m benchmarks.steering --sets Trace growth

Each ARI is on the curves that were not labelled, as a mean over three draws of the labelled ones.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np

import fimjax
from benchmarks import data
from fimjax._methods.multiview import known as with_known
from fimjax.metrics import ari

DRAWS = range(3)
CASES = {"3 per class": (3, 0.0), "1 per class": (1, 0.0), "3 per class, 10% wrong": (3, 0.1)}


def drawn(truth: np.ndarray, each: int, wrong: float, draw: int) -> np.ndarray:
    """Return class numbers, with -1 where unknown. A class keeps one curve to be scored."""
    random, known, k = np.random.default_rng([draw, 1]), np.full(len(truth), -1), truth.max() + 1
    for j in range(k):
        rows = random.permutation(np.flatnonzero(truth == j))
        known[rows[: min(each, max(1, len(rows) - 1))]] = j
    given = np.flatnonzero(known >= 0)
    spoiled = random.choice(given, int(wrong * len(given) + random.random()), replace=False)
    known[spoiled] = (known[spoiled] + random.integers(1, k, len(spoiled))) % k
    return known


def _score(truth: np.ndarray, known: np.ndarray, labels: np.ndarray) -> float:
    return ari(truth[known < 0], labels[known < 0])


@contextmanager
def views_once() -> Iterator[None]:
    """The views do not depend on the labels, so all runs on one set can share them."""
    found, compare_in = [], with_known.compare_in

    def once(*args: Any, **options: Any) -> Any:
        found[:] = found or [compare_in(*args, **options)]
        return found[0]

    with mock.patch.object(with_known, "compare_in", once):
        yield


def ours(curves: data.DataSet, truth: np.ndarray) -> dict[str, float]:
    n, k, row = len(truth), int(truth.max()) + 1, {}

    def run(known: np.ndarray) -> fimjax.ClusterResult:
        given = {i: known[i] for i in np.flatnonzero(known >= 0)}
        return fimjax.cluster(curves.values, curves.t, n_clusters=k, known=given or None)

    def revealing(rows: Sequence[int]) -> np.ndarray:
        return np.where(np.isin(np.arange(n), rows), truth, -1)

    with views_once():
        start = time.process_time()
        result = unsteered = run(revealing([]))
        row["seconds to fit"] = time.process_time() - start
        for case, (each, wrong) in CASES.items():
            draws = [drawn(truth, each, wrong, draw) for draw in DRAWS]
            row[case] = np.mean([_score(truth, own, run(own).labels) for own in draws])
            row[f"{case}: unused"] = np.mean(
                [_score(truth, own, unsteered.labels) for own in draws]
            )
        draws = [revealing(np.random.default_rng([d, 2]).permutation(n)[: 3 * k]) for d in DRAWS]
        row["3k at random"] = np.mean([_score(truth, own, run(own).labels) for own in draws])
        asked: list[int] = []
        for _ in range(3):
            asked += list(result.questions(k))
            result = run(revealing(asked))
        row["3k by questions"] = _score(truth, revealing(asked), result.labels)
    start = time.process_time()
    others = unsteered.alternatives["keywords"]
    row["seconds for alternatives"] = time.process_time() - start
    labels = [fimjax.cluster(curves.values, curves.t, **keywords).labels for keywords in others]
    row["the answer"], row["alternatives listed"] = ari(truth, unsteered.labels), len(labels)
    row["best with alternatives, picked with the labels"] = max(
        ari(truth, own) for own in [unsteered.labels, *labels]
    )
    return row


def peers(curves: data.DataSet, truth: np.ndarray) -> dict[str, float]:
    """LabelSpreading has several settings, so that the best can be read off."""
    from aeon.transformations.collection.convolution_based import MiniRocket
    from sklearn.linear_model import RidgeClassifierCV
    from sklearn.preprocessing import scale
    from sklearn.semi_supervised import LabelSpreading

    features = scale(MiniRocket(random_state=0).fit_transform(curves.values[:, None]).astype(float))

    def ridge(known: np.ndarray) -> np.ndarray:
        model = RidgeClassifierCV(np.logspace(-3, 3, 10))
        return model.fit(features[known >= 0], known[known >= 0]).predict(features)

    def spreading(neighbours: int, alpha: float) -> Callable[[np.ndarray], np.ndarray]:
        model = LabelSpreading("knn", n_neighbors=neighbours, alpha=alpha, max_iter=200)
        return lambda known: model.fit(curves.values, known).transduction_

    methods = {"MiniRocket ridge": ridge} | {
        f"LabelSpreading({v} neighbours, alpha {alpha})": spreading(v, alpha)
        for v in (7, 15)
        for alpha in (0.2, 0.9)
    }
    draws = {case: [drawn(truth, *CASES[case], draw) for draw in DRAWS] for case in CASES}
    return {
        f"{case}: {name}": np.mean([_score(truth, own, method(own)) for own in draws[case]])
        for case in CASES
        for name, method in methods.items()
    }


def yeast() -> str:
    curves = data.load("yeast")
    truth = np.unique(curves.labels, return_inverse=True)[1]
    zscored = curves.values - np.nanmean(curves.values, axis=1, keepdims=True)
    zscored = np.nan_to_num(zscored / np.nanstd(zscored, axis=1, keepdims=True))
    k, scores = int(truth.max()) + 1, {}
    for known in (drawn(truth, 5, 0, draw) for draw in DRAWS):
        centres = np.array([zscored[known == j].mean(axis=0) for j in range(k)])
        found = {"nearest centroid": np.sum((zscored[:, None] - centres) ** 2, axis=2).argmin(1)}
        given = {i: known[i] for i in np.flatnonzero(known >= 0)}
        for name, keywords in {"default": {}, "compare=shape": {"compare": "shape"}}.items():
            result = fimjax.cluster(curves.values, curves.t, n_clusters=k, known=given, **keywords)
            found[name] = result.labels
        for name, labels in found.items():
            scores.setdefault(name, []).append(_score(truth, known, labels))
    means = ", ".join(f"{name} {np.mean(own):.3f}" for name, own in scores.items())
    return f"Yeast, with five known genes per phase: {means}."


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steering", description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=[*data.SUITE, *data.HARD], metavar="SET")
    parser.add_argument("--peers", action="store_true")
    options = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    suites = {"chosen": options.sets} if options.sets else dict(data.SUITES)
    rows = {}
    for name in (name for names in suites.values() for name in names):
        curves = data.load(name)
        truth = np.unique(curves.labels, return_inverse=True)[1]
        rows[name] = (peers if options.peers else ours)(curves, truth)
        print(name, *(f"{value:.2f}" for value in rows[name].values()), file=sys.stderr, flush=True)
    suites["all"] = list(rows)
    print("| Mean |", " | ".join(suites), "|\n|---|" + "---|" * len(suites))
    for measure in next(iter(rows.values())):
        means = (np.mean([rows[name][measure] for name in names]) for names in suites.values())
        print(f"| {measure} |", " | ".join(f"{mean:.3f}" for mean in means), "|")
    if not (options.peers or options.sets):
        print(f"\n{yeast()}")


if __name__ == "__main__":
    main()
