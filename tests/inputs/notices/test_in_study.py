import json
import warnings

import numpy as np
import pytest

import fastint
from fastint.tools.reporting import write_report
from tests.helpers import small_study
from tests.inputs.notices.samples import at, general, nagu, nanu, sof
from tests.inputs.orbits.samples import fleet, yuma


@pytest.fixture
def study(tmp_path):
    """A study of the notices' day, with an almanac of that week."""

    def make(*texts, **changes):
        (tmp_path / "notices.txt").write_text("".join(texts))
        (tmp_path / "gps.alm").write_text(yuma(fleet(24), week=151))
        files = {"orbits__sources": [tmp_path / "gps.alm"], "outages__notices": tmp_path / "notices.txt"}
        return small_study(**files | {"time__start": at(0), "time__step": "2h"} | changes)

    return make


def run(study):
    return fastint.run(study, engine="reference")


def test_a_notice_does_what_the_same_period_does(study):
    period = {"satellite": "PRN05", "start": at(2), "end": at(4)}
    announced = run(study(nanu(1, "FCSTDV", 2, 4)))
    by_hand, none = (run(study(outages__notices=[], outages__periods=periods)) for periods in ([period], []))
    np.testing.assert_array_equal(announced.vpl, by_hand.vpl)
    assert list((announced.n_visible < none.n_visible).any(["lat", "lon"]).values) == [False, True, False]
    assert any(path.endswith("notices.txt") for path in json.loads(announced.attrs["inputs"]))


def test_notices_hold_while_each_satellite_is_taken_out(study):
    results = run(study(nanu(1, "UNUSUFN", -1), outages__each=True, time__step="6h"))
    np.testing.assert_array_equal(results.n_visible.sel(outage="none"), results.n_visible.sel(outage="G05"))


def test_the_summary_and_the_report_name_every_notice(study, tmp_path):
    texts = nanu(1, "FCSTDV", 2, 4), nanu(2, "FCSTDV", 90, 91), general(3, "<b>Read</b>."), nagu(4, "UNP_UNUFN", 1)
    results = run(study(*texts, users__sites=[[40, 10]]))
    summary = fastint.summarize(results)
    assert [row["source"] for row in summary["notices_applied"]] == ["NANU 2022001"]
    assert {row["notice"] for row in summary["notices_not_acted_on"]} == {
        "NANU 2022002",
        "NANU 2022003",
        "NAGU 2022004",
    }
    assert summary["newest_notice"] == "2022-02-27T00:00:00"
    write_report(results, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(name in page for name in ("NANU 2022001", "NANU 2022002", "&lt;B&gt;READ", "NAGU 2022004"))


def test_each_value_of_a_sweep_has_its_own_notices(study):
    sweep = {"outages.as_of": ["2022-02-01", "2022-03-01"], "visibility.mask_deg": [5, 7]}
    results = run(study(nanu(1, "FCSTDV", 2, 4), sweep=sweep, time__step="6h", time__start=at(3)))
    assert [row["outages.as_of"] for row in fastint.summarize(results)["notices_applied"]] == ["2022-03-01"] * 2


@pytest.mark.parametrize(
    ("text", "changes", "doubt"),
    [
        (nanu(1, "FCSTDV", 2, 4), {"orbits__sources": ["gps24"]}, "idealised"),
        (sof(created=-24 * 40), {}, "40 days before the study"),
        (nanu(1, "DECOM", -24 * 40, 0), {}, "call it healthy, so it is used"),
        (nanu(1, "UNUSUFN", 0, issued=900), {"time__start": at(24 * 31)}, "G05 is left out"),
        (nanu(1, "USABINIT", 3), {}, "usable only from 2022-03-01 03:00"),
    ],
    ids=["slots", "old", "retired", "still out", "no start"],
)
@pytest.mark.filterwarnings("ignore:.*is stale")
def test_notices_that_may_not_fit_the_study_are_a_warning(study, text, changes, doubt):
    with pytest.warns(fastint.InputWarning, match=doubt):
        run(study(text, **changes))


@pytest.mark.parametrize(
    "new", [nanu(2, "UNUSUFN", 2, svn=80), nanu(2, "FCSTDV", 2, 90, svn=80)], ids=["open", "planned"]
)
def test_a_retired_vehicles_outage_gives_way_but_its_successors_stands(study, new):
    with pytest.warns(fastint.InputWarning, match="so it is used"):
        summary = fastint.summarize(run(study(nanu(1, "DECOM", -24 * 40, 0), new)))
    assert [(row["start"], row["source"]) for row in summary["notices_applied"]] == [
        (at(2).isoformat(), "NANU 2022002")
    ]


def test_the_forecast_of_20_february_takes_g32_from_the_real_almanac(shared):
    data = shared / "data"
    changes = {"orbits__sources": [data / "orbits/gps_2022-02-17_yuma.alm"], "users__sites": "LOWI"}
    changes |= {"time__start": "2022-02-24 09:00", "time__duration": "14h"}
    with warnings.catch_warnings():
        warnings.simplefilter("error", fastint.InputWarning)
        results = run(
            small_study("raim", outages={"notices": list(data.glob("notices/*.nnu")), "as_of": "2022-02-20"}, **changes)
        )
    lost = results.time[(results.n_visible < run(small_study("raim", **changes)).n_visible).any("site")].dt.hour
    assert len(lost)
    assert set(lost.values) <= set(range(10, 22))
    (applied,) = fastint.summarize(results)["notices_applied"]
    assert (applied["satellite"], applied["end"]) == ("G32", "2022-02-24T21:30:00")
