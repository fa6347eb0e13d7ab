"""Bringing the content of an earlier format up to date, one version at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fimjax._core.views.base import OWN
from fimjax._core.views.catalogue import VIEWS
from fimjax._data.curves import Curves
from fimjax._explain.study import Study
from fimjax._model.baseline import magnitude_of
from fimjax._store.container import Record
from fimjax._store.explanations import as_it_was

_DEFAULTS_IN_1 = {
    "n_clusters": "auto",
    "method": "multiview",
    "seed": 0,
    "derivative": 0,
    "align": "time",
    "gaps": "auto",
    "k_rule": "auto",
    "compare": "all",
    "stability": False,
    "sample_size": 4000,
    "distributed": False,
}


def _steps(old: dict[str, Any]) -> Iterator[Record]:
    if old["window"]:
        yield Record("window", dict(zip(("first", "last"), old["window"], strict=True)))
    if old["align"] == "stretch":
        yield Record("stretch", {})
    if old["transform"]:
        yield Record("transform", {"kind": old["transform"], "wait": old["step"]})
    if old["smooth"] or old["derivative"]:
        yield Record("smooth", {"width": old["smooth"] or 0.0, "derivative": old["derivative"]})
    if old["normalise"]:
        yield Record("normalise", {"kind": old["normalise"], "points": old["points"]})


def _calibration(old: dict[str, Any]) -> Record:
    filters = zip(old["kernels"], old["levels"], strict=True)
    learned = {"scales": tuple(zip(old["scales"], strict=True)), "filters": tuple(filters)}
    learned |= {name: old[name] for name in ("words", "motifs") if old.get(name)}
    return Record("calibration", {"t": old["t"], "learned": learned})


def _number(table: dict[str, np.ndarray], notes: tuple[str, ...]) -> Record:
    """Version 1 has no "evidence" under the paper's rules. Under BIC it is the criterion."""
    fields: dict[str, Any] = {"notes": notes, "rival": None, "unshown": ()}
    if "evidence" in table:
        best = float(table["criterion"][table["chosen"]][0])
        if np.array_equal(table["evidence"], table["criterion"]):
            fields |= {"rival": best - 6, "unshown": ("evidence",)}
        else:
            fields["rival"] = best - 0.2 * abs(best)
    return Record("number", fields)


def _from_1(result: Record) -> dict[str, Record]:
    """Split the one tree into three parts, and write down what version 1 left to be inferred."""
    fields = result.fields
    model, findings, own = fields.pop("model").fields, fields.pop("portrait").fields, []
    model["preparation"] = Record(
        "preparation", {"steps": tuple(_steps(model["preparation"].fields))}
    )
    model |= {"column_names": (), "names": (None,) * len(model["columns"])}
    none = np.zeros(0, np.int64)
    findings["steering"] = Record("steering", {"rows": none, "predicted": none})
    findings |= {"alternatives": None, "questions": none, "timing": None}
    fields |= {"templates": None, "warps": None}
    if model["method"].kind == "multiview":
        views = model["method"].fields["views"].fields
        views["calibration"] = _calibration(views["calibration"].fields)
        own = [view.fields["name"] for view in views["views"] if view.fields["function"]]
    for _, panel in findings["panels"]:
        view = OWN if panel["name"] in own else VIEWS.get(panel["name"])
        panel |= {"meaning": view.meaning if view else "", "excess": view.excess if view else ()}
    findings["number"] = _number(fields["k_table"], findings.pop("k_notes"))
    settings = fields["settings"].items()
    findings["changed"] = tuple(name for name, v in settings if v != _DEFAULTS_IN_1.get(name))
    return {
        "model": Record("model", model),
        "result": result,
        "findings": Record("findings", findings),
    }


def _records(value: Any) -> Iterator[Record]:
    """Yield every record, at any depth."""
    if isinstance(value, Record):
        yield value
        value = value.fields
    if isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, tuple):
        for item in value:
            yield from _records(item)


def _baseline(findings: dict[str, Any]) -> Record:
    """Version 2 trusts its posterior at any distance. Its example curves give the magnitude."""
    measured = findings["panels"][0].fields
    examples = measured["examples"]
    curves = Curves(values=examples, t=measured["x"], ids=np.arange(len(examples)))
    fields = {
        "sizes": findings["sizes"],
        "unusual": int(findings["unusual"].sum()),
        "reach": np.full((len(findings["sizes"]), 4), np.inf),
        "magnitude": Record("magnitude", vars(magnitude_of(curves))),
        "fingerprint": None,
    }
    return Record("baseline", fields)


def _clusters_from_2(parts: dict[str, Record]) -> None:
    """Version 2 has no tree, and left it to the method to explain its choice."""
    model, result, findings = (parts[name].fields for name in ("model", "result", "findings"))
    said = as_it_was(result["method"], result["chosen"], result["candidates"])
    lacks = {"tree": "it was saved by a release that grew none"}
    if findings["alternatives"] is None:
        lacks["alternatives"] = "it was saved by a release that looked for none"
    model |= {"merging": None, "confusion": None, "baseline": _baseline(findings)}
    measured = findings["panels"][0].fields  # its means left out some unusual curves
    measured["centres"] = result["centres"].reshape(measured["centres"].shape)
    findings |= {
        "explanation": Record("explanation", said._asdict()),
        "alternatives": findings["alternatives"] or (),
        "branches": None,
        "lacks": lacks,
        "zero_rows": np.zeros(0, np.int64),
        "ends": None,
        "exhibit": None,
        "study": Record("study", vars(Study())),
    }


def _from_2(parts: dict[str, Record]) -> dict[str, Record]:
    """Write down what version 2 always did, where version 3 has a choice."""
    for kind, fields in _records(parts["model"]):
        if kind in ("transform", "smooth"):
            fields["span"] = 0.0
        elif kind == "score_map":
            fields["pooled"] = float(fields.pop("sparse"))
            fields["limited"] = False
        elif kind == "outliers":
            fields["least_range"] = np.zeros(len(fields["limits"]))
        elif kind == "block_model":
            fields["wild"] = None
        elif kind == "model":
            _clusters_from_2(parts)
    return parts


# Each takes the content of that version to the next.
MIGRATIONS: dict[int, Callable[[Any], Any]] = {1: _from_1, 2: _from_2}
VERSION = max(MIGRATIONS) + 1
