import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax._show import pictures
from tests.samples import T, visits, waves

SCRIPT, MATH = "<script>alert(1)</script>", r"$\nonsense{x$"
CURVES, LABELS = waves()


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """A result whose ids, labels, time and channels are named in markup, with one odd curve."""
    values = CURVES.copy()
    values[0, 9] += 4
    frame = pd.DataFrame({
        "id": np.repeat([f'"><img src=x>{i}' for i in range(60)], 30),
        "label": np.repeat(np.array([SCRIPT, "$x$", "&amp;"])[LABELS], 30),
        f"{MATH}t": np.tile(T, 60),
        MATH: values.ravel(),
        f"_{SCRIPT}温度": CURVES[:, ::-1].ravel(),
    })  # fmt: skip
    frame.to_csv(path := tmp_path_factory.mktemp("data") / "curves.csv", index=False)
    curves = fimjax.read_curves(path, time=f"{MATH}t", values=list(frame)[3:])
    return fimjax.cluster(curves, method="fmi", k_range=(2, 3), seed=5)


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    result.save(folder / "model.npz")
    fimjax.load(folder / "model.npz").report(folder / "report.html")
    return folder / "report.html"


def test_names_stay_text_in_the_report_and_the_notebook(result, report):
    for page in Page(report.read_text("utf-8")), Page(result._repr_html_()):
        for name in SCRIPT, MATH, "$x$", "&amp;", '"><img src=x>0':
            assert name in page.text
        assert not [tag for tag, own in page.tags if tag == "script" or own.get("src") == "x"]


def test_the_report_refers_to_nothing_outside_itself(report):
    html = report.read_text("utf-8")
    places = [own[key] for _, own in Page(html).tags for key in ("src", "href") if key in own]
    assert len(places) > 10
    assert all(place.startswith(("data:", "#")) for place in places)
    assert not re.search(r"url\(|@import", html)


def test_the_report_says_how_to_repeat_the_run(result, report):
    text = Page(report.read_text("utf-8")).text
    assert "fimjax.cluster(curves, n_clusters='auto', method='fmi', seed=5, k_range=(2, 3))" in text
    assert all(f"{name} {version}" in text for name, version in result.versions.items())


@pytest.mark.parametrize(
    ("curves", "t", "options"),
    [
        (*visits(n=60)[:2], {"n_clusters": 2}),
        (CURVES, np.datetime64("2024-01-01T00") + np.arange(30), {"n_clusters": 1}),
        (CURVES, T, {"n_clusters": 2, "transform": "diff", "views": ["slope", "quantiles"]}),
        (
            [row[: 25 + i % 6] for i, row in enumerate(CURVES)],
            None,
            {"n_clusters": 2, "align": "stretch"},
        ),
        (CURVES.reshape(60, 5, 6), None, {"n_clusters": 2, "method": "fsmi"}),
        (CURVES[:2, :1], None, {"n_clusters": 2, "method": "fmi"}),
    ],
    ids=["sparse", "one group", "prepared", "stretched", "six channels", "two values"],
)
@pytest.mark.filterwarnings("error")
def test_every_kind_of_curve_has_a_report(curves, t, options, monkeypatch):
    monkeypatch.setattr(pictures, "_DPI", 20)
    page = Page(fimjax.report.html(fimjax.cluster(curves, t, **options)))
    assert sum(tag == "img" for tag, _ in page.tags) >= 3
    assert not re.search(r"\bnan\b", page.text)


def test_a_failed_report_leaves_the_old_one(result, tmp_path, monkeypatch):
    (tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(pictures, "_INCHES", (-1, -1))
    with pytest.raises(ValueError, match="size"):
        result.report(tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


# The report allows no script, so a page around it does the measuring, at a phone's width.
PROBE = """<iframe src="report.html" style="width: 360px; height: 700px"></iframe><pre></pre>
<script>
onload = () => {
  const page = frames[0].document;
  const canvas = document.createElement("canvas").getContext("2d", {willReadFrequently: true});
  const colours = [...page.images].map(image => {
    canvas.clearRect(0, 0, 300, 150);
    canvas.drawImage(image, 0, 0, 300, 150);
    const pixels = new Uint32Array(canvas.getImageData(0, 0, 300, 150).data.buffer);
    return image.clientWidth > 200 ? new Set(pixels).size : 0;
  });
  const spill = page.documentElement.scrollWidth - page.documentElement.clientWidth;
  document.querySelector("pre").textContent = JSON.stringify({colours, spill});
  console.log("measured");
};
</script>"""


def test_chromium_draws_every_picture_without_a_console_message(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("there is no chromium on PATH")
    probe = report.with_name("probe.html")
    probe.write_text(PROBE)
    flags = [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
        "--disable-background-networking", "--disable-component-update",
        "--allow-file-access-from-files", "--enable-logging=stderr", "--dump-dom",
    ]  # fmt: skip
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, f"--user-data-dir={tmp_path}", probe.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    found = json.loads(re.search("<pre>(.*?)</pre>", done.stdout)[1])
    assert len(found["colours"]) == report.read_text("utf-8").count("<figure") > 8
    assert min(found["colours"]) > 20
    assert found["spill"] == 0
    (message,) = [line for line in done.stderr.splitlines() if "CONSOLE" in line]
    assert "measured" in message
