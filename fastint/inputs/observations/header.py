"""The header of a RINEX 2, 3 or 4 observation file, and the header lines that may recur among its records."""

from dataclasses import dataclass, field, replace

from fastint.errors import InputError
from fastint.inputs.observations.signals import LETTERS, version_3_names
from fastint.inputs.observations.text import ObservationText
from fastint.inputs.orbits.rinex_fields import VERSION_LABEL
from fastint.inputs.orbits.source import bounded, number
from fastint.inputs.orbits.timescales import calendar_s

_MOST_HEADER_LINES = 20_000
_SCALES = {"": "gps", "GPS": "gps", "GAL": "gps", "QZS": "gps", "IRN": "gps", "GLO": "utc", "BDT": "beidou"}
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Header:
    """What holds for the records that follow."""

    version: float
    default_letter: str = "G"
    """The system of a RINEX 2 satellite that is written without one."""
    types: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By system letter, each field's name in RINEX 3."""
    divisors: dict[tuple[str, str], float] = field(default_factory=dict)
    """By system letter and name; the name "" stands for all."""
    scale: str = "gps"
    marker: str = ""
    antenna_enu_m: Vector = (0.0, 0.0, 0.0)
    position_m: Vector | None = None
    last_clock_s: float | None = None


def read_header(text: ObservationText, first: int) -> tuple[Header, int]:
    """The header that starts at a line, and the line after it."""
    line = text.line(first)
    if VERSION_LABEL not in line:
        raise InputError(
            f"{text.name}, line {first + 1}: the file begins {line.strip()[:40]!r}, which is not RINEX. "
            "Convert a receiver's own log to RINEX observations first, such as with RTKLIB's convbin."
        )
    version = number(line[:9], "the RINEX version", text.name, first + 1)
    if line[20:21].upper() != "O":
        raise InputError(
            f"{text.name}, line {first + 1}: this RINEX file holds {line[20:40].strip() or 'no type'}, not "
            "observations. Use one with a name that ends like _MO.rnx, _MO.crx or .20o; "
            "navigation files go in orbits.sources."
        )
    if not 2 <= version < 5:
        raise InputError(
            f"{text.name}, line {first + 1}: RINEX {version:g} is not read. Convert it to version 2, 3 or 4."
        )
    searched = range(first, min(len(text), first + _MOST_HEADER_LINES))
    end = next((index for index in searched if "END OF HEADER" in text.line(index)[55:]), None)
    if end is None:
        raise text.error(searched[-1], "there is no END OF HEADER")
    header = updated(Header(version, line[40:41].strip("M ") or "G"), text, range(first + 1, end))
    if not header.types:
        raise text.error(end, "the header lists no types of observation")
    return header, end + 1


def updated(header: Header, text: ObservationText, lines: range) -> Header:
    """The header after these lines. A label is known by the end of its line, since accents shift the columns."""
    type_lists: list[tuple[int, str, list[str]]] = []
    scaled, version_2_factors = ("", 1.0), dict[str, float]()
    for index in lines:
        line = text.line(index).rstrip()
        if line.endswith(("SYS / # / OBS TYPES", "# / TYPES OF OBSERV")):
            if line[:6].strip():
                type_lists.append((index, line[:6], []))
            elif not type_lists:
                raise text.error(index, "the list of observation types has no start")
            type_lists[-1][2].extend(line[6:60].split())
        elif line.endswith("SYS / SCALE FACTOR"):
            if line[:6].strip():
                scaled = line[0], bounded(line[1:6], "the scale factor", (1, 1000), text.name, index + 1)
            names = line[10:60].split() or [""]
            header = replace(header, divisors=header.divisors | {(scaled[0], name): scaled[1] for name in names})
        elif line.endswith("OBS SCALE FACTOR"):
            if line[:6].strip():
                scaled = "", bounded(line[:6], "the scale factor", (1, 1000), text.name, index + 1)
            version_2_factors |= dict.fromkeys(line[12:60].split() or [""], scaled[1])
        elif line.endswith("ANTENNA: DELTA H/E/N"):
            up, east, north = _vector(text, index, "the antenna's offset")
            header = replace(header, antenna_enu_m=(east, north, up))
        elif line.endswith("APPROX POSITION XYZ"):
            position_m = _vector(text, index, "the approximate position")
            header = replace(header, position_m=position_m if any(position_m) else None)
        elif line.endswith("MARKER NAME"):
            header = replace(header, marker=line.removesuffix("MARKER NAME").strip())
        elif line.endswith("TIME OF FIRST OBS"):
            if (system := line[48:51].strip().upper()) not in _SCALES:
                raise text.error(index, f"{system!r} is not a time system")
            header = replace(header, scale=_SCALES[system])
        elif line.endswith("TIME OF LAST OBS"):
            header = replace(header, last_clock_s=clock_reading_s(line[:43]))
    for index, start, names in type_lists:
        header = replace(header, types=header.types | _types(header.version, start, names, text, index))
    if version_2_factors:
        header = replace(header, divisors=header.divisors | _divisors(version_2_factors, type_lists))
    return header


def _divisors(factors: dict[str, float], type_lists: list[tuple[int, str, list[str]]]) -> dict[tuple[str, str], float]:
    """RINEX 2.20's scale factors hold for every system. What a name means depends on the types listed with it."""
    listed = [*factors, *(name for _, _, names in type_lists for name in names)]
    return {
        (letter, name): factor
        for letter in LETTERS
        for name, factor in zip(version_3_names(letter, listed), factors.values(), strict=False)
    }


def clock_reading_s(written: str) -> float | None:
    """Calendar seconds from a year, month, day, hour, minute and second; None if they are not a time."""
    try:
        *whole, second = written.split()
        year, month, day, hour, minute = map(int, whole)
        year += 0 if year >= 100 else 1900 if year >= 80 else 2000
        return calendar_s(year, month, day, hour, minute, float(second))
    except (ValueError, OverflowError):
        return None


def _vector(text: ObservationText, index: int, what: str) -> Vector:
    written = text.line(index)[:60]
    parts = written.split() if len(written.split()) == 3 else [written[at : at + 14] for at in (0, 14, 28)]
    x, y, z = (bounded(part.strip() or "0", what, (-1e8, 1e8), text.name, index + 1) for part in parts)
    return x, y, z


def _types(
    version: float, start: str, names: list[str], text: ObservationText, index: int
) -> dict[str, tuple[str, ...]]:
    count = bounded(start[version >= 3 :], "the number of observation types", (0, 999), text.name, index + 1)
    if count != len(names):
        raise text.error(index, f"{count:.0f} types of observation are announced, and {len(names)} listed")
    if version >= 3:
        return {start[0]: tuple(names)}
    return {letter: version_3_names(letter, names) for letter in LETTERS}
