import json

import numpy as np
import pytest
from matplotlib.path import Path

from fastint.errors import InputError, InputWarning
from tests.files.mutation import survivors
from tests.inputs.users.loading import load, written


def box(south, north, west, east):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def inside(users):
    return set(zip(users.lat_deg[users.in_region], users.lon_deg[users.in_region], strict=True))


def test_default_grid_is_latitude_major():
    users = load()
    assert users.lat_axis_deg.tolist() == list(range(-85, 90, 5))
    assert users.lon_axis_deg.tolist() == list(range(-180, 180, 5))
    assert (users.lat_deg[73], users.lon_deg[73], users.in_region) == (-80, -175, None)


def test_ends_are_included_despite_rounding():
    users = load(grid={"step_deg": 0.1, "lat_deg": [0, 0.3], "lon_deg": [-0.3, -0.3], "height_m": 9})
    assert users.lat_deg.tolist() == [0, 0.1, 0.2, 0.3]
    assert users.height_m.tolist() == [9] * 4


def test_globe_is_covered_once_at_any_step():
    assert load(grid={"step_deg": 7}).lon_axis_deg[-1] == 177
    with pytest.warns(InputWarning, match="counts twice"):
        assert load(grid={"lon_deg": [-180, 180]}).lon_axis_deg.size == 73


def test_date_line():
    assert load(grid={"lon_deg": [170, -170]}).lon_axis_deg.tolist() == [170, 175, 180, 185, 190]


def test_an_absurd_grid_is_refused():
    with pytest.raises(InputError, match="limit is 10,000,000"):
        load(grid={"step_deg": 1e-5})


@pytest.mark.parametrize(
    "text",
    [
        "  0.0e+00  -2.0e+00\n 2.0e+00 0\n0 2\n-2 0\n",
        "Diamond\nLon;Lat\n2,0 W;0\n0;2,0 N\n2;0\n0;2 S\n",
        '{"type": "Polygon", "coordinates": [[[-2, 0, 9], [0, 2, 9], [2, 0, 9], [0, -2, 9], [-2, 0, 9]]]}',
    ],
)
def test_a_region_holds_its_edges_and_corners(tmp_path, text):
    users = load(grid={"step_deg": 1, "region": written(tmp_path, text)})
    assert users.lat_axis_deg.tolist() == users.lon_axis_deg.tolist() == [-2, -1, 0, 1, 2]
    assert (users.in_region == (np.abs(users.lat_deg) + np.abs(users.lon_deg) <= 2)).all()


def test_holes_and_parts_across_the_date_line(tmp_path):
    parts = [[box(0, 4, 176, 180), box(1.5, 2.5, 177.5, 178.5)], [box(0, 4, -180, -179)]]
    feature = {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": parts}}
    region = written(tmp_path, json.dumps({"type": "FeatureCollection", "features": [feature]}))
    expected = {(lat, lon) for lat in range(5) for lon in range(176, 182)} - {(2, 178)}
    users = load(grid={"step_deg": 1, "region": region})
    assert (inside(users), users.lat_deg.size) == (expected, 30)


def test_a_table_takes_the_short_way_and_nan_parts_polygons(tmp_path):
    region = written(tmp_path, "0 175\n0 -175\n5 -175\n5 175\nNaN NaN\n9 9\n9 11\n11 11\n11 9\n")
    users = load(grid={"region": region, "lon_deg": [-180, 175]})
    assert inside(users) == {(lat, lon) for lat in (0, 5) for lon in (175, -180, -175)} | {(10, 10)}


def test_maast_region_agrees_with_matplotlib(shared):
    path = shared / "data/conus_region.dat"
    users = load(grid={"step_deg": 0.5, "region": path})
    expected = Path(np.loadtxt(path)).contains_points(np.column_stack([users.lat_deg, users.lon_deg]))
    assert (users.in_region == expected).all()
    assert (users.lat_axis_deg[[0, -1]].tolist(), users.lon_axis_deg[[0, -1]].tolist()) == ([24, 49.5], [-125, -66.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1\n2 2\n", "three different corners"),
        ("1 1\n1 2\n2 2\n", "no point of the grid"),
        ("1 1x\n1 2\n2 2\n2 1\n", "line 1"),
        ("x,y\n1,1\n1,2\n2,2\n", "line 1: 'x,y' does not name"),
        ("70 0\n70 120\n70 -120\n", "round a pole"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no Polygon"),
        ('{"type": "Polygon", "coordinates": [[[5e5, 4e6], [6e5, 4e6], [5e5, 5e6]]]}', "WGS 84"),
        ('{"type":\n"Polygon", "coord', "line 2"),
    ],
)
def test_bad_regions(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(grid={"region": written(tmp_path, text)})


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n0.5,0.5\n0.5,20.5\n20.5,20.5\n20.5,0.5\n",
        json.dumps({"type": "Polygon", "coordinates": [box(0, 20, 0, 20)]}),
    ],
)
def test_mutants(tmp_path, text):
    for users in survivors(tmp_path / "region.txt", text.encode(), lambda path: load(grid={"region": path})):
        assert users.in_region.any()
        assert np.isfinite([users.lat_deg, users.lon_deg]).all()
