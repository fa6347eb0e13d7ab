"""The reader's keywords, and how its messages name them."""

import codecs
import json
import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

Keywords = dict[str, Any]
Names = str | int | Sequence[str | int] | None
CHOICES = {
    "layout": ("auto", "wide", "long", "columns"),
    "period": ("day", "week", "year"),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
}
_LISTS = ("id", "time", "values", "label", "channel", "ignore", "context", "missing")


class Notes(list[str]):
    """What was inferred, in sentences, with what `fimjax inspect` shows of it."""

    def __init__(self) -> None:
        self.warnings: list[str] = []  # what may be wrong
        self.alternatives: list[Keywords] = []  # for other plausible readings
        self.tables: list[str] = []  # where each one is
        self.chosen_table = 0
        self.layout = "auto"
        self.columns: list[tuple[str, str, str]] = []  # each one's name and role, and why


class Unclear(ValueError):
    """The cause, and sets of keywords that may settle it. They are tried before they are told."""

    def __init__(self, cause: str, *remedies: Keywords) -> None:
        super().__init__(
            f"{cause} Give {' or '.join(map(flags, remedies))}." if remedies else cause
        )
        self.cause, self.remedies = cause, remedies


def _unwrapped(keywords: Keywords) -> Keywords:
    return {k: v[0] if isinstance(v, list) and len(v) == 1 else v for k, v in keywords.items()}


def command_flags(keywords: Keywords) -> str:
    words = []
    for name, value in keywords.items():
        start = "--context-columns" if name == "context" else f"--{name.replace('_', '-')}"
        parts = [shlex.quote(str(own)) for own in (value if isinstance(value, list) else [value])]
        dashed = any(re.fullmatch(r"'?-(?![\d.]+$).*", part) for part in parts)
        words += [f"{start}={part}" for part in parts] if dashed else [start, *parts]
    return " ".join(words)


def flags(keywords: Keywords) -> str:
    """Write a remedy both as keywords and as command-line flags."""
    python = (f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in _unwrapped(keywords).items())
    return f"{', '.join(python)} ({command_flags(keywords)})"


def flag(name: str, value: Any = "NAME") -> str:
    return flags({name: value})


def swapped_axes(shape: tuple[int, ...]) -> str:
    return (
        f"The shape {shape} is read as (curves, times, channels). If it is (curves, channels, "
        "times), as in aeon and sktime, swap the last two axes with curves.transpose(0, 2, 1)."
    )


def quoted(text: object) -> str:
    """Quote text from a file, shortened and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(items: Iterable[object], limit: int = 6) -> str:
    """List the first few items, with text in quotes, and count the rest."""
    items = list(items)
    shown = ", ".join(quoted(x) if isinstance(x, str) else str(x) for x in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read_curves`, checked, with every list of names as a tuple."""

    layout: str = "auto"
    id: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    label: tuple[str, ...] = ()
    channel: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    context: tuple[str, ...] = ()
    period: str | None = None
    timezone: str | None = None
    min_coverage: float | None = None
    table: int | None = None
    header: int | str | None = None
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def given(self) -> dict[str, Any]:
        """Return the keywords that differ from their defaults, as JSON values."""
        own = {f.name: x for f in fields(self) if (x := getattr(self, f.name)) != f.default}
        return _unwrapped({k: list(x) if isinstance(x, tuple) else x for k, x in own.items()})


def check_options(**keywords: Any) -> Options:
    """Turn the user's keywords into `Options`, or raise."""
    given = {name: value for name, value in keywords.items() if value is not None}
    for name, value in given.items():
        if name in _LISTS:
            several = isinstance(value, Iterable) and not isinstance(value, str)
            given[name] = tuple(map(str, value)) if several else (str(value),)
        elif name in CHOICES and value not in CHOICES[name]:
            raise ValueError(f"{name} must be one of {some(CHOICES[name])}, not {value!r}.")
    if "header" in given:
        given["header"] = _check_header(given["header"])
    if "table" in given:
        if not re.fullmatch(r"[1-9]\d*", str(given["table"])):
            raise ValueError(f"table must be a number, counted from 1, not {given['table']!r}.")
        given["table"] = int(given["table"])
    if "sheet" in given:
        given["sheet"] = str(given["sheet"])
    if "min_coverage" in given:
        share = given["min_coverage"]
        if not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise ValueError(f"min_coverage must be a share from 0 to 1, not {share!r}.")
        given["min_coverage"] = float(share)
    if "encoding" in given:
        try:
            "".encode(codecs.lookup(given["encoding"]).name)
        except (LookupError, TypeError):
            raise ValueError(
                f"{given['encoding']!r} is not an encoding. Give one such as "
                f"{flag('encoding', 'cp1251')}."
            ) from None
    if "min_coverage" in given and "period" not in given:
        raise ValueError(f"min_coverage only applies with a period, as in {flag('period', 'day')}.")
    return Options(**given)


def _check_header(header: Any) -> int | str:
    several = isinstance(header, Sequence) and not isinstance(header, str) and len(header)
    text = f"{header[0]}:{header[-1]}" if several else re.sub(r"(?<=\d)-", ":", str(header))
    if text != "none" and not header_lines(text):
        raise ValueError(
            f'header must be a line counted from 1, a range such as "3:5", or "none", not '
            f"{header!r}."
        )
    return int(text) if text.isdecimal() else text


def header_lines(header: int | str | None) -> range:
    found = re.fullmatch(r"([1-9]\d*)(?::(\d+))?", str(header))
    return range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
