"""A table of Arrow cells: read its columns as numbers or names, and name a cell in a message."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._read import numerals, vocabulary
from fimjax._read.cells import (
    as_floats,
    class_name,
    is_numeric,
    names_of,
    note_spellings,
    text_array,
)
from fimjax._read.options import Keywords, Notes, Options, Unclear, quoted, some

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, with no period
_BLOCK = 2**18  # cells that are parsed at a time


@dataclass
class Table:
    """`cells` are typed columns, or rows of any length, each of text."""

    names: list[str]
    cells: list[pa.Array] | pa.LargeListArray
    lines: np.ndarray
    options: Options
    notes: Notes
    line_word: str = "line"
    has_header: bool = True
    doubtful_marks: str = ","  # those that are in doubt in a number such as 1,234 or 1.234, if any
    saved_index: Sequence[int] = ()  # the columns that were a DataFrame's index
    parts: Sequence[tuple[str, str]] = ()  # of each name: what spans several columns, and the rest
    _cache: dict[Any, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int, column: int) -> str:
        return f"{self.line_word} {self.lines[row]}, column {self.title([column])}"

    def rows_named(self, rows: np.ndarray) -> str:
        word = f"{self.line_word}s" if len(rows) > 1 else self.line_word
        return f"{word} {some(self.lines[rows].tolist())}"

    def title(self, columns: Sequence[int]) -> str:
        """List columns by name, or by number if they have none."""
        return some((self.has_header and self.names[j]) or j + 1 for j in columns)

    def reference(self, j: int) -> str:
        """Return what names a column in a keyword: its name, or else its place, as in "#3"."""
        return self.names[j] or f"#{j + 1}"

    def is_index(self, j: int) -> bool:
        name = self.names[j]
        return j in self.saved_index or (vocabulary.is_index(name) and (j == 0 or name != ""))

    @cached_property
    def lead(self) -> int:
        """The first column that is not empty. That of a saved index counts as first."""
        columns = [*self.saved_index, *range(len(self.names))]
        return next((j for j in columns if self.kind(j) != "empty"), 0)

    def head(self, size: int) -> "Table":
        own = self.cells
        cells = [column[:size] for column in own] if isinstance(own, list) else own[:size]
        return replace(self, cells=cells, lines=self.lines[:size], _cache={})

    def keep(self, rows: np.ndarray) -> None:
        own = self.cells
        self.cells = [c.filter(rows) for c in own] if isinstance(own, list) else own.filter(rows)
        self.lines, self._cache = self.lines[rows], {}

    def widths(self) -> np.ndarray:
        """Return the number of cells in each row."""
        if isinstance(self.cells, list):
            return np.full(len(self), len(self.names))
        return np.diff(self.cells.offsets)

    def _text(self, columns: Any, rows: Any) -> pa.Array:
        """Return cells of text, row after row."""
        assert not isinstance(self.cells, list)
        ends = self.cells.offsets.to_numpy()[:, None]
        places = ends[:-1][rows] + np.asarray(columns, int)
        past_the_end = places >= ends[1:][rows]
        mask = past_the_end.ravel() if past_the_end.any() else None
        cells = self.cells.values.take(pa.array(places.ravel(), mask=mask))
        return cells.fill_null("") if cells.null_count else cells

    def column(self, j: int, rows: Any = slice(None)) -> pa.Array:
        if not isinstance(self.cells, list):
            return self._text([j], rows)
        return self.cells[j][rows] if isinstance(rows, slice) else self.cells[j].take(rows)

    def type(self, j: int) -> pa.DataType:
        return self.cells[j].type if isinstance(self.cells, list) else pa.large_string()

    def sample(self, j: int) -> list[str]:
        """Return some cells of a column of text or times that are no gaps."""
        if (key := ("sample", j)) not in self._cache:
            # Equal steps through a long table could meet every curve at the same time.
            spread = np.unique((np.arange(100) * _GOLDEN % 1 * len(self)).astype(int))
            cells = self.column(j, spread if len(self) > 100 else slice(None))
            texts = cells.cast(pa.large_string()).drop_null().to_pylist()
            seen = [x for x in texts if not (numerals.is_gap(x) or x in self.options.missing)]
            if not seen and len(self) > 100:
                cells = self.column(j).cast(pa.large_string())
                seen = cells.filter(~numerals.gaps(cells, self.options.missing))[:100].to_pylist()
            self._cache[key] = seen
        return self._cache[key]

    def kind(self, j: int) -> str:
        """Return "numbers", "text" or "empty", by what most cells of the column hold."""
        if j not in self._cache and is_numeric(self.type(j)):
            self._cache[j] = "empty" if np.isnan(as_floats(self.column(j))).all() else "numbers"
        elif j not in self._cache:
            found = [numerals.is_number(cell, flagged=True) for cell in self.sample(j)]
            self._cache[j] = ("numbers" if np.mean(found) >= 0.5 else "text") if found else "empty"
        return self._cache[j]

    @cached_property
    def decimal(self) -> str:
        """The decimal mark of the whole table. Raises if the numbers leave it open."""
        if self.options.decimal or not self.doubtful_marks:
            return self.options.decimal or "."
        parts = self.cells if isinstance(self.cells, list) else [self.cells.flatten()]
        texts = [part for part in parts if part.type == "large_string"]
        cells = pa.chunked_array([pa.array(self.names, pa.large_string()), *texts])
        cells = cells.filter(pc.or_(*(pc.match_substring(cells, mark) for mark in ".,")))
        cells = cells[:: max(1, len(cells) // 20_000)].combine_chunks()
        naming = {"id", "label", *map(str.lower, self.options.id + self.options.label)}
        for j in (j for j, name in enumerate(self.names) if name.lower() in naming):
            names = self.column(j).unique().cast(cells.type)
            cells = cells.filter(pc.invert(pc.is_in(cells, names)))
        mark, cell = numerals.decimal_mark(cells, self.doubtful_marks)
        for j in range(len(self.names)) if cell else ():
            if (row := pc.index(self.column(j).cast(cells.type), cell).as_py()) >= 0:
                raise Unclear(
                    f"At {self.where(row, j)}, the mark in {quoted(cell)} may be a decimal mark or "
                    "separate thousands.",
                    {"decimal": "."},
                    {"decimal": ","},
                )
        if mark == ",":
            self.notes.append("Numbers have a decimal comma.")
        return mark

    def parse(self, columns: Any, rows: Any = None, notes: Notes | None = None) -> list[np.ndarray]:
        """Return numbers (rows, columns), and a mask of the cells that are text or infinite."""
        read = partial(numerals.to_numbers, missing=self.options.missing, notes=notes)
        if isinstance(self.cells, list):
            typed = (self.column(j, slice(None) if rows is None else rows) for j in columns)
            parts = [read(own, "." if is_numeric(own.type) else self.decimal) for own in typed]
            return [np.array(part).T.copy() for part in zip(*parts, strict=True)]
        rows = np.arange(len(self)) if rows is None else rows
        blocks = np.array_split(rows, 1 + len(rows) * len(columns) // _BLOCK)
        parts = [read(self._text(columns, block), self.decimal) for block in blocks]
        shape = len(rows), len(columns)
        return [np.concatenate(own).reshape(shape) for own in zip(*parts, strict=True)]

    def peek(self, columns: Any, most: int | None = None) -> np.ndarray:
        """Return finite numbers, from at most so many rows, with NaN for all else."""
        rows = np.arange(0, len(self), -(-len(self) // most)) if most else None
        if (key := ("peek", *columns, most)) not in self._cache:
            values, bad = self.parse(columns, rows)
            self._cache[key] = np.where(bad, np.nan, values)
        return self._cache[key]

    def numbers(self, columns: Any, rows: np.ndarray | None = None) -> np.ndarray:
        """Return values (rows, columns), or raise at the first that is text or infinite."""
        values, bad = self.parse(columns, rows, self.notes)
        if bad.any():
            rows = np.arange(len(self)) if rows is None else rows
            places = [(rows[i], columns[j]) for i, j in np.argwhere(bad)[:200]]
            cells = [str(self.column(j, slice(i, i + 1))[0]) for i, j in places]
            ignored = [*self.options.ignore, *dict.fromkeys(self.reference(j) for _, j in places)]
            others = [{"ignore": ignored}] if len(ignored) <= len(self.options.ignore) + 3 else []
            raise bad_value(self.where(*places[0]), cells, self.options.missing, *others)
        return values

    def groups(self, columns: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's group and the groups' names, in order of first appearance.

        Several columns are joined with " / ". A row with empty cells only has the name "".
        """
        if len(columns) > 1:
            (codes, names), (more, others) = self.groups(columns[:-1]), self.groups(columns[-1:])
            codes, pairs = pd.factorize(codes * len(others) + more)
            parts = zip(names[pairs // len(others)], others[pairs % len(others)], strict=True)
            return codes, text_array([" / ".join(filter(None, map(str, pair))) for pair in parts])
        if (key := tuple(columns)) not in self._cache:
            merged, distinct = pd.factorize(names := names_of(self._coded(*columns).dictionary))
            self._cache[key] = merged[self.codes(*columns)], np.asarray(distinct, names.dtype)
        return self._cache[key]

    def filled_groups(self, columns: list[int], role: str) -> tuple[np.ndarray, np.ndarray]:
        codes, names = self.groups(columns)
        if names.dtype.kind in "UO" and (names == "").any():
            raise ValueError(
                f"At {self.where(int((names == '')[codes].argmax()), columns[0])}, the {role} is "
                "empty. Fill it in on every row, also below merged cells, or remove the row."
            )
        return codes, names

    def _coded(self, j: int) -> pa.DictionaryArray:
        if ("coded", j) not in self._cache:
            self._cache["coded", j] = self.column(j).dictionary_encode("encode")
        return self._cache["coded", j]

    def codes(self, j: int) -> np.ndarray:
        """Number the distinct cells of a column, in order of first appearance."""
        return self._coded(j).indices.to_numpy()

    def count(self, columns: Sequence[int]) -> int:
        """Return how many distinct rows some columns have."""
        codes = self.codes(columns[0]).astype(int)
        for j in columns[1:]:
            codes = pd.factorize(codes * len(self) + self.codes(j))[0]
        return int(codes.max()) + 1

    def repeats(self, columns: Sequence[int]) -> bool:
        return self.count(columns) < len(self)

    def labels(self, column: int) -> pd.Categorical:
        """Return each row's class, with "" for an unknown one."""
        codes, names = self.groups([column])
        classes = pd.Categorical([class_name(str(name)) for name in names])
        note_spellings(classes.unique().tolist(), "Labels", self.notes)
        return classes[codes]


def bad_value(where: str, cells: list[str], missing: Sequence[str], *others: Keywords) -> Unclear:
    """Name the first of some bad cells, and offer to read them all as gaps."""
    cell, marks = cells[0], list(dict.fromkeys(cells))
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell):
        return Unclear(f"At {where}, {quoted(cell)} may be negative. If so, put a minus before it.")
    few = len(marks) <= 6 and len(cell) <= 60
    remedies: list[Keywords] = [{"missing": [*missing, *marks]}] if few else []
    problem = "is not a number"
    if np.isinf(numerals.to_numbers(pa.array([cell]), ".")[0][0]):
        problem = "is infinite"
    elif numerals.is_number(cell) and cell.isascii():
        problem = "has another decimal mark than the other numbers"
        remedies = [{"decimal": ","}, {"decimal": "."}, *remedies]
    return Unclear(f"At {where}, {quoted(cell)} {problem}. Correct it.", *remedies, *others)
