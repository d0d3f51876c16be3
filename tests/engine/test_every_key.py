"""Changes every key of every kind in turn: the result moves, or a warning names the key, or `REASONS` says why not.

The converse is checked too: a key that a warning names must not move the result. A new key is picked up by itself. If
this then fails, add a `NoEffect` to its method, a value that shows its effect to `VALUES`, or a setup that uses it.
"""

import json
import re
import warnings
from fnmatch import fnmatchcase
from typing import get_args

import numpy as np
import pytest

import fastint
from fastint.engine.plan import plan_study
from fastint.inputs.cache import reading_once
from fastint.methods import Study
from fastint.study.base import Settings, _choices
from fastint.study.given_function import giving
from tests.inputs.notices.samples import nanu
from tests.inputs.terrain.ground import wall, write_tile
from tests.methods.sbas.messages import broadcast, ems
from tests.replay.studies import BASE, TOULOUSE

SHARED = ("orbits", "time", "users", "visibility", "outages", "limits", "output")
ONE_CASE = {"users.sites": [{"lat_deg": 42.5, "lon_deg": 1.5}], "time.offsets_s": [0]}
IN_WAAS = {"users.sites": [[38, -85]], "time.offsets_s": [0]}
TWO_SYSTEMS = {"orbits.sources": ["gps24", "galileo24"], "visibility.mask_deg": 10, "araim.gps.p_const": 1e-9}
APPROACH = {"threshold": [42.5, 1.5, 100], "heading_deg": 30, "length_m": 140}
ROUTE = {"waypoints": [[42, 1, 900], [42.05, 1, 900], [42.05, 1.07, 900]]}
STATION = {"gbas.station": [42.45, 1.45, -200]}
IN_VALLEY = {
    "users.trajectory": {"threshold": [45, -30.03, 500], "heading_deg": 90, "length_m": 70},
    "visibility": {"terrain": "made-up-valley", "terrain_range_m": 100},
}
SURFACE = {
    **ONE_CASE,
    "surface": {"approach": {"range_nm": 0.1}, "coasting_s": [600], "bias_m": [0.1], "scenarios": ["gps-gast-d"]},
}
PLAN = {
    "route": [[42, 1, 0], [42.6, 1, 0], [43.3, 1, 0]],
    "speed_kt": 900,
    "arrival_window": 60,
    "margin": 60,
    "search": 60,
}
REPLAY = {
    "orbits.sources": ["gps24"],
    "observations.truth_ecef_m": TOULOUSE,
    "observations.simulated": {"duration": 3, "step": 1},
    "visibility.startup_s": 0,
}
FAULT = {"observations.simulated.fault": {"satellite": "G07", "step_m": 2000}}

