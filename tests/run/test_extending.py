"""A method, a view or a step that shared code has never heard of works everywhere."""

from dataclasses import dataclass, replace

import jax
import numpy as np
import pytest

import fimjax
from fimjax._cli.flags import parser
from fimjax._data import prepare
from fimjax._data.steps import Step
from fimjax._read.inputs import as_curves
from fimjax._store.schema import SCHEMA, Kind, reals
from fimjax.metrics import ari
from tests.samples import T, waves
from tests.toys import method, view

CURVES = waves()[0]


@pytest.fixture(autouse=True)
def toys(monkeypatch):
    method.register(monkeypatch.setitem)
    view.register(monkeypatch.setitem)
    method.SEEN.clear()


def told_drawn_and_saved(result, curves, folder):
    """Return the summary, once a saved copy is known to say and predict the same."""
    result.save(folder / "model.npz")
    loaded = fimjax.load(folder / "model.npz")
    np.testing.assert_array_equal(loaded.predict(curves[:20]), result.labels[:20])
    assert loaded.summary() == result.summary()
    return " ".join(loaded.summary().split()), fimjax.report.html(loaded)


def test_a_method_from_one_file(tmp_path):
    result = fimjax.cluster(CURVES, n_clusters=2, method="slices", priors=[3, 1])
    assert np.bincount(result.labels).tolist() == [45, 15]
    for text in told_drawn_and_saved(result, CURVES, tmp_path):
        assert "The knife was nudged by 0.0." in text
    assert fimjax.plot.criterion(result).get_ylabel() == "sharpness"
    assert fimjax.cluster(CURVES, method="slices").n_clusters == 3
    with pytest.raises(ValueError, match="one per cluster"):
        fimjax.cluster(CURVES, method="slices", priors=[3, 1])
    with pytest.raises(ValueError, match="kernel is an option of method='fsmi', not of 'slices'"):
        fimjax.cluster(CURVES, method="slices", kernel="plain")


def test_the_parser_takes_a_new_methods_flags(capsys):
    args = parser().parse_args(["cluster", "f", "--nudge", "0.5", "--priors", "3", "1"])
    assert (args.nudge, args.priors) == (0.5, [3, 1])
    with pytest.raises(SystemExit):
        parser().parse_args(["cluster", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert "fsmi, slices" in text
    assert "fsmi: a prior for each cluster. slices: each slice's share" in text


def test_a_view_from_one_file(tmp_path):
    wild = np.arange(60) % 3 == 0
    signs = np.random.default_rng(0).choice([-1, 1], (60, 30))
    curves = 5 * T + signs * np.where(wild, 3, 0.3)[:, None]
    args = parser().parse_args(["cluster", "f", "--views", "straying"])
    result = fimjax.cluster(curves, n_clusters=2, views=args.views)
    assert ari(wild, result.labels) == 1
    for text in told_drawn_and_saved(result, curves, tmp_path):
        assert "straying (how far a curve is from the mean, on either side)" in text
        assert "a wilder course" in text
    pure = fimjax.fit_multiview(jax.random.key(0), curves[:59], T, n_clusters=2, compare="shape")
    assert pure.views == ("shape", "straying")


@dataclass(frozen=True)
class Ranks(Step):
    """Replaces each value by its rank among the training values."""

    training: np.ndarray

    @classmethod
    def fit(cls, curves, options):
        return cls(np.sort(curves.values.ravel()))

    def apply(self, curves):
        return replace(curves, values=1.0 * np.searchsorted(self.training, curves.values))

    def describe(self):
        return f"ranks among {len(self.training)}"


def test_a_learned_step_is_fitted_in_its_turn_and_replayed(monkeypatch, tmp_path):
    monkeypatch.setattr(prepare, "STEPS", [*prepare.STEPS, Ranks])
    monkeypatch.setitem(SCHEMA, "ranks", Kind(Ranks, training=reals("n")))
    result = fimjax.cluster(CURVES, n_clusters=3, method="fsmi", transform="diff")
    summary, _ = told_drawn_and_saved(result, CURVES, tmp_path)
    assert f"after preparation: transform = diff, ranks among {60 * 29}." in summary
    np.testing.assert_allclose(result.centres[0], CURVES[result.labels == 0].mean(axis=0))


@pytest.mark.parametrize("ragged", [False, True])
def test_side_data_stays_with_its_curve(ragged, monkeypatch):
    monkeypatch.setattr("fimjax._data.curves._CHUNK_VALUES", 30 * 16)
    times = [T + 1e-4 * i for i in range(60)] if ragged else T
    curves = replace(as_curves(list(CURVES), times), side={"row": np.arange(60)})
    options = {"sample_size": 25, "smooth": 0.1, "window": (0.1, 1), "stability": 1}
    result = fimjax.cluster(curves, n_clusters=2, method="slices", **options)
    # The last two calls are the resample's, whose scores are on axes of their own.
    *whole, (_, resampled, resampled_side), _ = method.SEEN
    assert {stage for stage, *_ in whole} == {"fit", "refine", "label"}
    assert sum(stage == "label" for stage, *_ in whole) > 3
    for _, scores, side in whole:
        np.testing.assert_allclose(scores, result.scores[side["row"], 0], atol=1e-9)
    assert abs(np.corrcoef(resampled, result.scores[resampled_side["row"], 0])[0, 1]) > 0.9
