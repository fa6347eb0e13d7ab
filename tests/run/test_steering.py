import pickle

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax.metrics import ari
from tests.store.same import assert_same

T = np.linspace(0, 1, 40)
METHODS = ["multiview", "fmi", "fsmi"]
NAMES = np.array(["sine", "cosine", "ramp"], object)


def three(each=25, seed=0):
    truth, random = np.repeat(np.arange(3), each), np.random.default_rng(seed)
    shapes = np.array([np.sin(6.3 * T), np.cos(6.3 * T), 2 * T - 1])
    sizes = random.uniform(0.8, 1.2, (len(truth), 1))
    return shapes[truth] * sizes + 0.1 * random.normal(size=(len(truth), len(T))), truth


def crossed():
    """Four groups: high or low, and with a bump or a dip."""
    random, (level, bump) = np.random.default_rng(1), np.divmod(np.arange(100) % 4, 2)
    shape = 1.5 * np.exp(-(((T - 0.5) / 0.1) ** 2))
    curves = 2 * level[:, None] + (2 * bump[:, None] - 1) * shape
    return curves + 0.1 * random.normal(size=curves.shape), level, bump


def names_of(result):
    return np.array(result.names, object)[result.labels]


@pytest.fixture(scope="module")
def steered():
    curves, truth = three()
    known = {i: NAMES[truth[i]] for i in (0, 1, 25, 26)}
    return fimjax.cluster(curves, T, known=known)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", [1, 2])
def test_the_labels_choose_among_valid_groupings(method, factor):
    curves, wanted = crossed()[0], crossed()[factor]
    known = {i: wanted[i] for i in range(8)}
    result = fimjax.cluster(curves, T, n_clusters=2, method=method, known=known)
    assert names_of(result).tolist() == wanted.tolist()
    np.testing.assert_array_equal(result.predict(curves), result.labels)


@pytest.mark.parametrize("method", METHODS)
def test_a_wrong_label_is_kept_and_reported_and_misleads_no_other_curve(method):
    curves, truth = three()
    known = {i: NAMES[truth[i]] for i in (0, 1, 2, 25, 26, 27, 50, 51, 52)} | {30: "sine"}
    with pytest.warns(UserWarning, match=r"contradict 1 known label of 10: curve '30'"):
        result = fimjax.cluster(curves, T, n_clusters=3, method=method, known=known)
    assert np.flatnonzero(names_of(result) != NAMES[truth]).tolist() == [30]
    assert result.probabilities[30].max() == 1
    assert result.names[result.predict(curves[30:31])[0]] == "cosine"
    assert "(sine)  cluster" in result.summary()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("k", [3, "auto"])
def test_a_group_that_nobody_named_is_found(method, k):
    curves, truth = three()
    result = fimjax.cluster(curves, T, n_clusters=k, method=method, known={0: "a", 25: "b"})
    assert names_of(result).tolist() == np.array(["a", "b", None])[truth].tolist()


def test_automatic_k_joins_the_groups_of_one_class():
    curves, _, bump = crossed()
    result = fimjax.cluster(curves, T, known={i: bump[i] for i in range(8)})
    assert names_of(result).tolist() == bump.tolist()


def test_other_models_take_known_labels():
    curves, _, bump = crossed()
    result = fimjax.cluster(
        curves,
        T,
        n_clusters=2,
        method="fmi",
        conditional="quadratic",
        penalties=[1e-3],
        known={i: bump[i] for i in range(8)},
    )
    assert names_of(result).tolist() == bump.tolist()


def test_the_labels_decide_which_views_matter():
    random, (level, fast) = np.random.default_rng(0), np.divmod(np.arange(120) % 4, 2)
    phases = random.uniform(0, 6.3, (120, 1))
    curves = 3 * level[:, None] + np.sin((25 + 25 * fast[:, None]) * T + phases)
    curves += 0.1 * random.normal(size=curves.shape)
    weights = []
    for wanted in level, fast:
        known = dict(enumerate(wanted[:12]))
        result = fimjax.cluster(curves, T, n_clusters=2, views=["default"], known=known)
        assert names_of(result).tolist() == wanted.tolist()
        weights.append(result.chosen["views"]["values"])
    assert weights[0] > 3 * weights[1]


def test_a_mixture_that_fits_keeps_its_groups_and_takes_the_names():
    drawn = fimjax.simulate.simulation(2)
    unsteered = fimjax.cluster(drawn.curves, drawn.t, n_clusters=3)
    surest = unsteered.probabilities.argmax(axis=0)
    known = dict(zip(surest[::-1], "cba", strict=True))
    result = fimjax.cluster(drawn.curves, drawn.t, n_clusters=3, known=known)
    assert result.names == ("a", "b", "c")
    np.testing.assert_array_equal(result.labels, unsteered.labels)


