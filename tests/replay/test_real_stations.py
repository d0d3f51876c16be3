"""Real receivers at surveyed places, beside RTKLIB."""

import hatanaka
import numpy as np
import pandas as pd
import pytest

import fastint
from fastint.inputs.cache import reading_once

STATIONS = {
    "ESBC": (
        "ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz",
        "../orbits/esbc_2020-06-25_mixed_v305.rnx.gz",
        [3582104.769, 532590.177, 5232755.145],
    ),
    "TLSE": (
        "TLSE00FRA_R_20240011800_01H_30S_MO.crx.gz",
        "BRDC00IGS_R_20240010000_01D_MN.rnx.gz",
        [4627851.599, 119640.382, 4372993.770],
    ),
    "0759": ("07590920.05o.gz", "07590920.05n.gz", [-3976219.145, 3382371.607, 3652511.196]),
    "mosaic": ("mosaic_rover.obs.gz", "mosaic_base.nav.gz", [-3817681.381, 3562839.978, 3650158.376]),
    "u-blox": ("16dBatt_no_interference_coldstart.obs.gz", "16dBatt_no_interference_coldstart.nav.gz", None),
}
RTKLIB_OPTIONS = {
    "gps_l1": {"signals": "l1"},
    "gps_l1l2": {"signals": "l1l2", "codes": {"gps": ["C1C", "C2W"]}},
    "gpsgal_l1l2_e1e5b": {"signals": "l1l2", "codes": {"gps": ["C1C", "C2W"], "galileo": ["C1C", "C7Q"]}},
    "gpsgal_l1l5_e1e5a": {"signals": "l1l5"},
}


@pytest.fixture(scope="module")
def replay(shared):
    folder = shared / "data/observations"

    def run(station, kind="araim", orbits=None, engine="jax", masks_deg=None, **observations):
        file, navigation, truth = STATIONS[station]
        observations = {"files": folder / file, "truth_ecef_m": truth} | observations
        orbits = {"sources": [folder / navigation]} | (orbits or {})
        tables = {"orbits": orbits, "observations": observations, "visibility": {"masks_deg": masks_deg or {}}}
        return fastint.run({"kind": kind, **tables}, engine=engine)

    with reading_once():
        yield run


@pytest.fixture(scope="module")
def esbjerg_hourly(shared, tmp_path_factory):
    """The epochs that RTKLIB's residuals are for."""
    header, *epochs = hatanaka.decompress(shared / "data/observations" / STATIONS["ESBC"][0]).split(b"\n>")
    path = tmp_path_factory.mktemp("hourly") / "esbc.rnx"
    path.write_bytes(b"\n>".join([header, *epochs[::120], epochs[-1]]))
    return path


@pytest.mark.parametrize(
    ("station", "options"), [*(("ESBC", name) for name in RTKLIB_OPTIONS), ("0759", "gps_l1"), ("0759", "gps_l1l2")]
)
def test_residuals_are_rtklibs(shared, replay, esbjerg_hourly, station, options):
    """The two weigh ranges differently, so a position and the clocks are fitted out of the difference."""
    if station == "ESBC":
        how = {"files": esbjerg_hourly, "masks_deg": {"galileo": 5 if "gal" in options else 89.9}}
    else:
        how = {"kind": "raim", "engine": "reference"}
    ours = replay(station, smoothing_s=0, **how, **RTKLIB_OPTIONS[options])["residual"]
    table = pd.read_csv(shared / "expected/replay/rtklib_residuals.csv", dtype={"station": str})
    epochs = table[(table.station == station) & (table.options == options)].groupby(["gps_week", "gps_sow"])
    assert len(epochs) >= 6
    for (week, second), rows in epochs:
        time = np.datetime64("1980-01-06") + np.timedelta64(round(1e3 * (604_800 * week + second)), "ms")
        residual_m = ours.sel(time=time, method="nearest").dropna("satellite")
        assert set(residual_m["satellite"].values) == set(rows.satellite)
        azimuth, elevation = np.radians([rows.azimuth_deg, rows.elevation_deg])
        columns = [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
        geometry = np.column_stack([*columns, *(rows.satellite.str[0] == letter for letter in "GE")]).astype(float)
        difference_m = residual_m.sel(satellite=list(rows.satellite)).values - rows.residual_m.values
        assert np.abs(difference_m - geometry @ np.linalg.lstsq(geometry, difference_m)[0]).max() < 0.05


def test_a_day_at_esbjerg(replay):
    summary = fastint.summarize(replay("ESBC", signals="l1l2"))
    assert (summary["cases"], summary["misleading"], summary["alerts"], summary["exclusions"]) == (2880, 0, 0, 0)
    assert summary["horizontal_p95_m"] < 1.2
    assert summary["vertical_p95_m"] < 2.2


@pytest.mark.parametrize("signals", ["l1l5", "l1l2"])
def test_the_fault_of_g27_is_excluded_throughout(replay, signals):
    results = replay("TLSE", orbits={"include_unhealthy": True}, signals=signals)
    assert results["excluded"].sel(satellite="G27").sum() == results["excluded"].sum() == 120
    assert np.sqrt(results["error_horizontal"] ** 2 + results["error_up"] ** 2).max() < 3


def test_health_keeps_g27_out(replay):
    results = replay("TLSE", signals="l1l2")
    assert results["residual"].sel(satellite="G27").isnull().all()
    assert not results["excluded"].any()


def test_a_receiver_that_loses_its_way_has_no_level(replay):
    results = replay("u-blox", signals="l1")
    tail = results.isel(time=slice(1113, None))
    assert np.isfinite(results["vpl"][:1113]).mean() > 0.99
    assert np.isinf(tail["vpl"]).all()
    assert tail["alert"].where(tail["n_visible"] > 4).mean() > 0.95


def test_a_base_station_removes_the_common_errors(shared, replay):
    base = {
        "files": shared / "data/observations/mosaic_base.obs.gz",
        "ecef_m": [-3817681.121, 3562839.431, 3650159.159],
    }
    summary = fastint.summarize(replay("mosaic", "gbas", {"systems": ["gps", "galileo"]}, base=base))
    assert (summary["misleading"], summary["availability"]) == (0, 1)
    assert max(summary["vertical_p95_m"], summary["lateral_p95_m"]) < 0.4


def test_a_ramp_on_real_observations_is_excluded_as_when_it_was_edited_into_the_file(replay):
    summary = fastint.summarize(
        replay("mosaic", signals="l1l2", fault={"satellite": "G13", "after": 120, "rate_m_s": 0.1})
    )
    assert (summary["time_to_detect_s"], summary["time_to_exclude_s"], summary["misleading"]) == (43, 43, 0)


def test_without_exclusion_toulouse_names_its_faulty_satellite(shared):
    file, navigation = (shared / "data/observations" / name for name in STATIONS["TLSE"][:2])
    tables = {"orbits": {"sources": [navigation], "include_unhealthy": True}, "araim": {"exclusion": False}}
    results = fastint.run({"kind": "araim", "observations": {"files": file, "signals": "l1l2"}} | tables)
    assert results["alert"].all()
    assert (results["suspect"] == (results["satellite"] == "G27")).all()
    worst = fastint.explain(results, worst=True)["satellites"][0]
    assert worst["satellite"] == "G27"
    assert 350 < worst["range_error_m"] < 400
