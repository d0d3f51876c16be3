"""The measurements of a RINEX 2, 3 or 4 observation file, cut by column from the lines of its epochs."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from fastint.errors import InputError, warn
from fastint.inputs.observations.epochs import (
    MOST_EPOCHS,
    POWER_FAILURE,
    VERSION_2_FIELDS,
    Epochs,
    lines_a_satellite,
    walk,
)
from fastint.inputs.observations.header import Header
from fastint.inputs.observations.signals import LETTERS
from fastint.inputs.observations.text import FIELD_WIDTH, ObservationText
from fastint.inputs.orbits.timescales import clock_to_gps_s

_PRNS = 100
_LOST_LOCK, _HALF_CYCLE = 1, 2
"""Bits of the loss-of-lock indicator."""


@dataclass(frozen=True)
class SystemRecords:
    """One row for each satellite of one system at each epoch."""

    epoch: np.ndarray
    prn: np.ndarray
    values: dict[str, np.ndarray]
    """By name: codes in metres and carriers in cycles, NaN where absent."""
    lost_lock: dict[str, np.ndarray]


@dataclass(frozen=True)
class Segment:
    """Consecutive epochs under one header."""

    path: str
    header: Header
    gps_s: np.ndarray
    """The time tags, which carry the receiver's clock error."""
    after_power_failure: np.ndarray
    antenna_moves: bool
    systems: dict[str, SystemRecords]
    tracked: frozenset[str]
    """Every satellite that has a record, of any system."""


def read_segments(path: str, bands: Collection[str], room: int = MOST_EPOCHS) -> list[Segment]:
    """A file's GPS and Galileo codes and carriers on some bands, such as "15". It may have `room` epochs."""
    text = ObservationText(path)
    segments = [_segment(path, text, epochs, bands) for epochs in walk(text, room) if epochs.clock_s]
    if not segments:
        raise InputError(
            f"{path}, line {len(text)}: the file ends without a whole epoch, with as many records as it announces. "
            "Download or convert it again."
        )
    return segments


def _segment(path: str, text: ObservationText, epochs: Epochs, bands: Collection[str]) -> Segment:
    header, count = epochs.header, np.array(epochs.count)
    epoch = np.repeat(np.arange(len(count), dtype=np.int32), count)
    place = np.arange(len(epoch)) - (np.cumsum(count) - count)[epoch]
    if header.version >= 3:
        lines = np.array(epochs.first_line)[epoch] + place
        names = text.columns(lines, 0, 3)
    else:
        lines = np.array(epochs.first_line)[epoch] + place * lines_a_satellite(header)
        names = np.frombuffer("".join(epochs.satellites).encode("latin-1"), np.uint8).reshape(-1, 3).copy()
        names[names[:, 0] == ord(" "), 0] = ord(header.default_letter)
    letter, prn = _satellites(text, names, lines)
    systems, rival_lines = dict[str, SystemRecords](), list[int]()
    for system_letter in LETTERS:
        if len(rows := np.flatnonzero(letter == ord(system_letter))):
            if system_letter not in header.types:
                raise text.error(lines[rows[0]], f"the header lists no types of observation for system {system_letter}")
            records = SystemRecords(epoch[rows], prn[rows], *_fields(text, header, system_letter, lines[rows], bands))
            systems[system_letter], differs = _each_once(records, np.array(epochs.clock_s))
            rival_lines += lines[rows][differs].tolist()
    if rival_lines:
        first = min(rival_lines)
        warn(
            f"{text.name}, line {first + 1}: this satellite is listed twice at one epoch, with different measurements "
            f"(records like it: {len(rival_lines):,}). The first of each is used. Convert the receiver's log again."
        )
    tracked = frozenset(f"{chr(code // _PRNS)}{code % _PRNS:02d}" for code in np.unique(letter * _PRNS + prn).tolist())
    gps_s = clock_to_gps_s(np.array(epochs.clock_s), header.scale)
    return Segment(path, header, gps_s, np.array(epochs.flag) == POWER_FAILURE, epochs.antenna_moves, systems, tracked)


def _each_once(records: SystemRecords, clock_s: np.ndarray) -> tuple[SystemRecords, np.ndarray]:
    """Joins the records of one satellite at one time, each field from the first that has it.

    Also gives which of the rows have a value that differs from the one kept.
    """
    moment = np.unique(clock_s, return_inverse=True)[1][records.epoch]
    _, first, merged_row = np.unique(moment * _PRNS + records.prn, return_index=True, return_inverse=True)
    differs = np.zeros(len(merged_row), bool)
    if len(first) == len(merged_row):
        return records, differs
    values, lost_lock = {}, {}
    for name, measured in records.values.items():
        given = np.flatnonzero(np.isfinite(measured))
        filled, earliest = np.unique(merged_row[given], return_index=True)
        values[name], lost_lock[name] = np.full(len(first), np.nan), np.zeros(len(first), bool)
        values[name][filled] = measured[given[earliest]]
        lost_lock[name][merged_row[records.lost_lock[name]]] = True
        differs[given] |= measured[given] != values[name][merged_row[given]]
    return SystemRecords(records.epoch[first], records.prn[first], values, lost_lock), differs


def _satellites(text: ObservationText, names: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The letter's byte and the number of each name (row, 3), such as "G03" or "G 3"."""
    letter, tens, units = names.T.astype(np.int16)
    tens, units = np.where(tens == ord(" "), 0, tens - ord("0")), units - ord("0")
    is_name = (letter >= ord("A")) & (letter <= ord("Z")) & (tens >= 0) & (tens <= 9) & (units >= 0) & (units <= 9)
    if len(bad := np.flatnonzero(~is_name)):
        written = names[bad[0]].tobytes().decode("latin-1")
        raise text.error(lines[bad[0]], f"expected the measurements of a satellite such as G07, not of {written!r}")
    return letter, 10 * tens + units


def _fields(
    text: ObservationText, header: Header, letter: str, lines: np.ndarray, bands: Collection[str]
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    values, lost_lock = {}, {}
    for place, name in enumerate(header.types[letter]):
        if len(name) == 3 and name[0] in "CL" and name[1] in bands:
            if header.version >= 3:
                down, column = 0, 3 + FIELD_WIDTH * place
            else:
                down, column = place // VERSION_2_FIELDS, FIELD_WIDTH * (place % VERSION_2_FIELDS)
            measured, indicator = text.measurements(lines + down, column, name)
            lost_lock[name] = (indicator & _LOST_LOCK) > 0
            if name[0] == "L":  # RINEX asks that software which cannot resolve half cycles skip such a carrier.
                measured[(indicator & _HALF_CYCLE) > 0] = np.nan
            values[name] = measured / header.divisors.get((letter, name), header.divisors.get((letter, ""), 1))
    return values, lost_lock
