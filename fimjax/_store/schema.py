"""Every record that a model file holds, field by field, and the class that it is in memory.

This table is the format. To change an entry, add a migration. To rename an attribute in memory,
change only `held_as`. A new entry needs no new version.
"""

from collections.abc import Callable, Mapping
from functools import partial
from types import NoneType
from typing import Any

import jaxtyping
import numpy as np

from fimjax._core.tree.resamples import Resamples
from fimjax._core.views.catalogue import VIEWS, Calibration
from fimjax._data import steps
from fimjax._data.cut import Cut
from fimjax._data.marks import Marks
from fimjax._data.prepare import Preparation
from fimjax._explain.branches import Branches, ClassCodes, KeptSample
from fimjax._explain.exhibit import Exhibit
from fimjax._explain.findings import (
    Alternative,
    Findings,
    KnownClasses,
    NumberAccount,
    OddCurves,
    Steering,
    Timing,
)
from fimjax._explain.lazy import Lazy
from fimjax._explain.levels import LeafShares, LevelSums, Tallies
from fimjax._explain.outcome import BlockFindings
from fimjax._explain.panels import Panel, ShownViews
from fimjax._explain.study import Study
from fimjax._methods import METHODS
from fimjax._methods.base import Explanation, Posterior
from fimjax._methods.fmi.posteriors import FeaturePosterior, LinearPosterior, OwnPosterior
from fimjax._methods.fsmi.posterior import KernelPosterior
from fimjax._methods.mixture import Mixture
from fimjax._methods.multiview.flat import ViewPosterior
from fimjax._methods.multiview.posterior import SplitPosterior
from fimjax._methods.tree import Tree, TreePosterior
from fimjax._model.adjust import Adjust, CategoryEffect, NumberEffect
from fimjax._model.baseline import Baseline, Magnitude
from fimjax._model.blocks import BlockModel
from fimjax._model.fingerprint import Fingerprint
from fimjax._model.model import Merging, Model, OneCluster
from fimjax._model.outliers import Outliers
from fimjax._model.wild import WildCells
from fimjax._scores.align import Align
from fimjax._scores.score_map import ScoreMap
from fimjax._scores.templates import Templates
from fimjax._scores.views import ViewMap, ViewMaps
from fimjax._store.container import NewerFile, Record


def _array(dtype: Any, shape: str) -> Any:
    return dtype[np.ndarray, shape]


# Within one record, a letter stands for one size.
reals, integers = partial(_array, jaxtyping.Float), partial(_array, jaxtyping.Integer)
flags = partial(_array, jaxtyping.Bool)
FUNCTION = Callable


class Kind:
    """`fields` gives each field's type, or a tuple of types. In memory, some are `Lazy`."""

    def __init__(
        self,
        cls: Any,
        held_as: Mapping[str, str] | None = None,
        later: tuple[str, ...] = (),
        **fields: Any,
    ) -> None:
        self.cls, self.fields, self.later = cls, fields, later
        self.attributes = {name: name for name in fields} | dict(held_as or {})


