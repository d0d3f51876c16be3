"""Finds the elevation models that a study names."""

import re
import zipfile
from pathlib import Path

from fastint.errors import InputError
from fastint.files.reading import read_bytes
from fastint.inputs.terrain.geotiff import TIFF_MARKS, GeoTiff
from fastint.inputs.terrain.lattice import Source
from fastint.inputs.terrain.srtm import SrtmTile, zipped_tiles

_IN_FOLDERS = re.compile(r"[^.].*\.(?:(?:hgt|tiff?)(?:\.gz|\.zip)?|zip)", re.IGNORECASE)
# Downloads put these beside the heights: counts of scenes, water masks and error maps.
_COMPANIONS = re.compile(r"[_.](?:num|msk|stk|wbm|edm|flm|hem|swb)\.", re.IGNORECASE)


def find_sources(paths: list[str]) -> list[Source]:
    """The models in some files, and anywhere under some folders."""
    sources: list[Source] = []
    for path in dict.fromkeys(paths):
        if not Path(path).is_dir():
            sources += _file_sources(path, named=True)
            continue
        files = [file for file in sorted(Path(path).rglob("*")) if _IN_FOLDERS.fullmatch(file.name)]
        files = [file for file in files if file.is_file() and not _COMPANIONS.search(file.name)]
        found = [source for file in files for source in _file_sources(str(file), named=False)]
        if not found:
            raise InputError(f"{path} holds no .hgt tile or GeoTIFF. Name the folder that has them.")
        sources += found
    return sources


def _file_sources(path: str, named: bool) -> list[Source]:
    mark = _first_bytes(path)
    if mark in TIFF_MARKS:
        return [GeoTiff(path, packed=False)]
    if mark == b"PK\x03\x04" and (tiles := zipped_tiles(path)):
        return [*tiles]
    if ".hgt" in Path(path).name.lower():
        return [SrtmTile(path)]
    if not named and ".tif" not in Path(path).name.lower() and not _holds_tiff(path):
        return []
    if read_bytes(path)[:4] in TIFF_MARKS:
        return [GeoTiff(path, packed=True)]
    raise InputError(
        f"{path} is neither an SRTM .hgt tile nor a GeoTIFF. Convert it to one; "
        "a table of azimuth and elevation goes in visibility.horizon."
    )


def _holds_tiff(path: str) -> bool:
    """An archive of other things may share a folder with the tiles."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(".tif" in name.lower() for name in archive.namelist())
    except zipfile.BadZipFile:
        return True  # It may have been a tile, so it is to be reported.


def _first_bytes(path: str) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            return stream.read(4)
    except (OSError, ValueError):
        return read_bytes(path)[:4]  # It words the error.
