"""Decide what each column of a table is for, and so how the table holds its curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fimjax._data.readers import vocabulary
from fimjax._data.readers.header import is_even
from fimjax._data.readers.options import flag, listed, quoted
from fimjax._data.readers.table import Table, tidy
from fimjax._data.readers.times import Form, column_form, has_time_unit, header_forms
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


class NotCurvesError(ValueError):
    """Neither the header nor any column holds times."""


def assign_roles(table: Table, *, ucr: bool = False) -> Roles:
    """Give columns their roles. `ucr` says that the file is named as in the UCR archive."""
    roles = _stated(table)
    if not table.has_header:
        return _without_header(table, roles, ucr)
    names = table.names
    for words in vocabulary.LABEL_NAMES:
        found = [j for j in roles.free if fold(names[j]) in words]
        if found and not roles.label:
            roles = roles.given("label", found[:1])
    # Whatever is scored against, a column named label stays out of the values.
    roles = replace(roles, free=[j for j in roles.free if fold(names[j]) != "label"])
    if not roles.channel:
        found = [j for j in roles.free if fold(names[j]) in vocabulary.CHANNEL_NAMES]
        found = [j for j in found if table.kind(j) == "text" or fold(names[j]) == "channel"]
        roles = roles.given("channel", [j for j in found if _repeats(table, [j])][:1])
    if not roles.id:
        roles = roles.given("id", _best(table, roles.free, vocabulary.id_rank))
    if roles.layout == "wide":
        return roles
    time = roles.time or _time_columns(table, roles.free)
    if not time and "value" in map(fold, names):
        # Melting a wide table puts its header into a column such as "variable".
        melted = [j for j in roles.channel + roles.free if fold(names[j]) in ("variable", "key")]
        time = [j for j in melted if column_form(table, j)][:1]
        roles = replace(roles, channel=[j for j in roles.channel if j not in time])
    layout = roles.layout if roles.layout != "auto" else _layout(table, roles, time)
    if layout == "wide":
        return replace(roles, layout=layout)
    if not time and layout == "columns":
        time = [j for j in roles.free[:1] if j == 0 and _looks_like_axis(table, j)]
    elif not time:
        raise ValueError(
            f"None of the columns {listed(names)} is known to hold times. Name it with "
            f"{flag('time')}."
        )
    if len(time) > 1 and not roles.time and not _date_and_clock(table, time):
        raise ValueError(
            f"Each of the columns {table.title(time)} could be the time. Choose one, as in "
            f"{flag('time', names[time[0]])}."
        )
    return replace(roles.given("time", time), layout=layout)


def _stated(table: Table) -> Roles:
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


def _best(table: Table, columns: list[int], rank: Callable[[str], int | None]) -> list[int]:
    ranks = {j: rank(table.names[j]) for j in columns if j < len(table.columns)}
    ranked = {j: r for j, r in ranks.items() if r is not None and table.kind(j) != "empty"}
    return [j for j, r in ranked.items() if r == min(ranked.values())]


def _time_columns(table: Table, free: list[int]) -> list[int]:
    """Return the columns that are likeliest to hold times, by name and then by content."""
    free = [j for j in free if j < len(table.columns)]
    named = [j for j in free if vocabulary.time_rank(table.names[j]) is not None]
    found = _best(table, [j for j in named if column_form(table, j)], vocabulary.time_rank)
    leading = sorted({*free[:8], *named})
    forms = {j: column_form(table, j) for j in leading}
    dated = [j for j in leading if forms[j] == "date"]
    clocks = [j for j in leading if forms[j] == "clock"]
    clocks = clocks or [j for j in named if fold(table.names[j]) == "hour"]
    if len(dated) == len(clocks) == 1 and set(found) <= {*dated, *clocks}:
        return dated + clocks
    if dated and all(vocabulary.time_rank(table.names[j]) == 2 for j in found):
        return dated
    return found or clocks or _best(table, named, vocabulary.time_rank)


def _date_and_clock(table: Table, columns: list[int]) -> bool:
    forms = [column_form(table, j) for j in columns]
    is_hour = forms[-1] == "clock" or fold(table.names[columns[-1]]) == "hour"
    return len(forms) == 2 and forms[0] == "date" and is_hour


def _repeats(table: Table, columns: list[int]) -> bool:
    return len(table.groups(columns)[1]) < len(table)


def _looks_like_axis(table: Table, column: int) -> bool:
    if column_form(table, column) in ("date", "clock"):
        return True
    values = table.parse(table.columns[column])[0]
    return len(values) >= 5 and is_even(values)


def _layout(table: Table, roles: Roles, time: list[int]) -> str:
    down = "long" if roles.id or roles.channel or _has_names(table, roles, time) else "columns"
    if roles.time:
        return down
    candidates = roles.values or [j for j in roles.free if j not in time]
    form, across = next(iter(header_forms(table.names, candidates).items()), ("", []))
    if len(across) < 2:
        # A column that is merely called age or x is not yet a time axis.
        if time and (
            down == "long"
            or _is_axis(table, time[0])
            or _is_ordered(table, time[0])
            or _repeats(table, time)
        ):
            return down
        raise NotCurvesError(
            f"It does not look like curves: the column names {listed(table.names)} are not "
            f"times, and no column is known to hold times. Name the time column with "
            f"{flag('time')}, or give {flag('layout', 'wide')} if each row is a curve, or "
            f"{flag('layout', 'columns')} if each column is one."
        )
    if not time:
        first = roles.free[0] if roles.free else -1
        stamps = first == 0 and isinstance(form, tuple) and not _is_time_form(form)
        if stamps and not roles.id and first not in across and _is_fine_axis(table, first):
            raise _either_way(table, first)
        return "wide"
    is_axis = _is_axis(table, time[0])
    if _is_time_form(form):
        return "wide"
    if down == "long":
        naming = roles.id or [j for j in roles.free if j not in time and j not in across][:1]
        if not naming or not _repeats(table, naming):
            return "long" if is_axis and len(across) < 20 and form != "number" else "wide"
        if is_axis or (form != "number" and len(across) < 20):
            return "long"
        if form == "number":
            return "wide"
        raise _either_way(table, time[0], "long")
    if is_axis or table.options.period:
        return "columns"
    if not _is_ordered(table, time[0]):
        return "wide"
    if form == "number" or (isinstance(form, tuple) and form[0].lower() in ("v", "x")):
        raise _either_way(table, time[0])
    return "columns"


def _is_axis(table: Table, column: int) -> bool:
    return vocabulary.time_rank(table.names[column]) == 0


def _is_fine_axis(table: Table, column: int) -> bool:
    """Tell whether a column runs in even steps that are not those of a row number."""
    values = table.parse(table.columns[column])[0]
    return _looks_like_axis(table, column) and bool((values % 1 > 0).any())


def _is_time_form(form: Form) -> bool:
    if isinstance(form, str):
        return form != "number"
    # m1, s1 and the like more often number meters and samples than months and seconds.
    return has_time_unit(form) and form[0].lower() not in ("m", "s", "d", "w")


def _has_names(table: Table, roles: Roles, time: list[int]) -> bool:
    """Tell whether some column of text could name the curves of a long table."""
    others = [j for j in roles.free if j not in time and j < len(table.columns)]
    if not any(table.kind(j) == "text" for j in others[:8]):
        return False
    if not time or len(others) <= 2:
        return True
    return 3 * len(table.groups(time)[1]) <= 2 * len(table) or not _is_ordered(table, time[0])


def _is_ordered(table: Table, column: int) -> bool:
    """Tell whether a column runs one way, as the time of a single series does."""
    if column_form(table, column) != "number":
        return True
    steps = np.diff(table.parse(table.columns[column])[0])
    return not ((steps > 0).any() and (steps < 0).any())


def _either_way(table: Table, column: int, down: str = "columns") -> ValueError:
    return ValueError(
        f"The times may run across the header or down column {table.title([column])}. Give "
        f"{flag('layout', 'wide')} if each row is a curve, or {flag('layout', down)} if each row "
        "is a time."
    )


def _without_header(table: Table, roles: Roles, ucr: bool) -> Roles:
    options = table.options
    table.notes.append(
        f"There is no header, so columns go by their numbers. If {table.line_word} "
        f"{table.lines[0]} is one, give {flag('header', int(table.lines[0]))}."
    )
    layout, free = roles.layout, roles.free
    if layout == "auto" and (roles.time or options.period):
        layout = (
            "long"
            if roles.id
            or (not roles.time and table.kind(0) == "text" and column_form(table, 0) != "date")
            else "columns"
        )
    if layout == "long":
        roles = roles if roles.id else roles.given("id", free[:1])
    if layout in ("long", "columns"):
        return replace(roles if roles.time else roles.given("time", roles.free[:1]), layout=layout)
    roles = replace(roles, layout="wide")
    if not free or free[0] != 0 or (roles.values and not ucr):
        return roles
    if layout == "auto" and not ucr:
        if _is_fine_axis(table, 0) or column_form(table, 0) in ("date", "clock"):
            raise _either_way(table, 0)
        if 3 <= len(table.names) <= 5 and _is_long(table):
            raise _either_way(table, 1, "long")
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
    steps = np.diff(table.parse(table.columns[1])[0])
    return bool(same.sum() >= 3 and (steps[same] > 0).all())


def _first_column_role(table: Table, ucr: bool) -> str | None:
    first = table.parse(table.columns[0])[0]
    if ucr:
        return "label"
    if len(table.columns) < 3 or (first % 1 != 0).any():
        return None
    if len(first) >= 3 and first[0] in (0, 1) and (np.diff(first) == 1).all():
        return "id"
    rest = np.array([table.parse(cells)[0] for cells in table.columns[1:6]])
    distinct = len(np.unique(first))
    if np.mean(rest % 1 > 0) < 0.5 or (distinct == 1 and len(first) > 1):
        return None
    return "id" if distinct == len(first) > 1 else "label"
