"""Numbers as people write them: decimal commas, grouped digits, flags and marks for gaps."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._read.cells import UNKNOWN, as_floats, is_numeric
from fimjax._read.options import Notes, quoted, some

# Statistical offices mark breaks, estimates and provisional figures so.
_FLAG = r"(?: [bcdefinprsuz]{1,3}| [EPR]| ?[(\[][a-zA-Z][)\]]| ?[*†]+)"
_VALUE_FLAG = rf"(?:{_FLAG}|[A-FepPrR])"  # elsewhere, 12R is more likely a name
_BLOCK = 2**15
_SIGN = "[$€£¥₹%]"
_GAP = rf"(?i:{UNKNOWN}|none|\[[a-z]\]|[-–—*.…?:]+{_FLAG}?|#{{3,}})"


def _grammar(decimal: str, group: str) -> str:
    # Groups of two digits before the last group are the Indian way: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}"
    digits = rf"(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+−-]?\d+)?"
    return rf"(?:[+−-]?{_SIGN} ?)?[+−-]?{digits}(?: ?{_SIGN})?"


_NUMBER = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_EITHER = f"(?:{_NUMBER['.']}|{_NUMBER[',']})"
_IS_GAP, _IS_NUMBER, _IS_FLAGGED = map(re.compile, (_GAP, _EITHER, _EITHER + _FLAG))


def is_gap(cell: str) -> bool:
    return _IS_GAP.fullmatch(cell) is not None


def is_number(cell: str, flagged: bool = False) -> bool:
    """Tell whether a cell is a number with either decimal mark, and perhaps a flag."""
    cell = unicodedata.normalize("NFKC", cell)
    return bool(_IS_NUMBER.fullmatch(cell) or (flagged and _IS_FLAGGED.fullmatch(cell)))


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$")
    return found.fill_null(False).to_numpy(zero_copy_only=False)


def are_numbers(cells: pa.Array) -> np.ndarray:
    found = np.zeros(len(cells), bool)
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        try:  # far sooner than the pattern
            found[start : start + _BLOCK] = np.isfinite(as_floats(block))
        except pa.ArrowInvalid:
            found[start : start + _BLOCK] = matches(block, f"{_EITHER}{_FLAG}?")
    return found


def _normalised(cells: pa.Array) -> pa.Array:
    # Normalising would turn the footnote in "12²" into a digit.
    return pc.utf8_normalize(pc.replace_substring_regex(cells, r"\p{No}", "~"), "NFKC")


def gaps(cells: pa.Array, missing: Sequence[str] = ()) -> np.ndarray:
    marked = pc.is_in(cells, pa.array(missing, cells.type)).to_numpy(zero_copy_only=False)
    return matches(cells.fill_null(""), _GAP) | marked


def _read(
    cells: pa.Array, decimal: str, missing: Sequence[str], notes: Notes | None
) -> tuple[np.ndarray, np.ndarray]:
    if decimal == "." or not pc.any(pc.match_substring(cells, ".")).as_py():
        pointed = cells if decimal == "." else pc.replace_substring(cells, ",", ".")
        for marks in [], ["", "NA"]:
            with suppress(pa.ArrowInvalid):
                own = (
                    pc.if_else(pc.is_in(pointed, pa.array(marks)), None, pointed)
                    if marks
                    else pointed
                )
                return as_floats(own), np.zeros(len(cells), bool)
    gap, cells = gaps(cells, missing), _normalised(cells)
    flagged = matches(cells, _NUMBER[decimal] + _VALUE_FLAG) & ~gap
    if flagged.any() and notes is not None:
        notes.warnings.append(
            f"Some numbers have a flag, as in {quoted(cells[flagged.argmax()])}, which was "
            "dropped. If that is a unit, convert them."
        )
    number = flagged | (matches(cells, rf"{_NUMBER[decimal]}|[+-]?(?i:inf|infinity)") & ~gap)
    other = "," if decimal == "." else "."
    kept = pc.if_else(number, cells, None)
    signs = pc.extract_regex(kept.drop_null(), f"(?P<sign>{_SIGN}|$)").field(0).unique().to_pylist()
    if any(signs) and notes is not None:
        said = f"The sign {some(filter(None, signs))} was dropped from the numbers"
        if len(signs) > 1:
            notes.warnings.append(f"{said}, which do not all have the same. Check their units.")
        else:
            notes.append(f"{said}.")
    digits = pc.replace_substring_regex(kept, f"{_VALUE_FLAG}$|{_SIGN}|[{other} '’]", "")
    digits = pc.replace_substring(pc.replace_substring(digits, ",", "."), "−", "-")
    return as_floats(digits), ~(number | gap)


def to_numbers(
    cells: pa.Array, decimal: str = ".", missing: Sequence[str] = (), notes: Notes | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values, and a mask of those that are text or infinite. Gaps and text are NaN."""
    if is_numeric(cells.type):
        values, text = as_floats(cells), np.zeros(len(cells), bool)
    else:
        values, text = _read(cells.cast(pa.large_string()), decimal, missing, notes)
    values = with_gaps(values, missing, decimal)
    return values, text | np.isinf(values)


def with_gaps(values: np.ndarray, missing: Sequence[str], decimal: str = ".") -> np.ndarray:
    """Turn the numbers that the user named into gaps. They may have a point, or the file's mark."""
    if not missing:
        return values
    marks = to_numbers(pa.array([text.replace(decimal, ".") for text in missing]))[0]
    marks = marks.astype(values.dtype) if values.dtype.kind == "f" else marks
    return np.where(np.isin(values, marks), np.nan, values)


def decimal_mark(cells: pa.Array, doubtful: str) -> tuple[str, str | None]:
    """Return the mark that most cells need. If none needs one, add a cell such as 1,234."""
    cells = _normalised(cells)
    point, comma = (matches(cells, f"{_NUMBER[mark]}{_FLAG}?") for mark in ".,")
    if (point != comma).any():
        return "." if point.sum() >= comma.sum() else ",", None
    either = point & matches(cells, f".*[{doubtful}].*")
    return ".", cells[either.argmax()].as_py() if either.any() else None
