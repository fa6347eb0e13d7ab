"""Infer the layout of a table, and the roles of its columns, from their values and their names."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fimjax._data.curves import Curves
from fimjax._read import layouts, vocabulary
from fimjax._read.by_column import read_columns
from fimjax._read.evidence import is_fixed, is_measured
from fimjax._read.long import read_long
from fimjax._read.options import Keywords, Notes, Unclear, flag, some
from fimjax._read.roles import Roles, roles_without_header, stated_roles
from fimjax._read.table import Table
from fimjax._read.times import column_form, column_times, header_forms
from fimjax._read.vocabulary import fold, time_rank
from fimjax._read.wide import header_times, read_wide


class NotCurvesError(Unclear):
    """Neither the header nor any column holds times."""


def read_table(table: Table, roles: Roles | None = None) -> Curves:
    roles = roles or assign_roles(table)
    readers = {"wide": read_wide, "long": read_long}
    return readers.get(roles.layout, read_columns)(table, roles)


def holds_curves(table: Table) -> bool:
    try:
        assign_roles(replace(table, notes=Notes()))
    except Unclear as unclear:
        return not isinstance(unclear, NotCurvesError)
    except ValueError:
        return False
    return True


def assign_roles(table: Table, *, ucr: bool = False) -> Roles:
    """Give columns their roles. `ucr` says that the file is named as in the UCR archive."""
    roles = stated_roles(table)
    if not table.has_header:
        return roles_without_header(table, roles, ucr)
    roles, names = _by_name(table, roles), table.names
    if roles.layout == "wide":
        return roles
    time = roles.time or _time_columns(table, roles)
    if not time and "value" in map(fold, names):
        # Melting a wide table puts its header into a column such as "variable".
        melted = [j for j in roles.channel + roles.free if fold(names[j]) in ("variable", "key")]
        time = [j for j in melted if column_form(table, j)][:1]
        roles = replace(roles, channel=[j for j in roles.channel if j not in time])
    if roles.layout == "auto":
        roles, time = _choose_layout(table, roles, time)
    if roles.layout == "wide" or roles.time:
        return roles
    if not time and roles.layout == "columns":
        time = [j for j in roles.free if j == table.lead and layouts.is_axis(table, j)]
    elif not time:
        others = [{"time": table.reference(j)} for j in roles.free[:3]]
        cause = f"None of the columns {some(names)} is known to hold times."
        raise Unclear(cause, *_long_remedies(table, roles) or others)
    if len({names[j] for j in time}) > 1:
        return _split_time(table, roles, time)
    named = time and time_rank(names[time[0]]) is not None
    return roles.given("time", time, "is named like a time" if named else "runs in order")


def _by_name(table: Table, roles: Roles) -> Roles:
    """Find the label, the channel and the id, unless the user has named them."""
    words, why = [fold(name) for name in table.names], "is named like one"
    for word in ("label", "class"):
        if not roles.label:
            roles = roles.given("label", [j for j in roles.free if words[j] == word][:1], why)
    # Whatever is scored against, a column named label stays out of the values.
    roles = replace(roles, free=[j for j in roles.free if words[j] != "label"])
    if not roles.channel:
        found = [j for j in roles.free if words[j] in vocabulary.CHANNEL_NAMES]
        found = [j for j in found if table.kind(j) == "text" or words[j] == "channel"]
        roles = roles.given("channel", [j for j in found if table.repeats([j])][:1], why)
    if not roles.id:
        found = _best(table, roles.free, vocabulary.id_rank)
        roles = roles.given("id", [j for j in found if not is_measured(table, j)], why)
    return roles


def _best(table: Table, columns: list[int], rank: Callable[[str], int | None]) -> list[int]:
    ranks = {j: rank(table.names[j]) for j in columns}
    ranked = {j: r for j, r in ranks.items() if r is not None and table.kind(j) != "empty"}
    return [j for j, r in ranked.items() if r == min(ranked.values())]


def _may_be_time(table: Table, roles: Roles, j: int) -> bool:
    """A time changes within a curve. Beside a series' axis, it must not wander or only count."""
    if ids := [i for i in roles.id if table.repeats([i])]:
        coarsest = ids if table.options.id else [min(ids, key=lambda i: table.count([i]))]
        tables = table.head(1000), table  # the first rows mostly settle it
        return not all(is_fixed(own.codes(j), own.groups(coarsest)[0]) for own in tables)
    lead = table.lead
    if roles.id or j == lead or table.kind(j) != "numbers" or not layouts.is_axis(table, lead):
        return True
    steps, paces = np.nan_to_num(np.diff(table.peek([j, lead]), axis=0)).T
    only_counts = time_rank(table.names[j]) == 2 and (steps == 1).all() and (paces != 1).any()
    wanders = abs(np.sign(steps).sum()) <= np.count_nonzero(steps) / 3
    return table.repeats([lead]) or not (wanders or only_counts)


