"""Known labels: from what the user gave to a number for each curve, and the k that they need."""

import json
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from fimjax._data.curves import KNOWN, Curves
from fimjax._data.text import counted, id_text, listed, name_some
from fimjax._explain.findings import Steering
from fimjax._host.shards import Shards
from fimjax._model.model import Names
from fimjax._read.by_id import per_curve
from fimjax._read.cells import note_spellings
from fimjax._read.options import Notes


@dataclass(frozen=True)
class Known:
    classes: Names = ()  # of all processes
    by_id: dict[str, Any] | None = None  # of this one
    warnings: tuple[str, ...] = ()


def _class_name(name: Any) -> Any:
    """Return a class as JSON holds it. pandas makes 1 into 1.0 beside a missing value."""
    name = name.item() if isinstance(name, np.number | np.bool_) else name
    if isinstance(name, float) and name.is_integer():
        return int(name)
    return name if isinstance(name, int | float) else id_text(name).strip()


def with_known(curves: Curves, known: Any, most: int, shards: Shards) -> tuple[Curves, Known]:
    """Put the known labels among the side data. There may be `most` of them."""
    if known is None:
        return curves, Known()
    spare = {name for name, _ in curves.left_out}
    with shards.failing_together():
        column = np.asarray(known) if isinstance(known, jax.Array) else known
        values = per_curve(column, curves.ids, "known", spare)
    rows = np.flatnonzero(values.notna())
    if (count := int(shards.total(np.array(len(rows))))) > most:
        raise ValueError(
            f"{count:,} curves are known, and all must be in the sample of {most:,}. Give fewer, "
            "or raise sample_size."
        )
    if not count:
        return curves, Known(warnings=("known holds no label of these curves, so none was used.",))
    given = [_class_name(name) for name in values.iloc[rows]]
    packed = shards.join(np.frombuffer(json.dumps(given).encode() + b"\n", np.uint8)).tobytes()
    by_text = {str(name): name for line in packed.splitlines() for name in json.loads(line)}
    places = {text: j for j, text in enumerate(dict.fromkeys(by_text))}
    codes = np.full(len(curves), -1)
    codes[rows] = [places[str(name)] for name in given]

    notes = Notes()
    note_spellings(list(by_text), "Known classes", notes)
    doubts = list(notes)
    if len(rows) == len(curves) and "-1" in by_text:
        doubts.append("In known, -1 counts as a class. If it means unknown, put None there.")
    if spare and isinstance(known, dict | pd.Series):
        lost = np.array([name for name in map(id_text, known.keys()) if name in spare])
        if len(lost):
            doubts.append(f"The known curve {name_some(lost)} was left out on reading.")
    by_id = dict(zip(map(id_text, curves.ids[rows]), given, strict=True))
    found = Known(tuple(by_text.values()), by_id, tuple(doubts))
    return replace(curves, side={**curves.side, KNOWN: codes}), found


def contradictions(steering: Steering, labels: np.ndarray, ids: np.ndarray) -> list[str]:
    doubted = steering.rows[steering.predicted != labels[steering.rows]]
    if len(doubted) == 0:
        return []
    return [
        f"The data contradict {counted(len(doubted), 'known label')} of {len(steering.rows):,}: "
        f"curve {name_some(ids[doubted])} would fit another cluster better. Known curves keep "
        "their class, so check those labels."
    ]


def check_room(classes: Names, name: str, k: int) -> None:
    if k < len(classes):
        raise ValueError(
            f"{name} allows {counted(k, 'cluster')}, but known has {len(classes)} classes: "
            f"{listed(list(map(repr, classes)))}. Allow at least that many, or merge some classes."
        )
