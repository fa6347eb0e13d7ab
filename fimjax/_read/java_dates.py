"""Dates in a pattern of Java's SimpleDateFormat, as ARFF files declare them."""

import datetime
import re

from fimjax._read.dates import MONTHS, latest_year

_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_PIECE = re.compile(r"'((?:[^']|'')*)'|([a-zA-Z])\2*|.")
_SAME = {"Y": "y", "L": "M", "Z": "z", "X": "z"}


class JavaDate:
    def __init__(self, pattern: str) -> None:
        if re.search("[wWF]", re.sub("'[^']*'", "", pattern)):
            raise ValueError(f"The date pattern {pattern} counts weeks. Use months and days.")
        self.letters: list[str] = []
        self.short_year = False
        self.regex = re.compile(_PIECE.sub(self._piece, pattern), re.IGNORECASE)

    def _piece(self, piece: re.Match[str]) -> str:
        if not piece[2]:
            text = piece[0] if piece[1] is None else piece[1].replace("''", "'") or "'"
            return re.escape(text)
        letter, size = _SAME.get(piece[2], piece[2]), len(piece[0])
        self.letters.append(letter)
        self.short_year |= letter == "y" and size <= 2
        if letter == "z":
            return r"([a-z]+|(?:GMT)?[+-]\d\d?(?::?\d\d)?)"
        if letter in "EaG" or (letter == "M" and size > 2):
            return "([a-z]+)"
        # A number has its stated width only where another follows at once.
        joined = re.match("[yYMLdDHkKhmsS]", piece.string[piece.end() :])
        return rf"(\d{{{size}}})" if joined else r"(\d+)"

    def parse(self, cell: str) -> datetime.datetime:
        """Raise ValueError or LookupError if the cell does not fit."""
        if not (found := self.regex.fullmatch(cell)):
            raise ValueError(cell)
        text = dict(zip(self.letters, found.groups(), strict=True))
        part = {letter: int(own) for letter, own in text.items() if own.isdecimal()}
        year, month = part.get("y", 1970), part.get("M") or MONTHS[text.get("M", "jan").lower()]
        if self.short_year and len(text["y"]) == 2:
            year = latest_year() - (latest_year() - year) % 100
        half = part.get("h", part.get("K", 0)) % 12 + 12 * (text.get("a", "").lower() == "pm")
        hour = part.get("H", part.get("k", half) % 24)
        clock = hour, part.get("m", 0), part.get("s", 0), 1000 * part.get("S", 0)
        zone = _zone(text["z"].upper()) if "z" in text else None
        start = datetime.datetime(year, month, part.get("d", 1), *clock, zone)
        return start + datetime.timedelta(0 if "d" in part else part.get("D", 1) - 1)


def _zone(text: str) -> datetime.timezone:
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        hours = int(f"{found[1]}1") * (int(found[2]) + int(found[3] or 0) / 60)
    else:
        hours = _ZONES[text]
    return datetime.timezone(datetime.timedelta(hours=hours))