SCHEMA = {
    # The part "model": all that predicts.
    "model": Kind(
        Model,
        {"method": "posterior"},
        preparation=Preparation,
        score_map=ScoreMap,
        method=Posterior,
        columns=integers("k"),
        names=tuple,
        grid=reals("m"),
        equal_lengths=bool,
        dated=bool,
        channels=tuple,
        column_names=tuple,
        reader=dict,
        outliers=Outliers,
        baseline=Baseline,
        merging=(Merging, NoneType),
        confusion=(reals("j j"), NoneType),
    ),
    "baseline": Kind(
        Baseline,
        sizes=integers("k"),
        unusual=int,
        reach=reals("j 4"),
        magnitude=Magnitude,
        fingerprint=(Fingerprint, NoneType),
    ),
    "magnitude": Kind(Magnitude, level=reals("c"), spread=reals("c")),
    "fingerprint": Kind(
        Fingerprint,
        widths=reals("2"),
        mean=reals("f"),
        axes=reals("r f"),
        damping=reals("r"),
        count=int,
    ),
    "merging": Kind(
        Merging, clusters=integers("j"), fitted=integers("j"), fitted_columns=integers("k")
    ),
    "preparation": Kind(Preparation, steps=tuple),
    "marks": Kind(Marks, by_channel=tuple, doubtful=tuple),
    "window": Kind(steps.Window, first=float, last=float),
    "trim": Kind(steps.Trim, first=float, last=float),
    "stretch": Kind(steps.Stretch),
    "transform": Kind(steps.Transform, kind=str, wait=float, span=float),
    "smooth": Kind(steps.Smooth, width=float, derivative=int, span=float),
    "normalise": Kind(steps.Normalise, kind=str, points=int),
    "adjust": Kind(Adjust, t=reals("m"), effects=tuple),
    "category_effect": Kind(
        CategoryEffect, column=str, levels=tuple, curves=reals("j m c"), personal=flags("j")
    ),
    "number_effect": Kind(NumberEffect, column=str, knots=reals("j"), curves=reals("j m c")),
    "align": Kind(Align, gap_model=ScoreMap, templates=Templates),
    "templates": Kind(
        Templates,
        kind=str,
        places=reals("p"),
        margin=int,
        shapes=reals("j p c"),
        penalty=float,
        limit=float,
    ),
    "score_map": Kind(
        ScoreMap,
        t=reals("m"),
        level=reals("c"),
        scale=reals("c"),
        mean=reals("m c"),
        components=reals("r m c"),
        eigenvalues=reals("e"),
        noise=reals("c"),
        memory=reals("c"),
        fixed=(reals("m c"), float),
        pooled=float,
        n_components=int,
        limited=bool,
        unit=float,
    ),
    "outliers": Kind(
        Outliers,
        medians=reals("y m c"),
        per_deviation=reals("y m c"),
        per_jump=reals("y m c"),
        limits=reals("y 3"),
        least_range=reals("y"),
        yardstick=integers("k"),
        step=float,
    ),
    "one_cluster": Kind(OneCluster),
    "fmi": Kind(LinearPosterior, alpha=reals("k q"), bias=reals("k")),
    "fmi_features": Kind(
        FeaturePosterior, conditional=str, basis=tuple, coefficients=reals("k f"), bias=reals("k")
    ),
    "fmi_own": Kind(
        OwnPosterior, init=FUNCTION, logits=FUNCTION, leaves=tuple, n_clusters=int, n_curves=int
    ),
    "fsmi": Kind(
        KernelPosterior,
        scores=reals("n q"),
        radii=reals("n"),
        neighbours=int,
        normalised=bool,
        vectors=reals("n k"),
        coefficients=reals("n k"),
        priors=reals("k"),
        activation=str,
    ),
    "mixture": Kind(Mixture, weights=reals("k"), means=reals("k q"), covariances=reals("k q q")),
    "multiview": Kind(ViewPosterior, views=ViewMaps, bias=reals("k")),
    "splits": Kind(
        SplitPosterior,
        views=ViewMaps,
        weights=reals("d o"),
        distances=reals("j f"),
        offsets=reals("j"),
        by_component=reals("j s"),
        bias=reals("s"),
        divided=integers("s"),
        order=integers("k"),
    ),
    "views": Kind(ViewMaps, calibration=Calibration, views=tuple),
    "view": Kind(
        ViewMap, name=str, function=(FUNCTION, NoneType), mean=reals("p"), axes=reals("p k")
    ),
    "calibration": Kind(Calibration, t=reals("m"), learned=dict),
    # The part "result": its public fields.
    "result": Kind(
        dict,
        labels=integers("n"),
        probabilities=reals("n k"),
        ids=np.ndarray,
        scores=reals("n q"),
        outlier_score=reals("n"),
        stability=(reals("k"), NoneType),
        t=np.ndarray,
        time_name=str,
        centres=reals("k m *c"),
        support=integers("k m *c"),
        method=str,
        gaps=str,
        chosen=dict,
        candidates=dict,
        k_table=dict,
        notes=tuple,
        warnings=tuple,
        left_out=tuple,
        settings=dict,
        versions=dict,
        templates=(reals("k m *c"), NoneType),
        warps=(np.ndarray, NoneType),
    ),
    # The part "findings": what the summary tells and the report draws.
    "findings": Kind(
        Findings,
        sizes=integers("k"),
        sureness=reals("k"),
        unusual=integers("k"),
        unusual_share=float,
        typical=tuple,
        panels=tuple,
        odd=(OddCurves, NoneType),
        known=(KnownClasses, NoneType),
        number=NumberAccount,
        changed=tuple,
        steering=Steering,
        alternatives=tuple,
        questions=integers("s"),
        timing=(Timing, NoneType),
        branches=(Branches, NoneType),
        explanation=Explanation,
        lacks=dict,
        zero_rows=integers("z"),
        ends=(reals("n"), NoneType),
        study=Study,
        exhibit=(Exhibit, NoneType),
        later=("alternatives", "questions", "exhibit"),
    ),
    "exhibit": Kind(
        Exhibit,
        rows=integers("s"),
        x=reals("p"),
        channels=integers("c"),
        curves=reals("s p c"),
        places=reals("s 2"),
        views=tuple,
    ),
    "study": Kind(
        Study,
        columns=dict,
        unit=str,
        series=str,
        block=str,
        units=(integers("n"), NoneType),
        weights=str,
        adjusted=tuple,
        survival=tuple,
        mix=str,
    ),
    "explanation": Kind(Explanation, paragraphs=tuple, criterion=str, setting=str, beside=str),
    "branches": Kind(
        Branches,
        tree=Tree,
        leaves=TreePosterior,
        level=int,
        fitted_level=int,
        fitted_columns=integers("k"),
        separates=tuple,
        sample=KeptSample,
        shares=LeafShares,
        tallies=Tallies,
        sums=(LevelSums, NoneType),
        classes=(ClassCodes, NoneType),
        notes=tuple,
        warnings=tuple,
    ),
    "tree": Kind(
        Tree,
        divided=integers("s"),
        verdicts=tuple,
        support=reals("s"),
        merits=reals("s"),
        views=tuple,
        by_spread=flags("s"),
        levels=tuple,
        resamples=Resamples,
    ),
    "resamples": Kind(
        Resamples, rows=integers("b h"), leaves=integers("b h"), divided=integers("b s")
    ),
    "kept_sample": Kind(
        KeptSample,
        values=reals("*v"),
        t=reals("m"),
        offsets=(integers("n_and_1"), NoneType),
        ids=np.ndarray,
        shares=reals("n l"),
        unusual=flags("n"),
        gap_model=(ScoreMap, NoneType),
        views=(ShownViews, NoneType),
        context=dict,
    ),
    "shown_views": Kind(ShownViews, maps=ViewMaps, weights=dict, scores=dict),
    "leaf_shares": Kind(LeafShares, kept=integers("n b"), values=reals("v")),
    "tallies": Kind(
        Tallies,
        counts=integers("l l"),
        unusual=integers("l l"),
        weight=reals("l l"),
        first=integers("l l"),
    ),
    "level_sums": Kind(
        LevelSums, leaves=reals("l 3 v"), moves=integers("s 2"), moved=reals("s 3 v")
    ),
    "class_codes": Kind(ClassCodes, names=tuple, codes=integers("n")),
    "steering": Kind(Steering, rows=integers("s"), predicted=integers("s")),
    "timing": Kind(
        Timing, lags=reals("n"), total=float, within=reals("k"), left=reals("k"), panels=tuple
    ),
    "alternative": Kind(
        Alternative, keywords=dict, agreement=float, counts=integers("j k"), panels=tuple
    ),
    "panel": Kind(
        Panel,
        name=str,
        axis=str,
        meaning=str,
        excess=tuple,
        x=reals("p"),
        centres=reals("k p c"),
        support=(reals("k p c"), integers("k p c")),
        bands=reals("k 2 p c"),
        examples=reals("s p c"),
        example_labels=integers("s"),
        separation=reals("p c"),
        contrast=reals("k p c"),
    ),
    "odd_curves": Kind(OddCurves, rows=integers("s"), reasons=integers("s"), curves=reals("s m c")),
    "known_classes": Kind(KnownClasses, names=tuple, counts=integers("k j")),
    "number": Kind(NumberAccount, notes=tuple, rival=(float, NoneType), unshown=tuple),
    # The part "centres", which takes the place of those two in a file of the model alone.
    "centres": Kind(dict, t=np.ndarray, centres=reals("k *m")),
    # The same three parts, of a biclustering.
    "block_model": Kind(
        BlockModel,
        preparation=Preparation,
        score_map=ScoreMap,
        cut=Cut,
        columns=reals("p l"),
        means=reals("l k d"),
        within=reals("d d"),
        shares=reals("k"),
        grid=reals("m"),
        equal_lengths=bool,
        dated=bool,
        channels=tuple,
        column_names=tuple,
        reader=dict,
        wild=(WildCells, NoneType),
    ),
    "wild_cells": Kind(WildCells, t=reals("m"), medians=reals("m c"), reaches=reals("p j")),
    "cut": Kind(Cut, count=int, width=(float, NoneType), origin=float, hours=bool),
    "block_result": Kind(
        dict,
        row_labels=integers("n"),
        column_labels=integers("p"),
        probabilities=reals("n k"),
        ids=np.ndarray,
        columns=tuple,
        t=np.ndarray,
        time_name=str,
        centres=reals("k l m *c"),
        information=float,
        k_table=dict,
        notes=tuple,
        warnings=tuple,
        left_out=tuple,
        settings=dict,
        versions=dict,
    ),
    "block_findings": Kind(
        BlockFindings,
        sizes=integers("k"),
        spans=reals("p 2"),
        differences=reals("l k k"),
        panels=tuple,
        sketch=reals("r s m"),
        sketch_rows=integers("r"),
        sketch_columns=integers("s"),
        sketch_channel=int,
    ),
}


