"""A kernel needs some training curves' scores to predict. Their order would tell whose they are."""

from dataclasses import replace
from typing import Any

import numpy as np

from fimjax._core.conditionals import Basis
from fimjax._methods.fmi.posteriors import FeaturePosterior
from fimjax._methods.fsmi.posterior import KernelPosterior


def unordered(model: Any) -> Any:
    """Return a model that predicts the same, with any landmarks sorted by their scores."""
    match getattr(model, "posterior", None):
        case KernelPosterior() as own:
            order = np.lexsort(own.scores.T)
            names = "scores", "radii", "vectors", "coefficients"
            sorted_rows = {name: getattr(own, name)[order] for name in names}
            return replace(model, posterior=replace(own, **sorted_rows))
        case FeaturePosterior(conditional="kernel") as own:
            basis = Basis(*own.basis)
            order = np.lexsort(basis.landmarks.T)
            basis = basis._replace(landmarks=basis.landmarks[order], whitener=basis.whitener[order])
            return replace(model, posterior=replace(own, basis=tuple(basis)))
    return model
