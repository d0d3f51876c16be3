"""The dimensions that a sweep adds to a store, and one layout for all its variants."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fastint.errors import InputError
from fastint.inputs.orbits.satellites import in_order
from fastint.layout import Coordinate, Layout, Variable
from fastint.study.model import BaseStudy
from fastint.study.sweep import is_tied, labels_of

_UNITS = {"_mm_km": "mm/km", "_m_s": "m/s", "_deg": "degree", "_km": "km", "_m": "m", "_s": "s", "_h": "h"}


def sweep_coordinates(study: BaseStudy) -> dict[str, Coordinate]:
    """One dimension for each entry of the sweep."""
    coords = {}
    for name, entry in study.sweep.items():
        labels, key = labels_of(entry), name
        if isinstance(entry, dict) and is_tied(entry):  # The value has the unit of a key that takes it whole.
            key = next((tied for tied, factor in entry["keys"].items() if factor == 1), name)
        values = np.array(labels, dtype=object if isinstance(labels[0], str) else None)
        units = next((units for suffix, units in _UNITS.items() if key.endswith(suffix)), "1")
        coords[name] = Coordinate((name,), values, name, "1/h" if key.endswith("_per_h") else units)
    return coords


def merged_layout(layouts: list[Layout], outer: Mapping[str, Coordinate]) -> Layout:
    """The layout of the whole store: every variant's variables, with the dimensions of the sweep and outages first.

    Variants may differ in satellites, not in cases.
    """
    coords: dict[str, Coordinate] = {}
    for layout in {id(layout.coords): layout for layout in layouts}.values():
        if layout.chunks.keys() != layouts[0].chunks.keys():
            raise InputError("sweep: its alternatives have different kinds of cases. Run them as separate studies.")
        for name, coord in layout.coords.items():
            coords[name] = _merged(name, coords.get(name, coord), coord)
    dims = tuple(name for name, coord in outer.items() if coord.dims == (name,))

    def all_of(tables: list[Mapping[str, Variable]]) -> dict[str, Variable]:
        merged = {name: replace(one, dims=(*dims, *one.dims)) for table in tables for name, one in table.items()}
        return dict(sorted(merged.items(), key=lambda item: item[0] == "available"))

    variables, totals = (
        all_of([layout.variables for layout in layouts]),
        all_of([layout.totals for layout in layouts]),
    )
    if taken := outer.keys() & {*coords, *variables, *totals, "progress"}:
        raise InputError(f"sweep: the results already use the name '{taken.pop()}'. Choose another.")
    chunks = {dim: min(layout.chunks[dim] for layout in layouts) for dim in layouts[0].chunks}
    return Layout({**outer, **coords}, chunks, variables, totals)


def _merged(name: str, first: Coordinate, other: Coordinate) -> Coordinate:
    if first.values is other.values or np.array_equal(
        first.values, other.values, equal_nan=first.values.dtype.kind == "f"
    ):
        return first
    if name == "satellite":
        return replace(first, values=np.array(in_order([*first.values, *other.values]), object))
    cure = "Give them all the same time.start." if name in ("time", "departure") else "Run them as separate studies."
    raise InputError(f"sweep: its values give different coordinates for '{name}', and one store has one set. {cure}")
