"""Score fimjax and its peers by ARI on two suites of real curves, and print Markdown tables.

    python -m benchmarks.accuracy                                   # open suite, true k
    python -m benchmarks.accuracy --methods multiview peers --conditions all
    python -m benchmarks.accuracy --sets hard
    python -m benchmarks.accuracy --methods fmi --sets growth ECG200 --seeds 1

Every score is kept in benchmarks/.cache. Peers' scores are taken from there when present, so the
peers can be run once, in an environment of their own. fimjax's are computed afresh.
"""

import argparse
import itertools
import json
import os
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import fimjax
from benchmarks import data
from benchmarks.peers import PEERS
from fimjax.metrics import ari

CACHE = Path(__file__).parent / ".cache" / "accuracy"
OURS = ("multiview", "fmi", "fsmi")
CONDITIONS = {
    "true_k": "True k",
    "auto_k": "Automatic k",
    "holdout": "Fit on 60%, predict 40%",
    "gaps": "20% of points removed",
    "thinned": "Thinned to unequal classes",
}
#: Two mean ARIs on one set count as a tie when they are closer than this.
TIE = 0.01


@dataclass(frozen=True, kw_only=True)
class Score:
    """One run. Its CPU time includes any import or compilation that the run set off."""

    ari: float
    n_clusters: int
    true_clusters: int
    cpu_seconds: float
    settings: str


#: For each (method, condition), the scores by set and then by seed.
Results = dict[tuple[str, str], list[list[Score]]]


def supports(method: str, condition: str) -> bool:
    if method in OURS or condition in ("true_k", "thinned"):
        return True
    return condition == "auto_k" and PEERS[method].cluster_auto is not None


def thinned(labels: NDArray[np.str_], seed: int) -> NDArray[np.bool_]:
    """Return a mask that keeps from 40% to 100% of each class, and at most about 400 curves."""
    rng, classes = np.random.default_rng(seed), np.unique(labels, return_inverse=True)[1]
    chances = rng.permutation(np.linspace(0.4, 1, classes.max() + 1)) * min(1, 400 / len(classes))
    return rng.random(len(classes)) < chances[classes]


def measure(method: str, condition: str, name: str, seed: int) -> Score:
    """Run one method on one set. The labels give it k, and are otherwise only scored against."""
    curves = data.load(name)
    truth = curves.labels
    values, t, new = curves.values, curves.t, None
    rng = np.random.default_rng(seed)
    if condition == "gaps":
        values = np.where(rng.random(values.shape) < 0.2, np.nan, values)
    if condition == "thinned":
        kept = thinned(truth, seed)
        values, truth = values[kept], truth[kept]
    k = len(np.unique(truth))
    if condition == "holdout":
        train, test = np.split(rng.permutation(len(values)), [round(0.6 * len(values))])
        values, new, truth = values[train], values[test], truth[test]

    start = time.process_time()
    if method in OURS:
        n_clusters = "auto" if condition == "auto_k" else k
        result = fimjax.cluster(values, t, n_clusters=n_clusters, method=method, seed=seed)
        labels = result.labels if new is None else result.predict(new, t)
    elif condition == "auto_k":
        labels = PEERS[method].cluster_auto(values, t, seed)
    else:
        labels = PEERS[method].cluster(values, t, k, seed)
    seconds = time.process_time() - start
    return Score(
        ari=ari(truth, labels),
        n_clusters=len(np.unique(labels)),
        true_clusters=k,
        cpu_seconds=seconds,
        settings=_settings(method),
    )


def recall(method: str, condition: str, name: str, seed: int) -> Score | None:
    """Return the kept score, unless there is none or it was made with other settings."""
    try:
        score = Score(**json.loads(_file(method, condition, name, seed).read_text()))
    except (FileNotFoundError, ValueError, TypeError):
        return None
    return score if score.settings == _settings(method) else None


def obtain(method: str, condition: str, name: str, seed: int, *, reuse: bool) -> Score:
    """Return the kept score if `reuse` allows and there is one; else measure it and keep it."""
    if reuse and (kept := recall(method, condition, name, seed)):
        return kept
    score = measure(method, condition, name, seed)
    file = _file(method, condition, name, seed)
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(asdict(score)))
    draft.replace(file)
    _note(
        f"{method} {condition} {name} seed {seed}: ARI {score.ari:.3f}, "
        f"k {score.n_clusters}, {score.cpu_seconds:.1f} s"
    )
    return score


def report(results: Results, sets: Sequence[str]) -> str:
    """Return the means, the paired comparisons and the tables per set, as Markdown."""
    parts = []
    for condition, title in CONDITIONS.items():
        scores = {method: rows for (method, c), rows in results.items() if c == condition}
        if not scores:
            continue
        means = {method: _field(rows, "ari").mean(axis=1) for method, rows in scores.items()}
        parts += [f"## {title}", _summary(scores, condition)]
        if pairs := _comparisons(results, means, condition):
            header = ["Method", "Against", "Wins", "Ties", "Losses", "Difference", "Standard error"]
            parts += [_table(header, pairs), f"Counted over sets; a tie is within {TIE}."]
        rows = [[name, *(f"{m[i]:.3f}" for m in means.values())] for i, name in enumerate(sets)]
        parts.append(_table(["Set", *means], rows))
    if peers := [name for name in PEERS if any(name == method for method, _ in results)]:
        parts += ["## Peers", _table(["Peer", "Settings"], [[p, _settings(p)] for p in peers])]
    return "\n\n".join(parts)


