"""What each column of a table is for, as far as the user has said."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fimjax._data.readers.header import is_even
from fimjax._data.readers.options import flag, listed, quoted
from fimjax._data.readers.table import Table, tidy
from fimjax._data.readers.times import column_form
from fimjax._data.readers.vocabulary import fold


@dataclass(frozen=True, kw_only=True)
class Roles:
    """A layout, and the columns with each role. `free` are those that have none yet."""

    layout: str
    id: list[int]
    time: list[int]
    values: list[int]
    label: list[int]
    channel: list[int]
    free: list[int]

    def given(self, role: str, columns: list[int]) -> "Roles":
        free = [j for j in self.free if j not in columns]
        return replace(self, free=free, **{role: columns})  # type: ignore[arg-type]


def stated_roles(table: Table) -> Roles:
    options = table.options
    stated = {
        role: _resolve(table, role, getattr(options, role))
        for role in ("id", "time", "label", "channel", "ignore", "values")
    }
    ignored = set(stated.pop("ignore"))
    stated["values"] = [j for j in stated["values"] if j not in ignored]
    taken: dict[int, str] = {}
    for role, columns in stated.items():
        if len(columns) > 1 and role in ("label", "channel"):
            raise ValueError(f"{role} takes one column, not {table.title(columns)}.")
        for j in columns:
            if role == "values" and fold(table.names[j]) == "label":
                raise ValueError("A column named label is never clustered on. Rename it first.")
            # A curve may be named after its class.
            if j in taken and {taken[j], role} != {"id", "label"}:
                raise ValueError(
                    f"Column {table.title([j])} is given both as {taken[j]} and as {role}. "
                    "Give it one role."
                )
            if j >= len(table.columns) and role != "values":
                raise ValueError(f"Most rows end before column {table.title([j])}. Move it left.")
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
            f"{listed(table.names, 12)}."
        )

    return list(dict.fromkeys(j for name in wanted for j in expand(name)))


def looks_like_axis(table: Table, column: int) -> bool:
    if column_form(table, column) in ("date", "clock"):
        return True
    values = table.peek(column)
    return len(values) >= 5 and is_even(values)


def is_fine_axis(table: Table, column: int) -> bool:
    """Tell whether a column runs in even steps that are not those of a row number."""
    values = table.peek(column)
    return looks_like_axis(table, column) and bool((values % 1 > 0).any())


def either_way(table: Table, column: int, down: str = "columns") -> ValueError:
    return ValueError(
        f"The times may run across the header or down column {table.title([column])}. Give "
        f"{flag('layout', 'wide')} if each row is a curve, or {flag('layout', down)} if each row "
        "is a time."
    )
