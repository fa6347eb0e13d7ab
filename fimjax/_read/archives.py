"""The formats of the time series classification archives: .ts and .arff."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._data.curves import Curves
from fimjax._data.text import counted
from fimjax._read import numerals, periods, source, vocabulary
from fimjax._read.assemble import Points, spread_channels, to_curves
from fimjax._read.cells import class_name, to_arrow
from fimjax._read.dates import Times
from fimjax._read.inference import read_table
from fimjax._read.java_dates import JavaDate
from fimjax._read.options import Notes, Options, quoted
from fimjax._read.table import Table, bad_value
from fimjax._read.times import column_times

_PAIR = re.compile(r"\(([^(),]*),([^(),]*)\)")
_WEIGHTS = "row_weight"
_ROW_IDS = "Ids are the row numbers, from 0."
Line = tuple[int, str]  # its number and its text
Series = list[tuple[int, list[str]]]  # for each curve, its line's number and each channel's text
_QUOTED = r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)" """.strip()
# Weka parts values by commas or white space. Some writers leave spaces within values unquoted.
_TOKENS = [
    re.compile(rf"%.*|{_QUOTED}|([^\s,%]+)"),
    re.compile(rf"%.*|(?:^|,)\s*(?:{_QUOTED}|([^,%]*[^,%\s])|(?=[,%]|$))"),
]
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_unescape = partial(re.compile(r"\\(.)").sub, lambda own: _ESCAPES.get(own[1], own[1]))
_WEIGHT = re.compile(r"[,\s]\s*\{\s*(\d*\.?\d+(?:[eE][+-]?\d+)?)\s*\}\s*(?:%.*)?$")


def _sections(text: str, remarks: str) -> tuple[list[Line], list[Line]]:
    """Return the numbered lines before and after @data, without comments."""
    lines = [(i, line.strip()) for i, line in enumerate(text.split("\n"), 1)]
    lines = [(i, line) for i, line in lines if line and line[0] not in remarks]
    split = next((k for k, (_, line) in enumerate(lines) if re.match(r"(?i)@data\b", line)), None)
    if split is None:
        raise ValueError("It has no @data line. If it is a plain table, name it .csv or .tsv.")
    if split == len(lines) - 1:
        raise ValueError("There are no curves below @data. Get the file again.")
    return lines[:split], lines[split + 1 :]


def _series(rows: Series, options: Options, notes: Notes) -> Points:
    """Read series of values at times 0, 1, ... The channels of a curve may differ in length."""
    ids, width = np.arange(len(rows)), len(rows[0][1])
    lists = pc.split_pattern(pa.array([x for _, own in rows for x in own], pa.large_string()), ",")
    texts, starts = pc.utf8_trim_whitespace(lists.flatten()), lists.offsets.to_numpy()
    series = np.repeat(np.arange(len(lists)), np.diff(starts))
    (curve, channel), step = np.divmod(series, width), np.arange(len(texts)) - starts[series]
    numbers, bad = numerals.to_numbers(texts, ".", options.missing, notes)
    if bad.any():
        i = bad.argmax()
        where = f"line {rows[curve[i]][0]}, channel {channel[i] + 1}, value {step[i] + 1}"
        raise bad_value(where, texts.filter(bad).to_pylist(), options.missing)
    lengths = np.diff(starts).reshape(-1, width).max(axis=1)
    source.check_size(lengths.sum() * width, source.MAX_CELLS, "cells")
    values, first = np.full((lengths.sum(), width), np.nan), np.cumsum(lengths) - lengths
    values[first[curve] + step, channel] = numbers
    times = Times(np.arange(float(len(values))) - np.repeat(first, lengths), named=False)
    return Points(np.repeat(ids, lengths), times, values, ids, row=np.repeat(ids, lengths))


def _check_channels(rows: Series, expected: int) -> None:
    for line, parts in rows:
        if len(parts) != expected:
            raise ValueError(
                f"Line {line} has {counted(len(parts), 'channel')}, but {expected} are expected. "
                "The file may be cut short, or the line may lack its class."
            )


