"""Every tracked satellite is used or has a reason, and a wrong truth is not blamed on the method."""

import numpy as np
import pytest

import fastint
from fastint.replay import inputs
from tests.inputs.observations.samples import SATELLITES, navigation_record, navigation_text, observation_text, value
from tests.inputs.orbits.samples import glonass, rinex
from tests.replay.studies import TOULOUSE, simulated

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")


def summary_of(study):
    return fastint.summarize(fastint.run(study, engine="reference"))


def reasons_in(summary):
    return {name: row["reason"] for row in summary["satellites_left_out"] for name in row["satellites"].split()}


@pytest.fixture
def study(tmp_path):
    def measure(epoch, satellite, name):
        return None if (satellite, name) == ("G02", "C5Q") else value(epoch, satellite, name)

    (tmp_path / "a.obs").write_text(observation_text(measure=measure))
    records = [navigation_record(f"G{prn:02d}", "LNAV", f14=prn / 2, f18=prn, f25=prn == 3) for prn in range(1, 12)]
    records[3] = navigation_record("G04", "LNAV", hour=2)
    (tmp_path / "a.nav").write_text(navigation_text(records))
    (tmp_path / "glonass.nav").write_text(rinex([glonass()]))
    orbits = {"sources": [tmp_path / "glonass.nav", tmp_path / "a.nav"], "exclude": ["G01"]}
    return {"kind": "araim", "orbits": orbits, "observations": {"files": tmp_path / "a.obs"}}


def test_each_satellite_that_the_files_rule_out_has_its_reason(study):
    summary = summary_of(study)
    expected = {
        "G01": "in orbits.exclude",
        "G02": "not measured on C1C and C5Q",
        "G03": "flagged unhealthy",
        "G04": "no current ephemeris",
        "G12": "no ephemeris",
        "E11": "no ephemeris",
        "R05": "a replay has only GPS and Galileo",
    }
    assert expected.items() <= reasons_in(summary).items()
    assert any(text.startswith("Galileo was tracked, but orbits.sources has no") for text in summary["warnings"])
    assert any(text.startswith("Passed over") and "glonass.nav" in text for text in summary["notes"])


def test_every_tracked_satellite_is_in_one_table_or_the_other(study):
    results = fastint.run(study, engine="reference")
    used = results["satellite"][(results["residual"].notnull() | (results["excluded"] > 0)).any("time")]
    assert sorted([*used.values, *reasons_in(fastint.summarize(results))]) == sorted(SATELLITES)


def test_a_system_that_the_user_left_out_is_no_warning(study):
    summary = summary_of(fastint.load_study(study, {"orbits.systems": ["gps"]}))
    assert reasons_in(summary)["E11"] == "not in orbits.systems"
    assert not any("was tracked" in text for text in summary["warnings"])


@pytest.mark.parametrize(
    ("off_m", "words"), [(3, None), (200, "200 m from the truth"), (25e3, "25.0 km from the truth")]
)
def test_fixes_that_agree_far_from_the_truth(monkeypatch, off_m, words):
    surveyed = inputs.surveyed_m
    monkeypatch.setattr(
        inputs, "surveyed_m", lambda tracked, _, key: surveyed(tracked, np.add(TOULOUSE, [0, off_m, 0]), key)
    )
    found = [text for text in summary_of(simulated(duration="40s"))["warnings"] if "the fixes agree" in text]
    assert [words in text for text in found] == [True] * bool(words)


@pytest.mark.parametrize(
    ("name", "words", "satellites", "largest_up_m"),
    [
        ("no_drift", None, 9.5, 0.8),
        ("carrier_drift", "drift from their codes together, by up to 0.9 m/s", 9.5, 0.8),
        ("satellite_twice", "line 18: this satellite is listed twice", 10, 0.4),
        ("satellite_split", None, 10, 0.4),
        ("galileo_nav_only", "GPS was tracked", 7, 3),
        ("with_glonass_nav", None, 10, 0.4),
        ("far_header", "25.5 km from the truth", 10, np.inf),
        ("mixed_l2", "G19, G22, G28 with C2W", 7, 2),
        ("count_too_high", "line 40", 10, 0.4),
        ("bzip2", None, 10, 0.4),
    ],
)
def test_cuts_of_real_files(shared, name, words, satellites, largest_up_m):
    results = fastint.run(shared / f"cases/8eaf592/{name}.toml", engine="reference")
    summary = fastint.summarize(results)
    assert words in " ".join(summary["warnings"]) if words else summary["warnings"] == []
    assert summary["mean_n_visible"] == satellites
    assert np.abs(results["error_up"]).max() < largest_up_m
