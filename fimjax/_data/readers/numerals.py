"""Numbers as people write them: decimal commas, grouped digits and marks for gaps."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

GAPS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", "?"}
    | {".", "..", "-", "--", "–", "—"}
)

_EXPONENT = r"(?:[eE][+-]?\d+)?"


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two digits before the last group are the Indian way: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}")


def _proof(decimal: str, group: str) -> re.Pattern[str]:
    """Match a line with a number that can be read only with this decimal mark."""
    either = rf"[1-9]\d{{0,2}}[{decimal}]\d{{3}}$"
    fraction = rf"(?!{either})(?:\d+(?:[{group} '’\xa0\u202f]\d{{3}})*)?[{decimal}]\d+{_EXPONENT}"
    millions = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{3}}){{2,}}"
    return re.compile(rf"^[+−-]?(?:{fraction}|{millions})$", re.MULTILINE)


_NUMBER = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PROOF = {".": _proof(".", ","), ",": _proof(",", ".")}
_GROUPS = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_EITHER = {
    mark: re.compile(rf"^[+−-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$", re.MULTILINE) for mark in ".,"
}


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell
    # NFKC would turn the footnote in "12²" into a digit.
    if any(c.isdigit() and not c.isdecimal() for c in cell):
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-")


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    cell = _plain(cell)
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def to_number(cell: str, decimal: str) -> float | None:
    """Return a cell's value, NaN for a gap, or None for text."""
    cell = _plain(cell)
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_GROUPS[decimal]))
    if is_gap(cell):
        return np.nan
    return np.inf if cell.lower().lstrip("+-") in ("inf", "infinity", "∞") else None


def to_numbers(
    cells: Sequence[str], decimal: str, missing: Sequence[str] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells' values, and a mask of those that are text. Both gaps and text are NaN."""
    text = np.zeros(len(cells), bool)
    joined = "\n".join(cells)
    # float() takes 1_000, which is a name in a table.
    if "_" not in joined and (decimal == "." or "." not in joined):
        plain = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.array([float(cell or "nan") for cell in plain], np.float64), text
        except ValueError:
            pass
    known = {cell: np.nan if cell in missing else to_number(cell, decimal) for cell in set(cells)}
    values = [known[cell] for cell in cells]
    text[:] = [value is None for value in values]
    return np.array(values, np.float64), text


def proven_decimal(lines: str) -> str | None:
    """Return the decimal mark that the cells, one to a line, show beyond doubt."""
    found = [mark for mark, proof in _PROOF.items() if proof.search(lines)]
    if len(found) == 2:
        return max(found, key=lambda mark: len(_PROOF[mark].findall(lines)))
    return found[0] if found else None


def doubtful_number(lines: str, marks: str) -> str | None:
    """Return a cell such as 1,234, in which one of `marks` may be decimal or group digits."""
    for mark in marks:
        if match := _EITHER[mark].search(lines):
            return match.group()
    return None
