"""Tables with one curve in each row, and times in the header."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.readers import assemble, periods, vocabulary
from fimjax._data.readers.assemble import Points
from fimjax._data.readers.options import count, flag, listed, quoted
from fimjax._data.readers.roles import Roles
from fimjax._data.readers.table import Table, Times, bad_value
from fimjax._data.readers.times import (
    Form,
    has_time_unit,
    header_forms,
    numbers_as_dates,
    read_times,
)

_CYCLES = {"clock": 24, "day": 366, "month": 12, "weekday": 7}


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Which column holds each time and channel: `columns` is (m, channels), in time order."""

    columns: np.ndarray
    times: Times
    channels: tuple[str, ...] = ()

    @property
    def time_name(self) -> str:
        return "date" if self.times.dated else self.times.unit or "t"


def find_grid(table: Table, roles: Roles) -> Grid:
    """Find the columns of values and their times."""
    candidates = roles.values or roles.free
    forms = header_forms(table.names, candidates) if table.has_header else {}
    groups = list(forms.items())
    if groups and isinstance(groups[0][0], tuple):
        alike = [g for g in groups if isinstance(g[0], tuple) and len(g[1]) == len(groups[0][1])]
        groups = alike if len(groups[0][1]) > 1 else groups[:1]
    else:
        groups = groups[:1]
    covered = sum(len(columns) for _, columns in groups)
    forced = table.options.layout == "wide" and 2 * covered < len(candidates) - 2
    if not groups or len(groups[0][1]) < 2 or forced or covered < len(roles.values):
        return _by_position(table, roles)
    grids = [_read_header(table, form, columns) for form, columns in groups]
    first = grids[0]
    same = [i for i, grid in enumerate(grids) if np.array_equal(grid.times.t, first.times.t)]
    if not roles.values:
        _check_strays(table, roles, {j for i in same for j in groups[i][1]}, groups[0][0])
    if len(same) == 1:
        return first
    return Grid(
        columns=np.hstack([grids[i].columns for i in same]),
        times=replace(first.times, unit=None),
        channels=tuple(" ".join(filter(None, groups[i][0])) for i in same),
    )


def _check_strays(table: Table, roles: Roles, used: set[int], form: Form) -> None:
    """Refuse a header in which some times are written unlike the rest, such as 30min and 1h."""
    low, high = min(used), max(used)
    others = [j for j in roles.free if j not in used and j < len(table.columns)]
    strays = [j for j in others if isinstance(form, str) and low < j < high]
    for other, columns in header_forms(table.names, others).items():
        if has_time_unit(form) and has_time_unit(other):
            strays += columns
    for j in strays:
        if table.kind(j) == "numbers":
            raise ValueError(
                f"Column {j + 1} of the header, {quoted(table.names[j])}, is not a time like "
                f"{quoted(table.names[low])}. Write them alike, or leave it out with "
                f"{flag('ignore', table.names[j])}."
            )


def _by_position(table: Table, roles: Roles) -> Grid:
    columns = roles.values
    if not columns:
        columns = [j for j in roles.free if not vocabulary.is_index(table.names[j]) or j]
        # Text is only let off at the edges: among the values it is a mistake.
        for end in (0, -1):
            while columns and columns[end] < len(table.columns):
                kind = table.kind(columns[end])
                if kind == "numbers" or (kind == "empty" and end == 0 and not table.has_header):
                    break
                columns.pop(end)
        if table.has_header:
            columns = [j for j in columns if j >= len(table.columns) or table.kind(j) != "text"]
    if not columns:
        raise ValueError(
            f"No column holds numbers. The first row is "
            f"{listed(table.cell(0, j) for j in range(len(table.columns)))}. Check that cells "
            "are separated by commas, semicolons, tabs or spaces."
        )
    table.notes.append(f"The columns do not name times, so these run from 0 to {len(columns) - 1}.")
    times = Times(np.arange(float(len(columns))), named=False)
    return Grid(columns=np.array(columns)[:, None], times=times)


def _read_header(table: Table, form: Form, columns: list[int]) -> Grid:
    names = [table.names[j] for j in columns]
    times = read_times(names, form, table, lambda i: f"column {columns[i] + 1} of the header")
    if form == "number":
        times = numbers_as_dates(times.t, "", table)
    if not np.isfinite(times.t).all():
        name = names[int(np.isfinite(times.t).argmin())]
        raise ValueError(f"The column name {quoted(name)} is too large for a time. Correct it.")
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
    used = set(grid.columns.flat)
    spare = [j for j in roles.free if j not in used and j < len(table.columns)]
    spare = [j for j in spare if table.kind(j) != "empty"]
    texts = [
        j for j in spare if table.kind(j) == "text" or vocabulary.time_rank(table.names[j]) == 1
    ]
    index = [j for j in spare if vocabulary.is_index(table.names[j]) and (j == 0 or table.names[j])]
    numbered = [j for j in index if table.kind(j) == "numbers"]
    texts.sort(key=lambda j: (j not in index, table.kind(j) != "text"))
    candidates = (roles.id + texts)[:4]
    for size in range(1, len(candidates) + 1):
        if not roles.id and table.kind(candidates[0]) != "text" and size > 1:
            break
        names = table.groups(candidates[:size] + roles.channel)[1]
        if len(names) == len(table) and not (names == "").any():
            return candidates[:size]
    if roles.id or numbered:
        return roles.id or numbered[:1]
    if texts and 2 * len(table.groups(texts[:1] + roles.channel)[1]) > len(table):
        return texts[:1]
    if 0 in spare and vocabulary.fold(table.names[0]) not in vocabulary.PLACE_NAMES:
        whole = table.kind(0) == "numbers" and not (table.peek(0) % 1).any()
        if whole and len(table.groups([0])[1]) == len(table):
            return [0]
    return []


