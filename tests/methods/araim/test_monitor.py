import numpy as np
import pytest

import fastint
from fastint_kernels.core.status import Outcome
from tests.helpers import assert_results_agree, random_geometries, refusal

pytestmark = pytest.mark.usefixtures("least_effort")
POSITION_M = np.array([3.0, -2.0, 5.0])


def measurements(seed, counts):
    random = np.random.default_rng(seed)
    geometry = random_geometries(random, counts, 18)
    return geometry, np.nan_to_num(geometry) @ [*POSITION_M, 700, -90] + 0.5 * random.normal(size=geometry.shape[:2])


def test_clean_measurements_pass_and_give_the_position():
    geometry, residuals = measurements(0, [(8, 8)] * 50)
    seen = fastint.monitor(geometry, residuals, 1.0, 0.25)
    assert (seen.status == Outcome.PASSED).all()
    assert (seen.excluded == -1).all()
    np.testing.assert_allclose(seen.correction.mean("case"), POSITION_M, atol=0.2)


def test_a_gross_fault_is_excluded_whatever_the_row_order():
    geometry, residuals = measurements(1, [(8, 8)] * 16)
    residuals[np.arange(16), np.arange(16)] += 200
    seen = fastint.monitor(geometry[:, ::-1], residuals[:, ::-1], 1.0, 0.25)
    assert (seen.status == Outcome.EXCLUDED).all()
    np.testing.assert_array_equal(seen.excluded, 17 - np.arange(16))
    assert (abs(seen.correction.sel(axis="up") - POSITION_M[2]) < seen.vpl / 3).all()
    assert (seen.vpl <= fastint.protection_levels(geometry, 1.0, 0.25, exclusion=True).vpl + 1e-3).all()


def test_two_gross_faults_give_an_alert_and_no_level():
    geometry, residuals = measurements(2, [(8, 8)] * 10)
    residuals[:, [0, 9]] += 300
    seen = fastint.monitor(geometry, residuals, 1.0, 0.25)
    assert (seen.status == Outcome.ALERT).all()
    assert np.isinf(seen.vpl).all()


@pytest.mark.parametrize("p_sat", [1e-5, 1e-4])
def test_engines_agree_on_every_outcome(p_sat):
    random = np.random.default_rng(3)
    geometry, residuals = measurements(3, random.integers(2, 10, (60, 2)))
    residuals[:, :4] += random.choice([0, 0, 0, 0, 4, 30], (60, 4))
    fast, plain = (fastint.monitor(geometry, residuals, 1.0, 0.25, p_sat=p_sat, engine=e) for e in ("jax", "reference"))
    assert_results_agree(fast, plain)
    assert set(fast.status.values) == set(Outcome)


def test_a_failed_test_is_an_alert_even_with_no_level():
    geometry, residuals = measurements(5, [(9, 0)] * 2)
    residuals[1, 0] += 300
    for engine in ("jax", "reference"):
        seen = fastint.monitor(geometry, residuals, 1.0, 0.25, engine=engine)
        assert list(seen.status) == [Outcome.UNAVAILABLE, Outcome.ALERT]


WIDE = {"exclusion": True, "exclude_constellations": True, "p_exclusion_thres": 9e-7, "hpl_form": "joint"}


def test_a_constellation_is_excluded_only_where_one_satellite_will_not_do():
    geometry, residuals = measurements(6, [(9, 9)] * 4)
    residuals[:, 9] += 300
    residuals[2:, 10:13] -= [200, 500, 100]
    priors = {"preset": "horizontal", "p_sat": 2e-5, "p_const": [1e-8, 2e-4]}
    fast, plain = (fastint.monitor(geometry, residuals, 1.0, **WIDE, **priors, engine=e) for e in ("jax", "reference"))
    assert_results_agree(fast, plain)
    assert list(fast.excluded) == [9, 9, -1, -1]
    assert list(fast.excluded_constellation) == [-1, -1, 1, 1]
    np.testing.assert_allclose(fast.correction.mean("case"), POSITION_M, atol=1.5)


def test_a_missing_residual_is_refused():
    geometry, residuals = measurements(4, [(8, 8)])
    residuals[0, 3] = np.nan
    assert "residuals_m is nan in row 3" in refusal(fastint.monitor, geometry, residuals, 1.0)