def _labelled(points: Points, labels: Sequence[str]) -> Points:
    classes = pd.Categorical(list(map(class_name, labels)))
    return replace(points, label=classes[points.curve]) if labels else points


def read_ts(text: str, options: Options, notes: Notes) -> Curves:
    """Read the .ts format of sktime and aeon."""
    head, body = _sections(text, "#%")
    tags = {words[0].lower(): words[1:] for words in (line.split() for _, line in head)}
    on = {tag for tag, words in tags.items() if words and words[0].lower() == "true"}
    # Timestamps have colons of their own, inside brackets.
    colon, mark = (r":(?![^()]*\))", "(") if "@timestamps" in on else (":", ",")
    rows = [(number, re.split(colon, line)) for number, line in body]
    labels = [parts.pop().strip() for _, parts in rows if on & {"@classlabel", "@targetlabel"}]
    stated = "".join(tags.get("@dimensions", tags.get("@dimension", [])))
    width = int(stated) if stated.isdecimal() else len(rows[0][1]) or 1
    _check_channels(rows, width)
    if "@equallength" in on:
        _check_lengths(rows, "".join(tags.get("@serieslength", [])), mark)
    points = (_stamped if "@timestamps" in on else _series)(rows, options, notes)
    notes.insert(0, f"A .ts file with {counted(width, 'channel')}. {_ROW_IDS}")
    if "@classlabel" in on:
        undeclared = [label not in tags["@classlabel"] for label in labels]
        if undeclared[-1] and undeclared.count(True) == 1 < len(rows):
            raise ValueError(f"Line {rows[-1][0]} has no declared class. It may be cut short.")
        points = _labelled(points, labels)
        notes[0] += " Its classes are for scoring only."
    elif labels:
        notes.append("Its regression targets are not used.")
    return to_curves(periods.cut(points, options, notes), notes)


def _check_lengths(rows: Series, stated: str, mark: str) -> None:
    lengths = [(i, part.count(mark) + (mark == ",")) for i, parts in rows for part in parts]
    expected = int(stated) if stated.isdecimal() else lengths[0][1]
    if wrong := [pair for pair in lengths if pair[1] != expected]:
        line, length = wrong[0]
        raise ValueError(
            f"Line {line} has a series of {length} values, but @equalLength promises {expected}. "
            "The file may be cut short: get it again, or set @equalLength to false."
        )


def _stamped(rows: Series, options: Options, notes: Notes) -> Points:
    """Read series of pairs (time,value)."""
    found = []
    for i, (line, parts) in enumerate(rows):
        for c, part in enumerate(parts):
            if rest := _PAIR.sub("", part).strip(", ?"):
                raise ValueError(
                    f"On line {line}, {quoted(rest)} is not a pair (time,value). Correct it, or "
                    "set @timeStamps to false."
                )
            found += [(t.strip(), x.strip(), i, c, line) for t, x in _PAIR.findall(part)]
    *texts, curve, channel, lines = map(np.array, zip(*found or [("0", "", 0, 0, 0)], strict=True))
    cells = [pa.array(own, pa.large_string()) for own in texts]
    table = Table(["t", "value"], cells, lines, options, notes, doubtful_marks="")
    times, ids = column_times(table, [0]), np.arange(len(rows))
    points = Points(curve, times, table.numbers([1]), ids, row=curve)
    if np.isnan(times.t).any():
        raise ValueError(f"On line {lines[np.isnan(times.t)][0]}, a time is missing. Correct it.")
    return replace(spread_channels(points, channel, np.arange(len(rows[0][1]))), channels=())


def _tokens(line: str, pattern: re.Pattern[str] = _TOKENS[0]) -> list[str]:
    found = ("".join(own.groups("")) for own in pattern.finditer(line) if own[0][:1] != "%")
    return [_unescape(token) if "\\" in token else token for token in found]


