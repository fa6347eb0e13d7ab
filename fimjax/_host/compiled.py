"""Calling compiled programs from the host: in float64, and on a few padded shapes."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


def in_float64(program: Callable[..., Any], *args: Any, **static: Any) -> Any:
    """Run a jitted function on NumPy arrays, and return NumPy arrays."""
    with jax.enable_x64(True):
        return jax.tree.map(np.array, program(*args, **static))


def padded_size(size: int, smallest: int, growth: float = 4) -> int:
    """Round up along smallest · growth^j, so that many sizes share one compiled program."""
    while smallest < size:
        smallest = int(smallest * growth)
    return smallest


def pad(array: np.ndarray, *shape: int) -> np.ndarray:
    """Return the array with zeros added at the end of each axis, up to `shape`."""
    return np.pad(array, [(0, new - old) for old, new in zip(array.shape, shape, strict=True)])
