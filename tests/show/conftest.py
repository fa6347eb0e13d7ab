"""A few results that all the tests of pictures and pages share, and one browser."""

import shutil

import numpy as np
import pandas as pd
import pytest

import fimjax
from tests.show.studies import days_file, odd_names_file


@pytest.fixture(scope="session")
def days(tmp_path_factory):
    """Three meters' days, which are workdays, weekends, or the high days of one meter."""
    curves = fimjax.read_curves(days_file(tmp_path_factory.mktemp("days")), period="day")
    weekend = np.isin(curves.context["weekday"], ["Saturday", "Sunday"])
    random = np.random.default_rng(0)
    context = {
        "wait": random.exponential(np.where(weekend, 2, 10)).round(1),
        "failed": random.random(len(weekend)) < 0.8,
    }
    options = {"context": context, "survival": ("wait", "failed"), "compare": "values"}
    return fimjax.cluster(curves, n_clusters=3, **options)


@pytest.fixture(scope="session")
def odd_file(tmp_path_factory):
    return odd_names_file(tmp_path_factory.mktemp("odd"))


@pytest.fixture(scope="session")
def odd(odd_file):
    """Ids, labels, context, time and channels are markup, formulas and TeX."""
    names = list(pd.read_csv(odd_file, nrows=0))
    curves = fimjax.read_curves(odd_file, time=names[3], values=names[4:], context=names[2])
    result = fimjax.cluster(curves, n_clusters=3, compare="values", seed=5)
    result.save(odd_file.with_name("result.npz"))
    return fimjax.load(odd_file.with_name("result.npz"))


@pytest.fixture(scope="module")  # Playwright's event loop must not outlive its tests
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
