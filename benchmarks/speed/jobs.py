"""The timed jobs. `python -m benchmarks.speed.jobs NAME ARG…` runs one and prints JSON.

Imports are inside the jobs, so that none pays for another's. Making the data is never timed.
"""

import resource
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import fimjax
from benchmarks import baseline, data, peers
from benchmarks.processes import Figures, serve, timed
from fimjax.metrics import ari
from fimjax.simulate import simulation

PENALTIES = np.geomspace(0.1, 1e-4, 16) / 3  # the grid of `cluster` for three clusters
NEIGHBOURS = np.arange(1, 11)
_RARE_SHARE = 0.005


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
    figures = {"first": timed(lambda: sides[0](draws[0]))[0]}

    def turn(side: Callable[[np.ndarray], np.ndarray]) -> tuple[float, list[np.ndarray]]:
        time.sleep(0.3)  # the other side's BLAS threads spin for a while after their last call
        return timed(lambda: [side(z) for z in draws])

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
        "ours": timed(lambda: np.array(program(stack)))[0],
        "again": timed(lambda: np.array(program(stack)))[0],
        "peer": timed(
            lambda: [baseline.select_penalty(_scores(x, t), PENALTIES, 3, 0) for x in stack]
        )[0],
    }


def reweighted() -> Figures:
    """Time a bootstrap, and each curve's influence on the fit against leaving it out."""
    jax, drawn, penalty = _jax(), simulation(2), PENALTIES[5]
    z, key = _scores(drawn.curves, drawn.t), jax.random.key(0)
    whole, n = fimjax.fit_mi(key, z, penalty, n_clusters=3).params, len(z)

    def alpha(weights: Any, start: Any = whole) -> Any:
        fit = fimjax.fit_mi(key, z, penalty, n_clusters=3, weights=weights, start=start)
        return fit.params.alpha

    def compiled(function: Callable[..., Any], weights: np.ndarray) -> tuple[float, np.ndarray]:
        program = jax.jit(function)
        found = np.array(program(weights))
        times = [timed(lambda: np.array(program(weights)))[0] for _ in range(5)]
        return float(np.median(times)), found

    def loop(start: np.ndarray | None) -> float:
        drawn = [z.repeat(own.astype(int), axis=0) for own in counts]
        return timed(lambda: [baseline.fit_penalty(own, penalty, 3, start) for own in drawn])[0]

    counts = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), 200).astype(float)
    influence, slopes = compiled(jax.jacrev(alpha), np.ones(n))
    refits, left_out = compiled(jax.vmap(alpha), 1 - np.eye(n))
    moves = np.moveaxis(whole.alpha - left_out, 0, -1)
    return {
        "cold": compiled(jax.vmap(lambda own: alpha(own, None)), counts)[0],
        "warm": compiled(jax.vmap(alpha), counts)[0],
        "cold_peer": loop(None),
        "warm_peer": loop(np.column_stack(whole)),
        "influence": influence,
        "refits": refits,
        "correlation": float(np.corrcoef(slopes.ravel(), moves.ravel())[0, 1]),
    }


