"""Spreading curves over JAX's devices and processes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from fimjax._core.arrays import dot, on_cpu
from fimjax._host.compiled import pad, padded_size

T = TypeVar("T")


def _along_curves(devices: list[jax.Device], ndim: int) -> NamedSharding:
    axes = PartitionSpec(*[None] * (ndim - 1), "curves")
    return NamedSharding(Mesh(np.array(devices), ("curves",)), axes)


def _padded_columns(columns: np.ndarray, count: int) -> np.ndarray:
    """Pad the last axis to hold `count` curves, in equal parts for this process's devices."""
    local = jax.local_device_count()
    return pad(columns, *columns.shape[:-1], local * padded_size(-(-count // local), 1024, 1.5))


@jax.jit
def _products(columns: jax.Array) -> jax.Array:
    return dot(columns, columns.T)


def products(rows: np.ndarray) -> np.ndarray:
    """Return rows.T @ rows, summed over this process's devices."""
    if on_cpu() and jax.local_device_count() == 1:
        return rows.T @ rows
    with jax.enable_x64(True):
        sharding = _along_curves(jax.local_devices(), 2)
        return np.array(_products(jax.device_put(_padded_columns(rows.T, len(rows)), sharding)))


@dataclass(frozen=True)
class Shards:
    """The processes that share one job. Each must make the same calls in the same order.

    Unless `distributed`, there is one process, and it uses its own devices alone.
    """

    distributed: bool = False

    def __post_init__(self) -> None:
        if self.distributed and not jax.distributed.is_initialized():
            raise ValueError("distributed=True needs jax.distributed.initialize(...) to run first.")

    @property
    def rank(self) -> int:
        return jax.process_index() if self.distributed else 0

    def stack(self, array: np.ndarray) -> np.ndarray:
        """Return every process's array, all of one shape, along a new first axis."""
        if not self.distributed:
            return np.asarray(array)[None]
        from jax.experimental.multihost_utils import process_allgather

        with jax.enable_x64(True):
            return np.array(process_allgather(np.asarray(array)))

    def total(self, array: np.ndarray) -> np.ndarray:
        return self.stack(array).sum(axis=0)

    def join(self, array: np.ndarray) -> np.ndarray:
        """Return every process's rows, one after another."""
        if not self.distributed:
            return array
        counts = self.stack(np.array(len(array)))
        parts = self.stack(pad(array, max(counts.max(), 1), *array.shape[1:]))
        return np.concatenate([part[:count] for part, count in zip(parts, counts, strict=True)])

    def spread(self, columns: np.ndarray) -> jax.Array:
        """Return one array over all devices from each process's (…, curves), padded with zeros.

        Call it inside an x64 scope.
        """
        devices = jax.devices() if self.distributed else jax.local_devices()
        padded = _padded_columns(columns, int(self.stack(np.array(columns.shape[-1])).max()))
        sharding = _along_curves(devices, columns.ndim)
        if self.distributed:
            return jax.make_array_from_process_local_data(sharding, padded)
        return jax.device_put(padded, sharding)

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """Turn bad input in one shard into an error in every process, so that none is left waiting.

        The block itself must not communicate.
        """
        try:
            yield
        except ValueError:
            self.stack(np.array(True))
            raise
        if (failed := self.stack(np.array(False))).any():
            raise ValueError(
                f"Process {np.argmax(failed)} found bad input in its curves. See its own message."
            )

    def checked(self, items: Iterable[T]) -> Iterator[T]:
        """Yield the items, within `failing_together`."""
        with self.failing_together():
            yield from items
