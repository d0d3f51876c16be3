"""A study counts only the satellites that its receiver can use, or says that it counts others."""

import json
import warnings

import numpy as np
import pytest

import fastint
from fastint.engine.plan import plan_study
from fastint.inputs.gathering import load_inputs
from fastint.inputs.orbits.blocks import sends_l5_by_table
from fastint.methods.surface.job import SurfaceJob
from tests.helpers import refusal
from tests.inputs.observations.samples import navigation_record, navigation_text, observation_text, value
from tests.inputs.orbits.samples import GALILEO, fleet, kepler, rinex, sem, tle, yuma

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
L5_IN_JUNE_2020 = ["G01", "G03", "G04", "G06", "G08", "G09", "G10"]
"""Of G01 to G12, as the IGS lists them. They are those that ESBC tracked on L5 that day."""


def study(sources, kind="gic", **changes):
    time = {"start": "2020-06-25 12:00", "offsets_s": [0]}
    written = {"kind": kind, "orbits": {"sources": sources}, "users": {"sites": ["LOWI"]}, "time": time}
    return fastint.load_study(written, {key.replace("__", "."): value for key, value in changes.items()})


def ids(*arguments, **changes):
    return load_inputs(study(*arguments, **changes)).orbits.ids


def warnings_of(*arguments, **changes):
    return " ".join(plan_study(study(*arguments, **changes), "reference").warnings)


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return write


@pytest.fixture
def almanac(file):
    return file("gps.alm", yuma(fleet(12)))


@pytest.fixture
def mixed(file):
    return file("mixed.rnx", rinex([kepler(orbit) for orbit in (*fleet(8), *GALILEO)]))


@pytest.mark.parametrize(
    ("kind", "changes", "needs_l5"),
    [
        *((kind, {}, True) for kind in ("araim", "gic", "rraim", "mhss")),
        ("araim", {"araim__signals": "l5"}, True),
        ("araim", {"araim__signals": "l1"}, False),
        ("gbas", {"gbas__gast": "E"}, True),
        ("gbas", {}, False),
        ("raim", {}, False),
    ],
)
def test_each_method_names_those_without_l5_or_leaves_them_out(almanac, kind, changes, needs_l5):
    assert len(ids([almanac], kind, **changes)) == 12
    assert ("send no L5 (5): G02, G05, G07, G11, G12." in warnings_of([almanac], kind, **changes)) == needs_l5
    changes = changes | {"orbits__only_with_signals": True}
    assert (ids([almanac], kind, **changes) == L5_IN_JUNE_2020) == needs_l5
    said = warnings_of([almanac], kind, **changes)
    assert "send no L5" not in said
    assert ("only_with_signals has no effect" in said) != needs_l5


def test_idealised_satellites_send_everything():
    assert "L5" not in warnings_of(["gps24", "glonass24", "beidou24"], "araim")


def test_a_files_own_word_on_the_block_wins(file):
    """By the table, G01 sent L5 that day and G02 did not."""
    names = tle("GPS BIIR-2 (PRN 01)", 24876) + tle("GPS BIII-10 (PRN 02)", 68000)
    numbers = tle("NAVSTAR 64 (USA 206)", 35752) + tle("NAVSTAR 65 (USA 213)", 36585)
    only = {"orbits__only_with_signals": True}
    assert ids([file("a.tle", names + numbers)], **only) == ["G02", "G-NORAD36585"]
    svns = (
        sem(fleet(4))
        .replace("\n1\n50\n", "\n1\n61\n")
        .replace("\n2\n50\n", "\n2\n62\n")
        .replace("\n3\n50\n", "\n3\n0\n")
    )
    assert ids([file("a.al3", svns)], **only) == ["G02", "G03"]
    assert "leaves no satellite" in refusal(ids, [file("old.al3", sem(fleet(4)))], **only)


