"""Typed columns as Arrow arrays, and their cells as ids or classes."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from fimjax._read.options import Notes, quoted, some

UNKNOWN = r"|na|n/a|n\.a\.|#n/a|<na>|nan|nat|null|\\n|\?|\.\.?|--|–|—"
_MAX_FIXED_WIDTH = 64
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


def is_numeric(kind: pa.DataType) -> bool:
    tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
    return any(test(kind) for test in tests)


def as_floats(cells: pa.Array) -> np.ndarray:
    return np.asarray(cells.cast("float64", safe=False).to_numpy(zero_copy_only=False))


def _from_objects(values: Any, what: str) -> pa.Array:
    if isinstance(values, np.ndarray) and values.dtype.kind in "Mm":
        values = values.astype(f"{values.dtype.kind}8[us]")
    values = pd.Series(values)
    if isinstance(values.dtype, pd.CategoricalDtype | pd.SparseDtype):
        values = pd.Series(np.asarray(values))
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "c":
        raise ValueError(f"{what} holds complex numbers. Give real values.")
    objects = values.dropna() if values.dtype == object else values[:0]
    if len({not x.tzinfo for x in objects if isinstance(x, datetime)}) > 1:
        raise ValueError(f"{what} mixes dates with and without a time zone. Give them in one form.")
    if len(objects) and all(isinstance(x, datetime) and x.tzinfo for x in objects):
        # Arrow would give them all the first one's offset.
        return pa.array(values.map(lambda x: x.isoformat(" "), na_action="ignore"), pa.string())
    if len(objects) and isinstance(objects.iloc[0], pd.Series):
        raise ValueError(f"{what} holds a Series in each cell. Pass the frame to fimjax.cluster.")
    try:
        if not isinstance(values.dtype, pd.IntervalDtype):
            return pa.array(values)
    except (pa.ArrowException, OverflowError):
        pass  # cells of several types are read as their text
    return pa.array(values.astype(object).map(str, na_action="ignore"), pa.string())


def to_arrow(values: Any, what: str) -> pa.Array:
    typed = isinstance(values, pa.Array | pa.ChunkedArray)
    cells = values if typed else _from_objects(values, what)
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    cells = cells.dictionary_decode() if types.is_dictionary(cells.type) else cells
    if types.is_nested(cells.type):
        raise ValueError(
            f"{what} holds a list or an array in each cell. Give each value a cell of its own, "
            "for instance with DataFrame.explode."
        )
    if is_numeric(cells.type) or types.is_temporal(cells.type):
        return cells
    if isinstance(cells.type, pa.BaseExtensionType) or "binary" in str(cells.type):
        cells = pa.array(cells.to_pandas().map(str, na_action="ignore"), pa.string())
    return pc.utf8_trim_whitespace(cells.cast(pa.large_string())).fill_null("")


def text_array(texts: Sequence[str]) -> np.ndarray:
    """Hold text in an array, without padding every entry to one very long one."""
    fixed = max(map(len, texts), default=0) <= _MAX_FIXED_WIDTH
    return np.array(texts, dtype=str if fixed else object)


def tidy(text: str) -> str:
    """Remove the differences between names that cannot be seen."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = _COLOUR_CODE.sub("", text).replace("\xa0", " ")
    return unicodedata.normalize("NFC", text).strip().strip("\u200b\ufeff")


def class_name(text: str) -> str:
    """Spell a class one way: 1.0 and 1.000e+00 are the class 1, and NA is no class."""
    if re.fullmatch(UNKNOWN, text.lower()):
        return ""
    is_decimal = re.fullmatch(r"[+-]?\d+\.\d*(?:[eE][+-]?\d{1,2})?", text)
    return str(whole) if is_decimal and (whole := int(Decimal(text))) == Decimal(text) else text


def names_of(cells: pa.Array) -> np.ndarray:
    """Return whole numbers as they are, and all else as exact text. A missing name is ""."""
    if pa.types.is_integer(cells.type) and not cells.null_count:
        return cells.to_numpy()
    if is_numeric(cells.type):
        items = (int(x) if isinstance(x, bool) else x for x in cells.to_pylist())
        return text_array(["" if x is None else class_name(str(x)) for x in items])
    texts = [tidy("" if x is None else str(x)) for x in cells.to_pylist()]
    if pa.types.is_timestamp(cells.type):
        # In the hour that a clock repeats, only the offset tells two times apart.
        stamps = pd.DatetimeIndex(cells.to_pandas())
        twice = stamps.tz_localize(None).tz_localize(stamps.tz, ambiguous="NaT").isna()
        short = (re.sub(r"( 00:00:00)?([+-]\d\d:\d\d)?$", "", text) for text in texts)
        return text_array(np.where(twice, texts, list(short)).tolist())
    return text_array(texts)


def note_spellings(names: Sequence[Any], what: str, notes: Notes) -> None:
    """Point out distinct names that were probably meant to be one."""
    spelled: dict[str, str] = {}
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        other = spelled.setdefault(key.removesuffix(".0").rstrip("."), name)
        if other != name:
            said = f"{what} that are nearly alike, such as {some([other, name])}, are kept apart."
            notes.append(said)
            if what == "Ids":  # one curve may have been split in two
                notes.warnings.append(f"{said} If they name one curve, spell them alike.")
            return
    if names and all(re.fullmatch(r"\d+\.0", name) for name in names):
        notes.append(f"{what} are kept as they are written, so {quoted(names[0])} keeps its .0.")
