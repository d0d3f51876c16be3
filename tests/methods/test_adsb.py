"""The integrity and accuracy that the ADS-B rule asks."""

import numpy as np
import pytest

import fastint
from fastint.methods.raim.reference import predicted_hfom_m
from fastint.methods.raim.settings import RaimSettings
from fastint.reference.least_squares import figure_of_merit_m, project
from tests.helpers import assert_engines_agree, small_study

PLAN = {"route": [[0, 0], [2, 0]], "speed_kt": 600, "search": 0, "margin": 0, "arrival_window": 0}


def test_hfom_by_hand():
    # One satellite overhead and four on the horizon at right angles: east and north each have σ²/2, so HDOP is 1.
    los, clock = np.array([[0, 0, 1.0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]]), np.zeros(5, int)
    assert predicted_hfom_m(los, clock, np.full(5, 33.3**-2), RaimSettings()) == pytest.approx(66.6)
    assert figure_of_merit_m(project(los, clock, np.ones(5)), np.full(5, 9.0)) == pytest.approx(6)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("raim", {"visibility__mask_deg": 25}),
        ("raim", {"raim": {"receiver": "c196", "baro_sigma_m": 50}}),
        ("araim", {}),
        ("sbas", {"sbas__mode": "npa", "users": {"sites": [[40, -100], [0, 60]]}}),
    ],
)
def test_both_limits_are_judged_and_the_engines_agree(kind, changes):
    results = assert_engines_agree(small_study(kind, limits__operation="ADS-B", **changes))
    np.testing.assert_array_equal(results["available"], (results["hpl"] <= 370.4) & (results["hfom"] <= 92.6))
    assert np.isfinite(results["hfom"]).any()


def test_accuracy_alone_can_decide_and_is_computed_only_if_asked():
    results = fastint.run(small_study("raim", sweep={"limits.operation": ["lnav", "adsb"]}, limits__hal_m=1e6))
    lnav, adsb = (results.sel({"limits.operation": name}) for name in ("lnav", "adsb"))
    assert lnav["hfom"].isnull().all()
    assert adsb["available"].sum() < lnav["available"].sum()
    assert fastint.summarize(adsb)["unavailable"][0]["cause"] == "hfom over its limit"


def test_the_rule_holds_along_the_whole_route_with_no_outage_allowed():
    study = fastint.load_study({"kind": "raim", "users": {"trajectory": PLAN}, "limits": {"operation": "adsb"}})
    results = fastint.run(study)
    assert (np.unique(results["hal"]), np.unique(results["hfom_limit"])) == pytest.approx((370.4, 92.6))
    assert study.limits.longest_outage == 0
    assert fastint.load_study(study, {"limits.operation": "lnav"}).users.trajectory.enroute == "enroute"


def test_a_method_with_no_accuracy_cannot_judge_it():
    study = small_study("custom", limits={"operation": "adsb"}, users={"trajectory": PLAN}, time={})
    with pytest.warns(fastint.InputWarning, match="The accuracy limit of adsb has no effect"):
        without = fastint.run(study, levels=lambda sky: {"hpl": 1.0 * sky.used.sum()})
    with_both = fastint.run(study, levels=lambda sky: {"hpl": 1.0 * sky.used.sum(), "hfom": 99.0})
    assert [fastint.summarize(one)["outcome"] for one in (without, with_both)] == ["cannot be judged", "no go"]
