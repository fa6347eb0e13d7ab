"""A finding that is dear, and is worked out only when someone asks for it."""

from collections.abc import Callable
from threading import Lock
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Lazy(Generic[T]):
    """Calling it gives the value. A pickle holds that value, and not what it came from."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work, self._lock = work, Lock()

    @classmethod
    def of(cls, value: T) -> "Lazy[T]":
        return cls(lambda: value)

    def __call__(self) -> T:
        with self._lock:
            value = self._work()
            self._work = lambda: value  # this frees the inputs
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy.of, (self(),)