@pytest.mark.parametrize("method", METHODS)
def test_known_curves_are_always_in_the_sample(method):
    curves, truth = three(200)
    curves[:2] += 5  # a class that a sample of 60 would miss
    known = {0: "rare", 1: "rare"} | {i: NAMES[truth[i]] for i in (5, 6, 205, 206, 405, 406)}
    result = fimjax.cluster(curves, T, n_clusters=4, method=method, known=known, sample_size=60)
    assert np.mean(names_of(result)[2:] == NAMES[truth[2:]]) > 0.99
    assert result.names[result.predict(curves[10:11] + 5)[0]] == "rare"
    assert not set(result.questions(700)) & set(known)
    assert len(set(result.questions(700))) == 600 - len(known)


@pytest.mark.parametrize(
    "form",
    [
        lambda column: column,
        lambda column: np.array([np.nan if x is None else x for x in column]),
        lambda column: pd.Series(column, dtype="Int64"),
        lambda column: pd.Series(column).dropna().iloc[::-1],
        lambda column: {str(i): x for i, x in enumerate(column) if x is not None},
    ],
)
def test_every_form_gives_the_same_classes(form):
    curves, truth = three()
    column = [7 * int(x) if i % 25 == 0 else None for i, x in enumerate(truth)]
    result = fimjax.cluster(curves, T, n_clusters=3, compare="values", known=form(column))
    assert repr(result.names) == "(0, 7, 14)"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"known": {0: "a", 99: "b"}}, "No curve has the id '99'"),
        ({"known": ["a", "b"]}, "one value for each of the 75 curves"),
        ({"known": "label"}, "it is text"),
        ({"known": pd.Series(["a", "b"], [0, 0])}, "different values for the id '0'"),
        ({"known": {0: "a", 1: "b", 2: "c"}, "n_clusters": 2}, "allows 2 clusters.*3 classes"),
        ({"known": {0: "a", 1: "b", 2: "c"}, "k_range": (1, 2)}, "k_range allows 2"),
        ({"known": ["a"] * 75, "sample_size": 50}, "raise sample_size"),
        ({"known": {0: "a"}, "n_clusters": 2, "method": "fsmi", "priors": [1, 2]}, "only one"),
    ],
)
def test_bad_input_names_the_cause(keywords, message):
    with pytest.raises(ValueError, match=message):
        fimjax.cluster(three()[0], T, **keywords)


@pytest.mark.filterwarnings("ignore:The data contradict")
@pytest.mark.parametrize(
    ("known", "message"),
    [({}, "holds no label"), ([0] + [-1] * 74, "put None"), ({0: "a", 30: "A"}, "nearly alike")],
)
def test_doubtful_input_warns(known, message):
    with pytest.warns(UserWarning, match=message):
        fimjax.cluster(three()[0], T, n_clusters=3, compare="values", known=known)


def test_names_and_advice_are_in_the_frame_the_report_and_the_file(steered, tmp_path):
    assert steered.names == ("sine", "cosine", None)
    assert steered.to_frame()["name"].iloc[[3, 30]].tolist() == ["sine", "cosine"]
    steered.save(tmp_path / "model.npz")
    loaded = fimjax.load(tmp_path / "model.npz")
    assert_same(steered, loaded)
    assert_same(steered, pickle.loads(pickle.dumps(steered)))
    page = fimjax.report.html(loaded)
    assert "Cluster 1 (cosine)" in page
    assert "What to label next" in page
    again = fimjax.cluster(three()[0], T, **loaded.settings)
    np.testing.assert_array_equal(again.probabilities, steered.probabilities)


def test_an_estimator_takes_known_and_still_ignores_y():
    curves, level, bump = crossed()
    model = fimjax.FMIClust(2, t=T)
    assert ari(level, model.fit(curves, bump).labels_) == 1
    assert ari(bump, model.fit_predict(curves, known=dict(enumerate(bump[:8])))) == 1


@pytest.mark.parametrize("method", METHODS)
def test_the_first_questions_reach_every_group(method):
    curves, truth = three()
    result = fimjax.cluster(curves, T, n_clusters=3, method=method)
    assert sorted(truth[result.questions(3)]) == [0, 1, 2]
    np.testing.assert_array_equal(result.questions(9)[:3], result.questions(3))


def test_questions_go_where_nothing_is_known(steered):
    assert steered.questions(1)[0] >= 50
    with pytest.raises(ValueError, match="number of curves"):
        steered.questions(-1)


@pytest.mark.parametrize("method", ["multiview", "fmi"])
def test_the_other_factor_is_an_alternative_that_its_keywords_give(method):
    curves, level, bump = crossed()
    result = fimjax.cluster(curves, T, n_clusters=2, method=method, seed=3)
    table = result.alternatives
    others = [fimjax.cluster(curves, T, **keywords).labels for keywords in table["keywords"]]
    np.testing.assert_allclose([ari(result.labels, own) for own in others], table["agreement"])
    for factor in level, bump:
        assert max(ari(factor, own) for own in [result.labels, *others]) == 1
    assert table["separates"][0].startswith("Groups of 50 and 50 curves.")
    assert "Grouped by their" in fimjax.report.html(result)


def test_curves_with_one_clear_grouping_have_no_alternative():
    result = fimjax.cluster(three(60)[0], T, n_clusters=3)
    assert len(result.alternatives["keywords"]) == 0
