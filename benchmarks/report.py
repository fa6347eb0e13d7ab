"""The report's size, and how soon it answers in headless Chromium: python -m benchmarks.report"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, CDPSession, sync_playwright

import fimjax
from benchmarks import data

_LOADS = 3
_PAUSE = 500  # milliseconds between two clicks, in which pictures out of view catch up
# Each gives milliseconds, until the second frame after the work, when all has been painted.
_PAINTED = "await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));"
_READY = f"""async () => {{
    while (!document.documentElement.classList.contains("ready")) await new Promise(setTimeout);
    {_PAINTED}
    return performance.now();
}}"""
_CHANGE = f"""async (button) => {{
    const start = performance.now();
    button.click();
    {_PAINTED}
    return performance.now() - start;
}}"""


def _shapes(n: int, k: int, m: int) -> np.ndarray:
    random = np.random.default_rng(0)
    shapes = random.normal(size=(k, m)).cumsum(axis=1).astype(np.float32)
    return shapes[random.integers(k, size=n)] + random.standard_normal((n, m), np.float32) / 2


def _days() -> fimjax.ClusterResult:
    path = data.folder() / "context" / "smart_meters.csv.gz"
    return fimjax.cluster(fimjax.read_curves(path, period="day"), mix="customer_id")


CASES: dict[str, Callable[[], fimjax.ClusterResult]] = {
    "days": _days,
    "million": lambda: fimjax.cluster(_shapes(10**6, 5, 48), compare="values"),
    "hundred": lambda: fimjax.cluster(_shapes(4000, 100, 200), n_clusters=100, compare="values"),
}


def _timed(session: CDPSession, work: Callable[[], float]) -> tuple[float, float]:
    """Return the seconds that pass, and the CPU seconds of the page's own thread."""

    def used() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(own["value"] for own in metrics if own["name"] == "ThreadTime")

    before = used()
    return work() / 1000, used() - before


def _visit(browser: Browser, path: Path) -> list[tuple[float, float]]:
    """Time the load, and then a change to each level, with the curves and the map in view."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def load() -> float:
        page.goto(path.as_uri(), wait_until="commit")
        return page.evaluate(_READY)

    times = [_timed(session, load)]
    page.evaluate("document.getElementById('explore').scrollIntoView()")
    for button in page.query_selector_all("[name=level]"):
        page.wait_for_timeout(_PAUSE)
        times.append(_timed(session, partial(button.evaluate, _CHANGE)))
    page.close()
    return times


def _row(name: str, folder: Path, browser: Browser) -> str:
    saved, page = folder / f"{name}.npz", folder / f"{name}.html"
    if not saved.is_file():
        CASES[name]().save(saved)
    result, start = fimjax.load(saved), time.process_time()
    result.report(page)
    writing = time.process_time() - start
    usable, *changes = np.median([_visit(browser, page) for _ in range(_LOADS)], axis=0)
    pairs = usable, np.median(changes, axis=0), np.max(changes, axis=0)
    cells = [
        f"{len(result.labels):,} curves, k = {result.n_clusters}",
        f"{writing:.1f} s",
        f"{page.stat().st_size / 1e6:.1f} MB",
        *(f"{wall:.2f} s ({cpu:.2f})" for wall, cpu in pairs),
    ]
    return f"| {' | '.join(cells)} |"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the fits there, for reuse")
    options = parser.parse_args(arguments)
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        parser.error("There is no chromium on PATH.")
    print("| Result | CPU to write | Size | Usable after | Change of level | Slowest change |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for name in options.cases:
            print(_row(name, folder, browser), flush=True)


if __name__ == "__main__":
    main()
