"""From a table to finished curves, whatever its layout."""

from dataclasses import replace

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.readers import assemble, long, wide
from fimjax._data.readers.options import Options, count, flag, listed
from fimjax._data.readers.roles import Roles
from fimjax._data.readers.table import Table

_GAP_CODES = (-999.0, -9999.0, -99999.0, -999.9, -99.99)


def read_table(table: Table, roles: Roles) -> Curves:
    if roles.layout == "long":
        return long.read_long(table, roles)
    if roles.layout == "columns":
        return long.read_columns(table, roles)
    curves = wide.read_wide(table, roles)
    return assemble.drop_empty(curves) if curves.on_grid else curves


def finish(curves: Curves, options: Options, notes: list[str]) -> Curves:
    """Attach the notes and the user's keywords, with what any source may need said."""
    if curves.left_out:
        name, reason = curves.left_out[0]
        notes.append(
            f"Left out {count(len(curves.left_out), 'curve')}, such as {listed([name])}: {reason}."
        )
    if isinstance(curves.values, np.ndarray) and curves.values.dtype.kind == "f":
        lowest = float(np.fmin.reduce(curves.values, axis=None, initial=np.inf))
        if lowest in _GAP_CODES:
            notes.append(
                f"The lowest value is {lowest:g}, and was read as a number. If it marks a gap, "
                f"give {flag('missing', f'{lowest:g}')}."
            )
    labels = curves.labels
    if labels is not None and not (labels != "").any():
        labels = None
    notes = list(dict.fromkeys(notes))
    return replace(curves, labels=labels, notes=tuple(notes), reader=options.given())
