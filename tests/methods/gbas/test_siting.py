"""The transmitter's line of sight, and the search for a station's place, in the made-up valley."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastint
from fastint import report
from fastint.inputs.terrain import horizons
from fastint.methods.gbas.siting.ranking import ranked
from tests.figures.reading import key
from tests.helpers import assert_engines_agree, refusal

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
EAST = {"threshold": [45.0, -30.015, 500], "heading_deg": 90, "length_m": 4200}
WEST = {"threshold": [45.0, -29.985, 500], "heading_deg": 270}
PLACES = {
    "behind the hill": (45.008, -29.996),
    "far": (45.001, -29.95),
    "midfield": (45.002, -30.0),
    "slope": (44.98, -30.0),
}
SITES = [{"name": name, "lat_deg": lat, "lon_deg": lon} for name, (lat, lon) in PLACES.items()]


def valley(**changes):
    study = {
        "kind": "gbas",
        "time": {"step": 20, "departures": {"duration": "12h", "step": "1h"}},
        "users": {"trajectory": EAST},
        "visibility": {"terrain": "made-up-valley", "terrain_range_m": 6000},
        "limits": {"operation": "cat1"},
        "gbas": {"gast": "C"},
    }
    return fastint.load_study(study, {name.replace("__", "."): value for name, value in changes.items()})


def standing_at(place, **changes):
    where = dict(zip(("lat_deg", "lon_deg"), PLACES[place], strict=True))
    return valley(gbas__station=where | {"above_ground_m": 2}, gbas__vdb=where | {"above_ground_m": 10}, **changes)


@pytest.fixture(scope="module")
def hidden():
    """The hill hides the transmitter from the start of the approach, but not from its end."""
    return fastint.run(standing_at("behind the hill"))


@pytest.fixture(scope="module")
def search():
    return fastint.run(valley(gbas__siting={"sites": SITES, "other_approaches": [WEST]}))


def test_a_user_who_cannot_see_the_transmitter_has_no_service(hidden):
    is_hidden = hidden["vdb_clearance"] < 0
    assert is_hidden[0].values.tolist() == [True, True, True, False]
    assert ((hidden["status"] == 8) == is_hidden).all()
    assert (hidden["available"] == ~is_hidden).all()
    assert (np.isinf(hidden["vpl"]) == is_hidden).all()
    summary = fastint.summarize(hidden)
    assert summary["unavailable"][0]["cause"] == "the ground hides the GBAS transmitter (VDB)"
    assert "no model of field strength" in summary["assumptions"][-1]
    assert "made up" in " ".join(summary["assumptions"])
    assert "hides the GBAS transmitter" in fastint.explain(hidden, worst=True)["verdict"]


@pytest.mark.parametrize("output", [{"levels": False}, {"statistics_only": True}])
def test_a_smaller_store_gives_the_same_availability(output):
    sites = {"users__sites": [[45, -30.05, 600], [45, -30.0, 600]], "time": {"duration": "2h"}}
    assert fastint.summarize(fastint.run(standing_at("behind the hill", output=output, **sites)))["availability"] == 0.5


def test_the_engines_agree():
    fast = assert_engines_agree(standing_at("midfield", time={"step": 30}))
    assert fast["available"].all()


def test_a_transmitter_needs_terrain_and_nearby_users():
    with pytest.warns(fastint.InputWarning, match="gbas.vdb has no effect, because visibility.terrain is not given"):
        fastint.run(valley(visibility={}, gbas__vdb=[45, -30, 510]), engine="reference")
    assert "the limit is 150 km" in refusal(fastint.run, valley(gbas__vdb=[54, -30, 510]))
    with pytest.warns(fastint.InputWarning, match="gbas.vdb is 400.0 m under"):
        buried = fastint.run(valley(gbas__vdb=[44.995, -30.03, 100], limits__longest_outage=0))
    assert fastint.summarize(buried)["outcome"] == "cannot be judged"


@pytest.mark.parametrize("place", PLACES)
def test_each_place_has_the_figures_of_its_own_run(search, place):
    for approach, trajectory in enumerate((EAST, EAST | WEST)):
        plain, found = (
            fastint.run(standing_at(place, users__trajectory=trajectory)),
            search.sel(site=place).isel(approach=approach),
        )
        margin = 1 - np.maximum(plain["vpl"] / plain["val"], plain["lpl"] / plain["lal"]).where(plain["available"] == 1)
        assert found["share_available"].values == pytest.approx(plain["available"].mean("elapsed").values)
        assert found["margin"].values == pytest.approx(margin.min("elapsed").values, rel=1e-9, nan_ok=True)


def test_places_rank_by_availability_and_then_by_margin(search):
    best = fastint.summarize(search)["best_places"]
    assert [best[0]["site"], best[-1]["site"]] == ["midfield", "behind the hill"]
    assert best[0]["availability"] == best[1]["availability"] == 1
    merits = [(row["availability"], row["margin_percent"]) for row in best]
    assert merits == sorted(merits, reverse=True)
    assert best[-1]["availability"] == 0.25  # Of the approach that it serves worst.


def test_the_search_agrees_with_the_reference():
    study = valley(
        gbas__siting={"sites": SITES[::2]}, time={"step": 60, "departures": {"duration": "2h", "step": "1h"}}
    )
    assert_engines_agree(study)


def test_the_aircrafts_horizons_are_traced_once(monkeypatch):
    traced, trace = [], horizons.trace_with_kernel
    monkeypatch.setattr(horizons, "trace_with_kernel", lambda *given: traced.append(given[1].shape[1]) or trace(*given))
    grid = {"lat_deg": [44.99, 45.0], "lon_deg": [-30.02, -30.0], "step_deg": 0.01}
    places = ranked(fastint.run(valley(gbas__siting={"grid": grid})))
    assert traced == [6, 4]
    assert sorted(places["rank"].values.ravel()) == [1, 2, 3, 4, 5, 6]


def test_a_region_can_be_swept_and_one_approach_ranked(tmp_path):
    (region := tmp_path / "region.csv").write_text("lat,lon\n44.99,-30.02\n45.001,-30.02\n44.99,-30.009\n")
    siting = {"grid": {"region": region, "step_deg": 0.01, "lat_deg": [44.99, 45], "lon_deg": [-30.02, -30.01]}}
    swept = fastint.run(valley(gbas__siting=siting, sweep={"limits.val_m": [5, 10]}))
    rank = ranked(swept.isel({"limits.val_m": 0, "approach": 0}))["rank"]
    assert np.isnan(rank).values.tolist() == [[False, False], [False, True]]


def test_an_antenna_height_that_no_place_takes_is_named():
    siting = {"sites": [SITES[2] | {"above_ground_m": 3}], "antenna_above_ground_m": 5}
    with pytest.warns(fastint.InputWarning, match="antenna_above_ground_m has no effect"):
        fastint.run(valley(gbas__siting=siting))


def test_a_fixed_transmitter_serves_every_place_alike():
    search = fastint.run(valley(gbas__siting={"sites": SITES}, gbas__vdb=[45.002, -30.0, 520]))
    assert (search["share_in_sight"] == 1).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"visibility": {}}, "needs visibility.terrain"),
        ({"time": {}}, "Set time.departures"),
        ({"users__trajectory": {"waypoints": [[45, -30.1, 900], [45, -30, 600]]}}, "needs an approach"),
        ({"gbas__siting": {"grid": {"step_deg": 1}}}, "the limit is 2,500"),
        ({"gbas__siting": {"sites": SITES, "other_approaches": [WEST]}, "gbas__heading_deg": 90}, "of one runway"),
        ({"outages__each": True}, "takes no satellites out"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused(changes, words):
    assert words in refusal(fastint.run, valley(**{"gbas__siting": {"sites": SITES}} | changes))


def test_the_maps_show_the_terrain_the_runway_and_the_antennas(hidden, search):
    for draw, results, labels in (
        (report.ground_track, hidden, {"threshold", "station", "transmitter"}),
        (report.vdb_line_of_sight, hidden, {"in sight (1)", "hidden (3)", "transmitter"}),
        (report.siting_map, search, {"approach", "threshold", "available 0 to 50 %"}),
    ):
        ax = Figure().subplots()
        assert draw(results, ax) is ax
        assert labels <= set(key(ax))
        assert key(ax)[-1].startswith("made-up terrain")
        assert ax.images
    section = report.vdb_line_of_sight(hidden).figure.axes[1]
    assert "in the way" in key(section)
    assert "siting_map needs" in refusal(report.siting_map, hidden)
    assert "vdb_line_of_sight needs" in refusal(report.vdb_line_of_sight, search)


def test_a_report_names_the_service_and_the_operation_first_and_the_ranks_can_be_exported(cli, tmp_path):
    fastint.run(valley(gbas__siting={"sites": SITES}), tmp_path / "search.zarr")
    assert cli("report", "search.zarr").code == cli("export", "search.zarr", "--out", "search.geojson").code == 0
    assert "GBAS GAST C for CAT I" in (tmp_path / "search.html").read_text("utf-8").partition('id="verdict"')[0]
    features = json.loads((tmp_path / "search.geojson").read_text())["features"]
    assert {feature["properties"]["site"]: feature["properties"]["rank"] for feature in features}[
        "behind the hill"
    ] == 4


def test_tools_that_need_cases_call_a_search_by_its_name(search):
    assert "For a siting search, see" in refusal(fastint.explain, search)
    assert "which a siting search does not have" in refusal(fastint.compare, search, search)
