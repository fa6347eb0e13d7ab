"""What each command does. A CSV goes to standard output, and all else to standard error."""

import argparse
import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from fimjax._cli.context import read_context
from fimjax._cli.csv_output import write_csv
from fimjax._cli.flags import BLOCKS, CONTEXT, PREPARATION, READER, given, grouping_flags
from fimjax._cli.folder import OutputFolder
from fimjax._cli.inspect import inspect_file, time_range
from fimjax._cli.known import read_with_known
from fimjax._cli.outputs import BLOCK_FILES, TREE_FILES, Result, label_table, labels_of, writers_of
from fimjax._cli.progress import shown_on_terminal
from fimjax._cli.streams import say, standard_output
from fimjax._data.curves import Curves
from fimjax._data.text import id_text, printable
from fimjax._explain.drift import batch_caution, drift_of
from fimjax._host.progress import stage
from fimjax._methods.base import Table
from fimjax._model.blocks import BlockModel
from fimjax._model.model import Model
from fimjax._read.files import read_curves
from fimjax._read.long import TOGETHER
from fimjax._run.bicluster import bicluster
from fimjax._run.block_result import BlockResult
from fimjax._run.cluster import cluster
from fimjax._run.load import load
from fimjax._run.result import ClusterResult, label_columns, share_columns
from fimjax._store import file
from fimjax.metrics import ari, purity
from fimjax.simulate import simulation


def _say_reading(curves: Curves) -> None:
    """Say at once what was read, so that the user need not wait to correct it."""
    first = printable(id_text(curves.ids[0]))
    say(f"Read {curves.extent}. The first id is {first}, and times run from {time_range(curves)}.")


def _read(args: argparse.Namespace) -> tuple[Curves, Any]:
    """Return the curves to cluster, and any classes to steer by."""
    with shown_on_terminal():
        stage(f"Reading {args.file}")
        if getattr(args, "known", None) is None:
            curves, known = read_curves(args.file, **given(args, READER)), None
        else:
            curves, known = read_with_known(args.file, args.known, given(args, READER))
    _say_reading(curves)
    say(*(text for text in curves.warnings + curves.notes if TOGETHER in text))
    return curves, known


def _print_csv(columns: dict[str, np.ndarray]) -> None:
    with standard_output() as stream:
        write_csv(stream, columns)


def _agreement(known: np.ndarray | None, labels: np.ndarray) -> list[str]:
    if known is None or not (given := known != "").any():
        return []
    pair = known[given], labels[given]
    return [
        f"Against the {given.sum():,} known labels: ARI {ari(*pair):.3f}, "
        f"purity {purity(*pair):.3f}."
    ]


def _output_folder(args: argparse.Namespace, files: Collection[str]) -> OutputFolder:
    inputs = given(args, ["file", "result", "known", "context_file"])
    return OutputFolder(Path(args.out), files, list(inputs.values()))


def _check_out(args: argparse.Namespace, *files: str) -> None:
    """Refuse before the work starts if one of these files could not be written."""
    if args.out is not None:
        _output_folder(args, files).check()


def _write_out(args: argparse.Namespace, result: Result) -> None:
    if args.out is None:
        return
    with shown_on_terminal():
        stage(f"Writing to {args.out}")
        writers = writers_of(result, args.line)
        _output_folder(args, writers).write(writers)
    say(f"Wrote {', '.join(writers)} to {args.out}.")
    if "model.npz" not in writers:
        say("A model of so few curves would give them away, so there is none. result.npz predicts.")


def _cluster(args: argparse.Namespace) -> ClusterResult:
    asked = (f"{name}.csv" for name in given(args, ["survival", "mix"]))
    _check_out(args, *TREE_FILES, "relations.csv", *asked)
    curves, known = _read(args)
    with shown_on_terminal():
        options = given(args, grouping_flags(), PREPARATION, CONTEXT)
        options["context"] = read_context(args.context_file, curves)
        result = cluster(curves, n_clusters=args.clusters, known=known, **options)
    rest = np.delete(np.arange(len(curves)), result.findings.steering.rows)
    scored = None if curves.labels is None else curves.labels[rest]
    say(result.summary(), "", *_agreement(scored, result.labels[rest]))
    _write_out(args, result)
    _print_csv(labels_of(result))
    return result


