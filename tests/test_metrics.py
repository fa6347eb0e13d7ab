import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.cluster import contingency_matrix

from fimjax.metrics import ari, matched_accuracy, purity

MEASURES = [ari, matched_accuracy, purity]


def random_pairs():
    rng = np.random.default_rng(0)
    for n, classes, clusters in itertools.product([1, 2, 5, 60], [1, 2, 4], [1, 3, 4]):
        yield rng.integers(classes, size=n), rng.integers(clusters, size=n)


def test_ari_and_purity_agree_with_scikit_learn():
    for truth, labels in random_pairs():
        assert ari(truth, labels) == pytest.approx(adjusted_rand_score(truth, labels), abs=1e-12)
        commonest = contingency_matrix(truth, labels).max(axis=0)
        assert purity(truth, labels) == pytest.approx(commonest.sum() / len(truth))


def test_matched_accuracy_is_the_best_over_all_renamings():
    renamings = np.array(list(itertools.permutations(range(4))))
    for truth, labels in random_pairs():
        best = (renamings[:, labels] == truth).mean(axis=1).max()
        assert matched_accuracy(truth, labels) == pytest.approx(best)


def test_ari_does_not_overflow_on_many_curves():
    rng = np.random.default_rng(1)
    truth = rng.integers(2, size=300_000)
    labels = truth ^ (rng.random(len(truth)) < 0.1)
    assert ari(truth, labels) == pytest.approx(adjusted_rand_score(truth, labels), abs=1e-12)


def test_one_label_per_curve_needs_no_square_table():
    labels = np.arange(100_000)
    assert ari(labels, labels[::-1]) == purity(labels, labels[::-1]) == 1


def test_only_purity_rewards_splitting():
    truth, split = [0, 0, 1, 1], [0, 1, 2, 3]
    assert (purity(truth, split), matched_accuracy(truth, split), ari(truth, split)) == (1, 0.5, 0)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    "truth",
    [
        ["b", "b", "a", "c", "a"],
        [1, 1, "1", 2.5, "1"],
        [(0, 1), (0, 1), (1, 0), (1, 1), (1, 0)],
        np.array([0.5, 0.5, -1, 7, -1]),
        pd.Series(list("bbaca"), dtype="category", index=[4, 3, 2, 1, 0]),
        pd.to_datetime(["2001", "2001", "2002", "2003", "2002"]),
    ],
)
def test_the_type_of_the_labels_does_not_matter(measure, truth):
    labels = [0, 0, 1, 1, 2]
    assert measure(truth, labels) == measure([0, 0, 1, 2, 1], labels)
    assert type(measure(truth, labels)) is float


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ([0, 1, 2], "3 entries and labels has 2"),
        ([], "truth is empty"),
        (np.eye(2), r"shape \(2, 2\)"),
        ([[0], [1]], "not labels"),
        ("ab", "type str"),
        ({0, 1}, "type set"),
        (None, "type NoneType"),
        (["a", None], "missing value at position 1"),
        (np.array([np.nan, 1]), "missing value at position 0"),
        (pd.array(["a", pd.NA], dtype="string"), "missing value at position 1"),
    ],
)
def test_bad_labels_are_named(measure, truth, message):
    with pytest.raises(ValueError, match=message):
        measure(truth, [0, 1])


def test_purity_and_ari_load_no_slow_package():
    script = (
        "import sys; from fimjax.metrics import ari, purity; ari([0], [0]); purity([0], [0]);"
        "print(*{'jax', 'pandas', 'scipy', 'sklearn'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == ""
