"""Cluster one .npy file with several processes, each of which reads only its own rows.

    python -m benchmarks.distributed curves.npy --out DIR --clusters 3 --processes 2

That starts the processes on this machine. On a real cluster, run the same command on every
machine, with its own --rank and with the first machine's --address HOST:PORT.
Each process writes DIR/labels_RANK.npy, and the first writes DIR/result.npz.
"""

import argparse
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np

import fimjax

HEARTBEAT_SECONDS = 10  # how long the others wait for a process that has gone silent


def join(address: str, processes: int, rank: int) -> None:
    import jax

    jax.distributed.initialize(
        address,
        processes,
        rank,
        # The defaults would listen on every address, and look for a cloud's settings.
        coordinator_bind_address=address,
        cluster_detection_method="deactivate",
        heartbeat_timeout_seconds=HEARTBEAT_SECONDS,
        shutdown_timeout_seconds=2 * HEARTBEAT_SECONDS,
    )


def work(args: argparse.Namespace) -> None:
    join(args.address, args.processes, args.rank)
    everything = np.load(args.file, mmap_mode="r")
    shard = np.array_split(everything, args.processes)[args.rank]
    result = fimjax.cluster(shard, n_clusters=args.clusters, method=args.method, distributed=True)
    args.out.mkdir(parents=True, exist_ok=True)
    np.save(args.out / f"labels_{args.rank}.npy", result.labels)
    if args.rank == 0:
        result.save(args.out / "result.npz")


def loopback_address() -> str:
    """Return a free port on this machine. Gloo finds its peers by the host's name."""
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        raise ValueError("This host's name is not a loopback address. Give --address and --rank.")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--clusters", type=int, required=True)
    parser.add_argument("--method", default="fmi")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--rank", type=int)
    parser.add_argument("--address")
    args = parser.parse_args()
    if args.rank is not None:
        work(args)
        return 0
    command = [sys.executable, "-m", __spec__.name, *sys.argv[1:], "--address", loopback_address()]
    workers = [subprocess.Popen([*command, "--rank", str(rank)]) for rank in range(args.processes)]
    return int(any([worker.wait() for worker in workers]))  # noqa: C419  (wait for every one)


if __name__ == "__main__":
    raise SystemExit(main())
