"""Spreading curves over JAX's devices and processes."""

from dataclasses import dataclass

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from fimjax._host.compiled import pad, padded_size


@dataclass(frozen=True)
class Shards:
    """The processes that share one job. Each must make the same calls in the same order.

    Unless `distributed`, there is one process, and it uses its own devices alone.
    """

    distributed: bool = False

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
        longest = int(self.stack(np.array(columns.shape[-1])).max())
        local = jax.local_device_count()
        size = local * padded_size(-(-longest // local), 1024, 1.5)
        axes = PartitionSpec(*[None] * (columns.ndim - 1), "curves")
        sharding = NamedSharding(Mesh(np.array(devices), ("curves",)), axes)
        padded = pad(columns, *columns.shape[:-1], size)
        if self.distributed:
            return jax.make_array_from_process_local_data(sharding, padded)
        return jax.device_put(padded, sharding)