def test_the_table_follows_a_prn_from_one_satellite_to_the_next():
    days = ("2011-01-01", "2023-01-01", "2024-08-01", "2025-06-01")
    assert [sends_l5_by_table("G01", day) for day in days] == [False, True, False, True]
    assert [sends_l5_by_table(name, days[1]) for name in ("E11", "C11", "C23", "C60", "R01")] == [
        True,
        False,
        True,
        False,
        None,
    ]


def test_what_cannot_be_known_is_said(file):
    glonass = file("a.tle", tle("COSMOS 2500 (755)", 40001, 2.13102, 64.8) + tle())
    assert "not known whether 1 GLONASS satellites send L5" in warnings_of([glonass])
    later = file("later.alm", yuma(fleet(12), week=2450))
    assert "known only up to 2026-02-04" in warnings_of([later], time__start="2026-12-24")


def test_keys_may_name_a_satellite_that_is_left_out(almanac):
    changes = {"orbits__only_with_signals": True, "outages__periods": [{"satellite": "G02"}]}
    said = warnings_of([almanac], "araim", araim__satellites={"G05": {"ura_m": 2}}, **changes)
    assert "outages.periods (item 1) has no effect" in said
    assert "araim.satellites.G05 has no effect, because orbits.only_with_signals" in said


def test_on_the_surface_only_gast_f_loses_them(almanac):
    def most_visible(only):
        job = SurfaceJob(study([almanac], "surface", orbits__only_with_signals=only))
        seen = (job.problem(job.gps_s, 0, name).ends.visible.any(axis=(0, 1)) for name in ("gps-gast-d", "gps-gast-f"))
        return [set(np.array(job.orbits.ids)[visible]) for visible in seen]

    (all_d, all_f), (only_d, only_f) = most_visible(False), most_visible(True)
    assert all_d == all_f == only_d != only_f == all_f & set(L5_IN_JUNE_2020)


def test_the_real_sky_of_april_2026(shared):
    sources = [{"file": shared / "data/orbits/gnss_2026-04-27.tle", "system": "gps"}]
    kept, counted = (ids(sources, time__start="2026-04-27", orbits__only_with_signals=only) for only in (True, False))
    assert sorted(set(counted) - set(kept)) == [f"G{n:02}" for n in (2, 5, 7, 12, 13, 15, 16, 17, 19, 22, 29, 31)]


def test_the_table_agrees_with_what_a_station_tracked(shared):
    from fastint.inputs.observations.receiver import read_observations

    esbc = read_observations([str(shared / "data/observations/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz")], "l1l5", "G")
    on_l5 = np.isfinite(esbc.code_m[1]).any(axis=0).tolist()
    assert [sends_l5_by_table(name, "2020-06-25") for name in esbc.satellites] == on_l5


@pytest.mark.parametrize(
    ("kind", "changes", "gps_alone"),
    [
        ("raim", {}, True),
        ("raim", {"raim__receiver": "c196"}, True),
        ("raim", {"orbits__systems": ["gps", "galileo"]}, False),
        *(("gbas", {"gbas__gast": gast}, gast in ("C", "D")) for gast in ("C", "D", "D1", "E")),
        ("araim", {}, False),
    ],
)
def test_a_mixed_file_gives_a_gps_receiver_gps_alone(mixed, kind, changes, gps_alone):
    assert {name[0] for name in ids([mixed], kind, **changes)} == ({"G"} if gps_alone else {"G", "E"})
    assert "GPS alone" not in warnings_of([mixed], kind, **changes)


@pytest.mark.parametrize(("kind", "changes"), [("raim", {}), ("gbas", {"gbas__gast": "C"})])
def test_a_source_of_another_system_is_used_with_a_warning(mixed, kind, changes):
    for sources in (["gps24", "galileo24"], [{"file": mixed, "system": name} for name in ("gps", "galileo")]):
        assert "E01" in ids(sources, kind, **changes)
        assert "uses GPS and Galileo, but" in warnings_of(sources, kind, **changes)


def test_each_kind_in_a_sweep_takes_its_own_systems(mixed):
    plan = plan_study(study([mixed], sweep={"kind": ["raim", "araim"]}), "reference")
    assert [basis["systems"] for basis in plan.bases] == [["gps"], ["gps", "galileo"]]


