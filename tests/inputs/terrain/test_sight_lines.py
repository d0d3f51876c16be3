"""Radio paths, and heights above the ground."""

import numpy as np
import pytest

import fastint
from fastint.inputs.gathering import load_inputs
from fastint.inputs.terrain.sight_lines import sight_lines
from fastint.study.visibility import VisibilitySettings
from tests.helpers import refusal, small_study
from tests.inputs.terrain.ground import metres_per_degree, wall, write_tile

ENGINES = pytest.mark.parametrize("engine", ["jax", "reference"])
RADIO_RADIUS_M = 4 / 3 * 6371e3


def clearance_m(terrain, transmitter, users, engine="jax"):
    visibility = VisibilitySettings.model_validate({"terrain": terrain})
    return sight_lines(visibility, np.array([transmitter], float).T, np.array(users, float).T, engine).clearance_m[0]


@ENGINES
@pytest.mark.parametrize(("tile", "lat", "lon"), [("N42E001", 42.5, 1.5), ("S17W180", -16.5, 180.1)])
def test_a_ridge_one_node_thick_by_hand(tmp_path, engine, tile, lat, lon):
    terrain = write_tile(tmp_path / f"{tile}.hgt", wall(round(lon % 1 * 1200), 100))
    half_m = 0.15 * metres_per_degree(lat)[1]
    found_m = clearance_m(terrain, [lat, lon - 0.15, 50], [[lat, lon + 0.15, h] for h in (100, 200)], engine)
    assert found_m == pytest.approx(np.array([75, 125]) - 100 - half_m**2 / (2 * RADIO_RADIUS_M), abs=0.01)


@ENGINES
def test_over_the_sea_the_range_is_the_radio_horizon(tmp_path, engine):
    """The rule of thumb is 4.12 km times the root of each height in metres. Ground with no tile is sea too."""
    reach_deg = 4120 * (np.sqrt(25) + np.sqrt(100)) / metres_per_degree(43)[0]
    users = [[42.9 + share * reach_deg, 1.5, 100] for share in (0.99, 1.01)]
    assert np.sign(clearance_m(write_tile(tmp_path / "N42E001.hgt", 0), [42.9, 1.5, 25], users, engine)).tolist() == [
        1,
        -1,
    ]


def assert_twins_agree(terrain, lat, lon, height_m):
    """Inside a cell the kernel samples the surface more coarsely, so it can only find the ground a little lower."""
    random = np.random.default_rng(0)
    users = np.column_stack(
        [*(x + random.uniform(-0.2, 0.2, 150) for x in (lat, lon)), random.uniform(0, 2, 150) * height_m]
    )
    fast, plain = (clearance_m(terrain, [lat, lon, height_m], users, engine) for engine in ("jax", "reference"))
    assert np.abs(fast - plain).max() < 1
    assert np.median(np.abs(fast - plain)) < 0.02
    assert 0.05 < np.mean(plain < 0) < 0.95


def test_the_engines_agree_on_rough_ground(tmp_path):
    slope_m = np.random.default_rng(1).normal(0, 12, (1201, 1201))
    assert_twins_agree(write_tile(tmp_path / "N69E019.hgt", 300 + slope_m + wall(700, 200)), 69.5, 19.5, 420)


def test_the_engines_agree_on_real_ground(shared):
    assert_twins_agree(shared / "data/terrain/n42e001.hgt.zip", 42.5, 1.5, 2800)


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
class TestAboveTheGround:
    """The ground rises by a metre with each node eastward, so it is at 600 m at 1.5° E."""

    @pytest.fixture
    def study(self, tmp_path):
        terrain = {"terrain": write_tile(tmp_path / "N42E001.hgt", np.arange(1201)), "terrain_range_m": 2000}
        return lambda kind="gic", **changes: small_study(kind, **{"visibility": terrain} | changes)

    def test_sites_and_grids(self, study):
        sites = [{"lat_deg": 42.5, "lon_deg": 1.5, "above_ground_m": 7}, [42.5, 1.6, 900]]
        assert load_inputs(study(users__sites=sites)).users.height_m == pytest.approx([607, 900])
        grid = {"lat_deg": [42.5, 42.5], "lon_deg": [1.25, 1.5], "step_deg": 0.25, "above_ground_m": 30}
        assert load_inputs(study(users__grid=grid)).users.height_m == pytest.approx([330, 630])

    @pytest.mark.parametrize("column", ["above_ground_m\n6.096", "Height (ft AGL)\n20", "AGL ft\n20"])
    def test_a_table_of_sites(self, study, column):
        heading, cell = column.split("\n")
        sites = {"table": f"lat,lon,{heading}\n42.5,1.5,{cell}\n"}
        assert load_inputs(study(users__sites=sites)).users.height_m == pytest.approx([606.096])

    def test_a_row_with_both_heights_keeps_that_above_sea_level(self, study):
        with pytest.warns(fastint.InputWarning, match="'agl' has no effect"):
            users = load_inputs(study(users__sites={"table": "lat,lon,height_m,agl\n42.5,1.5,700,2\n"})).users
        assert users.height_m == [700]

    def test_a_station(self, study):
        results = [
            fastint.run(study("gbas", users__sites=[[42.5, 1.51, 700]], gbas__station=station), engine="reference")
            for station in ({"lat_deg": 42.5, "lon_deg": 1.5, "above_ground_m": 3}, [42.5, 1.5, 603])
        ]
        assert results[0]["vpl"].values == pytest.approx(results[1]["vpl"].values, rel=1e-12)

    def test_what_is_not_known_is_said(self, study):
        point = {"lat_deg": 10, "lon_deg": 1.5, "above_ground_m": 3}
        assert "gives no ground at 10.0000° N" in refusal(load_inputs, study(users__sites=[point]))
        assert "needs visibility.terrain" in refusal(fastint.run, study("gbas", visibility={}, gbas__station=point))
        assert "Keep one" in refusal(study, users__sites=[point | {"height_m": 5}])
        with pytest.warns(fastint.InputWarning, match="taken above mean sea level"):
            load_inputs(study(visibility={}, users__sites=[point]))
