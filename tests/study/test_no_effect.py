"""How input with no effect is named. `tests/engine/test_every_key.py` checks which input that is."""

import json

import pytest

import fastint
from fastint.engine.plan import plan_study
from tests.helpers import small_study

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
FLIGHT = {"threshold": [42.5, 1.5, 100], "heading_deg": 30, "length_m": 700}


def named(kind="gic", **changes):
    return [text for text in plan_study(small_study(kind, **changes), "reference").warnings if "no effect" in text]


def test_it_is_raised_once_and_kept_in_the_store():
    with pytest.warns(fastint.InputWarning) as caught:
        results = fastint.run(
            {
                "kind": "gic",
                "users": {"sites": [[1, 2]]},
                "time": {"step": "12h"},
                "limits": {"hal_m": 0.1},
                "gbas": {},
            },
            engine="reference",
        )
    expected = [
        '[gbas] has no effect, because kind is "gic".',
        "limits.hal_m has no effect, because a gic study is judged by val_m alone.",
    ]
    assert json.loads(results.attrs["warnings"]) == expected
    assert [str(warning.message).removeprefix("study: ") for warning in caught] == expected


def test_keys_with_one_reason_share_a_warning_and_presets_are_not_named():
    assert named("gbas", limits__operation="lpv200") == []
    assert named("gbas", gbas__s_vert_limit=4, gbas__d_v_limit_m=1) == [
        "gbas.s_vert_limit and gbas.d_v_limit_m have no effect, because gbas.screening is off."
    ]


@pytest.mark.parametrize(
    ("changes", "subjects"),
    [
        ({"gbas__s_vert_limit": 3, "sweep": {"gbas.screening": [False, True]}}, []),
        ({"sweep": {"gbas.screening": [False, True], "gbas.s_vert_limit": [3, 4]}}, []),
        ({"sweep": {"gbas.s_vert_limit": [3, 4]}}, ["gbas.s_vert_limit"]),
        ({"sweep": {"case": {"a": {"gbas.s_vert_limit": 3}, "b": {"gbas.screening": True}}}}, ["gbas.s_vert_limit"]),
        ({"sweep": {"case": {"a": {"gic.ura_m": 3}, "b": {}}}}, ["gic"]),
        ({"limits__lal_m": 9, "gic__ura_m": 1, "sweep": {"kind": ["gic", "gbas"]}}, []),
        ({"gbas__k_d": 3, "sweep": {"case": {"a": {"gbas.k_d": 4}, "b": {}}}}, []),
        (
            {"gbas__k_d": 3, "sweep": {"case": {"a": {"gbas.k_d": 4}, "b": {"gbas.k_d": 5}}}},
            ["gbas.k_d outside the sweep"],
        ),
    ],
)
def test_a_value_is_named_only_if_no_variant_uses_it(changes, subjects):
    assert [text.split(" has no effect")[0] for text in named("gbas", **changes)] == subjects


@pytest.mark.parametrize(
    ("start", "end", "changes", "reason"),
    [
        ("00:30", "01:00", {}, "between two epochs"),
        ("00:30", "01:00:01", {}, None),
        ("00:30", "00:59", {"visibility__startup_s": 61}, None),
        ("00:30", "00:59", {"visibility__startup_s": 59}, "between two epochs"),
        ("00:59:20", "00:59:30", {"kind": "rraim"}, None),
        ("05:00", "23:00", {}, None),
        ("05:00:01", "23:00", {}, "outside the study"),
        ("00:00:05", "00:00:06", {"users__trajectory": FLIGHT}, None),
        ("00:00:05.2", "00:00:05.8", {"users__trajectory": FLIGHT}, "between two epochs"),
        ("00:01:00", "00:02:00", {"users__trajectory": FLIGHT}, "outside the study"),
    ],
)
def test_an_outage_that_no_case_sees(start, end, changes, reason):
    """The study's epochs are the hours from 00:00 to 05:00, or the seconds of a flight."""
    periods = [{"satellite": "G01"}]
    periods += [
        {"satellite": f"G{n:02d}", "start": f"2020-06-25T{start}", "end": f"2020-06-25T{end}"} for n in range(2, 13)
    ]
    changes = {"time__start": "2020-06-25", "users__sites": [[45, 7]]} | changes
    if "users__trajectory" in changes:
        del changes["users__sites"]
    without, with_them = (
        fastint.run(small_study(outages__periods=listed, **changes), engine="reference")
        for listed in (periods[:1], periods)
    )
    found = [text for text in json.loads(with_them.attrs["warnings"]) if "no effect" in text]
    assert with_them.n_visible.equals(without.n_visible) == bool(reason)
    assert len(found) == 11 * bool(reason)
    if reason:
        assert found[0].startswith(f"outages.periods (item 2) has no effect, because G02 is out only {reason}")


def test_sources_and_exclusions_of_a_system_that_is_left_out():
    found = named(orbits={"sources": ["gps24", "galileo24"], "systems": ["gps"], "exclude": ["G01", "E01"]})
    assert [text.split(" has no")[0] for text in found] == ["orbits.sources (item 2)", "orbits.exclude (item 2)"]


def test_what_a_flight_file_says_itself(tmp_path):
    path = tmp_path / "flight.csv"
    path.write_text("time,lat,lon,height_m\n2024-02-01T10:00:00Z,42,1,900\n2024-02-01T10:00:01Z,42.001,1,900\n")
    said = {"utc_offset_h": 2, "date_order": "mdy", "magnetic_variation_deg": 3}
    (text,) = named(users__trajectory={"file": path, **said})
    assert all(f"users.trajectory.{key}" in text for key in said)


def test_keys_that_date_a_flight_count_until_the_study_gives_a_start(tmp_path):
    path = tmp_path / "flight.csv"
    said = {"file": path, "utc_offset_h": 2, "date_order": "mdy", "magnetic_variation_deg": 3, "height_unit": "ft"}
    path.write_text("time,lat,lon,alt,heading\n2/1/24 10:00:00,42,1,900,0\n2/1/24 10:00:01,42.001,1,900,0\n")
    assert named(users__trajectory=said) == []
    (text,) = named(users__trajectory=said, time__start="2020-06-25")
    assert [key for key in said if f"users.trajectory.{key}" in text] == ["utc_offset_h", "date_order"]
    path.write_text("time,lat,lon,alt,heading\n2/1/24 23:59:59,42,1,900 m,0\n2/2/24 00:00:00,42.001,1,900 m,0\n")
    (text,) = named(users__trajectory=said, time__start="2020-06-25")
    assert [key for key in said if f"users.trajectory.{key}" in text] == ["utc_offset_h", "height_unit"]


@pytest.mark.parametrize(("kind", "unjudged"), [("raim", ["vertical"]), ("gic", ["horizontal"]), ("araim", [])])
def test_the_half_of_a_named_operation_that_a_method_cannot_judge(kind, unjudged):
    assert [text.split()[1] for text in named(kind, limits__operation="lpv200")] == unjudged
    assert named(kind) == []
