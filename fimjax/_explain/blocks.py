"""The parts that a summary is made of, and their form as text."""

import textwrap
from typing import NamedTuple

from fimjax._data.text import cell, printable
from fimjax._methods.base import Table

_WIDTH = 100


class Grid(NamedTuple):
    """A table of text. The first `numbers` columns are aligned to the right."""

    head: list[str]
    rows: list[list[str]]
    numbers: int


class Twig(NamedTuple):
    """One entry of an outline, and the lines that are drawn to the left of it."""

    first: str
    later: str  # of the lines after its first
    text: str
    detail: str  # on lines of its own
    bold: bool  # where there is bold type


class Outline(NamedTuple):
    twigs: list[Twig]


Block = str | Grid | Outline


class Section(NamedTuple):
    key: str
    title: str
    blocks: list[Block]


def grid_of(table: Table) -> Grid:
    rows = [list(map(cell, row)) for row in zip(*table.values(), strict=True)]
    return Grid(list(table), rows, len(table))


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _twig_lines(twig: Twig) -> list[str]:
    room = max(_WIDTH - 2 - len(twig.later), _WIDTH // 2)
    first, *more = _wrapped(printable(twig.text), room)
    more += _wrapped(printable(twig.detail), room)
    return [twig.first + first, *(twig.later + part for part in more)]


def _lines(block: Block) -> list[str]:
    if isinstance(block, str):
        return _wrapped(printable(block), _WIDTH - 2)
    if isinstance(block, Outline):
        return ["", *(line for twig in block.twigs for line in _twig_lines(twig)), ""]
    rows = [list(map(printable, row)) for row in (block.head, *block.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust] * block.numbers + [str.ljust] * (len(widths) - block.numbers)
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
        lines += [f"  {line}".rstrip() for block in section.blocks for line in _lines(block)]
    return "\n".join(lines)
