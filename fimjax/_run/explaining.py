"""From labelled curves to the result: timing, stability, findings, notes and warnings."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fimjax._data.curves import UNIT, Curves
from fimjax._data.text import user_times
from fimjax._explain.findings import Findings
from fimjax._explain.lazy import Lazy
from fimjax._explain.splits import sentences
from fimjax._explain.timing import blurred_centres
from fimjax._methods.base import Explanation, Fitted
from fimjax._run import account, advice
from fimjax._run.assign import Assigned
from fimjax._run.describe import CurvesByStage
from fimjax._run.exhibit import plan_exhibit
from fimjax._run.inputs import Inputs
from fimjax._run.known import contradictions
from fimjax._run.number import NumberChoice, with_true_sizes
from fimjax._run.request import Request
from fimjax._run.result import ClusterResult
from fimjax._run.scoring import PreparedSample
from fimjax._run.stability import agreement, resamples_wanted
from fimjax._run.timing import timing
from fimjax._scores.align import split_off
from fimjax._scores.fit import fit_basis, truncated


def _relabel(request: Request, k: int, gaps: str, prepared: Curves, seed: int) -> np.ndarray:
    """Cluster prepared curves afresh, from the FPCA on."""
    basis = fit_basis(prepared, gaps, request.truncation)
    scored = truncated(basis, request.truncation, len(prepared), prepared).transform(prepared)
    fitted = request.clusterer.fit(scored, min(k, len(scored)), seed, **request.given)
    return fitted.of_training(scored).argmax(axis=1)


def _stability(
    request: Request, inputs: Inputs, staged: CurvesByStage, assigned: Assigned, k: int
) -> tuple[np.ndarray | None, tuple[str, ...]]:
    """Return each cluster's stability if it was asked for, and warnings. The fit asked for k."""
    aligned = split_off(assigned.model.preparation)[1] is not None
    relabel = partial(_relabel, request, k, "interpolate" if aligned else request.gaps)
    curves = inputs.rows if inputs.study.weights else np.arange(len(inputs.sample))
    units, filled = inputs.sample.side.get(UNIT, curves), len(assigned.model.columns)
    resamples, labels = resamples_wanted(request.stability), assigned.members.labels
    return agreement(staged.prepared, labels, units, filled, relabel, resamples, request.seed)


def _with_timing(
    inputs: Inputs, prepared: PreparedSample, assigned: Assigned
) -> tuple[Assigned, list[str]]:
    """Add the templates and warps. Without alignment, give notes on where it would help."""
    before, step = split_off(assigned.model.preparation)
    if step is None:
        fields = assigned.fields | {"templates": None, "warps": None}
        return assigned._replace(fields=fields), blurred_centres(
            prepared.staged.scored, assigned.members
        )
    shapes, found = timing(
        inputs.data,
        assigned.fields["labels"],
        before,
        step,
        prepared.unaligned,
        prepared.staged,
        assigned.members,
        inputs.shards,
    )
    findings = assigned.findings | {"timing": found}
    return assigned._replace(fields=assigned.fields | shapes, findings=findings), []


def _settings(request: Request, inputs: Inputs) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Return every keyword of `cluster`, and the names of those that the user changed."""
    settings = replace(request, known=inputs.known.by_id, study=inputs.study_by_name).settings()
    # The setting "context" only names the columns, and would not repeat the run.
    defaults = {**request.defaults, "context": settings["context"]}
    return settings, tuple(name for name, value in settings.items() if value != defaults[name])


def _explanation(request: Request, fitted: Fitted) -> Explanation:
    if not (fitted.chosen or fitted.candidates):
        return Explanation(())
    found = request.clusterer.explain(fitted.chosen, fitted.candidates)
    return found._replace(paragraphs=tuple(found.paragraphs))


def _with_tree_words(
    result: ClusterResult, staged: CurvesByStage, of_this_k: set[str]
) -> ClusterResult:
    """Say what parts the sides of each split, and keep the remarks that hold for every cut."""
    if result.findings.branches is None:
        return result
    supported = staged.scored.source.supported(staged.prepared)
    branches = replace(
        result.findings.branches,
        separates=sentences(result, result.findings.branches, staged.scored, supported),
        notes=tuple(text for text in result.notes if text not in of_this_k),
        warnings=tuple(text for text in result.warnings if text not in of_this_k),
    )
    return replace(result, findings=replace(result.findings, branches=branches))


def explain(
    request: Request,
    inputs: Inputs,
    prepared: PreparedSample,
    choice: NumberChoice,
    fitted: Fitted,
    assigned: Assigned,
) -> ClusterResult:
    data, known, staged = inputs.data, inputs.known, prepared.staged
    assigned, blurred = _with_timing(inputs, prepared, assigned)
    model, per_curve, found, members = assigned
    overlaps, failures = _stability(request, inputs, staged, assigned, choice.k)
    (settings, changed), k = _settings(request, inputs), len(model.columns)
    findings = Findings(
        **found,
        number=choice.account,
        changed=changed,
        explanation=_explanation(request, fitted),
        study=inputs.study,
        lacks={} if fitted.tree else {"tree": account.no_tree(request.method, known.classes)},
        alternatives=Lazy(partial(advice.alternatives, request, staged, fitted, members)),
        questions=Lazy(partial(advice.questions, staged, inputs.rows, fitted, k)),
        exhibit=plan_exhibit(data, inputs.rows, staged, model, fitted, per_curve, found),
    )
    of_this_k = (
        *account.cautions(staged.scored, choice.k, k, fitted),
        *account.outlier_cautions(findings),
        *failures,
    )
    result = ClusterResult(
        **per_curve,
        stability=overlaps,
        ids=np.array(data.ids),
        t=user_times(staged.completed.source.t, staged.prepared.dated),
        time_name=staged.prepared.time_name,
        method=request.method,
        gaps=account.gap_handling(prepared.unaligned, model.score_map),
        chosen=fitted.chosen,
        candidates=fitted.candidates,
        k_table=with_true_sizes(choice.table, findings),
        notes=(*data.notes, *prepared.notes, *blurred, *choice.account.notes, *fitted.notes),
        warnings=(
            *data.warnings,
            *inputs.unmatched,
            *model.preparation.cautions(data),
            *known.warnings,
            *contradictions(findings.steering, per_curve["labels"], data.ids),
            *fitted.warnings,
            *of_this_k,
        ),
        left_out=data.left_out,
        settings=settings,
        versions=account.versions(),
        model=model,
        findings=findings,
    )
    return _with_tree_words(result, staged, {*blurred, *of_this_k})
