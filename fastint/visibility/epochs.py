"""Where the satellites are at the distinct times of some cases."""

from dataclasses import dataclass, field, replace

import jax
import numpy as np

from fastint.engine.batching import round_size


def padded_satellites(count: int) -> int:
    """The length of per-satellite tables, so that an almanac with one satellite fewer does not recompile."""
    return -(-count // 8) * 8


@dataclass(frozen=True, eq=False)
class Epochs:
    positions_m: np.ndarray
    """(epoch, satellite, 3); NaN where a satellite cannot be used."""
    index: np.ndarray
    """Each case's epoch."""
    gps_s: np.ndarray
    """(epoch,)"""
    _copies: list[jax.Array] = field(default_factory=list)

    @property
    def on_device(self) -> jax.Array:
        """(3, satellite, epoch), padded; made once for all selections of these epochs."""
        if not self._copies:
            epochs, count, _ = self.positions_m.shape
            # Rows of a power of two would all fall on the same lines of the processor's cache.
            table = np.full((3, padded_satellites(count), round_size(epochs, 296)), np.nan)
            table[:, :count, :epochs] = self.positions_m.T
            self._copies.append(jax.device_put(table))
        return self._copies[0]

    def size_bytes(self) -> int:
        """Of the positions here and on the device."""
        return self.positions_m.nbytes + self.on_device.nbytes

    def at(self, index: np.ndarray) -> "Epochs":
        """The same positions, for other cases."""
        return replace(self, index=index)
