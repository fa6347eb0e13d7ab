"""Which columns of numbers belong with their neighbours."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fimjax._read import vocabulary
from fimjax._read.options import flag, some
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.vocabulary import fold

_ENOUGH = 12  # rows, for a column's range to mean something
_CELLS = 100_000  # by which some columns are judged


def ranges(table: Table, columns: Any) -> np.ndarray:
    """Return where most of each column's values lie, (2, columns)."""
    ranked = np.sort(table.peek(columns, max(20, _CELLS // len(columns))), axis=0)
    last = np.maximum(np.sum(~np.isnan(ranked), axis=0) - 1, 0)
    return np.take_along_axis(ranked, np.rint(np.outer([0.05, 0.95], last)).astype(int), axis=0)


def unlike(own: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether a range lies far from all the others: by their joint width, or by its size."""
    low, high = np.fmin.reduce(others[0]), np.fmax.reduce(others[1])
    return bool(own[0] > 3 * high - 2 * low or own[1] < 3 * low - 2 * high or 0 < 10 * own[1] < low)


def _odd_one(table: Table, columns: Sequence[int]) -> list[int]:
    """Return the highest or the lowest column, if it is unlike all the rest."""
    found = ranges(table, columns)
    ends = {int(np.nan_to_num(side, nan=-np.inf).argmax()) for side in (found[0], -found[1])}
    return [columns[i] for i in ends if unlike(found[:, i], np.delete(found, i, 1))]


def warn_of_odd_one(table: Table, columns: Sequence[int], role: str) -> None:
    if len(columns) > 2 and not table.options.values and (odd := _odd_one(table, columns)):
        table.notes.warnings.append(
            f"Column {table.title(odd)} was read as {role}, but its numbers are unlike those of "
            f"the others. To leave it out, give {_ignoring(table, odd)}."
        )


def _numbered_alike(names: Sequence[str]) -> np.ndarray:
    """Mark the names of one pattern, as A1 and B12 are, if most names have it."""
    shapes = [re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name)) for name in names]
    shape, count = Counter(shapes).most_common(1)[0]
    return (np.array(shapes) == shape) & ("0" in shape and count >= max(3, 0.6 * len(names)))


def differ_in_size(table: Table, columns: Sequence[int]) -> bool:
    """Tell whether sizes are far apart, or if columns with names of their own never meet."""
    low, high = np.nan_to_num(ranges(table, columns))
    stems = {re.sub(r"[\W\d_]", "", table.names[j]) for j in columns}
    named = 2 * len(stems) > len(columns) and len(table) >= _ENOUGH and max(map(len, stems)) > 1
    apart = named and low.max() > high.min()
    return bool(apart or low.max() > 5 * np.maximum(-low, high).min() > 0)


def _quantity(name: str) -> str | None:
    """Return what a name says was measured: a unit in brackets, or a word such as voltage."""
    unit = re.search(r"°|(?<=[(\[])[^()\[\]\d]{1,8}(?=[)\]]$)", name)
    words = vocabulary.QUANTITIES.intersection(fold(name).split("_"))
    return min(words) if words else unit and unit[0]


def are_quantities(table: Table, columns: Sequence[int]) -> bool:
    """Tell whether most columns are named for what they measure, and each for something else."""
    named = {_quantity(table.names[j]) for j in columns} - {None}
    return len(named) > max(1, len(columns) / 2)


def without_side_columns(table: Table, columns: list[int], t: np.ndarray) -> list[int]:
    """Of curves that are numbered alike, leave out what is named and valued otherwise."""
    names = [table.names[j] for j in columns]
    if (usual := _numbered_alike(names)).all() or not usual.any():
        return columns
    found, alike = ranges(table, columns), (None, _quantity(names[usual.argmax()]))
    odd = [columns[i] for i in np.flatnonzero(~usual)]
    side = {
        columns[i]
        for i in np.flatnonzero(~usual)
        if _quantity(names[i]) not in alike
        or unlike(found[:, i], found[:, usual])
        or _is_counter(table, columns[i], np.zeros(len(t), int), t)
    }
    if kept := [j for j in odd if j not in side and not re.search(r"\d", table.names[j])]:
        table.notes.warnings.append(
            f"Column {table.title(kept)} was read as a curve, but is not named like the others. To "
            f"leave it out, give {_ignoring(table, kept)}. To keep it, name all curves as values."
        )
    return [j for j in columns if j not in side]


def _ignoring(table: Table, columns: Sequence[int]) -> str:
    names = [*table.options.ignore, *(table.names[j] for j in columns)]
    return flag("ignore", names) if len(columns) <= 6 else "ignore"


def warn_of_side_rows(table: Table, ids: np.ndarray) -> None:
    """Plate readers put the time and the temperature in rows above the wells."""
    words = vocabulary.QUANTITIES | vocabulary.AXIS_NAMES - {"t"}
    side = [name for name in map(str, ids[:4]) if fold(name) in words]
    if side and _numbered_alike(list(map(str, ids[:50]))).any():
        table.notes.warnings.append(
            f"The rows {some(side)} were read as curves, but are not named like the others. If "
            "they are no curves, remove them from the file."
        )


def _is_counter(table: Table, j: int, curve: np.ndarray, t: np.ndarray) -> bool:
    """Tell whether a column is a clock or a count: a line of one slope, in time or in the rows."""
    order = np.argsort(curve, kind="stable")
    values, words = table.peek([j])[order, 0], set(fold(table.names[j]).split("_"))
    if np.nansum(values % 1) and not words & {"time", "date", "clock"}:
        return False
    within = (np.diff(curve[order]) == 0) & ~np.isnan(np.diff(values))
    steps = np.diff(values)[within]
    return len(steps) >= 4 and any(
        np.abs(steps / np.abs(steps).sum() - own / np.abs(own).sum()).sum() < 0.01
        for own in (np.diff(t[order])[within], np.ones(len(steps)))
        if own.any() and steps.any()
    )


def measured(table: Table, columns: list[int], curve: np.ndarray, t: np.ndarray) -> list[int]:
    """Leave out of the channels what is fixed within each curve, and clocks and counters."""
    if len(columns) == 1:
        return columns
    order, kinds = np.argsort(curve, kind="stable"), {}
    for j in columns:
        values = table.peek([j])[order, 0]
        seen = ~np.isnan(values)
        changes = np.diff(values[seen])[np.diff(curve[order][seen]) == 0]
        if len(curve) - curve.max() > 5 and not changes.any():
            kinds[j] = "never changes within a curve"
        elif vocabulary.is_tally(table.names[j]) or _is_counter(table, j, curve, t):
            kinds[j] = "counts time or readings"
    if len(kinds) == len(columns):
        kinds = {j: why for j, why in kinds.items() if "never" in why}
    if len(kinds) == len(columns):
        return columns
    table.notes.extend(
        f"Column {table.title([j])} {why}, so it is not a channel." for j, why in kinds.items()
    )
    return [j for j in columns if j not in kinds]


def note_reading(table: Table, roles: Roles, said: str, used: Iterable[int]) -> None:
    """Say how the table was read, and what of it was not."""
    if roles.channel:
        said += f" The channels are from column {table.title(roles.channel)}."
    if roles.label:
        said += f" Labels, for scoring only, are from column {table.title(roles.label)}."
    table.notes.insert(0, said)
    unused = sorted({*roles.free, *roles.id} - set(used)) if not roles.values else []
    if unused := [j for j in unused if table.names[j] or table.kind(j) != "empty"]:
        table.notes.append(f"Columns not used: {table.title(unused)}.")
    lost = [j for j in unused if table.kind(j) == "numbers" and j not in roles.id]
    if lost := [j for j in lost if not table.is_index(j)]:
        table.notes.warnings.append(
            f"The numbers in column {table.title(lost)} are not used. If that is right, say so "
            f"with {_ignoring(table, lost)}. If not, name all the columns to cluster on as values."
        )
