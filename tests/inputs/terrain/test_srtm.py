import gzip
import pickle
import zipfile

import numpy as np
import pytest

from fastint.errors import InputError, InputWarning
from tests.inputs.terrain.ground import assert_sees_ridge, elevation_deg, horizons, metres_per_degree, wall, write_tile

pytestmark = pytest.mark.filterwarnings("error::fastint.errors.InputWarning")
NEAR = {"terrain_range_m": 15000}
MIDDLE = (47.5, 11.5, 10)


@pytest.mark.parametrize("engine", ["jax", "reference"])
@pytest.mark.parametrize(
    ("name", "lat", "lon"), [("N47E011", 47, 11), ("s34w071", -34, -71), ("N00W001", 0, -1), ("S01E179", -1, 179)]
)
def test_thin_ridges_in_every_quadrant(tmp_path, engine, name, lat, lon):
    north_m, east_m = metres_per_degree(lat + 0.5)
    for heights, bearing, distance_m in [(wall(660)[:, None], 0, 0.05 * north_m), (wall(540), 270, 0.05 * east_m)]:
        tile = write_tile(tmp_path / f"{name}.hgt", heights)
        found = horizons((lat + 0.5, lon + 0.5, 10), engine, terrain=tile, **NEAR)
        assert_sees_ridge(found.elevation_deg[0], bearing, distance_m, 590)


def test_the_earth_curves(tmp_path):
    tile = write_tile(tmp_path / "N00E000.hgt", wall(1128, 4000)[:, None])
    found = horizons(([0.5] * 3, [0.5] * 3, [10, 2000, 4001]), terrain=tile).elevation_deg[:, 0]
    expected = elevation_deg(np.array([3990, 2000]), 0.44 * metres_per_degree(0.7)[0])
    np.testing.assert_allclose(found, [*expected, 0], atol=0.005)  # A flat Earth is 0.22° higher.


def test_tiles_of_both_sizes_join_across_the_date_line(tmp_path):
    write_tile(tmp_path / "S17E179.hgt", 0)
    fine = write_tile(tmp_path / "fine", wall(91, side=3601), side=3601)
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        archive.write(fine, "E60/S17W180.hgt")
        archive.writestr("N10E010.hgt", "far away, so never read")
    for lon in (179.98, -180.02):
        found = horizons((-16.5, lon, 10), terrain=tmp_path, terrain_range_m=11000)
        assert_sees_ridge(found.elevation_deg[0], 90, (0.02 + 91 / 3600) * metres_per_degree(16.5)[1], 590)
    assert sorted(pickle.loads(pickle.dumps(found)).files) == [
        str(tmp_path / "S17E179.hgt"),
        str(tmp_path / "tiles.zip"),
    ]


def test_a_void_in_a_ridge_does_not_open_the_sky(tmp_path):
    heights = np.tile(np.where(np.arange(1201) >= 660, 600, 0)[:, None], 1201)
    heights[662:680, 590:610] = heights[598:603, 598:603] = -32768
    packed = tmp_path / "N47E011.hgt.gz"
    packed.write_bytes(gzip.compress(write_tile(tmp_path / "plain", heights).read_bytes(), 1))
    with pytest.warns(InputWarning, match="voids are up to 0.2. % .* lie under 1 of 1 user"):
        found = horizons(MIDDLE, terrain=packed, **NEAR)
    assert_sees_ridge(found.elevation_deg[0], 0, 0.05 * metres_per_degree(47.5)[0], 590)


def test_a_buried_user_is_raised_and_reported(tmp_path):
    tile = write_tile(tmp_path / "N47E011.hgt", 500 + wall(660)[:, None])
    with pytest.warns(InputWarning, match="surface is above 1 of 2 users, by up to 490.0 m"):
        found = horizons(([47.5, 47.5], [11.5, 11.5], [10, 502]), terrain=tile, **NEAR)
    np.testing.assert_array_equal(*found.elevation_deg)
    assert any("surface is above" in note for note in found.notes)


def test_missing_ground_is_reported(tmp_path):
    tile = write_tile(tmp_path / "N47E011.hgt", wall(60))
    with pytest.warns(InputWarning, match="as little as [45]. % .* nearest gap is about 0.1"):
        horizons((47.5, 11.0, 10), terrain=tile, **NEAR)
    leaving = ([47.5] * 3, [11.01, 10.99, -3], [10] * 3)
    with pytest.raises(InputError, match=r"47.5000° N, 10.9900° E \(nor under 1 more\).*N47E010.hgt.*off_terrain"):
        horizons(leaving, terrain=tile, **NEAR)
    with pytest.warns(InputWarning) as doubts:
        found = horizons(leaving, terrain=tile, off_terrain="warn", **NEAR).elevation_deg
    assert "no tile lies under 2 of 3 users" in str(doubts[0].message)
    assert_sees_ridge(found[1], 90, 0.06 * metres_per_degree(47.5)[1], 590)
    assert not found[2].any()
    assert not horizons((0, 0, 11000), terrain=tile).elevation_deg.any()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("N47E011.hgt", bytes(1000), "has 1,000 bytes"),
        ("alps.hgt", bytes(1000), "Name it for its corner"),
        ("N47E011.hgt", np.full(1201**2, 100, "<i2").tobytes(), "big-endian"),
        ("N47E011.hgt.zip", b"PK\x03\x04 and no more", "cut off or damaged"),
        ("mask.csv", b"az,el\n0,5\n", "visibility.horizon"),
        ("N47E011.hgt", None, "does not exist"),
        ("", None, "holds no .hgt tile"),
    ],
    ids=range(7),
)
def test_bad_files(tmp_path, name, content, message):
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        horizons(MIDDLE, terrain=tmp_path / name)


def test_limits(tmp_path):
    tile = write_tile(tmp_path / "S90E000.hgt", 0)
    with pytest.raises(InputError, match="limit with terrain is 200,000"):
        horizons(np.zeros((3, 200_001)), terrain=tile)
    with pytest.raises(InputError, match="from a pole"):
        horizons((-89.5, 0.5, 10), terrain=tile)
