"""Where input is unclear, try each remedy, so that all the advice in an error works."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

from fimjax._data.curves import Curves
from fimjax._read.options import Keywords, Notes, Options, Unclear, check_options, flags

Read = Callable[[Options, Notes], Curves]
_TRIES = 16


class Reading(NamedTuple):
    keywords: Keywords  # beyond those that the user gave
    curves: Curves
    notes: Notes


def try_remedies(
    read: Read, given: Keywords, remedies: Iterable[Keywords], most: int
) -> tuple[list[Reading], list[str]]:
    """Return the first remedies that give curves, and why the others failed."""
    queue, failures = list(remedies), []
    working: list[Reading] = []
    for i, more in enumerate(queue):
        if len(working) == most or i == _TRIES:
            break
        try:
            curves = read(check_options(**given | more), notes := Notes())
        except Unclear as unclear:
            # A remedy may uncover a second doubt, and is then told along with that one's.
            further = [more | own for own in unclear.remedies[:2] if len(more) < 4]
            queue[i + 1 : i + 1] = [own for own in further if own not in queue]
            failures.append(unclear.cause)
        except ValueError as error:
            failures.append(str(error))
        else:
            if len(curves.t) > 1:
                working.append(Reading(more, curves, notes))
    return working, failures


def readings_after(
    read: Read, given: Keywords, error: ValueError, notes: Notes, most: int
) -> tuple[list[Reading], str]:
    """Return the readings that get past an error, the best first, and its cause."""
    cause, remedies = (
        (error.cause, error.remedies) if isinstance(error, Unclear) else (str(error), ())
    )
    working, failures = try_remedies(read, given, [*remedies, *notes.alternatives], most)
    # If every remedy meets one fault, that must be mended first.
    same = not working and len(remedies) > 1 and len(set(failures)) == 1
    return working, failures[0] if same else cause


def read_or_advise(read: Read, given: Keywords, to: str = "") -> Curves:
    """Read with the given keywords, and warn of what may be wrong. `to` says what takes more."""
    notes = Notes()
    try:
        curves = read(check_options(**given), notes)
    except ValueError as error:
        working, cause = readings_after(read, given, error, notes, most=4)
        ways = "; or ".join(f"{flags(own.keywords)} for {own.curves.extent}" for own in working)
        advised = ValueError(f"{cause} Give {ways}{to}." if working else cause)
        raise advised.with_traceback(error.__traceback__) from None
    for text in curves.warnings:
        warnings.warn(text, stacklevel=3)
    return curves
