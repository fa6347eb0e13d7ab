"""New curves that are like none of the training curves: probabilities, warnings and drift."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax import cli
from fimjax._model.fingerprint import fit_fingerprint
from tests.samples import T, waves
from tests.store.test_released_files import load, predicted_then

SIZES = (50, 30, 20)
CURVES, NEW = waves(sizes=SIZES)[0] + 5, waves(seed=1, sizes=SIZES)[0] + 5


@cache
def fitted():
    return fimjax.cluster(CURVES, T, n_clusters=3, compare="values")


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.npz"
    fitted().save_model(path)
    return path


@pytest.fixture(params=["result", "model alone"])
def model(request, model_file):
    return fitted() if request.param == "result" else fimjax.load(model_file)


@pytest.mark.filterwarnings("ignore:.*are unusual")
def test_far_away_probabilities_are_the_shares_at_every_cut(model):
    np.testing.assert_allclose(model.predict_proba(1000 * NEW), [[0.5, 0.3, 0.2]] * 100, atol=1e-3)
    coarse = fitted().cut(2)
    shares = np.bincount(coarse.labels) / 100
    np.testing.assert_allclose(coarse.predict_proba(1000 * NEW), [shares] * 100, atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*are unusual")
def test_sureness_falls_steadily_with_distance():
    smallest = CURVES[fitted().labels == 2][0]
    own = fitted().predict_proba(smallest + np.array([0, 1, 2, 4, 8, 16])[:, None])[:, 2]
    assert own[0] > 0.95
    assert np.all(np.diff(own) < 0)


@pytest.mark.filterwarnings("ignore:.*unusual")
def test_a_far_training_curve_keeps_its_own_cluster():
    curves = np.vstack([CURVES, 100 + CURVES[:1]])
    result = fimjax.cluster(curves, T, n_clusters=4, compare="values")
    assert result.outlier_score[-1] > 10
    np.testing.assert_allclose(result.predict_proba(curves), result.probabilities, atol=1e-9)
    assert result.labels[-1] == 3


@pytest.mark.parametrize(
    ("factor", "offset", "said"),
    [
        (1000, 0, "their scale: the values are about 1,000 times"),
        (0.001, 0, "their scale: the values are about 0.001 times"),
        (1, 20, "their level: the values are about 20 too high"),
        (-1, 0, "their sign: the values are upside down"),
        (1.8, 32, "their scale and level"),
    ],
)
def test_predict_names_a_wrong_unit(model, factor, offset, said):
    with pytest.warns(UserWarning, match=f"100 of these 100 curves are unusual.*{said}"):
        model.predict(factor * NEW + offset)


def test_the_channel_in_the_wrong_unit_is_named():
    result = fimjax.cluster(np.stack([CURVES, CURVES**2], -1), T, n_clusters=1, compare="values")
    with pytest.warns(UserWarning, match="scale: the values in channel 1,.* about 100 times"):
        result.predict(np.stack([NEW, 100 * NEW**2], -1))


def test_a_like_batch_raises_no_alarm_even_with_a_few_odd_curves(model):
    batch = NEW.copy()
    batch[:3, 7] += 50
    with warnings.catch_warnings(action="error"):
        model.predict(batch)
    drift = model.drift(batch)
    assert (drift.changed, drift.unusual) == (False, 0.03)
    assert "no change" in str(drift)


def test_drift_sees_moved_shares(model):
    drift = model.drift(waves(seed=2, sizes=(20, 30, 50))[0] + 5)
    assert "shares" in drift.reasons
    np.testing.assert_allclose(drift.shares["then"], [0.5, 0.3, 0.2])
    np.testing.assert_allclose(drift.shares["now"], [0.2, 0.3, 0.5])


@pytest.mark.parametrize("alike", [True, False])
def test_drift_tells_a_new_group_from_scattered_odd_curves(model, alike):
    noise = np.random.default_rng(0).normal(size=(20, len(T)))
    odd = 2 * np.sin(8 * np.pi * T) + 0.2 * noise if alike else 2 * noise
    drift = model.drift(np.vstack([NEW[:80], 5 + odd]))
    assert (drift.changed, drift.unusual, drift.own_group) == (True, 0.2, alike)
    assert ("new group of their own" in " ".join(str(drift).split())) == alike


def test_drift_sees_a_new_kind_that_is_not_unusual(model):
    batch = NEW.copy()
    batch[:25] += 0.6 * np.cos(6 * np.pi * T)
    drift = model.drift(batch)
    assert drift.reasons == ("shapes",)
    assert drift.unusual < 0.05


def test_the_test_of_shapes_gives_even_p_values_on_like_curves_and_ignores_copies():
    random = np.random.default_rng(0)
    found = []
    for _ in range(60):
        old, new = random.normal(size=(2, 40, 12, 1)).cumsum(axis=2)
        fingerprint = fit_fingerprint(old)
        found.append(fingerprint.p_value(new))
    assert np.mean(np.array(found) < 0.05) < 0.12
    assert 0.35 < np.mean(found) < 0.65
    assert fingerprint.p_value(np.repeat(new, 5, axis=0)) == pytest.approx(found[-1])


def loads(zero_days):
    """Return skewed, spiky days, among which zero is never far from the middle."""
    days = np.random.default_rng(0).lognormal(-1.5, 1, (200, 24))
    days[:zero_days] = 0
    return days


@pytest.mark.parametrize(("zero_days", "flagged"), [(0, True), (2, True), (60, False)])
def test_a_flat_day_is_unusual_unless_such_days_are_common(zero_days, flagged):
    result = fimjax.cluster(loads(zero_days), n_clusters=1, compare="values")
    assert (result.predict_outlier_score(np.zeros((1, 24))) > 1) == flagged
    assert np.all((result.outlier_score[:zero_days] > 1) == flagged)
    assert ("a flat line" in result.summary()) == (zero_days == 2)


def test_the_command_compares_the_batch_with_the_training_set(model_file, tmp_path, capsys):
    pd.DataFrame(1000 * NEW, columns=T).to_csv(tmp_path / "new.csv", index_label="id")
    assert cli.main(["predict", str(model_file), str(tmp_path / "new.csv")]) == 0
    said = " ".join(capsys.readouterr().err.split())
    assert "has changed from the training set" in said
    assert "Warning: 100 of these 100 curves are unusual" in said


def test_an_earlier_file_warns_but_keeps_its_probabilities():
    result, ((curves, t), _) = load("v2_multiview"), predicted_then("v2_multiview")
    with pytest.warns(UserWarning, match="their scale"):
        assert np.median(result.predict_proba(1000 * curves, t).max(axis=1)) > 0.99
    assert result.drift(1000 * curves, t).changed
