"""Which columns of numbers are curves, and an account of all the others."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from fimjax._read import vocabulary
from fimjax._read.evidence import is_fixed, is_smooth, ranges, unlike
from fimjax._read.options import flag
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.times import column_form
from fimjax._read.vocabulary import fold, quantity

_FIXED = "never changes within a curve"
_FEW = 12  # columns, that may be the channels of one series


def like_named(names: Sequence[str]) -> np.ndarray:
    """Mark the names of one pattern, if most have it: A1 and B12, or Fund one and Fund two."""
    patterns = [
        re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name))
        if re.search(r"\d", name)
        else re.sub(r"^\w$|(?<=[ _]).*", "*", name)
        for name in names
    ]
    pattern, count = Counter(patterns).most_common(1)[0]
    return (np.array(patterns) == pattern) & (count >= max(min(3, len(names)), len(names) / 2))


def _is_counter(name: str, values: np.ndarray, curve: np.ndarray, t: np.ndarray) -> bool:
    """Tell whether a column is a clock or a count: a line of one slope, in time or in the rows."""
    seen = ~np.isnan(values)
    if (values[seen] % 1).any() and not re.search("time|date|clock", fold(name)):
        varied = seen.sum() > 4 and np.ptp(t[seen]) > 0 and np.ptp(values[seen]) > 0
        return bool(varied and abs(np.corrcoef(values[seen], t[seen])[0, 1]) > 1 - 1e-6)
    order = np.argsort(curve, kind="stable")
    within = (np.diff(curve[order]) == 0) & ~np.isnan(np.diff(values[order]))
    steps = np.diff(values[order])[within]
    return len(steps) >= 4 and any(
        np.abs(steps / np.abs(steps).sum() - own / np.abs(own).sum()).sum() < 0.01
        for own in (np.diff(t[order])[within], np.ones(len(steps)))
        if own.any() and steps.any()
    )


def _why_no_curve(table: Table, j: int, curve: np.ndarray, t: np.ndarray) -> str | None:
    name, values = table.names[j], table.peek([j])[:, 0]
    enough = len(curve) - curve.max() > 5
    if enough and is_fixed(values, curve):
        return _FIXED if curve.any() else "never changes"
    if vocabulary.is_tally(name) or _is_counter(name, values, curve, t):
        return "counts time or readings"
    if enough and quantity(name):
        low, high = ranges(table, [j])[:, 0]
        if high - low < 0.01 * low and (high == low or not is_smooth(values)):
            return "is held at one level"
        moments, moment = np.unique(t, return_inverse=True)
        if len(t) > 2 * len(moments) and is_fixed(values, moment):
            return "is the same for every curve"
    return None


def non_channel_columns(
    table: Table, free: list[int], columns: list[int], curve: np.ndarray, t: np.ndarray
) -> dict[int, str]:
    """Return the free columns that are no channels, and why. One of `columns` always remains."""
    judged = [j for j in free if table.kind(j) == "numbers" and [j] != columns]
    found = {j: why for j in judged if (why := _why_no_curve(table, j, curve, t))}
    if found.keys() >= {*columns}:
        found = {j: why for j, why in found.items() if why.startswith("never")}
    return {} if found.keys() >= {*columns} else found


def non_curve_columns(table: Table, columns: list[int], t: np.ndarray) -> dict[int, str]:
    """Of a curve in each column, return those that are none, and why. The like-named all stay."""
    names = [table.names[j] for j in columns]
    if (usual := like_named(names)).all():
        return {}
    sizes, measures = ranges(table, columns), (None, quantity(names[usual.argmax()]))
    found, doubtful = {}, []
    for i in np.flatnonzero(~usual):
        j, name = columns[i], names[i]
        why = _why_no_curve(table, j, np.zeros(len(t), int), t)
        if usual.any():
            named_apart = quantity(name) not in measures or fold(name) in vocabulary.SUMMARIES
            if why or named_apart or unlike(sizes[:, i], sizes[:, usual]):
                found[j] = why or "is unlike the curves beside it"
            elif not re.search(r"\d", name):
                doubtful.append(j)
        elif why and (sizes[:, i] > 0).any():  # among countries, say, one may have no cases
            found[j] = why
    _warn_of(table, doubtful, "a curve", "is not named like the others")
    return found if len(found) < len(columns) else {}


def warn_of_odd_one(table: Table, columns: Sequence[int], role: str) -> None:
    """Warn of the highest or the lowest column, if it is unlike all the rest."""
    if len(columns) > 2 and not table.options.values:
        sizes = ranges(table, columns)
        ends = {int(np.nan_to_num(side, nan=-np.inf).argmax()) for side in (sizes[0], -sizes[1])}
        odd = [columns[i] for i in ends if unlike(sizes[:, i], np.delete(sizes, i, 1))]
        _warn_of(table, odd, role, "its numbers are unlike those of the others")


def _warn_of(table: Table, columns: list[int], role: str, doubt: str) -> None:
    if columns:
        table.notes.warnings.append(
            f"Column {table.title(columns)} was read as {role}, but {doubt}. To leave it out, give "
            f"{_naming(table, 'ignore', columns)}. To keep it, name all the columns as values."
        )


def _naming(table: Table, keyword: str, columns: Sequence[int]) -> str:
    names = [*getattr(table.options, keyword), *map(table.reference, columns)]
    return flag(keyword, names) if len(columns) <= 6 else flag(keyword)


def differ_in_size(table: Table, columns: Sequence[int]) -> bool:
    """Tell whether a few columns are far apart in size, or have own names and never meet."""
    if len(columns) > _FEW:
        return False
    low, high = np.nan_to_num(ranges(table, columns))
    named = len(table) >= 8 and not like_named([table.names[j] for j in columns]).any()
    apart = named and low.max() > high.min()
    return bool(apart or low.max() > 5 * np.maximum(-low, high).min() > 0)


def are_quantities(table: Table, columns: Sequence[int]) -> bool:
    """Tell whether columns measure different things: by most names, or by one and their sizes."""
    measures = {quantity(table.names[j]) for j in columns}
    named = len(measures - {None})
    if named > max(1, len(columns) / 2):
        return True
    return len(measures) > 1 and (named > 3 or differ_in_size(table, columns))


def note_reading(table: Table, roles: Roles, said: str, values: Iterable[int]) -> None:
    """Say how the table was read, and what of it was not."""
    if roles.channel:
        said += f" The channels are from column {table.title(roles.channel)}."
    if roles.label:
        said += f" Labels, for scoring only, are from column {table.title(roles.label)}."
    notes, role_of = table.notes, roles.by_column() | dict.fromkeys(values, "values")
    notes.insert(0, said)
    notes.layout = roles.layout
    for j, name in enumerate(table.names):
        kind = "numbers" if j in role_of else table.kind(j).replace("empty", "nothing")
        notes.columns.append((name, role_of.get(j, "other"), roles.why.get(j, f"holds {kind}")))
    unused = [j for j in roles.free if j not in role_of and not roles.values]
    if unused := [j for j in unused if table.names[j] or table.kind(j) != "empty"]:
        notes.append(f"Columns not used in the curves: {table.title(unused)}.")
    for why in dict.fromkeys(roles.why[j] for j in unused if j in roles.why):
        notes.append(f"Column {table.title([j for j in unused if roles.why.get(j) == why])} {why}.")
    if lost := [j for j in unused if roles.why.get(j) != _FIXED and _may_be_values(table, j)]:
        notes.warnings.append(
            f"The numbers in column {table.title(lost)} are not used in the curves. If that is "
            f"right, give {_naming(table, 'context', lost)}. If not, name all columns as values."
        )


def _may_be_values(table: Table, j: int) -> bool:
    """Tell whether a column that names no rows holds numbers, perhaps with a unit as in 3 kg."""
    if table.is_index(j) or vocabulary.id_rank(table.names[j]) is not None:
        return False
    form = column_form(table, j)
    return table.kind(j) == "numbers" or (isinstance(form, tuple) and not form[0])
