import numpy as np
import pytest

from fastint.errors import InputError, InputWarning
from tests.files.mutation import survivors
from tests.inputs.terrain.ground import horizons, wall, write_tile
from tests.inputs.users.loading import written

USER = (47.5, 11.5, 10)
CLEAN = "azimuth_deg,elevation_deg\n10,10\n90,5\n90,30.5\n180,30.5\n350,0\n"


def at(horizon, azimuth_deg):
    return np.interp(azimuth_deg, np.linspace(0, 360, horizon.size, endpoint=False), horizon, period=360)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Roof survey\nEl (°);Az (°)\n0;350\n30,5;180\n30,5;90\n5;90\n10;10\n",
        "% az el\n-180 30.5\n-10 0\n10 10\n90 5\n90 30.5\n180 30.5\n",
        "0,5\n10,10\n90,5\n90,30.5\n180,30.5\n350,0\n360,5\n",
    ],
)
def test_a_table_wraps_round_north_and_keeps_its_walls(tmp_path, text):
    (horizon,) = horizons(USER, horizon=written(tmp_path, text)).elevation_deg
    expected = [5, 7.5, 5.0125, 30.5, 30.5, 15.25, 2.5]
    np.testing.assert_allclose(at(horizon, [0, 50, 89.8, 90, 135, 265, 355]), expected, atol=1e-9)


def test_the_higher_of_table_and_terrain_holds(tmp_path):
    terrain = {"terrain": write_tile(tmp_path / "N47E011.hgt", wall(660)[:, None]), "terrain_range_m": 9000}
    mast = written(tmp_path, "az,el\n0,1\n200.2,1\n200.5,40\n200.8,1\n")
    (alone,), (both,) = (horizons(USER, **terrain, **table).elevation_deg for table in ({}, {"horizon": mast}))
    np.testing.assert_allclose(both[:200], np.maximum(alone[:200], 1))
    assert both[0] > 5
    assert at(both, 200.5) >= 40


@pytest.mark.parametrize(
    ("text", "message"),
    [("az,el\n0,95\n", "line 2: el: 95 is outside"), ("az,el\n0,5\n9,\n", "line 3"), ("az,el\n-90,5\n300,5\n", "span")],
)
def test_bad_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        horizons(USER, horizon=written(tmp_path, text))


def test_mutants(tmp_path):
    for found in survivors(tmp_path / "mask.csv", CLEAN.encode(), lambda path: horizons(USER, horizon=path)):
        assert (np.abs(found.elevation_deg) <= 90).all()


@pytest.mark.parametrize(
    ("rows", "gap"),
    [
        ("90,40 120,40", 330),
        ("-10,20 0,30 10,25", 340),
        (" ".join(f"{az},{az / 10}" for az in range(90, 271, 10)), 180),
    ],
)
def test_a_table_of_part_of_the_sky_is_a_warning(tmp_path, rows, gap):
    with pytest.warns(InputWarning, match=f"the {gap}° gap"):
        horizons(USER, horizon=written(tmp_path, "az,el\n" + rows.replace(" ", "\n")))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows", ["90,0 90,40 120,40 120,0", "0,10 360,10", "0,9 90,9 90,25 120,25 120,9", "0,9 180,20"]
)
def test_a_table_that_closes_is_none(tmp_path, rows):
    assert horizons(USER, horizon=written(tmp_path, "az,el\n" + rows.replace(" ", "\n"))).elevation_deg.max() >= 10
