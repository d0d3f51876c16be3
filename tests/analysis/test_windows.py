import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastint
from fastint.analysis import results as reading
from fastint.analysis.windows import enclose, outage_windows
from tests.helpers import small_study

T0, SECOND = np.datetime64("2020-01-01", "ns"), np.timedelta64(1, "s")


@pytest.mark.parametrize(
    ("available", "expected_s"),
    [
        ([1, 1, 0, 1, 1], [(10, 30)]),
        ([0, 1, 0, 0], [(0, 10), (10, 40)]),
        ([1, np.nan, 0, np.nan, 1], [(0, 40)]),
        ([1, np.nan, 1], []),
        ([0], [(0, 0)]),
    ],
)
def test_a_window_runs_from_one_available_epoch_to_the_next(available, expected_s):
    found = enclose(T0 + 10 * SECOND * np.arange(len(available)), np.array(available))
    assert list(zip((found.start - T0) / SECOND, (found.end - T0) / SECOND, strict=True)) == expected_s


@given(st.floats(0, 80), st.floats(10, 19))
def test_an_outage_of_a_step_or_more_is_enclosed(start_s, length_s):
    at_s = np.arange(0, 100, 10)
    found = enclose(T0 + at_s * SECOND, 1 - ((start_s <= at_s) & (at_s <= start_s + length_s)))
    assert (found.start.item() - T0.item()) / 1e9 <= start_s
    assert start_s + length_s <= (found.end.item() - T0.item()) / 1e9
    assert found.duration_s.item() <= length_s + 20


def test_coarse_windows_hold_the_outages_that_a_finer_step_finds():
    study = small_study(users__sites=[[45, 7, 0]], limits={"operation": "none", "val_m": 13})
    fine = fastint.run(fastint.load_study(study, {"time.step": "2min"}), engine="reference").isel(site=0)
    coarse = fine.isel(time=slice(None, None, 5))
    windows = [(row["start"], row["end"]) for row in outage_windows(coarse)]
    seen = [row for row in outage_windows(fine) if row["epochs_out"] >= 5 and not row["open_at"]]
    assert seen
    for row in seen:
        assert any(start <= row["start"] and row["end"] <= end for start, end in windows)
    assert "600 s apart" in fastint.summarize(coarse)["notes"][-1]


@pytest.mark.parametrize("block_values", [5, 30, 10**6])
def test_each_window_has_its_cause_worst_level_and_scale(stores, monkeypatch, block_values):
    monkeypatch.setattr(reading, "BLOCK_VALUES", block_values)
    results = stores["sites"].load()
    summary = fastint.summarize(results)
    rows = summary["outage_windows"]
    assert (summary["windows"], summary["longest_window_s"]) == (len(rows), max(row["duration_s"] for row in rows))
    for row in rows:
        inside = results.sel(site=row["site"], time=slice(row["start"], row["end"]))
        worst = inside.sel(time=row["worst_at"])
        assert float(row["worst_m"]) == inside.vpl.max() == worst.vpl
        assert (row["level"], row["limit_m"], row["scale"]) == ("vpl", 14, "gps")
        assert (row["cause"] == "vpl over its limit") == (worst.status == 0)
        assert row["shadowed_by"] == ("terrain" if worst.available_open_sky else None)
        assert (row["open_at"] in ("start", "both ends")) == (inside.available[0] == 0)
        assert (row["open_at"] in ("end", "both ends")) == (inside.available[-1] == 0)
    assert {row["shadowed_by"] for row in rows} == {"terrain", None}


def test_one_departure_of_a_scan_has_windows_along_its_flight(stores):
    scan = stores["scan"].load()
    flight = scan.isel(departure=scan.vpl.max("elapsed").argmax("departure").item())
    worst = max(outage_windows(flight), key=lambda row: row["worst_m"])
    assert np.datetime64(worst["worst_at"]) == flight.departure + int(flight.vpl.idxmax("elapsed")) * SECOND
