import pytest
import xarray as xr

import fastint
from fastint import report
from tests.helpers import refusal


@pytest.mark.parametrize(
    ("name", "selection"),
    [
        ("sites", {"site": [3, 1], "time": slice(4, None)}),
        ("sites", {"site": 2}),
        ("grid", {"lat": 1}),
        ("grid", {"lon": [3, 0], "time": 5}),
        ("region", {"lon": 1}),
        ("scan", {"departure": 3}),
    ],
)
@pytest.mark.parametrize("drop", [False, True])
def test_a_selection_has_the_figures_of_its_own_cases(stores, name, selection, drop):
    part = stores[name].isel(selection, drop=drop).load().transpose()
    summary = fastint.summarize(part)
    assert summary["cases"] == part.available.count()
    assert summary["availability"] == pytest.approx(part.available.mean().item())
    assert float(summary["levels"][0]["max_m"]) == part.vpl.max()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda r: r.max("time", keep_attrs=True), "reduced over 'time'"),
        (lambda r: r.coarsen(time=4).mean(keep_attrs=True), "averaged"),
        (lambda r: r.isel(lat=xr.DataArray([0, 1], dims="at"), lon=xr.DataArray([0, 1], dims="at")), "dimension 'at'"),
        (lambda r: r.sel(time=slice("2020", None)), "empty"),
        (lambda r: r[["vpl"]], "lack 'available'"),
    ],
)
def test_what_is_no_longer_cases_is_refused(stores, change, cause):
    assert cause in refusal(fastint.summarize, change(stores["grid"].load()))


def test_some_of_the_sets_out_are_not_taken_for_all(stores):
    results = stores["outages"].load().copy(deep=True)
    results.available.loc[{"outage": "G05"}] = 0
    whole = fastint.summarize(results)
    assert whole["satellites_out"] == "none"
    assert any("with no satellite out" in note for note in whole["notes"])
    some = fastint.summarize(results.sel(outage=["G05", "none"]))
    assert (some["availability"], some["satellite_ranking"]) == (1, whole["satellite_ranking"][:1])
    assert "service_availability" not in some
    one = fastint.summarize(results.sel(outage=["G05"]))
    assert (one["availability"], one["satellites_out"], one.get("satellite_ranking")) == (0, "G05", None)


def test_a_selection_of_a_store_opened_with_dask_serves_as_well(stores):
    part = fastint.open(stores.path("outages")).sel(outage="G05").isel(site=1)
    assert fastint.summarize(part) == fastint.summarize(part.compute())
    assert fastint.explain(part, worst=True)["outage"] == "G05"
    assert "outage = G05; site = =1+1" in report.levels_over_time(part).get_title("left")


def test_a_method_names_the_dimensions_that_its_summary_needs(stores):
    assert "dimension 'smoothing_s'" in refusal(fastint.summarize, stores["multipath"].isel(smoothing_s=0))
    assert fastint.summarize(stores["multipath"].isel(smoothing_s=[0]))["time_constants_s"]


def test_a_replay_needs_the_name_of_its_satellite(stores):
    assert "drop=True" in refusal(fastint.summarize, stores["replay"].isel(satellite=0, drop=True))
