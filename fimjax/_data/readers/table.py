"""The table that every tabular format is read into, and typed views of its columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fimjax._data.readers import numerals
from fimjax._data.readers.options import Options, flag, listed, quoted

_MAX_FIXED_WIDTH = 64
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


@dataclass(frozen=True)
class Text:
    """A column of text. Row i holds `levels[codes[i]]`, and levels may repeat."""

    levels: Sequence[str]
    codes: np.ndarray

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: np.ndarray | slice) -> "Text":
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Text([self.levels[i] for i in used], codes)


@dataclass(frozen=True)
class Times:
    """Points in time. NaN is an unknown time.

    If `dated`, `t` counts days since 1970-01-01. Where the source names a zone, `t` is in UTC
    and `t + offset` is the clock there.
    """

    t: np.ndarray
    dated: bool = False
    offset: np.ndarray | None = None
    unit: str | None = None
    named: bool = True  # False if the source has no times, and these count from 0

    def __len__(self) -> int:
        return len(self.t)

    def take(self, rows: np.ndarray | slice) -> "Times":
        offset = None if self.offset is None else self.offset[rows]
        return Times(self.t[rows], self.dated, offset, self.unit, self.named)


Column = np.ndarray | Text | Times


@dataclass(frozen=True)
class Tail:
    """The cells that lie right of a ragged table's columns, with their rows and columns."""

    cells: Text
    rows: np.ndarray
    columns: np.ndarray


