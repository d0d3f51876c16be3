"""Sorts cases into the fixed-shape blocks that kernels take, and gathers what comes back."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fastint.engine.job import Arrays
from fastint_kernels.core.compiling import current_device
from fastint_kernels.core.tiles import WIDE, tiling_for
from fastint_kernels.core.types import Operand

T = TypeVar("T")
Block = Mapping[str, Operand]
"""What one call of a kernel gives, as arrays (tile, ..., case)."""
_SLOT_STEP = 8


@dataclass(frozen=True)
class Batch:
    """Cases that go through a kernel together."""

    cases: np.ndarray
    padded: np.ndarray
    """(tile, case): the same, with the last one repeated to fill the block."""
    slots: int

    @property
    def tiles(self) -> int:
        """How many tiles hold cases."""
        return -(-len(self.cases) // self.padded.shape[1])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values (case, ...) as a block (tile, ..., case)."""
        return np.ascontiguousarray(values.take(self.padded, axis=0).transpose(0, *range(2, values.ndim + 1), 1))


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


def batches(cases: np.ndarray, slots: int = 0, width: int = WIDE) -> Iterator[Batch]:
    """The cases, in their order, a block at a time."""
    tiling = tiling_for(current_device().platform, width)
    size = tiling.tiles * tiling.width
    for first in range(0, len(cases), size):
        own = cases[first : first + size]
        padded = own if len(own) == size else np.concatenate([own, np.full(size - len(own), own[-1])])
        yield Batch(own, padded.reshape(tiling), slots)


def batches_by_count(count: np.ndarray, usual: tuple[int, ...]) -> Iterator[Batch]:
    """Every case, in a block with enough slots for its satellites."""
    slots = slots_for(count, usual)
    for size in np.flatnonzero(np.bincount(slots)):
        yield from batches(np.flatnonzero(slots == size), int(size))


def collect(
    count: int,
    blocks: Iterable[tuple[Batch, Block]],
    widen: int = 0,
    select: Callable[[Batch, Block], Block] = lambda _, block: block,
) -> Arrays:
    """Kernel results as arrays (case, ...).

    With `widen`, a last axis of slots is padded with zeros to that length.
    `select` sees each block, and gives what to keep.
    """
    results: Arrays = {}
    for batch, block in one_behind(blocks):
        for name, tiled in select(batch, block).items():
            values = np.asarray(tiled)[: batch.tiles].transpose(0, -1, *range(1, tiled.ndim - 1))
            values = values.reshape(-1, *values.shape[2:])[: len(batch.cases)]
            shape = (*values.shape[1:-1], widen) if widen and values.ndim > 1 else values.shape[1:]
            if name not in results:
                results[name] = np.zeros((count, *shape), values.dtype)
            place: tuple[Any, ...] = (batch.cases, *map(slice, values.shape[1:]))
            results[name][place] = values
    return results


def one_behind(items: Iterable[T]) -> Iterator[T]:
    """A kernel's call returns at once, so this queues the next before one's results are waited for."""
    held: list[T] = []
    for item in items:
        yield from held
        held = [item]
    yield from held


def padded_last(values: Operand, length: int, filler: Any = 0) -> np.ndarray:
    """An array with its last axis lengthened."""
    result = np.full((*values.shape[:-1], length), filler, values.dtype)
    result[..., : values.shape[-1]] = values
    return result


def round_size(length: int, least: int) -> int:
    """One of a few table sizes, so that studies of many sizes share compiled kernels."""
    while least < length:
        least *= 4
    return least
