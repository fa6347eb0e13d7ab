"""align="shift" and "warp", from the curves to the report. One grid shares the programs."""

import functools

import numpy as np
import pandas as pd
import pytest

import fimjax
from benchmarks import inputs
from benchmarks.alignment import T, design, shapes
from fimjax import cli
from fimjax.metrics import ari
from tests.samples import visits, waves
from tests.store.same import assert_same

CURVES, TRUTH = design(16)
LAGS = np.random.default_rng(0).uniform(-0.15, 0.15, 48)
SHIFTED = shapes(T - LAGS[:, None])[TRUTH, range(48)] + design(16, warping=0)[0] - shapes(T)[TRUTH]


def aligned(curves=CURVES, t=T, **keywords):
    return fimjax.cluster(curves, t, **{"n_clusters": 3, "align": "warp"} | keywords)


def misfit(result):
    """Return how far the aligned curves are from their templates. The noise alone gives 0.1."""
    back = [np.interp(warp, T, curve) for warp, curve in zip(result.warps, CURVES, strict=True)]
    return np.std(back - result.templates[result.labels])


@functools.cache
def fitted(method="multiview"):
    return aligned(method=method)


@pytest.mark.parametrize("method", ["multiview", "fmi", "fsmi"])
def test_timing_parts_no_group_and_new_curves_are_aligned_too(method):
    result, (new, truth) = fitted(method), design(16, seed=1)
    assert ari(TRUTH, result.labels) == ari(truth, result.predict(new)) == 1
    np.testing.assert_allclose(
        result.predict_proba(CURVES[5:7]), result.probabilities[5:7], 0, 1e-9
    )


def test_templates_keep_the_peak_and_warps_rise_and_average_to_the_identity():
    result = fitted()
    np.testing.assert_allclose(result.templates.max(axis=1), 2, rtol=0.06)
    assert result.centres.max() < 1.2 and np.all(np.diff(result.warps) > 0)
    for j in range(3):
        np.testing.assert_allclose(result.warps[result.labels == j].mean(axis=0), T, atol=1e-12)
    assert misfit(result) < 0.11


def test_units_change_neither_labels_nor_warps():
    result = aligned(1e6 * (CURVES + 100), 3600 * T + 5)
    np.testing.assert_array_equal(result.labels, fitted().labels)
    np.testing.assert_allclose((result.warps - 5) / 3600, fitted().warps, atol=1e-5)
    np.testing.assert_allclose(result.templates / 1e6 - 100, fitted().templates, atol=1e-3)


def test_curves_in_step_are_left_alone():
    result = aligned(design(16, warping=0)[0])
    assert ari(TRUTH, result.labels) == 1 and np.abs(result.warps - T).max() < 0.01
    assert "Of all the variation, 0" in result.summary()


def test_curves_that_vary_in_shape_and_not_in_timing_keep_their_groups():
    assert (
        inputs.aligned("Simulation 2", "warp", 0) > inputs.aligned("Simulation 2", "time", 0) - 0.1
    )


def test_warps_find_the_groups_that_timing_and_noise_hide():
    assert inputs.aligned("Warped bumps", "warp", 0) > 0.9


def test_warps_tear_no_continuum_into_groups():
    peaks, widths = np.random.default_rng(0).uniform([0.4, 0.05], [0.6, 0.07], (96, 2)).T[..., None]
    curves = np.linspace(1, 3, 96)[:, None] * np.exp(-0.5 * ((T - peaks) / widths) ** 2)
    result = aligned(curves + np.random.default_rng(1).normal(0, 0.05, curves.shape), n_clusters=1)
    assert len(result.model.preparation.steps[-1].templates.shapes) == 1
    assert len(fitted().model.preparation.steps[-1].templates.shapes) == 3


def test_warps_keep_the_classes_of_cbf(shared_data):
    assert inputs.aligned("CBF", "warp", 0) > 0.9


