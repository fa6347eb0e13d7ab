"""Choosing k and fitting the method."""

import numpy as np

from fimjax._host.progress import stage
from fimjax._methods.base import Fitted
from fimjax._model.model import OneCluster, chunks_for
from fimjax._run.inputs import Inputs
from fimjax._run.number import NumberChoice
from fimjax._run.request import Request
from fimjax._run.scoring import PreparedSample
from fimjax._scores.score_map import DRAWS, Scored

_FAR_MORE = 5  # times the sample, from which labelling is most of the work


def _fit(request: Request, scored: Scored, n: int) -> tuple[NumberChoice, Fitted]:
    method, seed, options = request.clusterer, request.seed, request.given
    stage("Choosing the number of clusters")
    choice = request.number.choose(method, scored, n, seed, options)
    stage(f"Fitting {request.method}")
    if choice.fit:
        return choice, choice.fit(choice.k)
    if method.fit_tree and scored.known is None:
        return choice, method.fit_tree(scored, choice.k, seed, **options)
    if choice.k == 1:
        return choice, Fitted(posterior=OneCluster())
    return choice, method.fit(scored, choice.k, seed, **options)


def _labellings(scored: Scored) -> float:
    """Return how often an average curve is labelled: an uncertain one is, for each completion."""
    unsure = 0 if scored.uncertainty is None else len(scored.uncertainty.rows)
    return 1 + DRAWS * unsure / len(scored)


def find_groups(
    request: Request, inputs: Inputs, prepared: PreparedSample
) -> tuple[NumberChoice, Fitted]:
    """Fit the sample. If there are more curves, improve the fit on them, or make it cheaper."""
    model, scored, method = prepared.model, prepared.staged.scored, request.clusterer
    choice, fitted = _fit(request, scored, inputs.n)
    if inputs.sampled and choice.k > 1 and method.refine and not inputs.study.weights:
        chunks = chunks_for(inputs.data, model.score_map, "Scoring")
        scores = np.concatenate([model.scored(chunk).scores for chunk in chunks])
        stage(f"Fitting {request.method} to every curve")
        fitted = method.refine(fitted, scores, inputs.data.side, inputs.shards)
    if inputs.n * _labellings(scored) > _FAR_MORE * len(inputs.sample):
        fitted = method.simplify(fitted, scored)
    return choice, fitted
