"""The `fimjax` command. A CSV goes to standard output, and everything else to standard error."""

import argparse
import io
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fimjax
from fimjax import _flags
from fimjax._pipeline import progress

if TYPE_CHECKING:
    import numpy as np

    from fimjax._data.curves import Curves

__all__ = ["main"]


def _say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def _cache_compiled_programs() -> None:
    """Keep compiled programs between runs, unless JAX_COMPILATION_CACHE_DIR says otherwise."""
    import jax

    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fimjax"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except (OSError, RuntimeError):
            return  # without a cache, runs are only slower
        if not os.access(folder, os.W_OK):
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _print_csv(columns: dict[str, "np.ndarray"]) -> None:
    from fimjax._data.output import write_csv

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    write_csv(sys.stdout, columns)
    sys.stdout.flush()


def _agreement(known: "np.ndarray | None", labels: "np.ndarray") -> list[str]:
    if known is None or not (given := known != "").any():
        return []
    pair = known[given], labels[given]
    return [
        f"Against the {given.sum():,} known labels: ARI {fimjax.metrics.ari(*pair):.3f}, "
        f"purity {fimjax.metrics.purity(*pair):.3f}."
    ]


def _check_out(args: argparse.Namespace) -> None:
    from fimjax._pipeline.folder import check_folder

    if args.out is not None:
        check_folder(args.out)


def _write_out(args: argparse.Namespace, result: "fimjax.ClusterResult") -> None:
    if args.out is None:
        return
    from fimjax._pipeline.folder import write_folder
    from fimjax._show.page import report_html

    with progress.shown_on_terminal():
        progress.stage("Drawing the report")
        names = write_folder(result, report_html(result, args.line), args.out)
    _say(f"Wrote {', '.join(names)} to {args.out}.")


def _cluster(args: argparse.Namespace) -> "fimjax.ClusterResult":
    from fimjax._pipeline.folder import label_table

    _check_out(args)
    with progress.shown_on_terminal():
        progress.stage(f"Reading {args.file}")
        curves = fimjax.read_curves(args.file, **_flags.given(args, _flags.READER))
        options = _flags.given(args, _flags.METHOD, _flags.PREPARATION)
        result = fimjax.cluster(curves, n_clusters=args.clusters, **options)
    _say(result.summary(), "", *_agreement(curves.labels, result.labels))
    _write_out(args, result)
    _print_csv(label_table(result.ids, result.probabilities, result.outlier_score))
    return result


def _demo(args: argparse.Namespace) -> "fimjax.ClusterResult":
    _check_out(args)
    drawn = fimjax.simulate.simulation(2)
    _say("Clustering 300 noisy curves from the three groups of the paper's Simulation 2.")
    with progress.shown_on_terminal():
        result = fimjax.cluster(drawn.curves, drawn.t)
    print(result.summary(), "", *_agreement(drawn.labels.astype(str), result.labels), sep="\n")
    _write_out(args, result)
    return result


def _read_as_in_training(path: str, saved: dict[str, Any], flags: dict[str, Any]) -> "Curves":
    """Read with the training file's keywords. A new file may lack its column of labels."""
    errors, unlabelled = [], {name: value for name, value in saved.items() if name != "label"}
    for keywords in [saved, unlabelled] if "label" in saved else [saved]:
        try:
            return fimjax.read_curves(path, **(keywords | flags))
        except ValueError as error:
            errors.append(error)
    replayed = f" The model reads files with {saved}; flags override that." if saved else ""
    raise ValueError(f"{errors[0]}{replayed}")


def _predict(args: argparse.Namespace) -> None:
    from fimjax._pipeline.folder import label_table

    with progress.shown_on_terminal():
        result = fimjax.load(args.model)
        flags = _flags.given(args, _flags.READER)
        curves = _read_as_in_training(args.file, result.model.reader, flags)
        columns = label_table(curves.ids, *result.model.assess(result.model.accept(curves)))
    _say(*curves.notes, *(f"Left out {name}: {reason}" for name, reason in curves.left_out))
    _say(*_agreement(curves.labels, columns["cluster"]))
    if count := int(columns["unusual"].sum()):
        _say(f"Unusual, beside the training curves: {count:,} of these {len(curves):,}.")
    _print_csv(columns)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, or 2 for bad input."""
    args = _flags.parser().parse_args(argv)
    args.line = shlex.join(["fimjax", *(sys.argv[1:] if argv is None else argv)])
    try:
        _cache_compiled_programs()
        with warnings.catch_warnings(record=True) as caught:
            result = {"demo": _demo, "cluster": _cluster, "predict": _predict}[args.command](args)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Keep Python from flushing to it at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        _say(f"fimjax: error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    said = result.warnings if result else ()
    _say(
        *(
            f"Warning: {text}"
            for text in dict.fromkeys(str(w.message) for w in caught)
            if text not in said
        )
    )
    return 0
