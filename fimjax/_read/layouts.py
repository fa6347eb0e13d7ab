"""Weigh time along the header against time down a column.

On their common scale, 1 is a hint, 2 is a number or a date, and 4 or more is a name for time.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fimjax._read.evidence import is_even, is_ordered, is_smooth
from fimjax._read.numerals import to_numbers
from fimjax._read.options import Notes, Unclear, flag
from fimjax._read.table import Table
from fimjax._read.times import Form, column_form, has_time_unit, numbers_as_dates
from fimjax._read.vocabulary import time_rank


def form_weight(form: Form | None) -> float:
    """Return how strongly names of this form say that they are times."""
    if not isinstance(form, tuple):
        return {None: 0, "number": 2}.get(form, 5)
    # m1, s1 and the like more often number meters and samples than months and seconds.
    if has_time_unit(form) and form[0].lower() not in ("m", "s", "d", "w"):
        return 5
    return 2 if form[0].lower() in ("v", "x") else 1


def runs_one_way(table: Table, j: int) -> bool:
    """Tell whether a column could be the time of a single series."""
    if (form := column_form(table, j)) == "number":
        return is_ordered(table.peek([j])[:, 0], strictly=False)
    return form_weight(form) == 5


def is_axis(table: Table, j: int) -> bool:
    """Tell whether a column holds times whatever its name: dates, or enough numbers in order."""
    enough = column_form(table, j) != "number" or (len(table) >= 5 and not table.repeats([j]))
    return enough and runs_one_way(table, j)


def smoothness(table: Table, across: list[int]) -> tuple[bool, bool]:
    """Tell whether the values are smooth along the rows, and down the columns."""
    if not across:
        return False, False
    values = table.peek(across[max(0, len(across) // 2 - 50) :][:100], 2000)
    return is_smooth(values.T), is_smooth(values)


def lead_weight(table: Table, lead: int, across: list[int]) -> float:
    """Weigh a first column whose name says nothing. If negative, it speaks for the header."""
    if not across or not is_axis(table, lead):
        return 0
    if (form := column_form(table, lead)) != "number":
        return 4 if isinstance(form, tuple) and not form[0] else 2
    t = table.peek([lead])[:, 0]
    if numbers_as_dates(t, "", replace(table, notes=Notes())).dated:
        return 2
    along, down = smoothness(table, across)
    # Row numbers and sorted ids are ordered too, and so may be the first values of curves.
    named = table.has_header and not table.is_index(lead)
    if (is_even(t) and abs(t[1] - t[0]) != 1) or (table.has_header and np.nansum(t % 1) > 0):
        weight = 1.0 + down
    else:
        weight = (down + (named and is_even(t))) / 2
    # A single column of values makes no curves along the rows.
    return weight + down * (not along) - along * (not down) + (len(across) == 1)


def named_weight(
    table: Table, j: int, naming: list[int], across: list[int], form: Form | None
) -> float:
    """Weigh a column that is named like a time or holds dates, beside a header of some form.

    `naming` are the columns that would give the ids of a long table.
    """
    wide, is_named_axis = form_weight(form), time_rank(table.names[j]) == 0
    if form_weight(column_form(table, j)) <= 1 and (wide > 1 or not table.repeats([j])):
        return 0  # It holds names, and its own name is that of the header.
    if naming:
        repeated = table.repeats(naming)
        if not (repeated or is_named_axis):
            return 0  # One age for each id describes the curve.
        if len(across) >= 20 and form != "number" and not is_named_axis:
            return min(wide, 2)  # So many could be channels or times.
        # Channels are seldom named by bare numbers.
        return (3.5 if is_named_axis else 2) + (1 if repeated else -1) - 1.5 * (form == "number")
    if is_named_axis or table.options.period:
        return 2.5 if form == "number" and _may_be_corner(table, j, across) else 4
    return 2 if runs_one_way(table, j) else 0


def _may_be_corner(table: Table, j: int, across: list[int]) -> bool:
    """A corner cell such as Time may name a header of times, above curves that are numbered."""
    header = to_numbers(pa.array([table.names[i] for i in across]), table.decimal)[0]
    counts = table.kind(j) == "numbers" and not (table.peek([j]) % 1).any()
    rising = len(header) > 2 and is_ordered(header) and (np.diff(header) != 1).any()
    return bool(counts and rising and not smoothness(table, across)[1])


def choose(table: Table, j: int, across: list[int], wide: float, tall: float, down: str) -> str:
    """Return "wide" or `down`, whichever is likelier. Warn if it is close, and raise on a tie."""
    if wide == tall:
        daily = column_form(table, j) == "date" and smoothness(table, across)[0]
        layouts = ["wide", down] if daily or len(across) >= len(table) else [down, "wide"]
        cause = f"The times may run along each row, or down column {table.title([j])}."
        raise Unclear(cause, *({"layout": layout} for layout in layouts))
    best, other = ("wide", down) if wide > tall else (down, "wide")
    if min(wide, tall) > 0 and abs(wide - tall) < 3:
        table.notes.alternatives.append({"layout": other})
    if min(wide, tall) > 0 and abs(wide - tall) < 1:
        table.notes.warnings.append(
            f"Column {table.title([j])} may count the times or the curves. The table was read as "
            f"with {flag('layout', best)}. If that is wrong, give {flag('layout', other)}."
        )
    return best


class LongReading(NamedTuple):
    """Columns for the id and the time. The first four fields rank them, the likeliest first."""

    own_times: bool
    rough: bool
    only_counts: bool
    runs: int
    id: int
    time: int


def long_readings(table: Table, ids: list[int], times: list[int]) -> list[LongReading]:
    """Return the pairs of columns that could be a long table's id and time, by their values."""
    columns, found = sorted({*ids, *times, *range(len(table.names))[:12]})[:12], []
    few = [j for j in columns if 1 < table.count([j]) <= len(table) / 2]
    for i, j in product({*ids} & {*few}, {*times} & {*columns}):
        if i == j or table.count([i, j]) < 0.7 * len(table):
            continue
        curve, numeric = table.codes(i), column_form(table, j) == "number"
        t = table.peek([j])[:, 0] if numeric else table.codes(j)
        in_order = j in few or len(times) == 1 or all(is_ordered(t[curve == c]) for c in (0, 1))
        if in_order and (numeric or runs_one_way(table, j)):
            others = [k for k in columns if k not in (i, j) and table.kind(k) == "numbers"]
            values = sorted(others, key=lambda k: table.count([k]))[-1:]
            order = np.lexsort((t, curve))
            breaks = 1 + np.flatnonzero(np.diff(curve[order]))
            smooth = values and is_smooth(np.insert(table.peek(values)[order], breaks, np.nan, 0))
            runs, counts = np.count_nonzero(np.diff(curve)), (np.diff(np.unique(t)) == 1).all()
            own_times = table.count([i]) * table.count([j]) > 1.5 * len(table)
            found.append(LongReading(own_times, not smooth, counts, int(runs), i, j))
    return sorted(found)[:3]
