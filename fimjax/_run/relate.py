"""`relate` and `mix`: from what the user names or gives, to tables."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from fimjax._explain import mix as mixes
from fimjax._explain import relations
from fimjax._explain import survival as survivals
from fimjax._explain.context import overlap_of, survival_in
from fimjax._explain.outcome import Outcome
from fimjax._explain.study import Study
from fimjax._methods.base import Table
from fimjax._model.join import columns_by_id
from fimjax._run.study import names_in, with_column, with_survival


def _chosen(result: Outcome, study: Study, columns: Any) -> tuple[Study, list[str]]:
    """Return the names to relate, and the study with any columns that were given as values."""
    if columns is None:
        return study, relations.free_columns(study)[0]
    if not isinstance(columns, Mapping | pd.DataFrame | pd.Series):
        return study, list(names_in(study, columns, "relate"))
    added, cautions = columns_by_id(columns, result.ids, study.columns)
    for caution in cautions:
        warnings.warn(caution, stacklevel=4)
    return replace(study, columns=study.columns | added), list(added)


def relate(result: Outcome, columns: Any, survival: Any) -> Table:
    study, tables = with_survival(result.findings.study, survival, result.ids), []
    if survival is not None:
        found = survival_in(result, study)
        tables.append(survivals.table_of(found))
        if found.leak:
            warnings.warn(found.leak, stacklevel=3)
    study, names = _chosen(result, study, columns)
    if names:
        tables.append(relations.table_of(relations.relations(overlap_of(result), study, names)))
    if not tables:
        raise ValueError(
            "There is no column of context to relate the clusters to. Give relate a DataFrame by "
            "id or a dict of columns, or give that to cluster as context."
        )
    return relations.stacked(tables)


def mix(result: Outcome, by: Any) -> Table:
    if by is None:
        raise ValueError("mix needs the column that says whose curve each is.")
    study, name = with_column(result.findings.study, by, "mix", result.ids)
    return mixes.table_of(mixes.mix_of(result.labels, result.n_clusters, replace(study, mix=name)))
