"""Walks through the epochs and events of a RINEX 2, 3 or 4 observation file, and finds where their records are."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

from fastint.errors import InputError, InputWarning, joined, warn
from fastint.inputs.observations.header import Header, clock_reading_s, read_header, updated
from fastint.inputs.observations.text import FIELD_WIDTH, ObservationText
from fastint.inputs.orbits.rinex_fields import VERSION_LABEL
from fastint.inputs.orbits.timescales import time_text

MOST_EPOCHS = 500_000
"""Of all the files of one receiver together."""
POWER_FAILURE, _STARTS_MOVING, _NEW_SITE, _SLIP_RECORDS = 1, 2, 3, 6
VERSION_2_FIELDS, _VERSION_2_SATELLITES = 5, 12
"""How many of each go on a line."""
_UNDATED_EVENT = re.compile(r" {31}[2-5]")
"""RTKLIB's convbin leaves out the > that starts such a line in RINEX 3."""
_MEASUREMENTS = re.compile(r"([A-Z][ \d]\d)?[ \d.-]*")
_MOST_EXTRA_LINES, _MOST_NAMED = 1000, 5


@dataclass
class Epochs:
    """Where the records under one header are."""

    header: Header
    antenna_moves: bool = False
    clock_s: list[float] = field(default_factory=list)
    flag: list[int] = field(default_factory=list)
    first_line: list[int] = field(default_factory=list)
    count: list[int] = field(default_factory=list)
    satellites: list[str] = field(default_factory=list)
    """In RINEX 2, each epoch's list of them."""


def too_many_epochs(path: str) -> InputError:
    """The error for passing `MOST_EPOCHS`."""
    return InputError(
        f"{path} takes the observations past the limit of {MOST_EPOCHS:,} epochs. Replay fewer files at a time."
    )


def walk(text: ObservationText, room: int) -> Iterator[Epochs]:
    """The file's epochs under each header in turn. It may have `room` of them."""
    index = next((index for index in range(len(text)) if text.line(index).strip()), 0)
    header, index = read_header(text, index)
    epochs, is_whole = Epochs(header), True
    miscounted, records_left = list[int](), 2 * MOST_EPOCHS
    while index < len(text):
        line = text.line(index)
        if not line.strip() or line.rstrip().endswith("COMMENT"):
            index += 1
        elif VERSION_LABEL in line:  # Files joined end to end.
            yield epochs
            header, index = read_header(text, index)
            epochs = Epochs(header)
        else:
            record = _epoch_record(text, index, epochs.header)
            if (records_left := records_left - 1) < 0:  # Events cost as much as epochs do.
                raise too_many_epochs(text.name)
            if (resume_at := _after_miscounted(text, index, record, epochs.header)) is not None:
                miscounted.append(index + 1)
                index = resume_at
                continue
            if record is None:
                message = f"{text.name}, line {index + 1}: the file is cut off in this epoch, which is left out."
                warnings.warn(message, InputWarning, stacklevel=2)
                is_whole = False
                break
            flag, count, body = record
            if flag <= POWER_FAILURE:
                _add_epoch(epochs, text, index, flag, count, body)
                if (room := room - 1) < 0:
                    raise too_many_epochs(text.name)
            elif flag != _SLIP_RECORDS:
                epochs.antenna_moves |= flag == _STARTS_MOVING or (flag == _NEW_SITE and bool(epochs.clock_s))
                if (header := updated(epochs.header, text, body)) != epochs.header:
                    yield epochs
                    epochs = Epochs(header, epochs.antenna_moves)
            index = body.stop
    if miscounted:
        lines = joined(map(str, miscounted), _MOST_NAMED)
        warn(
            f"{text.name}, line {lines}: the epoch has more or fewer records than it announces, so lines may be lost. "
            "It is left out. Correct its count to use it."
        )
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
    is_unmarked = modern and line[0] != ">" and not _UNDATED_EVENT.match(line)
    if is_unmarked or flag_text not in tuple("0123456") or not count_text.isdecimal():
        raise text.error(index, f"expected the start of an epoch, not {line[:35]!r}")
    flag, count, first = int(flag_text), int(count_text), index + 1
    lines = count
    if not modern and (flag <= POWER_FAILURE or flag == _SLIP_RECORDS):
        first += max(count - 1, 0) // _VERSION_2_SATELLITES
        lines *= lines_a_satellite(header)
    if first + lines > len(text):
        return None
    if first + lines == len(text) and not text.ends_in_newline and flag <= POWER_FAILURE:
        past_field = (len(text.line(len(text) - 1)) - 3 * modern) % FIELD_WIDTH
        if 0 < past_field < FIELD_WIDTH - 2:
            return None
    return flag, count, range(first, first + lines)


def _after_miscounted(
    text: ObservationText, index: int, record: tuple[int, int, range] | None, header: Header
) -> int | None:
    """Where to go on, if the epoch on this line has more or fewer records than it says. `record` is as it says."""
    following = text.next_epoch_line(index, header.version)
    if record is None:  # It runs past the end of the file, which is no cut if another epoch follows.
        return following if following < len(text) else None
    flag, count, body = record
    if flag > POWER_FAILURE:
        return None
    if following < body.stop:
        return following
    if header.version < 3 and len(_listed(text, index, body).rstrip()) < 3 * count - 2:
        return following
    extra = [text.line(at) for at in range(body.stop, min(following, body.stop + _MOST_EXTRA_LINES))]
    are_records = all(map(_MEASUREMENTS.fullmatch, extra)) and any("." in line for line in extra)
    return following if are_records and len(extra) < _MOST_EXTRA_LINES else None


def _listed(text: ObservationText, index: int, body: range) -> str:
    """The satellites that an epoch of RINEX 2 names, three letters to each."""
    return "".join(text.line(at)[32:68].ljust(36) for at in range(index, body.start))


def lines_a_satellite(header: Header) -> int:
    """How many lines one satellite's observations take, in RINEX 2."""
    return -(-len(header.types["G"]) // VERSION_2_FIELDS)


def _add_epoch(epochs: Epochs, text: ObservationText, index: int, flag: int, count: int, body: range) -> None:
    modern = epochs.header.version >= 3
    written = text.line(index)[1:29] if modern else text.line(index)[:26]
    if (clock_s := clock_reading_s(written)) is None:
        raise text.error(index, f"{written.strip()!r} is not a date and time")
    epochs.clock_s.append(clock_s)
    epochs.flag.append(flag)
    epochs.first_line.append(body.start)
    epochs.count.append(count)
    if not modern:
        epochs.satellites.append(_listed(text, index, body)[: 3 * count])


def _warn_if_short(name: str, epochs: Epochs) -> None:
    promised_s = epochs.header.last_clock_s
    if promised_s and len(epochs.clock_s) > 1:
        before_s, last_s = epochs.clock_s[-2:]
        if promised_s - last_s > 1.5 * (last_s - before_s) > 0:
            warnings.warn(
                f"{name} ends at {time_text(last_s)}, but its header says {time_text(promised_s)}. It may be cut off.",
                InputWarning,
                stacklevel=2,
            )
