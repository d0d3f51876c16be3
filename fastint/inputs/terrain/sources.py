"""Finds the elevation models that a study names."""

import re
import warnings
import zipfile
from pathlib import Path

from fastint.errors import InputError, InputWarning
from fastint.files.reading import read_bytes
from fastint.inputs.terrain.lattice import ElevationModel
from fastint.inputs.terrain.made_up import MadeUpValley
from fastint.inputs.terrain.raster import FORMAT_OF_MARK, NotHeightsError, Raster
from fastint.inputs.terrain.srtm import SrtmTile, zipped_tiles
from fastint.study.visibility import MADE_UP_VALLEY

_IN_FOLDERS = re.compile(r"[^.].*\.(?:(?:hgt|tiff?|dt[012])(?:\.gz|\.zip)?|zip)", re.IGNORECASE)
# Downloads put these beside the heights: counts of scenes, water masks and error maps.
_COMPANIONS = re.compile(r"[_.](?:num|msk|stk|wbm|edm|flm|hem|swb)\.", re.IGNORECASE)
_RASTER_NAME = re.compile(r"\.(?:tif|dt[012])", re.IGNORECASE)


def find_sources(paths: list[str]) -> list[ElevationModel]:
    """The models in some files, and anywhere under some folders."""
    sources: list[ElevationModel] = []
    skipped: list[str] = []
    for path in dict.fromkeys(paths):
        if path == MADE_UP_VALLEY:
            sources.append(MadeUpValley())
        else:
            sources += _folder_sources(path, skipped) if Path(path).is_dir() else _file_sources(path, named=True)
    trusted = [source for source in sources if not source.doubt]
    rivals = [source for source in sources if source.doubt and any(_share_ground(source, other) for other in trusted)]
    skipped += [f"{source.path} {source.doubt}" for source in rivals]
    if skipped:
        _warn(f"skipped what does not seem to be heights: {_first(skipped)}. Keep only elevation models there.")
    sources = [source for source in sources if source not in rivals]
    if doubts := [f"{source.path} {source.doubt}" for source in sources if source.doubt]:
        _warn(f"{_first(doubts)}, so it may not hold heights. It is used, since no other model covers its ground.")
    return sources


def _folder_sources(folder: str, skipped: list[str]) -> list[ElevationModel]:
    found: list[ElevationModel] = []
    for file in sorted(Path(folder).rglob("*")):
        if _IN_FOLDERS.fullmatch(file.name) and file.is_file() and not _COMPANIONS.search(file.name):
            try:
                found += _file_sources(str(file), named=False)
            except NotHeightsError as error:
                skipped.append(str(error).rpartition(". ")[0])
    if not found:
        raise InputError(f"{folder} holds no .hgt tile, GeoTIFF or DTED of heights. Name the folder that has them.")
    return found


def _share_ground(one: ElevationModel, other: ElevationModel) -> bool:
    """Neighbouring tiles overlap by their edges, which does not count."""
    overlaps = (one.box.shifted(turn).overlap(other.box) for turn in (-360, 0, 360))
    return sum(box.area_deg2 for box in overlaps if box) > 0.1 * min(one.box.area_deg2, other.box.area_deg2)


def _first(texts: list[str]) -> str:
    return "; ".join(texts[:3]) + f" (and {len(texts) - 3:,} more)" * (len(texts) > 3)


def _warn(message: str) -> None:
    warnings.warn(f"visibility.terrain: {message}", InputWarning, stacklevel=3)


def _file_sources(path: str, named: bool) -> list[ElevationModel]:
    mark = _first_bytes(path)
    if mark in FORMAT_OF_MARK:
        return [Raster(path, FORMAT_OF_MARK[mark], packed=False)]
    if mark == b"PK\x03\x04" and (tiles := zipped_tiles(path)):
        return [*tiles]
    if ".hgt" in Path(path).name.lower():
        return [SrtmTile(path)]
    if not named and not _RASTER_NAME.search(Path(path).name) and not _holds_raster(path):
        return []
    if kind := FORMAT_OF_MARK.get(read_bytes(path)[:4]):
        return [Raster(path, kind, packed=True)]
    raise InputError(
        f"{path} is neither an SRTM .hgt tile nor a GeoTIFF nor DTED. Convert it to one; "
        "a table of azimuth and elevation goes in visibility.horizon."
    )


def _holds_raster(path: str) -> bool:
    """An archive of other things may share a folder with the tiles."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(map(_RASTER_NAME.search, archive.namelist()))
    except zipfile.BadZipFile:
        return True  # It may have been a tile, so it is to be reported.


def _first_bytes(path: str) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            return stream.read(4)
    except (OSError, ValueError):
        return read_bytes(path)[:4]  # It words the error.
