"""`load`: from a model file to the result that it was saved from."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

from fimjax._model.blocks import BlockModel
from fimjax._run.block_result import BlockResult
from fimjax._run.result import ClusterResult
from fimjax._store import file


def load(
    path: str | PathLike[str], functions: Mapping[str, Callable[..., Any]] | None = None
) -> Any:
    """Read a result of `cluster` or `bicluster`, saved by this release or an earlier one.

    A file holds only the names of the user's own functions. Give them as `functions`.
    """
    fields = file.read(path, functions or {})
    return (BlockResult if isinstance(fields["model"], BlockModel) else ClusterResult)(**fields)
