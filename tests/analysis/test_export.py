import csv
import errno
import json
import re
from datetime import datetime

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

import fastint
from fastint.analysis import export_csv, export_matlab
from fastint.analysis import results as reading
from fastint.analysis.export import export

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


@pytest.fixture
def rows_of(tmp_path):
    def rows(results, **options):
        path = export(results, tmp_path / "out.csv", overwrite=True, **options)
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return rows


@pytest.mark.parametrize("block_values", [3, 7, 10**6])
def test_csv_gives_back_every_value_exactly(stores, tmp_path, monkeypatch, block_values):
    monkeypatch.setattr(reading, "BLOCK_VALUES", block_values)
    monkeypatch.setattr(export_csv, "_ROWS_A_PIECE", 13)
    results = stores["grid"].load()
    path = export(results, tmp_path / "grid.csv")
    assert path.read_text().startswith("time_gps,lat_deg,lon_deg,vpl_m,n_visible,status,available\n")
    table = pd.read_csv(path, parse_dates=["time_gps"], converters={"vpl_m": float})
    expected = results.to_dataframe(["time", "lat", "lon"]).reset_index()
    for column in table.columns.drop("status"):
        np.testing.assert_array_equal(table[column], expected[re.sub("_(gps|deg|m)$", "", column)])
    assert set(table["status"]) == {"ok"}


def test_infinite_and_not_computed_differ(stores, rows_of, tmp_path):
    rows = rows_of(stores.cut_short("sweep", tmp_path / "cut.zarr", "c/1"))
    found = {row["visibility.mask_deg"]: (row["vpl_m"], row["status"], row["available"]) for row in rows}
    assert found["15"] == ("", "not_computed", "")
    assert found["60"] == ("inf", "too_few_satellites", "0")


@pytest.mark.parametrize("windows", [False, True])
def test_names_stay_text_in_csv(stores, rows_of, windows):
    names = {row["site"] for row in rows_of(stores["sites"], windows=windows)}
    assert names == {"<script>alert(1)</script>", "'=1+1", "$x^$", 'Zürich, "LSZH"'}
    assert {row["case"] for row in rows_of(stores["sweep"], windows=windows)} == {"'=A1", "$y_$"}


@pytest.mark.parametrize("name", ["+1", "-1", "@A1", " =1", "\t=1", "a;=1", "a\n=1"])
def test_no_cell_starts_a_formula_whatever_the_delimiter(stores, rows_of, name):
    results = stores["sites"].isel(site=[0], time=[0]).assign_coords(site=[name])
    (row,) = rows_of(results)
    assert row["site"].replace("'", "") == name
    assert not any(cell.strip()[:1] in tuple("=+-@") for cell in re.split("[;\t\n]", row["site"]))


def test_users_outside_the_region_have_no_rows(stores, rows_of):
    rows = rows_of(stores["region"])
    assert len(rows) == fastint.summarize(stores["region"])["cases"] < stores["region"]["vpl"].size
    assert {row["status"] for row in rows} == {"ok"}


def test_percentiles_and_smoothings_become_columns(stores, rows_of):
    statistics, multipath = stores["statistics"], stores["multipath"]
    expected = statistics["vpl_percentile"].sel(percentile=99.5).values.ravel().tolist()
    assert [float(row["vpl_p99.5_m"]) for row in rows_of(statistics)] == expected
    expected = multipath["tau_smoothed"].sel(smoothing_s=30).values.tolist()
    assert [float(row["tau_smoothed_30_s"]) for row in rows_of(multipath)] == expected


def test_variables_by_satellite_are_exported_on_request(stores, rows_of):
    results = stores["flight"]
    with pytest.warns(fastint.InputWarning, match="Left out.*lost_to"):
        assert len(rows_of(results)) == results.sizes["time"]
    rows = rows_of(results, variables=["vpl", "lost_to"])
    hidden = [(row["time_gps"], row["satellite"], float(row["vpl_m"])) for row in rows if row["lost_to"] == "attitude"]
    assert len(hidden) == results["n_lost_attitude"].sum() > 0
    for time, satellite, vpl_m in hidden:
        case = results.sel(time=time, satellite=satellite)
        assert (case["vpl"], case["lost_to"]) == (vpl_m, 2)


def test_surface_results_export_by_case_or_by_table(stores, rows_of):
    results = stores["surface"]
    assert [float(row["hpl_m"]) for row in rows_of(results)] == results["hpl"].values.ravel().tolist()
    assert len(rows_of(results, variables=["max_bias"])) == results["max_bias"].size
    with pytest.raises(fastint.InputError, match="different dimensions"):
        rows_of(results, variables=["max_bias", "hpl"])


def test_one_selected_case_keeps_its_labels(stores, rows_of):
    (row,) = rows_of(stores["sweep"].isel({"visibility.mask_deg": 1, "case": 1, "time": 2, "site": 0}))
    assert (row["visibility.mask_deg"], row["case"], row["time_gps"]) == ("15", "$y_$", "1993-06-27T02:00:00")


def test_windows_cover_the_unavailable_epochs(stores, rows_of, tmp_path):
    results = stores["sites"]
    rows = rows_of(results, windows=True)
    assert list(rows[0])[:5] == ["site", "start_gps", "end_gps", "duration_s", "cause"]
    assert sum(int(row["epochs_out"]) for row in rows) == (results["available"] == 0).sum()
    total_s = sum(row["duration_s"] for row in fastint.summarize(results)["outage_windows"])
    assert sum(float(row["duration_s"]) for row in rows) == total_s
    windows = loadmat(export(results, tmp_path / "w.mat", windows=True), simplify_cells=True)["windows"]
    assert windows["duration_s"].sum() == total_s