def _time_columns(table: Table, roles: Roles) -> list[int]:
    """Return the columns that are likeliest to hold times."""
    names, free = table.names, roles.free
    named = [j for j in free if time_rank(names[j]) is not None]
    leading = sorted({*free[:8], *named, *table.saved_index} & {*free})
    dated = [j for j in leading if column_form(table, j) == "date"]
    clocks = [j for j in leading if column_form(table, j) == "clock"]
    clocks = clocks or [j for j in named if fold(names[j]) == "hour"]
    possible = {j for j in {*named, *dated, *clocks} if _may_be_time(table, roles, j)}
    named = [j for j in named if j in possible]
    found = _best(table, [j for j in named if column_form(table, j)], time_rank)
    if len(dated) == 1 and clocks and set(found) <= {*dated, *clocks}:
        # Of a start and an end, take the start. With one row a day, neither is the time.
        texts = [j for j in leading if table.kind(j) == "text" and j not in clocks]
        if len(clocks) == 1 or table.repeats([*roles.id, *texts, *dated]):
            return dated + clocks[:1]
    if possible & {*dated} and all(time_rank(names[j]) == 2 for j in found):
        return sorted(possible & {*dated})
    parts = vocabulary.calendar_parts(names, free)
    parts = {j: part for j, part in parts.items() if part != "month" or table.count([j]) <= 13}
    if set(found) <= set(parts) and "year" in parts.values():
        return list(parts)
    return found or sorted(possible & {*clocks}) or _best(table, named, time_rank)


def _naming_text(table: Table, roles: Roles, time: list[int]) -> list[int]:
    """Return a column of text that could name the curves of a long table, if there is one."""
    others = [j for j in roles.free if j not in time]
    texts = [j for j in others[:8] if table.kind(j) == "text"]
    texts = [j for j in texts if table.names[j] or j == table.lead][:1]
    if not time or len(others) <= 2:
        return texts
    one_series = 3 * table.count(time) > 2 * len(table) and layouts.runs_one_way(table, time[0])
    return [] if one_series else texts


