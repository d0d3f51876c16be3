"""A coarse form of each comparison in docs/validation.md. `make validation` runs them in full.

That of the multipath time constants is in tests/methods/multipath.
"""

import numpy as np
import pytest

import fastint
from benchmarks.validation import architectures, critical_satellites, linzhi, surface, trajectories
from benchmarks.validation.page import Section, rewritten

# One variant of a shipped study leaves idle some keys that its others use.
pytestmark = pytest.mark.filterwarnings("ignore:.* no effect:fastint.InputWarning")


def test_song_and_milner_critical_satellites():
    """Within 30 %, in the cells that so few cases can resolve: 6 or more in view, and over 0.05 critical."""
    ours = critical_satellites.cells({"users.grid.lon_deg": [0, 55], "time.duration": "24h"})
    paper = critical_satellites.GAST_D1 | critical_satellites.GAST_E
    pairs = np.concatenate([np.transpose([ours[case], paper[case]])[1:] for case in paper])
    pairs = pairs[pairs[:, 1] > 0.05]
    assert len(pairs) == 32
    assert pairs[:, 0] == pytest.approx(pairs[:, 1], rel=0.3)


def test_song_and_milner_mean_levels_are_above_ours():
    ours = critical_satellites.mean_levels_m({"time.step": "30min", "gbas.critical": True})
    ratios = {name: np.divide(ours[name], paper) for name, paper in critical_satellites.LEVELS_M.items()}
    assert ratios.pop("GAST E, GPS and Galileo") == pytest.approx(0.91, abs=0.03)
    assert all(((ratio > 0.65) & (ratio < 0.9)).all() for ratio in ratios.values())


def test_wang_et_al_in_open_sky():
    ours = linzhi.open_sky({"time.step": "5min"}, {"time.departures.step": "20min", "time.step": "10s"})
    for name, (vpl_m, satellites, _) in linzhi.OPEN_SKY.items():
        assert 1 < ours[name][0] / vpl_m < 1.17
        assert ours[name][1] == pytest.approx(satellites, abs=0.15)


def test_walter_et_al_with_24_satellites():
    swept = fastint.load_study(architectures.STUDY).as_written()["sweep"]
    swept["constellation"] = {label: swept["constellation"][label] for label in ("24", "24 - 1")}
    found = architectures.coverage({"sweep": swept, "users.grid.step_deg": 20, "time.step": "7min"})
    assert found["gic", "24"] >= found["rraim", "24"] > 0.95
    assert found["mhss", "24"] < 0.5
    assert all(found[kind, "24 - 1"] < found[kind, "24"] - 0.1 for kind in swept["kind"])


def test_paternostro_et_al_in_open_sky():
    sets = fastint.load_study(trajectories.STUDY).as_written()["sweep"]["constellations"]
    assert list(sets) == list(trajectories.OPEN_SKY_M)
    few = {"constellations": {name: sets[name] for name in ("GPS", "GPS, Galileo")}}
    found = trajectories.compared({"sweep": few, "time.step": "10min"})
    assert trajectories.within_our_range(found).all()
    assert float((found["median"] / found["paper"]).median()) == pytest.approx(1, abs=0.25)


def test_song_milner_and_no_table_5_follows_from_a_sigma_under_the_floor():
    """The geometry repeats each day, and the worst of it sets every cell."""
    short = {"time.duration": "24h", "time.step": "30min", "surface.coasting_s": [60], "surface.approach.range_nm": 2}
    results = fastint.run(
        fastint.load_study(surface.STUDY, surface.IMPLIED | short | {"surface.scenarios": [surface.D, surface.DUAL]})
    )
    assert surface.cells_equal(results)[0][0] >= 18


def test_song_milner_and_no_bounds_and_floor():
    """A separate batch calculation gives floors of 0.14 and 0.42 m at the worst time of a day."""
    day = {"time.duration": "24h", "time.step": "90min", "surface.coasting_s": [], "surface.scenarios": surface.D}
    results = fastint.run(fastint.load_study(surface.STUDY, day))
    exact_m, langel_m = results["sigma_hor"].max(["time", "site", "scenario", "sub_phase", "coasting_s"]).values
    assert 0.45 < exact_m < 0.6
    assert langel_m > 1.8 * exact_m
    floors_m = [results[f"sigma_floor_tau_{end}"].max().item() for end in ("min", "max")]
    assert floors_m == pytest.approx([0.14, 0.42], abs=0.02)


def test_rerunning_one_section_keeps_the_others():
    def section(title, figure):
        return Section(title, "a table", figure, "Nothing", [f"It is {figure}."])

    names, first = ["a", "b"], section("Wang et al.", "near")
    page = rewritten("", names, {"b": section("Song, Milner and No", "far"), "a": first})
    assert rewritten(page, names, {}) == page
    assert rewritten(page, names, {"b": section("Song, Milner and No", "exact")}) == page.replace("far", "exact")
    assert (
        "| [Wang et al.](#wang-et-al) | a table | near | Nothing |\n| [Song, Milner and No](#song-milner-and-no)"
        in page
    )
