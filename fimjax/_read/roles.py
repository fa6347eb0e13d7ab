"""What each column is for, as far as the user has said or a table without a header shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fimjax._read import layouts
from fimjax._read.cells import tidy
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
    why: Mapping[int, str]

    def given(self, role: str, columns: list[int], why: str) -> "Roles":
        """Give some columns a role. Those that had it are free again."""
        free = sorted({*self.free, *getattr(self, role)} - {*columns})
        reasons = dict.fromkeys(columns, why) | dict(self.why)
        reasons = {j: reasons[j] for j in reasons.keys() - {*free}}
        return replace(self, free=free, why=reasons, **{role: columns})  # type: ignore[arg-type]

    def by_column(self) -> dict[int, str]:
        roles = "context", "label", "channel", "time", "id"
        return {j: role for role in roles for j in getattr(self, role)}

    def explained(self, why: Mapping[int, str]) -> "Roles":
        return replace(self, why={**self.why, **why})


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
    why = dict.fromkeys([*taken, *ignored], "is named in the flags")
    return Roles(layout=options.layout, free=free, why=why, **stated)


def _resolve(table: Table, role: str, wanted: Sequence[str]) -> list[int]:
    """Find columns by name, by a place "#3", by a range "first:last", or by a list with commas."""

    def find(name: str) -> list[int]:
        name = tidy(name)
        exact = [j for j, other in enumerate(table.names) if other == name]
        alike = [j for j, other in enumerate(table.names) if other.lower() == name.lower()]
        return exact or alike or [j for j in range(len(table.names)) if name == f"#{j + 1}"]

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


def roles_without_header(table: Table, roles: Roles, ucr: bool) -> Roles:
    options = table.options
    table.notes.append(
        f"There is no header, so columns go by their numbers. If {table.line_word} "
        f"{table.lines[0]} is one, give {flag('header', int(table.lines[0]))}."
    )
    layout, why = roles.layout, "has that place in a table without a header"
    rest = [j for j in roles.free[1:200] if table.kind(j) == "numbers"]
    if layout == "auto" and (roles.time or options.period):
        named = not roles.time and table.kind(0) == "text" and column_form(table, 0) != "date"
        layout = "long" if roles.id or named else "columns"
    elif layout == "auto" and roles.free[:1] == [0] and not (ucr or roles.values):
        if 3 <= len(table.names) <= 5 and _is_long(table):
            cause = "The times may run along each row, or down column 2."
            raise Unclear(cause, {"layout": "long"}, {"layout": "wide"})
        if weight := layouts.lead_weight(table, 0, rest):
            dated = column_form(table, 0) != "number" and len(rest) > 1
            layout = layouts.choose(
                table, 0, rest, len(rest) > 1, 1 if dated else weight, "columns"
            )
    if layout == "long" and not roles.id:
        roles = roles.given("id", roles.free[:1], why)
    if layout in ("long", "columns"):
        roles = replace(roles, layout=layout)
        return roles if roles.time else roles.given("time", roles.free[:1], why)
    roles = replace(roles, layout="wide")
    if roles.free[:1] != [0] or (roles.values and not ucr):
        return roles
    role = "label" if ucr else _first_column_role(table)
    if table.kind(0) == "numbers" and role and not getattr(roles, role):
        every = flag("values", f"1:{len(table.names)}")
        table.notes.append(f"Column 1 was not read as values. If it holds values, give {every}.")
    elif table.kind(0) == "numbers" and not (roles.id or roles.label):
        table.notes.append(
            f"Column 1 was read as values. If it holds classes or names, give "
            f"{flag('label', '1')} or {flag('id', '1')}."
        )
    return roles.given(role, [0], why) if role and not getattr(roles, role) else roles


def _is_long(table: Table) -> bool:
    """Tell whether column 1 comes in runs, along each of which column 2 rises."""
    same = np.diff(table.codes(0)) == 0
    if column_form(table, 1) in ("date", "clock"):
        return bool(same.any())
    steps = np.diff(table.peek([1])[:, 0])
    return bool(same.sum() >= 3 and (steps[same] > 0).all())


def _first_column_role(table: Table) -> str | None:
    if table.kind(0) != "numbers":
        return "label" if 2 * table.count([0]) <= len(table) else None
    first = table.peek([0])[:, 0]
    if len(table.names) < 3 or (first % 1 != 0).any():
        return None
    if len(first) >= 3 and first[0] in (0, 1) and (np.diff(first) == 1).all():
        return "id"
    rest = table.peek(range(1, min(6, len(table.names))))
    distinct = len(np.unique(first))
    if np.mean(rest % 1 > 0) < 0.5 or (distinct == 1 and len(first) > 1):
        return None
    return "id" if distinct == len(first) > 1 else "label"
