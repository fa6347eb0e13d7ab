import re
import subprocess
import sys

import matplotlib
import numpy as np
import pytest

import fimjax
from fimjax._explain import exhibit
from fimjax._explain.exhibit import envelope
from fimjax._show import svg
from fimjax._show.chart import COLOURS, Axis, Chart, Line
from tests.samples import T, visits, waves
from tests.show.studies import CURVES, IMAGE, MATH, SCRIPT, Page, data_of, unpacked


@pytest.fixture(scope="module")
def html(odd):
    return fimjax.report.html(odd)


def test_names_stay_text_in_the_report_and_the_notebook(odd, html):
    levels = [own["html"] for own in data_of(html)["levels"] if own["k"] == 4]
    for page in Page(html), Page(odd._repr_html_()), Page("".join(levels[0].values())):
        for name in SCRIPT, MATH, "$x$", "&amp;", IMAGE:
            assert name in page.text
        assert not [tag for tag, _ in page.tags if tag == "img"]
    assert [tag for tag, _ in Page(html).tags].count("script") == 2


def test_the_report_refers_to_nothing_outside_itself(html):
    places = [own[key] for _, own in Page(html).tags for key in ("src", "href") if key in own]
    assert len(places) > 5
    assert all(place.startswith(("data:", "#")) for place in places)
    assert "default-src 'none'" in html


def test_the_report_says_how_to_repeat_the_run(odd, html):
    text = Page(html).text
    assert "fimjax.cluster(curves, n_clusters=3, method='multiview', seed=5, compare='val" in text
    assert all(f"{name} {version}" in text for name, version in odd.versions.items())


def test_the_users_style_does_not_change_the_report(odd, html):
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "black"}):
        assert fimjax.report.html(odd) == html


def test_a_report_imports_no_plotting_library_and_only_a_plot_without_axes_pyplot(odd, odd_file):
    script = """
import sys, fimjax
result = fimjax.load("result.npz")
result.summary(), result._repr_html_(), result.report("report.html")
assert not {"matplotlib", "bokeh"} & set(sys.modules)
import matplotlib.figure
fimjax.plot.tree(result, matplotlib.figure.Figure().add_subplot())
assert "matplotlib.pyplot" not in sys.modules
matplotlib.use("svg")
assert fimjax.plot.scree(result).figure.number == 1 and matplotlib.get_backend() == "svg"
"""
    subprocess.run([sys.executable, "-c", script], cwd=odd_file.parent, check=True)


@pytest.mark.parametrize(
    ("curves", "t", "options"),
    [
        (*visits(n=30)[:2], {"n_clusters": 2}),
        (CURVES[:15], np.datetime64("2024-01-01T00") + np.arange(30), {"n_clusters": 1}),
        (CURVES[:15], T, {"n_clusters": 2, "transform": "diff", "views": ["slope", "quantiles"]}),
        (
            [row[: 25 + i % 6] for i, row in enumerate(CURVES[:15])],
            None,
            {"n_clusters": 2, "align": "stretch", "compare": "values"},
        ),
        (np.tile(CURVES[..., None], 13) + np.arange(13), T, {"n_clusters": 2, "method": "fsmi"}),
        (CURVES[:2, :1], None, {"n_clusters": 2, "compare": "values"}),
    ],
    ids=["sparse", "one group", "prepared", "stretched", "13 channels", "two values"],
)
@pytest.mark.filterwarnings("error")
def test_every_kind_of_curve_has_a_report(curves, t, options):
    html = fimjax.report.html(fimjax.cluster(curves, t, **options))
    page = Page(html)
    assert sum(own.get("role") == "img" for _, own in page.tags) >= 4
    assert not re.search(r"\bnan\b", page.text + "".join(own.get("d", "") for _, own in page.tags))
    assert len(data_of(html)["ids"]) == len(curves)


def test_curves_beyond_the_fits_sample_are_held_and_placed_among_their_own():
    curves, labels = waves(sizes=(90, 60, 30))
    result = fimjax.cluster(curves, T, n_clusters=3, sample_size=60, views=["values", "slope"])
    data = data_of(fimjax.report.html(result))
    np.testing.assert_allclose(unpacked(data["lines"]), curves, atol=3e-3)
    places = np.transpose(data["places"])
    middles = np.array([places[labels == j].mean(axis=0) for j in range(3)])
    assert np.array_equal(np.linalg.norm(places[:, None] - middles, axis=2).argmin(axis=1), labels)


def test_a_sample_has_every_cluster_the_oddest_and_the_typical(monkeypatch):
    monkeypatch.setattr(exhibit, "MOST_CURVES", 30)
    curves, _ = waves(sizes=(200, 200, 12))
    curves[77, 5] += 3
    result = fimjax.cluster(curves, T, n_clusters=3, compare="values")
    rows = result.findings.exhibit().rows
    assert len(rows) == 30 and 77 in rows and np.bincount(result.labels[rows]).min() >= 5
    assert {int(name) for own in result.findings.typical for name in own} <= set(rows)


def test_a_shortened_curve_keeps_its_spikes_and_its_gaps():
    line = np.zeros(1001)
    line[[333, 334, 1000]], line[600:700] = [5, -2, 1], np.nan
    x, (short,) = envelope(np.arange(1001.0), line[None], 100)
    assert len(x) <= 100 and np.all(np.diff(x) >= 0)
    assert short[np.abs(short) > 0].tolist() == [5, -2, 1]
    assert np.isnan(short[np.abs(x - 650) < 25]).all()


def test_the_still_picture_puts_values_at_their_ticks_and_breaks_at_a_gap():
    line = Line(np.arange(5.0), np.array([0, 10, np.nan, 20, 20]), 0)
    drawn = svg.drawing(Chart(Axis("t", (0, 4)), Axis("y", (0, 20)), [line]))
    assert drawn.shapes[0].path == "M0 1000l250-500M750 0l250 0"
    assert {tick.text: tick.y for tick in drawn.y_ticks}["10"] == 50


def test_the_first_colours_differ_for_colour_blind_readers():
    """The matrices are Machado, Oliveira and Fernandes's (2009), for no L and for no M cones."""
    protan = [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]]
    deutan = [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]]
    light = matplotlib.colors.to_rgba_array(COLOURS[:7])[:, :3] ** 2.2
    for matrix in protan, deutan:
        seen = (light @ np.transpose(matrix)).clip(0, 1) ** (1 / 2.2)
        assert np.linalg.norm(seen[:, None] - seen, axis=2)[np.triu_indices(7, 1)].min() > 0.13


def test_a_failed_report_leaves_the_old_one(odd, tmp_path, monkeypatch):
    (tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(svg, "ticks_of", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        odd.report(tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
