"""Find groups among curves by maximising information.

Start with `cluster` and `read_curves`. Names load on first use, so importing this is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fimjax._version import __version__ as __version__

if TYPE_CHECKING:
    from fimjax import metrics, plot, report, simulate
    from fimjax._core.arrays import Status
    from fimjax._core.criteria import lsmi, mlmi
    from fimjax._core.fit_conditional import conditional_posterior, fit_conditional
    from fimjax._core.fit_mi import fit_mi
    from fimjax._core.fit_multiview import fit_multiview, multiview_posterior
    from fimjax._core.fpca import fpca, fpca_scores
    from fimjax._core.grids import select_neighbours, select_penalty
    from fimjax._core.kernel import smi_kernel
    from fimjax._core.mi import Softmax, mi_gradient, mi_objective, mi_posterior
    from fimjax._core.scree import select_components
    from fimjax._core.smi import fit_smi, smi_objective, smi_posterior
    from fimjax._data.readers import read_curves
    from fimjax._pipeline.cluster import cluster
    from fimjax._pipeline.gradient_check import check_gradients
    from fimjax._pipeline.result import ClusterResult, load
    from fimjax.estimators import CurveClust, FMIClust, FSMIClust

__all__ = [
    "ClusterResult",
    "CurveClust",
    "FMIClust",
    "FSMIClust",
    "Softmax",
    "Status",
    "check_gradients",
    "cluster",
    "conditional_posterior",
    "fit_conditional",
    "fit_mi",
    "fit_multiview",
    "fit_smi",
    "fpca",
    "fpca_scores",
    "load",
    "lsmi",
    "metrics",
    "mi_gradient",
    "mi_objective",
    "mi_posterior",
    "mlmi",
    "multiview_posterior",
    "plot",
    "read_curves",
    "report",
    "select_components",
    "select_neighbours",
    "select_penalty",
    "simulate",
    "smi_kernel",
    "smi_objective",
    "smi_posterior",
]

_HOMES = {
    "_core.arrays": ("Status",),
    "_core.criteria": ("lsmi", "mlmi"),
    "_core.fit_conditional": ("conditional_posterior", "fit_conditional"),
    "_core.fit_mi": ("fit_mi",),
    "_core.fit_multiview": ("fit_multiview", "multiview_posterior"),
    "_core.fpca": ("fpca", "fpca_scores"),
    "_core.grids": ("select_neighbours", "select_penalty"),
    "_core.kernel": ("smi_kernel",),
    "_core.mi": ("Softmax", "mi_gradient", "mi_objective", "mi_posterior"),
    "_core.scree": ("select_components",),
    "_core.smi": ("fit_smi", "smi_objective", "smi_posterior"),
    "_data.readers": ("read_curves",),
    "_pipeline.cluster": ("cluster",),
    "_pipeline.gradient_check": ("check_gradients",),
    "_pipeline.result": ("ClusterResult", "load"),
    "estimators": ("CurveClust", "FMIClust", "FSMIClust"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"fimjax.{home}"), name)
            return globals()[name]
    if name in __all__:
        return importlib.import_module(f"fimjax.{name}")
    raise AttributeError(f"module 'fimjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