def test_a_store_that_used_every_system_is_not_resumed_with_gps_alone(mixed, tmp_path):
    store = tmp_path / "old.zarr"
    fastint.run(study([mixed], "raim"), store, engine="reference")
    root = json.loads((store / "zarr.json").read_text())
    del root["attributes"]["basis"]
    (store / "zarr.json").write_text(json.dumps(root))
    assert "now takes GPS alone" in refusal(fastint.run, study([mixed], "raim"), store, engine="reference")
    assert "The constellations are those of the orbit files." in fastint.summarize(fastint.open(store))["assumptions"]


def test_the_false_go_on_a_real_mixed_file(shared):
    changes = {"orbits.sources": [shared / "data/orbits/brd4_2023-03-12_mixed_v400.rnx.gz"], "visibility.mask_deg": 10}
    changes |= {"users.sites": "LOWI,KDEN,KASE", "time.start": "2023-03-12", "time.duration": "23h"}
    summary = fastint.summarize(fastint.run(fastint.load_study("raim-airports", changes)))
    assert {row["where"] for row in summary["outages"] if not row["allowed"]} == {"LOWI", "KDEN", "KASE"}


class TestReplay:
    @pytest.fixture
    def job(self, file):
        def on_l5_where_sent(epoch, satellite, name):
            lacks = satellite[0] == "G" and name[1] == "5" and satellite not in (*L5_IN_JUNE_2020, "G12")
            return None if lacks else value(epoch, satellite, name)

        records = [navigation_record(f"G{prn:02d}", "LNAV", f14=prn / 2, f18=prn) for prn in range(1, 13)]
        navigation = file("a.nav", navigation_text([*records, navigation_record("E11", "INAV", hour=11, f24=3.12)]))
        observations = {"files": file("a.obs", observation_text(measure=on_l5_where_sent))}

        def make(kind, **changes):
            written = {"kind": kind, "orbits": {"sources": [navigation]}, "observations": observations}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                return plan_study(fastint.load_study(written, changes), "reference")

        return make

    def test_raim_takes_gps_alone(self, job):
        (basis,) = job("raim").bases
        assert basis["systems"] == ["gps"]
        assert basis["tracked"]["E11"] == "a TSO-C129 receiver has GPS alone"
        assert job("raim", **{"orbits.systems": ["gps", "galileo"]}).bases[0]["systems"] == ["gps", "galileo"]

    def test_the_prediction_knows_who_sends_l5_and_believes_a_measurement(self, job):
        assert "prediction counts satellites that send no L5 (4): G02, G05, G07, G11." in " ".join(
            job("araim").warnings
        )
        (only,) = job("araim", **{"orbits.only_with_signals": True}).jobs
        assert np.flatnonzero(~only.is_predicted).tolist() == [1, 4, 6, 10]

    def test_a_broadcast_accuracy_is_raised_to_its_bound_or_warned_of(self, job):
        plan = job("araim", **{"observations.ura": "broadcast"})
        assert set(plan.jobs[0].ephemerides["ura_m"][:-1]) == {2.4, 3.12}
        assert "SISA" in " ".join(plan.warnings)
        assert "SISA" not in " ".join(
            job("araim", **{"observations.ura": "broadcast", "orbits.systems": "gps"}).warnings
        )

    def test_with_the_signals_the_prediction_is_what_a_station_had(self, shared):
        folder = shared / "data/observations"
        orbits = {"sources": [folder / "BRDC00IGS_R_20240010000_01D_MN.rnx.gz"], "include_unhealthy": True}
        observations = {"files": folder / "TLSE00FRA_R_20240011800_01H_30S_MO.crx.gz"}
        written = {"kind": "araim", "orbits": orbits, "observations": observations}
        results = fastint.run(written | {"sweep": {"orbits.only_with_signals": [False, True]}})
        all_counted, only = (results["n_predicted"] - results["n_visible"]).median("time").values
        assert all_counted >= 3
        assert only <= 1
