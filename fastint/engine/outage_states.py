"""The sets of satellites that a study takes out in turn, along the dimension `outage`.

A group is all the sets that have so many satellites out of each system. Its sets are equally likely.
"""

from collections.abc import Iterator, Mapping
from itertools import chain, combinations, product
from math import comb, nan, prod
from typing import NamedTuple

import numpy as np

from fastint.errors import InputError
from fastint.inputs.basis import OutageGroup
from fastint.inputs.gathering import load_inputs
from fastint.layout import Coordinate
from fastint.study.model import BaseStudy
from fastint.study.outages import ALL_SYSTEMS, OutageSettings
from fastint.study.systems import GEO_SYSTEM, system_of, system_rank
from fastint.study.variants import MOST_VARIANTS

State = tuple[str, ...]
"""The ids of the satellites that are out."""
Fleet = Mapping[str, tuple[str, ...]]
"""The satellites in service, by system or all under `ALL_SYSTEMS`. A system that a variant lacks has none."""
Counts = tuple[int, ...]
"""A group: how many are out, for each system of a fleet."""


class OutageStates(NamedTuple):
    """Each list has an entry for each variant of the sweep."""

    states: list[list[State]]
    """Along the dimension; the first is empty. A variant with fewer sets than another repeats some."""
    groups: list[list[OutageGroup]]
    """Empty where the coordinates say it all: with one list of probabilities, and the same satellites throughout."""
    coords: dict[str, Coordinate]


def outage_states(study: BaseStudy, variants: list[BaseStudy]) -> OutageStates:
    """Lists or samples the sets. Refuses more than can be run."""
    outages = study.outages
    if not outages.each and not outages.probabilities:
        return OutageStates([[()]] * len(variants), [[]] * len(variants), {})
    if not study.method.has_satellites:
        raise InputError(f"outages: {study.in_words} has no satellites. Remove the table.")
    fleets = _fleets(variants, outages)
    distinct = list({tuple(fleet.values()): fleet for fleet in fleets}.values())
    if outages.each and distinct[1:]:
        raise InputError(
            "outages.each: the sweep changes the satellites, so they cannot be taken out in turn. Run separate "
            "studies, or use outages.probabilities alone."
        )
    sizes = {
        counts: max(_sets_run(fleet, counts, outages) for fleet in distinct)
        for counts in _groups(distinct, outages, len(variants))
    }
    _check_runs(sum(sizes.values()) * len(variants))
    sets = {tuple(fleet.values()): {counts: _sets(fleet, counts, outages) for counts in sizes} for fleet in distinct}
    sets_of_variants = [sets[tuple(fleet.values())] for fleet in fleets]
    places = [(counts, at) for counts, size in sizes.items() for at in range(size)]
    states = [[found[counts][at % len(found[counts])] for counts, at in places] for found in sets_of_variants]
    if distinct[1:]:
        labels = [_general_label(fleets[0], counts, at) for counts, at in places]
    else:
        labels = ["+".join(state) or "none" for state in states[0]]

    def along(values: list, long_name: str, dtype: type) -> Coordinate:
        return Coordinate(("outage",), np.array(values, dtype), long_name)

    possible = [nan if distinct[1:] else _sets_possible(fleets[0], counts) for counts, _ in places]
    coords = {
        "outage": along(labels, "satellites out", object),
        "outage_count": along([sum(counts) for counts, _ in places], "number of satellites out", int),
        "outage_sets": along(possible, "number of sets of that size", float),
    }
    if ALL_SYSTEMS in fleets[0] and not distinct[1:]:
        return OutageStates(states, [[]] * len(variants), coords)
    label_of = dict(zip(places, labels, strict=True))
    groups = [
        [
            _recorded(fleet, counts, found[counts], [label_of[counts, at] for at in range(size)], outages)
            for counts, size in sizes.items()
        ]
        for fleet, found in zip(fleets, sets_of_variants, strict=True)
    ]
    return OutageStates(states, groups, coords)


def _fleets(variants: list[BaseStudy], outages: OutageSettings) -> list[Fleet]:
    """Each variant's satellites in service, all under the same keys."""

    def in_service(variant: BaseStudy) -> list[str]:
        orbits = load_inputs(variant).orbits
        names = np.array(orbits.ids)[orbits.healthy | orbits.include_unhealthy].tolist()
        # The probabilities are those of navigation satellites, and not of an SBAS's GEOs.
        return [name for name in names if system_of(name) != GEO_SYSTEM or not outages.probabilities]

    ids = list(map(in_service, variants))
    if not outages.probabilities or ALL_SYSTEMS in outages.probabilities_by_system:
        return [{ALL_SYSTEMS: tuple(names)} for names in ids]
    systems = sorted(set(map(system_of, set(chain(*ids)))), key=system_rank)
    return [{system: tuple(x for x in names if system_of(x) == system) for system in systems} for names in ids]


