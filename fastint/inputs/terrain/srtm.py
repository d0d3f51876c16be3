"""SRTM .hgt tiles: big-endian 16-bit metres from the north-west, named for their south-west corner."""

import math
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import numpy as np

from fastint.errors import InputError
from fastint.files.reading import read_bytes
from fastint.inputs.terrain.lattice import HIGHEST_GROUND_M, LOWEST_GROUND_M, Axis, Box, Patch, bilinear

_SIDES = (1201, 3601)
_CORNER = re.compile(r"([NS])(\d\d)_?([EW])(\d\d\d)(?!\d)", re.IGNORECASE)
_ZIP_FAULTS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)


class SrtmTile:
    """One degree of latitude and longitude, at 1 or 3 arc-seconds."""

    doubt = ""

    def __init__(self, path: str, member: zipfile.ZipInfo | None = None) -> None:
        self.path, self._member = path, member
        self._label = f"{path} ({member.filename})" if member else path
        corner = _CORNER.search(PurePosixPath(member.filename).name if member else "")
        corner = corner or _CORNER.search(Path(path).name)
        if not corner or int(corner[2]) > 90 or int(corner[4]) > 180:
            raise InputError(f"{self._label}: only its name places a tile. Name it for its corner: N47E011.hgt.")
        south = int(corner[2]) * (-1 if corner[1] in "Ss" else 1)
        west = int(corner[4]) * (-1 if corner[3] in "Ww" else 1)
        self.box = Box(south, south + 1, west, west + 1)

    def natural_axes(self) -> tuple[Axis, Axis]:
        """The tile's own nodes."""
        side = self._side(self._member.file_size if self._member else len(self._read()))
        return Axis(self.box.south, 1 / (side - 1), side), Axis(self.box.west, 1 / (side - 1), side)

    def sample(self, lat: Axis, lon: Axis) -> Patch:
        """Its heights at some nodes inside its box."""
        data = self._read()
        side = self._side(len(data))
        heights = np.frombuffer(data, ">i2").reshape(side, side)[::-1].astype(np.float32)
        void = (heights <= -32767) | (heights == -9999)
        unreal = ~void & ((heights > HIGHEST_GROUND_M) | (heights < LOWEST_GROUND_M))
        if unreal.mean() > 0.01:
            raise InputError(f"{self._label} does not hold big-endian heights in metres. Download it again.")
        heights[void | unreal] = np.nan
        row = Axis(self.box.south, 1 / (side - 1), side).index(lat.values())
        column = Axis(self.box.west, 1 / (side - 1), side).index(lon.values())
        if (row % 1).any() or (column % 1).any():
            heights = bilinear(heights, row[:, None], column[None])
        else:
            heights = heights[row.astype(int)][:, column.astype(int)]
        return Patch(heights, np.isnan(heights))

    def _side(self, size: int) -> int:
        if size not in (2 * side**2 for side in _SIDES):
            raise InputError(
                f"{self._label} has {size:,} bytes, and an SRTM tile has 2,884,802 or 25,934,402. Download it again."
            )
        return math.isqrt(size // 2)

    def _read(self) -> bytes:
        if not self._member:
            return read_bytes(self.path)
        self._side(self._member.file_size)
        try:
            with zipfile.ZipFile(self.path) as archive, archive.open(self._member) as stream:
                return stream.read(self._member.file_size)
        except _ZIP_FAULTS as error:
            raise InputError(f"{self._label} cannot be unpacked ({error}). Download it again.") from None


def zipped_tiles(path: str) -> list[SrtmTile]:
    """Every tile in a zip archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.lower().endswith(".hgt")]
    except _ZIP_FAULTS as error:
        raise InputError(f"{path} is cut off or damaged ({error}). Download it again.") from None
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{path} is zipped by an unusual method. Unpack it first.")
    return [SrtmTile(path, member) for member in members if not PurePosixPath(member.filename).name.startswith(".")]
