"""Both engines against MAAST, against gLAB, and against a separate calculation of the network model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastint
from benchmarks.validation.sbas import MAASTS_RADIUS, RECORDED, SIMULATED, beside_ours, study_of, table_study
from fastint.engine.devices import computing_on
from fastint.inputs.gathering import load_inputs
from fastint.inputs.orbits import Orbits
from fastint.inputs.orbits.timescales import to_gps_s
from fastint.methods.sbas import adapter
from fastint.methods.sbas.by_kernels import KernelPath
from fastint.methods.sbas.ground import load_ground
from fastint.methods.sbas.recording.validity import EPHEMERIS, Reception
from fastint.methods.sbas.service import Service, load_recording, service_of
from fastint.methods.sbas.settings import SbasSettings
from fastint.methods.sbas.state import Grid, Satellites, ServiceRegions, State, lattice_point

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
both_engines = pytest.mark.parametrize("engine", ["jax", "reference"])
HERE = Path(__file__).parent / "expected"
WAAS, MSAS = RECORDED["glab-waas"], RECORDED["glab-msas"]


def assert_levels(study, path, engine):
    rows = beside_ours(study, path, engine)
    assert np.isfinite(rows["hpl"]).sum() > 50
    for name in ("vpl", "hpl"):
        np.testing.assert_allclose(rows[f"our_{name}"], rows[name], rtol=5e-4, atol=5e-3, err_msg=name)
    if "satellites" in rows:
        np.testing.assert_array_equal(rows["our_n_ranges"], rows["satellites"])


@both_engines
@pytest.mark.parametrize("name", SIMULATED)
def test_simulated_levels(name, engine, shared):
    assert_levels(table_study(name, shared), shared / f"sbas/expected/{name}.csv", engine)


@both_engines
def test_gps_and_galileo_on_two_frequencies(engine):
    assert_levels(
        study_of({"signals": "l1l5"} | MAASTS_RADIUS, ["gps24", "galileo24"], "1993-06-27"),
        HERE / "dual-gps-galileo.csv",
        engine,
    )


@both_engines
@pytest.mark.parametrize("name", ["network-waas", "network-egnos", "network-dual"])
def test_the_networks_indices(name, engine, shared):
    study = fastint.load_study(table_study(name, shared), {"users.sites": [[0, 0]]})
    inputs, satellites = load_inputs(study), pd.read_csv(shared / f"sbas/expected/{name}-satellites.csv")
    epoch, seconds = pd.factorize(satellites["seconds"])
    service, gps_s = service_of(SbasSettings.of(study), inputs.orbits), inputs.gps_s[0] + seconds.values
    by_kernel = KernelPath(service, None, None, with_hfom=False).network_errors if engine == "jax" else None
    with computing_on("cpu"):
        state = service.state(gps_s, inputs.orbits.usable_positions_m(gps_s), "pa", by_kernel)
    column = [inputs.orbits.ids.index(f"G{prn:02}") for prn in satellites["prn"]]
    np.testing.assert_array_equal(state.satellites.udrei[epoch, column], satellites["index"])
    if name != "network-dual":
        grid = pd.read_csv(shared / f"sbas/expected/{name}-grid.csv")
        at = seconds.get_indexer(grid["seconds"]), lattice_point(grid["lat"], grid["lon"])
        np.testing.assert_array_equal(state.grid.givei[at], grid["givei"])


@pytest.mark.parametrize("system", ["waas", "egnos", "msas"])
def test_the_built_in_systems_are_maasts(system, shared):
    tables = {key: str(shared / f"sbas/data/{key}_{system}.csv") for key in ("stations", "igps")}
    ours = load_ground(SbasSettings(system=system))
    theirs = load_ground(SbasSettings(system=system, geos=str(shared / "sbas/data/geos.csv"), **tables))
    np.testing.assert_array_equal(ours.stations, theirs.stations)
    assert dict(zip(ours.points, ours.givei_floor, strict=True)) == dict(
        zip(theirs.points, theirs.givei_floor, strict=True)
    )
    np.testing.assert_equal(ours.geos, [geo for geo in theirs.geos if geo.prn != 121])  # EGNOS's tables leave it out.


@both_engines
@pytest.mark.parametrize("name", RECORDED)
def test_recordings_give_glabs_levels(name, engine, shared):
    assert_levels(table_study(name, shared), shared / f"sbas/expected/{name}.csv", engine)


@pytest.mark.parametrize("name", RECORDED)
def test_explain_gives_glabs_terms(name, shared):
    cases = list(pd.read_csv(shared / f"sbas/expected/{name}-ranges.csv").groupby(["lat", "lon", "seconds"]))
    for (lat, lon, second), rows in cases[:: len(cases) // 3]:
        study = fastint.load_study(
            table_study(name, shared), {"users.sites": [[lat, lon]], "time.offsets_s": [int(second)]}
        )
        ours = pd.DataFrame(fastint.explain(fastint.run(study, engine="reference"))["satellites"]).set_index(
            "satellite"
        )
        ours = ours.loc[[f"G{prn:02}" for prn in rows["prn"]]]
        for term in ("eps_fc", "eps_rrc", "eps_ltc", "sigma_flt", "sigma_uire", "sigma_tropo", "sigma_air", "sigma"):
            np.testing.assert_allclose(
                np.array(ours.get(f"{term}_m", 0), float), rows[term], rtol=5e-4, atol=1e-3, err_msg=term
            )


def covariances_of(satellites):
    covariance = np.zeros((len(satellites), 4, 4))
    covariance[:, *np.triu_indices(4)] = satellites.loc[:, "c11":"c44"].fillna(0)
    return covariance + np.triu(covariance, 1).swapaxes(1, 2)


@pytest.mark.parametrize(("name", "messages", "day"), [("waas", WAAS, "2020-01-01"), ("msas", MSAS, "2025-02-15")])
def test_decoding_gives_maasts_indices_and_covariances(name, messages, day, shared):
    """MAAST uses a message 2 s before a receiver has it."""
    decoded, _ = load_recording(SbasSettings(messages=str(shared / "sbas/data" / messages)))
    grids, no_ephemerides = pd.read_csv(HERE / f"replay-{name}-grid.csv"), np.zeros(0, EPHEMERIS)
    for second, rows in pd.read_csv(HERE / f"replay-{name}-satellites.csv").groupby("seconds"):
        gps_s = np.array([to_gps_s(np.datetime64(day), "gps") + second + 2])
        state = Reception(decoded, gps_s, "pa").state(rows["prn"].values, no_ephemerides, with_grid=True)
        np.testing.assert_array_equal(state.satellites.udrei[0].clip(max=14), rows["index"].clip(upper=14))
        is_usable = rows["index"].values < 14
        np.testing.assert_allclose(
            state.satellites.covariance[0, is_usable], covariances_of(rows)[is_usable], rtol=1e-9
        )
        grid = grids[grids["seconds"] == second]
        np.testing.assert_array_equal(state.grid.givei[0, lattice_point(grid["lat"], grid["lon"])], grid["givei"])
        assert state.grid.in_mask.sum() == len(grid)


@both_engines
@pytest.mark.parametrize("name", ["waas", "msas", "dual"])
def test_maasts_decoded_states_give_its_levels(name, engine, monkeypatch):
    """The table's positions and states stand in for the orbits and the service."""
    table, zero_s = pd.read_csv(HERE / f"replay-{name}-satellites.csv"), to_gps_s(np.datetime64("2020-01-01"), "gps")
    table["column"], table["gps_s"] = table["prn"].clip(upper=33) - 1, zero_s + table["seconds"]
    epochs_s = np.unique(table["gps_s"])
    at, shape = (np.searchsorted(epochs_s, table["gps_s"]), table["column"]), (len(epochs_s), 33)
    positions_m, udrei, covariance = np.full((*shape, 3), np.nan), np.full(shape, 15), np.zeros((*shape, 4, 4))
    positions_m[at], udrei[at], covariance[at] = table[["x", "y", "z"]], table["index"], covariances_of(table)
    satellites, grid = Satellites.undegraded(udrei, covariance), None
    satellites.epsilon_m[*at, 0] = table["eps"].fillna(0)
    if name != "dual":
        rows = pd.read_csv(HERE / f"replay-{name}-grid.csv")
        at = np.searchsorted(epochs_s, zero_s + rows["seconds"]), lattice_point(rows["lat"], rows["lon"])
        grid = Grid.undegraded(np.unique(at[1]), np.full((len(epochs_s), 1), 15))
        grid.givei[at], grid.epsilon_m[at] = rows["givei"], rows["eps"].fillna(0)

    class FromTable(Service):
        def _state(self, gps_s, *_):
            at = np.searchsorted(epochs_s, gps_s)
            of_satellites, of_grid = (part and type(part)(*(x[at] for x in part)) for part in (satellites, grid))
            return State(of_satellites, of_grid, [ServiceRegions()] * len(at), np.ones(len(at), bool))

    monkeypatch.setattr(adapter, "service_of", FromTable)
    monkeypatch.setattr(
        Orbits, "usable_positions_m", lambda _, gps_s: positions_m[np.searchsorted(epochs_s, gps_s).clip(max=3)]
    )
    sbas = {"signals": "l1l5" if name == "dual" else "l1", "geos_deg": [0], "geo_ranging": False}
    study = study_of(sbas, []) | {"orbits": {"sources": [{"walker": "32/4/1", "system": "gps"}]}}
    assert_levels(study, HERE / f"replay-{name}.csv", engine)
