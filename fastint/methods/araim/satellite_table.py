"""A table of integrity parameters, one row a satellite."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from fastint.errors import InputError, did_you_mean
from fastint.files.columns import LENGTH_UNITS, SECONDS_UNITS, Column, squash
from fastint.files.delimited import TableFormat, read_table
from fastint.files.table import REMARKS, Table

_HOURS_UNITS = {unit: seconds / 3600 for unit, seconds in SECONDS_UNITS.items()}
_SATELLITE = Column(("satellite", "sat", "prn", "sv", "svid", "satid", "satelliteid", "id", "name"))


def _length(*spellings: str) -> Column:
    return Column(spellings, "number", LENGTH_UNITS, (0, math.inf))


_PARAMETERS = {
    "ura_m": _length("ura", "sigmaura", "sigura", "sisa"),
    "ure_m": _length("ure", "sigmaure", "sigure", "sise"),
    "bias_m": _length("bias", "bnom", "biasnom", "nominalbias", "bint", "biasint", "bmax"),
    "bias_acc_m": _length("biasacc", "bacc", "bcont", "biascont"),
    "p_sat": Column(("psat",), "number", {}, (0, 1)),
    "rate_sat_per_h": Column(("ratesatperh", "ratesat", "rsat", "rate"), "number", {}, (0, math.inf)),
    "mfd_sat_h": Column(("mfdsat", "mfd"), "large number", _HOURS_UNITS, (0, math.inf)),
}


def read_satellite_table(path: str | Path, columns: Iterable[str]) -> dict[str, dict[str, float]]:
    """Each satellite's values of the allowed `columns`. Blank cells are left out."""
    allowed = {key: _PARAMETERS.get(key, Column((squash(key),), "number", {}, (0, math.inf))) for key in columns}
    example = ", ".join(["satellite", *allowed])
    table = read_table(path, TableFormat({"satellite": _SATELLITE, **allowed}, (("satellite",),), example))
    _check_headings(table, list(allowed))
    values = {key: table.numbers(key) for key in allowed if key in table}
    rows: dict[str, int] = {}
    for row in range(len(table.lines)):
        satellite = _satellite(table, row)
        if rows.setdefault(satellite, row) != row:
            raise table.error(row, f"{satellite} is also on line {table.lines[rows[satellite]]}. Keep one row.")
    return {
        satellite: {key: float(column[row]) for key, column in values.items() if not math.isnan(column[row])}
        for satellite, row in rows.items()
    }


def _check_headings(table: Table, allowed: list[str]) -> None:
    where = f"{table.name}, line {table.header_line}"
    for heading in table.unused:
        if not heading:
            raise InputError(f"{where}: a column has values and no heading. Name it, or remove it.")
        if squash(heading) in REMARKS:
            continue
        for key, column in table.columns.items():
            if column.match(squash(heading)):
                raise InputError(f"{where}: '{heading}' and '{table.headings[key]}' are one thing. Keep one.")
        raise InputError(f"{where}: '{heading}' is not a known column. {did_you_mean(heading, allowed)}")
    if len(table.cells) == 1:
        raise InputError(f"{where}: no parameter follows the satellite. Add any of: {', '.join(allowed)}.")


def _satellite(table: Table, row: int) -> str:
    cell = table.cells["satellite"][row]
    written = re.fullmatch(r"([GERCJ])[\s-]*0*([1-9][0-9]{0,2})", cell.upper())
    if not written:
        raise table.error(
            row, f"{cell[:40]!r} is not a satellite. Write its system's letter (G, E, R, C or J) and number: G02."
        )
    return f"{written[1]}{int(written[2]):02d}"
