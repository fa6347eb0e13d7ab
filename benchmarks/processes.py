"""Timed jobs, each in a new process, so that none gains from what another compiled or imported."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

Figures = dict[str, float]
_DROPPED = ("OPENBLAS_", "OMP_NUM", "JAX_COMPILATION_", "JAX_PERSISTENT_")


def environment() -> dict[str, str]:
    """Peers get their fastest kernels and every core, and nothing of ours is compiled already."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_DROPPED)}


def in_process(
    module: str, *words: object, python: str = sys.executable, limit: float | None = None
) -> Figures:
    """Run the job that `words` name, in a module that ends by calling `serve`.

    After `limit` seconds it is stopped, with `subprocess.TimeoutExpired`.
    """
    command = [python, "-m", module, *map(str, words)]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, check=True, env=environment(), timeout=limit
    )
    return json.loads(done.stdout.splitlines()[-1])


def serve(jobs: Mapping[str, Any]) -> None:
    """Run the job that the command line names. Print its figures, and the peak memory in GiB."""
    figures = jobs[sys.argv[1]](*sys.argv[2:])
    unit = 2**30 if sys.platform == "darwin" else 2**20
    print(json.dumps(figures | {"peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit}))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
