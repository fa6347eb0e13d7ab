"""Make a table from rows of text, without the totals and remarks below it."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._read import numerals, source, vocabulary
from fimjax._read.header import SAMPLE_ROWS, Row, column_names, find_header
from fimjax._read.options import Notes, Options, Unclear, some
from fimjax._read.table import Table

_FOOTER_ROWS = 20
_SHOWN = 2000  # cells of a row, by which it is judged


def _footer_size(last: Sequence[Row], above: Sequence[Row], width: int) -> int:
    """Count the summaries and remarks among the last rows. `above` are early rows of data."""
    names = {cell for row in above for cell in row.cells[:4]}
    kinds = []
    for cells in (row.cells for row in reversed(last)):
        filled = [cell for cell in cells if cell]
        text = next((cell for cell in filled if not numerals.is_number(cell)), "")
        word = "" if text in names else vocabulary.fold(text)
        if word in vocabulary.TOTALS or (width >= 3 and len(cells) == 1 and text):
            kinds.append("sure")
        elif word in vocabulary.AVERAGES | vocabulary.SPREADS and text == filled[0]:
            kinds.append("sure" if word in vocabulary.AVERAGES else "unsure")
        else:
            break
    return 0 if kinds == ["unsure"] else len(kinds)


def to_table(
    cells: pa.LargeListArray, lines: np.ndarray, options: Options, notes: Notes, word: str = "line"
) -> Table:
    """Make a table from all the rows of a file, each of trimmed cells and a null."""
    ends = cells.offsets.to_numpy()
    sizes = np.diff(np.frombuffer(cells.values.buffers()[1], np.int64, ends[-1] + 1))  # in bytes
    filled = np.arange(1, ends[-1] + 1, dtype=np.int32) * (sizes > 0)
    lengths, widths = np.diff(ends) - 1, np.maximum.reduceat(filled, ends[:-1]) - ends[:-1]
    source.check_size(int(widths.max(initial=0)), source.MAX_COLUMNS, "columns")
    sizes = sizes[ends[:-1]]
    del filled

    def row(i: int, most: int = _SHOWN) -> Row:
        texts = cells[i].values[: min(widths[i], most)].to_pylist()
        return Row(int(lines[i]), texts, int(widths[i]), int(lengths[i]))

    lone = np.flatnonzero(widths == 1)
    widths[lone[numerals.matches(cells.values.take(ends[lone]), "```.*")]] = 0
    used = np.flatnonzero(widths > 0)
    if not len(used):
        raise ValueError("It holds no rows. Export it again.")
    head = list(map(row, used[:SAMPLE_ROWS]))
    top, start = find_header(head, options, notes, word)
    body, header = used[start:], None if top is None else row(used[top], source.MAX_COLUMNS)
    last, above = list(map(row, body[1:][-_FOOTER_ROWS:])), head[start:][: len(body) // 2]
    for footer in last[len(last) - _footer_size(last, above, (header or head[start]).width) :]:
        shown, body = some(filter(None, footer.cells), 3), body[:-1]
        notes.append(f"Skipped {word} {footer.line}, a total or a remark below the table: {shown}.")
    if header and not numerals.is_number(header.cells[0]):
        alike = body[sizes[body] == len(header.cells[0].encode())]
        alike = alike[pc.equal(cells.values.take(ends[alike]), header.cells[0]).to_numpy(False)]
        if again := [i for i in alike if row(i, source.MAX_COLUMNS).cells == header.cells]:
            body = np.setdiff1d(body, again)
            notes.append(
                f"Skipped the header where it is repeated: {word} {some(lines[again].tolist())}."
            )
    if not len(body):
        raise ValueError("It has a header but no rows of data. Export it again.")

    width = int(widths[body].max())
    numbers = [str(j + 1) for j in range(width)]
    names = column_names(header, head[start:], notes) if header else numbers
    if header and word == "line":
        allowed = max(len(names), head[start - 1].length)
        for i in body[widths[body] > allowed][:1]:
            usual = 2 * np.sum(widths[body] == widths[i]) > len(body) > 3
            raise Unclear(
                f"There are {widths[i]} cells on line {lines[i]}, but {allowed} in the header. Put "
                "quotes around text and numbers that hold the separator.",
                *([{"header": int(lines[i])}] if usual else []),
            )
        if short := lines[body[lengths[body] < allowed]].tolist():
            notes.append(
                f"Fewer cells than in the header on line {some(short)}: the last columns were read "
                "as gaps there."
            )
    whole = body[-1] - body[0] + 1 == len(body)
    return Table(
        names=names + [""] * (width - len(names)), lines=lines[body], options=options, notes=notes,
        cells=cells[body[0] : body[-1] + 1] if whole else cells.take(body), line_word=word,
        has_header=header is not None,
    )  # fmt: skip
