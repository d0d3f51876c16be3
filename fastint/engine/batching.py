"""Sorts cases into the fixed-shape blocks that kernels take, and gathers what comes back."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import jax
import numpy as np

from fastint.study.job import Arrays
from fastint_kernels.core.platform import current_device, shaped_for_gpu
from fastint_kernels.core.tiles import Blocking, Operand

Block = Mapping[str, Operand]
"""What one call of a kernel gives, as arrays (tile, ..., case)."""
_SLOT_STEP, _ALIGNMENT_BYTES = 8, 64


@dataclass(frozen=True)
class Batch:
    """Cases that go through a kernel together."""

    cases: np.ndarray
    padded: np.ndarray
    """(tile, case): the same, with the last one repeated to fill its tile."""
    slots: int
    block_tiles: int
    """How many tiles the kernel's arguments have. It does not read those past `tiles`."""

    @property
    def tiles(self) -> int:
        """How many tiles hold cases."""
        return len(self.padded)

    def among(self, indices: np.ndarray) -> "Batch":
        """The same batch, with each case's number replaced by its entry in `indices`."""
        padded = indices.take(self.padded)
        return Batch(padded.ravel()[: len(self.cases)], padded, self.slots, self.block_tiles)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values (case, ...) as a block (tile, ..., case)."""
        block = aligned_empty((self.block_tiles, *values.shape[1:], self.padded.shape[1]), values.dtype)
        block[: self.tiles] = values.take(self.padded, axis=0).transpose(0, *range(2, values.ndim + 1), 1)
        return block

    def by_case(self, block: np.ndarray) -> np.ndarray:
        """A kernel's result (tile, ..., case) as values (case, ...), less the padding."""
        values = block[: self.tiles].transpose(0, -1, *range(1, block.ndim - 1))
        return values.reshape(-1, *values.shape[2:])[: len(self.cases)]


def on_host(block: Block) -> Arrays:
    """Waits for a kernel's results, and gives them as NumPy arrays that cannot be written."""
    if shaped_for_gpu():
        # NumPy reads pinned memory in place. From an H100 a plain copy took seven times as long, in Python's lock.
        pinned = jax.sharding.SingleDeviceSharding(current_device(), memory_kind="pinned_host")
        block = dict(zip(block, jax.device_put([*block.values()], pinned), strict=True))
    return {name: np.asarray(values) for name, values in block.items()}


def aligned_empty(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An array that JAX takes without copying it, on a CPU. The part that is never written costs nothing."""
    size = prod(shape) * dtype.itemsize
    room = np.empty(size + _ALIGNMENT_BYTES, np.uint8)
    return np.ndarray(shape, dtype, room, -room.__array_interface__["data"][0] % _ALIGNMENT_BYTES)


def usual_slots(satellites: int, large: bool, shadowed: bool) -> tuple[int, ...]:
    """Slot counts for an Earth's worth of satellites, of which under half are in view nearly always.

    Fewer slots are quicker, but each count is another compilation, which only a large study repays.
    """
    half = max(satellites // 2, 8) if satellites <= 48 else min(-(-satellites // 16) * _SLOT_STEP, 64)
    return (half * 7 // 12, half * 3 // 4, half)[-(1 + large + (large and shadowed)) :]


def slots_for(count: np.ndarray, usual: tuple[int, ...]) -> np.ndarray:
    """The fewest slots that hold a case's satellites, so padding never drops one.

    It depends on that case alone, so a result does not depend on the other cases in its batch.
    """
    sizes = np.array([*usual, *range(usual[-1] + _SLOT_STEP, int(count.max()) + _SLOT_STEP, _SLOT_STEP)])
    return sizes[np.searchsorted(sizes, count)]


def batches(cases: np.ndarray, blocking: Blocking, slots: int = 0) -> Iterator[Batch]:
    """The cases, in their order, a block at a time."""
    block_tiles, width = blocking.tiling()
    for first in range(0, len(cases), block_tiles * width):
        of_block = cases[first : first + block_tiles * width]
        padded = np.concatenate([of_block, np.full(-len(of_block) % width, of_block[-1])])
        yield Batch(of_block, padded.reshape(-1, width), slots, block_tiles)


def batches_by_count(count: np.ndarray, usual: tuple[int, ...], blocking: Blocking) -> Iterator[Batch]:
    """Every case, in a block with enough slots for its satellites."""
    slots = slots_for(count, usual)
    for size in np.flatnonzero(np.bincount(slots)):
        yield from batches(np.flatnonzero(slots == size), blocking, int(size))


def collect(count: int, blocks: Iterable[tuple[Batch, Block]], widen: int = 0) -> Arrays:
    """Kernel results as arrays (case, ...), with 0 for a case that is in no block.

    With `widen`, a last axis of slots is padded with zeros to that length.
    """
    results: Arrays = {}
    for batch, block in blocks:
        for name, tiled in on_host(block).items():
            values = batch.by_case(tiled)
            shape = (*values.shape[1:-1], widen) if widen and values.ndim > 1 else values.shape[1:]
            if name not in results:
                results[name] = np.zeros((count, *shape), values.dtype)
            place: tuple[Any, ...] = (batch.cases, *map(slice, values.shape[1:]))
            results[name][place] = values
    return results


def padded_last(values: Operand, length: int, filler: Any = 0) -> np.ndarray:
    """An array with its last axis lengthened."""
    result = np.full((*values.shape[:-1], length), filler, values.dtype)
    result[..., : values.shape[-1]] = values
    return result


def round_size(length: int, least: int) -> int:
    """The least of `least`, 4 × `least`, 16 × `least`... that holds a length, so that many sizes share a kernel."""
    while least < length:
        least *= 4
    return least