def test_no_outage_gives_the_header_alone(stores, tmp_path):
    path = export(stores["outages"].sel(outage="none"), tmp_path / "none.csv", windows=True)
    (header,) = path.read_text().splitlines()
    assert header.startswith("site,start_gps,end_gps,duration_s,")


def test_mat_has_legal_names_values_times_and_the_study(stores, tmp_path):
    results = stores["sweep"]
    path = export(results, tmp_path / "sweep.mat")
    found = loadmat(path, simplify_cells=True)
    np.testing.assert_array_equal(loadmat(path)["vpl"], results["vpl"])
    assert found["info"]["vpl"]["dims"].tolist() == ["visibility_mask_deg", "case_", "time", "site"]
    assert (found["info"]["vpl"]["units"], found["case_"].tolist()) == ("m", ["=A1", "$y_$"])
    assert found["info"]["status"]["flag_meanings"][0] == "ok"
    midnight = datetime(1993, 6, 27).toordinal() + 366
    np.testing.assert_allclose(found["time"] - midnight, np.arange(3) / 24, atol=1e-9)
    assert found["info"]["time"]["scale"] == "gps"
    assert json.loads(found["study"])["limits"]["val_m"] == 14
    assert found["provenance"]["complete"] == 1


def test_matlab_names_never_collide():
    names = export_matlab._legal_names(["a.b", "a_b", "info", "end", "2x", "n" * 70, "n" * 71]).values()
    assert len({*names, "info"}) == 8
    assert all(re.fullmatch(r"[A-Za-z]\w{0,62}", name) and name != "end" for name in names)


@pytest.mark.parametrize(
    ("out", "options", "cause"),
    [
        ("out.xlsx", {}, r"\.csv or \.mat or \.nc"),
        ("out.csv", {"variables": ["vpll"]}, "Did you mean 'vpl'"),
        ("out.csv", {"windows": True}, "sites and flights"),
        ("out.mat", {}, "240 values"),
        ("taken.csv", {}, "overwrite=True"),
        ("taken.csv/out.csv", {}, "not a folder"),
        ("n" * 300 + ".csv", {}, "was not written"),
    ],
)
def test_a_refused_export_leaves_the_folder_as_it_was(stores, tmp_path, monkeypatch, out, options, cause):
    monkeypatch.setattr(export_matlab, "MOST_VALUES", 239)
    (tmp_path / "taken.csv").write_text("mine")
    with pytest.raises(fastint.InputError, match=cause):
        export(stores["grid"], tmp_path / out, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_full_disk_keeps_the_old_file(stores, tmp_path, monkeypatch):
    def fail(file, *_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(export_csv, "write_results", fail)
    (tmp_path / "out.csv").write_text("mine")
    with pytest.raises(fastint.InputError, match="No space left"):
        export(stores["grid"], tmp_path / "out.csv", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("name", ["sites", "region", "statistics", "scan", "sweep", "outages", "surface", "multipath"])
def test_netcdf_gives_back_the_results(stores, tmp_path, name):
    results = stores[name]
    results.to_netcdf(tmp_path / "by-xarray.nc")
    added = {"Conventions": "CF-1.9", "assumptions": json.dumps(fastint.summarize(results)["assumptions"])}
    for path, more in ((export(results, tmp_path / "streamed.nc"), added), (tmp_path / "by-xarray.nc", {})):
        found = xr.load_dataset(path)
        xr.testing.assert_equal(found, results)
        assert found.attrs == results.attrs | more
    assert fastint.summarize(xr.load_dataset(tmp_path / "streamed.nc")) == fastint.summarize(results)


def test_netcdf_streams_and_keeps_what_is_not_computed(stores, tmp_path, monkeypatch):
    results, sizes = stores.cut_short("grid", tmp_path / "cut.zarr").isel(lat=2).chunk(time=1), []
    write = h5netcdf.Variable.__setitem__
    monkeypatch.setattr(
        h5netcdf.Variable,
        "__setitem__",
        lambda self, at, values: sizes.append(self.ndim > 1 and np.size(values)) or write(self, at, values),
    )
    path = export(results, tmp_path / "row.nc", variables=["vpl", "available"])
    xr.testing.assert_equal(xr.load_dataset(path), results[["vpl", "available"]])
    assert set(xr.load_dataset(path, mask_and_scale=False).available.values.flat) == {-1, 0, 1}
    assert 0 < max(sizes) <= results.sizes["lon"]


@pytest.mark.parametrize("windows", [False, True])
def test_warnings_go_with_every_export(stores, tmp_path, windows):
    sound, warning = stores["outages"].sel(outage="none"), "The almanac is 7 years old."
    doubtful, beside = sound.assign_attrs(warnings=json.dumps([warning])), tmp_path / "out.csv.warnings.txt"
    for suffix in ("csv", "mat", "nc")[: 3 - windows]:
        with pytest.warns(fastint.InputWarning, match=warning):
            export(doubtful, tmp_path / f"out.{suffix}", windows=windows)
    assert warning in beside.read_text()
    assert loadmat(tmp_path / "out.mat", simplify_cells=True)["warnings"] == warning
    assert windows or warning in xr.load_dataset(tmp_path / "out.nc").attrs["warnings"]
    export(sound, tmp_path / "out.csv", windows=windows, overwrite=True)
    assert not beside.exists()


def test_a_users_file_is_not_taken_for_old_warnings(stores, tmp_path):
    (tmp_path / "out.csv.warnings.txt").write_text("mine")
    with pytest.raises(fastint.InputError, match="exists already"):
        export(stores["grid"].assign_attrs(warnings='["Old."]'), tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv.warnings.txt"]
    export(stores["grid"].assign_attrs(warnings="[]"), tmp_path / "out.csv")
    assert (tmp_path / "out.csv.warnings.txt").read_text() == "mine"
