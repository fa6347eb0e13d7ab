"""Column names that tell what a column is for."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# In order of preference.
ID_NAMES = (
    _words("id curve_id unique_id series_id item_id curve"),
    _words("subject patient participant person sample series meter station usubjid subjid"),
    _words("name individual animal child device sensor site well instance instances"),
)
# A column with one of these names is the time axis wherever it appears.
AXIS_NAMES = _words(
    "t time times timepoint timepoints timestamp datetime date_time ds zeit sec ms wavelength "
    "wavenumber nm hz"
)
# These may also describe a whole curve, as the year of a harvest or a patient's age do.
TIME_NAMES = _words(
    "date datum day days week weeks month months year years hour hours minute minutes second "
    "seconds age visit step frame frequency period epoch jahr ano año année anno monat mes mois"
)
# These count along a curve, unless the table has a better time.
COUNTER_NAMES = _words("x cycle cycles scan sweep slice tick iteration iter reading yr doy quarter")
_UNITS = {
    "ms": 1 / 3.6e6,
    "s sec secs second seconds": 1 / 3600,
    "m min mins minute minutes": 1 / 60,
    "h hr hrs hour hours": 1,
    "d day days": 24,
    "w wk wks week weeks": 168,
    "mo month months": 730.5,
    "y yr yrs year years": 8766,
}
HOURS = {name: hours for names, hours in _UNITS.items() for name in names.split()}
TIME_UNITS = TIME_NAMES | AXIS_NAMES | {*HOURS, "hh", "tp"} - {"y"}
STARTS = _words("baseline initial pre predose pre_dose preop pre_op fasting start birth")
STAGES = STARTS | _words("screening post end final followup follow_up discharge adult")
# The parts of a date, from the largest, with their other names.
_PARTS = (
    "year yr yy yyyy jahr ano año année anno, quarter, month mon mo mm monat mes mois mese, "
    "week wk, doy, day dd, hour hr hh, minute"
)
_CALENDAR = {name: names[0] for names in map(str.split, _PARTS.split(",")) for name in names}
QUANTITIES = _words(
    "power voltage current energy intensity temperature temp humidity pressure speed direction "
    "precipitation rainfall radiation flow acceleration altitude cadence ph conductivity "
    "wind rain sun load demand price volume"
)
CHANNEL_NAMES = _words("channel variable measure parameter metric feature dimension analyte")
PLACE_NAMES = _words("lat latitude lon long lng longitude")
_INDEX = re.compile(r"|unnamed_0|index|index_level_\d+|level_0")
_TEMPERATURE = re.compile(r"[Tt] ?[(\[](°|deg)? ?[CFK][)\]]|T ?°.*")
_TALLY = re.compile(r"(n|no|nr|num)_?(of_)?(days|obs|samples|readings|points)")
# Max and SD are also names, so one of these alone does not mark a summary.
SPREADS = _words("sd std stdev sem min max count n")
SUMMARIES = SPREADS | _words(
    "total totals grand_total subtotal sum summe gesamt mean average median"
)


@lru_cache(2**16)
def fold(name: str) -> str:
    """Reduce "Time (s)" to "time" and "SubjectID" to "subject_id"."""
    name = re.sub(r"(?<=\S)\s*[(\[][^()\[\]]*[)\]]$", "", unicodedata.normalize("NFKC", name[:200]))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def id_rank(name: str) -> int | None:
    """Rank a name as that of the id column. Lower is surer, and None is no."""
    name = fold(name)
    rank = next((i for i, names in enumerate(ID_NAMES) if name in names), None)
    return 1 if rank is None and name.endswith("_id") else rank


def time_rank(name: str) -> int | None:
    """Rank a name as that of the time column. Lower is surer, and None is no."""
    if _TEMPERATURE.fullmatch(name):
        return None
    if name == "T":
        return 2  # it may be a temperature
    name = fold(name)
    if name in AXIS_NAMES:
        return 0
    if name in TIME_NAMES:
        return 1
    first, _, rest = name.partition("_")
    qualified = rest in TIME_UNITS or rest in ("utc", "local", "point", "stamp")
    if qualified and (first in AXIS_NAMES or first in TIME_NAMES):
        return 0 if first in AXIS_NAMES else 1
    counts = name in COUNTER_NAMES or name.endswith(("time", "_date", "_timestamp", "_day"))
    return 2 if counts else None


def calendar_parts(names: Sequence[str], columns: Sequence[int]) -> dict[int, str]:
    """Return the part of a date that each column is named for. After the hour, mm is the minute."""
    parts: dict[int, str] = {}
    for j in columns:
        if part := _CALENDAR.get(word := fold(names[j])):
            parts[j] = "minute" if word == "mm" and "hour" in parts.values() else part
    return parts


def is_index(name: str) -> bool:
    """Tell whether this is how pandas or R name a saved row index."""
    return name == "...1" or _INDEX.fullmatch(fold(name)) is not None


def has_role(name: str) -> bool:
    # A corner cell such as geo\time names both the rows and the columns.
    if id_rank(name) is not None or time_rank(name.rpartition("\\")[2]) in (0, 1):
        return True
    return fold(name) in {"label", "class", "value", "yyyy"} | CHANNEL_NAMES


def quantity(name: str) -> str | None:
    """Return what a name says was measured: a unit in brackets, or a word such as voltage."""
    unit = re.search(r"°|^T$|(?<=[(\[])[^()\[\]\d]{1,8}(?=[)\]]$)", name)
    words = QUANTITIES.intersection(fold(name).split("_"))
    return min(words) if words else unit and unit[0]


def is_tally(name: str) -> bool:
    """Tell whether a column says how many readings stand behind each value, as ndays does."""
    return _TALLY.fullmatch(fold(name)) is not None


def describes(name: str) -> bool:
    """Tell whether a name says that its column numbers, times or places the rows."""
    return is_index(name) or id_rank(name) in (0, 1) or time_rank(name) in (0, 1)
