import sys
import zipfile

import numpy as np
import pytest

from fastint.errors import InputError, InputWarning
from tests.files.mutation import survivors
from tests.inputs.terrain.ground import assert_sees_ridge, horizons, metres_per_degree, write_tile

rasterio = pytest.importorskip("rasterio")
pytestmark = [
    pytest.mark.filterwarnings("ignore::PendingDeprecationWarning"),
    pytest.mark.filterwarnings("error::fastint.errors.InputWarning"),
]
NEAR = {"terrain_range_m": 7000}
USER = (0.0, 9.0, 10)  # Where the equator meets the middle of UTM zone 32.
STEP = 0.001
GEOGRAPHIC = (STEP, 0, 9 - 100.5 * STEP, 0, -STEP, 100.5 * STEP)
RIDGE = np.tile(np.where(np.arange(201) == 130, 500.0, 0.0), (201, 1))
RIDGE_M = 30 * STEP * metres_per_degree(0)[1]


def write(path, heights, transform=GEOGRAPHIC, crs="EPSG:4326", unit=None, **tags):
    bands = heights.reshape(-1, *heights.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, rasterio.Affine(*transform), bands.dtype, **tags
    ) as raster:
        raster.write(bands)
        raster.units = [unit or ""] * count
    return path


def test_geographic_either_way_up_in_feet_and_zipped(tmp_path):
    north_ridge = write(tmp_path / "up.tif", RIDGE.T, (STEP, 0, GEOGRAPHIC[2], 0, STEP, -100.5 * STEP))
    found = horizons(USER, terrain=north_ridge, **NEAR).elevation_deg[0]
    assert_sees_ridge(found, 0, 30 * STEP * metres_per_degree(0)[0], 490)
    with zipfile.ZipFile(tmp_path / "feet.zip", "w") as archive:
        archive.write(write(tmp_path / "feet.tif", RIDGE / 0.3048, unit="ft"), "feet.tif")
    assert_sees_ridge(horizons(USER, terrain=tmp_path / "feet.zip", **NEAR).elevation_deg[0], 90, RIDGE_M, 490)


def test_projected_and_rotated(tmp_path):
    distance_m = (np.arange(801) - 400) * 30.0
    ridge = np.tile(np.clip(500 - 0.7 * np.abs(distance_m - 3000), 0, None), (801, 1))
    cos, sin = 30 * np.cos(np.radians(30)), 30 * np.sin(np.radians(30))
    transform = (cos, -sin, 5e5 - 400.5 * (cos - sin), -sin, -cos, 400.5 * (sin + cos))
    found = horizons(USER, terrain=write(tmp_path / "utm.tif", ridge, transform, "EPSG:32632"), **NEAR)
    assert_sees_ridge(found.elevation_deg[0], 120, 3000 / 0.9996, 490)


def test_halves_join_with_no_seam(tmp_path):
    write(tmp_path / "west.tif", RIDGE[:, :130])
    write(tmp_path / "east.tif", RIDGE[:, 130:], (STEP, 0, GEOGRAPHIC[2] + 130 * STEP, *GEOGRAPHIC[3:]))
    assert_sees_ridge(horizons(USER, terrain=tmp_path, **NEAR).elevation_deg[0], 90, RIDGE_M, 490)


@pytest.mark.parametrize("nodata", [-32768, None])
def test_voids_are_reported_unless_another_model_fills_them(tmp_path, nodata):
    holed = np.full((201, 201), 100, np.int16)
    holed[90:110, 120:140] = -32768
    fine = write(tmp_path / "holed.tif", holed, nodata=nodata)
    with pytest.warns(InputWarning, match="voids"):
        assert not horizons((0, 9, 110), terrain=fine, **NEAR).elevation_deg.any()
    coarse = write(tmp_path / "coarse.tif", np.full((30, 30), 600.0), (0.01, 0, 8.85, 0, -0.01, 0.15))
    found = horizons((0, 9, 110), terrain=[coarse, fine], **NEAR).elevation_deg[0]
    assert (found[90], found[270]) == pytest.approx((np.degrees(np.arctan(490 / 2226)), 0), abs=0.2)


def test_a_tile_and_a_geotiff_of_the_same_ground_agree(tmp_path):
    heights = np.random.default_rng(1).integers(0, 300, (1201, 1201)).astype(np.int16)
    transform = (1 / 1200, 0, 11 - 1 / 2400, 0, -1 / 1200, 48 + 1 / 2400)
    models = (write_tile(tmp_path / "N47E011.hgt", heights), write(tmp_path / "same.tif", heights[::-1], transform))
    tile, geotiff = (horizons((47.4, 11.6, 280), terrain=model, **NEAR).elevation_deg for model in models)
    assert tile.max() > 1
    np.testing.assert_allclose(tile, geotiff, atol=1e-3)


@pytest.mark.parametrize(
    ("heights", "options", "message"),
    [
        (RIDGE, {"crs": None}, "where on the Earth"),
        (np.zeros((3, 9, 9), np.uint8), {}, "is a picture"),
        (RIDGE + 12000, {}, "Export them in metres"),
        (RIDGE, {"crs": "EPSG:2232"}, "heights have no unit"),
        (RIDGE, {"transform": (30, 0, 5e5, 0, -30, 5e6)}, "not on the Earth"),
    ],
)
def test_bad_rasters(tmp_path, heights, options, message):
    with pytest.raises(InputError, match=message):
        horizons(USER, terrain=write(tmp_path / "bad.tif", heights, **options), **NEAR)


def test_without_rasterio(tmp_path, monkeypatch):
    path = write(tmp_path / "ridge.tif", RIDGE)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r'pip install "\.\[terrain\]"'):
        horizons(USER, terrain=path)


def test_mutants(tmp_path):
    data = write(tmp_path / "small.tif", np.eye(8, dtype=np.int16), (0.01, 0, 8.96, 0, -0.01, 0.04)).read_bytes()

    def read(path):
        return horizons(USER, terrain=path, off_terrain="warn", **NEAR)

    for found in survivors(tmp_path / "small.tif", data, read, 40):
        assert np.isfinite(found.elevation_deg).all()