# By name: the kind, its study, and the tables or keys that are changed.
SETUPS = {
    "grid": (
        "gic",
        {"users.grid": {"step_deg": 90, "lat_deg": [0, 90]}, "time": {"duration": "2h", "step": "1h"}},
        SHARED,
    ),
    "walker": ("gic", ONE_CASE | {"orbits.sources": [{"walker": "24/3/1", "system": "gps"}]}, ["orbits"]),
    "terrain": ("gic", ONE_CASE | {"visibility": {"terrain": "N42E001.hgt", "terrain_range_m": 1000}}, ["visibility"]),
    "sets out": ("gic", ONE_CASE | {"outages": {"probabilities": [0.9, 0.1], "states_per_count": 2}}, ["outages"]),
    "approach": ("gic", {"users.trajectory": APPROACH}, ["time", "users", "visibility", "limits"]),
    "scan": (
        "gic",
        {"users.trajectory": APPROACH, "time.departures": {"duration": 120}, "visibility.startup_s": 0},
        ["time"],
    ),
    "route": ("gic", {"users.trajectory": ROUTE, "time.step": 75}, ["users"]),
    "flight file": ("gic", {"users.trajectory": {"file": "flight.csv", "date_order": "dmy"}}, ["users"]),
    "gic": ("gic", ONE_CASE, [*SHARED, "gic"]),
    "gic with accuracy": ("gic", ONE_CASE | {"gic.emt_and_accuracy": True}, ["limits", "gic"]),
    "rraim": ("rraim", ONE_CASE | {"rraim.coasting_s": 600}, ["limits", "rraim"]),
    "mhss": ("mhss", ONE_CASE, ["limits", "mhss"]),
    "raim": ("raim", ONE_CASE, ["limits", "raim"]),
    "raim, sa-aware": ("raim", ONE_CASE | {"raim": {"errors": "sa-aware", "pfa": 1e-6}}, ["raim"]),
    "araim": ("araim", ONE_CASE | TWO_SYSTEMS, ["visibility", "limits", "araim"]),
    "araim with options": (
        "araim",
        ONE_CASE | TWO_SYSTEMS | {"araim.optimise": True, "araim.exposure_h": 1, "araim.satellites": {"G05": {}}},
        ["araim"],
    ),
    "araim with a rare fault": (
        "araim",
        ONE_CASE | TWO_SYSTEMS | {"araim.gps.p_const": 2e-8, "araim.p_thres": 1e-8},
        ["araim.p_ex*"],
    ),
    "custom": ("custom", ONE_CASE | {"custom.parameters": {"scale": 1.5}}, ["limits", "custom"]),
    "sbas": ("sbas", IN_WAAS, ["limits", "sbas"]),
    "sbas, npa": ("sbas", IN_WAAS | {"sbas.mode": "npa"}, ["sbas"]),
    "sbas, network": ("sbas", IN_WAAS | {"sbas.model": "network", "sbas.signals": "l1l5"}, ["sbas"]),
    "sbas, recorded": ("sbas", IN_WAAS | {"sbas.messages": "messages.ems"}, ["sbas"]),
    "gbas": ("gbas", ONE_CASE | {"gbas.sigma_vig_mm_km": 24, "time.offsets_s": [0, 3600, 7200]}, ["limits", "gbas"]),
    "gast c": (
        "gbas",
        ONE_CASE | {"gbas": {"gast": "C", "gad": {"a0_m": 0.2, "a1_m": 0.8, "theta_deg": 15}}},
        ["gbas"],
    ),
    "gast e": ("gbas", ONE_CASE | {"gbas": {"gast": "E", "k_ffmd": 6, "k_md": 3}}, ["gbas"]),
    "gbas with options": (
        "gbas",
        ONE_CASE | STATION | {"gbas.screening": True, "gbas.critical": True, "gbas.ephemeris_p": 1e-4},
        ["limits", "gbas"],
    ),
    "gbas with a transmitter": ("gbas", IN_VALLEY | {"gbas.vdb": [45.008, -30.002, 520]}, ["gbas.vdb"]),
    "siting": (
        "gbas",
        IN_VALLEY
        | {"time.departures.duration": 1, "gbas.siting.sites": [[45.008, -30.002], [45, -30.02]], "gbas.gast": "C"},
        ["gbas.siting.*_m", "gbas.siting.other_approaches", "gbas.station", "gbas.critical", "limits", "output"],
    ),
    "surface": ("surface", SURFACE, ["visibility", "outages", "limits", "surface"]),
    "surface with galileo": (
        "surface",
        SURFACE | TWO_SYSTEMS | {"surface.scenarios": ["gps-galileo-gast-f"], "surface.galileo.satellite_per_h": 1e-3},
        ["surface.unmonitored_share", "surface.consolidation", "surface.distance_m", "surface.monitor.projection_*"],
    ),
    "flight plan": ("raim", {"users.trajectory": PLAN, "time.step": 150}, ["users", "time"]),
    "raim replay": ("raim", REPLAY | FAULT | {"raim.exclusion": True}, [*SHARED, "observations", "raim"]),
    "araim replay": (
        "araim",
        REPLAY | TWO_SYSTEMS | {"observations.simulated": {"duration": 1}, "araim.exclusion": False},
        ["limits", "observations.ura", "observations.signals", "araim"],
    ),
    "gbas replay": ("gbas", REPLAY | {"observations.base": BASE}, ["limits.*_m", "observations", "gbas"]),
    "measured multipath": (
        "multipath",
        REPLAY | {"observations.simulated": {"duration": 1500, "step": 10}, "visibility.mask_deg": 50},
        ["observations", "multipath", "limits.val_m", "visibility.startup_s"],
    ),
    "multipath": ("multipath", {"multipath": {"runs": 30, "duration_s": 100, "tau_min_s": 7}}, [*SHARED, "multipath"]),
}

