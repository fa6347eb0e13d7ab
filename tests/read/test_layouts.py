"""Known curves, written in random layouts, come back as they were or are refused."""

from dataclasses import dataclass

import numpy as np
import pytest

from tests.read.advised import read_as_advised

SETTINGS = [
    ["Growth of cultures, run 12"],
    ["Operator", "A. Jones"],
    ["Date", "2024-03-05"],
    ["Gain", "60"],
    ["Temperature", "37.0", "C"],
    ["Filters", "450", "600"],
    ["# exported by version 2.1"],
    ["Mode", "Kinetic"],
    [],
]
WORDS = ["oak", "elm", "ash", "fir", "yew", "box", "bay", "fig", "lime", "pine"]


@dataclass
class Known:
    ids: list[str]
    t: np.ndarray
    values: np.ndarray  # (curves, times)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def draw_curves(rng):
    n, m = rng.integers(4, 10), rng.integers(9, 20)
    wells = [f"{'ABC'[i // 4]}{i % 4 + 1}" for i in range(n)]
    ids = pick(
        rng, wells, [f"s{i:02}" for i in range(n)], [f"Tank {i}" for i in range(n)], WORDS[:n]
    )
    t = pick(rng, 0, 1, 400) + pick(rng, 0.5, 5, 10) * np.arange(m)
    middle, height = rng.uniform(0.2, 0.8, (n, 1)), rng.uniform(1, 3, (n, 1))
    x = 8 * (np.linspace(0, 1, m) - middle)
    values = height * pick(rng, 1 / (1 + np.exp(-x)), np.exp(-(x**2) / 6), np.sin(x / 2))
    return Known(ids, t, (values + rng.normal(0, 0.03, (n, m))).round(3) + 0.0)


def texts(values):
    return [f"{value:g}" for value in values]


def as_wide(rng, known):
    form = pick(rng, "{}", "{}", "t{}", "{} min")
    names = [pick(rng, "id", "Well", "Sample", ""), *map(form.format, texts(known.t))]
    rows = [[name, *texts(own)] for name, own in zip(known.ids, known.values, strict=True)]
    side = [
        ("group", ["ab"[i % 2] for i in range(len(rows))]),
        ("dose", texts(rng.integers(50, 90, len(rows)))),
    ]
    return names, rows, side


def as_columns(rng, known):
    names = [pick(rng, "Time", "Time (min)", "Wavelength", "wl", "Elapsed", ""), *known.ids]
    rows = [texts([t, *own]) for t, own in zip(known.t, known.values.T, strict=True)]
    side = [
        ("Temp", texts(rng.normal(37, 0.03, len(rows)).round(1))),
        ("Setpoint", ["25"] * len(rows)),
        (pick(rng, "Nr", "Cycle"), texts(1 + np.arange(len(rows)))),
        ("Status", ["ok"] * len(rows)),
    ]
    return names, rows, side


def as_long(rng, known):
    names = [
        pick(rng, "id", "Well", "subject"),
        pick(rng, "t", "Time [s]", "wl"),
        pick(rng, "value", "OD"),
    ]
    places = [(i, j) for i in range(len(known.ids)) for j in range(len(known.t))]
    places.sort(key=pick(rng, lambda place: place, lambda place: place[::-1]))
    rows = [[known.ids[i], *texts([known.t[j], known.values[i, j]])] for i, j in places]
    side = [
        ("dose", [f"{i % 3 + 0.5}" for i, _ in places]),
        ("Count", [f"{j + 1}" for _, j in places]),
        ("Temp", texts(rng.normal(37, 0.03, len(rows)).round(1))),
        ("group", ["ab"[i % 2] for i, _ in places]),
    ]
    return names, rows, side


def second_table(rng, known):
    summary = [
        [name, *texts([own.max(), own.min()])]
        for name, own in zip(known.ids, known.values, strict=True)
    ]
    plate = [["", "1", "2", "3"], ["A", "blank", "x", "y"], ["B", "z", "x", "y"]]
    return pick(rng, [["Name", "Highest", "Lowest"], *summary[:3]], plate)


def write_layout(rng, known):
    layout = pick(rng, as_wide, as_columns, as_long)
    names, rows, side = layout(rng, known)
    for name, cells in side:
        if rng.random() < 0.25:
            at = pick(rng, 1, len(names))
            names.insert(at, name)
            for row, cell in zip(rows, cells, strict=True):
                row.insert(at, cell)
    units = ["", *["mV"] * (len(names) - 1)]
    title = ["", "Signal", *[""] * (len(names) - 2)]
    table = [*pick(rng, [names], [names], [names, units], [title, names]), *rows]
    other, place = second_table(rng, known), pick(rng, "none", "none", "above", "below", "right")
    if place == "right":
        table = [[*row, "", *more] for row, more in zip(table, other, strict=False)] + table[
            len(other) :
        ]
    elif place != "none":
        first, second = (other, table) if place == "above" else (table, other)
        table = [*first, [], *pick(rng, [], [["Results"]]), *second]
    above = [SETTINGS[i] for i in rng.permutation(len(SETTINGS))[: rng.integers(6)]]
    below = pick(rng, [], [], [["End of data"]], [[], ["Finished", "14:05"], ["Checksum", "8812"]])
    lines = [*above, *pick(rng, [], [[]]), *table, *below]
    width, separator = pick(rng, 0, max(map(len, lines))), pick(rng, ",", ";", "\t")
    lines = [[f'"{cell}"' if separator in cell else cell for cell in row] for row in lines]
    return "\n".join(separator.join(row + [""] * (width - len(row))) for row in lines) + "\n"


def is_known(curves, known):
    return (
        curves.ids.tolist() == known.ids
        and np.array_equal(curves.t, known.t)
        and np.array_equal(curves.values, known.values[:, :, None])
    )


@pytest.mark.filterwarnings("ignore")
def test_random_layouts_give_the_curves_or_advice_that_does(write):
    refused = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        known = draw_curves(rng)
        text = write_layout(rng, known)
        curves, advised = read_as_advised(write(text))
        assert is_known(curves, known), f"seed {seed}, {advised}:\n{text}"
        refused += bool(advised)
    assert refused <= 12
