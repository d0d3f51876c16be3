import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastint
from fastint import report
from fastint.analysis.flights import distance_to_go_m
from fastint.study.places import Place
from tests.figures.reading import causes, key, line
from tests.tiny_stores import GIC, ROUTE


def panels(ax):
    return {" ".join(panel.get_ylabel().split()): panel for panel in ax.child_axes or ax.figure.axes}


def test_the_profile_has_the_level_over_what_causes_its_spikes(stores):
    results, mine = stores["flight"], Figure().add_subplot()
    assert report.flight_profile(results, mine) is mine
    drawn = panels(mine)
    np.testing.assert_array_equal(line(drawn["VPL (m)"], "VPL").get_ydata(), results.vpl)
    lost = line(drawn["Satellites lost"], "hidden by the aircraft")
    np.testing.assert_array_equal(lost.get_ydata(), results.n_lost_attitude)
    np.testing.assert_array_equal(drawn["Bank to the right (°)"].lines[0].get_ydata(), results["roll"])
    np.testing.assert_array_equal(line(drawn["Height (m MSL)"], "aircraft").get_ydata(), results.height)
    assert len({panel.get_xlim() for panel in drawn.values()}) == 1


@pytest.mark.filterwarnings("ignore:visibility.terrain")
def test_terrain_is_drawn_only_while_its_file_is_the_one_that_was_run(tmp_path):
    heights_m, tile = np.full((1201, 1201), 500, ">i2"), tmp_path / "N47E011.hgt"
    heights_m[:, 624:] = 800  # A step 1.5 km east of the track.
    heights_m.tofile(tile)
    route = {"waypoints": [[47.5, 11.5, 2000], [47.52, 11.5, 2000]], "speed_m_s": 80}
    study = GIC | {"users": {"trajectory": route}, "time": {"step": "15s"}, "visibility": {"terrain": str(tile)}}
    results = fastint.run(study, engine="reference")
    fills = panels(report.flight_profile(results))["Height (m MSL)"].collections
    tops_m = {fill.get_label(): fill.get_paths()[0].vertices[:, 1].max() for fill in fills}
    assert tops_m == pytest.approx({"ground below": 500, "highest within 3 km": 800})
    (heights_m + 1).astype(">i2").tofile(tile)
    assert "missing or changed" in key(panels(report.flight_profile(results))["Height (m MSL)"])[-1]


def test_an_approach_is_drawn_by_distance_to_the_threshold(stores):
    results = stores["approach"]
    ax = report.flight_profile(results)
    assert ax.figure.axes[-1].get_xlabel() == "Distance to the threshold (km)"
    to_go_s = (results.time[-1] - results.time) / np.timedelta64(1, "s")
    np.testing.assert_allclose(line(ax, "VPL").get_xdata(), 0.07 * to_go_s, atol=2e-3)
    part = report.levels_over_time(results.isel(time=slice(1, 4)), along="distance")
    np.testing.assert_allclose(line(part, "VPL").get_xdata(), line(ax, "VPL").get_xdata()[1:4], atol=1e-5)


@pytest.mark.parametrize("flown", [2.3, 2.7])
def test_distances_are_negative_past_the_threshold(stores, flown):
    results = stores["flight"].isel(time=slice(6))
    threshold = Place(lat_deg=np.interp(flown, range(6), results.lat), lon_deg=11, height_m=0)
    expected_m = 3 * ROUTE["speed_m_s"] * (flown - np.arange(6))
    np.testing.assert_allclose(distance_to_go_m(results, threshold), expected_m, atol=1)


def test_a_scan_shows_the_share_of_departures_lost_and_why_in_place_of_shading(stores):
    results = stores["scan"].load()
    ax = report.flight_profile(results)
    assert len(ax.collections) == 1  # The range of the level.
    top = panels(ax)["Departures lost (%)"].collections[-1].get_paths()[0].vertices
    drawn = [top[top[:, 0] == elapsed_s, 1].max() for elapsed_s in results.elapsed.values]
    lost = 100 * (1 - results.available.mean("departure").values)
    np.testing.assert_allclose(drawn, np.maximum(lost, np.append(0, lost[:-1])))  # A step's riser has both heights.
    assert "VPL over its limit" in causes(ax.figure.axes[-1])


def test_the_ground_track_is_coloured_by_margin_and_hides_no_outage(stores):
    results = stores["flight"].load().copy(deep=True)
    results.vpl[:], results.available[:] = 6.9, 1
    results.vpl[10], results.vpl[20], results.available[20] = 13, 15, 0
    ax = report.ground_track(results)
    assert key(ax) == ["≥ 50 %", "0 to 10 %", "not available", "start", "end"]
    points = np.column_stack([results.lon, results.lat])
    for drawn, at in zip(ax.collections[1:], (10, 20), strict=True):
        np.testing.assert_array_equal(drawn.get_segments(), [points[at - 1 : at + 1], points[at : at + 2]])


def test_gbas_measures_a_route_to_its_intercept_point(stores):
    results = stores["flight"]
    gbas = {"station": [47.03, 11.06, 850], "gpip": [47.03, 11.06, 850]}
    study = fastint.load_study(GIC | {"kind": "gbas", "users": {"trajectory": ROUTE}, "time": {}, "gbas": gbas})
    ax = report.flight_profile(results.assign_attrs(study_as_written=json.dumps(study.as_written())))
    assert ax.figure.axes[-1].get_xlabel() == "Distance to the GPIP (km)"
    beyond_km = (11.06 - results.lon.values[-1]) * 111.5 * np.cos(np.radians(47.03))
    assert line(ax, "VPL").get_xdata()[-1] == pytest.approx(beyond_km, abs=0.01)


@pytest.mark.filterwarnings("error:constrained_layout not applied")
def test_long_causes_leave_the_profile_its_room(stores):
    figure = report.flight_profile(stores["scan"]).figure
    assert max(map(len, causes(figure.axes[-1]))) > 60
    figure.draw_without_rendering()
    assert all(panel.get_position().width > 0.5 and panel.get_position().height > 0.08 for panel in figure.axes)
