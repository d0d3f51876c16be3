import pytest

import fastint
from tests.tiny_stores import BRIEF, GIC


@pytest.mark.parametrize(("name", "startup_s"), [("flight", 0), ("scan", 200)])
def test_a_flight_states_its_start_up_time_and_the_other_default(stores, name, startup_s):
    summary = fastint.summarize(stores[name])
    assert summary["startup_s"] == startup_s
    (note,) = (note for note in summary["notes"] if "startup_s" in note)
    assert f"is {startup_s} s" in note
    assert f"takes {200 - startup_s} s" in note


@pytest.mark.parametrize("name", ["grid", "statistics"])
def test_the_summary_gives_its_dates_and_orbits(stores, name):
    summary = fastint.summarize(stores[name])
    found = [summary[key] for key in ("first_epoch", "last_epoch", "scale", "orbits")]
    assert found == ["1993-06-27T00:00:00", "1993-06-27T11:00:00", "gps", "gps24 (idealised)"]


def test_a_sweep_names_the_orbits_of_every_variant():
    walker = {"orbits.sources": [{"walker": "24/3/1", "system": "gps"}]}
    results = fastint.run(GIC | {"time": BRIEF, "sweep": {"sky": {"a": {}, "b": walker}}}, engine="reference")
    assert fastint.summarize(results)["orbits"] == "gps24 (idealised), Walker 24/3/1 (idealised)"
