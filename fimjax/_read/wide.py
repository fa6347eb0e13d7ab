"""Tables with one curve in each row, and times in the header."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from fimjax._data.curves import Curves
from fimjax._data.text import counted
from fimjax._read import context, periods, vocabulary
from fimjax._read.assemble import Points, left_out, spread_channels, to_curves
from fimjax._read.cells import text_array
from fimjax._read.columns import note_reading, ranges, unlike, warn_of_odd_one, warn_of_side_rows
from fimjax._read.dates import Times
from fimjax._read.options import Unclear, quoted, some
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.times import Form, has_time_unit, header_forms, numbers_as_dates, read_times
from fimjax._read.vocabulary import fold

_SUMS = vocabulary.TOTALS | vocabulary.AVERAGES | vocabulary.SPREADS
_CYCLES = {"clock": 24, "day": 366, "month": 12, "weekday": 7}


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Which column holds each time and channel: `columns` is (m, channels), in time order."""

    columns: np.ndarray
    times: Times
    channels: tuple[str, ...] = ()

    def curves(self, table: Table, values: Any, ids: np.ndarray, labels: Any) -> Curves:
        named = self.columns.flat if table.has_header and not self.times.named else ()
        return Curves(
            values=values, t=self.times.t, ids=ids, channels=self.channels,
            labels=None if labels is None else text_array(list(labels)),
            column_names=tuple(table.names[j] for j in named), **self.times.described(),
        )  # fmt: skip


def find_grid(table: Table, roles: Roles) -> Grid:
    """Find the columns of values and their times."""
    candidates = roles.values or roles.free
    groups = list(header_forms(table.names, candidates).items()) if table.has_header else []
    form, first = groups[0] if groups else ("", [])
    # Other numbered names at the same times are further channels.
    alike = [g for g in groups if isinstance(g[0], tuple) and len(g[1]) == len(first)]
    alike = alike if isinstance(form, tuple) else []
    covered = len(first) * max(len(alike), 1)
    forced = table.options.layout == "wide" and 2 * covered < len(candidates) - 2
    if len(first) < 2 or forced or covered < len(roles.values):
        return _by_position(table, roles)
    grid = _read_header(table, form, first)
    others = [(own, _read_header(table, own, columns)) for own, columns in alike[1:]]
    if same := [(own, g) for own, g in others if np.array_equal(g.times.t, grid.times.t)]:
        forms, grids = zip((form, grid), *same, strict=True)
        channels = tuple(" ".join(filter(None, own)) for own in forms)
        columns = np.hstack([own.columns for own in grids])
        return Grid(columns=columns, times=replace(grid.times, unit=None), channels=channels)
    if isinstance(form, tuple) and fold(form[0]) in vocabulary.QUANTITIES:
        grid = replace(grid, times=replace(grid.times, unit=form[1] or None), channels=form[:1])
    spare = [j for j in sorted(set(candidates) - set(first)) if table.kind(j) == "numbers"]
    if isinstance(form, tuple) and (more := _further_times(table, grid, spare)):
        starts = more == [first[0] - 1] and fold(table.names[more[0]]) in vocabulary.STARTS
        if starts and has_time_unit(form) and grid.times.t[0] > 0:
            table.notes.append(f"Column {table.title(more)} was read as time 0.")
            times = replace(grid.times, t=np.r_[0, grid.times.t])
            return Grid(columns=np.vstack([more, grid.columns]), times=times)
        return _by_position(table, replace(roles, values=sorted(first + more)))
    for j in (j for j in spare if isinstance(form, str) and first[0] < j < first[-1]):
        raise Unclear(
            f"Column {j + 1} of the header, {quoted(table.names[j])}, is not a time like "
            f"{quoted(table.names[first[0]])}. Write them alike.",
            {"ignore": [*table.options.ignore, table.names[j]]},
        )
    return grid


