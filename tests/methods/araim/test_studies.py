import numpy as np
import pytest

import fastint
from fastint.engine.plan import plan_study
from fastint_kernels.core.compiling import Kernel
from tests.helpers import assert_engines_agree, refusal, small_study

FOUR = ["gps24", "galileo24", "glonass24", "beidou24"]


@pytest.mark.parametrize(
    "changes", [{"araim__signals": "l5"}, {"araim__airborne": "aad-b"}, {"visibility__mask_deg": 35}]
)
def test_engines_agree(changes):
    assert_engines_agree(small_study("araim", **changes))


def test_engines_agree_on_four_constellations():
    assert assert_engines_agree(small_study("araim", orbits__sources=FOUR, time__step="3h")).available.all()


def test_one_satellite_can_have_its_own_parameters(tmp_path):
    (tmp_path / "ism.csv").write_text("PRN;URA;Psat\nG05;3,0;0,0001\nE11;;0,00002\n")
    by_satellite = {"G05": {"ura_m": 3.0, "p_sat": 1e-4}, "e11": {"p_sat": 2e-5}}
    typed = assert_engines_agree(small_study("araim", araim__satellites=by_satellite))
    filed = fastint.run(small_study("araim", araim__satellites_file=tmp_path / "ism.csv"))
    np.testing.assert_array_equal(typed.vpl, filed.vpl)
    assert 0.1 < (abs(typed.vpl - fastint.run(small_study("araim")).vpl) > 0.01).mean() < 0.9
    assert "G33 is not in" in refusal(fastint.run, small_study("araim", araim__satellites={"G33": {"ura_m": 2}}))


def test_levels_grow_with_ura_and_bias():
    """Both URAs move: one alone also shifts weight to the other constellation, which can lower a threshold."""
    uras = {str(ura): {"araim.gps.ura_m": ura, "araim.galileo.ura_m": ura} for ura in (1, 1.5, 2.4)}
    results = fastint.run(small_study("araim", sweep={"ura": uras, "araim.galileo.bias_m": [0, 1]}))
    for level in (results.vpl, results.hpl):
        assert (level.diff("ura") > 0).all()
        assert (level.diff("araim.galileo.bias_m") > -5e-4).all()
        assert level.diff("araim.galileo.bias_m").mean() > 0.5


def test_a_changed_number_date_or_size_does_not_recompile(monkeypatch):
    fastint.run(small_study("araim"))
    monkeypatch.setattr(Kernel, "_load_or_compile", lambda self, *_: pytest.fail(f"{self.function.__name__} compiled"))
    changes = {"araim__gps__ura_m": 2, "araim__gps__p_const": 1e-8, "araim__phmi_vert": 5e-8, "visibility__mask_deg": 7}
    results = fastint.run(small_study("araim", time__start="2031-05-06", users__sites=[[10, 20]], **changes))
    assert np.isfinite(results.vpl).all()


def test_absurd_priors_are_refused_before_any_store_is_made(tmp_path):
    message = refusal(fastint.run, small_study("araim", araim__gps__p_sat=0.05), tmp_path / "out.zarr")
    assert "fault modes" in message
    assert "20,000" in message
    assert "p_sat" in message
    assert not list(tmp_path.iterdir())


def test_a_study_that_can_never_be_available_says_why():
    with pytest.warns(fastint.InputWarning, match="never be available.*araim.gps.p_const"):
        summary = fastint.summarize(fastint.run(small_study("araim", orbits__sources=["gps24"]), engine="reference"))
    assert summary["availability"] == 0
    assert "never be available" in summary["warnings"][0]
    assert "cannot be checked" in summary["unavailable"][0]["cause"]
    assert summary["levels"][0]["p50_m"] == "inf"


def test_real_almanac_gives_its_date_and_leaves_the_unhealthy_satellite_out(shared, cli):
    almanac = shared / "data/orbits/gps_2020-01-01_yuma.alm"
    sources = f'orbits.sources=["{almanac}", "galileo24"]'
    done = cli("run", "araim-lpv200", "--set", sources, "--set", "users.grid.step_deg=30", "--set", "time.step=3h")
    assert done.code == 0
    assert "starts at 2020-01-03" in done.out
    assert "unhealthy, and left out: G04" in done.out
    small = {"orbits__sources": [almanac, "galileo24"], "time__duration": "24h"}
    left_out, excluded, used = (
        fastint.run(small_study(**small, **more)).n_visible
        for more in ({}, {"orbits__exclude": ["G04"]}, {"orbits__include_unhealthy": True})
    )
    assert (left_out == excluded).all()
    assert used.sum() > left_out.sum()


@pytest.mark.parametrize("name", ["brd4_2023-03-12_mixed_v400.rnx.gz", "built in"])
@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
def test_global_sweep_from_real_orbits_of_four_constellations(name, request):
    sources = ["gps-2023", "galileo-2023", "glonass-2023", "beidou-2023"]
    if name != "built in":
        sources = [request.getfixturevalue("shared") / "data/orbits" / name]
    changes = {"orbits.sources": sources, "users.grid.step_deg": 30, "time.step": "2h"}
    results = fastint.run(fastint.load_study("araim-lpv200", changes))
    assert results.n_visible.mean() > 32  # More than any three of the constellations give.
    assert results.available.all()
    one_case = {"users.sites": [[float(results.lat[2]), float(results.lon[3])]], "time.offsets_s": [7200]}
    plain = fastint.run(fastint.load_study("araim-lpv200", {"orbits.sources": sources} | one_case), engine="reference")
    assert 0 <= results.vpl[1, 2, 3] - plain.vpl.item() <= 1e-3


def test_the_estimate_of_the_work_follows_the_satellites_in_view():
    def job(**changes):
        return plan_study(small_study("araim", users={"sites": [[10, 20]]}, time__duration="1h", **changes)).jobs[0]

    def patterns(radius_km):
        return [
            {"walker": "200/20/1", "system": system, "semi_major_axis_km": radius_km} for system in ("gps", "galileo")
        ]

    usual, high, low = job(), job(orbits__sources=patterns(26_560)), job(orbits__sources=patterns(7_500))
    assert high.core_seconds > 100 * low.core_seconds
    assert high.compile_s > 2 * usual.compile_s
