"""The formats of the time series classification archives: .ts and .arff."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.readers import assemble, dates, layouts, numerals, periods, vocabulary
from fimjax._data.readers.assemble import Points
from fimjax._data.readers.inference import assign_roles
from fimjax._data.readers.options import Options, count, quoted
from fimjax._data.readers.table import (
    Column,
    Table,
    Text,
    Times,
    bad_value,
    class_name,
    text_array,
)

_PAIR = re.compile(r"\(([^(),]*),([^(),]*)\)")
_ATTRIBUTE = re.compile(r"""@attribute\s+('[^']*'|"[^"]*"|[^\s{]+)\s*(.*)""", re.IGNORECASE)
_ARFF_CELL = re.compile(r"""\s*(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^,]*?))\s*(?:,|$)""")

Line = tuple[int, str]


def _sections(text: str) -> tuple[list[Line], list[Line]]:
    """Return the numbered lines before and after @data, without comments."""
    lines = [(i, line.strip()) for i, line in enumerate(text.split("\n"), 1)]
    lines = [(i, line) for i, line in lines if line and line[0] not in "#%"]
    split = next((k for k, (_, line) in enumerate(lines) if line.lower() == "@data"), None)
    if split is None:
        raise ValueError("It has no @data line. If it is a plain table, name it .csv or .tsv.")
    if split == len(lines) - 1:
        raise ValueError("There are no curves below @data. Get the file again.")
    return lines[:split], lines[split + 1 :]


def _values(cells: list[str], line: int, channel: int, options: Options) -> np.ndarray:
    cells = [cell.strip() for cell in cells]
    values, text = numerals.to_numbers(cells, ".", options.missing)
    if options.missing:
        values[np.isin(values, numerals.to_numbers(options.missing, ".")[0])] = np.nan
    if (bad := text | np.isinf(values)).any():
        i = int(bad.argmax())
        raise bad_value(f"line {line}, channel {channel + 1}, value {i + 1}", cells[i])
    return values


def _check_channels(line: int, found: int, expected: int) -> None:
    if found != expected:
        raise ValueError(
            f"Line {line} has {count(found, 'channel')}, but {expected} are expected. The file "
            "may be cut short, or the line may lack its class."
        )


def _labelled(points: Points, labels: list[str]) -> Points:
    if not labels:
        return points
    classes, codes = np.unique(text_array(list(map(class_name, labels))), return_inverse=True)
    return replace(points, label=codes[points.curve], classes=classes)


def read_ts(text: str, options: Options, notes: list[str]) -> Curves:
    """Read the .ts format of sktime and aeon."""
    head, body = _sections(text)
    tags = {words[0].lower(): words[1:] for words in (line.split() for _, line in head)}

    def is_set(tag: str) -> bool:
        return [word.lower() for word in tags.get(tag, [])[:1]] == ["true"]

    has_class = is_set("@classlabel")
    stated = tags.get("@dimensions", tags.get("@dimension", [""]))
    width = int(stated[0]) if stated and stated[0].isdecimal() else None
    rows, labels = [], []
    for number, line in body:
        # Timestamps have colons of their own, inside brackets.
        parts = re.split(r":(?![^()]*\))", line) if is_set("@timestamps") else line.split(":")
        if has_class or is_set("@targetlabel"):
            if len(parts) < 2:
                raise ValueError(f"Line {number} lacks its class. The file may be cut short.")
            labels.append(parts.pop().strip())
        width = width or len(parts)
        _check_channels(number, len(parts), width)
        rows.append((number, parts))
    if is_set("@timestamps"):
        points = _stamped(rows, options, notes)
    else:
        points = assemble.from_series(
            [[_values(p.split(","), i, c, options) for c, p in enumerate(ps)] for i, ps in rows]
        )
    said = f"A .ts file with {count(width or 1, 'channel')}. Ids are the row numbers, from 0."
    notes.insert(0, said + " Its classes are for scoring only." * has_class)
    if labels and not has_class:
        notes.append("Its regression targets are not used.")
    points = _labelled(points, labels if has_class else [])
    if options.period:
        points = periods.cut(points, options, notes)
    return assemble.to_curves(points, notes)


