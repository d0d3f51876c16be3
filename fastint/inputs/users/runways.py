"""Runways by name, from a table in OurAirports' layout."""

from pathlib import Path

from fastint.files.columns import Column
from fastint.files.delimited import TableFormat, read_table
from fastint.files.table import Table

_FORMAT = TableFormat({"airport": Column(("airportident",))}, required=(("airport",),), example="airport_ident")


def read_runway_table(path: str | Path) -> Table:
    """A row for each runway, with both its ends."""
    return read_table(path, _FORMAT)
