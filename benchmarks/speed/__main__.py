"""Measure speed and memory against peers, and print Markdown rows.

python -m benchmarks.speed                      # everything; needs the bench extra
python -m benchmarks.speed grids million --device cuda
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import data
from benchmarks.processes import environment, in_process

Row = tuple[str, float, float | None, str]  # the work, our seconds, the peer's, remarks
METHODS = ("fmi", "fsmi", "multiview")
_SKFDA_SCRIPT = """
import sys, numpy as np
from skfda import FDataGrid
from skfda.ml.clustering import KMeans
values = np.genfromtxt(sys.argv[1], delimiter=",", skip_header=1)[:, 2:]
print(KMeans(n_clusters=2, random_state=0).fit_predict(FDataGrid(values)))
"""


job = partial(in_process, "benchmarks.speed.jobs")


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


def weights() -> Iterator[Row]:
    x = job("reweighted")
    for start in ("cold", "warm"):
        work = f"200 bootstrap fits, {start}, n = 300, compiled; baseline loop"
        yield work, x[start], x[f"{start}_peer"], ""
    work = "Each curve's influence, compiled; 300 warm-started refits"
    yield work, x["influence"], x["refits"], f"correlation {x['correlation']:.3f}"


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
    names = (*data.SUITE, *data.HARD)
    ours, auto, peer = (job("real", side, *names) for side in ("multiview", "auto", "clues_weasel"))
    work = "Both suites, multiview"
    yield f"{work}; CLUES-WEASEL, compiled", ours["seconds"], peer["seconds"], _aris(ours, peer)
    yield f"{work}, automatic k; k given", auto["seconds"], ours["seconds"], _aris(auto, ours)


def words() -> Iterator[Row]:
    ours, peer = job("word_counts", "ours"), job("word_counts", "peer")
    scaled = peer["seconds"] * ours["features"] / peer["features"]
    remarks = f"the peer took {peer['seconds']:.3g} s for {peer['features']:,} features"
    work = f"{ours['features']:,} word counts of 10,000 curves, compiled; aeon, per feature"
    yield work, ours["seconds"], scaled, remarks


def growth() -> Iterator[Row]:
    for what, small, large, gaps in (
        ("curves", (400, 128, 1), (4000, 128, 1), "auto"),
        ("points", (400, 50, 1), (400, 500, 1), "auto"),
        ("channels", (400, 128, 2), (400, 128, 20), "auto"),
        ("channels under PACE", (400, 50, 2), (400, 50, 20), "pace"),
    ):
        ours, tenth = (job("scaled", *size, gaps) for size in (large, small))
        work = f"Ten times the {what}, {large}; {small}"
        yield work, ours["seconds"], tenth["seconds"], _aris(ours, tenth)
    plain = job("duplicates", "none")["seconds"]
    for kind, what in ("each", "the other half"), ("one", "one curve"):
        work = f"fsmi, n = 20,000, half of them copies of {what}; no copies"
        yield work, job("duplicates", kind)["seconds"], plain, ""


def shapes() -> Iterator[Row]:
    ours, peer = (job("shapes", side, 10**6) for side in ("multiview", "skfda"))
    extra = (one["peak"] - one["input"] for one in (ours, peer))
    remarks = "{}; peak is the input plus {:.2f} GiB (peer {:.1f})".format(
        _aris(ours, peer), *extra
    )
    yield (
        "1,000,000 cylinders, bells and funnels; scikit-fda",
        ours["seconds"],
        peer["seconds"],
        remarks,
    )


def copies() -> Iterator[Row]:
    for name in "hard/PigArtPressure", "hard/FiftyWords":
        ours, peer = (job("copies", side, name, 200_000) for side in ("multiview", "rocket_kmeans"))
        remarks = (
            f"{_aris(ours, peer)}; peak is the input plus {ours['peak'] - ours['input']:.2f} GiB"
        )
        work = f"200,000 noisy, shifted copies of {name}; MiniRocket, PCA and k-means"
        yield work, ours["seconds"], peer["seconds"], remarks


def compiling() -> Iterator[Row]:
    for how, work in ("direct", "called directly"), ("jit", "under `jit`"):
        x = job("first_fit", how)
        yield f"`fit_multiview` {work}, n = 300", x["first"], None, f"then {x['second']:.1f} s"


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
            env = environment() | {"XDG_CACHE_HOME": cache}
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


def reading() -> Iterator[Row]:
    for dated, times in enumerate(("numbers", "dates")):
        with tempfile.TemporaryDirectory() as folder:
            job("write_long", path := Path(folder) / "long.csv", dated)
            ours, peer = (job("read_long", side, path, dated) for side in ("ours", "peer"))
        work = f"A long CSV of 1,200,000 rows, with {times} as times; pandas"
        remarks = f"peak {ours['peak']:.2f} GiB against {peer['peak']:.2f}"
        yield work, ours["seconds"], peer["seconds"], remarks


def memory() -> Iterator[Row]:
    for n, m, channels in ((20, 3000, 2), (40, 20_000, 1)):
        x = job("long_curves", n, m, channels)
        work = f"{n} curves of {m:,} points, {channels} channel(s), with a block missing"
        yield work, x["seconds"], None, f"peak {x['peak']:.2f} GiB; ARI {x['ari']:.2f}"
    x = job("many_channels", 300, 100, 300)
    work = "300 curves of 100 points on 300 channels"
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
    every = (
        grids,
        weights,
        large_grid,
        spectral,
        suite,
        crop,
        command,
        million,
        shapes,
        copies,
        compiling,
        words,
        growth,
        rare,
        reading,
        memory,
    )
    cases = {case.__name__: case for case in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(cases))
    parser.add_argument("--device", default="cpu", help="a JAX platform, such as cpu or cuda")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(cases):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    os.environ["JAX_PLATFORMS"] = args.device
    print("| Work; peer | fimjax, s | Peer, s | Times as fast | Remarks |\n|---|---|---|---|---|")
    for name in args.cases or cases:
        for work, ours, peer, remarks in cases[name]():
            against = "| |" if peer is None else f"| {peer:.3g} | {peer / ours:.2g}"
            print(f"| {work} | {ours:.3g} {against} | {remarks} |", flush=True)


if __name__ == "__main__":
    main()
