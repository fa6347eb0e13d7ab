"""What else a table says about each curve, such as a patient's sex or a day's mean temperature."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from fimjax._data.curves import Curves
from fimjax._data.text import user_times
from fimjax._read import periods
from fimjax._read.assemble import Points, spread_channels, to_curves
from fimjax._read.cells import class_name, text_array
from fimjax._read.dates import typed_times
from fimjax._read.evidence import is_fixed
from fimjax._read.options import Notes
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.times import column_form, column_times


def curves_from(points: Points, table: Table, roles: Roles, values: Iterable[int]) -> Curves:
    """Make curves of a table's observations: by channel and by period, and with their context."""
    columns = side_columns(table, roles, values, with_id=bool(table.options.period))
    if roles.channel:
        # A column of units differs between the rows of one time, which are about to become one.
        moment = pd.Series(points.row).groupby([points.curve, points.times.t]).ngroup().to_numpy()
        columns = [
            j for j in columns if j in roles.context or is_fixed(table.codes(j)[points.row], moment)
        ]
        channel, names = table.filled_groups(roles.channel, "channel")
        points = spread_channels(points, channel[points.row], names)
    points = periods.cut(points, table.options, table.notes)
    found = context_of(table, columns, roles, points.row, points.curve, len(points.ids))
    known = dict(points.context)
    if len(roles.id) == 1 and table.names[roles.id[0]] in found:
        known.pop("series", None)  # it goes by the name of its column
    found = {name: own for name, own in found.items() if name.lower() not in known}
    return to_curves(replace(points, context=found | known), table.notes)


def side_columns(table: Table, roles: Roles, values: Iterable[int], with_id: bool) -> list[int]:
    """Return the columns that may describe the curves. `with_id` is for ids that curves share."""
    ids = roles.id if with_id or len(roles.id) > 1 else []
    others = {
        j for j in {*roles.free} - {*values} if not table.is_index(j) and table.kind(j) != "empty"
    }
    return [j for j in sorted({*others, *ids, *roles.context}) if table.names[j]]


def context_of(
    table: Table,
    columns: list[int],
    roles: Roles,
    row: np.ndarray,
    curve: np.ndarray,
    n: int,
) -> dict[str, np.ndarray]:
    """Return a value for each of `n` curves, where row `row[i]` belongs to curve `curve[i]`.

    A column that changes within a curve is left out, unless the user named it. Then it gives its
    mean, or its commonest text.
    """
    context = {}
    for j in columns:
        numbers, texts, dated = _cells(table, j, as_text=j in roles.id)
        cells = pd.Series(numbers[row])
        if is_fixed(cells.to_numpy(), curve):
            found = cells.groupby(curve).first()
        elif j not in roles.context:
            continue
        elif texts:
            counts = cells.groupby(curve).value_counts()
            found = counts.index.to_frame().iloc[:, 1].groupby(level=0).first()
        else:
            found = cells.groupby(curve).mean()
        own = found.reindex(range(n)).to_numpy()
        if texts:
            own = text_array([*texts, ""])[np.nan_to_num(own, nan=-1).astype(int)]
        context[table.names[j]] = user_times(own, dated) if dated else own
    return context


def _cells(table: Table, j: int, as_text: bool) -> tuple[np.ndarray, list[str], bool]:
    """Read a column as numbers, which may index some texts or count days. Say which."""
    if not as_text and pa.types.is_duration(table.type(j)):
        return typed_times(table.column(j)).t / 24, [], False  # in days, as in a joined table
    yes_or_no = pa.types.is_boolean(table.type(j))
    if not (as_text or yes_or_no) and table.kind(j) != "text":
        values, bad = table.parse([j])
        if not bad.any():
            return values[:, 0], [], False
    if not as_text and column_form(table, j) == "date":
        with suppress(ValueError):  # dates that are in doubt stay as they are written
            times = column_times(replace(table, notes=Notes()), [j])
            return times.t if times.offset is None else times.t + times.offset, [], True
    codes, names = table.groups([j])
    texts = [name and str(name == "1") if yes_or_no else str(name) for name in names.tolist()]
    known = [
        text != "" if as_text else bool(class_name(text)) and text not in table.options.missing
        for text in texts
    ]
    return np.where(np.array(known)[codes], codes, np.nan), texts, False
