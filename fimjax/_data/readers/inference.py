"""Infer the layout of a table, and the roles of its columns, from their names and content."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fimjax._data.readers import vocabulary
from fimjax._data.readers.headerless import roles_without_header
from fimjax._data.readers.options import flag, listed
from fimjax._data.readers.roles import (
    Roles,
    either_way,
    is_fine_axis,
    looks_like_axis,
    stated_roles,
)
from fimjax._data.readers.table import Table
from fimjax._data.readers.times import Form, column_form, has_time_unit, header_forms
from fimjax._data.readers.vocabulary import fold


class NotCurvesError(ValueError):
    """Neither the header nor any column holds times."""


def assign_roles(table: Table, *, ucr: bool = False) -> Roles:
    """Give columns their roles. `ucr` says that the file is named as in the UCR archive."""
    roles = stated_roles(table)
    if not table.has_header:
        return roles_without_header(table, roles, ucr)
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
        time = [j for j in roles.free[:1] if j == 0 and looks_like_axis(table, j)]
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
        if stamps and not roles.id and first not in across and is_fine_axis(table, first):
            raise either_way(table, first)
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
        raise either_way(table, time[0], "long")
    if is_axis or table.options.period:
        return "columns"
    if not _is_ordered(table, time[0]):
        return "wide"
    if form == "number" or (isinstance(form, tuple) and form[0].lower() in ("v", "x")):
        raise either_way(table, time[0])
    return "columns"


def _is_axis(table: Table, column: int) -> bool:
    return vocabulary.time_rank(table.names[column]) == 0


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
    steps = np.diff(table.peek(column))
    return not ((steps > 0).any() and (steps < 0).any())
