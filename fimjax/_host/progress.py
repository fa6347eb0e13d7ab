"""Telling a listener, if there is one, how far long work has come."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T", bound=Sized)
LISTENER: ContextVar[Callable[[str], Any]] = ContextVar("progress", default=lambda task: None)


def stage(task: str) -> None:
    LISTENER.get()(task)


def tracked(parts: Iterable[T], total: int, task: str) -> Iterator[T]:
    """Yield the parts, and show how many of `total` items are done."""
    done = 0
    for part in parts:
        stage(f"{task}: {done:,} of {total:,}")
        yield part
        done += len(part)
