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
    with pytest.warns(InputWarning, match="disagree, by over 500 m .* The first, which is finer, is used"):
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


SHADES = np.random.default_rng(0).uniform(0, 90, RIDGE.shape)


@pytest.mark.parametrize(
    ("name", "values", "options", "message"),
    [
        ("a_hillshade.tif", SHADES, {}, "skipped .* is called 'hillshade'"),
        ("AlpsSlope.tif", SHADES, {}, "skipped .* is called 'slope'"),
        ("a.tif", SHADES.astype(np.uint8), {}, "skipped .* one byte a pixel"),
        ("a.tif", np.array([SHADES] * 3, np.uint8), {}, "skipped .* is a picture"),
        ("a.tif", SHADES, {"unit": "degree"}, "skipped .* 'degree'"),
        ("a.tif", SHADES, {}, "disagree.* The higher ground is used"),
        (
            "a.tif",
            np.kron(SHADES, np.ones((2, 2))),
            {"transform": (5e-4, 0, 8.8995, 0, -5e-4, 0.1005)},
            "higher ground",
        ),
    ],
)
def test_other_rasters_do_not_replace_the_heights(tmp_path, name, values, options, message):
    write(tmp_path / "dem.tif", 1000 + np.maximum(RIDGE, np.roll(RIDGE, 1, axis=1)))
    write(tmp_path / name, values, **options)
    with pytest.warns(InputWarning, match=message):
        found = horizons((0, 9, 1010), terrain=tmp_path, **NEAR).elevation_deg[0]
    assert_sees_ridge(found, 90, RIDGE_M, 490)


def test_a_lone_raster_that_may_not_be_heights_is_used_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="may not hold heights"):
        found = horizons(USER, terrain=write(tmp_path / "north_slope.tif", RIDGE), **NEAR).elevation_deg[0]
    assert_sees_ridge(found, 90, RIDGE_M, 490)


@pytest.mark.parametrize("void", [-32768, -32767, -9999])
def test_untagged_voids_in_feet_are_not_ground(tmp_path, void):
    holed = np.full((201, 201), 1000, np.int16)
    holed[95:105, 95:105] = void
    with pytest.warns(InputWarning, match="voids"):
        found = horizons((0, 9, 310), terrain=write(tmp_path / "feet.tif", holed, unit="ft"), **NEAR)
    assert not found.elevation_deg.any()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:4269", "EPSG:4167"])
@pytest.mark.parametrize("middle_deg", [179.99, -180.01, 180.02, 200])
def test_across_the_date_line_in_any_datum(tmp_path, crs, middle_deg):
    path = write(tmp_path / "ridge.tif", RIDGE, (STEP, 0, middle_deg - 0.1005, 0, -STEP, 52.1005), crs)
    found = horizons((52, middle_deg, 10), terrain=path, terrain_range_m=5000).elevation_deg[0]
    assert_sees_ridge(found, 90, 30 * STEP * metres_per_degree(52)[1], 490)


def test_projected_across_the_date_line(tmp_path):
    ridge = np.tile(np.clip(500 - 0.7 * np.abs(np.arange(-400, 401) * 30.0 - 3000), 0, None), (801, 1))
    path = write(tmp_path / "utm.tif", ridge, (30, 0, 833_000 - 12_015, 0, -30, 12_015), "EPSG:32660")
    assert_sees_ridge(horizons((0, 179.99122, 10), terrain=path, **NEAR).elevation_deg[0], 90, 3000 / 1.001, 490)


@pytest.fixture
def dted(tmp_path):
    """Level 0 at 46° N, 11° E, with a ridge five columns east of the middle."""
    heights = np.tile(np.where(np.arange(121) == 65, 900, 100), (121, 1)).astype(np.int16)
    tiff = write(tmp_path / "source", heights, (1 / 120, 0, 11 - 1 / 240, 0, -1 / 120, 47 + 1 / 240))
    (tmp_path / "e011").mkdir()
    pytest.importorskip("rasterio.shutil").copy(tiff, tmp_path / "e011/n46.dt0", driver="DTED")
    return tmp_path / "e011/n46.dt0"


def test_dted_named_or_in_a_folder(dted):
    for terrain in (dted, dted.parent.parent):
        found = horizons((46.5, 11.5, 110), terrain=terrain, **NEAR).elevation_deg[0]
        assert_sees_ridge(found, 90, 5 / 120 * metres_per_degree(46.5)[1], 790)


def test_dted_mutants(dted):
    def read(path):
        return horizons((46.5, 11.5, 110), terrain=path, off_terrain="warn", **NEAR)

    for found in survivors(dted, dted.read_bytes(), read, 25):
        assert np.isfinite(found.elevation_deg).all()
