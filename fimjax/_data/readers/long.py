"""Tables whose times run down a column: long tables, and those with a curve in each column."""

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.readers import assemble, periods, vocabulary
from fimjax._data.readers.assemble import Points
from fimjax._data.readers.options import count, flag, listed
from fimjax._data.readers.roles import Roles
from fimjax._data.readers.table import Table, Times, note_spellings, text_array
from fimjax._data.readers.times import column_times
from fimjax._data.readers.vocabulary import fold

# With more of the rows than this at a time that their curve already has, the ids are suspect.
_MANY_REPEATS = 0.3


def read_long(table: Table, roles: Roles) -> Curves:
    """Read a table with one observation of one curve in each row."""
    times = _times(table, roles)
    naming = _id_columns(table, roles, times)
    curve, ids = table.groups(naming) if naming else (np.zeros(len(table), int), text_array([""]))
    if naming:
        _check_filled(table, naming, curve, ids, "id")
    columns = roles.values or _value_columns(table, roles, naming, curve)
    label, classes = table.labels(roles.label[0]) if roles.label else (None, None)
    points = Points(
        curve=curve,
        times=times,
        values=np.stack([table.numbers(j) for j in columns], axis=1),
        ids=ids if naming or table.options.period else np.arange(1),
        label=label,
        classes=classes,
        channels=tuple(table.names[j] for j in columns) if table.has_header else (),
        time_name=_time_name(table, roles, times),
    )
    said = f"Long table: ids are from column {table.title(naming)}" if naming else "One series"
    said += f", times from {table.title(roles.time)} and values from {table.title(columns)}."
    if roles.channel:
        said += f" The channels are from column {table.title(roles.channel)}."
    if roles.label:
        said += f" Labels, for scoring only, are from column {table.title(roles.label)}."
    table.notes.insert(0, said)
    _note_unused(table, roles, naming + columns)
    if ids.dtype.kind in "UO":
        note_spellings(ids.tolist(), "Ids", table.notes)
    if roles.channel:
        channel, names = table.groups(roles.channel)
        _check_filled(table, roles.channel, channel, names, "channel")
        points = assemble.spread_channels(points, channel, names)
    return _finish(table, points)


def read_columns(table: Table, roles: Roles) -> Curves:
    """Read a table with one curve in each column."""
    times = _times(table, roles)
    columns = roles.values or [
        j
        for j in sorted(roles.free + ([] if table.options.id else roles.id))
        if not _describes(table, j) and table.kind(j) != "text" and table.names[j]
    ]
    if not columns:
        raise _no_value_column(table)
    if (
        table.options.layout == "auto"
        and _repeat_share(np.zeros(len(table)), times) > _MANY_REPEATS
    ):
        raise _no_id_column(table, roles)
    if table.options.id or table.options.channel:
        raise ValueError(
            "With a curve in each column, the header names the curves. Leave out id and channel, "
            f"or give {flag('layout', 'long')}."
        )
    when = f"column {table.title(roles.time)}" if roles.time else "the row numbers"
    said = f"Each of the columns {table.title(columns)} is a curve, with times from {when}."
    if table.options.layout == "auto" and len(columns) > 1:
        said += f" If they are channels of one series, give {flag('layout', 'long')}."
    table.notes.insert(0, said)
    _note_unused(table, roles, columns)
    ids = [table.names[j] for j in columns]
    if len(set(ids)) < len(ids):
        table.notes.append("Some columns share a name, and each is a curve of its own.")
    points = Points(
        curve=np.repeat(np.arange(len(columns)), len(table)),
        times=times.take(np.tile(np.arange(len(table)), len(columns))),
        values=np.concatenate([table.numbers(j) for j in columns])[:, None],
        ids=text_array([""] if len(ids) == 1 and table.options.period else ids),
        time_name=_time_name(table, roles, times),
    )
    return _finish(table, points)


def _finish(table: Table, points: Points) -> Curves:
    if table.options.period:
        return assemble.to_curves(periods.cut(points, table.options, table.notes), table.notes)
    if points.times.offset is not None:
        table.notes.append("The times have a zone, and were converted to UTC.")
    curves = assemble.to_curves(points, table.notes)
    if curves.offsets is not None:
        same = np.diff(curves.t) == 0
        same[curves.offsets[1:-1] - 1] = False
        if same.any():
            first = curves.ids[np.searchsorted(curves.offsets, same.argmax(), "right") - 1]
            table.notes.append(
                f"A curve has the same time again in {count(int(same.sum()), 'row')}, first in "
                f"{listed([str(first)])}. All are kept."
            )
    return curves


def _times(table: Table, roles: Roles) -> Times:
    """Read the times, and take the rows that have none out of the table."""
    if table.tail is not None:
        raise ValueError(
            "Most rows end long before the header does. Save it as a long table with the "
            "columns id, t and value."
        )
    if not roles.time:
        return Times(np.arange(float(len(table))))
    times = column_times(table, roles.time)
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


def _time_name(table: Table, roles: Roles, times: Times) -> str:
    if (
        len(roles.time) == 1
        and table.has_header
        and not vocabulary.is_index(table.names[roles.time[0]])
    ):
        return table.names[roles.time[0]]
    return "date" if times.dated else times.unit or "t"


