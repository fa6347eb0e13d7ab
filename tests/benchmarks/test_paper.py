import numpy as np
import pytest
from scipy.spatial.distance import pdist

import fimjax
from benchmarks.paper import baselines, classification, covid, printed, runs, settings
from benchmarks.paper.__main__ import main
from benchmarks.paper.methods import TWO_STAGE, labels_by
from fimjax.metrics import ari, matched_accuracy
from fimjax.simulate import simulation

CHEAP = ["--tables", "clustering", "--methods", "bspline-kmeans"]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "CACHE", tmp_path / "cache")
    monkeypatch.setenv("FIMJAX_DATA", str(tmp_path / "data"))
    return tmp_path / "cache"


def measured_seeds(mode, draws):
    seeds = []

    def measure(seed):
        seeds.append(seed)
        return {"seed": seed}

    records = runs.Run(methods=(), draws=draws, mode=mode).collect("a/b", measure)
    return seeds, runs.field(records, "seed").tolist()


def test_each_mode_measures_what_it_says():
    assert measured_seeds("quick", 1) == ([0], [0])
    assert measured_seeds("no-run", 5) == ([], [])
    assert measured_seeds("fresh", 2) == ([0, 1], [0, 1])
    assert measured_seeds("resume", 3) == ([2], [0, 1, 2])
    assert measured_seeds("no-run", 5) == ([], [0, 1, 2])
    assert measured_seeds("fresh", 1) == ([0], [0])


def test_a_table_has_ours_the_ceiling_and_the_quoted_rivals(capsys):
    main([*CHEAP, "--draws", "2"])
    first = capsys.readouterr().out
    assert first.count("| Bayes ceiling | 2 |") == first.count("| bspline-kmeans | 2 |") == 2
    assert first.count("(quoted)") == 12
    main([*CHEAP, "--no-run"])
    assert capsys.readouterr().out == first


def test_with_nothing_kept_every_table_still_prints(capsys, cache):
    main(["--no-run"])
    assert "Nothing was measured" in capsys.readouterr().out
    assert not cache.exists()


def test_missing_data_is_skipped_and_its_source_given(capsys):
    main(["--quick", "--tables", "real", "settings", "covid"])
    out = capsys.readouterr().out
    assert out.count("Skipped") == 3
    assert all(word in out for word in ("FIMJAX_DATA", "Berkeley", "UCR", "Johns Hopkins"))


def test_no_draws_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["--draws", "0"])
    assert "at least 1" in capsys.readouterr().err


def test_covid_groups_stand_beside_the_printed_ones(tmp_path, capsys):
    groups = printed.COVID_GROUPS["fsmi"]
    ids = [region for group in groups for region in group] + list(printed.COVID_LEFT_OUT)
    cases = np.random.default_rng(0).integers(1, 50, (len(ids), 20)).cumsum(axis=1)
    rows = [["id", *range(20)], *([name, *row] for name, row in zip(ids, cases, strict=True))]
    (tmp_path / "data").mkdir()
    text = "\n".join(",".join(map(str, row)) for row in rows)
    (tmp_path / "data" / "covid_china.csv").write_text(text)
    main(["--quick", "--tables", "covid", "--methods", "fsmi"])
    out = capsys.readouterr().out
    assert [out.count(region) for region in ids] == [2] * 31 + [0] * 3


def test_the_printed_six_groups_merge_two_of_the_seven():
    ids = [region for group in printed.COVID_GROUPS["fmi"] for region in group]
    seven, six = (covid.printed_labels(method, ids) for method in ("fmi", "fsmi"))
    assert (len(set(ids)), len(set(six)), len(set(zip(seven, six, strict=True)))) == (31, 6, 7)


@pytest.mark.parametrize("method", TWO_STAGE)
def test_two_stage_methods_find_obvious_groups(method):
    draw = simulation(1, 60)
    curves = draw.curves + 30 * draw.labels[:, None]
    assert ari(draw.labels, labels_by(method, curves, draw.t, 2, 0)) == 1


def test_baselines_get_the_scores_that_cluster_uses():
    draw = simulation(1, 60)
    theirs = baselines.principal_scores(draw.curves, draw.t)
    ours = fimjax.cluster(draw.curves, draw.t, n_clusters=1, method="fmi").scores
    np.testing.assert_allclose(theirs, ours, atol=1e-9)


def test_only_naive_bayes_sees_a_difference_in_spread():
    rng = np.random.default_rng(0)
    classes = np.arange(400) % 2
    noise = rng.normal(size=(400, 3))

    def accuracy(classify, scores):
        return np.mean(classify(scores[:200], classes[:200], scores[200:]) == classes[200:])

    spread, shifted = noise * (1 + 9 * classes[:, None]), noise + 4 * classes[:, None]
    assert accuracy(baselines.naive_bayes, spread) > 0.9
    assert accuracy(baselines.logistic, spread) < 0.75
    assert accuracy(baselines.logistic, shifted) > 0.95


@pytest.mark.parametrize("clusters", [2, 3])
def test_matching_clusters_to_classes_is_the_best_one(clusters):
    rng = np.random.default_rng(0)
    classes, labels = rng.integers(3, size=50), rng.integers(clusters, size=50)
    guess = classification.class_of_each_cluster(classes, labels)[labels]
    assert np.mean(guess == classes) == matched_accuracy(classes, labels)


def test_whitened_scores_survive_the_pipeline():
    scores = np.random.default_rng(0).normal(size=(30, 3)) * [100, 1, 0.01]
    curves = settings.whitened_as_curves(scores)
    seen = fimjax.cluster(curves, n_clusters=1, method="fmi", n_components=3).scores
    ratio = pdist(seen) / pdist(scores / scores.std(axis=0))
    np.testing.assert_allclose(ratio, ratio[0])
