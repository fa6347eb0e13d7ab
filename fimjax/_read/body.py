"""Make a table of one block: its header, and its rows without totals and remarks."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._read import numerals, source, vocabulary
from fimjax._read.blocks import Block
from fimjax._read.grid import Grid, Row, RowPattern
from fimjax._read.header import column_names, find_header, naming_row
from fimjax._read.options import Notes, Options, Unclear, flag, some
from fimjax._read.table import Table


def to_table(grid: Grid, block: Block, options: Options, stated: range) -> tuple[range, Table]:
    """Return the table, and its rows in the grid. `stated` is the user's header, if any."""
    notes, pattern, rows = Notes(), block.pattern(grid), range(block.top, block.end)
    header = stated or find_header(grid, rows, block.first, pattern, options)
    start = header.stop
    while header and start < block.end - 1 and _extends_header(grid.row(start), pattern):
        start += 1
    end = _footer_start(grid, range(start, block.end), pattern)
    if start >= end:
        raise ValueError("It has a header but no rows of data. Export it again.")
    body = _without_remarks(grid, range(header.start, start), np.arange(start, end), pattern, notes)
    width = int(grid.widths[body].max())
    parts, top = [("", str(j + 1)) for j in range(width)], header.start
    if header:
        # Names that span several columns leave their row too empty to be found as a header.
        spanning = not (stated or grid.apart[header.start]) and header.start > block.top
        above = [grid.row(i, source.MAX_COLUMNS) for i in range(header.start - spanning, start)]
        line = naming_row(grid.rows(header), pattern).line
        main = _aligned(next(row for row in above if row.line == line), grid.rows(body[:20]), notes)
        others = [row for row in above if row.line > line or (row.line < line and row.width > 1)]
        parts = column_names(main, others, width, pattern, join=len(stated) > 1)
        if not stated:
            spans = any(upper for upper, _ in parts) and above[0].line < line
            top = int(np.searchsorted(grid.lines, line)) - spans
        _note_header(main, others, pattern, grid.word, notes, bool(stated))
        if grid.word == "line":
            _check_widths(grid, body, main.length, pattern, notes)
    return range(top, end), grid.table(body, parts, options, notes, bool(header))


def _extends_header(row: Row, pattern: RowPattern) -> bool:
    """Below the names there may be units, or the name of a saved index."""
    if row.is_remark and vocabulary.has_role(row.filled[0]):
        return True
    return pattern.is_heading(row) and not all(
        row.cells[j][0].isdigit() for j in pattern.names(row)
    )


def _aligned(header: Row, below: list[Row], notes: Notes) -> Row:
    if header.cells[0] in ("#", "%") and header.width == below[0].width + 1:
        return header._replace(
            cells=header.cells[1:], width=header.width - 1, length=header.length - 1
        )
    # R's write.table leaves out the header cell above the row names.
    short = all(row.width == header.length + 1 for row in below)
    unique = len({row.cells[0] for row in below}) == len(below)
    if short and unique and vocabulary.id_rank(header.cells[0]) is None:
        notes.append("The header is one cell short, so the first column holds row names.")
        return header._replace(
            cells=["", *header.cells], width=header.width + 1, length=header.length + 1
        )
    return header


def _note_header(
    main: Row, others: list[Row], pattern: RowPattern, word: str, notes: Notes, stated: bool
) -> None:
    if set(main.kinds) == {"number"} and not stated:
        notes.append(
            f"The numbers on {word} {main.line} were read as times. If they are a curve, give "
            f"{flag('header', 'none')}."
        )
    for row in (row for row in others if row.line > main.line):
        # With a label of its own, it could be a curve that has only marks such as "<LOD".
        labelled = pattern.lead not in pattern.typed and row.kinds[pattern.lead :][:1] == ["text"]
        doubtful = labelled and not (stated or row.is_remark or vocabulary.has_role(row.filled[0]))
        said = notes.warnings if doubtful else notes
        said.append(f"The header was taken to include {word} {row.line}: {some(row.filled)}.")


def _footer_start(grid: Grid, rows: range, pattern: RowPattern) -> int:
    """Return where the data end, and the summaries and remarks below them begin."""
    labels = {cell for row in grid.rows(rows[: len(rows) // 2][:100]) for cell in row.cells[:4]}
    words = []
    for row in map(grid.row, rows[:0:-1]):
        text = row.cells[row.kinds.index("text")] if "text" in row.kinds else ""
        word = "" if text in labels else vocabulary.fold(text)
        summary = word in vocabulary.SUMMARIES and (text == row.filled[0] or "total" in word)
        remark = row.is_remark and pattern.width > 2
        if not (summary or remark or (pattern.is_heading(row) and row.width != pattern.width)):
            break
        words.append(word)
    return rows.stop - (0 if len(words) == 1 and words[0] in vocabulary.SPREADS else len(words))


def _without_remarks(
    grid: Grid, header: range, body: np.ndarray, pattern: RowPattern, notes: Notes
) -> np.ndarray:
    """Leave out the header where it is repeated, and lines with nothing but a remark."""
    lone = body[~grid.has_number[body] & (grid.widths[body] == 1)][:1000]
    remarks = np.isin(body, [i for i in lone if pattern.is_title(grid.row(i))])
    named = [i for i in header if grid.row(i).kinds[0] != "number"]
    corners = pa.array([grid.row(i).cells[0] for i in named], pa.large_string())
    firsts = grid.cells.values.take(grid.cells.offsets.take(body))
    again = np.array(pc.is_in(firsts, corners))
    comma = pa.scalar(",", pa.large_string())
    texts = (
        pc.binary_join(grid.cells.take(np.array(rows, int)), comma) for rows in (body[again], named)
    )
    again[again] = pc.is_in(*texts)
    for lost, what in (remarks, "remarks"), (again, "the header where it is repeated"):
        if lost.any():
            notes.append(f"Skipped {what}: {grid.word} {some(grid.lines[body[lost]].tolist())}.")
    return body if (remarks | again).all() else body[~(remarks | again)]


def _check_widths(
    grid: Grid, body: np.ndarray, allowed: int, pattern: RowPattern, notes: Notes
) -> None:
    """Some rows may end in a remark. Any other cell beyond the header may have been shifted."""
    if len(long := body[grid.widths[body] > allowed]):
        extra = pc.list_slice(grid.cells.take(long), allowed).flatten()
        after_text = pattern.kinds[allowed - 1 : allowed] == ["text"]
        if numerals.are_numbers(extra).any() or after_text or len(long) == len(body):
            raise Unclear(
                f"There are {grid.widths[long[0]]} cells on line {grid.lines[long[0]]}, but "
                f"{allowed} in the header. Put quotes around text and numbers that hold the "
                "separator.",
                *([{"header": "none"}] if len(long) == len(body) > 3 else []),
            )
        notes.append(f"Line {some(grid.lines[long].tolist())} ends in a remark, which is not used.")
    if short := grid.lines[body[grid.lengths[body] < allowed]].tolist():
        notes.append(
            f"Fewer cells than in the header on line {some(short)}: the last columns were read "
            "as gaps there."
        )
