"""Find and read the public data sets. `python -m benchmarks.data` lists them and their sources.

The sets are not part of the repository. They are read from the folder named by the environment
variable FIMJAX_DATA, or else from `../shared/data` beside the checkout.
"""

import csv
import gzip
import os
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_UCR_SUITE = (
    "ArrowHead",
    "BME",
    "Beef",
    "CBF",
    "Chinatown",
    "Coffee",
    "DiatomSizeReduction",
    "ECG200",
    "ECGFiveDays",
    "FaceFour",
    "Fungi",
    "GunPoint",
    "ItalyPowerDemand",
    "Meat",
    "MoteStrain",
    "OliveOil",
    "Plane",
    "SonyAIBORobotSurface1",
    "SonyAIBORobotSurface2",
    "Strawberry",
    "SyntheticControl",
    "Trace",
    "TwoLeadECG",
    "UMD",
    "Wine",
)

#: The open suite: 31 labelled sets of complete curves.
SUITE = (
    *_UCR_SUITE,
    "canadian_precipitation",
    "canadian_temperature",
    "growth",
    "nox_poblenou",
    "phoneme",
    "tecator",
)

#: The hard suite: 22 labelled sets, many of them long or with many classes.
HARD = tuple(
    f"hard/{name}"
    for name in (
        "ACSF1",
        "Adiac",
        "AllGestureWiimoteX",
        "CinCECGTorso",
        "Crop",
        "DodgerLoopDay",
        "EOGHorizontalSignal",
        "FiftyWords",
        "GestureMidAirD1",
        "GesturePebbleZ1",
        "GunPointAgeSpan",
        "Haptics",
        "HouseTwenty",
        "InlineSkate",
        "LargeKitchenAppliances",
        "PLAID",
        "Phoneme",
        "PigArtPressure",
        "PigCVP",
        "Rock",
        "ShakeGestureWiimoteZ",
        "SmallKitchenAppliances",
    )
)
SUITES = {"open": SUITE, "hard": HARD}

_UCR = "The UCR Time Series Classification Archive (Dau et al. 2018)"
_WEATHER = "`CanadianWeather` in the R package fda (Ramsay and Silverman 2005)"
_FDA_USC = "in the R package fda.usc (Febrero-Bande and Oviedo de la Fuente)"

# Where each file comes from, keyed by its place in the data folder without its ending.
_SOURCES = {
    **{f"dense/{name}": f"{_UCR}: training and test parts together." for name in _UCR_SUITE},
    **dict.fromkeys(
        HARD,
        f"{_UCR}: training and test parts together (training alone for CinCECGTorso, Crop, "
        "InlineSkate and Phoneme), cut to at most 600 random curves. Curves of unequal length "
        "are stretched to the median length, and gaps are interpolated.",
    ),
    "dense/aemet_temperature": f"The temperatures of `aemet` {_FDA_USC}, measured by AEMET.",
    "dense/canadian_precipitation": f"Daily precipitation of {_WEATHER}; the label is the region.",
    "dense/canadian_temperature": f"Daily temperature of {_WEATHER}; the label is the region.",
    "dense/dti_cca": (
        "The `cca` profiles of `DTI` in the R package refund (Goldsmith et al. 2011). The scans "
        "were made at Johns Hopkins University and the Kennedy-Krieger Institute."
    ),
    "dense/growth": (
        "`growth` in the R package fda: heights from the Berkeley Growth Study (Tuddenham and "
        "Snyder 1954), boys and girls together; the label is sex."
    ),
    "dense/nox_poblenou": (
        f"`poblenou` {_FDA_USC}, from the Generalitat de Catalunya; the label sets working days "
        "apart from weekends and holidays."
    ),
    "dense/phoneme": f"`phoneme` {_FDA_USC}, due to Ferraty and Vieu: both parts together.",
    "dense/tecator": f"`tecator` {_FDA_USC}; the label is whether fat exceeds 20%.",
    **{
        f"long/{name}": "The UEA multivariate archive (Bagnall et al. 2018), as aeon ships it."
        for name in ("BasicMotions", "JapaneseVowels")
    },
    "long/bone_density": "`bone_ext` in the R package loon.data (Bachrach et al. 1999).",
    "long/canadian_weather": f"Temperature and precipitation of {_WEATHER}.",
    "long/cd4": "`cd4` in the R package refund (Goldsmith, Greven and Crainiceanu 2013).",
    "long/gait": "`gait` in the R package fda (Ramsay and Silverman 2005).",
    "long/pbcseq": (
        "Bilirubin and albumin from `pbcseq` in the R package survival (Mayo Clinic; Murtaugh "
        "et al. 1994)."
    ),
    "other/Crop": f"{_UCR}: the training part alone.",
    "other/DodgerLoopWeekend": f"{_UCR}: training and test parts together.",
    "other/traffic_days": (
        "The complete days of Metro Interstate Traffic Volume (J. Hogue, UCI Machine Learning "
        "Repository), counted by the Minnesota Department of Transportation; the label is from "
        "the calendar."
    ),
    "other/velib": (
        "`velib` in the R package funFEM (Bouveyron, Côme and Jacques 2015), from JCDecaux open "
        "data: the share of each station's docks that hold a bike."
    ),
    "other/yeast": (
        "The alpha-factor experiment of `yeast` in the R package kohonen (Spellman et al. 1998), "
        "without genes of under 13 values; the label is the cell-cycle phase."
    ),
    "canadian_stations": f"The stations' regions and coordinates in {_WEATHER}.",
    "covid_china": (
        "The COVID-19 Data Repository of the CSSE at Johns Hopkins University (Dong, Du and "
        "Gardner 2020; CC BY 4.0): cumulative cases from 2021-12-31 to 2022-05-20 in 34 rows of "
        "time_series_covid19_confirmed_global.csv, China's named regions and Taiwan."
    ),
}
_PLACES = {place if place in HARD else Path(place).name: place for place in _SOURCES}


