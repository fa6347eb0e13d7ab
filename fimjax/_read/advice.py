"""Where input is unclear, try each way out, so that all the advice in an error works."""

import warnings
from collections.abc import Callable
from itertools import islice

from fimjax._data.curves import Curves
from fimjax._read.inference import NotCurvesError
from fimjax._read.options import Keywords, Options, Unclear, check_options, flags

_SHOWN, _DEPTH, _TRIES = 4, 3, 16


def read_or_advise(read: Callable[[Options], Curves], given: Keywords, to: str = "") -> Curves:
    """Read with the given keywords, and warn of what may be wrong. `to` says what takes more."""
    try:
        curves = read(check_options(**given))
    except Unclear as unclear:
        cause, queue = unclear.cause, list(unclear.remedies)
    else:
        for text in curves.warnings:
            warnings.warn(text, stacklevel=3)
        return curves
    working, failures = [], []
    for more in islice(queue, _TRIES):
        try:
            found = read(check_options(**given | more))
            working.append(f"{flags(more)} for {found.extent}")
        except Unclear as unclear:
            # A remedy may uncover a second doubt, and is then told along with that one's.
            if len(more) < _DEPTH and not isinstance(unclear, NotCurvesError):
                queue += [more | own for own in unclear.remedies if more | own not in queue]
            failures.append(unclear.cause)
        except ValueError as error:
            failures.append(str(error))
    if working:
        raise ValueError(f"{cause} Give {'; or '.join(working[:_SHOWN])}{to}.")
    # If every way out meets one fault, that must be mended first.
    raise ValueError(failures[0] if len(failures) > 1 and len(set(failures)) == 1 else cause)
