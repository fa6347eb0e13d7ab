"""The parts that a summary is made of, and their form as text."""

import textwrap
from typing import NamedTuple

from fimjax._data.text import cell, printable
from fimjax._methods.base import Table

_WIDTH = 100


class TextTable(NamedTuple):
    """A table of text. The first `numbers` columns are aligned to the right."""

    head: list[str]
    rows: list[list[str]]
    numbers: int


class OutlineEntry(NamedTuple):
    """One entry of an outline, and the lines that are drawn to the left of it."""

    first: str
    later: str  # of the lines after its first
    text: str
    detail: str  # on lines of its own
    bold: bool  # where there is bold type


class Outline(NamedTuple):
    entries: list[OutlineEntry]


Element = str | TextTable | Outline


class Section(NamedTuple):
    key: str
    title: str
    content: list[Element]


def text_table(table: Table) -> TextTable:
    rows = [list(map(cell, row)) for row in zip(*table.values(), strict=True)]
    return TextTable(list(table), rows, len(table))


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _entry_lines(entry: OutlineEntry) -> list[str]:
    room = max(_WIDTH - 2 - len(entry.later), _WIDTH // 2)
    first, *more = _wrapped(printable(entry.text), room)
    more += _wrapped(printable(entry.detail), room)
    return [entry.first + first, *(entry.later + part for part in more)]


def _lines(element: Element) -> list[str]:
    if isinstance(element, str):
        return _wrapped(printable(element), _WIDTH - 2)
    if isinstance(element, Outline):
        return ["", *(line for entry in element.entries for line in _entry_lines(entry)), ""]
    rows = [list(map(printable, row)) for row in (element.head, *element.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust] * element.numbers + [str.ljust] * (len(widths) - element.numbers)
    lines = []
    for row in rows:
        *cells, last = (pad(text, n) for pad, text, n in zip(pads, row, widths, strict=True))
        start = "  ".join(["", *cells, ""])
        # A last column of text wraps under itself.
        room = max(_WIDTH - 2 - len(start), _WIDTH // 2)
        first, *more = _wrapped(last.rstrip(), room) if len(last.rstrip()) > room else [last]
        lines += [(start + first).rstrip(), *(" " * len(start) + part for part in more)]
    return lines


def as_text(first: str, sections: list[Section]) -> str:
    lines = [first]
    for section in sections:
        lines += ["", section.title]
        lines += [f"  {line}".rstrip() for element in section.content for line in _lines(element)]
    return "\n".join(lines)