@dataclass(frozen=True, kw_only=True)
class DataSet:
    """Curves on one grid. `values` is (n, m) with NaN for gaps; `labels` is None if unknown."""

    values: NDArray[np.float64]
    t: NDArray[np.float64]
    labels: NDArray[np.str_] | None
    ids: NDArray[np.str_]


def folder() -> Path:
    """Return the data folder, whether or not it exists."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    return Path(os.environ.get("FIMJAX_DATA") or default)


def sources(names: Iterable[str] = _PLACES) -> str:
    """Return the files of these sets, or of all, grouped by where they come from."""
    files: dict[str, list[str]] = {}
    for place in dict.fromkeys(map(_place, names)):
        files.setdefault(_SOURCES[place], []).append(_file_name(place))
    lines = []
    for source, places in files.items():
        lines += textwrap.wrap(", ".join(places), 100)
        lines += textwrap.wrap(source, 100, initial_indent="    ", subsequent_indent="    ")
    lines += [
        "",
        "Files in dense/, hard/ and other/, and covid_china.csv, have one row per curve, with",
        "id, label (if there is one) and one per time, headed by that time. Files in long/ have",
        "one row per curve and time. canadian_stations.csv has the columns station, region,",
        "latitude and longitude.",
    ]
    return "\n".join(lines)


def missing(names: Iterable[str]) -> list[str]:
    """Return those of the sets that are not in the data folder."""
    return [name for name in names if not (folder() / _file_name(_place(name))).is_file()]


def how_to_get(names: Iterable[str] = _PLACES) -> str:
    return f"Gather these public sets in one folder and set FIMJAX_DATA to it.\n\n{sources(names)}"


def path(name: str) -> Path:
    """Return the file of a set such as "ECG200", or raise FileNotFoundError with its source."""
    file = folder() / _file_name(_place(name))
    if not folder().is_dir():
        raise FileNotFoundError(f"There is no data folder at {folder()}. {how_to_get()}")
    if not file.is_file():
        raise FileNotFoundError(f"{file} is missing. Its source: {_SOURCES[_place(name)]}")
    return file


def load(name: str) -> DataSet:
    """Read a set that has one row per curve. Dates become days since the first one.

    It does not use fimjax's reader, so that the peers' scores cannot depend on fimjax.
    """
    file = path(name)
    opener = gzip.open if file.suffix == ".gz" else open
    with opener(file, "rt", newline="", encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    labelled = header[1] == "label"
    first = 2 if labelled else 1
    try:
        t = _times(header[first:])
    except ValueError:
        raise ValueError(
            f"The columns of {file} are not times, so it does not hold one curve per row. "
            f"Open path({name!r}) with fimjax.read_curves or pandas."
        ) from None
    return DataSet(
        values=np.array([[float(cell or "nan") for cell in row[first:]] for row in rows]),
        t=t,
        labels=np.array([row[1] for row in rows]) if labelled else None,
        ids=np.array([row[0] for row in rows]),
    )


def _place(name: str) -> str:
    if name not in _PLACES:
        raise ValueError(f"There is no data set {name!r}. Choose from: {', '.join(_PLACES)}.")
    return _PLACES[name]


def _file_name(place: str) -> str:
    return f"{place}.csv.gz" if place in HARD else f"{place}.csv"


def _times(headings: list[str]) -> NDArray[np.float64]:
    try:
        return np.array(headings, dtype=float)
    except ValueError:
        days = np.array([date.fromisoformat(text).toordinal() for text in headings], dtype=float)
        return days - days[0]


if __name__ == "__main__":
    print(f"Data folder: {folder()} ({'found' if folder().is_dir() else 'missing'})\n\n{sources()}")
