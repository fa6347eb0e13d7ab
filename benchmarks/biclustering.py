"""Score and time biclustering beside its peers, and print Markdown tables.

python -m benchmarks.biclustering PYTHON    # PYTHON is that of an environment with bifunclib
python -m benchmarks.biclustering --alone   # without funLBM, which takes half an hour

This module imports fimjax only where it is used, since funLBM's environment has none.
"""

import contextlib
import subprocess
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.cluster import KMeans, SpectralBiclustering
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score as ari

from benchmarks.processes import Figures, in_process, serve, timed

T = np.linspace(0, 1, 30)
SHAPES = np.array([np.sin(2 * np.pi * T), np.cos(2 * np.pi * T), 2 * T - 1, np.sin(4 * np.pi * T)])
BLOCKS = np.array([[0, 1, 2], [0, 1, 3], [0, 2, 2], [1, 1, 2]])
DRAWS = range(100, 120)
PATIENCE = 180  # seconds for one timed run
Labels = tuple[np.ndarray, np.ndarray]


def design(seed: int, sd: float, n: int = 100, p: int = 30, missing: float = 0) -> tuple[Any, ...]:
    """Return cells (n, p, 30), and the groups of the rows and of the columns."""
    random = np.random.default_rng(seed)
    rows = random.choice(4, n, p=[0.2, 0.4, 0.1, 0.3])
    columns = random.permutation(np.arange(p) % 3)
    cells = random.normal(0, sd, (n, p, len(T)))
    for row, group in zip(cells, rows, strict=True):
        row += SHAPES[BLOCKS[group, columns]]
    cells[random.random((n, p)) < missing] = np.nan
    return cells, rows, columns


def _fimjax(cells: np.ndarray, k: Any = 4, n_blocks: Any = 3) -> Labels:
    import fimjax

    result = fimjax.bicluster(cells.transpose(0, 2, 1), T, n_clusters=k, n_blocks=n_blocks)
    return result.row_labels, result.column_labels


def _funlbm(cells: np.ndarray) -> Labels:
    from BiFuncLib.lbm_bifunc import lbm_bifunc

    with contextlib.redirect_stdout(sys.stderr):
        found = lbm_bifunc(cells, 4, 3, basis_name="fourier", nbasis=15, init="funFEM")
    return np.asarray(found["row_clust"]), np.asarray(found["col_clust"])


def _spectral(cells: np.ndarray) -> Labels:
    model = SpectralBiclustering((4, 3), random_state=0).fit(cells.mean(axis=2))
    return model.row_labels_, model.column_labels_


def _kmeans(cells: np.ndarray) -> Labels:
    """On the cells' first three principal components, which is far better than on their values."""
    scores = PCA(3).fit_transform(cells.reshape(-1, len(T))).reshape(*cells.shape[:2], -1)
    sides = (4, scores), (3, scores.swapaxes(0, 1))
    rows, columns = (
        KMeans(k, n_init=10, random_state=0).fit_predict(x.reshape(len(x), -1)) for k, x in sides
    )
    return rows, columns


def _mean_filled(cells: np.ndarray) -> np.ndarray:
    """The peers take no missing cells, so those get their column's mean."""
    return np.where(np.isnan(cells), np.nanmean(cells, axis=0), cells)


def accuracy(method: str, sd: str, missing: str) -> Figures:
    scores, failed = [], 0
    for seed in DRAWS:
        cells, *truth = design(seed, float(sd), missing=float(missing))
        try:
            found = globals()[f"_{method}"](cells if method == "fimjax" else _mean_filled(cells))
            scores.append(list(map(ari, truth, found)))
        except Exception:  # a peer's failure is counted, and does not lower its score
            failed += 1
    rows, columns = np.mean(scores or [[np.nan] * 2], axis=0)
    return {"rows": rows, "columns": columns, "failed": failed}


def speed(method: str, n: str, p: str) -> Figures:
    cells, *truth = design(0, 2, int(n), int(p))
    seconds, found = timed(lambda: globals()[f"_{method}"](cells))
    return {"seconds": seconds, "rows": ari(truth[0], found[0]), "input": cells.nbytes / 2**30}


def _tables(other: str | None) -> Iterator[str]:
    def job(name: str, method: str, *words: object) -> Figures:
        python = other if other and method == "funlbm" else sys.executable
        limit = PATIENCE if name == "speed" else None
        return in_process(
            "benchmarks.biclustering", name, method, *words, python=python, limit=limit
        )

    lbm = ["funlbm"] if other else []
    yield "| Noise sd | Missing | Method | Row ARI | Column ARI | Failed |\n" + "|---" * 6 + "|"
    for sd, missing in (4, 0), (2, 0.3):
        for method in ["fimjax", *([] if missing else lbm), "spectral", "kmeans"]:
            x = job("accuracy", method, sd, missing)
            figures = f"{x['rows']:.3f} | {x['columns']:.3f} | {x['failed']}"
            yield f"| {sd} | {missing:.0%} | {method} | {figures} |"
    yield (
        "\n| Cells | Method | Seconds | Row ARI | Peak beyond the input, GiB |\n" + "|---" * 5 + "|"
    )
    for n, p, peers in (1000, 100, [*lbm, "kmeans"]), (10_000, 30, []), (100_000, 30, []):
        for method in ["fimjax", *peers]:
            try:
                x = job("speed", method, n, p)
            except subprocess.TimeoutExpired:
                yield f"| {n:,} × {p} | {method} | stopped at {PATIENCE} | | |"
                continue
            figures = f"{x['seconds']:.3g} | {x['rows']:.2f} | {x['peak'] - x['input']:.2f}"
            yield f"| {n:,} × {p} | {method} | {figures} |"


def _own_checks() -> Iterator[str]:
    import fimjax
    from benchmarks import data

    def found(cells: np.ndarray) -> tuple[int, ...]:
        return tuple(len(set(own)) for own in _fimjax(cells, "auto", "auto"))

    right = sum(found(design(seed, 2)[0]) == (4, 3) for seed in DRAWS)
    noise = (np.random.default_rng(seed).normal(size=(100, 30, 30)) for seed in DRAWS)
    yield f"Of {len(DRAWS)} draws at noise sd 2, 4 and 3 are found in {right}."
    yield f"Of pure noise, 1 and 1 are found in {sum(found(own) == (1, 1) for own in noise)}."
    velib = data.load("velib")
    result = fimjax.bicluster(velib.values, velib.t, n_blocks=2, width=24, window=(24, velib.t[-1]))
    yield f"velib: {dict(zip(result.columns, result.column_labels.tolist(), strict=True))}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) > 2:
        serve(globals())
    elif len(sys.argv) == 2:
        for line in _tables(None if sys.argv[1] == "--alone" else sys.argv[1]):
            print(line, flush=True)
        print("", *_own_checks(), sep="\n")
    else:
        sys.exit(__doc__)
