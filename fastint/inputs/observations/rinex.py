"""The records of a RINEX 2, 3 or 4 observation file. Epochs are walked through; measurements are cut by column."""

import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from fastint.errors import InputError, InputWarning
from fastint.inputs.observations.header import Header, clock_reading_s, read_header, updated
from fastint.inputs.observations.signals import LETTERS
from fastint.inputs.observations.text import FIELD_WIDTH, ObservationText
from fastint.inputs.orbits.rinex_fields import VERSION_LABEL
from fastint.inputs.orbits.timescales import clock_to_gps_s, time_text

MOST_EPOCHS = 500_000
"""Of all the files of one receiver together."""
_POWER_FAILURE, _STARTS_MOVING, _NEW_SITE, _SLIP_RECORDS = 1, 2, 3, 6
_VERSION_2_FIELDS, _VERSION_2_SATELLITES = 5, 12
"""How many of each go on a line."""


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


@dataclass
class _Epochs:
    """Where the records under one header are."""

    header: Header
    antenna_moves: bool = False
    clock_s: list[float] = field(default_factory=list)
    flag: list[int] = field(default_factory=list)
    first_line: list[int] = field(default_factory=list)
    count: list[int] = field(default_factory=list)
    satellites: list[str] = field(default_factory=list)
    """In RINEX 2, each epoch's list of them."""


def read_segments(path: str, bands: Collection[str], room: int = MOST_EPOCHS) -> list[Segment]:
    """A file's GPS and Galileo codes and carriers on some bands, such as "15". It may have `room` epochs."""
    text = ObservationText(path)
    segments = [_segment(path, text, epochs, bands) for epochs in _walk(text, room) if epochs.clock_s]
    if not segments:
        raise InputError(f"{path}, line {len(text)}: the file ends without a whole epoch. Download it again.")
    return segments


def too_many_epochs(path: str) -> InputError:
    """The error for passing `MOST_EPOCHS`."""
    return InputError(
        f"{path} takes the observations past the limit of {MOST_EPOCHS:,} epochs. Replay fewer files at a time."
    )


def _walk(text: ObservationText, room: int) -> Iterator[_Epochs]:
    index = next((index for index in range(len(text)) if text.line(index).strip()), 0)
    header, index = read_header(text, index)
    epochs, is_whole = _Epochs(header), True
    while index < len(text):
        line = text.line(index)
        if not line.strip() or line.rstrip().endswith("COMMENT"):
            index += 1
        elif VERSION_LABEL in line:  # Files joined end to end.
            yield epochs
            header, index = read_header(text, index)
            epochs = _Epochs(header)
        else:
            record = _epoch_record(text, index, epochs.header)
            if record is None:
                message = f"{text.name}, line {index + 1}: the file is cut off in this epoch, which is left out."
                warnings.warn(message, InputWarning, stacklevel=2)
                is_whole = False
                break
            flag, count, body = record
            if flag <= _POWER_FAILURE:
                _add_epoch(epochs, text, index, flag, count, body)
                if (room := room - 1) < 0:
                    raise too_many_epochs(text.name)
            elif flag != _SLIP_RECORDS:
                epochs.antenna_moves |= flag in (_STARTS_MOVING, _NEW_SITE) and bool(epochs.clock_s)
                if (header := updated(epochs.header, text, body)) != epochs.header:
                    yield epochs
                    epochs = _Epochs(header)
            index = body.stop
    if is_whole:
        _warn_if_short(text.name, epochs)
    yield epochs


