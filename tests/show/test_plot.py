import functools
import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import colors, dates
from matplotlib.figure import Figure

import fimjax
from fimjax import plot
from fimjax._methods import METHODS
from fimjax._show.chart import COLOURS
from tests.samples import T, waves

CURVES = waves()[0]


@functools.cache
def fitted(method):
    return fimjax.cluster(CURVES, T, method=method, k_range=(2, 4))


def drawn(function, result, **options):
    ax = Figure((3, 2), dpi=40).add_subplot()
    assert function(result, ax, **options) is ax
    ax.figure.savefig(io.BytesIO())
    return ax


def thick_lines(ax):
    return [line for line in ax.lines if line.get_linewidth() > 1 and line.get_alpha() == 1]


@pytest.mark.parametrize("method", METHODS)
def test_a_loaded_result_draws_its_own_numbers(method, tmp_path):
    fitted(method).save(tmp_path / "model.npz")
    result, before = fimjax.load(tmp_path / "model.npz"), dict.copy(matplotlib.rcParams)
    lines = thick_lines(drawn(plot.curves, result))
    np.testing.assert_allclose([line.get_ydata() for line in lines], result.centres)
    np.testing.assert_allclose(lines[0].get_xdata(), T)
    points = drawn(plot.scores, result).collections[1].get_offsets()
    np.testing.assert_allclose(points, result.scores[result.labels == 1, :2])
    assert len(drawn(plot.scree, result).lines[1].get_xdata()) == result.n_components
    assert drawn(plot.criterion, result, over="k").lines[-1].get_xdata() == [result.n_clusters]
    shaded = drawn(plot.separation, result).patches
    assert len(shaded) == np.sum(result.intervals["view"] == "measured") > 0
    assert dict.copy(matplotlib.rcParams) == before


@pytest.mark.parametrize(("method", "setting"), [("fmi", "penalty"), ("fsmi", "neighbours")])
def test_the_chosen_setting_is_ringed(method, setting):
    ring = drawn(plot.criterion, fitted(method), over=setting).lines[-1]
    assert ring.get_xdata() == [fitted(method).chosen[setting]]


def test_each_weight_function_follows_its_own_centre():
    result = fitted("fmi")
    functions = [line.get_ydata() for line in drawn(plot.weights, result).lines[1:]]
    match = np.array(functions) @ (result.centres - CURVES.mean(axis=0)).T
    np.testing.assert_array_equal(match.argmax(axis=1), range(result.n_clusters))


def test_centres_fade_where_few_curves_support_them_and_dates_stay_dates():
    curves, days = CURVES.copy(), np.datetime64("2024-01-01") + np.arange(30)
    curves[2:, 25:] = np.nan
    ax = drawn(plot.curves, fimjax.cluster(curves, days, n_clusters=1))
    (line,) = thick_lines(ax)
    np.testing.assert_array_equal(np.isnan(line.get_ydata()), np.arange(30) >= 25)
    np.testing.assert_array_equal(line.get_xdata(), days)
    assert isinstance(ax.xaxis.get_major_formatter(), dates.ConciseDateFormatter)


def test_18_groups_have_looks_and_numbers_of_their_own():
    curves = np.repeat(np.eye(18, 30), 6, axis=0) + np.random.default_rng(0).normal(
        0, 0.01, (108, 30)
    )
    ax = drawn(
        plot.curves,
        fimjax.cluster(curves, n_clusters=18, method="fsmi", neighbours=5, n_components=17),
    )
    assert len({(line.get_color(), line.get_linestyle()) for line in thick_lines(ax)}) == 18
    assert {text.get_text() for text in ax.texts} == set(map(str, range(18)))


