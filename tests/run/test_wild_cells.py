import numpy as np
import pytest

import fimjax
from fimjax.metrics import ari
from tests.run.test_bicluster import ROWS, assert_found, cells

pytestmark = pytest.mark.filterwarnings("error")
SPOILED = {
    "a spike": (np.s_[3, 1, 5], 1e3),
    "a shift": (np.s_[3, 1], 8),
    "a fill value": (np.s_[3, 1, 5], 1e200),
    "an outage over three periods": (np.s_[3, 1:4], -50),
    "two in one column": (np.s_[3:5, 1], [[20], [300]]),
}


def spoiled(where, change):
    table = cells()
    table[where] += change
    return table


def in_periods(table, **keywords):
    return fimjax.bicluster(table.reshape(len(table), -1), width=12, **keywords)


@pytest.mark.parametrize("kind", SPOILED)
@pytest.mark.parametrize("n_clusters", [3, "auto"])
def test_wild_cells_leave_the_clean_groups(kind, n_clusters):
    with pytest.warns(UserWarning, match="Curve '3'.* far from the rest"):
        result = in_periods(spoiled(*SPOILED[kind]), n_clusters=n_clusters)
    assert_found(result)
    assert np.abs(result.centres).max() < 1.3


def test_a_wild_channel_leaves_the_clean_groups():
    with pytest.warns(UserWarning, match="far from the rest"):
        assert_found(fimjax.bicluster(spoiled(np.s_[3, 1], 100).transpose(0, 2, 1)))


def test_a_wild_cell_among_uneven_times_leaves_the_clean_groups():
    curves = spoiled(np.s_[3, 1], 100).reshape(len(ROWS), -1)
    times = np.arange(96) + np.random.default_rng(0).uniform(0, 0.2, curves.shape)
    times[:, 0] = 0
    with pytest.warns(UserWarning, match="far from the rest"):
        assert_found(fimjax.bicluster(list(curves), list(times), width=12))


def test_a_small_real_block_stays():
    members = np.flatnonzero(ROWS == 0)[:4]
    result = in_periods(spoiled(np.s_[members, 6:], 10), n_clusters=4, n_blocks=3)
    assert ari(np.where(np.isin(range(len(ROWS)), members), 3, ROWS), result.row_labels) == 1


def test_a_saved_model_leaves_out_the_wild_cells_of_new_curves(tmp_path):
    in_periods(cells()).save(tmp_path / "blocks.npz")
    new = spoiled(np.s_[:, 1], 100).reshape(len(ROWS), -1)
    with pytest.warns(UserWarning, match="far from the rest"):
        assert fimjax.load(tmp_path / "blocks.npz").predict(new).tolist() == ROWS.tolist()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_decide_what_is_wild(unit):
    with pytest.warns(UserWarning, match="Curve '3' has a cell"):
        assert_found(in_periods(unit * spoiled(np.s_[3, 1], 100)))
