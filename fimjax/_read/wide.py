"""Tables with one curve in each row, and times in the header."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from fimjax._data.curves import Curves
from fimjax._data.text import counted
from fimjax._read import context, vocabulary
from fimjax._read.assemble import Points, left_out
from fimjax._read.cells import text_array
from fimjax._read.columns import like_named, note_reading, warn_of_odd_one
from fimjax._read.dates import Times
from fimjax._read.evidence import ranges, unlike
from fimjax._read.layouts import form_weight
from fimjax._read.options import Unclear, flag, quoted, some
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.times import Form, has_time_unit, header_forms, read_times, unwrap_cycle
from fimjax._read.vocabulary import fold


@dataclass(frozen=True, kw_only=True)
class ValueColumns:
    """Which column holds each time and channel: `columns` is (m, channels), in time order."""

    columns: np.ndarray
    times: Times
    channels: tuple[str, ...] = ()

    def curves(self, table: Table, values: Any, ids: np.ndarray, labels: Any) -> Curves:
        named = self.columns.flat if table.has_header and not self.times.named else ()
        return Curves(
            values=values,
            t=self.times.t,
            ids=ids,
            channels=self.channels,
            labels=None if labels is None else text_array(list(labels)),
            column_names=tuple(table.names[j] for j in named),
            **self.times.described(),
        )


def header_times(table: Table) -> tuple[list[str], list[str]]:
    """Return the level of the header that may name times, and the one that may name channels."""
    if not any(upper for upper, _ in table.parts):
        return table.names, [""] * len(table.names)
    lower, upper = ([pair[level] for pair in table.parts] for level in (1, 0))

    def weight(names: list[str]) -> float:
        return form_weight(next(iter(header_forms(names, range(len(names)))), None))

    return (upper, lower) if weight(upper) > weight(lower) else (lower, upper)


def find_value_columns(table: Table, roles: Roles) -> ValueColumns:
    """Find the columns of values and their times.

    A first cell such as "Wavelength (nm)" names the numbers to its right.
    """
    slots, corner = _by_header(table, roles), table.names[0].rpartition("\\")[2]
    is_bare = slots.times.named and slots.times.unit is None and 0 not in slots.columns
    if is_bare and vocabulary.time_rank(corner) == 0:
        return replace(slots, times=replace(slots.times, unit=corner))
    return slots


def _by_header(table: Table, roles: Roles) -> ValueColumns:
    candidates = roles.values or roles.free
    labels, spans = header_times(table)
    groups = list(header_forms(labels, candidates).items()) if table.has_header else []
    form, first = groups[0] if groups else ("", [])
    if len({labels[j] for j in first}) > 1 and any(spans[j] for j in first):
        return _by_channel(table, form, first, spans)
    # Other numbered names at the same times are further channels.
    alike = [g for g in groups if isinstance(g[0], tuple) and len(g[1]) == len(first)]
    alike = alike if isinstance(form, tuple) else []
    covered = len(first) * max(len(alike), 1)
    forced = table.options.layout == "wide" and 2 * covered < len(candidates) - 2
    if len(first) < 2 or forced or covered < len(roles.values):
        return _by_position(table, roles)
    slots = _read_header(table, form, first)
    others = [(own, _read_header(table, own, columns)) for own, columns in alike[1:]]
    if same := [(own, g) for own, g in others if np.array_equal(g.times.t, slots.times.t)]:
        forms, each = zip((form, slots), *same, strict=True)
        channels = tuple(" ".join(filter(None, own)) for own in forms)
        columns = np.hstack([own.columns for own in each])
        return ValueColumns(
            columns=columns, times=replace(slots.times, unit=None), channels=channels
        )
    if isinstance(form, tuple) and fold(form[0]) in vocabulary.QUANTITIES:
        slots = replace(slots, times=replace(slots.times, unit=form[1] or None), channels=form[:1])
    spare = [j for j in sorted(set(candidates) - set(first)) if table.kind(j) == "numbers"]
    if isinstance(form, tuple) and (more := _further_times(table, slots, spare)):
        starts = more == [first[0] - 1] and fold(table.names[more[0]]) in vocabulary.STARTS
        if starts and has_time_unit(form) and slots.times.t[0] > 0:
            table.notes.append(f"Column {table.title(more)} was read as time 0.")
            times = replace(slots.times, t=np.r_[0, slots.times.t])
            return ValueColumns(columns=np.vstack([more, slots.columns]), times=times)
        return _by_position(table, replace(roles, values=sorted(first + more)))
    if isinstance(form, str) and (between := [j for j in spare if first[0] < j < first[-1]]):
        j = between[0]
        raise Unclear(
            f"Column {j + 1} of the header, {quoted(table.names[j])}, is not a time like "
            f"{quoted(table.names[first[0]])}. Write them alike.",
            {"ignore": [*table.options.ignore, table.names[j]]},
        )
    return slots


def _by_channel(table: Table, form: Form, columns: list[int], spans: list[str]) -> ValueColumns:
    channels = tuple(dict.fromkeys(spans[j] for j in columns))
    each = [_read_header(table, form, [j for j in columns if spans[j] == own]) for own in channels]
    if not all(np.array_equal(own.times.t, each[0].times.t) for own in each):
        raise ValueError(
            f"The channels {some(channels)} have different times. Save the table in long form."
        )
    return replace(each[0], columns=np.hstack([own.columns for own in each]), channels=channels)


def _further_times(table: Table, slots: ValueColumns, spare: list[int]) -> list[int]:
    """Return the columns that carry on a numbered axis in other words, as P2 and Adult do E17."""
    names, own = table.names, slots.columns[:, 0]
    spare = [
        j
        for j in spare
        if not vocabulary.describes(names[j]) and fold(names[j]) not in vocabulary.SUMMARIES
    ]
    if not spare:
        return []
    theirs, found = ranges(table, own[:: 1 + len(own) // 200]), ranges(table, spare)
    spare = [j for j, size in zip(spare, found.T, strict=True) if not unlike(size, theirs)]
    numbered = {
        j
        for form, columns in header_forms(names, spare).items()
        if isinstance(form, tuple)
        and not np.isin(_read_header(table, form, columns).times.t, slots.times.t).all()
        for j in columns
    }
    start = min(own.min(), *numbered, len(names))
    more = [j for j in spare if (numbered and j >= start) or fold(names[j]) in vocabulary.STAGES]
    return more if np.ptp([*own, *more]) + 1 == len(own) + len(more) else []


def _by_position(table: Table, roles: Roles) -> ValueColumns:
    free = [j for j in roles.free if not table.is_index(j)]
    columns = roles.values or free
    # Without a header, text is only let off at the edges: among the values it is a mistake.
    edges = {0: ("text", "empty" if table.has_header else "text"), -1: ("text", "empty")}
    for end, kinds in edges.items():
        while columns and not roles.values and table.kind(columns[end]) in kinds:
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
    return ValueColumns(columns=np.array(columns)[:, None], times=times)


def _read_header(table: Table, form: Form, columns: list[int]) -> ValueColumns:
    labels = header_times(table)[0]
    names = [labels[j] for j in columns]
    places = [f"column {j + 1} of the header" for j in columns]
    times = read_times(pa.array(names), form, table, places.__getitem__)
    times = unwrap_cycle(times, form, table.notes)
    if (np.diff(times.t) < 0).any():
        table.notes.append("The columns were put in order of time.")
    order = np.argsort(times.t, kind="stable")
    if len(ties := np.flatnonzero(np.diff(times.t[order]) == 0)):
        a, b = order[ties[0]], order[ties[0] + 1]
        raise ValueError(
            f"Columns {columns[a] + 1} and {columns[b] + 1} of the header, {quoted(names[a])} "
            f"and {quoted(names[b])}, are the same time. Rename or remove one, or save the "
            "table in long form, where times may repeat."
        )
    return ValueColumns(columns=np.array(columns)[order, None], times=times.take(order))


def id_columns(table: Table, roles: Roles, slots: ValueColumns) -> list[int]:
    """Choose the columns that name the rows: as few as tell them apart."""
    if table.options.id:
        return roles.id
    used, names = set(slots.columns.flat), table.names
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


def describe(table: Table, roles: Roles, slots: ValueColumns, ids: str = "") -> None:
    """Note how the table was read. `ids` says where the ids are from, if not from columns."""
    first, last = (table.title([j]) for j in slots.columns[[0, -1], 0])
    ids = ids or (f"from column {table.title(roles.id)}" if roles.id else "the row numbers, from 0")
    said = f"Wide table: each row is a curve, at {counted(len(slots.columns), 'time')} in columns "
    said += f"{first} to {last}. Ids are {ids}."
    if slots.channels:
        said += f" The channels are {some(slots.channels)}."
    why = "is named by a time" if slots.times.named else "holds numbers"
    roles = roles.explained(dict.fromkeys(set(slots.columns.flat) - set(roles.values), why))
    note_reading(table, roles, said, slots.columns.flat)


def read_wide(
    table: Table, roles: Roles, index: np.ndarray | None = None, all_rows: bool = False
) -> Curves:
    """Read a wide table. With `index`, those are the ids. `all_rows` keeps those without values."""
    slots = find_value_columns(table, roles)
    naming = [] if index is not None else id_columns(table, roles, slots)
    roles = roles.given("id", naming, "tells the rows apart")
    describe(table, roles, slots, "" if index is None else "the index")
    if naming and not (table.options.id or all_rows):
        _drop_side_rows(table, naming, slots)
    rows = np.arange(len(table))
    curve, ids = table.groups(naming) if naming else (rows, rows)
    label = table.labels(*roles.label) if roles.label else None
    roles = roles if naming else replace(roles, channel=[])
    shared = ids[np.bincount(curve) > 1]
    if not roles.channel:
        if len(shared):
            table.notes.append(
                f"Some ids are on several rows, and each row is a curve: {some(shared.tolist())}."
            )
        if ids.dtype.kind in "UO" and len(blank := np.flatnonzero(ids[curve] == "")):
            table.notes.append(f"The id is empty on {table.rows_named(blank)}.")
        curve, ids = rows, ids[curve] if index is None else index
    ragged = len(table) * slots.columns.size > max(4 * table.widths().sum(), 10**6)
    if not (ragged or roles.channel or table.options.period or table.options.timezone):
        values = table.numbers(slots.columns.ravel()).reshape(len(table), *slots.columns.shape)
        side = context.side_columns(table, roles, slots.columns.flat, with_id=len(shared) > 0)
        known = context.context_of(table, side, roles, curve, curve, len(table))
        curves = replace(slots.curves(table, values, ids, label), context=known)
        if all_rows or (kept := ~np.isnan(values).all(axis=(1, 2))).all():
            return curves
        return replace(curves.take(kept), left_out=left_out(ids, kept, {}))
    row, slot, values = _cells(table, slots)
    labels = None if label is None else label[row]
    points = Points(curve[row], slots.times.take(slot), values, ids, row, labels, slots.channels)
    return context.curves_from(points, table, roles, slots.columns.flat)


def _drop_side_rows(table: Table, naming: list[int], slots: ValueColumns) -> None:
    """A row of temperatures above numbered curves is left out, if its values are unlike theirs."""
    codes, names = table.groups(naming)
    ids = [str(name) for name in names[codes[:50]]]
    side = ids[: (usual := like_named(ids)).argmax()]
    if not side or not all(vocabulary.quantity(name) or vocabulary.has_role(name) for name in side):
        return
    values = table.parse(slots.columns[:200, 0], np.arange(len(ids)))[0]
    sizes = np.array([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])
    flat = sizes[1] - sizes[0] <= 0.1 * sizes[0]
    said = f"The rows {some(side)} are not named like the curves below, and were"
    if all(flat[i] or unlike(sizes[:, i], sizes[:, usual]) for i in range(len(side))):
        keep = flag("id", [table.names[j] for j in naming])
        table.notes.warnings.append(f"{said} left out. To keep them, give {keep}.")
        table.keep(np.arange(len(table)) >= len(side))
    else:
        table.notes.warnings.append(f"{said} kept. If they are no curves, remove them.")


def _cells(table: Table, slots: ValueColumns) -> list[np.ndarray]:
    """Return each observation's row, slot and values. Short rows stay short."""
    sizes, parts = np.frexp(table.widths())[1], []
    for size in np.unique(sizes):
        rows, own = np.flatnonzero(sizes == size), np.flatnonzero(slots.columns.min(1) < 2**size)
        values = table.numbers(slots.columns[own].ravel(), rows).reshape(-1, slots.columns.shape[1])
        parts.append((np.repeat(rows, len(own)), np.tile(own, len(rows)), values))
    return list(map(np.concatenate, zip(*parts, strict=True)))