def _probabilities(fleet: Fleet, outages: OutageSettings) -> list[list[float]]:
    """For each system. One that has no list, or no satellites, surely has none out."""
    given = outages.probabilities_by_system
    return [given.get(system, [1.0]) if satellites else [1.0] for system, satellites in fleet.items()]


def _groups(fleets: list[Fleet], outages: OutageSettings, variants: int) -> list[Counts]:
    """None out, one out for `outages.each`, and all that are possible in any fleet; the fewest out first."""
    systems = len(fleets[0])
    groups = {(0,) * systems, *(map(tuple, np.eye(systems, dtype=int).tolist()) if outages.each else ())}
    for fleet in fleets:
        possible = [np.flatnonzero(of_system).tolist() for of_system in _probabilities(fleet, outages)]
        for (system, satellites), counts in zip(fleet.items(), possible, strict=True):
            if max(counts, default=0) > len(satellites):
                key = "outages.probabilities" + f".{system}" * (system != ALL_SYSTEMS)
                raise InputError(f"{key}: there are only {len(satellites)} satellites. Shorten the list.")
        _check_runs(prod(map(len, possible)) * variants, at_least=True)
        groups.update(product(*possible))
    return sorted(groups, key=lambda counts: (sum(counts), [-count for count in counts]))


def _check_runs(runs: int, at_least: bool = False) -> None:
    if runs > MOST_VARIANTS:
        raise InputError(
            f"outages: this is {'at least ' * at_least}{runs:,} runs, and the limit is {MOST_VARIANTS:,}. "
            "Lower outages.states_per_count, shorten outages.probabilities, or sweep fewer values."
        )


def _draws(fleet: Fleet, counts: Counts) -> Iterator[tuple[tuple[str, ...], int]]:
    """Each system's satellites with the number out, for the systems that have any out."""
    return (
        (satellites, count) for satellites, count in zip(fleet.values(), counts, strict=True) if satellites and count
    )


def _sets_possible(fleet: Fleet, counts: Counts) -> int:
    return prod(comb(len(satellites), count) for satellites, count in _draws(fleet, counts))


def _sets_run(fleet: Fleet, counts: Counts, outages: OutageSettings) -> int:
    possible = _sets_possible(fleet, counts)
    return possible if outages.each and sum(counts) == 1 else min(possible, outages.states_per_count)


def _sets(fleet: Fleet, counts: Counts, outages: OutageSettings) -> list[State]:
    """All the sets of a group, or a sample of them drawn without replacement."""
    draws, size = list(_draws(fleet, counts)), _sets_run(fleet, counts, outages)
    if size == _sets_possible(fleet, counts):
        return [tuple(chain(*parts)) for parts in product(*(combinations(*draw) for draw in draws))]
    random, drawn = np.random.default_rng([outages.seed, *counts]), set[tuple[tuple[int, ...], ...]]()
    while len(drawn) < size:
        choices = (random.choice(len(satellites), count, replace=False) for satellites, count in draws)
        drawn.add(tuple(tuple(sorted(choice.tolist())) for choice in choices))
    return [
        tuple(satellites[index] for (satellites, _), indices in zip(draws, chosen, strict=True) for index in indices)
        for chosen in sorted(drawn)
    ]


def _general_label(fleet: Fleet, counts: Counts, at: int) -> str:
    """Such as "1 gps, 2 galileo: set 3", for a sweep whose variants have other satellites out at that label."""
    parts = [
        f"{count} {'out' if system == ALL_SYSTEMS else system}"
        for system, count in zip(fleet, counts, strict=True)
        if count
    ]
    return f"{', '.join(parts)}: set {at + 1}" if parts else "none"


def _recorded(
    fleet: Fleet, counts: Counts, sets: list[State], labels: list[str], outages: OutageSettings
) -> OutageGroup:
    of_systems = zip(_probabilities(fleet, outages), counts, strict=True)
    return {
        "counts": dict(zip(fleet, counts, strict=True)),
        "probability": prod(of_system[count] if count < len(of_system) else 0.0 for of_system, count in of_systems),
        "sets": _sets_possible(fleet, counts),
        "labels": labels,
        "satellites": list(map(list, sets)),
    }