def _checked(kind: str, fields: dict[str, Any]) -> dict[str, Any]:
    expected = SCHEMA[kind].fields
    if odd := set(fields) ^ set(expected):
        raise ValueError(f"the record {kind!r} lacks, or should not have, {sorted(odd)}")
    with jaxtyping.jaxtyped("context"):
        for name, value in fields.items():
            if not isinstance(
                value.item() if isinstance(value, np.generic) else value, expected[name]
            ):
                raise ValueError(f"{name} of the record {kind!r} has the wrong type or shape")
    return fields


def _each(change: Callable[[Any], Any], value: Any) -> Any:
    if isinstance(value, dict):
        return {name: change(item) for name, item in value.items()}
    return tuple(map(change, value)) if isinstance(value, tuple | list) else value


def as_record(kind: str, value: Any) -> Record:
    fields = {name: getattr(value, held) for name, held in SCHEMA[kind].attributes.items()}
    fields |= {name: fields[name]() for name in SCHEMA[kind].later}
    return Record(kind, flattened(_checked(kind, fields)))


def flattened(value: Any) -> Any:
    """Turn the objects that the schema lists into records, wherever they are."""
    for name, kind in SCHEMA.items():
        if type(value) is kind.cls is not dict:
            return as_record(name, value)
    return _each(flattened, value)


def built(value: Any) -> Any:
    """Undo `flattened`."""
    if not isinstance(value, Record):
        return _each(built, value)
    kind, fields = value.kind, built(value.fields)
    if kind not in SCHEMA:
        raise NewerFile(f"this release has no {kind!r}")
    if kind == "view" and not fields["function"] and fields["name"] not in VIEWS:
        raise NewerFile(f"this release has no view {fields['name']!r}")
    if kind == "result" and fields["method"] not in METHODS:
        raise NewerFile(f"this release has no method {fields['method']!r}")
    held = SCHEMA[kind].attributes
    fields = _checked(kind, fields) | {name: Lazy.of(fields[name]) for name in SCHEMA[kind].later}
    return SCHEMA[kind].cls(**{held[name]: own for name, own in fields.items()})