def _stamped(rows: list[tuple[int, list[str]]], options: Options, notes: list[str]) -> Points:
    stamps: list[str] = []
    values, owners = [], []
    for i, (line, parts) in enumerate(rows):
        for c, part in enumerate(parts):
            pairs = _PAIR.findall(part)
            if rest := _PAIR.sub("", part).strip(", ?"):
                raise ValueError(
                    f"On line {line}, {quoted(rest)} is not a pair (time,value). Correct it, or "
                    "set @timeStamps to false."
                )
            stamps += [stamp.strip() for stamp, _ in pairs]
            values.append(_values([value for _, value in pairs], line, c, options))
            owners += [(i, c)] * len(pairs)
    if not stamps:
        raise assemble.no_values()
    curve, channel = np.array(owners).T

    def where(i: int) -> str:
        return f"line {rows[curve[i]][0]}"

    if numerals.is_number(stamps[0]):
        times = Times(numerals.to_numbers(stamps, ".")[0])
        if not (finite := np.isfinite(times.t)).all():
            i = int(finite.argmin())
            raise ValueError(f"At {where(i)}, {quoted(stamps[i])} is not a time. Correct it.")
    else:
        times = dates.read_dates(stamps, options.date_order, where, notes)
    points = Points(
        curve=curve,
        times=times,
        values=np.concatenate(values)[:, None],
        ids=np.arange(len(rows)),
        time_name="date" if times.dated else "t",
    )
    points = assemble.spread_channels(points, channel, np.arange(len(rows[0][1])))
    return replace(points, channels=())


@dataclass
class _Attribute:
    name: str
    kind: str


def read_arff(text: str, options: Options, notes: list[str]) -> Curves:
    """Read Weka's format: a plain table, or one relational attribute with a row per channel."""
    head, body = _sections(text)
    attributes = _attributes(head)
    rows = list(_arff_rows(body, len(attributes)))
    kinds = [attribute.kind for attribute in attributes]
    named = [j for j, a in enumerate(attributes) if a.name.lower() in ("label", "class", "target")]
    classes = named or [j for j, kind in enumerate(kinds) if kind == "nominal"][-1:]
    if "relational" in kinds:
        series, lines = kinds.index("relational"), [number for number, _ in body]
        points = _relational([row[series] for row in rows], lines, options)
        notes.insert(0, "A relational .arff file. Ids are the row numbers, from 0.")
        for j, attribute in enumerate(attributes):
            if j != series:
                use = "is for scoring only" if [j] == classes[:1] else "is not used"
                notes.append(f"The attribute {quoted(attribute.name)} {use}.")
        labels = [row[classes[0]] for row in rows] if classes else []
        if options.period:
            raise ValueError(
                "A relational .arff file has no dates to cut by. Leave out the period."
            )
        return assemble.to_curves(_labelled(points, labels), notes)
    names = [attribute.name for attribute in attributes]
    taken = {*options.id, *options.ignore, *options.values, *options.channel}
    free = [names[j] for j in classes if names[j] not in taken]
    if free and not options.label and vocabulary.id_rank(free[0]) is None:
        options = replace(options, label=(free[0],))
    codes = np.arange(len(rows))
    columns: list[Column] = [Text(cells, codes) for cells in zip(*rows, strict=True)]
    table = Table(
        names=names,
        columns=columns,
        lines=np.array([number for number, _ in body]),
        options=options,
        notes=notes,
        known_decimal=".",
    )
    return layouts.read_table(table, assign_roles(table))


def _attributes(head: list[Line]) -> list[_Attribute]:
    attributes: list[_Attribute] = []
    nested = False
    for _, line in head:
        if line.lower().startswith("@end"):
            nested = False
        elif (match := _ATTRIBUTE.match(line)) and not nested:
            kind = "nominal" if match[2].startswith("{") else match[2].lower().partition(" ")[0]
            attributes.append(_Attribute(match[1].strip("'\""), kind))
            nested = kind == "relational"
    if not attributes:
        raise ValueError("It has no @attribute lines. If it is a .ts file, name it so.")
    return attributes


def _arff_rows(body: list[Line], width: int) -> Iterator[list[str]]:
    for number, line in body:
        if line.startswith("{"):
            raise ValueError(f"Line {number} is in sparse ARFF form. Save it in dense form.")
        if "'" in line or '"' in line:
            found = _ARFF_CELL.findall(line)[:-1]
            cells = [re.sub(r"\\(['\"])", r"\1", "".join(cell)) for cell in found]
        else:
            cells = [cell.strip() for cell in line.split(",")]
        if len(cells) != width:
            raise ValueError(
                f"Line {number} has {count(len(cells), 'value')}, but there are {width} "
                "attributes. Correct it, or get the file again if it was cut short."
            )
        yield cells


def _relational(cells: list[str], lines: list[int], options: Options) -> Points:
    series: list[list[np.ndarray]] = []
    for line, cell in zip(lines, cells, strict=True):
        parts = cell.removesuffix("\\n").split("\\n")
        _check_channels(line, len(parts), len(series[0]) if series else len(parts))
        series.append([_values(p.split(","), line, c, options) for c, p in enumerate(parts)])
    return assemble.from_series(series)