def _repeat_share(curve: np.ndarray, times: Times) -> float:
    if ((np.diff(curve) > 0) | ((np.diff(curve) == 0) & (np.diff(times.t) > 0))).all():
        return 0.0
    order = np.lexsort((times.t, curve))
    return float(((np.diff(curve[order]) == 0) & (np.diff(times.t[order]) == 0)).sum() / len(curve))


def _id_columns(table: Table, roles: Roles, times: Times) -> list[int]:
    def repeats(columns: list[int]) -> float:
        columns = columns + roles.channel
        return _repeat_share(table.groups(columns)[0] if columns else np.zeros(len(table)), times)

    if table.options.id:
        return roles.id
    texts = [j for j in roles.free if table.kind(j) == "text" and _has_groups(table, j)]
    # Of several columns that are named like ids, as few as tell the curves apart.
    named = [j for j in roles.id if _has_groups(table, j)]
    if not named and (len(table) > 20 or table.options.period):
        others = [j for j in roles.free if vocabulary.id_rank(table.names[j]) is not None]
        named = [j for j in others if _has_groups(table, j)]
    named = named or ([] if table.options.period else roles.id)
    if len(named) > 1:
        alone = min(named, key=lambda j: repeats([j]))
        named = [alone] if repeats([alone]) <= repeats(named) + 0.02 else named
    naming = named
    if not naming:
        fitting = [j for j in texts if repeats([j]) <= _MANY_REPEATS]
        steps = np.diff(times.t)
        ordered = min((steps < 0).sum(), (steps > 0).sum()) <= 0.01 * len(steps)
        if repeats([]) <= _MANY_REPEATS and (ordered or not fitting):
            return []
        if not fitting:
            raise _no_id_column(table, roles)
        naming = [min(fitting, key=lambda j: repeats([j]))]
    if (share := repeats(naming)) > _MANY_REPEATS:
        named = [
            j
            for j in roles.free
            if _describes(table, j) and not vocabulary.is_index(table.names[j])
        ]
        for j in texts + named:
            if repeats([*naming, j]) < share / 4:
                both = ",".join(table.names[i] for i in [*naming, j])
                raise ValueError(
                    f"Times repeat within an id, and column {table.title([j])} tells those rows "
                    f"apart. Give {flag('channel', table.names[j])} if it names what was "
                    f"measured, {flag('id', both)} if it names separate curves, or "
                    f"{flag('ignore', table.names[j])} if the rows are replicates."
                )
    return naming


def _no_id_column(table: Table, roles: Roles) -> ValueError:
    return ValueError(
        f"The times in column {table.title(roles.time)} repeat, but none of the columns "
        f"{listed(table.names)} is known to name the curves. Name it with {flag('id')}."
    )


def _check_filled(
    table: Table, columns: list[int], codes: np.ndarray, names: np.ndarray, role: str
) -> None:
    if names.dtype.kind in "UO" and (names == "").any():
        row = int((names == "")[codes].argmax())
        raise ValueError(
            f"At {table.where(row, columns[0])}, the {role} is empty. Fill it in on every row, "
            "also below merged cells, or remove the row."
        )


def _has_groups(table: Table, column: int) -> bool:
    """A column that differs in every row numbers the rows, not the curves."""
    return len(table.groups([column])[1]) < len(table)


def _describes(table: Table, column: int) -> bool:
    """Tell whether a column's name says that it numbers, times or places the rows."""
    name = table.names[column]
    if vocabulary.is_index(name) or vocabulary.id_rank(name) in (0, 1):
        return True
    return vocabulary.time_rank(name) in (0, 1)


def _value_columns(table: Table, roles: Roles, naming: list[int], curve: np.ndarray) -> list[int]:
    free = [j for j in roles.free if j not in naming]
    if stated := [j for j in free if fold(table.names[j]) in ("value", "values")]:
        return stated
    columns = [j for j in free if table.kind(j) == "numbers" and not _describes(table, j)]
    columns = columns or [j for j in free if table.kind(j) == "numbers" and table.names[j]]
    if not columns:
        raise _no_value_column(table)
    if len(columns) == 1 or len(curve) - curve.max() <= 5:
        return columns
    varying = [j for j in columns if not _is_covariate(table.peek(j), curve)]
    if varying and len(varying) < len(columns):
        table.notes.append(
            f"Column {table.title([j for j in columns if j not in varying])} never changes within "
            f"a curve, so it is not a channel. To choose the channels, give {flag('values')}."
        )
    return varying or columns


def _is_covariate(values: np.ndarray, curve: np.ndarray) -> bool:
    seen = ~np.isnan(values)
    last = np.full(curve.max() + 1, np.nan)
    last[curve[seen]] = values[seen]
    return bool((last[curve[seen]] == values[seen]).all())


def _no_value_column(table: Table) -> ValueError:
    return ValueError(
        f"None of the columns {listed(table.names)} holds plain numbers beside the ids and "
        f"times. Remove units and signs from the values, or name them with {flag('values')}."
    )


def _note_unused(table: Table, roles: Roles, used: list[int]) -> None:
    unused = sorted({*roles.free, *roles.id} - set(used))
    unused = [j for j in unused if table.names[j] or table.kind(j) != "empty"]
    if unused and not roles.values:
        table.notes.append(f"Columns not used: {table.title(unused)}.")
