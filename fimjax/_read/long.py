"""Tables whose times run down a column: long tables, and those with a curve in each column."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fimjax._data.curves import Curves
from fimjax._data.text import counted
from fimjax._read import context, periods, source, vocabulary
from fimjax._read.assemble import Points, spread_channels, to_curves
from fimjax._read.cells import note_spellings, text_array
from fimjax._read.columns import (
    differ_in_size,
    measured,
    note_reading,
    warn_of_odd_one,
    without_side_columns,
)
from fimjax._read.dates import Times
from fimjax._read.options import Unclear, flag, quoted, some
from fimjax._read.roles import Roles, looks_like_axis
from fimjax._read.table import Table
from fimjax._read.times import column_times
from fimjax._read.vocabulary import fold

# With more of the rows than this at a time that their curve already has, the ids are suspect.
_MANY_REPEATS = 0.3
_FEW = 12  # columns, that may be the channels of one series


def read_long(table: Table, roles: Roles) -> Curves:
    """Read a table with one observation of one curve in each row."""
    times, options = _times(table, roles), table.options
    naming = roles.id if options.id else _id_columns(table, roles, times)
    lone = np.zeros(len(table), int), text_array([""]) if options.period else np.arange(1)
    curve, ids = _filled_groups(table, naming, "id") if naming else lone
    free = [j for j in roles.free if j not in naming]
    stated = roles.values or [j for j in free if fold(table.names[j]) in ("value", "values")]
    columns = stated or measured(table, _value_columns(table, free), curve, times.t)
    points = Points(
        curve=curve, times=times, values=table.numbers(columns), ids=ids, row=np.arange(len(table)),
        label=table.labels(*roles.label) if roles.label else None,
        channels=tuple(table.names[j] for j in columns) if table.has_header else (),
    )  # fmt: skip
    said = f"Long table: ids are from column {table.title(naming)}" if naming else "One series"
    said += f", times from {table.title(roles.time)} and values from {table.title(columns)}."
    note_reading(table, roles, said, naming + columns)
    if not naming and len(columns) > 1 and options.layout == "auto":
        _warn_of_both(table, columns, "channels")
    if ids.dtype.kind in "UO":
        note_spellings(ids.tolist(), "Ids", table.notes)
    side = context.side_columns(table, roles, columns, naming)
    if roles.channel:
        side = sorted({*context.same_for_channels(table, side, points), *roles.context})
        points = spread_channels(points, *_filled_groups(table, roles.channel, "channel"))
    return _finish(table, points, roles, side, naming)


def read_columns(table: Table, roles: Roles) -> Curves:
    """Read a table with one curve in each column."""
    times, options = _times(table, roles), table.options
    if options.layout == "auto" and _repeat_share(table, [], times) > _MANY_REPEATS:
        raise _no_id_column(table, roles)
    if options.id or options.channel:
        raise ValueError(
            "With a curve in each column, the header names the curves. Leave out id and channel, "
            f"or give {flag('layout', 'long')}."
        )
    free = sorted(roles.free + roles.id)
    columns = roles.values or _value_columns(table, free, "empty")
    columns = roles.values or without_side_columns(table, columns, times.t)
    when = f"column {table.title(roles.time)}" if roles.time else "the row numbers"
    said = f"Each of the columns {table.title(columns)} is a curve, with times from {when}."
    if options.layout == "auto" and len(columns) > 1:
        said += f" If they are channels of one series, give {flag('layout', 'long')}."
        if len(columns) <= _FEW and differ_in_size(table, columns):
            _warn_of_both(table, columns, "curves")
        warn_of_odd_one(table, columns, "a curve")
    ids = [table.names[j] for j in columns]
    said += " Some share a name, and each is a curve of its own." * (len(set(ids)) < len(ids))
    note_reading(table, replace(roles, label=[]), said, columns)
    curve, row = np.divmod(np.arange(len(columns) * len(table)), len(table))
    names = text_array([""] if len(ids) == 1 and options.period else ids)
    values = table.numbers(columns).T.reshape(-1, 1)
    points = Points(curve=curve, times=times.take(row), values=values, ids=names, row=row)
    # The name of a lone column that is cut into periods names no curve, but what was measured.
    lone = len(ids) == 1 and options.period and table.has_header
    side = context.side_columns(table, roles, columns, []) if options.period else roles.context
    return _finish(table, replace(points, channels=tuple(ids)) if lone else points, roles, side, [])


def _warn_of_both(table: Table, columns: list[int], role: str) -> None:
    table.notes.warnings.append(
        f"The columns {table.title(columns)} were read as {role}, and seem to measure different "
        f"things. Give {flag('layout', 'long')} for one series with {len(columns)} channels, or "
        f"{flag('layout', 'columns')} for {len(columns)} series."
    )


def _finish(
    table: Table, points: Points, roles: Roles, side: list[int], naming: list[int]
) -> Curves:
    points = periods.cut(points, table.options, table.notes)
    curves = to_curves(context.described(points, table, roles, side, naming), table.notes)
    if curves.offsets is not None:
        curve, t, _ = curves.points()
        if len(again := curve[1:][(np.diff(curve) == 0) & (np.diff(t) == 0)]):
            table.notes.append(
                f"A curve has the same time again in {counted(len(again), 'row')}, first in "
                f"{quoted(curves.ids[again[0]])}. All are kept."
            )
    return curves


def _times(table: Table, roles: Roles) -> Times:
    """Read the times, and take the rows that have none out of the table."""
    source.check_size(len(table) * len(table.names), source.MAX_CELLS, "cells")
    if not roles.time:
        return Times(np.arange(float(len(table))))
    times, name = column_times(table, roles.time), table.names[roles.time[0]]
    if len(roles.time) == 1 and table.has_header and not vocabulary.is_index(name):
        times = replace(times, unit=name)
    unknown = np.isnan(times.t)
    if unknown.all():
        raise ValueError(
            f"Column {table.title(roles.time)} holds no times. Name another with {flag('time')}."
        )
    if unknown.any():
        table.notes.append(
            f"Skipped {table.rows_named(np.flatnonzero(unknown))}: there is no time in column "
            f"{table.title(roles.time)}."
        )
        table.keep(~unknown)
        return times.take(~unknown)
    return times


def _repeat_share(table: Table, naming: list[int], times: Times) -> float:
    """Return the share of the rows at a time that their curve has had before."""
    curve = table.groups(naming)[0] if naming else np.zeros(len(table))
    if ((np.diff(curve) > 0) | ((np.diff(curve) == 0) & (np.diff(times.t) > 0))).all():
        return 0.0
    return float(pd.DataFrame({"curve": curve, "t": times.t}).duplicated().mean())


def _id_columns(table: Table, roles: Roles, times: Times) -> list[int]:
    """Choose as few columns as tell the curves apart: those named like ids, or else text."""

    def repeats(*columns: int) -> float:
        return _repeat_share(table, [*columns, *roles.channel], times)

    # A column that differs in every row numbers the rows, not the curves.
    texts = [j for j in roles.free if table.kind(j) == "text" and table.repeats([j])]
    names, cut = table.names, table.options.period
    naming = [j for j in roles.id if table.repeats([j])]
    if not naming and (len(table) > 20 or cut):
        ranked = (j for j in roles.free if vocabulary.id_rank(names[j]) is not None)
        naming = [j for j in ranked if table.repeats([j])]
    if not (naming or cut or all(looks_like_axis(table, j) for j in roles.id + roles.time)):
        naming = roles.id  # each curve was seen once
    if len(naming) > 1 and repeats(alone := min(naming, key=repeats)) <= repeats(*naming) + 0.02:
        naming = [alone]
    if not naming:
        naming = sorted((j for j in texts if repeats(j) <= _MANY_REPEATS), key=repeats)[:1]
        steps = np.diff(times.t)
        ordered = min((steps < 0).sum(), (steps > 0).sum()) <= 0.01 * len(steps)
        if repeats() <= _MANY_REPEATS and (ordered or not naming):
            return []
        if not naming:
            raise _no_id_column(table, roles)
    if (share := repeats(*naming)) > _MANY_REPEATS:
        named = [j for j in roles.free if vocabulary.describes(names[j])]
        named = [j for j in named if not vocabulary.is_index(names[j])]
        for j in (j for j in texts + named if repeats(*naming, j) < share / 4):
            raise Unclear(
                f"Times repeat within an id, and column {table.title([j])} tells those rows apart. "
                "It may name what was measured, separate curves, or replicates.",
                {"channel": names[j]}, {"id": ",".join(names[i] for i in [*naming, j])},
                {"ignore": [*table.options.ignore, names[j]]},
            )  # fmt: skip
    return naming


def _no_id_column(table: Table, roles: Roles) -> Unclear:
    def size(*columns: int) -> float:
        return len(table.groups(columns)[1]) / len(table)

    likely = [j for j in roles.free[:12] if size(j) <= 0.5 < size(j, *roles.time)]
    return Unclear(
        f"The times in column {table.title(roles.time)} repeat, but none of the columns "
        f"{some(table.names)} is known to name the curves. Name it with {flag('id')}.",
        *({"id": table.names[j]} for j in sorted(likely, key=lambda j: -size(j, *roles.time))),
    )


def _filled_groups(table: Table, columns: list[int], role: str) -> tuple[np.ndarray, np.ndarray]:
    codes, names = table.groups(columns)
    if names.dtype.kind in "UO" and (names == "").any():
        raise ValueError(
            f"At {table.where(int((names == '')[codes].argmax()), columns[0])}, the {role} is "
            "empty. Fill it in on every row, also below merged cells, or remove the row."
        )
    return codes, names


def _value_columns(table: Table, free: list[int], *other_kinds: str) -> list[int]:
    named = [j for j in free if table.names[j] and table.kind(j) in ("numbers", *other_kinds)]
    if columns := [j for j in named if not vocabulary.describes(table.names[j])] or named:
        return columns
    raise ValueError(
        f"None of the columns {some(table.names)} holds plain numbers beside the ids and times. "
        "Remove units and signs from the values."
    )
