import numpy as np
import pytest
from scipy.stats import chi2, ncx2

import fastint
from benchmarks.validation import raim as raim_validation
from fastint.methods.raim import reference
from fastint.methods.raim.adapter import residual_test
from fastint.methods.raim.settings import RaimSettings
from tests.helpers import assert_engines_agree, refusal, small_study


def hpl_of(engine="reference", **changes):
    return fastint.run(small_study("raim", **changes), engine=engine).hpl.values


def test_a_symmetric_sky_has_the_level_worked_by_hand():
    """One satellite overhead, and a ring of six at 30°, on each of which S has 2 / (6 cos 30°) and leverage 3 / 6.

    A second overhead satellite checks the first, and neither moves the position sideways.
    """
    azimuth, cos_el = np.arange(6) * np.pi / 3, np.sqrt(3) / 2
    ring = np.stack([cos_el * np.sin(azimuth), cos_el * np.cos(azimuth), np.full(6, 0.5)], axis=1)
    los, settings = np.vstack([ring, [[0, 0, 1]] * 2]), RaimSettings(sigma_m=10)
    hpl_m, _ = reference.predicted_level(los, np.zeros(8, int), np.full(8, 0.01), settings)
    noncentrality = (hpl_m / (10 * 2 / (6 * cos_el) / np.sqrt(1 - 3 / 6))) ** 2
    assert ncx2.cdf(chi2.isf(1 / 15_000, 4), 4, noncentrality) == pytest.approx(1e-3, rel=1e-8)
    assert reference.predicted_level(los[:7], np.zeros(7, int), np.full(7, 0.01), settings).status == "no_redundancy"


def test_thresholds_are_those_documented_for_tso_c129():
    """They are printed in whole metres. The last is 0.81 m over what 33 m and 1/15,000 give."""
    freedom = np.arange(1, 6)
    rms_m = 33 * np.sqrt(residual_test(1 / 15_000, 1e-3).threshold[freedom] / freedom)
    np.testing.assert_allclose(rms_m, [132, 102, 90, 82, 77], atol=1)


@pytest.mark.parametrize("raim", [{}, {"exclusion": True, "sigma_m": 12.5, "baro_sigma_m": 50}])
def test_engines_agree_down_to_too_few_satellites(raim):
    results = assert_engines_agree(small_study("raim", raim=raim, visibility__mask_deg=25, time__step="20min"))
    assert set(np.unique(results.status)) >= {0, 4} | (set() if raim else {1})


def test_engines_agree_where_a_second_constellation_has_one_or_two_satellites():
    few = {"walker": "6/3/1", "system": "galileo"}
    orbits = {"sources": ["gps24", few], "systems": ["gps", "galileo"]}
    study = small_study("raim", orbits=orbits, raim={"receiver": "c196", "exclusion": True}, visibility__mask_deg=10)
    galileo = (
        assert_engines_agree(study).n_visible - fastint.run(small_study("raim", visibility__mask_deg=10)).n_visible
    )
    assert set(np.unique(galileo)) >= {1, 2}


def test_the_level_scales_with_sigma_and_never_falls_with_exclusion():
    plain = hpl_of()
    np.testing.assert_allclose(hpl_of(raim__sigma_m=3.33), plain / 10)
    assert (hpl_of(raim__exclusion=True) >= plain).all()


def test_an_altimeter_makes_four_satellites_enough():
    results = fastint.run(small_study("raim", raim__baro_sigma_m=50, visibility__mask_deg=25), engine="reference")
    four = results.n_visible.values == 4
    assert four.any()
    assert np.isfinite(results.hpl.values[four]).all()


@pytest.mark.parametrize(
    ("written", "errors", "pfa"),
    [
        ({}, "constant", 1 / 15_000),
        ({"receiver": "TSO-C129a"}, "constant", 1 / 15_000),
        ({"receiver": "C146"}, "sa-aware", 3.33e-7),
        ({"errors": "sa-aware"}, "sa-aware", 3.33e-7),
        ({"receiver": "c129", "errors": "sa-aware"}, "sa-aware", 1 / 15_000),
        ({"receiver": "c196", "pfa": 1e-5}, "sa-aware", 1e-5),
    ],
)
def test_a_receiver_presets_what_is_not_written(written, errors, pfa):
    settings = small_study("raim", raim=written).raim
    assert (settings.errors, settings.pfa) == (errors, pfa)


def test_another_system_that_was_not_asked_for_is_a_warning():
    with pytest.warns(fastint.InputWarning, match="GPS alone"):
        hpl_of(orbits__sources=["gps24", "galileo24"], time__offsets_s=[0])


@pytest.mark.parametrize(
    ("typed", "hal_m"),
    [("LNAV", 556), ("En route", 3704), ("Terminal", 1852), ("RNP 1", 1852), ("RNP-2", 3704), ("rnp 4.0", 7408),
     ("RNP .1", 185), ("rnp01", 185), ("RNP 0,30", 556)],
)  # fmt: skip
def test_horizontal_operations_as_typed(typed, hal_m):
    study = small_study("araim", limits__operation=typed)
    assert (study.limits.hal_m, study.limits.val_m, study.araim.preset) == (hal_m, None, "horizontal")


@pytest.mark.parametrize("typed", ["RNP 10", "RNP .4", "RNP 0.2"])
def test_another_rnp_is_not_taken_for_a_known_one(typed):
    assert "limits.operation" in refusal(small_study, "raim", limits__operation=typed)


def test_lnav_availability_is_that_of_a_separate_calculation():
    """Its points are not known. The other operations lose too few cases for two samples of the globe to agree."""
    found = raim_validation.availability(exclusion=False)
    assert found["lnav"] == pytest.approx(raim_validation.SEPARATE_AVAILABILITY[False]["lnav"], abs=1e-3)
