"""Rerun the paper's tables, and print them as Markdown beside the printed values.

    python -m benchmarks.paper                       # everything, with 100 draws
    python -m benchmarks.paper --quick               # one draw of each table's first case
    python -m benchmarks.paper --tables real covid --methods fmi fsmi
    python -m benchmarks.paper --draws 20 --resume   # measure only what is not yet kept

Each draw's result is kept in benchmarks/.cache/paper. Progress goes to standard error.
"""

import argparse
from collections.abc import Sequence

from benchmarks import data
from benchmarks.paper import classification, clustering, covid, number, real, settings
from benchmarks.paper.methods import CLASSIFIERS, CLUSTERERS
from benchmarks.paper.runs import Run

TABLES = {
    "clustering": ("Simulations 1 and 2", clustering.agreement_tables),
    "classification": ("Simulations 3 to 6", classification.accuracy_tables),
    "number": ("Finding k", number.rate_table),
    "times": ("Times", clustering.time_table),
    "real": ("Real data", real.agreement_tables),
    "settings": ("Smoothing, q and scaling", settings.setting_tables),
    "covid": ("COVID-19", covid.group_tables),
}
METHODS = (*CLUSTERERS, *CLASSIFIERS)
_NEEDS = {"real": real.SETS, "settings": settings.SETS, "covid": (covid.SET,)}


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.paper",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    for flag, names in (("--tables", tuple(TABLES)), ("--methods", METHODS)):
        text = f"any of {', '.join(names)} (default: all)"
        parser.add_argument(
            flag, nargs="+", choices=names, default=names, metavar="NAME", help=text
        )
    parser.add_argument("--draws", type=int, help="seeds of each simulation, from 0 (default 100)")
    modes = parser.add_mutually_exclusive_group()
    for mode, text in {
        "quick": "check that the tables run, and keep nothing",
        "resume": "take the kept results, and measure the rest",
        "no-run": "measure nothing, and report the kept results",
    }.items():
        modes.add_argument(f"--{mode}", dest="mode", action="store_const", const=mode, help=text)
    options = parser.parse_args(arguments)
    if options.draws is None:
        options.draws = 1 if options.mode == "quick" else 100
    if options.draws < 1:
        parser.error("--draws must be at least 1.")
    return options


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parse(arguments)
    run = Run(methods=options.methods, draws=options.draws, mode=options.mode or "fresh")
    print("# The paper's experiments")
    absent: list[str] = []
    for name in dict.fromkeys(options.tables):
        title, make = TABLES[name]
        missing = data.missing(_NEEDS.get(name, ()))
        absent += missing
        text = f"Skipped, for want of {', '.join(missing)}." if missing else make(run)
        print(f"\n## {title}\n\n{text}", flush=True)
    if absent:
        print(f"\n## Missing data\n\n{data.how_to_get(absent)}")


if __name__ == "__main__":
    main()
