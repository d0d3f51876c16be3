"""How cases are batched.

A tile is the cases that one pass of a kernel works on. It is the last axis of every array, so that the
compiler vectorises across cases. Satellites are on the axis before it, in slots; an unused slot has
weight 0. A block is a stack of tiles along a new first axis, and is what one call of a kernel gets.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fastint_kernels.core.effort import Effort, current_effort
from fastint_kernels.core.platform import shaped_for_gpu

T = TypeVar("T")


Operand = Array | np.ndarray
"""An adapter gives a kernel NumPy arrays and floats, which the kernel sees as JAX's."""
Scalar = Array | float


class Blocking(NamedTuple):
    """The fixed sizes of one kind of kernel's blocks, so that the size of a study never causes a compilation."""

    cpu_width: int
    """The cases of a tile on a CPU: as many as keep its work in cache. These were measured."""
    gpu_width: int
    """The same on a GPU: enough to outlast a launch, and few enough for its memory. For ARAIM's bounded
    pass on an H100, wider ones were no quicker. The others were not tuned."""
    cases: int
    """About how many a block holds. Fewer would mean more calls from Python, and more would leave more unfilled."""
    long_cases: int | None = None
    """The same within `long_blocks`, if it differs. A call clears its whole block, so this is slow for a few cases."""

    def tiling(self) -> tuple[int, int]:
        """The tiles of a block, and the cases of a tile."""
        width = self.gpu_width if shaped_for_gpu() else self.cpu_width
        cases = self.long_cases if self.long_cases and _in_long_blocks.get() else self.cases
        return max(cases // width, 1), width


LIGHT = Blocking(cpu_width=136, gpu_width=16384, cases=66_000)
"""For little work a case, and a few results."""
LIGHT_AND_LONG = LIGHT._replace(long_cases=528_000)
"""`LIGHT` with long blocks, for a kernel whose work far outweighs clearing one. They would slow RAIM by a seventh."""
BY_SLOT = Blocking(cpu_width=136, gpu_width=16384, cases=8704)
"""For little work a case, and arguments or results for each slot."""
HEAVY = Blocking(cpu_width=24, gpu_width=512, cases=1536)
"""For much work a case. With four constellations a case takes 1.4 MB of a GPU, and each thread has a tile."""
MOST_WRITTEN_OUT = 128
"""A longer sum is a loop, which is slower to run and far quicker to compile."""
_SLOTS_A_STEP = (8, 7, 6)
_in_long_blocks = ContextVar("long_blocks", default=False)
_in_loops = ContextVar("sums_in_loops", default=False)


@contextmanager
def long_blocks(wanted: bool) -> Iterator[None]:
    """For work that comes in very large pieces, each of which then takes one call of a kernel with `long_cases`."""
    token = _in_long_blocks.set(wanted)
    try:
        yield
    finally:
        _in_long_blocks.reset(token)


def over_tiles(function: Callable[..., Any], count: Operand | int, *blocks: Any) -> Any:
    """Maps a function over the first `count` tiles of its arguments. Later tiles come back as zeros."""
    traced = jax.jit(function)  # Traced once, for its shapes and for the loop.

    def tile(index: Array | int) -> Any:
        return materialize(jax.tree.map(lambda block: lax.dynamic_index_in_dim(block, index, 0, False), blocks))

    def step(index: Array, results: Any) -> Any:
        place = lambda block, result: lax.dynamic_update_index_in_dim(block, result, index, 0)  # noqa: E731
        return jax.tree.map(place, results, materialize(traced(*tile(index))))

    tiles = len(jax.tree.leaves(blocks)[0])
    shapes = traced.eval_shape(*tile(0))
    empty = jax.tree.map(lambda result: jnp.zeros((tiles, *result.shape), result.dtype), shapes)
    return lax.fori_loop(0, count, step, empty) if tiles > 1 else step(jnp.asarray(0), empty)


def materialize(values: T) -> T:
    """On a CPU, a barrier that stops XLA from recomputing these arrays inside each loop that reads them.

    On a GPU it is nothing, since each barrier there costs another launch and another trip through memory.
    """
    return values if shaped_for_gpu() else jax.tree.map(lax.optimization_barrier, values)


def tied_to(anchor: Array, values: Array) -> Array:
    """`values`, which the CPU's compiler may no longer work on before it has `anchor`."""
    return values if shaped_for_gpu() else lax.optimization_barrier((values, anchor))[0]


def by_cache_line(function: Callable[..., Array], *arrays: Any) -> Array:
    """A function that reads its arguments many times over, run on 8 cases at a time so that they stay in cache."""
    split = jax.tree.map(lambda array: array.reshape(*array.shape[:-1], -1, 8), arrays)
    result = jnp.moveaxis(materialize(jax.vmap(function, in_axes=-2)(*split)), 0, -2)
    return result.reshape(*result.shape[:-2], -1)


def slot(values: Array, index: int) -> Array:
    """One slot of an array, with its axis kept, so that it broadcasts against all slots."""
    return lax.slice_in_dim(values, index, index + 1, axis=-2)


def ahead(values: T, distance: Array) -> T:
    """In each slot, what the slot `distance` after it holds, counting round."""

    def rolled(array: Array) -> Array:
        slots = jnp.arange(array.shape[-2])
        return array.at[..., (slots + distance) % len(slots), :].get(mode="promise_in_bounds")

    return materialize(jax.tree.map(rolled, values))


def _unstacked(values: Operand) -> list[Array]:
    return [lax.index_in_dim(values, index, values.ndim - 2, keepdims=False) for index in range(values.shape[-2])]


def added(terms: Iterable[Array]) -> Array:
    """The sum of a few arrays, such as one for each axis."""
    return reduce(jnp.add, terms)


@contextmanager
def quick_to_compile(wanted: bool = True) -> Iterator[None]:
    """Sums traced in here are loops over a few slots at a time: a third quicker to compile, a fifth slower to run.

    Not for a GPU, where the loops would more than triple the launches.
    """
    token = _in_loops.set(wanted and not shaped_for_gpu())
    try:
        yield
    finally:
        _in_loops.reset(token)


def _folded(merge: Callable[[Array, Array], Array], term: Callable[..., Array], *arrays: Operand) -> Array:
    """Written out, this becomes one vectorised loop, which XLA's reduction does not."""

    def written_out(*parts: Operand) -> Array:
        return reduce(merge, map(term, *map(_unstacked, parts)))

    if current_effort() < Effort.FULL:
        terms = jax.vmap(term, in_axes=-2, out_axes=-2)(*arrays)
        return materialize(terms.sum(axis=-2, dtype=terms.dtype) if merge is lax.add else terms.max(axis=-2))

    slots = arrays[0].shape[-2]
    at_once = next((count for count in _SLOTS_A_STEP if slots % count == 0), 0)
    if not at_once or slots <= (2 * _SLOTS_A_STEP[0] if _in_loops.get() else MOST_WRITTEN_OUT):
        return materialize(written_out(*arrays))

    def some(step: Array) -> Array:
        first = at_once * step
        return written_out(
            *(lax.dynamic_slice_in_dim(array, first, at_once, -2, allow_negative_indices=False) for array in arrays)
        )

    # A running total would be updated in place, and LLVM then falls back on its scalar loop.
    return materialize(reduce(merge, lax.map(some, jnp.arange(slots // at_once))))


def merged_over_first(merge: Callable[[Array, Array], Array], values: Array, start: Array) -> Array:
    """Merges each of the values along their first axis into `start`. Merging 0 must change nothing."""
    if current_effort() < Effort.FULL:
        return merge(start, lax.reduce(values, jnp.zeros((), values.dtype), merge, (0,)))
    return reduce(merge, values, start)


def total(values: Array) -> Array:
    """The sum over slots."""
    return _folded(lax.add, lambda value: value, values)


def summed(term: Callable[..., Array], *arrays: Operand) -> Array:
    """The sum over slots of a function of arrays, without forming the array of its values."""
    return _folded(lax.add, term, *arrays)


def dot(*factors: Operand) -> Array:
    """The sum over slots of a product."""
    return summed(lambda *values: reduce(jnp.multiply, values), *factors)


def dot_square(values: Array, weight: Array) -> Array:
    """The sum over slots of values² × weight."""
    return summed(lambda value, factor: value * value * factor, values, weight)


def dot_absolute(values: Array, weight: Array) -> Array:
    """The sum over slots of |values| × weight."""
    return summed(lambda value, factor: jnp.abs(value) * factor, values, weight)


def largest(values: Array) -> Array:
    """The maximum over slots, of values that are not negative."""
    return _folded(lax.max, lambda value: value, values)


def largest_of(term: Callable[..., Array], *arrays: Operand) -> Array:
    """The maximum over slots of a function of arrays, without forming the array of its values."""
    return _folded(lax.max, term, *arrays)


def look_up(table: Operand, index: Operand) -> Array:
    """table[..., index], for indices known to be in range."""
    return materialize(jnp.asarray(table).at[..., index].get(mode="promise_in_bounds", wrap_negative_indices=False))


def look_up_repeated(table: Operand, index: Operand) -> Array:
    """`look_up` for an index (case,) that is commonly the same across a tile, which then takes one read."""

    def once() -> Array:
        return jnp.broadcast_to(look_up(table, index[:1]), (*table.shape[:-1], len(index)))

    return materialize(lax.cond((index == index[0]).all(), once, lambda: look_up(table, index)))


def by_column(table: T) -> T:
    """Arrays (..., row, column) with those two axes made one, to be looked up at row × columns + column."""
    return jax.tree.map(lambda part: part.reshape(*part.shape[:-2], -1), table)
