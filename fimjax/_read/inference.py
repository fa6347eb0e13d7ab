"""Infer the layout of a table, and the roles of its columns, from their names and content."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fimjax._data.curves import Curves
from fimjax._read import vocabulary
from fimjax._read.columns import are_quantities
from fimjax._read.long import read_columns, read_long
from fimjax._read.numerals import to_numbers
from fimjax._read.options import Unclear, flag, some
from fimjax._read.roles import (
    Roles,
    either_way,
    looks_like_axis,
    roles_without_header,
    stated_roles,
)
from fimjax._read.table import Table
from fimjax._read.times import Form, column_form, has_time_unit, header_forms, time_form
from fimjax._read.vocabulary import fold
from fimjax._read.wide import read_wide

_CLEAR = 0.5  # by which one layout must outweigh the other


class NotCurvesError(Unclear):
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
        roles = roles.given("channel", [j for j in found if table.repeats([j])][:1])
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
    if roles.layout == "auto":
        roles, time = _weighed(table, roles, time)
    if roles.layout == "wide":
        return roles
    if not time and roles.layout == "columns":
        time = [j for j in {_first_filled(table)} & {*roles.free} if looks_like_axis(table, j)]
    elif not time:
        cause = f"None of the columns {some(names)} is known to hold times."
        raise Unclear(cause, *({"time": names[j]} for j in roles.free[:3]))
    if len(time) > 1 and not roles.time:
        return _split_time(table, roles, time)
    return roles.given("time", time)


def read_table(table: Table, roles: Roles | None = None) -> Curves:
    roles, readers = roles or assign_roles(table), {"wide": read_wide, "long": read_long}
    return readers.get(roles.layout, read_columns)(table, roles)


def _header_weight(form: Form) -> float:
    """Return how strongly names of this form say that the header is a time axis."""
    if isinstance(form, str):
        return 2 if form == "number" else 5
    # m1, s1 and the like more often number meters and samples than months and seconds.
    if has_time_unit(form) and form[0].lower() not in ("m", "s", "d", "w"):
        return 5
    return 2 if form[0].lower() in ("v", "x") else 1


def _first_filled(table: Table) -> int:
    return next((j for j in range(len(table.names)) if table.kind(j) != "empty"), 0)


def _smooth(values: np.ndarray) -> bool:
    """Tell whether columns are smooth. Among independent values, bends are 1.7 times the steps."""
    steps, bends = (np.abs(np.diff(values, order, axis=0)) for order in (1, 2))
    steps, bends = steps[~np.isnan(steps)], bends[~np.isnan(bends)]
    # The median is blind to stray values, and the mean square sees a brief peak.
    sizes = np.median, lambda own: np.sqrt(np.mean(own**2))
    return len(bends) > 15 and any(size(bends) < 1.2 * size(steps) for size in sizes)


def _warn_of_corner(table: Table, column: int, across: list[int]) -> None:
    """A corner cell such as Time may name a header of times, above curves that are numbered."""
    names = pa.array([table.names[j] for j in across])
    steps = np.diff(to_numbers(names, table.decimal)[0])
    counts = table.kind(column) == "numbers" and not (table.peek([column]) % 1).any()
    rising = len(steps) > 1 and (steps > 0).all() and (steps != 1).any()
    if counts and rising and not _smooth(table.peek(across[:50], 20_000)):
        table.notes.warnings.append(
            f"Column {table.title([column])} was read as times, but may number the curves. If so, "
            f"give {flag('layout', 'wide')}, and otherwise {flag('layout', 'columns')}."
        )


def _counter_weight(table: Table, lead: int, across: list[int], wide: float) -> float:
    """Whole steps in the first column may count the times or the curves, so the values decide."""
    values = table.peek(across[:50], 20_000)
    down, along, named = _smooth(values), _smooth(values.T), not table.is_index(lead)
    weight = down * (1 + (named - along) / 2)
    doubtful = down or (named and not along) if wide == 1 else down and not along
    if weight < wide < 5 and doubtful:
        table.notes.warnings.append(
            f"Each row was read as a curve, but column {table.title([lead])} may count the times. "
            f"If so, give {flag('layout', 'columns')}, and otherwise {flag('layout', 'wide')}."
        )
    return weight


def _column_weight(
    table: Table, roles: Roles, column: int, down: str, form: Form, across: list[int]
) -> float:
    """Return how strongly a column says that time runs down the rows, on the same scale."""
    own = column_form(table, column)
    if not ((own and _header_weight(own) > 1) or table.repeats([column])):
        return 1 if own else 0.5  # it holds names, and its own name is that of the header
    is_axis = vocabulary.time_rank(table.names[column]) == 0
    weight = 3.5 if is_axis else 2.0
    if down == "long":
        naming = roles.id or [j for j in roles.free if j != column and j not in across][:1]
        repeated = bool(naming) and table.repeats(naming)
        if not (repeated or is_axis):
            return 0.5  # one age for each id describes the curve
        if len(across) >= 20 and form != "number" and not is_axis:
            return min(_header_weight(form), 2)  # so many could be channels or times
        # Channels are seldom named by bare numbers.
        return weight + (1 if repeated else -1) - 1.5 * (form == "number")
    if is_axis or table.options.period:
        return 3.5
    return weight if _is_ordered(table, column) else 0.5 * table.repeats([column])


def _weighed(table: Table, roles: Roles, time: list[int]) -> tuple[Roles, list[int]]:
    """Weigh time along the header against time down a column. Raise if it is close."""
    down = "long" if roles.id or roles.channel or _has_names(table, roles, time) else "columns"
    others = roles.values or [j for j in roles.free if j not in time]
    form, across = next(iter(header_forms(table.names, others).items()), ("", []))
    wide = _header_weight(form) if len(across) > 1 and not roles.time else 0
    lead = _first_filled(table)
    may_lead = wide and lead in roles.free and not (time or roles.id or lead in across)
    if wide == 1:  # names such as A1, B1 and A2 all count
        across = [j for j in others if isinstance(time_form(table.names[j]), tuple)]
    tall = _column_weight(table, roles, time[0], down, form, across) if time else 0
    if may_lead:
        if looks_like_axis(table, lead) and table.kind(lead) == "numbers":
            tall = _counter_weight(table, lead, [j for j in across if j != lead], wide)
        if looks_like_axis(table, lead, fine=True) and isinstance(form, tuple):
            tall = max(tall, min(wide, 2))  # fractions never just number the rows
        time, down = [lead], "columns"
    if not (wide or tall or roles.time):
        raise NotCurvesError(
            f"It does not look like curves: the column names {some(table.names)} are not times, "
            f"and no column is known to hold times. If one does, name it with {flag('time')}.",
            {"layout": "wide"}, {"layout": "columns"},
        )  # fmt: skip
    if wide and abs(wide - tall) < _CLEAR:
        raise either_way(table, time[0], down)
    if down == "columns" and form == "number" and 0 < wide < tall:
        _warn_of_corner(table, time[0], across)
    if down == "columns" and are_quantities(table, others):
        down = "long"
    return replace(roles, layout="wide" if wide > tall else down), time


def _split_time(table: Table, roles: Roles, time: list[int]) -> Roles:
    """Of several columns named like times, join the parts of one, or ask which is meant."""
    forms, names = [column_form(table, j) for j in time], table.names
    parts = [vocabulary.CALENDAR.get(fold(names[j])) for j in time]
    if (forms[0] == "date" and len(time) == 2 and (forms[1] == "clock" or parts[1] == "hour")) or (
        "year" in parts and (table.options.period or {"month", "day"} <= set(parts))
    ):
        return roles.given("time", time)
    naming = roles.id or [j for j in roles.free if j not in time and table.kind(j) == "text"][:1]
    if not all(table.repeats([*naming, *roles.channel, j]) for j in time):
        cause = f"Each of the columns {table.title(time)} could be the time."
        raise Unclear(cause, *({"time": names[j]} for j in time))
    *outer, inner = sorted(time, key=lambda j: np.count_nonzero(np.diff(table.groups([j])[0])))
    values = [j for j in roles.free if j not in time + naming and table.kind(j) == "numbers"]
    values = roles.values or [j for j in values if not vocabulary.is_tally(names[j])]
    joined = {"time": [names[j] for j in time]}
    if len(outer) == len(values) == 1 and not naming:
        table.notes.append(f"Each {names[outer[0]]} is a curve, since no column names any other.")
        return replace(roles.given("id", outer).given("time", [inner]), layout="long")
    each = {"id": [names[j] for j in naming + outer], "time": names[inner]}
    first = [each | {"values": names[values[0]]}] if len(values) > 1 else []
    raise Unclear(f"The time is split over the columns {table.title(time)}.", *first, each, joined)


def _best(table: Table, columns: list[int], rank: Callable[[str], int | None]) -> list[int]:
    ranks = {j: rank(table.names[j]) for j in columns}
    ranked = {j: r for j, r in ranks.items() if r is not None and table.kind(j) != "empty"}
    return [j for j, r in ranked.items() if r == min(ranked.values())]


def _time_columns(table: Table, free: list[int]) -> list[int]:
    """Return the columns that are likeliest to hold times, by name and then by content."""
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
    parts = {j: part for j in free if (part := vocabulary.CALENDAR.get(fold(table.names[j])))}
    if set(found) <= set(parts) and "year" in parts.values():
        return list(parts)
    return found or clocks or _best(table, named, vocabulary.time_rank)


def _has_names(table: Table, roles: Roles, time: list[int]) -> bool:
    """Tell whether some column of text could name the curves of a long table."""
    others = [j for j in roles.free if j not in time]
    if not any(table.kind(j) == "text" for j in others[:8]):
        return False
    if not time or len(others) <= 2:
        return True
    return 3 * len(table.groups(time)[1]) <= 2 * len(table) or not _is_ordered(table, time[0])


def _is_ordered(table: Table, column: int) -> bool:
    """Tell whether a column runs one way, as the time of a single series does."""
    if column_form(table, column) != "number":
        return True
    steps = np.diff(table.peek([column])[:, 0])
    return not ((steps > 0).any() and (steps < 0).any())
