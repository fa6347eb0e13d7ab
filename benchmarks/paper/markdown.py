"""The tables' text."""

from collections.abc import Sequence

import numpy as np

NONE = "–"
QUOTED = 4  # decimals, as the paper prints them


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    if not rows:
        return "Nothing was measured for these methods."
    lines = [f"| {' | '.join(map(str, row))} |" for row in [header, *rows]]
    lines.insert(1, "|" + "---|" * len(header))
    return "\n".join(lines)


def fixed(value: float, digits: int = 3) -> str:
    return f"{value:z.{digits}f}"


def spread(values: np.ndarray, digits: int = 3) -> str:
    """Return "mean (standard deviation)", or less where there are too few values."""
    if len(values) < 2:
        return fixed(values[0], digits) if len(values) else NONE
    return pair(values.mean(), values.std(ddof=1), digits)


def pair(mean: float, deviation: float, digits: int = 3) -> str:
    return f"{fixed(mean, digits)} ({fixed(deviation, digits)})"
