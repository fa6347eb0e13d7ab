"""`load`: from a model file to the result that it was saved from, or to what predicts."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

from fimjax._model.blocks import BlockModel
from fimjax._run.block_result import BlockResult
from fimjax._run.predictor import Predictor
from fimjax._run.result import ClusterResult
from fimjax._store import file


def load(
    path: str | PathLike[str], functions: Mapping[str, Callable[..., Any]] | None = None
) -> Any:
    """Read a file of this release or an earlier one.

    One from `save` gives the result of `cluster` or `bicluster`. One from `save_model` gives a
    `Predictor`. A file holds only the names of the user's own functions. Give them as `functions`.
    """
    fields = file.read(path, functions or {})
    if "findings" not in fields:
        return Predictor(**fields)
    return (BlockResult if isinstance(fields["model"], BlockModel) else ClusterResult)(**fields)