def compare(ours: NDArray[np.float64], theirs: NDArray[np.float64]) -> list[str]:
    """Return wins, ties, losses, the mean difference and its standard error over sets."""
    difference = ours - theirs
    n = len(difference)
    wins, losses = np.sum(difference >= TIE), np.sum(difference <= -TIE)
    error = f"{difference.std(ddof=1) / np.sqrt(n):.3f}" if n > 1 else "n/a"
    return [str(wins), str(n - wins - losses), str(losses), f"{difference.mean():+.3f}", error]


def _comparisons(
    results: Results, means: dict[str, NDArray[np.float64]], condition: str
) -> list[list[str]]:
    """Set each of our methods against the peer with the best mean, and against its own true k."""
    best = max((m for m in means if m in PEERS), key=lambda m: means[m].mean(), default=None)
    rows = []
    for method in (m for m in means if m in OURS):
        if best is not None:
            rows.append([method, f"{best} (best peer)", *compare(means[method], means[best])])
        if condition != "true_k" and (method, "true_k") in results:
            whole = _field(results[method, "true_k"], "ari").mean(axis=1)
            rows.append([method, "itself: all data, true k", *compare(means[method], whole)])
    return rows


def _summary(scores: dict[str, list[list[Score]]], condition: str) -> str:
    header = ["Method", "Mean ARI", "Mean by seed", "CPU seconds, all runs"]
    rows = []
    for method in sorted(scores, key=lambda m: -_field(scores[m], "ari").mean()):
        runs = scores[method]
        index = _field(runs, "ari")
        by_seed = ", ".join(f"{mean:.3f}" for mean in index.mean(axis=0))
        row = [method, f"{index.mean():.3f}", by_seed, f"{_field(runs, 'cpu_seconds').sum():.0f}"]
        if condition == "auto_k":
            excess = np.sign(_field(runs, "n_clusters") - _field(runs, "true_clusters"))
            row += [f"{np.mean(excess == sign):.0%}" for sign in (-1, 0, 1)]
        rows.append(row)
    if condition == "auto_k":
        header += ["k too small", "k right", "k too large"]
    return _table(header, rows)


def _field(rows: list[list[Score]], name: str) -> NDArray[np.float64]:
    return np.array([[getattr(score, name) for score in row] for row in rows])


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _settings(method: str) -> str:
    return PEERS[method].settings if method in PEERS else "defaults"


def _file(method: str, condition: str, name: str, seed: int) -> Path:
    return CACHE / method / condition / f"{name}-{seed}.json"


def _note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _expand(names: Iterable[str], groups: dict[str, Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(item for name in names for item in groups.get(name, [name])))


def _collect(options: argparse.Namespace) -> Results:
    results: Results = {}
    for method, condition in itertools.product(options.methods, options.conditions):
        if not supports(method, condition):
            continue
        seeds = range(1 if method in PEERS and PEERS[method].slow else options.seeds)
        if options.no_run:
            rows = [[recall(method, condition, n, seed) for seed in seeds] for n in options.sets]
            if missing := sum(row.count(None) for row in rows):
                _note(f"Left out {method} {condition}: {missing} scores have not been measured.")
                continue
        else:
            reuse = options.reuse or (method in PEERS and not options.refresh)
            rows = [
                [obtain(method, condition, name, seed, reuse=reuse) for seed in seeds]
                for name in options.sets
            ]
        results[method, condition] = rows
    return results


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.accuracy",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--methods", nargs="+", choices=["ours", "peers", *OURS, *PEERS], default=["peers", "ours"])
    add("--conditions", nargs="+", choices=["all", *CONDITIONS], default=["true_k"])
    sets = [*data.SUITES, *data.SUITE, *data.HARD]
    add("--sets", nargs="+", choices=sets, default=["open"], metavar="SET", help="or open, or hard")
    add("--seeds", type=int, default=3, help="how many seeds, counted from 0 (default 3)")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--reuse", action="store_true", help="take fimjax's kept scores too")
    add("--refresh", action="store_true", help="run the peers again too")
    add("--no-run", action="store_true", help="run nothing, and report the kept scores")
    options = parser.parse_args(arguments)
    if options.seeds < 1:
        parser.error("--seeds must be at least 1.")
    options.methods = _expand(options.methods, {"ours": OURS, "peers": PEERS})
    options.sets = _expand(options.sets, data.SUITES)
    options.conditions = _expand(options.conditions, {"all": CONDITIONS})

    try:
        results = _collect(options)
    except FileNotFoundError as error:
        parser.exit(2, f"{error}\n")
    except ModuleNotFoundError as error:
        parser.exit(2, f'{error}. Install the peers with: pip install -e ".[bench]"\n')
    if not results:
        parser.error("There is nothing to report for these methods and conditions.")
    print(f"# ARI on {len(options.sets)} sets, mean of {options.seeds} seeds\n")
    print(report(results, options.sets))


if __name__ == "__main__":
    main()
