"""Find groups among curves by maximising information.

Start with `cluster` and `read_curves`. Names load on first use, so importing this is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fimjax._version import __version__ as __version__

if TYPE_CHECKING:
    from fimjax import metrics as metrics
    from fimjax import plot as plot
    from fimjax import report as report
    from fimjax import simulate as simulate
    from fimjax._core.align_curve import align_curve as align_curve
    from fimjax._core.arrays import Status as Status
    from fimjax._core.criteria import lsmi as lsmi
    from fimjax._core.criteria import mlmi as mlmi
    from fimjax._core.fit_blocks import block_information as block_information
    from fimjax._core.fit_blocks import fit_blocks as fit_blocks
    from fimjax._core.fit_conditional import conditional_posterior as conditional_posterior
    from fimjax._core.fit_conditional import fit_conditional as fit_conditional
    from fimjax._core.fit_mi import fit_mi as fit_mi
    from fimjax._core.fit_multiview import fit_multiview as fit_multiview
    from fimjax._core.fit_multiview import multiview_posterior as multiview_posterior
    from fimjax._core.fpca import fpca as fpca
    from fimjax._core.fpca import fpca_scores as fpca_scores
    from fimjax._core.fpca import pace_scores as pace_scores
    from fimjax._core.grids import select_neighbours as select_neighbours
    from fimjax._core.grids import select_penalty as select_penalty
    from fimjax._core.kernel import smi_kernel as smi_kernel
    from fimjax._core.mi import Softmax as Softmax
    from fimjax._core.mi import mi_gradient as mi_gradient
    from fimjax._core.mi import mi_objective as mi_objective
    from fimjax._core.mi import mi_posterior as mi_posterior
    from fimjax._core.rules import elbow as elbow
    from fimjax._core.rules import mbic as mbic
    from fimjax._core.scree import select_components as select_components
    from fimjax._core.smi import fit_smi as fit_smi
    from fimjax._core.smi import smi_objective as smi_objective
    from fimjax._core.smi import smi_posterior as smi_posterior
    from fimjax._host.gradient_check import check_gradients as check_gradients
    from fimjax._read.files import read_curves as read_curves
    from fimjax._run.bicluster import bicluster as bicluster
    from fimjax._run.cluster import cluster as cluster
    from fimjax._run.load import load as load
    from fimjax._run.posterior import posterior as posterior
    from fimjax._run.predictor import Predictor as Predictor
    from fimjax._run.result import ClusterResult as ClusterResult
    from fimjax.estimators import CurveClust as CurveClust
    from fimjax.estimators import FMIClust as FMIClust
    from fimjax.estimators import FSMIClust as FSMIClust


_HOMES = {
    "_core.align_curve": ("align_curve",),
    "_core.arrays": ("Status",),
    "_core.criteria": ("lsmi", "mlmi"),
    "_core.fit_blocks": ("block_information", "fit_blocks"),
    "_core.fit_conditional": ("conditional_posterior", "fit_conditional"),
    "_core.fit_mi": ("fit_mi",),
    "_core.fit_multiview": ("fit_multiview", "multiview_posterior"),
    "_core.fpca": ("fpca", "fpca_scores", "pace_scores"),
    "_core.grids": ("select_neighbours", "select_penalty"),
    "_core.kernel": ("smi_kernel",),
    "_core.mi": ("Softmax", "mi_gradient", "mi_objective", "mi_posterior"),
    "_core.rules": ("elbow", "mbic"),
    "_core.scree": ("select_components",),
    "_core.smi": ("fit_smi", "smi_objective", "smi_posterior"),
    "_read.files": ("read_curves",),
    "_run.bicluster": ("bicluster",),
    "_run.cluster": ("cluster",),
    "_host.gradient_check": ("check_gradients",),
    "_run.result": ("ClusterResult",),
    "_run.predictor": ("Predictor",),
    "_run.posterior": ("posterior",),
    "_run.load": ("load",),
    "estimators": ("CurveClust", "FMIClust", "FSMIClust"),
}
__all__ = ["metrics", "plot", "report", "simulate"]
__all__ += [name for names in _HOMES.values() for name in names]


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