def _attributes(head: list[Line]) -> list[list[str]]:
    """Return each one's name, kind and further words. Those within a relational one are skipped."""
    found, nested = [], False
    for _, line in head:
        tag, *words = _tokens(re.sub(r"\{.*\}", " nominal", line)) or [""]
        if tag.lower() == "@attribute" and len(words) > 1 and not nested:
            found.append([words[0], words[1].lower(), *words[2:]])
        nested = tag.lower() != "@end" and (nested or "relational" in map(str.lower, words[1:2]))
    if not found:
        raise ValueError("It has no @attribute lines. If it is a .ts file, name it so.")
    return found


def _row(number: int, line: str, width: int) -> list[str]:
    if line.startswith("{"):
        raise ValueError(f"Line {number} is in sparse ARFF form. Save it in dense form.")
    if not re.search(r"[\s%'\"\\]", line) and len(cells := line.split(",")) == width:
        return cells  # as the patterns would have it, but far sooner
    for pattern in _TOKENS:
        if len(cells := _tokens(line, pattern)) == width:
            return cells
    raise ValueError(
        f"Line {number} has {counted(len(cells), 'value')}, but there are {width} attributes. "
        "Correct it, or get the file again if it was cut short."
    )


def _dates(cells: Sequence[str], pattern: str, lines: np.ndarray) -> pa.Array:
    form, stamps = JavaDate(pattern), []
    for line, cell in zip(lines, cells, strict=True):
        try:
            stamps.append(None if cell == "?" else form.parse(cell))
        except (ValueError, LookupError):
            raise ValueError(
                f"On line {line}, {quoted(cell)} is no date of the form {pattern}. Correct it."
            ) from None
    return to_arrow(pd.Series(stamps, dtype=object), "A date")


def read_arff(text: str, options: Options, notes: Notes) -> Curves:
    head, body = _sections(text, "%")
    attributes, lines = _attributes(head), np.array([number for number, _ in body])
    weights = [_WEIGHT.search(line) if "}" in line else None for _, line in body]
    body = [
        (i, line[: own.start()] if own else line)
        for (i, line), own in zip(body, weights, strict=True)
    ]
    names, kinds = ([attribute[j] for attribute in attributes] for j in (0, 1))
    columns = list(zip(*(_row(*line, len(names)) for line in body), strict=True))
    named = [j for j, name in enumerate(names) if name.lower() in ("label", "class", "target")]
    classes = named or [j for j, kind in enumerate(kinds) if kind == "nominal"][-1:]
    weight = np.array([float(own[1]) if own else 1.0 for own in weights])
    if any(weights):
        notes.append(f"The rows' weights are kept as the context {_WEIGHTS!r}.")
    if "relational" in kinds:
        at = kinds.index("relational")
        rows = [(i, own.strip("\n").split("\n")) for i, own in zip(lines, columns[at], strict=True)]
        _check_channels(rows, len(rows[0][1]))
        notes.insert(0, f"A relational .arff file. {_ROW_IDS}")
        for j in (j for j in range(len(names)) if j != at):
            use = "is for scoring only" if [j] == classes[:1] else "is not used"
            notes.append(f"The attribute {quoted(names[j])} {use}.")
        points = _labelled(_series(rows, options, notes), columns[classes[0]] if classes else [])
        points = replace(points, context={_WEIGHTS: weight} if any(weights) else {})
        return to_curves(periods.cut(points, options, notes), notes)
    taken = {*options.id, *options.ignore, *options.values, *options.channel}
    free = [names[j] for j in classes if names[j] not in taken]
    if free and not options.label and vocabulary.id_rank(free[0]) is None:
        options = replace(options, label=(free[0],))
    cells = [
        _dates(own, form[0], lines) if kind == "date" and form else pa.array(own, pa.large_string())
        for own, (_, kind, *form) in zip(columns, attributes, strict=True)
    ]
    if any(weights):
        names, cells = [*names, _WEIGHTS], [*cells, pa.array(weight)]
        options = replace(options, context=(*options.context, _WEIGHTS))
    return read_table(Table(names, cells, lines, options, notes, doubtful_marks=""))