def describe(table: Table, roles: Roles, grid: Grid, naming: list[int], ids: str = "") -> None:
    """Note how the table was read. `ids` says where the ids are from, if not from columns."""
    first, last = (table.title([j]) for j in grid.columns[[0, -1], 0])
    ids = ids or (f"column {table.title(naming)}" if naming else "the row numbers, from 0")
    said = f"Wide table: each row is a curve, at {count(len(grid.columns), 'time')} in columns "
    said += f"{first} to {last}. Ids are {'from ' if naming else ''}{ids}."
    if roles.label:
        said += f" Labels, for scoring only, are from column {table.title(roles.label)}."
    if grid.channels:
        said += f" The channels are {listed(grid.channels)}."
    table.notes.insert(0, said)
    used = {*grid.columns.flat, *naming}
    unused = [j for j in sorted(roles.free + roles.id) if j not in used]
    unused = [
        j for j in unused if j >= len(table.columns) or table.names[j] or table.kind(j) != "empty"
    ]
    if unused and not roles.values:
        table.notes.append(f"Columns not used: {table.title(unused)}.")


def read_wide(table: Table, roles: Roles, index: np.ndarray | None = None) -> Curves:
    """Read a wide table. With `index`, those are the ids, and no row is left out."""
    grid = find_grid(table, roles)
    naming = [] if index is not None else id_columns(table, roles, grid)
    describe(table, roles, grid, naming, "" if index is None else "the index")
    curve, ids = table.groups(naming) if naming else (np.arange(len(table)),) * 2
    label, classes = table.labels(roles.label[0]) if roles.label else (None, None)
    by_channel = bool(roles.channel and naming)
    if not by_channel:
        curve, ids = np.arange(len(table)), ids[curve] if index is None else index
        if naming:
            ids = _checked_ids(ids, table)
    if table.tail is None and not by_channel and not table.options.period:
        return Curves(
            values=_values(table, grid.columns),
            t=grid.times.t,
            ids=ids,
            channels=grid.channels,
            labels=None if classes is None else classes[label],
            dated=grid.times.dated,
            timed=grid.times.named,
            time_name=grid.time_name,
        )
    row, slot, values = _cells(table, grid)
    points = Points(
        curve=curve[row],
        times=grid.times.take(slot),
        values=values,
        ids=ids,
        label=None if label is None else label[row],
        classes=classes,
        channels=grid.channels,
        time_name=grid.time_name,
    )
    if by_channel:
        channel, names = table.groups(roles.channel)
        points = assemble.spread_channels(points, channel[row], names)
        table.notes.append(f"The channels are from column {table.title(roles.channel)}.")
    if table.options.period:
        points = periods.cut(points, table.options, table.notes)
    return assemble.to_curves(points, table.notes)


def _checked_ids(ids: np.ndarray, table: Table) -> np.ndarray:
    if ids.dtype.kind in "UO" and len(blank := np.flatnonzero(ids == "")):
        table.notes.append(f"The id is empty on {table.rows_named(blank)}.")
    if repeated := [name for name, n in Counter(ids.tolist()).items() if n > 1 and name != ""]:
        table.notes.append(
            f"Some ids are on several rows, and each row is a curve of its own: {listed(repeated)}."
        )
    return ids


def _values(table: Table, columns: np.ndarray) -> np.ndarray:
    values = np.empty((len(table), columns.size))
    # Blocks of columns keep the transposition in cache.
    for start in range(0, columns.size, 16):
        block = [table.numbers(j) for j in columns.flat[start : start + 16]]
        values[:, start : start + 16] = np.array(block).T
    return values.reshape(len(table), *columns.shape)


def _cells(table: Table, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, the time's place in the grid and the values of each observation."""
    if table.tail is not None and grid.columns.shape[1] > 1:
        raise ValueError(
            "Most rows end early, and the channels lie side by side. Save it as a long table."
        )
    slots = np.flatnonzero(grid.columns[:, 0] < len(table.columns))
    values = _values(table, grid.columns[slots]).reshape(-1, grid.columns.shape[1])
    row, slot = np.repeat(np.arange(len(table)), len(slots)), np.tile(slots, len(table))
    if (tail := table.tail) is None:
        return row, slot, values
    slot_of = np.full(len(table.names), -1)
    slot_of[grid.columns[:, 0]] = np.arange(len(grid.columns))
    used = slot_of[tail.columns] >= 0
    more, text = table.parse(tail.cells)
    if (bad := used & (text | np.isinf(more))).any():
        i = int(bad.argmax())
        raise bad_value(table.where(tail.rows[i], tail.columns[i]), tail.cells.levels[i])
    return (
        np.r_[row, tail.rows[used]],
        np.r_[slot, slot_of[tail.columns[used]]],
        np.r_[values, more[used, None]],
    )
