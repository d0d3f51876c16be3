"""The dimensions that sweeps and outages add to a store, and one layout for all their variants."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from fastint.errors import InputError
from fastint.inputs.gathering import load_inputs
from fastint.inputs.orbits.satellites import in_order
from fastint.layout import Coordinate, Layout, Variable
from fastint.study.model import BaseStudy
from fastint.study.outages import OutageSettings
from fastint.study.variants import MOST_VARIANTS

_UNITS = {"_mm_km": "mm/km", "_m_s": "m/s", "_deg": "degree", "_km": "km", "_m": "m", "_s": "s", "_h": "h"}


def sweep_coordinates(study: BaseStudy) -> dict[str, Coordinate]:
    """One dimension for each entry of the sweep."""
    coords = {}
    for name, entry in study.sweep.items():
        labels = list(entry)
        values = np.array(labels, dtype=object if isinstance(labels[0], str) else None)
        units = next((units for suffix, units in _UNITS.items() if name.endswith(suffix)), "1")
        coords[name] = Coordinate((name,), values, name, "1/h" if name.endswith("_per_h") else units)
    return coords


def outage_states(study: BaseStudy, variants: list[BaseStudy]) -> tuple[list[tuple[str, ...]], dict[str, Coordinate]]:
    """The sets of satellites that each variant is run without, the first empty, and that dimension's coordinates."""
    outages = study.outages
    if not outages.each and not outages.probabilities:
        return [()], {}
    if not study.method.has_satellites:
        raise InputError(f"outages: a {study.kind} study has no satellites. Remove the table.")
    in_service = {_in_service(variant) for variant in variants}
    if len(in_service) > 1:
        raise InputError(
            "outages: the sweep changes the satellites, so they cannot be taken out in turn. Run separate studies."
        )
    (satellites,) = in_service
    counts = {0, *([1] if outages.each else []), *(k for k, p in enumerate(outages.probabilities or []) if p > 0)}
    if max(counts) > len(satellites):
        raise InputError(f"outages.probabilities: there are only {len(satellites)} satellites. Shorten the list.")
    sizes = {count: _states_run(len(satellites), count, outages) for count in sorted(counts)}
    if (size := sum(sizes.values()) * len(variants)) > MOST_VARIANTS:
        raise InputError(
            f"outages: this is {size:,} runs, and the limit is {MOST_VARIANTS:,}. "
            "Lower outages.states_per_count, or sweep fewer values."
        )
    states = [state for count, size in sizes.items() for state in _states(satellites, count, size, outages.seed)]

    def along(values: list[object], long_name: str, dtype: type) -> Coordinate:
        return Coordinate(("outage",), np.array(values, dtype), long_name)

    coords = {
        "outage": along(["+".join(state) or "none" for state in states], "satellites out", object),
        "outage_count": along([len(state) for state in states], "number of satellites out", int),
        "outage_sets": along(
            [comb(len(satellites), len(state)) for state in states], "number of sets of that size", float
        ),
    }
    return states, coords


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
    if first.values is other.values or np.array_equal(first.values, other.values):
        return first
    if name == "satellite":
        return replace(first, values=np.array(in_order([*first.values, *other.values]), object))
    cure = "Give them all the same time.start." if name in ("time", "departure") else "Run them as separate studies."
    raise InputError(f"sweep: its values give different coordinates for '{name}', and one store has one set. {cure}")


def _in_service(study: BaseStudy) -> tuple[str, ...]:
    orbits = load_inputs(study).orbits
    return tuple(
        name for name, healthy in zip(orbits.ids, orbits.healthy, strict=True) if healthy or orbits.include_unhealthy
    )


def _states_run(satellites: int, count: int, outages: OutageSettings) -> int:
    return satellites if count == 1 and outages.each else min(comb(satellites, count), outages.states_per_count)


def _states(satellites: tuple[str, ...], count: int, size: int, seed: int) -> list[tuple[str, ...]]:
    """All sets of `count` satellites, or `size` of them drawn without replacement."""
    if size == comb(len(satellites), count):
        return list(combinations(satellites, count))
    random, drawn = np.random.default_rng([seed, count]), set[tuple[int, ...]]()
    while len(drawn) < size:
        drawn.add(tuple(sorted(random.choice(len(satellites), count, replace=False).tolist())))
    return [tuple(satellites[index] for index in state) for state in sorted(drawn)]