def _choose_layout(table: Table, roles: Roles, time: list[int]) -> tuple[Roles, list[int]]:
    """Return the roles with a layout, and the columns of times if that is not wide."""
    naming = roles.id or _naming_text(table, roles, time) or roles.channel
    down, lead = "long" if naming else "columns", table.lead
    others = roles.values or [j for j in roles.free if j not in time]
    form, across = next(iter(header_forms(header_times(table)[0], others).items()), (None, []))
    wide = layouts.form_weight(form) if len(across) > 1 and not roles.time else 0
    tall = (
        layouts.named_weight(table, time[0], naming, across, form if wide else None) if time else 0
    )
    if time and wide:
        return replace(roles, layout=layouts.choose(table, time[0], across, wide, tall, down)), time
    if time and (
        tall or naming or roles.time or table.repeats(time) or table.kind(time[0]) == "text"
    ):
        return replace(roles, layout=down), time
    if wide < 5 and lead in roles.free and not roles.id and not (wide and lead in across):
        if wide <= 1:  # names such as A1, B1 and A2 all count
            across = [j for j in others[:500] if j != lead and table.kind(j) == "numbers"]
        tall = layouts.lead_weight(table, lead, across)
        if tall and (wide or tall > 1) and not table.repeats([lead]):
            layout = layouts.choose(table, lead, across, wide, tall, "columns")
            return replace(roles, layout=layout), [lead]
    if wide <= 1 and len(others) < 20:
        # Within named curves, one column may sweep the same values, along which all is smooth.
        readings = layouts.long_readings(table, naming, roles.free)
        if len(smooth := [own for own in readings if not (own.rough or own.own_times)]) == 1:
            return replace(roles, layout="long"), [smooth[0].time]
    if wide:
        return replace(roles, layout="wide"), []
    guesses = [{"layout": "wide"}, {"layout": "columns"}]
    in_order = layouts.is_axis(table, lead) or layouts.smoothness(table, across)[1]
    raise NotCurvesError(
        f"It does not look like curves: the column names {some(table.names)} are not times, "
        f"and no column is known to hold times. If one does, name it with {flag('time')}.",
        *_long_remedies(table, roles),
        *(guesses[::-1] if in_order else guesses),
    )


def _long_remedies(table: Table, roles: Roles) -> list[Keywords]:
    readings = layouts.long_readings(table, roles.id or roles.free, roles.free)
    return [{"id": table.reference(own.id), "time": table.reference(own.time)} for own in readings]


def _split_time(table: Table, roles: Roles, time: list[int]) -> Roles:
    """Of several columns named like times, join the parts of one, or ask which is meant."""
    forms, names = [column_form(table, j) for j in time], table.names
    parts = list(map(vocabulary.calendar_parts(names, time).get, time))
    if (forms[0] == "date" and len(time) == 2 and (forms[1] == "clock" or parts[1] == "hour")) or (
        "year" in parts and (table.options.period or {"month", "day"} <= set(parts))
    ):
        return roles.given("time", time, "is part of a date")
    texts = [j for j in roles.free if j not in time and names[j] and table.kind(j) == "text"]
    naming = roles.id or texts[:1]
    if not all(table.repeats([*naming, *roles.channel, j]) for j in time):
        if _are_copies(table, time):
            return roles.given("time", time[:1], "is the first of several that agree")
        cause = f"Each of the columns {table.title(time)} could be the time."
        time.sort(key=lambda j: -table.count([*naming, j]))
        raise Unclear(cause, *({"time": names[j]} for j in time))
    *outer, inner = sorted(time, key=lambda j: np.count_nonzero(np.diff(table.codes(j))))
    values = [j for j in roles.free if j not in time + naming and table.kind(j) == "numbers"]
    values = roles.values or [j for j in values if not vocabulary.is_tally(names[j])]
    if len(outer) == len(values) == 1 and not naming:
        table.notes.append(f"Each {names[outer[0]]} is a curve, since no column names any other.")
        roles = roles.given("id", outer, "is the slower part of the time")
        return replace(roles.given("time", [inner], "is the faster part"), layout="long")
    each = {"id": [names[j] for j in naming + outer], "time": names[inner]}
    joined = {"time": [names[j] for j in time]}
    raise Unclear(f"The time is split over the columns {table.title(time)}.", each, joined)


def _are_copies(table: Table, columns: list[int]) -> bool:
    """Tell whether columns are one time in several units, or its start and its end."""
    try:
        each = np.array([column_times(replace(table, notes=Notes()), [j]).t for j in columns])
    except ValueError:
        return False
    each = each[:, ~np.isnan(each).any(axis=0)]
    if each.shape[1] < 5 or not np.ptp(each, axis=1).all():
        return False
    return bool(np.corrcoef(each).min() > 1 - 1e-6)
