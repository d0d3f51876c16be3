"""What loaded orbits were made from, so that they can be a study's source."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fastint.errors import InputError
from fastint.inputs.orbits.almanac import Almanac
from fastint.inputs.orbits.source import Source
from fastint.inputs.orbits.timescales import date_text
from fastint.study.orbits import OrbitFile, WalkerPattern


@dataclass(frozen=True)
class Origin:
    """One entry of `orbits.sources` and, for a file, its path and checksum when it was read."""

    source: str | OrbitFile | WalkerPattern
    path: str = ""
    checksum: str = ""

    def unchanged_source(self) -> str | OrbitFile | WalkerPattern:
        """The entry, if it still gives what it gave."""
        if self.path and _checksum(self.path) != self.checksum:
            raise InputError(f"{self.path} is missing or has changed since load_orbits read it. Load it again.")
        return self.source


def origin_of(entry: str | OrbitFile | WalkerPattern, source: Source) -> Origin:
    """An almanac keeps the date that its week was given, whenever a study starts."""
    if not source.about.is_file:
        return Origin(entry)
    path = source.about.name
    if Almanac in source.tables and source.ids:
        near = date_text(float(np.median(source.column("epoch_gps_s"))))
        entry = OrbitFile.model_validate({"file": path, "system": getattr(entry, "system", None), "near": near})
    return Origin(entry, path, _checksum(path))


def _checksum(path: str) -> str:
    """Empty for what cannot be read again, such as a pipe."""
    if not Path(path).is_file():
        return ""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
