"""The timed jobs. `python -m benchmarks.speed.jobs NAME ARG…` runs one and prints JSON.

Imports are inside the jobs, so that none pays for another's. Making the data is never timed.
"""

import json
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import fimjax
from benchmarks import baseline, data, peers
from fimjax.metrics import ari
from fimjax.simulate import simulation

Figures = dict[str, float]
PENALTIES = np.geomspace(0.1, 1e-4, 16) / 3  # the grid of `cluster` for three clusters
NEIGHBOURS = np.arange(1, 11)
_RARE_SHARE = 0.005


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def _scores(curves: np.ndarray, t: np.ndarray) -> np.ndarray:
    scores = baseline.fpca_scores(curves, t, 3)
    return scores / np.sqrt(scores.var(axis=0, ddof=1).sum())


def _jax() -> Any:
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax


def grid(kind: str) -> Figures:
    """Time both sides in turn on ten draws of 300 curves, and take each side's median."""
    jax, name = _jax(), f"select_{kind}"
    settings = PENALTIES if kind == "penalty" else NEIGHBOURS
    drawn = [simulation(2, seed=seed) for seed in range(10)]
    draws, key = [_scores(one.curves, one.t) for one in drawn], jax.random.key(0)
    select, loop = getattr(fimjax, name), getattr(baseline, name)
    sides = (
        lambda z: np.array(select(key, z, settings, n_clusters=3).best.labels),
        lambda z: loop(z, settings, 3, 0).labels,
    )
    figures = {"first": _timed(lambda: sides[0](draws[0]))[0]}

    def turn(side: Callable[[np.ndarray], np.ndarray]) -> tuple[float, list[np.ndarray]]:
        time.sleep(0.3)  # the other side's BLAS threads spin for a while after their last call
        return _timed(lambda: [side(z) for z in draws])

    # The sides alternate, so that a slow spell of the machine falls on both.
    rounds = [[turn(side) for side in sides] for _ in range(15)]
    for label, turns in zip(("ours", "peer"), zip(*rounds, strict=True), strict=True):
        figures[label] = float(np.median([seconds for seconds, _ in turns])) / len(draws)
        scored = zip(drawn, turns[0][1], strict=True)
        figures[f"{label}_ari"] = float(np.mean([ari(s.labels, found) for s, found in scored]))
    return figures


def draws() -> Figures:
    jax, t = _jax(), simulation(2).t
    stack = np.stack([simulation(2, seed=seed).curves for seed in range(100)])
    fpca, select = fimjax.fpca, fimjax.select_penalty

    def one(curves: Any) -> Any:
        basis = fpca(curves, t, n_components=3)
        scores = basis.scores / basis.eigenvalues[:3].sum() ** 0.5
        return select(jax.random.key(0), scores, PENALTIES, n_clusters=3).best.labels

    program = jax.jit(lambda stack: jax.lax.map(one, stack))
    return {
        "ours": _timed(lambda: np.array(program(stack)))[0],
        "again": _timed(lambda: np.array(program(stack)))[0],
        "peer": _timed(
            lambda: [baseline.select_penalty(_scores(x, t), PENALTIES, 3, 0) for x in stack]
        )[0],
    }


def large_grid(side: str) -> Figures:
    drawn = simulation(2, 30_000)
    scores = _scores(drawn.curves, drawn.t)
    if side == "peer":
        from gemclus.linear import RIM

        seconds, labels = _timed(
            lambda: RIM(3, reg=PENALTIES[8], random_state=0).fit_predict(scores)
        )
        return {"seconds": len(PENALTIES) * seconds, "ari": ari(drawn.labels, labels)}
    key, select = _jax().random.key(0), fimjax.select_penalty
    seconds, labels = _timed(
        lambda: np.array(select(key, scores, PENALTIES, n_clusters=3).best.labels)
    )
    return {"seconds": seconds, "ari": ari(drawn.labels, labels)}


def _clusterer(name: str) -> Callable[[np.ndarray, np.ndarray, int], np.ndarray]:
    if name == "skfda":  # its defaults: one start

        def kmeans(values: np.ndarray, t: np.ndarray, k: int) -> np.ndarray:
            from skfda import FDataGrid
            from skfda.ml.clustering import KMeans

            return KMeans(n_clusters=k, random_state=0).fit_predict(FDataGrid(values, t))

        return kmeans
    if name in peers.PEERS:
        return lambda values, t, k: peers.PEERS[name].cluster(values, t, k, 0)
    return lambda values, t, k: fimjax.cluster(values, t, n_clusters=k, method=name).labels


