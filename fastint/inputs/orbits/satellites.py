"""Satellite ids: a system's RINEX letter, then a PRN or slot ("G07") or else a catalogue number."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from fastint.errors import joined
from fastint.study.base import SYSTEM_NAMES, SYSTEM_OF_LETTER, SYSTEMS, System

LETTER_OF_SYSTEM = {system: letter for letter, system in SYSTEM_OF_LETTER.items()}
UNUSED_SYSTEM_NAMES = {"S": "SBAS", "I": "NavIC", "L": "low-orbit"}
_CATALOGUED = "-NORAD"


def satellite_id(system: System, number: int) -> str:
    """The id of a PRN or slot number."""
    return f"{LETTER_OF_SYSTEM[system]}{number:02d}"


def catalogue_id(system: System, catalogue_number: int) -> str:
    """The id of a satellite whose PRN is not known."""
    return f"{LETTER_OF_SYSTEM[system]}{_CATALOGUED}{catalogue_number}"


def has_prn(satellite: str) -> bool:
    """Whether the id means the same satellite in every format."""
    return _CATALOGUED not in satellite


def system_of(satellite: str) -> System:
    """The system that an id belongs to."""
    return SYSTEM_OF_LETTER[satellite[0]]


def number_of(satellite: str) -> int:
    """The PRN, slot or catalogue number."""
    return int(re.sub(r"\D", "", satellite))


def in_order(satellites: Iterable[str]) -> list[str]:
    """Each id once: GPS, Galileo, GLONASS, BeiDou, QZSS, then by number."""
    distinct = map(str, set(satellites))
    return sorted(distinct, key=lambda name: (SYSTEMS.index(system_of(name)), len(name), name))


def listing(satellites: Iterable[str], most: int = 12) -> str:
    """Ids for a message, cut short when there are many."""
    names = in_order(satellites)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def system_names(systems: Collection[str]) -> str:
    """Systems in words and in the usual order, such as "GPS, Galileo and BeiDou"."""
    return joined(SYSTEM_NAMES[system] for system in SYSTEMS if system in systems)


def census(satellites: Iterable[str]) -> str:
    """How many satellites each system has, such as "31 GPS, 24 Galileo"."""
    counts = Counter(map(system_of, in_order(satellites)))
    return ", ".join(f"{count} {SYSTEM_NAMES[system]}" for system, count in counts.items())
