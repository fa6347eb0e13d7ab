"""Long tables, with one observation of one curve in each row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fimjax._data.curves import Curves
from fimjax._read import context, layouts, source, vocabulary
from fimjax._read.assemble import Points
from fimjax._read.cells import note_spellings, text_array
from fimjax._read.columns import are_quantities, differ_in_size, non_channel_columns, note_reading
from fimjax._read.dates import Times
from fimjax._read.evidence import is_measured, ranges
from fimjax._read.options import Unclear, flag, some
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.times import AXES, column_form, column_times, unwrap_cycle
from fimjax._read.vocabulary import fold

# With more of the rows than this at a time that their curve already has, the ids are suspect.
_MANY_REPEATS = 0.3
TOGETHER = "are clustered together, as channels"


def read_long(table: Table, roles: Roles) -> Curves:
    times, options = row_times(table, roles), table.options
    if not options.id:
        roles = roles.given("id", _id_columns(table, roles, times), "tells the curves apart")
    if roles.id:
        curve, ids = table.filled_groups(roles.id, "id")
    else:
        curve, ids = np.zeros(len(table), int), text_array([""]) if options.period else np.arange(1)
        times = series_times(table, roles, times)
    columns = roles.values or [j for j in roles.free if fold(table.names[j]) in ("value", "values")]
    if not columns:
        columns = value_columns(table, roles.free)
        others = non_channel_columns(table, roles.free, columns, curve, times.t)
        roles, columns = roles.explained(others), [j for j in columns if j not in others]
        if len(columns) > 1:
            _note_channels(table, roles, columns)
    said = f"Long table: ids are from column {table.title(roles.id)}" if roles.id else "One series"
    said += f", times from {table.title(roles.time)} and values from {table.title(columns)}."
    note_reading(table, roles, said, columns)
    if ids.dtype.kind in "UO":
        note_spellings(ids.tolist(), "Ids", table.notes)
    label = table.labels(*roles.label) if roles.label else None
    channels = tuple(table.names[j] for j in columns) if table.has_header else ()
    row = np.arange(len(table))
    points = Points(curve, times, table.numbers(columns), ids, row, label, channels)
    return context.curves_from(points, table, roles, columns)


def _note_channels(table: Table, roles: Roles, columns: list[int]) -> None:
    # What hardly changes, such as the temperature of an instrument, is the least likely choice.
    low, high = ranges(table, columns)
    likely = [table.names[columns[i]] for i in np.argsort(high - low < 0.1 * low, kind="stable")]
    notes, guessed = table.notes, table.options.layout == "auto"
    notes.alternatives += [{"values": name} for name in likely[:3]]
    said = (
        f"The columns {table.title(columns)} {TOGETHER}. To choose, name one or more, as in "
        f"{flag('values', likely[0])}."
    )
    if guessed and not roles.id:
        notes.alternatives.append({"layout": "columns"})
        notes.warnings.append(
            f"{said} Give {flag('layout', 'long')} to keep them as one series, or "
            f"{flag('layout', 'columns')} for {len(columns)} series."
        )
    elif guessed and (are_quantities(table, columns) or differ_in_size(table, columns)):
        notes.warnings.append(said)
    else:
        notes.append(said)


def row_times(table: Table, roles: Roles) -> Times:
    """Read the times, and take the rows that have none out of the table."""
    source.check_size(len(table) * len(table.names), source.MAX_CELLS, "cells")
    if not roles.time:
        return Times(np.arange(float(len(table))))
    times, name = column_times(table, roles.time), table.names[roles.time[0]]
    is_named = len(roles.time) == 1 and table.has_header and not vocabulary.is_index(name)
    if is_named and times.unit not in AXES.values():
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


def series_times(table: Table, roles: Roles, times: Times) -> Times:
    """Check the times of a table without ids, which may run past midnight or New Year."""
    if len(roles.time) == 1:
        times = unwrap_cycle(times, column_form(table, roles.time[0]), table.notes)
    guessed = table.options.layout == "auto"
    if guessed and _repeat_share(table, roles.channel, times) > _MANY_REPEATS:
        raise _no_id_column(table, roles)
    return times


def _repeat_share(table: Table, naming: list[int], times: Times) -> float:
    """Return the share of the rows at a time that their curve has had before."""
    curve = table.groups(naming)[0] if naming else np.zeros(len(table))
    if np.where(curve[1:] == curve[:-1], times.t[1:] > times.t[:-1], curve[1:] > curve[:-1]).all():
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
    if not (naming or cut or all(layouts.is_axis(table, j) for j in roles.id + roles.time)):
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
        j = next((j for j in texts + named if repeats(*naming, j) < share / 4), None)
        if j is not None:
            raise Unclear(
                f"Times repeat within an id, and column {table.title([j])} tells those rows apart. "
                "It may name what was measured, separate curves, or replicates.",
                {"channel": names[j]},
                {"id": ",".join(names[i] for i in [*naming, j])},
                {"ignore": [*table.options.ignore, names[j]]},
            )
    return naming


def _no_id_column(table: Table, roles: Roles) -> Unclear:
    readings = layouts.long_readings(table, roles.free, roles.time[-1:])
    return Unclear(
        f"The times in column {table.title(roles.time)} repeat, but none of the columns "
        f"{some(table.names)} is known to name the curves. Name it with {flag('id')}.",
        *({"id": table.reference(reading.id)} for reading in readings),
    )


def value_columns(table: Table, free: list[int], *other_kinds: str) -> list[int]:
    named = [j for j in free if table.names[j] and table.kind(j) in ("numbers", *other_kinds)]
    found = [j for j in named if not vocabulary.describes(table.names[j]) or is_measured(table, j)]
    if named:
        return found or named
    raise ValueError(
        f"None of the columns {some(table.names)} holds plain numbers beside the ids and times. "
        "Remove units and signs from the values."
    )
