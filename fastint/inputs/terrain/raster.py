"""GeoTIFF and DTED elevation models in any coordinate system, through rasterio."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fastint.errors import InputError
from fastint.files.columns import LENGTH_UNITS
from fastint.files.reading import read_bytes
from fastint.inputs.terrain.lattice import HIGHEST_GROUND_M, LOWEST_GROUND_M, METRES_PER_DEGREE, Axis, Box, Patch

if TYPE_CHECKING:
    from rasterio import Affine
    from rasterio.io import DatasetReader

FORMAT_OF_MARK = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "GeoTIFF"),
    **dict.fromkeys((b"UHL1", b"VOL1", b"HDR1"), "DTED"),
}
"""By a file's first four bytes."""
_DRIVERS = {"GeoTIFF": "GTiff", "DTED": "DTED"}
_UNTAGGED_VOIDS = (-999_999, -99_999, -32_768, -32_767, -9999, -8888, -999, 32_767, 65_535)
_DERIVED = re.compile(
    r"(?<![a-z])(hill_?shade|shaded?(_?relief)?|hs|slopes?|aspect|curvature|roughness|tri|tpi|counts?|num|mask|msk"
    r"|quality|qa|errors?|err|stdev|std|uncertainty|density|intensity|land_?cover)(?![a-z])|hillshade"
)
_GEOGRAPHIC = "EPSG:4326"
_MAX_PIXELS = 200_000_000
_HEIGHT_UNITS = {**LENGTH_UNITS, "us survey foot": 1200 / 3937, "ftus": 1200 / 3937, "": 1.0}


class NotHeightsError(InputError):
    """A raster that surely holds something else."""


