"""Calling compiled programs from the host: in float64, and on a few padded shapes."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import jax
import numpy as np

from fimjax._core.arrays import broadcasting, on_cpu, one_hot
from fimjax._core.mi import Sample
from fimjax._core.threads import in_threads

_DEVICE_BLOCKS = 64  # a block on an accelerator is up to this many times one on a CPU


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


@broadcasting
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


@cache
def _with_wide_vectors(program: Callable[..., Any]) -> Any:
    options = {"xla_cpu_prefer_vector_width": 512, "xla_backend_optimization_level": 1}
    return jax.jit(program, compiler_options=options if on_cpu() else {})


@broadcasting
def in_blocks(program: Callable[..., Any], rows: np.ndarray, block: int, *args: Any) -> np.ndarray:
    """Run a program on blocks of one size, so that any number of curves shares it.

    The blocks are spread over the cores and the devices. `block` suits a CPU's cache.
    """
    block = block if on_cpu() else min(_DEVICE_BLOCKS * block, padded_size(len(rows), block))
    starts, run = range(0, len(rows), block), _with_wide_vectors(program)
    with jax.enable_x64(True):
        held = [jax.device_put(args, device) for device in jax.local_devices()[: len(starts)]]
        one = run.eval_shape(jax.ShapeDtypeStruct((block, rows.shape[1]), rows.dtype), *held[0])
    found = np.empty((len(rows), *one.shape[1:]), one.dtype)

    @broadcasting
    def fill(start: int) -> None:
        own = rows[start : start + block]
        with jax.enable_x64(True):
            whole = own if len(own) == block else pad(own, block, own.shape[1])
            part = run(whole, *held[start // block % len(held)])
        found[start : start + block] = np.asarray(part)[: len(own)]

    in_threads(fill, starts)
    return found


def padded_sample(
    columns: np.ndarray,
    k: int,
    width: int,
    slots: int,
    growth: float = 4,
    known: np.ndarray | None = None,
) -> Sample:
    """Pad scores (d, n) to `width` rows, and k clusters to `slots`."""
    n, size = columns.shape[1], padded_size(columns.shape[1], 256, growth)
    # Repeats, not zeros: a user's function need only be finite on real scores.
    columns = pad(columns[:, np.arange(size) % n], width, size)
    if known is not None:
        known = pad(one_hot(known, k, float).T / np.sum(known >= 0), slots, size)
    return Sample(columns, pad(np.full(n, 1 / n), size), np.arange(slots) < k, known)
