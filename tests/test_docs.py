"""The manual's examples run, its links lead somewhere, and it names everything that is public."""

import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax import cli
from tests.samples import waves

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Return the page's Python blocks and its fimjax commands, in order."""
    found = []
    for language, text in re.findall(
        r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if language == "python":
            found.append(compile(text, page.name, "exec"))
        else:
            commands = re.findall(r"^fimjax ([^>#\n]*)", text, re.M)
            found += [shlex.split(command) for command in commands]
    return found


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)
    for seed, name in enumerate(["curves.csv", "tomorrow.csv"]):
        pd.DataFrame(waves(seed)[0]).to_csv(name, index_label="id")
    hours = pd.date_range("2024-03-01", periods=24 * 60, freq="h", tz="Europe/Berlin")
    load = waves(t=np.linspace(0, 1, 24))[0].ravel()
    pd.DataFrame({"meter": "a", "time": hours, "kwh": load}).to_csv("meters.csv", index=False)


def assert_the_first_study_is_as_told(text, result):
    verdicts = dict(zip(result.tree["k"], result.tree["verdict"], strict=True))
    assert [verdicts[k] for k in range(2, 6)] == ["gap", "gap", "slice", "slice"]
    smokers = pd.DataFrame(result.relate("smoker")).query("level == 'True'")
    for size, row in zip(np.bincount(result.labels), smokers.itertuples(), strict=True):
        interval = f"{100 * row.low:.0f} to {100 * row.high:.0f}"
        assert f"| {size} | {row.estimate:.0%} ({interval}) |" in text


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_examples_run(page, users_files):
    import matplotlib.pyplot as plt

    names = {}
    for example in examples(page):
        if isinstance(example, list):
            assert cli.main(example) == 0
        else:
            exec(example, names)
    plt.close("all")
    if page.name == "start.md":
        assert_the_first_study_is_as_told(page.read_text("utf-8"), names["result"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_api_page_names_everything_public():
    named = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    modules = (fimjax, fimjax.plot, fimjax.report, fimjax.metrics, fimjax.simulate)
    public = {name for module in modules for name in module.__all__}
    assert public | set(inspect.signature(fimjax.cluster).parameters) <= named
