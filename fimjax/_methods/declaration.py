"""How a method makes itself known. It imports nothing heavy, so that --help is instant."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fimjax._methods.base import Clusterer


@dataclass(frozen=True)
class Option:
    """A keyword of `cluster`, and the flag of the same name. Several methods may share one."""

    help: str
    metavar: str | None = None
    parse: Callable[[str], Any] = str  # of each word after the flag
    several: bool = False
    per_cluster: bool = False  # so the number of clusters must be given with it


@dataclass(frozen=True)
class Method:
    code: str  # "module:name" of its `Clusterer`, which is imported on first use
    options: Mapping[str, Option]

    @property
    def clusterer(self) -> "Clusterer":
        return pkgutil.resolve_name(self.code)
