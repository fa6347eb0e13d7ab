"""Column names that tell what a column is for."""

import re
import unicodedata


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# In order of preference.
ID_NAMES = (
    _words("id curve_id unique_id series_id item_id curve"),
    _words("subject patient participant person sample series meter station usubjid subjid"),
    _words("name individual animal child device sensor site instance instances"),
)
# A column with one of these names is the time axis wherever it appears.
AXIS_NAMES = _words(
    "t time times timepoint timepoints timestamp datetime date_time ds zeit sec ms wavelength "
    "wavenumber nm hz"
)
# These may also describe a whole curve, as the year of a harvest or a patient's age do.
TIME_NAMES = _words(
    "date datum day days week weeks month months year years hour hours minute minutes second "
    "seconds age visit step frame frequency period epoch"
)
TIME_UNITS = TIME_NAMES | AXIS_NAMES | _words("h hr hh d w wk m min s")
LABEL_NAMES = (_words("label"), _words("class"))
CHANNEL_NAMES = _words("channel variable measure parameter metric feature dimension analyte")
PLACE_NAMES = _words("lat latitude lon long lng longitude")
_INDEX = re.compile(r"|unnamed_0|index|index_level_\d+|level_0")
TOTALS = _words("total totals grand_total subtotal sum summe gesamt")
AVERAGES = _words("mean average median")
# Max and SD are also names, so one of these alone does not mark a summary.
SPREADS = _words("sd std stdev sem min max count n")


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
    name = fold(name)
    if name in AXIS_NAMES:
        return 0
    if name in TIME_NAMES:
        return 1
    first, _, rest = name.partition("_")
    if (first in AXIS_NAMES or first in TIME_NAMES) and rest in TIME_UNITS | {
        "utc",
        "local",
        "point",
        "stamp",
    }:
        return 0 if first in AXIS_NAMES else 1
    return 2 if name == "x" or name.endswith(("_time", "_date", "_timestamp", "_day")) else None


def is_index(name: str) -> bool:
    """Tell whether this is how pandas or R name a saved row index."""
    return name == "...1" or _INDEX.fullmatch(fold(name)) is not None


def has_role(name: str) -> bool:
    if id_rank(name) is not None or time_rank(name) in (0, 1):
        return True
    return fold(name) in {"label", "class", "value"} | CHANNEL_NAMES