def large_grid(side: str) -> Figures:
    drawn = simulation(2, 30_000)
    scores = _scores(drawn.curves, drawn.t)
    if side == "peer":
        from gemclus.linear import RIM

        seconds, labels = timed(
            lambda: RIM(3, reg=PENALTIES[8], random_state=0).fit_predict(scores)
        )
        return {"seconds": len(PENALTIES) * seconds, "ari": ari(drawn.labels, labels)}
    key, select = _jax().random.key(0), fimjax.select_penalty
    seconds, labels = timed(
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
    if name == "auto":
        return lambda values, t, k: fimjax.cluster(values, t).labels
    return lambda values, t, k: fimjax.cluster(values, t, n_clusters=k, method=name).labels


def real(method: str, *names: str) -> Figures:
    """Cluster real sets. Imports and compiling count, except for the CLUES-WEASEL recipe."""
    sets, run = [data.load(name) for name in names or data.SUITE], _clusterer(method)
    if method == "clues_weasel":
        run(sets[0].values, sets[0].t, 2)
    seconds, found = timed(lambda: [run(s.values, s.t, len(set(s.labels))) for s in sets])
    scores = [ari(s.labels, labels) for s, labels in zip(sets, found, strict=True)]
    return {"seconds": seconds, "ari": float(np.mean(scores))}


def simulated(method: str, n: str, sample_size: str = "") -> Figures:
    drawn, run = simulation(2, int(n)), _clusterer(method)
    if sample_size:
        options: dict[str, Any] = {"method": method, "sample_size": int(sample_size)}
        run = lambda x, t, k: fimjax.cluster(x, t, n_clusters=k, **options).labels  # noqa: E731
    seconds, labels = timed(lambda: run(drawn.curves, drawn.t, 3))
    return {
        "seconds": seconds,
        "ari": ari(drawn.labels, labels),
        "input": drawn.curves.nbytes / 2**30,
    }


def cylinder_bell_funnel(n: int, m: int = 128) -> tuple[np.ndarray, np.ndarray]:
    """Draw Saito's (1994) three shapes, each at a random place, and their labels."""
    random, t = np.random.default_rng(0), np.linspace(1, 128, m)
    curves, labels = random.standard_normal((n, m)), random.integers(3, size=n)
    for at in range(0, n, 10_000):
        own = labels[at : at + 10_000, None]
        first, length = random.integers(16, 33, own.shape), random.integers(32, 97, own.shape)
        ramp = (t - first) / length
        shape = np.choose(own, [1, ramp, 1 - ramp]) * (np.abs(ramp - 0.5) <= 0.5)
        curves[at : at + 10_000] += shape * random.normal(6, 1, own.shape)
    return curves, labels


def shapes(method: str, n: str) -> Figures:
    (curves, truth), run = cylinder_bell_funnel(int(n)), _clusterer(method)
    seconds, labels = timed(lambda: run(curves, np.arange(128.0), 3))
    return {"seconds": seconds, "ari": ari(truth, labels), "input": curves.nbytes / 2**30}


def shifted_copies(name: str, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut n stretches of nine tenths from a set's curves, at random places, and add noise."""
    source, random = data.load(name), np.random.default_rng(0)
    stretches = sliding_window_view(source.values, 9 * len(source.t) // 10, axis=1)
    rows, starts = (random.integers(size, size=n) for size in stretches.shape[:2])
    curves, noise = stretches[rows, starts], 0.1 * source.values.std(axis=1).mean()
    for part in np.array_split(curves, 100):
        part += random.normal(0, noise, part.shape)
    return curves, source.labels[rows]


def copies(method: str, name: str, n: str) -> Figures:
    """The peer's compiling is not timed, and it may use every core."""
    curves, truth = shifted_copies(name, int(n))
    t, k, run = np.arange(float(curves.shape[1])), len(set(truth)), _clusterer(method)
    if method in peers.PEERS:
        run(curves[:100], t, 2)
    seconds, labels = timed(lambda: run(curves, t, k))
    return {"seconds": seconds, "ari": ari(truth, labels), "input": curves.nbytes / 2**30}


def scaled(n: str, m: str, channels: str, gaps: str) -> Figures:
    """Time a second, compiled run. For PACE, the curves are smooth and have 8 visits each."""
    random, t = np.random.default_rng(1), np.linspace(0, 1, int(m))
    curves, labels = cylinder_bell_funnel(int(n), int(m))
    if gaps == "pace":
        curves = np.sin(np.pi * np.outer(1 + labels, t)) + random.normal(0, 0.3, (int(n), 1))
        curves[random.random(curves.shape).argsort(axis=1) >= 8] = np.nan
    curves = curves[..., None] + random.normal(0, 0.3, (*curves.shape, int(channels)))
    runs = [timed(lambda: fimjax.cluster(curves, t, n_clusters=3, gaps=gaps)) for _ in range(2)]
    return {"seconds": runs[1][0], "ari": ari(labels, runs[1][1].labels)}


def duplicates(share: str) -> Figures:
    """Copy one curve, or each of the others, into half of the rows."""
    curves = simulation(2, 20_000).curves
    if share != "none":
        curves[10_000:] = curves[0] if share == "one" else curves[:10_000]
    run = partial(fimjax.cluster, n_clusters=3, method="fsmi")
    run(curves[:100])  # imports are not timed
    return {"seconds": timed(lambda: run(curves))[0]}


def first_fit(how: str) -> Figures:
    """Time `fit_multiview` on 300 curves: a first call, and a second."""
    jax, drawn = _jax(), simulation(2)
    fit = partial(fimjax.fit_multiview, n_clusters=3)
    program = jax.jit(fit) if how == "jit" else fit
    key = jax.random.key(0)
    calls = [timed(lambda: np.array(program(key, drawn.curves, drawn.t).labels)) for _ in range(2)]
    return {"first": calls[0][0], "second": calls[1][0]}


def word_counts(side: str) -> Figures:
    """Time a second, compiled transform of 10,000 curves, 500 at a time, fitted on 100."""
    curves = cylinder_bell_funnel(10_000, 256)[0]
    if side == "peer":
        from aeon.classification.dictionary_based._weasel_v2 import WEASELTransformerV2

        model = WEASELTransformerV2(feature_selection="none", random_state=0, n_jobs=-1)
        model.fit_transform(curves[:100, None], np.zeros(100, int))

        def count(x: np.ndarray) -> np.ndarray:
            return model.transform(x[:, None])
    else:
        from fimjax._core.views import words
        from fimjax._core.views.catalogue import VIEWS, Features, calibrate
        from fimjax._host.compiled import in_blocks

        curves, t = (curves - curves.mean()) / curves.std(), np.arange(256.0)
        learned = calibrate(curves[:100, :, None], t, np.random.default_rng(0).random, ["words"])

        def count(x: np.ndarray) -> np.ndarray:
            features = Features(learned, x[..., None], in_blocks)
            return words.counts(features.channels(VIEWS["words"])[0])

    count(curves[:100])
    seconds, widths = timed(lambda: [count(part).shape[1] for part in np.split(curves, 20)])
    return {"seconds": seconds, "features": widths[0]}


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
    seconds, result = timed(lambda: fimjax.cluster(curves, t, n_clusters=2))
    return {"seconds": seconds, "ari": ari(labels, result.labels)}


def many_channels(n: str, m: str, channels: str) -> Figures:
    random, labels = np.random.default_rng(0), np.arange(int(n)) % 3
    waves = np.sin(np.outer(1 + labels, np.linspace(0, 3, int(m))))
    curves = random.normal(size=(*waves.shape, int(channels)))
    curves += waves[..., None] * random.normal(size=int(channels))
    seconds, result = timed(lambda: fimjax.cluster(curves, n_clusters=3))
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


def write_long(path: str, dated: str) -> Figures:
    """Write 12,000 curves of Simulation 2 to a CSV file, with one value on each line."""
    import pandas as pd

    times = pd.date_range("2024-01-01", periods=100, freq="15min") if int(dated) else range(100)
    index = pd.MultiIndex.from_product([[f"c{i}" for i in range(12_000)], times], names=["id", "t"])
    pd.Series(simulation(2, 12_000).curves.ravel().round(5), index, name="value").to_csv(path)
    return {}


def read_long(side: str, path: str, dated: str) -> Figures:
    """The peer is told the layout and the types, and pivots. Imports are not timed."""
    import pandas as pd

    def pivoted(path: str) -> Any:
        table = pd.read_csv(path, parse_dates=["t"] * int(dated))
        return table.pivot(index="id", columns="t", values="value")

    read = fimjax.read_curves if side == "ours" else pivoted
    return {"seconds": timed(lambda: read(path))[0]}


def streamed(path: str, cap_gib: str) -> Figures:
    """Cluster and predict a file, while the system refuses memory beyond the cap."""
    resource.setrlimit(resource.RLIMIT_DATA, (int(float(cap_gib) * 2**30),) * 2)
    seconds, result = timed(lambda: fimjax.cluster(fimjax.read_curves(path), n_clusters=3))
    predicting, labels = timed(lambda: result.predict(fimjax.read_curves(path)))
    return {
        "seconds": seconds,
        "predict": predicting,
        "same": float(np.mean(labels == result.labels)),
    }


if __name__ == "__main__":
    serve(globals())
