"""`fimjax inspect`: show how a file is read, and how else it could be. It clusters nothing."""

import argparse
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from fimjax._cli.flags import READER, given
from fimjax._cli.streams import say, standard_output
from fimjax._data.curves import Curves
from fimjax._data.text import id_text, listed, printable, time_text, user_times
from fimjax._read import source
from fimjax._read.advice import Read, Reading, readings_after, try_remedies
from fimjax._read.files import naming_errors, read_file
from fimjax._read.options import Keywords, Notes, check_options, command_flags

_MOST_READINGS, _MOST_LINES = 6, 40


def inspect_file(args: argparse.Namespace) -> None:
    """Print the report. Raise if the file gives no curves in any reading."""
    keywords, notes = check_options(**given(args, READER)).given(), Notes()
    with naming_errors(args.file):
        file = source.locate(Path(args.file).expanduser())
        read = partial(read_file, file)
        readings, refusal = _readings(read, keywords, notes)
    lines = _tables(readings[0].notes if readings else notes)
    if readings:
        lines += _columns(readings[0])
        lines += _listed_readings(read, keywords, readings, refusal)
        lines += _section("Warnings", list(readings[0].curves.warnings))
        lines += _section("Notes", list(readings[0].curves.notes))
    with standard_output() as stream:
        stream.write("".join(f"{printable(line)}\n" for line in lines[1:]))
    if not readings:
        raise ValueError(f"{args.file}: {refusal}")
    if args.out is not None:
        _draw(readings[0], keywords, file.path, Path(args.out))


def _readings(read: Read, keywords: Keywords, notes: Notes) -> tuple[list[Reading], str]:
    """Return the readings, the best first, and why the file is refused as it is, if so."""
    try:
        readings = [Reading({}, read(check_options(**keywords), notes), notes)]
    except ValueError as error:
        return readings_after(read, keywords, error, notes, _MOST_READINGS)
    return readings + try_remedies(read, keywords, notes.alternatives, _MOST_READINGS - 1)[0], ""


def _section(title: str, lines: list[str]) -> list[str]:
    if len(lines) > _MOST_LINES:
        lines = [*lines[:_MOST_LINES], f"and {len(lines) - _MOST_LINES:,} more"]
    return ["", title, *(f"  {line}" for line in lines)] if lines else []


def _tables(notes: Notes) -> list[str]:
    lines = [f"{number}. {place}" for number, place in enumerate(notes.tables, 1)]
    return _section("Tables", lines)


def _columns(reading: Reading) -> list[str]:
    """List the columns. Neighbours with the same role, for the same reason, share a line."""
    notes, rows = reading.notes, []
    columns = [
        (name, "context" if role == "other" and name in reading.curves.context else role, why)
        for name, role, why in notes.columns
    ]
    for (role, why), run in groupby(enumerate(columns, 1), lambda column: column[1][1:]):
        names = [name[:30] or f"#{number}" for number, (name, _, _) in run]
        shown = (
            ", ".join(names) if len(names) <= 3 else f"{names[0]} … {names[-1]} ({len(names):,})"
        )
        rows.append((shown, role, why))
    width = max((len(shown) for shown, _, _ in rows), default=0)
    title = "Columns in reading 1"
    if len(notes.tables) > 1:
        title += f", of table {notes.chosen_table}"
    return _section(title, [f"{shown:{width}}  {role:7}  {why}" for shown, role, why in rows])


def _listed_readings(
    read: Read, keywords: Keywords, readings: list[Reading], refusal: str
) -> list[str]:
    lines = [f"Refused without more flags: {refusal}"] if refusal else []
    for number, reading in enumerate(readings, 1):
        flags = command_flags(keywords | reading.keywords) or "none needed"
        lines += [f"{number}. {_described(reading.curves)}", f"   Flags: {flags}"]
        if number == 1 and (
            explicit := _explicit_keywords(read, keywords | reading.keywords, reading)
        ):
            lines.append(f"   The same, with every role named: {command_flags(explicit)}")
    return _section("Readings", lines)


def time_range(curves: Curves) -> str:
    ends = user_times(np.array([curves.t.min(), curves.t.max()]), curves.dated)
    return " to ".join(map(time_text, ends))


def _described(curves: Curves) -> str:
    ids = ", ".join(id_text(name)[:30] for name in curves.ids[:3])
    more = ", …" if len(curves) > 3 else ""
    said = f"{curves.extent}: ids {ids}{more}; times {time_range(curves)}"
    return f"{said}; {listed(list(curves.channels), 4)}" if curves.channels else said


def _explicit_keywords(read: Read, keywords: Keywords, reading: Reading) -> Keywords | None:
    """Return keywords that name the layout and the roles, if they give the same curves."""
    notes = reading.notes
    if not notes.columns:
        return None
    explicit: Keywords = {"table": notes.chosen_table} if len(notes.tables) > 1 else {}
    explicit["layout"] = notes.layout
    for role in "id", "time", "values", "label", "channel":
        places = [j for j, (_, own, _) in enumerate(notes.columns) if own == role]
        names = list(dict.fromkeys(notes.columns[j][0] for j in places))
        if len(names) > 3 and places[-1] - places[0] + 1 == len(places):
            explicit[role] = f"{names[0]}:{names[-1]}"
        elif names and all(names) and len(names) <= 12:
            explicit[role] = names
    for _, curves, _ in try_remedies(read, keywords, [explicit], 1)[0]:
        same = curves.extent == reading.curves.extent and np.array_equal(curves.t, reading.curves.t)
        if same and np.array_equal(curves.ids, reading.curves.ids):
            return explicit | keywords
    return None


def _draw(reading: Reading, keywords: Keywords, file: Path, out: Path) -> None:
    from fimjax._show.as_read import draw_as_read  # Matplotlib is slow to import

    if out.exists() and out.samefile(file):
        raise ValueError(
            f"--out {out} is the file that is read. Name a picture, such as curves.png."
        )
    flags = command_flags(keywords | reading.keywords)
    draw_as_read(reading.curves, f"{file.name} {flags}".strip(), out)
    say(f"Drew reading 1 in {out}.")