def _further_times(table: Table, grid: Grid, spare: list[int]) -> list[int]:
    """Return the columns that carry on a numbered axis in other words, as P2 and Adult do E17."""
    names, own = table.names, grid.columns[:, 0]
    spare = [j for j in spare if not vocabulary.describes(names[j]) and fold(names[j]) not in _SUMS]
    if not spare:
        return []
    theirs, found = ranges(table, own[:: 1 + len(own) // 200]), ranges(table, spare)
    spare = [j for j, size in zip(spare, found.T, strict=True) if not unlike(size, theirs)]
    numbered = {
        j
        for form, columns in header_forms(names, spare).items()
        if isinstance(form, tuple)
        and not np.isin(_read_header(table, form, columns).times.t, grid.times.t).all()
        for j in columns
    }
    start = min(own.min(), *numbered, len(names))
    more = [j for j in spare if (numbered and j >= start) or fold(names[j]) in vocabulary.STAGES]
    return more if np.ptp([*own, *more]) + 1 == len(own) + len(more) else []


def _by_position(table: Table, roles: Roles) -> Grid:
    free = [j for j in roles.free if not table.is_index(j)]
    columns = roles.values or free
    # Without a header, text is only let off at the edges: among the values it is a mistake.
    edges = {0: ("text", "empty" * table.has_header), -1: ("text", "empty")}
    for end, kinds in () if roles.values else edges.items():
        while columns and table.kind(columns[end]) in kinds:
            columns.pop(end)
    if not columns:
        raise ValueError(
            f"No column holds numbers. The first cell is {quoted(table.column(0)[0])}. Check that "
            "cells are separated by commas, semicolons, tabs or spaces."
        )
    if table.has_header and not roles.values:
        suspect = np.array(columns)[table.parse(columns, np.arange(min(len(table), 20)))[1].any(0)]
        columns = sorted(set(columns) - {j for j in suspect if table.kind(j) == "text"})
    table.notes.append(f"The columns do not name times, so these run from 0 to {len(columns) - 1}.")
    warn_of_odd_one(table, columns, "a time")
    times = Times(np.arange(float(len(columns))), named=False)
    return Grid(columns=np.array(columns)[:, None], times=times)


def _read_header(table: Table, form: Form, columns: list[int]) -> Grid:
    names = [table.names[j] for j in columns]
    places = [f"column {j + 1} of the header" for j in columns]
    times = read_times(pa.array(names), form, table, places.__getitem__)
    if form == "number":
        times = numbers_as_dates(times.t, "", table)
    falls = np.flatnonzero(np.diff(times.t) < 0)
    cycle = _CYCLES.get(form) if isinstance(form, str) and not times.dated else None
    if cycle and len(falls) == 1 and len(names) > 2 and times.t[-1] <= times.t[0]:
        # The header runs past midnight or New Year.
        times = replace(times, t=times.t + cycle * (np.arange(len(names)) > falls[0]))
        table.notes.append(f"Times from {quoted(names[falls[0] + 1])} on count {cycle} more.")
    elif len(falls):
        table.notes.append("The columns were put in order of time.")
    order = np.argsort(times.t, kind="stable")
    if len(ties := np.flatnonzero(np.diff(times.t[order]) == 0)):
        a, b = order[ties[0]], order[ties[0] + 1]
        raise ValueError(
            f"Columns {columns[a] + 1} and {columns[b] + 1} of the header, {quoted(names[a])} "
            f"and {quoted(names[b])}, are the same time. Rename or remove one, or save the "
            "table in long form, where times may repeat."
        )
    return Grid(columns=np.array(columns)[order, None], times=times.take(order))


def id_columns(table: Table, roles: Roles, grid: Grid) -> list[int]:
    """Choose the columns that name the rows: as few as tell them apart."""
    if table.options.id:
        return roles.id
    used, names = set(grid.columns.flat), table.names
    spare = [j for j in roles.free if j not in used and table.kind(j) != "empty"]
    texts = [j for j in spare if table.kind(j) == "text" or vocabulary.time_rank(names[j]) == 1]
    index = [j for j in spare if table.is_index(j)]
    numbered = [j for j in index if table.kind(j) == "numbers"]
    texts.sort(key=lambda j: (j not in index, table.kind(j) != "text"))
    candidates = (roles.id + texts)[:4]
    for size in range(1, len(candidates) + 1):
        if not roles.id and table.kind(candidates[0]) != "text" and size > 1:
            break
        ids = table.groups(candidates[:size] + roles.channel)[1]
        if len(ids) == len(table) and not (ids == "").any():
            return candidates[:size]
    if roles.id or numbered:
        return roles.id or numbered[:1]
    if texts and 2 * len(table.groups(texts[:1] + roles.channel)[1]) > len(table):
        return texts[:1]
    if 0 in spare and fold(names[0]) not in vocabulary.PLACE_NAMES:
        whole = table.kind(0) == "numbers" and not (table.peek([0]) % 1).any()
        if whole and len(table.groups([0])[1]) == len(table):
            return [0]
    return []


def describe(table: Table, roles: Roles, grid: Grid, naming: list[int], ids: str = "") -> None:
    """Note how the table was read. `ids` says where the ids are from, if not from columns."""
    first, last = (table.title([j]) for j in grid.columns[[0, -1], 0])
    ids = ids or (f"from column {table.title(naming)}" if naming else "the row numbers, from 0")
    said = f"Wide table: each row is a curve, at {counted(len(grid.columns), 'time')} in columns "
    said += f"{first} to {last}. Ids are {ids}."
    said += f" The channels are {some(grid.channels)}." * bool(grid.channels)
    note_reading(table, roles, said, [*grid.columns.flat, *naming])


def read_wide(
    table: Table, roles: Roles, index: np.ndarray | None = None, all_rows: bool = False
) -> Curves:
    """Read a wide table. With `index`, those are the ids. `all_rows` keeps those without values."""
    grid = find_grid(table, roles)
    naming = [] if index is not None else id_columns(table, roles, grid)
    describe(table, roles, grid, naming, "" if index is None else "the index")
    curve, ids = table.groups(naming) if naming else (np.arange(len(table)),) * 2
    label = table.labels(*roles.label) if roles.label else None
    if not (by_channel := bool(roles.channel and naming)):
        if len(repeated := ids[np.bincount(curve) > 1]):
            table.notes.append(
                f"Some ids are on several rows, and each row is a curve: {some(repeated.tolist())}."
            )
        if ids.dtype.kind in "UO" and len(blank := np.flatnonzero(ids[curve] == "")):
            table.notes.append(f"The id is empty on {table.rows_named(blank)}.")
        warn_of_side_rows(table, ids)
        curve, ids = np.arange(len(table)), ids[curve] if index is None else index
    shared = not by_channel and naming and table.repeats(naming)
    side = context.side_columns(table, roles, grid.columns.flat, [] if shared else naming)
    ragged = len(table) * grid.columns.size > max(4 * table.widths().sum(), 10**6)
    if not (ragged or by_channel or table.options.period):
        values = table.numbers(grid.columns.ravel()).reshape(len(table), *grid.columns.shape)
        known = context.context_of(table, side, roles, curve, curve, len(table))
        curves = replace(grid.curves(table, values, ids, label), context=known)
        if all_rows or (kept := ~np.isnan(values).all(axis=(1, 2))).all():
            return curves
        return replace(curves.take(kept), left_out=left_out(ids, kept, {}))
    row, slot, values = _cells(table, grid)
    points = Points(
        curve=curve[row], times=grid.times.take(slot), values=values, ids=ids,
        label=None if label is None else label[row], channels=grid.channels, row=row,
    )  # fmt: skip
    if by_channel:
        side = sorted({*context.same_for_channels(table, side, points), *roles.context})
        channel, names = table.groups(roles.channel)
        points = spread_channels(points, channel[row], names)
    points = periods.cut(points, table.options, table.notes)
    return to_curves(context.described(points, table, roles, side, naming), table.notes)


def _cells(table: Table, grid: Grid) -> list[np.ndarray]:
    """Return each observation's row, place in the grid and values. Short rows stay short."""
    sizes, parts = np.frexp(table.widths())[1], []
    for size in np.unique(sizes):
        rows, slots = np.flatnonzero(sizes == size), np.flatnonzero(grid.columns.min(1) < 2**size)
        values = table.numbers(grid.columns[slots].ravel(), rows).reshape(-1, grid.columns.shape[1])
        parts.append((np.repeat(rows, len(slots)), np.tile(slots, len(rows)), values))
    return list(map(np.concatenate, zip(*parts, strict=True)))
