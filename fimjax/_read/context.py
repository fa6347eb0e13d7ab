"""What else a table says about each curve, such as a patient's sex or a day's mean temperature."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from fimjax._data.text import user_times
from fimjax._read.assemble import Points
from fimjax._read.cells import class_name, text_array
from fimjax._read.options import Notes
from fimjax._read.roles import Roles
from fimjax._read.table import Table
from fimjax._read.times import column_form, column_times


def side_columns(table: Table, roles: Roles, used: Iterable[int], naming: list[int]) -> list[int]:
    """Return the columns that may describe the curves. `naming` gave the ids."""
    columns = {*roles.free, *roles.id, *roles.context} - {*used, *roles.label}
    if len(naming) == 1 and not table.options.period:
        columns -= set(naming) - set(roles.context)
    return [j for j in sorted(columns) if not table.is_index(j) or j in naming]


def described(
    points: Points, table: Table, roles: Roles, columns: list[int], naming: list[int]
) -> Points:
    """Add the context in these columns to that of the periods, if there are any."""
    assert points.row is not None
    found = context_of(table, columns, roles, points.row, points.curve, len(points.ids))
    calendar = points.context.keys() - {"series"}
    context = {name: own for name, own in found.items() if name.lower() not in calendar}
    context |= points.context
    if len(naming) == 1 and table.names[naming[0]] in found.keys() - {"series"}:
        context.pop("series", None)  # it goes by the name of its column
    return replace(points, context=context)


def same_for_channels(table: Table, columns: list[int], points: Points) -> list[int]:
    """Keep the columns that agree between the rows of one time, as a column of units does not."""
    assert points.row is not None
    moment = pd.Series(points.row).groupby([points.curve, points.times.t]).ngroup().to_numpy()
    return [j for j in columns if is_fixed(_cells(table, j, False).iloc[points.row], moment)]


def context_of(
    table: Table, columns: list[int], roles: Roles, row: np.ndarray, curve: np.ndarray, n: int
) -> dict[str, np.ndarray]:
    """Return a value for each of `n` curves, where row `row[i]` belongs to curve `curve[i]`.

    A column that changes within a curve is left out, unless the user named it. Then it gives its
    mean, or its commonest text.
    """
    context = {}
    for j in columns:
        name = table.names[j]
        if not name or (table.kind(j) == "empty" and j not in roles.context):
            continue
        cells = _cells(table, j, as_text=j in roles.id).iloc[row].reset_index(drop=True)
        by_curve = cells.groupby(curve)
        if is_fixed(cells, curve):
            found = by_curve.first()
        elif j not in roles.context:
            continue
        elif cells.dtype == "category":
            counts = by_curve.value_counts().loc[lambda count: count > 0]
            found = counts.index.to_frame().iloc[:, 1].groupby(level=0).first()
        else:
            found = by_curve.mean()
        found = found.reindex(range(n))
        if cells.dtype == "category":
            context[name] = text_array(found.astype(object).fillna("").tolist())
        else:
            context[name] = found.to_numpy()
    return context


def is_fixed(cells: pd.Series, group: np.ndarray) -> bool:
    """Tell whether the cells that are not missing are equal within each group."""
    seen = cells.notna().to_numpy()
    values = (cells.cat.codes if cells.dtype == "category" else cells).to_numpy()[seen]
    one = np.zeros(group.max() + 1, values.dtype)
    one[group[seen]] = values
    return bool((one[group[seen]] == values).all())


def _cells(table: Table, j: int, as_text: bool) -> pd.Series:
    """Read a column as numbers, as dates, or else as categories."""
    yes_or_no = pa.types.is_boolean(table.column(j, slice(0)).type)
    if not (as_text or yes_or_no) and table.kind(j) != "text":
        values, bad = table.parse([j])
        if not bad.any():
            return pd.Series(values[:, 0])
    if not as_text and column_form(table, j) == "date":
        with suppress(ValueError):  # dates that are in doubt stay as they are written
            times = column_times(replace(table, notes=Notes()), [j])
            clock = times.t if times.offset is None else times.t + times.offset
            return pd.Series(user_times(np.nan_to_num(clock), True)).mask(np.isnan(clock))
    codes, names = table.groups([j])
    texts = [str(name) for name in names]
    if yes_or_no:
        texts = [text and str(text == "1") for text in texts]
    known = [
        text if class_name(text) and text not in table.options.missing else None for text in texts
    ]
    return pd.Series(pd.Categorical(known)[codes])
