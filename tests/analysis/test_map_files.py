"""GeoJSON and KML, read back by GDAL's drivers; and GeoTIFF, which GDAL writes, by tifffile."""

import json
import struct
from xml.etree import ElementTree as ET

import numpy as np
import pytest
import tifffile
from pyogrio import raw, read_bounds

import fastint
from fastint.analysis.export import export
from tests.helpers import refusal, small_study
from tests.replay.studies import simulated

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
VECTORS = pytest.mark.parametrize("suffix", [".geojson", ".kml"])
NAMES = ["<b>Zürich</b> & ]]>", '"=1+1"']


def run(kind="gic", **changes):
    return fastint.run(small_study(kind, **changes), engine="reference")


@pytest.fixture(scope="module")
def grid():
    return run(users__grid={"step_deg": 40, "lat_deg": [-20, 60], "lon_deg": [100, -140]}, limits__val_m=18)


def read_back(results, path, **options):
    """The columns by name, and each feature's geometry as well-known binary."""
    meta, _, geometries, columns = raw.read(export(results, path, **options))
    return dict(zip(meta["fields"], columns, strict=True)), geometries


def point_of(geometry):
    return struct.unpack_from(f"<{(len(geometry) - 5) // 8}d", geometry, 5)


@VECTORS
def test_a_grid_has_a_cell_for_each_point_and_is_cut_at_the_date_line(grid, tmp_path, suffix):
    columns, cells = read_back(grid, tmp_path / f"grid{suffix}")
    assert 0 < grid["available"].mean() < 1
    assert columns["availability"] == pytest.approx(grid["available"].mean("time").values.ravel())
    assert columns["vpl_m"] == pytest.approx(grid["vpl"].max("time").values.ravel())
    assert [struct.unpack_from("<I", cell, 5)[0] for cell in cells[:4]] == [1, 1, 2, 1]
    _, bounds = read_bounds(tmp_path / f"grid{suffix}")
    assert bounds[:, 3].tolist() == [-160, -40, -120, 0]


def test_a_geotiff_is_north_up_with_a_pixel_on_each_point(grid, tmp_path):
    with tifffile.TiffFile(export(grid, tmp_path / "grid.tif", variables=["n_visible"])) as file:
        pixels, place, about = file.asarray(), file.geotiff_metadata, file.gdal_metadata
    assert pixels[..., 0] == pytest.approx(grid["available"].mean("time").values[::-1])
    assert pixels[..., 1] == pytest.approx(grid["n_visible"].mean("time").values[::-1])
    assert (place["ModelTiepoint"][3:5], place["ModelPixelScale"][:2]) == ([80, 80], [40, 40])
    assert place["GeographicTypeGeoKey"] == 4326
    assert "The elevation mask is 5" in about


@VECTORS
def test_sites_keep_their_names_as_text(tmp_path, suffix):
    sites = [{"name": name, "lat_deg": 47, "lon_deg": 350 + at, "height_m": 400} for at, name in enumerate(NAMES)]
    columns, points = read_back(run(users__sites=sites), tmp_path / f"sites{suffix}")
    assert columns["site"].tolist() == NAMES
    assert [point_of(point)[:2] for point in points] == [(-10, 47), (-9, 47)]
    if suffix == ".kml":  # A viewer shows a description as HTML.
        descriptions = [node.text for node in ET.parse(tmp_path / "sites.kml").findall(".//{*}description")]
        assert "&lt;b&gt;Zürich" in descriptions[1]
        assert "The elevation mask" in descriptions[0]


@VECTORS
@pytest.mark.parametrize("time", [{}, {"departures": {"duration": "3h", "step": "1h"}}])
def test_a_flight_has_its_points_in_order(tmp_path, suffix, time):
    flight = run(users__trajectory={"threshold": [47, 11, 500], "heading_deg": 80, "length_m": 200}, time=time)
    columns, points = read_back(flight, tmp_path / f"flight{suffix}")
    assert columns["vpl_m"] == pytest.approx(np.atleast_2d(flight["vpl"].values).max(axis=0))
    assert point_of(points[-1]) == pytest.approx((11, 47, 515)[: 2 + (suffix == ".kml")])
    assert "holds a grid" in refusal(export, flight, tmp_path / "flight.tif")
    assert not (tmp_path / "flight.tif").exists()


def test_a_replay_gives_its_track(tmp_path):
    replay = fastint.run(simulated("raim", duration="30s"), engine="reference")
    columns, points = read_back(replay, tmp_path / "replay.geojson", variables=["test_ratio"])
    assert columns["test_ratio"] == pytest.approx(replay["test_ratio"].values)
    assert point_of(points[0]) == pytest.approx((1.481, 43.561), abs=1e-3)


def test_geojson_tells_an_infinite_level_from_a_missing_one(tmp_path):
    path = export(run(users__sites=[[47, 11]], visibility__mask_deg=60), tmp_path / "site.geojson")
    (feature,) = json.loads(path.read_text(), parse_constant=pytest.fail)["features"]
    assert (feature["properties"]["vpl_m"], feature["properties"]["vpl_m_is_infinite"]) == (None, True)


def test_a_region_and_a_store_of_statistics(tmp_path):
    (region := tmp_path / "region.csv").write_text("lat,lon\n-5,-5\n-5,50\n50,-5\n")
    results = run(
        users__grid={"step_deg": 40, "lat_deg": [0, 40], "lon_deg": [0, 40], "region": region},
        output__statistics_only=True,
    )
    columns, _ = read_back(results, tmp_path / "region.geojson")
    assert list(zip(columns["lat_deg"], columns["lon_deg"], strict=True)) == [(0, 0), (0, 40), (40, 0)]
    assert np.isfinite(columns["vpl_m"]).all()
    assert np.isnan(tifffile.imread(export(results, tmp_path / "region.tif"))[..., 0]).tolist() == [[0, 1], [0, 0]]


def test_a_sweep_must_be_narrowed(tmp_path):
    swept = run(users__sites=[[47, 11]], sweep={"visibility.mask_deg": [5, 10]})
    assert "A map file is of one value of 'visibility.mask_deg'" in refusal(export, swept, tmp_path / "sweep.kml")
    assert export(swept.isel({"visibility.mask_deg": 1}), tmp_path / "one.kml").exists()
