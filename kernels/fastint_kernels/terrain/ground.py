"""The ground: the bilinear surface through a lattice of heights. A ridge of it lies on a line of the lattice."""

from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

RowAndColumn = tuple[Array, Array]
"""A fractional position in the lattice."""


class Ground(NamedTuple):
    """Heights on a lattice of latitude and longitude, NaN where unknown."""

    heights_m: Array
    """Flat, row by row from the south-west corner; may be padded at the end."""
    peaks_m: Array
    """The highest ground near each part of the lattice, from `horizon.local_peaks`; flat in the same way."""
    rows: Array
    columns: Array
    south_deg: Array
    west_deg: Array
    lat_step_deg: Array
    lon_step_deg: Array
    top_m: Array
    """No height is above this."""


class Crossing(NamedTuple):
    """Where each of some steps crosses a row of the lattice, or a column."""

    exists: Array
    share: Array
    """Of the step."""
    ground_m: Array


def surface_m(ground: Ground, row: Array, column: Array) -> Array:
    """The height anywhere; NaN outside the lattice."""
    below = jnp.floor(row)
    south, north = (_between(ground, line, column, along_row=True) for line in (below, below + 1))
    return south + (row - below) * (north - south)


def crossings(ground: Ground, start: RowAndColumn, end: RowAndColumn) -> Iterator[Crossing]:
    """Of the rows, then of the columns, for straight steps that are shorter than a cell."""
    for axis, other in ((0, 1), (1, 0)):
        line = jnp.floor(jnp.maximum(start[axis], end[axis]))
        exists = line > jnp.minimum(start[axis], end[axis])
        share = (line - start[axis]) / jnp.where(exists, end[axis] - start[axis], 1.0)
        along = start[other] + share * (end[other] - start[other])
        ground_m = _between(ground, line, along, True) if axis == 0 else _between(ground, along, line, False)
        yield Crossing(exists, share, ground_m)


def _between(ground: Ground, row: Array, column: Array, along_row: bool) -> Array:
    """The height on a line of the lattice: `row` is whole if along_row, else `column` is."""
    last_row, last_column = ground.rows - 1, ground.columns - 1
    inside = (row >= 0) & (row <= last_row) & (column >= 0) & (column <= last_column)
    node_row = jnp.clip(jnp.floor(row), 0, last_row - (not along_row))
    node_column = jnp.clip(jnp.floor(column), 0, last_column - along_row)
    first = (node_row * ground.columns + node_column).astype(jnp.int32)
    second = first + (1 if along_row else ground.columns.astype(jnp.int32))
    low, high = (
        ground.heights_m.at[node].get(mode="promise_in_bounds", wrap_negative_indices=False).astype(row.dtype)
        for node in (first, second)
    )
    share = column - node_column if along_row else row - node_row
    return jnp.where(inside, low + share * (high - low), jnp.nan)