def _cut(args: argparse.Namespace) -> ClusterResult:
    _check_out(args, *TREE_FILES, "relations.csv")
    with shown_on_terminal():
        stage(f"Reading {args.result}")
        saved = load(args.result)
        if isinstance(saved, BlockResult):
            raise ValueError(
                f"{args.result} holds a biclustering, which has no tree. Run fimjax bicluster "
                "again with --clusters."
            )
        if not isinstance(saved, ClusterResult):
            raise ValueError(
                f"{args.result} holds only what predicts, and no tree. Give the result.npz of the "
                "same run."
            )
        stage("Cutting the tree")
        result = saved.cut(args.clusters)
    say(result.summary())
    _write_out(args, result)
    _print_csv(labels_of(result))
    return result


def _bicluster(args: argparse.Namespace) -> BlockResult:
    _check_out(args, *BLOCK_FILES)
    curves, _ = _read(args)
    with shown_on_terminal():
        options = given(args, BLOCKS, PREPARATION)
        result = bicluster(curves, n_clusters=args.clusters, n_blocks=args.blocks, **options)
    say(result.summary(), "", *_agreement(curves.labels, result.row_labels))
    _write_out(args, result)
    _print_csv(labels_of(result))
    return result


def _demo(args: argparse.Namespace) -> ClusterResult:
    _check_out(args, *TREE_FILES)
    drawn = simulation(2)
    say("Clustering 300 noisy curves from the three groups of the paper's Simulation 2.")
    with shown_on_terminal():
        result = cluster(drawn.curves, drawn.t)
    agreement = _agreement(drawn.labels.astype(str), result.labels)
    with standard_output() as stream:
        print(result.summary(), "", *agreement, sep="\n", file=stream)
    _write_out(args, result)
    return result


def _read_as_in_training(path: str, saved: dict[str, Any], flags: dict[str, Any]) -> Curves:
    """Read with the training file's keywords. A new file may lack its labels or its context."""
    errors = []
    for lacking in (), ("label",), ("context",), ("label", "context"):
        if not set(lacking) <= set(saved):
            continue
        keywords = {name: value for name, value in saved.items() if name not in lacking}
        try:
            return read_curves(path, **(keywords | flags))
        except ValueError as error:
            errors.append(error)
    replayed = f" The model reads files with {saved}; flags override that." if saved else ""
    raise ValueError(f"{errors[0]}{replayed}")


def _predictions(model: Model | BlockModel, curves: Curves) -> tuple[Table, list[str]]:
    """Return the columns of the CSV, and the words on how these curves differ from the old."""
    if isinstance(model, BlockModel):
        return share_columns(model.predict_proba(curves)), []
    assessed = model.assess(curves)
    if caution := batch_caution(model, curves, assessed):
        warnings.warn(caution, stacklevel=1)
    return label_columns(model.names, *assessed), [str(drift_of(model, curves, assessed))]


def _predict(args: argparse.Namespace) -> None:
    with shown_on_terminal():
        model = file.read(args.model, {}, ["model"])["model"]
        curves = _read_as_in_training(args.file, model.reader, given(args, READER))
    _say_reading(curves)
    with shown_on_terminal():
        context = read_context(args.context_file, curves)
        columns, account = _predictions(model, model.accept(curves, context=context))
    say(*curves.notes, *(f"Left out {name}: {reason}" for name, reason in curves.left_out))
    say(*_agreement(curves.labels, columns["cluster"]), *account)
    _print_csv(label_table(curves.ids, columns))


def run(args: argparse.Namespace) -> Result | None:
    commands: dict[str, Callable[[argparse.Namespace], Result | None]] = {
        "demo": _demo,
        "cluster": _cluster,
        "cut": _cut,
        "bicluster": _bicluster,
        "predict": _predict,
        "inspect": inspect_file,
    }
    return commands[args.command](args)