@dataclass(kw_only=True)
class Table:
    """Named columns of equal length, with what is needed to point at a cell in a message.

    `names` may go on past `columns`; the cells of those further columns are in `tail`.
    """

    names: list[str]
    columns: list[Column]
    lines: np.ndarray | range
    options: Options
    notes: list[str] = field(default_factory=list)
    line_word: str = "line"
    has_header: bool = True
    tail: Tail | None = None
    known_decimal: str | None = None
    # The marks that are in doubt in a number such as 1,234 or 1.234.
    doubtful_marks: str = ","

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int, column: int) -> str:
        name = self.names[column]
        shown = quoted(name) if name and self.has_header else column + 1
        return f"{self.line_word} {self.lines[row]}, column {shown}"

    def rows_named(self, rows: np.ndarray) -> str:
        lines = [int(self.lines[row]) for row in rows[:6]]
        more = f" and {len(rows) - 6:,} more" if len(rows) > 6 else ""
        return f"{self.line_word}{'s' if len(rows) > 1 else ''} {listed(lines)}{more}"

    def title(self, columns: Sequence[int]) -> str:
        """List columns by name, or by number if they have none."""
        return listed((self.has_header and self.names[j]) or j + 1 for j in columns)

    def cell(self, row: int, column: int) -> str:
        cells = self.columns[column]
        if isinstance(cells, Text):
            return cells.levels[cells.codes[row]]
        value = cells.t[row] if isinstance(cells, Times) else cells[row]
        return "" if np.isnan(value) else str(value)

    def keep(self, rows: np.ndarray) -> None:
        self.columns = [
            c[rows] if isinstance(c, np.ndarray) else c.take(rows) for c in self.columns
        ]
        self.lines = np.asarray(self.lines)[rows]

    @cached_property
    def decimal(self) -> str:
        """The decimal mark of the whole table. Raises if the numbers leave it open."""
        if stated := self.options.decimal or self.known_decimal:
            return stated
        naming = {"id", "label", *map(str.lower, self.options.id + self.options.label)}
        texts = {
            j: "\n".join(cells.levels)
            for j, cells in enumerate(self.columns)
            if isinstance(cells, Text) and self.names[j].lower() not in naming
        }
        tail = self.tail.cells.levels if self.tail else ()
        lines = "\n".join([*self.names, *texts.values(), *tail])
        if not any(mark in lines for mark in self.doubtful_marks):
            return "."
        mark = numerals.proven_decimal(lines)
        if mark == ",":
            self.notes.append("Numbers have a decimal comma.")
        if mark is not None:
            return mark
        for j, text in texts.items():
            if cell := numerals.doubtful_number(text, self.doubtful_marks):
                row = next(i for i in range(len(self)) if self.cell(i, j) == cell)
                raise ValueError(
                    f"At {self.where(row, j)}, the mark in {quoted(cell)} may be a decimal mark "
                    f"or separate thousands. Name the decimal mark: {flag('decimal', '.')} or "
                    f"{flag('decimal', ',')}."
                )
        return "."

    def parse(self, cells: Column) -> tuple[np.ndarray, np.ndarray]:
        """Return cells as numbers, and a mask of those that are neither a number nor a gap."""
        if isinstance(cells, Times):
            return np.full(len(cells), np.nan), ~np.isnan(cells.t)
        if isinstance(cells, Text):
            values, text = numerals.to_numbers(cells.levels, self.decimal, self.options.missing)
            values, text = values[cells.codes], text[cells.codes]
        else:
            values, text = np.asarray(cells, np.float64), np.zeros(len(cells), bool)
        if self.options.missing:
            values = np.where(np.isin(values, self.gap_values), np.nan, values)
        return values, text

    @cached_property
    def gap_values(self) -> np.ndarray:
        return numerals.to_numbers(self.options.missing, ".")[0]

    def kind(self, column: int) -> str:
        """Return "numbers", "text" or "empty", by what most cells of the column hold."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return "empty" if np.isnan(cells).all() else "numbers"
        if isinstance(cells, Times):
            return "text"
        step = max(1, len(cells) // 200)
        for codes in (cells.codes[::step], cells.codes):
            sample = [cells.levels[code] for code in codes]
            seen = [c for c in sample if not numerals.is_gap(c) and c not in self.options.missing]
            if seen:
                return "numbers" if 2 * sum(map(numerals.is_number, seen)) >= len(seen) else "text"
        return "empty"

    def peek(self, column: int) -> np.ndarray:
        """Return a column's finite numbers, with NaN for all else, to judge what it is for."""
        values = self.parse(self.columns[column])[0]
        return np.where(np.isinf(values), np.nan, values)

    def numbers(self, column: int) -> np.ndarray:
        """Return a column of values, or raise at the first that is text or infinite."""
        values, text = self.parse(self.columns[column])
        bad = text | np.isinf(values)
        if bad.any():
            row = int(bad.argmax())
            raise bad_value(self.where(row, column), self.cell(row, column))
        return values

    def groups(self, columns: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's group and the groups' names, in order of first appearance.

        Several columns are joined with " / ". A row with empty cells only has the name "".
        """
        codes, names = _distinct(self.columns[columns[0]])
        for column in columns[1:]:
            other, others = _distinct(self.columns[column])
            codes, pairs = first_seen(codes * len(others) + other)
            parts = zip(names[pairs // len(others)], others[pairs % len(others)], strict=True)
            names = text_array([" / ".join(filter(None, map(str, pair))) for pair in parts])
        return codes, names

    def labels(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's class and the classes' names, with "" for an unknown class."""
        codes, names = self.groups([column])
        classes = text_array([class_name(str(name)) for name in names])
        merged, classes = first_seen(classes)
        note_spellings(classes.tolist(), "Labels", self.notes)
        return merged[codes], classes


def bad_value(where: str, cell: str) -> ValueError:
    value = numerals.to_number(cell, ".")
    if value is not None and np.isinf(value):
        problem = "is infinite. Correct it"
    elif numerals.is_number(cell):
        problem = (
            "has another decimal mark than the other numbers. Write them all alike, name the "
            f"mark with {flag('decimal', ',' if value is None else '.')}"
        )
    else:
        problem = f"is not a number. Correct it, leave the column out with {flag('ignore')}"
    return ValueError(
        f"At {where}, {quoted(cell)} {problem}, or read it as a gap with "
        f"{flag('missing', cell[:60])}."
    )


def class_name(text: str) -> str:
    """Spell a class one way: 1.0 and 1.000e+00 are the class 1, and NA is no class."""
    if numerals.is_gap(text) and text.lower() not in ("none", "-"):
        return ""
    if re.fullmatch(r"[+-]?\d+\.\d*(?:[eE][+-]?\d+)?", text) and float(text).is_integer():
        return str(int(float(text)))
    return text


def note_spellings(names: Sequence[str], what: str, notes: list[str]) -> None:
    """Point out distinct names that were probably meant to be one."""
    spelled: dict[str, str] = {}
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        other = spelled.setdefault(key.removesuffix(".0").rstrip("."), name)
        if other != name:
            notes.append(
                f"{what} that are nearly alike, such as {listed([other, name])}, are kept apart."
            )
            return
    if names and all(re.fullmatch(r"\d+\.0", name) for name in names):
        notes.append(f"{what} are kept as they are written, so {quoted(names[0])} keeps its .0.")


def first_seen(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number distinct keys in order of first appearance. Returns the codes and those keys."""
    distinct, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[codes], distinct[order]


def text_array(texts: Sequence[str]) -> np.ndarray:
    """Hold text in an array, without padding every entry to one very long one."""
    fixed = max(map(len, texts), default=0) <= _MAX_FIXED_WIDTH
    return np.array(texts, dtype=str if fixed else object)


def tidy(text: str) -> str:
    """Remove the differences between names that cannot be seen."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = _COLOUR_CODE.sub("", text).replace("\xa0", " ")
    return unicodedata.normalize("NFC", text).strip().strip("\u200b\ufeff")


def _distinct(cells: Column) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(cells, Text):
        index: dict[str, int] = {}
        merged = np.array([index.setdefault(tidy(level), len(index)) for level in cells.levels])
        codes, used = first_seen(merged[cells.codes])
        return codes, text_array(list(index))[used]
    if isinstance(cells, Times):
        codes, days = first_seen(cells.t if cells.offset is None else cells.t + cells.offset)
        if cells.dated:
            return codes, text_array([date_text(day) for day in days])
        cells = cells.t
    codes, values = first_seen(cells)
    if values.dtype.kind != "f":
        return codes, values
    return codes, text_array([class_name(repr(value)) for value in values.tolist()])


def date_text(day: float) -> str:
    if np.isnan(day):
        return ""
    stamp = str(np.datetime64(round(day * 86_400_000), "ms"))
    return stamp.removesuffix(".000").removesuffix("T00:00:00").replace("T", " ")
