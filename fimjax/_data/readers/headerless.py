"""Infer the layout of a table that has no header, from its numbers alone."""

from dataclasses import replace

import numpy as np

from fimjax._data.readers.options import flag
from fimjax._data.readers.roles import Roles, either_way, is_fine_axis
from fimjax._data.readers.table import Table
from fimjax._data.readers.times import column_form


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
        if is_fine_axis(table, 0) or column_form(table, 0) in ("date", "clock"):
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
    steps = np.diff(table.peek(1))
    return bool(same.sum() >= 3 and (steps[same] > 0).all())


def _first_column_role(table: Table, ucr: bool) -> str | None:
    first = table.peek(0)
    if ucr:
        return "label"
    if len(table.columns) < 3 or (first % 1 != 0).any():
        return None
    if len(first) >= 3 and first[0] in (0, 1) and (np.diff(first) == 1).all():
        return "id"
    rest = np.array([table.peek(j) for j in range(1, min(6, len(table.columns)))])
    distinct = len(np.unique(first))
    if np.mean(rest % 1 > 0) < 0.5 or (distinct == 1 and len(first) > 1):
        return None
    return "id" if distinct == len(first) > 1 else "label"