def test_one_shape_at_two_times_is_one_group():
    late = (0.2 * (TRUTH == 0) - 0.1)[:, None]
    curves = shapes(T - late)[0] + np.random.default_rng(0).normal(0, 0.1, CURVES.shape)
    assert aligned(curves, n_clusters="auto", align="shift").n_clusters == 1


def test_lags_are_the_shifts_in_days_for_dates():
    dates = pd.date_range("2024-01-01", periods=100)
    result = aligned(SHIFTED, dates, align="shift")
    expected = 99 * (LAGS - np.array([LAGS[j == TRUTH].mean() for j in TRUTH]))
    np.testing.assert_allclose(result.to_frame()["lag"], expected, atol=0.6)
    assert result.warps.dtype == result.t.dtype and "in days" in " ".join(result.summary().split())


def test_max_warp_limits_every_move():
    assert np.abs(aligned(max_warp=0.02).warps - T).max() < 0.02


def test_gaps_and_uneven_times():
    random, t = np.random.default_rng(0), (T + T**2) / 2
    curves = np.array([np.interp(t, T, curve) for curve in CURVES])
    result = aligned(np.where(random.random(curves.shape) < 0.2, np.nan, curves), t)
    assert ari(TRUTH, result.labels) == 1 and result.gaps == "interpolate"
    assert np.isfinite(result.templates).all() and result.templates.max(axis=1).min() > 1.7


def test_channels_share_one_warp():
    result = aligned(np.stack([CURVES, 1 - 100 * CURVES], axis=-1))
    assert result.warps.shape == (48, 100) and ari(TRUTH, result.labels) == 1
    np.testing.assert_allclose(
        result.templates[..., 1], 1 - 100 * result.templates[..., 0], 0, 1e-6
    )


def test_curves_beyond_the_sample_get_warps_chunk_by_chunk(monkeypatch):
    monkeypatch.setattr("fimjax._data.curves._CHUNK_VALUES", 16_000)
    result = aligned(sample_size=30, method="fsmi")
    assert ari(TRUTH, result.labels) == 1
    assert misfit(result) < 0.11
    np.testing.assert_allclose(result.warps.mean(axis=0), T, atol=1e-12)


def test_the_result_saves_and_shows_its_timing(tmp_path):
    fitted("fsmi").save(tmp_path / "model.npz")
    result = fimjax.load(tmp_path / "model.npz")
    assert_same(result, fitted("fsmi"))
    page = fimjax.report.html(result)
    assert all(word in page for word in ("Before alignment", "The templates", "The warps"))
    own = result.findings.timing  # what timing leaves is the noise, of variance 0.01
    assert own.left.sum() / own.total == pytest.approx(0.01 / CURVES.var(axis=0).mean(), rel=0.15)


def test_the_command_line_prints_the_lag(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)
    pd.DataFrame(SHIFTED).to_csv(path := tmp_path / "curves.csv", index_label="id")
    flags = "--clusters 3 --method fsmi --align shift --max-warp 40"
    assert cli.main(["cluster", str(path), *flags.split()]) == 0
    assert capsys.readouterr().out.splitlines()[0].endswith(",outlier_score,lag")


def test_a_blurred_centre_is_reported_but_a_noisy_one_is_not():
    def notes(curves):
        result = fimjax.cluster(curves, n_clusters=3)
        assert result.templates is result.warps is None and "lag" not in result.to_frame()
        return [note for note in result.notes if 'align="warp"' in note]

    assert notes(CURVES) and notes(-CURVES)
    assert not notes(design(16, warping=0)[0]) and not notes(waves(noise=1.5)[0])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"align": "time", "max_warp": 0.1}, "Give align="),
        ({"max_warp": 0}, "positive number"),
        ({"max_warp": "1 day"}, "positive number"),
        (dict(zip(("curves", "t"), visits(), strict=False)), "few visits"),
    ],
)
def test_bad_input_names_the_remedy(keywords, message):
    with pytest.raises(ValueError, match=message):
        aligned(**keywords)
