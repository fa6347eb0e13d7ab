"""What a reader does in the report. Any console message, dialog or request fails a test."""

import contextlib
import csv
import io

import numpy as np
import pytest

import fimjax
from fimjax import cli
from fimjax._explain import exhibit
from tests.samples import T
from tests.show.studies import CURVES, IMAGE, LABELS, MATH, ODD_IDS, SCRIPT


@contextlib.contextmanager
def opened(browser, path, **options):
    context = browser.new_context(**{"viewport": {"width": 1100, "height": 900}} | options)
    page, faults = context.new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    own = path.as_uri(), "blob:", "data:"
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.goto(path.as_uri())
    if options.get("java_script_enabled", True):
        page.wait_for_selector("html.ready")
    yield page
    context.close()
    assert faults == []


def written(result, factory):
    result.report(path := factory.mktemp("report") / "report.html")
    return path


@pytest.fixture(scope="module")
def days_report(days, tmp_path_factory):
    return written(days, tmp_path_factory)


@pytest.fixture(scope="module")
def open_days(browser, days_report):
    with opened(browser, days_report) as page:
        yield page


@pytest.fixture
def page(open_days):
    """The tests share one page, since loading it is most of their time."""
    open_days.check("[name=level][value='3']")
    open_days.get_by_role("button", name="All", exact=True).click()
    return open_days


def drawn(page, picture, layer, column):
    """Return what Bokeh was given to draw."""
    script = """async ([picture, layer, column]) => {
        while (pictures[picture].waiting) await new Promise((done) => setTimeout(done, 20));
        return Array.from(pictures[picture].sources[layer].data[column]);
    }"""
    return page.evaluate(script, [picture, layer, column])


def pixels(page, picture, x, y):
    """Scroll to a picture, and return where a place in it lies in the window."""
    script = """async ([name, x, y]) => {
        const {holder, view} = pictures[name];
        while (pictures[name].waiting) await new Promise((done) => setTimeout(done, 20));
        holder.scrollIntoView({block: "center"});
        const box = view.el.getBoundingClientRect();
        return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
    }"""
    return page.evaluate(script, [picture, x, y])


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).press("Enter")
    return download.value.path()


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"), newline="")))


def listed(page, name):
    buttons = page.get_by_role("region", name=name).locator("button:not(.more)")
    return buttons.evaluate_all("all => all.map(one => one.lastChild.textContent)")


def test_a_level_redraws_sizes_curves_context_and_labels_as_the_cut_has_them(page, days):
    context = page.inner_text("#context")
    page.check("[name=level][value='5']")
    cut = days.cut(5)
    assert page.inner_text("h1") == "168 curves in 5 clusters"
    assert page.inner_text("#command") == "fimjax cut result.npz --clusters 5"
    sizes = [int(text.split()[0]) for text in page.locator(".card .size").all_inner_texts()]
    assert sizes == np.bincount(cut.labels).tolist()
    np.testing.assert_allclose(drawn(page, "curves", "means", "ys"), cut.centres, rtol=2e-3)
    assert page.inner_text("#context") != context
    assert "cluster 4" in page.inner_text("#survival")
    assert len(set(drawn(page, "calendar", "days", "fill_color"))) == 5
    rows = rows_of(downloaded(page, "Download the labels"))
    assert [(row["id"], int(row["cluster"])) for row in rows] == [
        *zip(cut.ids, cut.labels, strict=True)
    ]
    chances = [float(row["probability"]) for row in rows]
    np.testing.assert_allclose(chances, cut.probabilities.max(axis=1), atol=5e-4)
    page.check("[name=level][value='3']")
    assert page.inner_text("#context") == context


def test_opening_a_cluster_shows_its_two_sides_and_others_keep_their_colours(page, days):
    before = np.array(drawn(page, "map", "dots", "fill_color"))
    page.get_by_role("button", name="Split cluster 0").click()
    k = days.tree["k"][np.argmax(days.tree["cluster"] == 0)]
    assert page.inner_text("#command").endswith(f"--clusters {k}")
    sides = page.locator(".card.sided").evaluate_all("all => all.map(one => +one.dataset.cluster)")
    assert sides == np.unique(days.cut(k).labels[days.labels == 0]).tolist()
    assert len(drawn(page, "map", "dots", "x")) == np.sum(days.labels == 0)
    page.get_by_role("button", name="All", exact=True).click()
    after = np.array(drawn(page, "map", "dots", "fill_color"))
    assert all(np.any((before == after)[days.labels == j]) for j in range(3))