def _epoch_record(text: ObservationText, index: int, header: Header) -> tuple[int, int, range] | None:
    """An epoch line's flag and count, and the lines of its records; None if the file ends before they do."""
    line, modern = text.line(index), header.version >= 3
    if index == len(text) - 1 and not text.ends_in_newline:
        return None
    flag_text, count_text = (line[31:32], line[32:35]) if modern else (line[28:29], line[29:32])
    count_text = count_text.strip() or "0"
    if (modern and line[0] != ">") or flag_text not in tuple("0123456") or not count_text.isdecimal():
        raise text.error(index, f"expected the start of an epoch, not {line[:35]!r}")
    flag, count, first = int(flag_text), int(count_text), index + 1
    lines = count
    if not modern and (flag <= _POWER_FAILURE or flag == _SLIP_RECORDS):
        first += max(count - 1, 0) // _VERSION_2_SATELLITES
        lines *= _lines_a_satellite(header)
    if first + lines > len(text):
        return None
    if first + lines == len(text) and not text.ends_in_newline and flag <= _POWER_FAILURE:
        past_field = (len(text.line(len(text) - 1)) - 3 * modern) % FIELD_WIDTH
        if 0 < past_field < FIELD_WIDTH - 2:
            return None
    return flag, count, range(first, first + lines)


def _lines_a_satellite(header: Header) -> int:
    return -(-len(header.types["G"]) // _VERSION_2_FIELDS)


def _add_epoch(epochs: _Epochs, text: ObservationText, index: int, flag: int, count: int, body: range) -> None:
    modern = epochs.header.version >= 3
    written = text.line(index)[1:29] if modern else text.line(index)[:26]
    if (clock_s := clock_reading_s(written)) is None:
        raise text.error(index, f"{written.strip()!r} is not a date and time")
    epochs.clock_s.append(clock_s)
    epochs.flag.append(flag)
    epochs.first_line.append(body.start)
    epochs.count.append(count)
    if not modern:
        listed = "".join(text.line(at)[32:68].ljust(36) for at in range(index, body.start))
        epochs.satellites.append(listed[: 3 * count])


def _warn_if_short(name: str, epochs: _Epochs) -> None:
    promised_s = epochs.header.last_clock_s
    if promised_s and len(epochs.clock_s) > 1:
        before_s, last_s = epochs.clock_s[-2:]
        if promised_s - last_s > 1.5 * (last_s - before_s) > 0:
            warnings.warn(
                f"{name} ends at {time_text(last_s)}, but its header says {time_text(promised_s)}. It may be cut off.",
                InputWarning,
                stacklevel=2,
            )


def _segment(path: str, text: ObservationText, epochs: _Epochs, bands: Collection[str]) -> Segment:
    header, count = epochs.header, np.array(epochs.count)
    epoch = np.repeat(np.arange(len(count), dtype=np.int32), count)
    place = np.arange(len(epoch)) - (np.cumsum(count) - count)[epoch]
    if header.version >= 3:
        lines = np.array(epochs.first_line)[epoch] + place
        names = text.columns(lines, 0, 3)
    else:
        lines = np.array(epochs.first_line)[epoch] + place * _lines_a_satellite(header)
        names = np.frombuffer("".join(epochs.satellites).encode("latin-1"), np.uint8).reshape(-1, 3).copy()
        names[names[:, 0] == ord(" "), 0] = ord(header.default_letter)
    letter, prn = _satellites(text, names, lines)
    systems = {}
    for own in LETTERS:
        if len(rows := np.flatnonzero(letter == ord(own))):
            if own not in header.types:
                raise text.error(lines[rows[0]], f"the header lists no types of observation for system {own}")
            systems[own] = SystemRecords(epoch[rows], prn[rows], *_fields(text, header, own, lines[rows], bands))
    gps_s = clock_to_gps_s(np.array(epochs.clock_s), header.scale)
    return Segment(path, header, gps_s, np.array(epochs.flag) == _POWER_FAILURE, epochs.antenna_moves, systems)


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
                down, column = place // _VERSION_2_FIELDS, FIELD_WIDTH * (place % _VERSION_2_FIELDS)
            measured, lost_lock[name] = text.measurements(lines + down, column, name)
            values[name] = measured / header.divisors.get((letter, name), header.divisors.get((letter, ""), 1))
    return values, lost_lock
