"""The reader's keywords, and the wording that its messages share."""

import codecs
import json
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

Names = str | int | Sequence[str | int] | None

CHOICES = {
    "layout": ("auto", "wide", "long", "columns"),
    "period": ("day", "week", "year"),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
}
_LISTS = ("id", "time", "values", "label", "channel", "ignore", "missing")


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
    period: str | None = None
    timezone: str | None = None
    min_coverage: float | None = None
    header: int | str | None = None
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def given(self) -> dict[str, Any]:
        """Return the keywords that differ from their defaults, as JSON values."""
        given = {}
        for entry in fields(self):
            value = getattr(self, entry.name)
            if value != entry.default:
                if isinstance(value, tuple):
                    value = value[0] if len(value) == 1 else list(value)
                given[entry.name] = value
        return given


def check_options(**keywords: Any) -> Options:
    """Turn the user's keywords into `Options`, or raise."""
    given = {name: value for name, value in keywords.items() if value is not None}
    for name, value in given.items():
        if name in _LISTS:
            several = isinstance(value, Iterable) and not isinstance(value, str)
            given[name] = tuple(map(str, value)) if several else (str(value),)
        elif name in CHOICES and value not in CHOICES[name]:
            raise ValueError(f"{name} must be one of {listed(CHOICES[name])}, not {value!r}.")
    if "header" in given:
        given["header"] = _check_header(given["header"])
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
    for name in ("timezone", "min_coverage"):
        if name in given and "period" not in given:
            raise ValueError(f"{name} only applies with a period, as in {flag('period', 'day')}.")
    return Options(**given)


def _check_header(header: Any) -> int | str:
    if isinstance(header, str) and header.isdecimal():
        header = int(header)
    if isinstance(header, Integral) and not isinstance(header, bool) and int(header) >= 1:
        return int(header)
    if header == "none":
        return "none"
    raise ValueError(
        f'header must be the number of the header\'s line, counted from 1, or "none", not '
        f"{header!r}."
    )


def flag(name: str, value: Any = "NAME") -> str:
    """Write a remedy both as a keyword and as a command-line flag."""
    keyword = json.dumps(value, ensure_ascii=False)
    return f"{name}={keyword} (--{name.replace('_', '-')} {shlex.quote(str(value))})"


def quoted(text: object) -> str:
    """Quote text from a file, shortened and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[object], limit: int = 6) -> str:
    """List the first few items, with text in quotes, and count the rest."""
    items = list(items)
    shown = ", ".join(quoted(x) if isinstance(x, str) else str(x) for x in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
