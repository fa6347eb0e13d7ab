"""What each column is for, as far as the user has said or a table without a header shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fimjax._read.cells import tidy
from fimjax._read.header import is_even
from fimjax._read.options import Unclear, flag, quoted, some
from fimjax._read.table import Table
from fimjax._read.times import column_form
from fimjax._read.vocabulary import fold


@dataclass(frozen=True, kw_only=True)
class Roles:
    """A layout, and the columns with each role. `free` are those that have none yet."""

    layout: str
    id: list[int]
    time: list[int]
    values: list[int]
    label: list[int]
    channel: list[int]
    context: list[int]
    free: list[int]

    def given(self, role: str, columns: list[int]) -> "Roles":
        free = [j for j in self.free if j not in columns]
        return replace(self, free=free, **{role: columns})  # type: ignore[arg-type]


def stated_roles(table: Table) -> Roles:
    options = table.options
    stated = {
        role: _resolve(table, role, getattr(options, role))
        for role in ("id", "time", "label", "channel", "ignore", "context", "values")
    }
    ignored = set(stated.pop("ignore"))
    stated["values"] = [j for j in stated["values"] if j not in stated["context"]]
    stated["values"] = [j for j in stated["values"] if j not in ignored]
    taken: dict[int, str] = {}
    for role, columns in stated.items():
        if len(columns) > 1 and role in ("label", "channel"):
            raise ValueError(f"{role} takes one column, not {table.title(columns)}.")
        for j in columns:
            if role == "values" and fold(table.names[j]) == "label":
                raise ValueError("A column named label is never clustered on. Rename it first.")
            # A curve may be named after its class.
            if j in taken and {taken[j], role} not in ({"id", "label"}, {"id", "context"}):
                raise ValueError(
                    f"Column {table.title([j])} is given both as {taken[j]} and as {role}. "
                    "Give it one role."
                )
            taken[j] = role
    if options.layout == "wide" and stated["time"]:
        raise ValueError("A wide table has its times in the header. Leave out time or layout.")
    free = [j for j in range(len(table.names)) if j not in taken and j not in ignored]
    return Roles(layout=options.layout, free=free, **stated)


def _resolve(table: Table, role: str, wanted: Sequence[str]) -> list[int]:
    """Find columns by name, by a range "first:last", or by a list with commas."""

    def find(name: str) -> list[int]:
        name = tidy(name)
        exact = [j for j, other in enumerate(table.names) if other == name]
        return exact or [j for j, other in enumerate(table.names) if other.lower() == name.lower()]

    def expand(name: str) -> list[int]:
        if found := find(name):
            return found
        for i in (i for i, mark in enumerate(name) if mark == ":"):
            first, last = find(name[:i]), find(name[i + 1 :])
            if first and last and first[0] <= last[-1]:
                return list(range(first[0], last[-1] + 1))
        if "," in name:
            return [j for part in name.split(",") for j in expand(part)]
        if role == "ignore":
            # Saved keywords are replayed on files that may lack what was left out.
            table.notes.append(f"There is no column {quoted(name)} to ignore.")
            return []
        raise ValueError(
            f"There is no column {quoted(name)} to use as {role}. The columns are "
            f"{some(table.names, 12)}."
        )

    return list(dict.fromkeys(j for name in wanted for j in expand(name)))


def looks_like_axis(table: Table, column: int, fine: bool = False) -> bool:
    """Tell whether a column holds dates or even steps; if `fine`, not those of a row number."""
    if (form := column_form(table, column)) != "number":
        return form in ("date", "clock") and not fine
    values = table.peek([column])[:, 0]
    return len(values) >= 5 and is_even(values) and (not fine or bool((values % 1).any()))


def either_way(table: Table, column: int, down: str = "columns") -> Unclear:
    cause = f"The times may run along each row, or down column {table.title([column])}."
    return Unclear(cause, {"layout": "wide"}, {"layout": down})


def roles_without_header(table: Table, roles: Roles, ucr: bool) -> Roles:
    options = table.options
    table.notes.append(
        f"There is no header, so columns go by their numbers. If {table.line_word} "
        f"{table.lines[0]} is one, give {flag('header', int(table.lines[0]))}."
    )
    layout, free = roles.layout, roles.free
    if layout == "auto" and (roles.time or options.period):
        named = not roles.time and table.kind(0) == "text" and column_form(table, 0) != "date"
        layout = "long" if roles.id or named else "columns"
    if layout == "long":
        roles = roles if roles.id else roles.given("id", free[:1])
    if layout in ("long", "columns"):
        return replace(roles if roles.time else roles.given("time", roles.free[:1]), layout=layout)
    roles = replace(roles, layout="wide")
    if not free or free[0] != 0 or (roles.values and not ucr):
        return roles
    if layout == "auto" and not ucr:
        if looks_like_axis(table, 0, fine=True) or column_form(table, 0) in ("date", "clock"):
            raise either_way(table, 0)
        if 3 <= len(table.names) <= 5 and _is_long(table):
            raise either_way(table, 1, "long")
    if table.kind(0) != "numbers":
        repeats = 2 * len(table.groups([0])[1]) <= len(table)
        return roles.given("label", [0]) if (repeats or ucr) and not roles.label else roles
    role = _first_column_role(table, ucr)
    if role is None or getattr(roles, role):
        if not roles.id and not roles.label:
            table.notes.append(
                f"Column 1 was read as values. If it holds classes or names, give "
                f"{flag('label', '1')} or {flag('id', '1')}."
            )
        return roles
    table.notes.append(
        f"Column 1 was not read as values. If it holds values, give "
        f"{flag('values', f'1:{len(table.names)}')}."
    )
    return roles.given(role, [0])


def _is_long(table: Table) -> bool:
    """Tell whether column 1 comes in runs, along each of which column 2 rises."""
    same = np.diff(table.groups([0])[0]) == 0
    if column_form(table, 1) in ("date", "clock"):
        return bool(same.any())
    steps = np.diff(table.peek([1])[:, 0])
    return bool(same.sum() >= 3 and (steps[same] > 0).all())


def _first_column_role(table: Table, ucr: bool) -> str | None:
    first = table.peek([0])[:, 0]
    if ucr:
        return "label"
    if len(table.names) < 3 or (first % 1 != 0).any():
        return None
    if len(first) >= 3 and first[0] in (0, 1) and (np.diff(first) == 1).all():
        return "id"
    rest = table.peek(range(1, min(6, len(table.names))))
    distinct = len(np.unique(first))
    if np.mean(rest % 1 > 0) < 0.5 or (distinct == 1 and len(first) > 1):
        return None
    return "id" if distinct == len(first) > 1 else "label"
