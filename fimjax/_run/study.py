"""From the keywords of `cluster` that speak of context, to columns and the parts they play."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fimjax._data.context import as_categories, as_units, column_named, is_missing
from fimjax._data.curves import UNIT, WEIGHT, Curves
from fimjax._data.text import counted, listed, name_some
from fimjax._explain.study import Study
from fimjax._explain.survival import outcomes
from fimjax._model.join import as_column, joined

_FEWEST_UNITS = 10  # series, or blocks of time, by which periods are tested
_BLOCKS = {"day": "week", "week": "month"}


@dataclass(frozen=True, kw_only=True)
class StudyRequest:
    context: Any = None
    unit: Any = None
    adjust: Any = None
    weights: Any = None
    survival: Any = None
    mix: Any = None


class InContext(NamedTuple):
    curves: Curves
    study: Study
    settings: StudyRequest  # with names in place of all values
    warnings: list[str]


def with_column(study: Study, given: Any, keyword: str, ids: np.ndarray) -> tuple[Study, str]:
    """Return the name of a column that was given by name, or by its values and so is added."""
    if given is None:
        return study, ""
    if isinstance(given, str):
        column_named(study.columns, given, keyword)
        return study, given
    name = keyword
    while name in study.columns:
        name += "_"
    return replace(study, columns=study.columns | {name: as_column(given, ids, keyword)}), name


def with_survival(study: Study, survival: Any, ids: np.ndarray) -> Study:
    if survival is None:
        return study
    if not isinstance(survival, tuple | list) or len(survival) != 2:
        raise ValueError("survival must be a pair: the column of times, and that of events.")
    study, time = with_column(study, survival[0], "survival time", ids)
    study, event = with_column(study, survival[1], "survival event", ids)
    study = replace(study, survival=(time, event))
    outcomes(study)  # bad values are refused before the fit
    return study


def names_in(study: Study, names: Any, keyword: str) -> tuple[str, ...]:
    """Return one name or several as a tuple, once each is known to be a column."""
    names = [names] if isinstance(names, str) else names
    if not np.iterable(names) or not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"{keyword} must be the name of a column of the context, or a list of names. Give the "
            "values themselves as context."
        )
    for name in names:
        column_named(study.columns, name, keyword)
    return tuple(dict.fromkeys(map(str, names)))


def _series_column(curves: Curves) -> str:
    """Return the column with the series of each period, whose id is "series / date"."""
    if not curves.reader.get("period") or " / " not in str(curves.ids[0]):
        return ""
    series = np.array([str(name).rpartition(" / ")[0] for name in curves.ids])
    return next((name for name, own in curves.context.items() if np.array_equal(own, series)), "")


def _with_units(study: Study, curves: Curves) -> Study:
    """Without a unit from the user, periods go by their series, or else by blocks of time."""
    if study.unit:
        units = as_units(study.columns[study.unit])
        if units.max() == 0:
            raise ValueError(
                f"All the curves have the same {study.unit!r}, so it cannot be the unit. Name a "
                "column with several values, or leave unit out."
            )
        return replace(study, units=units)
    if study.series and (units := as_units(study.columns[study.series])).max() + 1 >= _FEWEST_UNITS:
        return replace(study, unit=study.series, units=units)
    block, dates = _BLOCKS.get(curves.reader.get("period", "")), curves.context.get("date")
    if block is None or dates is None:
        return study
    # NumPy's weeks begin on a Thursday.
    starts = (dates + 3).astype("datetime64[W]") if block == "week" else dates.astype("M8[M]")
    units = as_units(starts)
    return replace(study, block=block, units=units) if units.max() + 1 >= _FEWEST_UNITS else study


def _checked_weights(weights: np.ndarray, ids: np.ndarray) -> np.ndarray:
    if weights.dtype.kind != "f":
        raise ValueError("weights must be numbers, but these are text or dates.")
    if (bad := ~(weights >= 0)).any():
        raise ValueError(
            f"The weight of curve {name_some(ids[bad])} is missing or negative. Give each curve "
            "a weight, and 0 to leave it out of the fit."
        )
    if np.count_nonzero(weights) < 2:
        raise ValueError("Fewer than 2 curves have a weight above 0, and clustering needs 2.")
    return weights


def _check_one_process(asked: StudyRequest) -> None:
    names = [name for name in vars(asked) if name != "context" and vars(asked)[name] is not None]
    if names:
        raise ValueError(
            f"{listed(names)} cannot be used with distributed=True, since each process has only "
            "its own curves' context. Run in one process."
        )


def _without_a_unit(study: Study) -> list[str]:
    count = int(is_missing(study.columns[study.unit]).sum()) if study.unit else 0
    if count == 0:
        return []
    return [f"{study.unit} is missing for {counted(count, 'curve')}. Each is a unit of its own."]


def in_context(curves: Curves, asked: StudyRequest, distributed: bool) -> InContext:
    """Join the context, and put the units and the weights among the side data."""
    if distributed:
        _check_one_process(asked)
    series, ids = _series_column(curves), curves.ids
    wider, cautions = joined(curves, asked.context)
    added = tuple(
        name for name, own in wider.context.items() if own is not curves.context.get(name)
    )
    study = Study(columns=dict(wider.context), series=series)
    study, unit = with_column(study, asked.unit, "unit", ids)
    study, weights = with_column(study, asked.weights, "weights", ids)
    study, mix = with_column(study, asked.mix, "mix", ids)
    adjusted = () if asked.adjust is None else names_in(study, asked.adjust, "adjust")
    for name in (*adjusted, *filter(None, [mix])):
        if not as_categories(study.columns[name]).levels:
            raise ValueError(f"The column {name!r} has no values. Fill it in, or name another.")
    study = replace(study, unit=unit, weights=weights, mix=mix, adjusted=adjusted)
    study = _with_units(with_survival(study, asked.survival, ids), curves)

    side = dict(curves.side)
    if study.units is not None and not distributed:
        side[UNIT] = study.units
    if weights:
        side[WEIGHT] = _checked_weights(study.columns[weights], ids)
    settings = StudyRequest(
        context=added or None,
        unit=unit or None,
        adjust=adjusted or None,
        weights=weights or None,
        survival=study.survival or None,
        mix=mix or None,
    )
    # Only the adjustment reads the context from here on, and other columns would slow each chunk.
    curves = replace(curves, side=side, context={name: study.columns[name] for name in adjusted})
    return InContext(curves, study, settings, cautions + _without_a_unit(study))
