"""The command line's flags. This imports nothing heavy, so that --help is instant."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from fimjax._methods import DEFAULT_METHOD, METHODS
from fimjax._version import __version__


def _number_or(word: str, kind: Callable[[str], float]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return text if text == word else kind(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor {word!r}") from None

    return convert


def number(text: str) -> float:
    return int(text) if text.isdecimal() else float(text)


def _time(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # a date, or a word


def _several(kind: Callable[[str], Any], metavar: str | None, help: str) -> dict[str, Any]:
    return {"type": kind, "nargs": "+", "action": "extend", "metavar": metavar, "help": help}


# Each is a keyword of `read_curves` or of `cluster`, and its flag has that name or that of "flag".
READER: dict[str, dict[str, Any]] = {
    "layout": {"help": "auto, wide (a curve per row), long (a value per row) or columns"},
    "id": _several(str, "COLUMN", "what names a curve"),
    "time": _several(str, "COLUMN", "the times, in a long table"),
    "values": _several(str, "COLUMN", "what to cluster on"),
    "label": _several(str, "COLUMN", "known classes, only to score against"),
    "channel": _several(str, "COLUMN", "which variable a row holds"),
    "ignore": _several(str, "COLUMN", "what to leave out"),
    "context": _several(str, "COLUMN", "what describes the curves; their mean is kept")
    | {"flag": "--context-columns"},
    "period": {"help": "cut long series into curves of a day, week or year"},
    "timezone": {"metavar": "ZONE", "help": "the local clock, for days and weeks"},
    "min_coverage": {"type": float, "metavar": "SHARE", "help": "how full a period must be"},
    "table": {"type": int, "metavar": "N", "help": "which table to read, if the file has several"},
    "header": {
        "metavar": "LINES",
        "help": "the header's line number, a range such as 3:5, or none",
    },
    "missing": _several(str, "TEXT", "further marks for a gap, such as -999"),
    "decimal": {"metavar": "MARK", "help": "the decimal mark, . or ,"},
    "date_order": {"metavar": "ORDER", "help": "dmy, mdy or ymd"},
    "encoding": {"help": "such as cp1251"},
    "sheet": {"help": "the sheet of a workbook"},
}
PREPARATION: dict[str, dict[str, Any]] = {
    "window": {"type": _time, "nargs": 2, "metavar": ("FIRST", "LAST"), "help": "times to keep"},
    "align": {"help": "time (default); stretch to one length; or shift or warp to line up"},
    "max_warp": {"type": float, "metavar": "T", "help": "the furthest that a time may move"},
    "transform": {"help": "log, diff, growth or log_growth"},
    "smooth": {"type": _number_or("auto", float), "metavar": "WIDTH|auto", "help": "in units of t"},
    "derivative": {"type": int, "metavar": "ORDER", "help": "0 (default), 1 or 2"},
    "normalise": {"help": "each curve: centre, zscore or total"},
    "gaps": {"help": "auto (default), interpolate or pace"},
    "marks": {"help": "auto (default) takes a scattered value such as -999 for a gap; or keep"},
}
_GROUPING: dict[str, dict[str, Any]] = {
    "seed": {"type": int, "metavar": "S", "help": "default 0"},
    "time_name": {"metavar": "NAME", "help": "what to call the axis, such as 'wavelength (nm)'"},
    "k_range": {"type": int, "nargs": 2, "metavar": ("LOW", "HIGH"), "help": "the k to try"},
    "min_cluster_size": {"type": int, "metavar": "N", "help": "the smallest group that counts"},
    "k_rule": {"metavar": "RULE", "help": "auto (default), or the paper's elbow or mbic"},
    "n_components": {"type": number, "metavar": "Q", "help": "scores, or a share of variance"},
    "scree_threshold": {"type": float, "metavar": "X", "help": "for Cattell's rule"},
    "stability": {
        "type": int,
        "nargs": "?",
        "const": True,
        "metavar": "N",
        "help": "test each group on N resamples (20 if N is left out)",
    },
    "sample_size": {"type": int, "metavar": "N", "help": "curves on which settings are chosen"},
}
CONTEXT: dict[str, dict[str, Any]] = {
    "unit": {"metavar": "COLUMN", "help": "whose curve each is; tests and resamples go by it"},
    "adjust": _several(str, "COLUMN", "remove their effects, and cluster the rest"),
    "weights": {"metavar": "COLUMN", "help": "counts or survey weights"},
    "survival": {"nargs": 2, "metavar": ("TIME", "EVENT"), "help": "compare the groups' survival"},
    "mix": {"metavar": "COLUMN", "help": "each unit's share of each group, and kinds of unit"},
}
_CONTEXT_FILE = {
    "context_file": {"flag": "--context", "metavar": "FILE", "help": "more columns, joined by id"}
}
BLOCKS: dict[str, dict[str, Any]] = {
    "width": {"type": _time, "help": "of a period: day, week, or in units of t. Else, channels"},
    **{name: _GROUPING[name] for name in ("seed", "n_components", "sample_size")},
}


def grouping_flags() -> dict[str, dict[str, Any]]:
    """Return the flags that all methods share, and those that each declares."""
    names = [f"{name} (default)" if name == DEFAULT_METHOD else name for name in METHODS]
    flags: dict[str, Any] = {"method": {"metavar": "M", "help": ", ".join(names)}} | _GROUPING
    for owner, method in METHODS.items():
        for name, own in method.options.items():
            one = {"type": own.parse, "metavar": own.metavar, "help": ""}
            new = _several(own.parse, own.metavar, "") if own.several else one
            flags.setdefault(name, new)["help"] += f"{owner}: {own.help}. "
    return flags


def given(args: argparse.Namespace, *tables: Iterable[str]) -> dict[str, Any]:
    """Return the keywords among `tables` that the user set."""
    values = {name: getattr(args, name, None) for table in tables for name in table}
    return {name: value for name, value in values.items() if value is not None}


def _add(command: argparse.ArgumentParser, title: str, table: dict[str, dict[str, Any]]) -> None:
    group = command.add_argument_group(title)
    for name, settings in table.items():
        own: dict[str, Any] = {"flag": f"--{name.replace('_', '-')}"} | settings
        group.add_argument(own.pop("flag"), dest=name, **own)


def _add_count(command: argparse.ArgumentParser, flag: str, letter: str, items: str) -> None:
    command.add_argument(
        flag,
        type=_number_or("auto", int),
        default="auto",
        metavar=f"{letter}|auto",
        help=f"the number of groups of {items} (default: auto)",
    )


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="fimjax", description="Find groups among curves.")
    top.add_argument("--version", action="version", version=f"fimjax {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a flag is added.
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    demo = command("demo", "Cluster simulated curves. It needs no file.")
    cluster = command("cluster", "Cluster the curves in a file, and print a CSV of the groups.")
    bicluster = command("bicluster", "Group the curves in a file, and their periods or channels.")
    cut = command(
        "cut", "Cut a saved result's tree into another number of groups, with no new fit."
    )
    cut.add_argument("result", metavar="RESULT", help="a result.npz")
    cut.add_argument("--clusters", type=int, required=True, metavar="K", help="how many groups")
    for one in (cluster, bicluster):
        one.add_argument("file", metavar="FILE", help="CSV, TSV, xlsx, Parquet, ts, arff or npy")
        _add_count(one, "--clusters", "K", "curves")
    cluster.add_argument(
        "--known",
        metavar="COLUMN|FILE",
        help="the classes of a few curves, to steer by: a column, or a file of ids and classes",
    )
    for writer in (demo, cluster, bicluster, cut):
        writer.add_argument("--out", metavar="DIR", help="write the tables, files and report there")
    _add(cluster, "method", grouping_flags())
    _add(cluster, "context", _CONTEXT_FILE | CONTEXT)
    _add_count(bicluster, "--blocks", "L", "periods or channels")
    _add(bicluster, "method", BLOCKS)
    for one in (cluster, bicluster):
        _add(one, "preparation", PREPARATION)
        _add(one, "reading", READER)
    predict = command("predict", "Place the curves in a file in the groups of a saved model.")
    predict.add_argument("model", metavar="MODEL", help="a model.npz or a result.npz")
    predict.add_argument("file", metavar="FILE", help="read like the training file, by default")
    _add(predict, "context", _CONTEXT_FILE)
    _add(predict, "reading", READER)
    inspect = command("inspect", "Show how a file is read, and how else it could be.")
    inspect.add_argument("file", metavar="FILE", help="any file that cluster takes")
    inspect.add_argument("--out", metavar="PICTURE", help="draw the curves: a .png, .svg or .pdf")
    _add(inspect, "reading", READER)
    return top
