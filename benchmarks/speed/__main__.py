"""Measure speed and memory against peers, and print Markdown rows.

python -m benchmarks.speed                      # everything; needs the bench extra
python -m benchmarks.speed grids million --device cuda
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import data

Row = tuple[str, float, float | None, str]  # the work, our seconds, the peer's, remarks
METHODS = ("fmi", "fsmi", "multiview")
_SKFDA_SCRIPT = """
import sys, numpy as np
from skfda import FDataGrid
from skfda.ml.clustering import KMeans
values = np.genfromtxt(sys.argv[1], delimiter=",", skip_header=1)[:, 2:]
print(KMeans(n_clusters=2, random_state=0).fit_predict(FDataGrid(values)))
"""


def job(*words: object) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.speed.jobs", *map(str, words)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def _aris(ours: dict[str, float], peer: dict[str, float]) -> str:
    return f"ARI {ours['ari']:.2f} against {peer['ari']:.2f}"


def grids() -> Iterator[Row]:
    for kind, work in (("penalty", "16 λ with MLMI"), ("neighbours", "10 v with LSMI")):
        x = job("grid", kind)
        remarks = (
            f"first call {x['first']:.1f} s; ARI {x['ours_ari']:.2f} against {x['peer_ari']:.2f}"
        )
        yield f"{work}, n = 300, compiled; baseline loop", x["ours"], x["peer"], remarks
    x = job("draws")
    yield (
        "100 draws, FPCA and 16 λ; baseline loop",
        x["ours"],
        x["peer"],
        f"{x['again']:.2f} s once compiled",
    )


def large_grid() -> Iterator[Row]:
    ours, peer = job("large_grid", "ours"), job("large_grid", "peer")
    yield "16 λ, n = 30,000; GemClus RIM", ours["seconds"], peer["seconds"], _aris(ours, peer)


def spectral() -> Iterator[Row]:
    peer = job("simulated", "spectral", 30_000)
    for work, size in (("fsmi, n = 30,000", ""), ("fsmi, n = 30,000, no sampling", 30_000)):
        ours = job("simulated", "fsmi", 30_000, size)
        remarks = f"{_aris(ours, peer)}; peak {ours['peak']:.2f} GiB"
        yield f"{work}; SpectralClustering", ours["seconds"], peer["seconds"], remarks


def suite() -> Iterator[Row]:
    ours, peer = job("real", "multiview"), job("real", "kasba")
    yield "The suite, multiview; KASBA", ours["seconds"], peer["seconds"], _aris(ours, peer)


def crop() -> Iterator[Row]:
    peer = job("real", "skfda", "Crop")
    for method in METHODS:
        ours = job("real", method, "Crop")
        yield f"Crop, {method}; scikit-fda", ours["seconds"], peer["seconds"], _aris(ours, peer)


def command() -> Iterator[Row]:
    def seconds(*words: object) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *map(str, words)], capture_output=True, check=True, env=env)
        return time.perf_counter() - start

    file = data.path("ECG200")
    for flags in (["--clusters", "2"], []):
        with tempfile.TemporaryDirectory() as cache:
            env = os.environ | {"XDG_CACHE_HOME": cache}
            runs = [
                (
                    seconds("-m", "fimjax", "cluster", file, *flags),
                    seconds("-c", _SKFDA_SCRIPT, file),
                )
                for _ in range(4)
            ]
        ours, peer = (statistics.median(side) for side in zip(*runs[1:], strict=True))
        work = f"`fimjax cluster` on ECG200, {'k = 2' if flags else 'automatic k'}, second run"
        yield f"{work}; scikit-fda", ours, peer, f"first run {runs[0][0]:.1f} s"


def million() -> Iterator[Row]:
    peer = job("simulated", "skfda", 10**6)
    for method in METHODS:
        small, tenth, ours = (job("simulated", method, n) for n in (3000, 10**5, 10**6))
        remarks = (
            f"{_aris(ours, peer)}, and {small['ari']:.2f} at n = 3,000; peak is the input plus "
            f"{ours['peak'] - ours['input']:.2f} GiB (peer {peer['peak'] - peer['input']:.1f}); "
            f"{ours['seconds'] / tenth['seconds']:.1f} times the time at n = 100,000"
        )
        yield f"{method}, n = 1,000,000; scikit-fda", ours["seconds"], peer["seconds"], remarks


def rare() -> Iterator[Row]:
    for seed in range(3):
        start, x = time.perf_counter(), job("rare", 10**6, seed)
        remarks = f"Jaccard index {x['given']:.2f} with k = 4, and {x['auto']:.2f} with automatic k"
        yield f"A 0.5% group in 1,000,000, draw {seed}", time.perf_counter() - start, None, remarks


def memory() -> Iterator[Row]:
    for n, m, channels in ((20, 3000, 2), (40, 20_000, 1)):
        x = job("long_curves", n, m, channels)
        work = f"{n} curves of {m:,} points, {channels} channel(s), with a block missing"
        yield work, x["seconds"], None, f"peak {x['peak']:.2f} GiB; ARI {x['ari']:.2f}"
    for suffix in (".npy", ".parquet"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"curves{suffix}"
            job("write_large", path, 3 * 10**6)
            x, size = job("streamed", path, 2), path.stat().st_size / 2**30
        remarks = (
            f"peak {x['peak']:.2f} GiB; predict takes {x['predict']:.1f} s, and gives "
            f"{x['same']:.0%} of the labels back"
        )
        yield f"A {size:.2f} GiB {suffix} file under a 2 GiB cap", x["seconds"], None, remarks


def main() -> None:
    every = (grids, large_grid, spectral, suite, crop, command, million, rare, memory)
    cases = {case.__name__: case for case in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(cases))
    parser.add_argument("--device", default="cpu", help="a JAX platform, such as cpu or cuda")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(cases):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    # Peers get their fastest kernels and every core, and nothing of ours is compiled already.
    for name in list(os.environ):
        if name.startswith(("OPENBLAS_", "OMP_NUM", "JAX_COMPILATION_", "JAX_PERSISTENT_")):
            del os.environ[name]
    os.environ["JAX_PLATFORMS"] = args.device
    print("| Work; peer | fimjax, s | Peer, s | Times as fast | Remarks |\n|---|---|---|---|---|")
    for name in args.cases or cases:
        for work, ours, peer, remarks in cases[name]():
            against = "| |" if peer is None else f"| {peer:.3g} | {peer / ours:.2g}"
            print(f"| {work} | {ours:.3g} {against} | {remarks} |", flush=True)


if __name__ == "__main__":
    main()