def test_a_split_that_the_page_does_not_hold_gives_its_command(page, days):
    held = page.locator("[name=level]").evaluate_all("all => all.map(one => +one.value)")
    page.check(f"[name=level][value='{held[-1]}']")
    tree = days.cut(held[-1]).tree
    node = next(j for j in range(len(tree["k"])) if tree["k"][j] == held[-1] + 1)
    page.get_by_role("button", name=f"Split cluster {tree['cluster'][node]}", exact=True).click()
    assert f"fimjax cut result.npz --clusters {held[-1] + 1} " in page.inner_text("#beyond")


def test_pointing_at_a_curve_names_it_and_rings_it_on_the_map(page, days):
    page.fill("#search", "north / 2023-12-1")
    page.mouse.move(*pixels(page, "curves", 3, 0.8))
    row = days.ids.tolist().index("north / 2023-12-13")
    tip = page.inner_text("#tip")
    assert tip.startswith("north / 2023-12-13") and "Wednesday" in tip and "unusual" in tip
    assert f"Cluster {days.labels[row]}" in tip and "% likely" in tip
    place = drawn(page, "map", "dots", "x")[3]
    assert drawn(page, "map", "pointed", "x")[-1] == place


def test_the_map_and_the_calendar_lead_to_the_curves(page, days):
    x, y = (np.array(drawn(page, "map", "dots", side)) for side in "xy")
    row = int(np.argmax(y))
    page.mouse.click(*pixels(page, "map", x[row], y[row]))
    assert page.inner_text("#detail h3") == days.ids[row]
    values = days.findings.branches.sample.values[row, :, 0]
    np.testing.assert_allclose(drawn(page, "curves", "pointed", "ys")[0], values, rtol=2e-3)

    page.mouse.move(*pixels(page, "map", x.min() - np.ptp(x) / 50, y.max() + np.ptp(y) / 50))
    page.mouse.down()
    page.mouse.move(*pixels(page, "map", 0, y.min() - np.ptp(y) / 50), steps=3)
    page.mouse.up()
    page.get_by_text(f"Found ({np.sum(x < 0)})").wait_for()

    page.select_option("#series", "south")
    page.mouse.move(*pixels(page, "calendar", 1, 8.5 + 5))  # 2024, the second week, Saturday
    assert page.inner_text("#tip h3") == "south / 2024-01-13"
    page.select_option("#series", "All series")


def test_a_clusters_members_are_listed_and_it_fills_the_picture(page, days):
    j = days.labels[days.ids.tolist().index("north / 2023-12-13")]
    page.get_by_role("button", name=f"Members of cluster {j}").click()
    assert listed(page, "Typical") == list(days.findings.typical[j])
    assert listed(page, "Unusual")[0] == "north / 2023-12-13"
    assert page.evaluate("pictures.curves.plot.y_range.end") < 4  # another cluster reaches 80
    page.check("[name=level][value='8']")
    ranked = np.sort(days.cut(8).probabilities, axis=1)
    leads = dict(zip(days.ids, ranked[:, -1] - ranked[:, -2], strict=True))
    found = [leads[name] for name in listed(page, "Borderline")]
    np.testing.assert_allclose(found, sorted(leads.values())[:8], atol=2e-3)


def test_it_works_by_keyboard_alone_at_400_pixels(browser, days_report, days):
    with opened(browser, days_report, viewport={"width": 400, "height": 800}) as page:

        def tab_to(selector):
            for _ in range(60):
                page.keyboard.press("Tab")
                if page.evaluate("own => document.activeElement.matches(own)", selector):
                    return
            raise AssertionError(f"Tab never reaches {selector}")

        tab_to("[name=level]")
        page.keyboard.press("ArrowLeft")
        assert page.locator(".card").count() == 2
        tab_to(".card .show")
        page.keyboard.press("Enter")
        tab_to("#members button")
        page.keyboard.press("Enter")
        tab_to("#class")
        page.keyboard.type("low\n")
        assert page.inner_text("#marks") == f"{days.cut(2).findings.typical[0][0]}: low ×"
        assert page.evaluate("document.documentElement.scrollWidth") == 400


