"""Tables with one curve in each column."""

import re
from dataclasses import replace

import numpy as np

from fimjax._data.curves import Curves
from fimjax._read import context, long
from fimjax._read.assemble import Points
from fimjax._read.cells import text_array
from fimjax._read.columns import (
    are_quantities,
    differ_in_size,
    like_named,
    non_curve_columns,
    note_reading,
    warn_of_odd_one,
)
from fimjax._read.dates import Times
from fimjax._read.evidence import ranges
from fimjax._read.options import flag
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.times import column_times


def read_columns(table: Table, roles: Roles) -> Curves:
    """Read the curves. If the column of times comes again, each goes by the one to its left."""
    options, names = table.options, table.names
    if options.id or options.channel:
        raise ValueError(
            "With a curve in each column, the header names the curves. Leave out id and channel, "
            f"or give {flag('layout', 'long')}."
        )
    roles = replace(roles.given("id", [], ""), label=[])
    if len(roles.time) == 1:
        again = [j for j in roles.free if names[j] == names[roles.time[0]]]
        again = [j for j in again if names[j] and table.kind(j) != "empty"]
        roles = roles.given("time", roles.time + again, "has the name of the times")
    own_times = len(roles.time) > 1 and len({names[j] for j in roles.time}) == 1
    columns = roles.values or long.value_columns(table, roles.free, "empty")
    if own_times:
        clocks = [column_times(table, [j]) for j in roles.time]
    else:
        clocks = [long.series_times(table, roles, long.row_times(table, roles))]
        if not roles.values:
            roles = roles.explained(others := _side_columns(table, columns, clocks[0]))
            columns = [j for j in columns if j not in others]
    slots, ids, channels = _arranged(table, columns)
    if options.layout == "auto" and not (channels or own_times) and len(columns) > 1:
        if are_quantities(table, columns):
            return long.read_long(table, replace(roles, layout="long"))
        _warn_of_sizes(table, columns)
    when = f"column {table.title(roles.time)}" if roles.time else "the row numbers"
    said = f"The curves are in the columns {table.title(columns)}, with times from {when}."
    if len(set(ids)) < len(ids):
        said += " Some share a name, and each is a curve of its own."
    note_reading(table, roles, said, columns)
    if len(ids) == 1 and options.period:
        # The name of a lone column that is cut into periods names no curve, but what was measured.
        ids, channels = [""], channels or (tuple(ids) if table.has_header else ())
    curve, row = np.divmod(np.arange(len(ids) * len(table)), len(table))
    values = table.numbers(slots.ravel()).reshape(len(table), *slots.shape)[row, curve]
    times = clocks[0].take(row)
    if own_times:
        nearest = np.maximum(np.searchsorted(roles.time, slots[:, 0]) - 1, 0)
        times = replace(times, t=np.concatenate([clocks[i].t for i in nearest]), offset=None)
        if (lost := np.isnan(times.t) & ~np.isnan(values).all(axis=1)).any():
            table.notes.append(f"Skipped values without a time on {table.rows_named(row[lost])}.")
    points = Points(curve, times, values, text_array(ids), row=row, channels=channels)
    # A column beside the curves tells of times, so it can describe only periods.
    roles = roles if options.period else replace(roles, free=[])
    return context.curves_from(points.take(~np.isnan(times.t)), table, roles, columns)


def _side_columns(table: Table, columns: list[int], times: Times) -> dict[int, str]:
    spanned = [j for j in columns if table.parts and table.parts[j][0]]
    if 2 * len(spanned) > len(columns):
        return dict.fromkeys({*columns} - {*spanned}, "has no name above it, as the curves have")
    return non_curve_columns(table, columns, times.t)


def _arranged(table: Table, columns: list[int]) -> tuple[np.ndarray, list[str], tuple[str, ...]]:
    """Return the columns (curves, channels), ids and channels. A name may span X, Y and Z."""
    place = {table.parts[j]: j for j in columns if table.parts and table.parts[j][0]}
    upper, lower = (list(dict.fromkeys(pair[level] for pair in place)) for level in (0, 1))
    replicates = any(re.fullmatch(r"\D*\d+", name) for name in lower) and len(lower) > 1
    if replicates or not len(upper) * len(lower) == len(place) == len(columns):
        return np.array(columns)[:, None], [table.names[j] for j in columns], ()
    slots = np.array([[place[name, own] for own in lower] for name in upper])
    # The names that say what was measured are those between which sizes differ by far.
    sizes = np.log10(np.nan_to_num(np.abs(ranges(table, slots.ravel())[1])) + 1)
    spreads = [np.ptp(sizes.reshape(slots.shape).mean(axis=level)) for level in (1, 0)]
    if spreads[0] > spreads[1] + 2 and len(lower) > 1:
        return slots.T, lower, tuple(upper)
    return slots, upper, tuple(lower)


def _warn_of_sizes(table: Table, columns: list[int]) -> None:
    if not like_named([table.names[j] for j in columns]).any():
        table.notes.alternatives.append({"layout": "long"})
    if differ_in_size(table, columns):
        table.notes.warnings.append(
            f"The columns {table.title(columns)} were read as curves, and seem to measure "
            f"different things. Give {flag('layout', 'long')} for one series with {len(columns)} "
            f"channels, or {flag('layout', 'columns')} for {len(columns)} series."
        )
    warn_of_odd_one(table, columns, "a curve")
