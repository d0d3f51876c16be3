from datetime import datetime, timedelta

import numpy as np
import pytest

import fastint
from fastint.study import moments
from fastint.study.overrides import parse_assignments
from tests.helpers import refusal, small_study

NOW = datetime(2024, 2, 28, 23, 41)


@pytest.fixture
def clock(monkeypatch):
    times = [NOW]
    monkeypatch.setattr(moments, "utc_now", lambda: times[-1])
    return times


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("now", "02-28 23:41"),
        ("Now + 2h", "02-29 01:41"),
        ("now-30min", "02-28 23:11"),
        ("today", "02-28 00:00"),
        (" TOMORROW ", "02-29 00:00"),
        ("tomorrow 9:30", "02-29 09:30"),
        ("tomorrow at 0930Z", "02-29 09:30"),
        ("1 March 2024, 09:30 UTC", "03-01 09:30"),
        ("2024-03-01 9:30 UTC", "03-01 09:30"),
        ("2024-03-01T10:30+01:00", "03-01 09:30"),
    ],
)
def test_a_start_is_kept_as_the_time_that_it_meant(clock, typed, meant):
    study = small_study(time__start=typed)
    clock.append(NOW + timedelta(days=9))
    assert fastint.load_study(study.as_written()).time.start == datetime.fromisoformat(f"2024-{meant}")


@pytest.mark.parametrize("typed", ["tomorrow 25:00", "tomorrow 9", "now+2", "next week", "30 Feb 2024", "01/02/2024"])
def test_other_words_are_refused(typed):
    assert "not a date and time" in refusal(small_study, time__start=typed)


def test_now_is_three_hours_later_in_glonass_time(clock):
    assert small_study(time__start="now", time__scale="glonass").time.start == NOW + timedelta(hours=3)


def test_end_takes_the_place_of_duration(clock):
    results = fastint.run(small_study(time__start="today 21:00", time__end="tomorrow"), engine="reference")
    np.testing.assert_array_equal(results.time, np.arange("2024-02-28T21", "2024-02-29", dtype="datetime64[h]"))
    assert "not after start" in refusal(small_study, time__start="tomorrow", time__end="today")
    assert "Keep one" in refusal(small_study, time__end="today", time__duration="1h")
    assert "time.start too" in refusal(fastint.run, small_study(time__end="1990-01-01"))


def test_end_cuts_a_flight():
    approach = {"threshold": [42.5, 1.5, 100], "heading_deg": 30}
    study = small_study(users__trajectory=approach, time__start="2024-01-01", time__end="2024-01-01T00:00:03")
    with pytest.warns(fastint.InputWarning, match="time.end keeps the first 3 "):
        fastint.run(study, engine="reference")


def test_an_interrupted_run_resumes_with_its_own_tomorrow(clock, tmp_path):
    def run(start="tomorrow", **options):
        study = small_study(time__start=start, time__step="3h", output__chunk_cases=12)
        return str(fastint.run(study, tmp_path / "a.zarr", engine="reference", **options).time.values[0])[:10]

    assert run() == "2024-02-29"
    (tmp_path / "a.zarr/progress/done/1").unlink()
    clock.append(NOW + timedelta(days=1))
    assert "different study" in refusal(run, "now")
    with pytest.warns(fastint.InputWarning, match='"tomorrow" meant 2024-02-29'):
        assert run() == "2024-02-29"
    assert "different study" in refusal(run), "A finished store must not pass for the next day's answer."
    assert run(overwrite=True) == "2024-03-01"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("PRN05", "G05"), ("prn 5", "G05"), ("GPS PRN-5", "G05"), ("Galileo 12", "E12"), ("SVN50", "SVN50")],
)
def test_satellites_as_typed(typed, meant):
    assert small_study(outages__periods=[{"satellite": typed}]).outages.periods[0].satellite == meant


def test_lists_with_commas_on_the_command_line():
    typed = ["users.sites=LOWI,kden", "orbits.exclude=PRN05, PRN07", "orbits.sources=gps24,galileo24"]
    study = fastint.load_study({"kind": "araim"}, parse_assignments(typed))
    assert study.users.sites == ["LOWI", "kden"]
    assert (study.orbits.exclude, study.orbits.sources) == (("G05", "G07"), ("gps24", "galileo24"))