class Raster:
    """The first band of a GeoTIFF or DTED file."""

    def __init__(self, path: str, kind: str, packed: bool) -> None:
        self.path, self._kind, self._packed = path, kind, packed
        with self._open() as raster:
            from rasterio.warp import transform_bounds

            self._check(raster)
            left, bottom, right, top = _extent(raster.transform, raster.width, raster.height)
            west, south, east, north = transform_bounds(raster.crs, _GEOGRAPHIC, left, bottom, right, top)
            if _in_degrees(raster):  # A change of datum wraps longitudes, which in the file may pass ±180.
                west, east = _nearest_turn(west, left), _nearest_turn(east, right)
            if not (-91 <= south < north <= 91 and abs(west) <= 361 and abs(east) <= 541):
                raise InputError(f"{path}: its corners are not on the Earth. Set its coordinate system.")
            self.box = Box(south, north, west, east if east > west else east + 360)
            self._axes = self._find_axes(raster)
            self.doubt = _why_not_heights(Path(path).name, raster)

    def natural_axes(self) -> tuple[Axis, Axis]:
        """The raster's pixel centres. A projected one gets a lattice twice as fine, so that summits are kept."""
        return self._axes

    def sample(self, lat: Axis, lon: Axis) -> Patch:
        """Its heights at some nodes inside its box."""
        with self._open() as raster:
            from rasterio import Affine
            from rasterio.warp import Resampling, reproject

            corner = lon.first_deg - lon.step_deg / 2, lat.first_deg + lat.step_deg * (lat.size - 0.5)
            target = Affine(lon.step_deg, 0, corner[0], 0, -lat.step_deg, corner[1])
            pixels, transform = self._read(raster, _extent(target, lon.size, lat.size))

            def warp(values: np.ndarray, method: Resampling) -> np.ndarray:
                onto = np.full((lat.size, lon.size), np.nan, np.float32)
                where = {"src_transform": transform, "src_crs": raster.crs, "dst_transform": target}
                blanks = {"src_nodata": np.nan, "dst_nodata": np.nan}
                # The scales stop GDAL from widening its kernel, which would wear summits down.
                reproject(values, onto, dst_crs=_GEOGRAPHIC, resampling=method, XSCALE=1, YSCALE=1, **where, **blanks)
                return onto[::-1]

            is_much_finer = lat.step_deg > 3 * self._axes[0].step_deg
            heights = warp(pixels, Resampling.max if is_much_finer else Resampling.bilinear)
            if not np.isnan(pixels).any():
                return Patch(heights, np.zeros(heights.shape, bool))
            return Patch(heights, np.isnan(heights) & np.isfinite(warp(np.ones_like(pixels), Resampling.nearest)))

    @contextmanager
    def _open(self) -> Iterator["DatasetReader"]:
        try:
            import rasterio
            from rasterio._err import CPLE_BaseError
        except ImportError:
            raise InputError(f'{self.path} is {self._kind}, which needs rasterio: pip install ".[terrain]"') from None
        faults = (rasterio.errors.RasterioError, rasterio.errors.CRSError, CPLE_BaseError, UnicodeDecodeError)
        try:
            with ExitStack() as stack, warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                warnings.simplefilter("ignore", PendingDeprecationWarning)
                # One driver only: others, such as VRT, can name further files and addresses.
                if self._packed:
                    memory = stack.enter_context(rasterio.MemoryFile(read_bytes(self.path)))
                    yield stack.enter_context(memory.open(driver=_DRIVERS[self._kind]))
                else:
                    yield stack.enter_context(rasterio.open(Path(self.path), driver=_DRIVERS[self._kind]))
        except faults as error:
            raise InputError(f"{self.path} cannot be read as {self._kind} ({error}). Export it again.") from None

    def _check(self, raster: "DatasetReader") -> None:
        placed = not (raster.transform.is_identity or raster.transform.is_degenerate)
        if not (placed and raster.crs and (raster.crs.is_geographic or raster.crs.is_projected)):
            raise InputError(f"{self.path} does not say where on the Earth it lies. Export it as a GeoTIFF.")
        if (raster.count >= 3 and raster.dtypes[0] == "uint8") or "complex" in raster.dtypes[0]:
            raise NotHeightsError(f"{self.path} is a picture. Give an elevation model, with heights in one band.")
        if (unit := (raster.units[0] or "").lower()) not in _HEIGHT_UNITS:
            refusal = NotHeightsError if re.match("deg|rad|percent|%|count", unit) else InputError
            raise refusal(f"{self.path} has heights in '{unit}'. Export them in metres.")
        if not unit and raster.crs.is_projected and raster.crs.linear_units_factor[1] != 1:
            raise InputError(
                f"{self.path} is laid out in {raster.crs.linear_units}, and its heights have no unit. "
                "Set one: gdal_edit -units ft (or m)."
            )

    def _find_axes(self, raster: "DatasetReader") -> tuple[Axis, Axis]:
        box = self.box
        if raster.crs.is_geographic:
            lat_step, lon_step = (box.north - box.south) / raster.height, (box.east - box.west) / raster.width
        else:
            lat_step = min(raster.res) * raster.crs.linear_units_factor[1] / METRES_PER_DEGREE / 2
            lon_step = lat_step / max(math.cos(math.radians((box.south + box.north) / 2)), 0.01)
        return (
            Axis(box.south + lat_step / 2, lat_step, round((box.north - box.south) / lat_step)),
            Axis(box.west + lon_step / 2, lon_step, round((box.east - box.west) / lon_step)),
        )

    def _read(self, raster: "DatasetReader", bounds_deg: tuple[float, ...]) -> tuple[np.ndarray, "Affine"]:
        """The pixels under some bounds, in metres, and their transform."""
        from rasterio.warp import transform_bounds
        from rasterio.windows import Window

        left, bottom, right, top = transform_bounds(_GEOGRAPHIC, raster.crs, *bounds_deg)
        if _in_degrees(raster):
            left, right = _nearest_turn(left, bounds_deg[0]), _nearest_turn(right, bounds_deg[2])
        corners = np.array([~raster.transform * (x, y) for x in (left, right) for y in (bottom, top)])
        size = np.array([raster.width, raster.height])
        first = np.clip(np.floor(corners.min(axis=0)) - 2, 0, size - 1)
        shape = np.clip(np.ceil(corners.max(axis=0)) + 2, first + 1, size) - first
        if not shape.prod() <= _MAX_PIXELS:
            raise InputError(
                f"{self.path} has over {_MAX_PIXELS:,} pixels within range. Lower terrain_range_m, "
                "or coarsen it: gdalwarp -r max -tr 10 10."
            )
        window = Window(*first.astype(int), *shape.astype(int))
        raw = raster.read(1, window=window, masked=True, out_dtype="float32").filled(np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            raw[np.isin(raw, _UNTAGGED_VOIDS)] = np.nan
            pixels = (raw * raster.scales[0] + raster.offsets[0]) * _HEIGHT_UNITS[(raster.units[0] or "").lower()]
        if (pixels > HIGHEST_GROUND_M).mean() > 0.01:
            raise InputError(f"{self.path} has heights above {HIGHEST_GROUND_M:,.0f}. Export them in metres.")
        pixels[(pixels > HIGHEST_GROUND_M) | (pixels < LOWEST_GROUND_M)] = np.nan
        return pixels, raster.window_transform(window)


def _why_not_heights(name: str, raster: "DatasetReader") -> str:
    """What suggests a map derived from heights, or a download's companion to them; blank if nothing does."""
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", f"{name} {raster.descriptions[0] or ''}").lower()
    if word := _DERIVED.search(words):
        return f"is called '{word[0]}'"
    return "has one byte a pixel" if raster.dtypes[0] in ("uint8", "int8") and raster.scales[0] == 1 else ""


def _in_degrees(raster: "DatasetReader") -> bool:
    return bool(raster.crs.is_geographic and math.isclose(raster.crs.units_factor[1], math.radians(1)))


def _nearest_turn(lon_deg: float, near_deg: float) -> float:
    """The same longitude, within half a turn of another."""
    return lon_deg + 360 * float(np.round((near_deg - lon_deg) / 360))


def _extent(transform: "Affine", width: int, height: int) -> tuple[float, float, float, float]:
    """Left, bottom, right and top, whichever way up the raster is stored."""
    x, y = zip(*(transform * (column, row) for column in (0, width) for row in (0, height)), strict=True)
    return min(x), min(y), max(x), max(y)
