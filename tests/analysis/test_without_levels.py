"""`output.levels = false` gives the same answers as the run that keeps its levels, and every tool takes its store."""

import numpy as np
import pytest

import fastint
from fastint import report
from tests.helpers import refusal, small_study

pytestmark = pytest.mark.filterwarnings("ignore::fastint.InputWarning")
FLIGHT = {"threshold": [42.5, 1.5, 100], "heading_deg": 30, "length_m": 3000}
TIGHT = {"limits__val_m": 12}
STUDIES = {
    "grid": lambda: small_study(**TIGHT),
    "statistics": lambda: small_study(output__statistics_only=True, **TIGHT),
    "outages and limits": lambda: small_study(outages__each=True, sweep={"limits.val_m": [12, 35]}),
    "sites": lambda: small_study(
        users={"sites": [[47, 11], [0, 0]]}, limits__longest_outage="5min", time__step="1min", **TIGHT
    ),
    "flight": lambda: small_study(
        "gbas",
        users__trajectory=FLIGHT,
        gbas__station=[42.5, 1.51, 100],
        time={"step": "5s"},
        visibility__body_mask_deg=30,
        limits__val_m=4,
    ),
    "flight plan": lambda: fastint.load_study(
        "raim-route", {"visibility.mask_deg": 20, "users.trajectory.search": "30min"}
    ),
}
OF_LEVELS = {"levels", "unavailable", "peaks", "sites", "sweep", "verdict", "outages", "outage_windows", "flights_lost"}


def without_levels(study):
    return fastint.run(fastint.load_study(study, {"output.levels": False}))


@pytest.fixture(scope="module", params=STUDIES)
def pair(request):
    study = STUDIES[request.param]()
    return fastint.run(study), without_levels(study)


def test_it_keeps_availability_and_counts_alone(pair):
    full, brief = pair
    assert set(brief.data_vars) == {name for name in full.data_vars if name.startswith(("availab", "n_vis", "n_lost"))}
    for name in brief.data_vars:
        np.testing.assert_array_equal(brief[name], full[name])


def test_the_summary_is_the_same_but_for_levels(pair):
    full, brief = map(fastint.summarize, pair)
    assert 0 < brief["availability"] < 1
    for key in set(full) - OF_LEVELS - {"notes"}:
        assert brief[key] == full[key], key
    assert not {"levels", "unavailable", "peaks"} & set(brief)
    assert brief.get("verdict", [""])[0] == full.get("verdict", [""])[0]
    for ours, theirs in zip(brief.get("outage_windows", []), full.get("outage_windows", []), strict=True):
        assert (ours["start"], ours["end"], ours["cause"]) == (theirs["start"], theirs["end"], "a limit is not met")


def test_explain_recomputes_the_levels(pair):
    full, brief = pair
    if "available" in brief:
        found = fastint.explain(brief, worst=True)
        assert found["verdict"].startswith("not available")
    else:
        where = {"lat": 20, "lon": 40, "time": fastint.summarize(brief)["first_epoch"]}
        assert fastint.explain(brief, **where) == fastint.explain(full, **where)


@pytest.mark.parametrize("name", STUDIES)
def test_reports_comparisons_and_exports_take_it(name, cli, tmp_path):
    fastint.run(STUDIES[name](), "full.zarr")
    fastint.run(fastint.load_study(STUDIES[name](), {"output.levels": False}), "brief.zarr")
    assert "output.levels" in cli("compare", "full.zarr", "brief.zarr").out
    assert "availability" in cli("summary", "brief.zarr").out
    assert cli("report", "brief.zarr").code == cli("export", "brief.zarr", "--out", "cases.csv").code == 0
    assert "data:image/png" in (tmp_path / "brief.html").read_text("utf-8")
    assert "availab" in (tmp_path / "cases.csv").read_text("utf-8")


def test_explain_keeps_the_verdict_that_was_counted_and_refuses_an_edited_one():
    one = {"users": {"sites": [[47, 11]]}, "time__offsets_s": [0]}
    stored_m = fastint.run(small_study("araim", **one)).vpl.item()
    brief = without_levels(small_study("araim", limits__val_m=stored_m - 1e-9, **one))
    found = fastint.explain(brief, worst=True)
    assert found["criteria"][0]["value_m"] < found["criteria"][0]["limit_m"]  # The kernel rounds up to the millimetre.
    assert found["verdict"] == "not available: vpl over the limit"
    edited = without_levels(small_study("araim", **one))
    edited["available"].values[...] = 0
    assert "not the one in the results" in refusal(fastint.explain, edited, worst=True)


def test_what_needs_levels_names_the_key():
    assert "output.levels" in refusal(report.level_map, without_levels(small_study()))
    for study in ("multipath-time-constants", "surface-movement", "replay-simulated"):
        assert "output.levels" in refusal(without_levels, study)
