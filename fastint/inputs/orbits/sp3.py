"""SP3 precise orbit files, versions a to d."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from fastint.errors import InputError
from fastint.inputs.orbits.intervals import union
from fastint.inputs.orbits.precise import SAMPLE_RECORD, Tabulated
from fastint.inputs.orbits.satellites import UNUSED_SYSTEM_NAMES
from fastint.inputs.orbits.source import Lines, Source, SourceInfo, bounded, damaged, numbered_lines, sections
from fastint.inputs.orbits.timescales import calendar_s, clock_to_gps_s
from fastint.study.base import SYSTEM_OF_LETTER

MAX_STEP_S = 1800
# Each time system's scale, and what it reads ahead of that scale. Versions a and b write "ccc".
_TIME_SYSTEMS = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "ccc", ""), ("gps", 0)),
    **dict.fromkeys(("BDT", "BDS"), ("beidou", 0)),
    **dict.fromkeys(("UTC", "GLO"), ("utc", 0)),
    "TAI": ("gps", 19),
}
_FIRST_LINE = r"#[a-d ][PV ]\d{4} "
_COORDINATE = r"([ \d-]{7}\.\d{6})"
_POSITION = re.compile(rf"P([A-Z ])([ \d]\d){_COORDINATE * 3}", re.ASCII)
_RADIUS_BOUNDS_KM = (6400, 60_000)
_ROUGHNESS_ORDER, _ROUGHNESS_M = 8, 1e6


@dataclass
class _Table:
    """What has been read so far."""

    name: str
    rows: list[tuple] = field(default_factory=list)
    spans: list[tuple[float, float]] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)


def is_sp3(head: str) -> bool:
    """Whether a file that begins so is SP3."""
    return bool(re.search(f"^{_FIRST_LINE}", head, re.M))


def read_sp3(text: str, name: str) -> Source:
    """The positions of GPS, Galileo, GLONASS, BeiDou and QZSS satellites."""
    # Files may have been joined end to end.
    parts = sections(numbered_lines(text), lambda content: content[0] == "#" and is_sp3(f"{content} "))
    table = _Table(name)
    for part in parts:
        scale = _read_part(part, table)
    records = np.array(table.rows, SAMPLE_RECORD)
    _check_smoothness(records, name)
    version = parts[0][0][1][1].strip() or "a"
    step_s = float(records["step_s"].max(initial=0))
    about = SourceInfo(
        name, f"SP3-{version}", scale=scale, coverage=union(table.spans, step_s), step_s=step_s, skipped=table.skipped
    )
    return Source(about, {Tabulated: records})


def _read_part(lines: Lines, table: _Table) -> str:
    """Reads one header and its epochs, and gives their time scale."""
    name = table.name
    closing = next((place for place, (_, content) in enumerate(lines) if content.startswith("EOF")), None)
    lines = lines[:closing]
    epochs = sections(lines, lambda content: content[0] == "*")
    if not epochs:
        raise damaged(name, lines[-1][0], "no epoch follows the header")
    declared = bounded(lines[0][1][32:39], "the number of epochs", (0, 9_999_999), name, lines[0][0])
    if closing is None and (len(epochs) < declared or len(epochs[-1]) < len(epochs[-2:][0])):
        raise damaged(name, lines[-1][0], f"the file ends without EOF, in epoch {len(epochs)} of {declared:.0f}")
    scale, ahead_s = _time_system(lines[: lines.index(epochs[0][0])], name)
    epochs_gps_s = clock_to_gps_s(np.array([_clock_s(*epoch[0], name) for epoch in epochs]) - ahead_s, scale)
    step_s = _step_s(epochs_gps_s, [epoch[0][0] for epoch in epochs], name)
    for epoch, epoch_gps_s in zip(epochs, epochs_gps_s.tolist(), strict=True):
        _read_epoch(epoch[1:], epoch_gps_s, step_s, table)
    runs = np.split(epochs_gps_s, np.flatnonzero(np.diff(epochs_gps_s) > 1.5 * step_s) + 1)
    table.spans += [(float(run[0]), float(run[-1])) for run in runs]
    return scale


def _time_system(header: Lines, name: str) -> tuple[str, int]:
    for line, content in header:
        if not content.startswith(("#", "+", "%", "/*")):
            raise damaged(name, line, f"{content[:30]!r} is not a line of an SP3 header")
    line, content = next((entry for entry in header if entry[1].startswith("%c")), (0, ""))
    if (system := content[9:12].strip()) not in _TIME_SYSTEMS:
        raise damaged(name, line, f"{system!r} is not a time system, such as GPS or UTC")
    return _TIME_SYSTEMS[system]


def _clock_s(line: int, content: str, name: str) -> float:
    try:
        *whole, second = content[1:].split()
        year, month, day, hour, minute = map(int, whole)
        return calendar_s(year, month, day, hour, minute, float(second))
    except (ValueError, OverflowError):
        raise damaged(name, line, f"{content[:40]!r} is not an epoch") from None


def _step_s(epochs_gps_s: np.ndarray, lines: list[int], name: str) -> float:
    """The step comes from the epochs, since a thinned file often keeps its old header."""
    steps_s = np.diff(epochs_gps_s)
    if (steps_s <= 0).any():
        raise damaged(name, lines[np.argmax(steps_s <= 0) + 1], "this epoch is not later than the one before")
    step_s = float(np.sort(steps_s)[(len(steps_s) - 1) // 2]) if len(steps_s) else 0.0
    if step_s > MAX_STEP_S:
        raise InputError(
            f"{name}, line {lines[1]}: epochs {step_s:.0f} s apart are too sparse to interpolate. "
            f"Use a file with a step of at most {MAX_STEP_S} s."
        )
    return step_s


def _read_epoch(lines: Lines, epoch_gps_s: float, step_s: float, table: _Table) -> None:
    seen = set()
    for line, content in lines:
        if content.startswith(("V", "EP", "EV", "/*")):
            continue
        satellite, (x_km, y_km, z_km) = _position(content, table.name, line)
        radius_km = math.hypot(x_km, y_km, z_km)
        if satellite in seen:
            raise damaged(table.name, line, f"{satellite} comes twice in one epoch")
        seen.add(satellite)
        if satellite[0] not in SYSTEM_OF_LETTER:
            table.skipped[f"{UNUSED_SYSTEM_NAMES.get(satellite[0], f'system {satellite[0]}')} positions"] += 1
        elif radius_km == 0 or abs(x_km) >= 999_999:
            table.skipped["positions marked as missing"] += 1
        elif content[78:79] == "M":
            table.skipped["positions flagged as during a manoeuvre"] += 1
        elif not _RADIUS_BOUNDS_KM[0] < radius_km < _RADIUS_BOUNDS_KM[1]:
            raise damaged(table.name, line, f"{satellite} is {radius_km:.0f} km from the Earth's centre")
        else:
            table.rows.append((satellite, True, line, *[epoch_gps_s] * 3, x_km * 1e3, y_km * 1e3, z_km * 1e3, step_s))


def _position(content: str, name: str, line: int) -> tuple[str, list[float]]:
    try:
        if match := _POSITION.match(content):
            letter, prn, *coordinates = match.groups()
            return f"{letter.strip() or 'G'}{int(prn):02d}", [float(text) for text in coordinates]
    except ValueError:
        pass
    raise damaged(name, line, f"expected a satellite and three coordinates in their columns, not {content[:46]!r}")


def _check_smoothness(records: np.ndarray, name: str) -> None:
    """A wrong digit or epoch would spoil the hours around it. It stands out in a high-order difference."""
    ordered = records[np.lexsort((records["epoch_gps_s"], records["id"]))]
    if len(ordered) <= _ROUGHNESS_ORDER:
        return
    even = (np.diff(ordered["epoch_gps_s"]) == ordered["step_s"][1:]) & (ordered["id"][1:] == ordered["id"][:-1])
    unbroken = np.lib.stride_tricks.sliding_window_view(even, _ROUGHNESS_ORDER).all(axis=1)
    differences_m = [np.diff(ordered[axis], _ROUGHNESS_ORDER) for axis in ("x_m", "y_m", "z_m")]
    roughness_m = np.abs(differences_m).max(axis=0) * unbroken
    if roughness_m.max() > _ROUGHNESS_M:
        worst = ordered[np.argmax(roughness_m) + _ROUGHNESS_ORDER // 2]
        raise damaged(name, worst["line"], f"{worst['id']} jumps off its orbit at or near this epoch")