def test_100000_curves_are_thinned():
    result = fimjax.cluster(waves(sizes=(100_000,))[0], n_clusters=1, sample_size=300)
    assert len(drawn(plot.curves, result).lines) < 30
    assert sum(len(own.get_offsets()) for own in drawn(plot.scores, result).collections) < 4000


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (plot.curves, {"view": "slope"}, "holds only"),
        (plot.curves, {"channel": 1}, "from 0 to 0"),
        (plot.curves, {"clusters": [7]}, "clusters is"),
        (plot.curves, {"ax": Figure()}, "one Matplotlib Axes"),
        (plot.scores, {"components": (0, 99)}, "components is"),
        (plot.criterion, {"over": "penalty"}, "compared only"),
        (plot.weights, {}, "method='fmi'"),
        (plot.tree, {}, "has no tree"),
        (plot.calendar, {}, "period='day'"),
        (plot.survival, {}, r"survival=\(time, event\)"),
    ],
)
def test_bad_requests_name_the_remedy(function, options, cause):
    with pytest.raises(ValueError, match=cause):
        function(fitted("fsmi"), **options)


@pytest.mark.parametrize("k", [2, 6])
def test_the_legend_covers_no_curve(k):
    result = fimjax.cluster(waves()[0], n_clusters=k, compare="values")
    ax = plot.curves(result, ax=Figure((5, 3), layout="constrained").add_subplot())
    ax.figure.draw_without_rendering()
    top = max(np.nanmax(line.get_ydata()) for line in ax.lines)
    assert ax.transData.transform((0, top))[1] < ax.get_legend().get_window_extent().y0


def test_the_tree_numbers_the_clusters_and_ends_in_the_sizes_of_its_nodes(days):
    ax = drawn(plot.tree, days, depth=5)
    numbers = [text.get_text() for text in ax.texts if text.get_position()[0] == 3]
    sizes = [int(text.get_text()) for text in ax.texts if text.get_position()[0] > 5]
    assert sorted(numbers) == ["0", "1", "2"]
    assert sorted(sizes) == sorted(np.bincount(days.cut(5).labels))
    with pytest.raises(ValueError, match="from 3 to"):
        plot.tree(days, depth=2)


def test_the_calendar_has_each_day_in_its_row_and_its_clusters_colour(days):
    ax = drawn(plot.calendar, days)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["north", "south", "works"]
    for j, cells in enumerate(ax.collections):
        assert colors.to_hex(cells.get_facecolor()[0]).upper() == COLOURS[j]
        rows = np.array([path.vertices[:4, 1].mean() for path in cells.get_paths()])
        weekdays = (days.context["date"][days.labels == j].astype("M8[D]").astype(int) + 3) % 7
        np.testing.assert_allclose(np.sort(rows.round(6) % 8.5), np.sort(weekdays))
    alone = drawn(plot.calendar, days, series="south")
    assert [label.get_text() for label in alone.get_yticklabels()] == ["2023", "2024"]
    with pytest.raises(ValueError, match="'north', 'south' and 'works'"):
        plot.calendar(days, series="east")


@pytest.mark.parametrize(("period", "step", "count"), [("week", "D", 105), ("year", "MS", 144)])
def test_weeks_and_years_have_a_cell_each_in_one_row(period, step, count):
    times = pd.date_range("2024-01-01", periods=count, freq=step)
    frame = pd.DataFrame({"time": times, "value": np.random.default_rng(0).normal(size=count)})
    curves = fimjax.read_curves(frame, period=period)
    (cells,) = drawn(plot.calendar, fimjax.cluster(curves, n_clusters=1, method="fmi")).collections
    x, y = np.array([path.vertices[:4].mean(axis=0) for path in cells.get_paths()]).T
    np.testing.assert_allclose(x - x[0], range(len(curves)), atol=1e-9)
    assert np.ptp(y) == 0


def test_survival_is_drawn_as_relate_gives_it(days):
    table = days.relate([], survival=("wait", "failed"))
    for j, line in enumerate(drawn(plot.survival, days).lines):
        own = table["cluster"] == j
        np.testing.assert_array_equal(line.get_ydata()[2::2], table["estimate"][own])
        np.testing.assert_array_equal(line.get_xdata()[2::2], table["level"][own].astype(float))


def test_many_channels_separate_in_a_map():
    result = fimjax.cluster(CURVES.reshape(60, 5, 6), n_clusters=2, compare="values")
    (mesh,) = drawn(plot.separation, result).collections
    np.testing.assert_allclose(mesh.get_array(), result.findings.panels[0].separation.T)
