"""What to run, and the store of results that lets a run be resumed."""

import json
import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

CACHE = Path(__file__).resolve().parents[1] / ".cache" / "paper"

T = TypeVar("T")
#: What one draw measured, as plain JSON values.
Record = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Run:
    """The options of one command. A quick run neither reads nor writes the store."""

    methods: Sequence[str]
    draws: int
    mode: Literal["fresh", "resume", "no-run", "quick"]

    def cases(self, cases: Sequence[T]) -> Sequence[T]:
        """Return the cases of a table to run: all of them, or in a quick run the first."""
        return cases[:1] if self.mode == "quick" else cases

    def chosen(self, methods: Sequence[str]) -> list[str]:
        return [method for method in methods if method in self.methods]

    def collect(
        self, name: str, measure: Callable[[int], Record], *, at_most: int | None = None
    ) -> list[Record]:
        """Return `measure(seed)` for seeds from 0. With "no-run", return the kept ones alone."""
        records, start, measured = [], time.process_time(), 0
        for seed in range(min(self.draws, at_most or self.draws)):
            file = CACHE / name / f"{seed}.json"
            if self.mode in ("resume", "no-run") and file.is_file():
                records.append(json.loads(file.read_text()))
            elif self.mode != "no-run":
                records.append(measure(seed))
                measured += 1
                if self.mode != "quick":
                    _keep(file, records[-1])
        if measured:
            seconds = time.process_time() - start
            print(f"{name}: {measured} in {seconds:.1f} CPU s", file=sys.stderr, flush=True)
        return records


def field(records: Sequence[Record], name: str) -> np.ndarray:
    return np.array([record[name] for record in records])


def _keep(file: Path, record: Record) -> None:
    """Write atomically, so that an interrupted run leaves no half record."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(record))
    draft.replace(file)
