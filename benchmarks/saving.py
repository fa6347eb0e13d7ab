"""How long saving takes beside the fit, and how large the files are, with many clusters.

Run `python -m benchmarks.saving [K ...]`. Times are the processor's, over all threads.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import fimjax

_CURVES, _TIMES = 1500, 128


def many_groups(k: int) -> np.ndarray:
    """Return noisy copies of k random walks."""
    random = np.random.default_rng(0)
    shapes = random.normal(size=(k, _TIMES)).cumsum(axis=1)
    return shapes[np.arange(_CURVES) % k] + random.normal(size=(_CURVES, _TIMES))


def timed(work: Callable[..., Any], *args: Any, **keywords: Any) -> tuple[Any, float]:
    start = time.process_time()
    return work(*args, **keywords), time.process_time() - start


def measure(k: int, folder: Path) -> dict[str, float]:
    result, fitting = timed(fimjax.cluster, many_groups(k), n_clusters=k)
    whole, model = folder / "result.npz", folder / "model.npz"
    return {
        "fit, s": fitting,
        "save, s": timed(result.save, whole)[1],
        "save_model, s": timed(result.save_model, model)[1],
        "result.npz, MB": whole.stat().st_size / 1e6,
        "model.npz, MB": model.stat().st_size / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clusters", type=int, nargs="*", default=[10, 100, 300], metavar="K")
    warnings.simplefilter("ignore", UserWarning)
    for k in parser.parse_args().clusters:
        with tempfile.TemporaryDirectory() as folder:
            row = measure(k, Path(folder))
        print(f"k = {k}:", "; ".join(f"{name} {own:.2f}" for name, own in row.items()), flush=True)


if __name__ == "__main__":
    main()