# Values to try where none follows from the key's type, or where those that do would not show its effect.
VALUES = {
    "orbits.sources": [["galileo24"]],
    "orbits.sources.0.walker": ["24/3/2"],
    "orbits.sources.0.semi_major_axis_km": [20_000],
    "orbits.exclude": [[f"G{number:02d}" for number in range(1, 13)]],
    "orbits.systems": [["gps"]],
    "orbits.extra_systems": [["leo"]],
    "orbits.sources.0.altitude_km": [15_000],
    "custom.parameters": [{"scale": 2.0}],
    "time.start": ["2020-06-25T03:00"],
    "time.end": ["1993-06-27T00:10"],
    "time.as_typed": [{"start": "now"}],
    "outages.notices": ["notice.nnu"],
    "outages.as_of": ["1993-01-01"],
    "limits.longest_outage": [600, 900],
    "time.offsets_s": [[3600]],
    "time.duration": [1, 3600],
    "time.departures": [{"duration": 120}],
    "users.grid": [{"step_deg": 180}],
    "users.grid.step_deg": [180],
    "users.grid.l??_deg": [[0, 10]],
    "users.grid.region": ["region.csv"],
    "users.sites": [[[10, 20]]],
    "users.sites.0.name": ["home"],
    "users.trajectory": [APPROACH],
    "users.trajectory.waypoints": [ROUTE["waypoints"][:2]],
    "users.trajectory.*speed_m_s": [60],
    "users.trajectory.*bank_deg": [35],
    "users.trajectory.runway": ["LOWI/08"],
    "gbas.vdb": [[42.45, 1.45, 0]],
    "gbas.vdb.l??_deg": [45, -30.02],
    "gbas.siting": [{"sites": [[42.45, 1.45]]}],
    "gbas.siting.*_m": [500],
    "gbas.siting.other_approaches": [[{"threshold": [45, -30, 500], "heading_deg": 270}]],
    "observations.truth": ["flight.csv"],
    "observations.fault": [{"satellite": "G07", "step_m": 9}],
    "users.trajectory.length_m": [70],
    "users.trajectory.file": ["other-flight.csv"],
    "users.trajectory.table": ["time,lat,lon,height_m"],
    "users.trajectory.sheet": ["Log"],
    "*.lat_deg": [42.052],
    "*.lon_deg": [1.001],
    "visibility.terrain": ["N42E001.hgt", []],
    "visibility.terrain_range_m": [100],
    "visibility.terrain_clearance_m": [900],
    "visibility.horizon": ["horizon.csv"],
    "visibility.startup_s": [1200],
    "visibility.*mask*": [40],
    "outages.periods": [[{"satellite": f"G{number:02d}"} for number in range(1, 13)]],
    "outages.probabilities": [[0.5]],
    "outages.states_per_count": [3],
    "limits.*_m": [0.01, 1e4],
    "limits.availability": [0.5],
    "users.trajectory.route": [PLAN["route"][:2]],
    **{f"users.{table}": ["fixes.csv"] for table in ("fixes", "navaids", "runways")},
    "users.trajectory.route.?.name": ["home"],
    "users.trajectory.alternates": [[[43.3, 1.1]]],
    "observations.files": [["station.rnx"]],
    "observations.base.files": [["station.rnx"]],
    "observations.*ecef_m": [[4627852.0, 119650.0, 4372994.0]],
    "observations.codes.*": [["C1C"], ["C1C", "C5Q"]],
    "observations.base": [BASE],
    "observations.simulated": [{"duration": 2}],
    "observations.simulated.start": ["2020-06-26"],
    "observations.simulated.duration": [2],
    "observations.simulated.step": [2],
    "observations.simulated.fault": [{"satellite": "G07", "step_m": 9}],
    "observations.simulated.fault.satellite": ["G11"],
    "observations.smoothing_s": [0],
    "output.chunk_cases": [7],
    "surface.multipath_store": ["multipath.zarr"],
    "araim.p_exclusion_thres": [9e-7],
    "araim.satellites": [{f"G{number:02d}": {"ura_m": 9} for number in range(1, 13)}],
    "araim.satellites_file": ["satellites.csv"],
    "sbas.geos_deg": [[-90]],
    "sbas.messages": ["other-messages.ems"],
    "sbas.prn": [131, 133],
    "sbas.npa_grid": [True, False],
    "sbas.geo_ranging": [True, False],
    "sbas.geo_radius_m": [4.4e7],
    "sbas.klobuchar": [[3e-7, 0, 0, 0, 1e5, 0, 0, 0]],
    **{f"sbas.{table}": [f"{table}.csv"] for table in ("stations", "igps", "geos")},
    "gbas.station": [[42.45, 1.45, 0]],
    "gbas.threshold": [[42.49, 1.49, 0]],
    "gbas.gpip": [[42.49, 1.49, 0]],
    "gbas.gad.low": [{"a0_m": 1}],
    "surface.unmonitored_share": [1e-3],
    "surface.consolidation": [0.9, 0],
    "surface.scenarios": [["gps-gast-f"]],
    "surface.coasting_s": [[60]],
    "surface.bias_m": [[0.2]],
    "surface.approach.trajectory": [APPROACH],
    "multipath.smoothing_s": [[20]],
}
IN_THE_SUMMARY = (
    "limits.availability",
    "limits.longest_outage",
    "gbas.mtbo_h",
    "gbas.exposure_s",
    "outages.probabilities",
)
"""These change no array, so for them the summary is compared."""

