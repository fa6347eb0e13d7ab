import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import accuracy, data
from benchmarks.peers import PEERS

SETS = ["--sets", "BME", "UMD", "--seeds", "2"]


@pytest.fixture(autouse=True)
def two_levels(tmp_path, monkeypatch):
    """Make every set 100 noisy curves in two groups, at the levels -5 and 5."""
    labels = np.arange(100) % 2
    values = 10 * labels[:, None] - 5 + np.random.default_rng(0).normal(size=(100, 20))
    curves = data.DataSet(values=values, t=np.arange(20.0), labels=labels, ids=np.arange(100))
    monkeypatch.setattr(data, "load", lambda name: curves)
    monkeypatch.setattr(accuracy, "CACHE", tmp_path)


@pytest.fixture
def calls(monkeypatch):
    """Replace fimjax.cluster by a split on the sign, and record what it is given."""
    seen = []

    def split(values, t):
        return np.nanmean(values, axis=1) > 0

    def cluster(values, t, **settings):
        seen.append((values, settings))
        return SimpleNamespace(labels=split(values, t), predict=split)

    monkeypatch.setattr(accuracy, "fimjax", SimpleNamespace(cluster=cluster))
    return seen


@pytest.mark.parametrize(
    ("condition", "n", "missing", "k"),
    [
        ("true_k", 100, 0, 2),
        ("auto_k", 100, 0, "auto"),
        ("holdout", 60, 0, 2),
        ("gaps", 100, 0.2, 2),
    ],
)
def test_each_condition_hides_what_it_says(calls, condition, n, missing, k):
    assert accuracy.measure("fsmi", condition, "BME", 7).ari == 1
    [(values, settings)] = calls
    assert len(values) == n
    assert np.isnan(values).mean() == pytest.approx(missing, abs=0.03)
    assert settings == {"n_clusters": k, "method": "fsmi", "seed": 7}


def test_our_methods_run_again_unless_reused(calls):
    for flags, total in [([], 4), ([], 8), (["--reuse"], 8), (["--no-run"], 8)]:
        accuracy.main(["--methods", "fmi", *SETS, *flags])
        assert len(calls) == total


def test_peers_run_again_only_when_asked_or_changed(monkeypatch, capsys):
    def runs(*flags):
        accuracy.main(["--methods", "spectral", *SETS, *flags])
        return capsys.readouterr().err.count("ARI")

    assert [runs(), runs(), runs("--refresh")] == [4, 0, 4]
    monkeypatch.setitem(PEERS, "spectral", dataclasses.replace(PEERS["spectral"], settings="new"))
    assert runs() == 4


def test_the_report_compares_with_the_best_peer(calls, monkeypatch, capsys):
    lump = dataclasses.replace(PEERS["kasba"], cluster=lambda values, *_: np.zeros(len(values)))
    monkeypatch.setitem(PEERS, "kasba", lump)
    accuracy.main(
        ["--methods", "kasba", "spectral", "fmi", "--conditions", "true_k", "gaps", *SETS]
    )
    report = capsys.readouterr().out
    assert "| fmi | spectral (best peer) | 0 | 2 | 0 | +0.000 | 0.000 |" in report
    assert "| fmi | itself: all data, true k | 0 | 2 | 0 |" in report
    assert "| UMD | 0.000 | 1.000 | 1.000 |" in report


def test_the_standard_error_is_that_of_paired_differences():
    ours, theirs = np.array([0.9, 0.5, 0.1]), np.array([0.4, 0.5, 0.3])
    error = np.sqrt((0.4**2 + 0.1**2 + 0.3**2) / 2 / 3)
    assert accuracy.compare(ours, theirs) == ["1", "1", "1", "+0.100", f"{error:.3f}"]


def test_the_mixture_finds_the_number_of_groups():
    score = accuracy.measure("fpca_gmm", "auto_k", "BME", 0)
    assert (score.n_clusters, score.ari) == (2, 1)


def test_scores_that_were_never_measured_are_not_reported(capsys):
    with pytest.raises(SystemExit, match="2"):
        accuracy.main(["--methods", "kasba", "--no-run", *SETS])
    assert "4 scores have not been measured" in capsys.readouterr().err
