import numpy as np
import pytest

import fastint
from fastint.analysis import results as reading


def test_peaks_follow_the_arithmetic_of_paternostros_table_v(stores):
    """VPL at Cairns: 17.4 m against 13.2 m in open sky, 31.9 % more, and 50.2 % under 35 m, from unrounded levels."""
    results = stores["flight"].load().copy(deep=True)
    results.attrs["study_as_written"] = results.attrs["study_as_written"].replace('"val_m": 14.0', '"val_m": 35')
    results.vpl[:], results.vpl_open_sky[:] = 15.0, 15.0
    results.vpl[7], results.vpl_open_sky[7] = 17.4, 13.2
    (row,) = fastint.summarize(results)["peaks"]
    assert np.datetime64(row.pop("time")) == results.time[7]
    lengths = {"peak_m": 17.4, "open_sky_m": 13.2, "difference_m": 4.2, "limit_m": 35, "margin_m": 17.6}
    shares = {"difference_percent": pytest.approx(31.9, abs=0.15), "margin_percent": pytest.approx(50.2, abs=0.15)}
    assert row == {"level": "vpl"} | {key: pytest.approx(value) for key, value in lengths.items()} | shares


def test_where_the_limit_varies_the_margin_is_the_least_one(stores):
    results = stores["approach"]
    row, margin = fastint.summarize(results)["peaks"][0], 1 - results.vpl / results.val
    assert results.vpl.argmax("time") != margin.argmin("time")
    assert row["margin_percent"] == pytest.approx(100 * margin.min().item())
    assert row["limit_m"] - row["peak_m"] == row["margin_m"]


@pytest.mark.parametrize("block_values", [5, 10**6])
def test_a_scan_gives_its_peak_and_why_departures_are_lost(stores, monkeypatch, block_values):
    monkeypatch.setattr(reading, "BLOCK_VALUES", block_values)
    results = stores["scan"].load()
    summary = fastint.summarize(results)
    (peak,) = summary["peaks"]
    assert results.vpl.sel(departure=peak["departure"], elapsed=peak["elapsed_s"]) == results.vpl.max()
    lost = results.available.min("elapsed") == 0
    clear_at_worst = results.available_open_sky.isel(elapsed=results.vpl.argmax("elapsed")) == 1
    rows = summary["flights_lost"]
    assert sum(row["flights"] for row in rows if row["shadowed_by"]) == (lost & clear_at_worst).sum() > 0
    assert sum(row["share"] for row in rows) == pytest.approx(1 - summary["flight_availability"])
    assert "vpl over its limit" in {row["cause"] for row in rows}