# Keys that may neither move the result nor be warned of.
REASONS = {
    "custom.signals": "it says which real satellites can serve the function, and these are idealised",
    "time.as_typed": "it is a record, by which a run resumes",
    "gbas replay: observations.signals": "it may only confirm gbas.signals",
    "measured multipath: observations.simulated.fault": "it is on code and carrier alike, and so cancels",
    **{
        f"{setup}: araim.p_exclusion_thres": "no mode of this sky is of the kind that it passes over"
        for setup in ("araim", "araim with options", "araim replay")
    },
    "sbas, recorded: sbas.type_0_as_type_2": "this recording has no type 0",
    "output.chunk_cases": "results never depend on it; it sets the size of the store's files",
    "visibility.off_terrain": "it only chooses between an error and a warning",
    "gbas with options: gbas.gast": "screening allows only D and D1, which are one model under two names",
    "surface: surface.unmonitored_share": "GPS alone has only single faults to monitor; with Galileo it moves",
    "surface: surface.consolidation": "the same",
    "orbits.systems": "it can only name systems of the sources, and so confirms them",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_tile(folder / "N42E001.hgt", wall(603))
    for name, day in (("flight", "01/02/2024"), ("other-flight", "25/02/2024")):
        rows = "".join(f"{day} 10:00:0{second},42.00{second},1,900,0\n" for second in range(2))
        (folder / f"{name}.csv").write_text(f"time,lat,lon,alt,heading\n{rows}")
    (folder / "notice.nnu").write_text("".join(nanu(prn, "UNUSUFN", -3e5, prn=prn) for prn in range(1, 13)))
    (folder / "region.csv").write_text("lat,lon\n-10,-10\n10,-10\n10,10\n-10,10\n")
    (folder / "horizon.csv").write_text("azimuth_deg,elevation_deg\n0,30\n180,30\n")
    (folder / "satellites.csv").write_text("satellite,ura_m\n" + "".join(f"G{n:02d},9\n" for n in range(1, 25)))
    (folder / "stations.csv").write_text("lat,lon\n30,-90\n40,-100\n45,-80\n")
    (folder / "fixes.csv").write_text("ident,lat,lon\nONE,42.6,1\n")
    (folder / "igps.csv").write_text("lat,lon\n30,-90\n")
    (folder / "geos.csv").write_text("lon\n-90\n")
    (folder / "messages.ems").write_text(ems(broadcast()) + ems(broadcast(380, udrei=7), prn=133))
    (folder / "other-messages.ems").write_text(ems(broadcast(udrei=7)))
    fastint.run({"kind": "multipath", "multipath": {"runs": 2}}, folder / "multipath.zarr", engine="reference")
    return folder


def counted(sky, scale=1.0):
    return dict.fromkeys(("vpl", "hpl", "emt"), scale * sky.used.sum()) | {"sigma_acc": 1.0}


def keys_of(value, prefix):
    """Every key of a table as (dotted key, its value, its field), down through the tables that are there."""
    if isinstance(value, Settings):
        for name, field in type(value).model_fields.items():
            inner = getattr(value, name)
            if not isinstance(inner, Settings):
                yield f"{prefix}{name}", inner, field
            yield from keys_of(inner, f"{prefix}{name}.")
    elif isinstance(value, dict | list | tuple):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from keys_of(item, f"{prefix}{name}.")


def other_values(key, value, field):
    if listed := next((values for pattern, values in VALUES.items() if fnmatchcase(key, pattern)), None):
        return [other for other in listed if other != value]
    if isinstance(value, bool):
        return [not value]
    if choices := _choices(field.annotation):
        return [choice for choice in choices if choice != value]
    if isinstance(value, int):
        return [value - 1, value + 1]
    if value and isinstance(value, float):
        return [value * 0.8, value * 1.2, value * 0.1, value * 10, value * 1e-3, value * 1e3]
    assert value in (0, None), f"{key} needs an entry in VALUES"
    assert "float" in str(get_args(field.annotation) or field.annotation), f"{key} needs an entry in VALUES"
    return [0.5, 20.0, 1e-4]


def changed(study, key, value):
    """`load_study` takes no key inside a list, so the list is changed here and given whole."""
    if not (inside := re.fullmatch(r"(.*?)\.(\d+)\.(\w+)", key)):
        return fastint.load_study(study, {key: value})
    items = study.as_written()
    for part in inside[1].split("."):
        items = items[part]
    items[int(inside[2])][inside[3]] = value
    return fastint.load_study(study, {inside[1]: items})


def result_of(study, by_summary):
    if by_summary:
        summary = fastint.summarize(
            fastint.run(study, engine="reference", levels=counted if study.kind == "custom" else None)
        )
        return json.dumps({key: value for key, value in summary.items() if key not in ("warnings", "notes")})
    plan = plan_study(study, "reference")
    found = [(name, coord.values.tolist(), coord.attrs) for name, coord in plan.layout.coords.items()]
    for task in range(plan.tasks):
        found += [(name, np.ravel(values).tolist()) for _, part in plan.compute(task) for name, values in part.items()]
    return repr(found)


def is_named(key, messages):
    labelled = re.sub(r"\.(\d+)\b", lambda index: f" (item {int(index[1]) + 1})", key)
    subjects = [re.split(r" ha(?:s|ve) no effect", text)[0] for text in messages if " no effect" in text]
    names = [name.strip("[]") for subject in subjects for name in re.split(", | and ", subject)]
    return any(labelled == name or labelled.startswith(f"{name}.") for name in names)


def verdict(study, key, values, before):
    """ "moves", "named", "both", "refused" if no other value is allowed, or "silent"."""
    found = "refused"
    for value in values:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                moves = result_of(changed(study, key, value), key in IN_THE_SUMMARY) != before
            except fastint.InputError:
                continue
        if is_named(key, [str(warning.message) for warning in caught]):
            return "both" if moves else "named"
        if moves:
            return "moves"
        found = "silent"
    return found


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
@pytest.mark.parametrize("setup", SETUPS)
def test_each_key_moves_the_result_or_is_named(setup, folder, monkeypatch):
    monkeypatch.chdir(folder)
    kind, changes, tables = SETUPS[setup]
    study, faults = fastint.load_study({"kind": kind}, changes), {}
    with reading_once(), giving(counted if kind == "custom" else None, study):
        before = {False: result_of(study, False)}
        for key, value, field in keys_of(study, ""):
            if not any(fnmatchcase(key, pattern) or key.startswith(f"{pattern}.") for pattern in tables):
                continue
            if setup != "araim" and key.startswith(
                ("araim.beidou.", "araim.qzss.", "araim.navic.")
            ):  # As GLONASS, they are absent.
                continue
            if key in IN_THE_SUMMARY and True not in before:
                before[True] = result_of(study, True)
            found = verdict(study, key, other_values(key, value, field), before[key in IN_THE_SUMMARY])
            excused = any(fnmatchcase(name, pattern) for name in (key, f"{setup}: {key}") for pattern in REASONS)
            if found == "both" or (found == "silent" and not excused):
                faults[key] = found
    assert not faults, f"{faults}"


def test_every_kind_and_every_table_is_covered():
    tables = {name for name, field in Study.model_fields.items() if "Settings" in str(field.annotation)}
    assert {table.split(".")[0] for _, _, covered in SETUPS.values() for table in covered} == tables
    assert {kind for kind, _, _ in SETUPS.values()} == set(Study.kinds)