def test_without_its_script_and_in_print_it_shows_the_answer(browser, days_report, page):
    def check(own):
        assert own.locator(".still .frame").is_visible() and not own.is_visible("#explore")
        assert "more weekends" in own.inner_text(".cards").lower()
        assert "distinct groups" in own.inner_text(".trust")

    with opened(browser, days_report, java_script_enabled=False) as still:
        check(still)
    assert page.is_visible("#explore") and not page.is_visible(".still")
    page.emulate_media(media="print")
    check(page)
    page.emulate_media(media="screen")


def test_odd_names_stay_text_and_the_marks_steer_the_next_run(
    browser, odd, odd_file, tmp_path_factory, monkeypatch
):
    with opened(browser, written(odd, tmp_path_factory)) as page:
        page.check("[name=level][value='4']")
        page.check("[name=level][value='3']")
        page.get_by_label("Name of cluster 2").fill(IMAGE)
        page.keyboard.press("Enter")
        assert page.inner_text(".card >> nth=2 >> .name") == f"Cluster 2 ({IMAGE})"
        for name in ODD_IDS[:4]:
            page.fill("#search", name)
            assert page.inner_text("#detail h3") == name
            assert f"ward{IMAGE}" in page.inner_text("#detail")
            page.fill("#class", "=SUM(A1)")
            page.get_by_role("button", name="Mark", exact=True).click()
        page.select_option("#channel", f"_{SCRIPT}温度")
        second = drawn(page, "curves", "pointed", "ys")[0]
        np.testing.assert_allclose(second, CURVES[3, ::-1], atol=5e-3)
        assert page.locator("img").count() == 0 and page.locator("script").count() == 2
        labels, known = (downloaded(page, name) for name in ("the labels", "names and marks"))
        assert [row["id"] for row in rows_of(labels)[:4]] == [IMAGE, SCRIPT, "'=1+1", "Zoë;' @home"]
        assert known.read_bytes().startswith(b"\xef\xbb\xbfid,class\n")
        assert {row["class"] for row in rows_of(known)} == {IMAGE, "'=SUM(A1)"}
        (out := odd_file.with_name("known.csv")).write_bytes(known.read_bytes())

    given = {}
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)
    monkeypatch.setattr(
        "fimjax._cli.commands.cluster", lambda *_, known, **__: given.update(known) or odd
    )
    flags = ["--time", f"{MATH}t", "--values", MATH, "--known", str(out)]
    assert cli.main(["cluster", str(odd_file), *flags]) == 0
    wanted = dict.fromkeys(odd.findings.typical[2], IMAGE) | dict.fromkeys(ODD_IDS[:4], "=SUM(A1)")
    assert given == wanted


def test_a_steered_run_passes_its_known_labels_on_under_their_new_names(browser, tmp_path_factory):
    known = {LABELS.tolist().index(j): name for j, name in enumerate(["sine", "cosine"])}
    result = fimjax.cluster(CURVES, T, n_clusters=3, known=known, compare="values")
    with opened(browser, written(result, tmp_path_factory)) as page:
        page.get_by_label(f"Name of cluster {result.names.index('sine')}").fill("wave")
        page.keyboard.press("Enter")
        rows = rows_of(downloaded(page, "names and marks"))
    classes = {int(row["id"]): row["class"] for row in rows}
    assert set(known) < set(classes)
    assert all(name == ["wave", "cosine"][LABELS[i]] for i, name in classes.items())


def test_a_sample_says_so_and_gives_a_command_for_the_labels(
    browser, tmp_path_factory, monkeypatch
):
    monkeypatch.setattr(exhibit, "MOST_CURVES", 25)
    result = fimjax.cluster(CURVES, T, n_clusters=3, compare="values")
    held = result.findings.exhibit().rows
    with opened(browser, written(result, tmp_path_factory)) as page:
        assert "a sample: 25 of the 60 curves" in page.inner_text("#explore")
        assert page.locator("#save-labels").count() == 0
        page.check("[name=level][value='2']")
        assert page.inner_text("#labels-command") == "fimjax cut result.npz --clusters 2"
        assert len(drawn(page, "map", "dots", "x")) == 25
        page.fill("#search", "5")
        assert sorted(map(int, listed(page, "Found"))) == [i for i in held if "5" in str(i)]