def real(method: str, *names: str) -> Figures:
    """Cluster real sets with their true k. Imports and compiling are timed too."""
    sets, run = [data.load(name) for name in names or data.SUITE], _clusterer(method)
    seconds, found = _timed(lambda: [run(s.values, s.t, len(set(s.labels))) for s in sets])
    scores = [ari(s.labels, labels) for s, labels in zip(sets, found, strict=True)]
    return {"seconds": seconds, "ari": float(np.mean(scores))}


def simulated(method: str, n: str, sample_size: str = "") -> Figures:
    drawn, run = simulation(2, int(n)), _clusterer(method)
    if sample_size:
        options: dict[str, Any] = {"method": method, "sample_size": int(sample_size)}
        run = lambda x, t, k: fimjax.cluster(x, t, n_clusters=k, **options).labels  # noqa: E731
    seconds, labels = _timed(lambda: run(drawn.curves, drawn.t, 3))
    return {
        "seconds": seconds,
        "ari": ari(drawn.labels, labels),
        "input": drawn.curves.nbytes / 2**30,
    }


def rare(n: str, seed: str) -> Figures:
    """Give 0.5% of Simulation 2's curves a bump, and see if one cluster holds just those."""
    drawn = simulation(2, int(n), seed=int(seed))
    odd = np.arange(int(n)) < _RARE_SHARE * int(n)  # the curves come in random order
    drawn.curves[odd] += 5 * np.exp(-0.5 * ((drawn.t - 0.3) / 0.05) ** 2)
    figures = {}
    for label, k in (("given", 4), ("auto", "auto")):
        labels = fimjax.cluster(drawn.curves, drawn.t, n_clusters=k).labels
        found = labels == np.bincount(labels[odd]).argmax()
        figures[label] = float(np.sum(found & odd) / np.sum(found | odd))
    return figures


def long_curves(n: str, m: str, channels: str) -> Figures:
    t, labels = np.linspace(0, 1, int(m)), np.arange(int(n)) % 2
    noise = np.random.default_rng(0).normal(0, 0.3, (int(n), int(m), int(channels)))
    curves = np.sin(2 * np.pi * np.outer(1 + labels, t))[..., None] + noise
    curves[np.random.default_rng(1).random(int(n)) < 0.5, int(m) // 3 : int(m) // 2] = np.nan
    seconds, result = _timed(lambda: fimjax.cluster(curves, t, n_clusters=2))
    return {"seconds": seconds, "ari": ari(labels, result.labels)}


def write_large(path: str, n: str) -> Figures:
    """Write Simulation 2 to a .npy or Parquet file, a block at a time."""
    blocks = (simulation(2, 100_000, seed=seed).curves for seed in range(int(n) // 100_000))
    if path.endswith(".npy"):
        with open(path, "wb") as stream:
            header = {"descr": "<f8", "fortran_order": False, "shape": (int(n), 100)}
            np.lib.format.write_array_header_1_0(stream, header)
            for block in blocks:
                block.tofile(stream)
        return {}
    import pyarrow as pa
    from pyarrow import parquet

    schema = pa.schema([(str(j), pa.float64()) for j in range(100)])
    with parquet.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for block in blocks:
            writer.write_table(pa.table(list(block.T), schema=schema))
    return {}


def streamed(path: str, cap_gib: str) -> Figures:
    """Cluster and predict a file, while the system refuses memory beyond the cap."""
    resource.setrlimit(resource.RLIMIT_DATA, (int(float(cap_gib) * 2**30),) * 2)
    seconds, result = _timed(lambda: fimjax.cluster(fimjax.read_curves(path), n_clusters=3))
    predicting, labels = _timed(lambda: result.predict(fimjax.read_curves(path)))
    return {
        "seconds": seconds,
        "predict": predicting,
        "same": float(np.mean(labels == result.labels)),
    }


if __name__ == "__main__":
    figures = globals()[sys.argv[1]](*sys.argv[2:])
    unit = 2**30 if sys.platform == "darwin" else 2**20
    print(json.dumps(figures | {"peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit}))
