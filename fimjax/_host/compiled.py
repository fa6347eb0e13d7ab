"""Calling compiled programs from the host: in float64, and on a few padded shapes."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import jax
import numpy as np

from fimjax._core.arrays import on_cpu


@cache
def _quick_options() -> dict[str, Any]:
    """Return XLA settings that halve the time of compiling small loops, and run them as fast."""
    if not on_cpu():
        return {}
    options: dict[str, Any] = {"xla_backend_optimization_level": 1}
    if jax.__version_info__ < (0, 11):  # later versions refuse this setting
        options["xla_cpu_use_fusion_emitters"] = False
    return options


def quick_jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Like `jax.jit`, but quicker to compile. Only the host may call the result."""
    # The backend is looked up on the first call, so that importing does not start it.
    program = cache(lambda: jax.jit(function, compiler_options=_quick_options(), **options))
    return wraps(function)(lambda *args, **static: program()(*args, **static))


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


def in_blocks(program: Callable[..., Any], rows: np.ndarray, block: int, *args: Any) -> np.ndarray:
    """Run a program on blocks of one size, so that any number of curves shares it."""
    with jax.enable_x64(True):
        held = jax.device_put(args)
        parts = [
            program(pad(rows[start : start + block], block, rows.shape[1]), *held)
            for start in range(0, len(rows), block)
        ]
        return np.concatenate(parts)[: len(rows)]
