"""The curves of a run with all that came with them, and the sample that is fitted."""

from dataclasses import dataclass, replace

import numpy as np

from fimjax._data.curves import Curves
from fimjax._explain.study import Study
from fimjax._host.shards import Shards
from fimjax._methods import METHODS
from fimjax._run.known import Known, with_known
from fimjax._run.request import Request
from fimjax._run.sample import draw_sample
from fimjax._run.study import StudyRequest, in_context

_MOST_CHANNELS = 1000


@dataclass(frozen=True, kw_only=True)
class Inputs:
    data: Curves  # those of this process, with the known labels, units and weights as side data
    sample: Curves
    rows: np.ndarray  # of the sample, as `draw_sample` gives them
    n: int  # the curves of all processes
    known: Known
    study: Study
    study_by_name: StudyRequest  # as it was asked for, but with columns' names for their values
    unmatched: tuple[str, ...]  # warnings about the context
    shards: Shards

    @property
    def sampled(self) -> bool:
        return self.n > len(self.sample)


def gather_inputs(request: Request, data: Curves) -> Inputs:
    """Join the context and the known labels, draw the sample, and check the request against it."""
    shards, options = Shards(request.distributed), METHODS[request.method].options
    if data.n_channels > _MOST_CHANNELS:
        raise ValueError(
            f"The curves have {data.n_channels:,} channels, and the limit is {_MOST_CHANNELS:,}. "
            "Keep fewer, or check that the axes are (curves, times, channels)."
        )
    data = replace(data, time_name=request.time_name or data.time_name)
    data, study, named, unmatched = in_context(data, request.study, shards.distributed)
    data, known = with_known(data, request.known, request.sample_size, shards)
    sample, rows, n = draw_sample(data, request.sample_size, request.seed, shards)
    if n < 2:
        raise ValueError(f"There is {n} curve, and clustering needs at least 2. Each row is one.")
    per_cluster = [name for name in request.given if options[name].per_cluster]
    request.number.check(request.clusterer, len(sample), per_cluster, known.classes)
    return Inputs(
        data=data,
        sample=sample,
        rows=rows,
        n=n,
        known=known,
        study=study,
        study_by_name=named,
        unmatched=tuple(unmatched),
        shards=shards,
    )
