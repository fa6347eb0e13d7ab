"""Pictures, words and tables give the same numbers, in the reader's terms."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fimjax
from fimjax import plot
from fimjax._explain.axis import axis_named
from fimjax._show import gallery, ticks
from tests.samples import T, waves
from tests.show.studies import CURVES


def drawn_means(result):
    """Return each cluster's line with its faded ends, which is the first in its colour."""
    lines = {}
    for line in plot.curves(result, Figure().add_subplot()).lines:
        if line.get_linewidth() > 1:
            lines.setdefault(line.get_color(), line.get_ydata())
    return np.array(list(lines.values()))


def test_the_drawn_mean_is_the_centre_within_the_scale_and_only_where_members_were_seen(
    shared_data,
):
    path = shared_data / "context" / "paquid.csv"
    result = fimjax.cluster(fimjax.read_curves(path, id="ID", time="age", values="MMSE"))
    for own in result, result.cut(6):
        assert np.any(own.support == 0)
        np.testing.assert_array_equal(drawn_means(own), np.where(own.support, own.centres, np.nan))
        assert 0 <= own.centres.min() <= own.centres.max() <= 30


@pytest.mark.parametrize("sample_size", [40, 60])
def test_a_centre_is_the_mean_of_the_members_that_were_seen_however_odd(sample_size):
    curves = CURVES.copy()
    curves[::3, 20:], curves[1, 5] = np.nan, 9
    result = fimjax.cluster(curves, T, n_clusters=2, compare="values", sample_size=sample_size)
    for own in result, result.cut(3):
        means = pd.DataFrame(curves).groupby(own.labels).mean().to_numpy()
        np.testing.assert_allclose(drawn_means(own), means, atol=1e-6)


def test_the_table_of_k_has_the_sizes_of_the_cuts():
    curves, _ = waves(sizes=(90, 60, 31), noise=0.6)
    result = fimjax.cluster(curves, T, compare="values", sample_size=60)
    smallest = [np.bincount(result.cut(k).labels).min() for k in result.k_table["k"]]
    assert result.k_table["smallest"].tolist() == smallest


def test_a_high_cluster_flattens_no_other(days):
    assert days.centres.max() > 20 * days.centres.max(axis=1).min()
    for j, centre in enumerate(days.centres):
        (chart,) = gallery.of_cluster(days, j)
        assert np.ptp(chart.y.shares(centre)) > 0.3


@pytest.mark.parametrize(
    ("name", "ends", "title", "words", "tick"),
    [
        ("nm", (1984, 2100), "wavelength (nm)", "from 1984 to 2100 nm", "2000"),
        ("Raman shift [cm-1]", (50, 50), "Raman shift (cm-1)", "at 50 cm-1", "50"),
        ("time_s", (0, 9), "time (s)", "from 0 to 9 s", "4"),
        ("age", (70, 80), "age", "from age = 70 to 80", "76"),
        ("hour of day", (0.5, 23), "time of day", "from 00:30 to 23:00", "12:00"),
        ("days since Monday", (0.5, 6), "day of week", "from Mon 12:00 to Sun 00:00", "Wed"),
        ("day of year", (1, 366), "time of year", "from 1 Jan to 31 Dec", "Jul"),
        ("month of year", (1, 12), "month", "from Jan to Dec", "Jun"),
    ],
)
def test_an_axis_is_named_and_written_as_a_reader_would(name, ends, title, words, tick):
    axis = axis_named(name, np.array(ends))
    assert (axis.title, axis.stretch(*ends, 0.5)) == (title, words)
    assert tick in ticks.ticks_of(ticks.along(axis, np.array(ends, float)), 6).values()


@pytest.mark.parametrize(
    ("length", "tick"), [(0.4, "06:00"), (9, "2024-01-04"), (300, "Jul 2024"), (4000, "2030")]
)
def test_dates_are_marked_as_dates(length, tick):
    axis = axis_named("t", np.array(["2024-01-01"], "M8[D]"))
    assert tick in ticks.ticks_of(ticks.along(axis, 19723 + np.array([0, length])), 6).values()


@pytest.mark.parametrize(
    ("corner", "column", "options", "said"),
    [
        ("Wavelength (nm)", "{}", {}, " to 1029 nm"),
        ("id", "{}nm", {}, " to 1029 nm"),
        ("id", "{}", {"time_name": "depth (m)"}, " to 1029 m"),
        ("id", "10:{1:02}", {}, " to 10:29"),
    ],
)
def test_the_summary_takes_the_axis_from_the_file_or_the_user(
    corner, column, options, said, tmp_path
):
    curves = 0.1 * CURVES[:12] + np.outer(np.arange(12) % 2, T > 0.7)
    names = [column.format(1000 + j, j) for j in range(30)]
    frame = pd.DataFrame(curves, [f"s{i}" for i in range(12)], names)
    frame.to_csv(tmp_path / "a.csv", index_label=corner)
    read = fimjax.read_curves(tmp_path / "a.csv")
    assert said in fimjax.cluster(read, n_clusters=2, compare="values", **options).summary()


@pytest.mark.filterwarnings("ignore:Most or all")
def test_a_small_cluster_below_all_others_is_not_called_middling():
    curves = np.random.default_rng(0).gamma(1, size=(400, 30))
    curves[:8] = 0.01 * curves[:8]
    known = {i: "low" if i < 8 else "rest" for i in range(400)}
    result = fimjax.cluster(curves, T, n_clusters=2, known=known, compare="values")
    assert "lower values nearly throughout" in result.summary()
