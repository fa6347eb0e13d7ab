"""Files whose reports have every part, and a way to read a report without a browser."""

import base64
import gzip
import json
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd

from tests.samples import T, waves

SCRIPT, IMAGE = "</script><script>alert(1)</script>", '"><img src=x onerror=alert(1)>'
MATH = r"$$\nonsense{x$$"
ODD_IDS = [IMAGE, SCRIPT, "=1+1", "Zoë; @home", *(f"c{i}" for i in range(4, 60))]
CURVES, LABELS = waves()


def days_file(folder):
    times = pd.date_range("2023-12-04", periods=56 * 24, freq="h")
    peak = np.where(times.day_of_week < 5, 8, 15)
    home = 1 + np.exp(-((times.hour.to_numpy() - peak) ** 2) / 8)
    works = 40 + 40 * (np.abs(times.hour.to_numpy() - 12) < 5)
    random, parts = np.random.default_rng(0), []
    for meter, load in ("north", home), ("south", home), ("works", works):
        noisy = load + random.normal(0, 0.03, len(times))
        parts.append(pd.DataFrame({"meter": meter, "time": times, "kwh": noisy}))
    parts[0].loc[24 * 9 : 24 * 10 - 1, "kwh"] = 0.8  # 13 December is flat
    pd.concat(parts).to_csv(folder / "meters.csv", index=False)
    return folder / "meters.csv"


def odd_names_file(folder):
    values = CURVES.copy()
    values[0, 9] += 4
    columns = {
        "id": np.repeat(ODD_IDS, 30),
        "label": np.repeat(np.array([SCRIPT, "$x$", "&amp;"])[LABELS], 30),
        f"ward{IMAGE}": np.repeat(np.array([SCRIPT, IMAGE, "=1+1"])[LABELS], 30),
        f"{MATH}t": np.tile(T, 60),
        MATH: values.ravel(),
        f"_{SCRIPT}温度": CURVES[:, ::-1].ravel(),
    }
    pd.DataFrame(columns).to_csv(folder / "curves.csv", index=False)
    return folder / "curves.csv"


class Page(HTMLParser):
    """The tags of a page, and the text that a reader sees without its script."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.text += data


def data_of(html):
    packed = re.search(r'<script id="data"[^>]*>(.*?)</script>', html)[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def unpacked(lines):
    return np.array([np.where(np.less(n, 0), np.nan, a + b * np.array(n)) for a, b, n in lines])
