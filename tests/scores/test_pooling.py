"""Between interpolation and PACE."""

import numpy as np
import pytest

import fimjax
from benchmarks.inputs import with_fewer_visits
from fimjax._read.inputs import as_curves
from fimjax._scores.fit import Truncation, fit_basis, fit_gap_model, truncated
from fimjax._scores.pooling import pooled_share
from fimjax.metrics import ari
from tests.samples import visits, waves


def thinned(share, m=15):
    """Return curves that lack this share of their later values, and labels."""
    curves, labels = waves(sizes=(40, 40, 40), noise=0.4, t=np.linspace(0, 1, m))
    curves[:, 1:][np.random.default_rng(0).random((120, m - 1)) < share] = np.nan
    return curves, labels


def test_the_weight_of_pace_rises_in_small_steps_as_visits_go():
    shares = [pooled_share(as_curves(thinned(share)[0])) for share in np.linspace(0, 0.8, 161)]
    assert (shares[0], shares[-1]) == (0, 1)
    assert 0 <= np.diff(shares).min() <= np.diff(shares).max() < 0.06
    assert pooled_share(as_curves(*visits()[:2])) == 1


def test_no_few_visits_move_the_completed_curves_far():
    def completed(share, gaps="auto"):
        curves = as_curves(thinned(share)[0])
        model = fit_gap_model(curves, gaps)
        return model.in_units(model.transform(curves).curves)

    steps = np.diff([completed(share) for share in np.linspace(0.3, 0.7, 21)], axis=0)
    switch = completed(0.5, "pace") - completed(0.5, "interpolate")
    assert np.abs(steps).mean(axis=(1, 2, 3)).max() < np.abs(switch).mean() / 2


def test_a_blend_finds_the_groups_says_so_and_is_saved(tmp_path):
    curves, labels = thinned(0.45)
    result = fimjax.cluster(curves, n_clusters=3)
    assert ari(labels, result.labels) > 0.9
    assert "by a blend" in " ".join(result.notes)
    result.save(tmp_path / "result.npz")
    loaded = fimjax.load(tmp_path / "result.npz")
    np.testing.assert_allclose(loaded.predict_proba(curves), result.probabilities, atol=1e-9)


def test_in_a_blend_a_curve_says_nothing_of_scores_that_its_visits_do_not_reach():
    curves = as_curves(thinned(0.74, m=6)[0])
    basis = truncated(fit_basis(curves, "auto", Truncation()), Truncation(), 120, curves)
    assert 0.5 < basis.pooled < 1
    precision, pull = basis.transform(curves).likelihood()
    values, axes = np.linalg.eigh(precision)
    unseen = values < 1e-9
    assert unseen.any()
    assert np.einsum("nij,ni->nj", axes, pull)[unseen] == pytest.approx(0, abs=1e-9)


def test_eight_late_visits_hardly_change_the_groups_of_a_trial(shared_data):
    both = with_fewer_visits(shared_data, seed=1)
    assert (
        ari(*(fimjax.cluster(curves, n_clusters=3, method="fmi").labels for curves in both)) > 0.8
    )
