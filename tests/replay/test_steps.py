"""Each step against a hand calculation, by both engines."""

import jax
import numpy as np
import pytest

from fastint.inputs.observations.broadcasts import choose_broadcasts
from fastint.inputs.observations.navigation import read_navigation
from fastint.inputs.observations.receiver import Observations
from fastint.inputs.orbits import load_orbits
from fastint.inputs.orbits.timescales import to_gps_s
from fastint.replay.engines import steps_of
from fastint.replay.inputs import Receiver
from fastint.replay.ranges import atmosphere_at, smooth, tracking_of
from fastint.replay.steps import RESTARTS, Atmosphere
from fastint.replay.truth import antenna_position_m
from tests.inputs.observations.samples import START, navigation_record, navigation_text

C_M_S, EQUATOR_M = 299_792_458.0, 6_378_137.0


@pytest.fixture(params=["jax", "reference"])
def steps(request):
    with jax.enable_x64(True):
        yield steps_of(request.param)


def observations(code_m, carrier_m, gps_s=None, lost_lock=None):
    """From (frequency, epoch), the same on four satellites."""
    code_m, carrier_m = (np.repeat(np.array(series, float)[..., None], 4, -1) for series in (code_m, carrier_m))
    epochs = code_m.shape[1]
    lost = np.repeat((np.arange(epochs) == lost_lock)[:, None], 4, -1)
    gps_s = np.arange(epochs) if gps_s is None else np.array(gps_s)
    codes = {"G": ("C1C", "C5Q")[: len(code_m)]}
    return Observations(
        1.0 * gps_s, ("G01", "G02", "G03", "G04"), codes, code_m, carrier_m, lost, np.zeros((epochs, 3))
    )


def test_the_hatch_filter_averages_and_then_forgets(steps):
    tracking = tracking_of(observations([[100, 114, 119, 134, 140]], [[0, 10, 20, 30, 40]]))
    # The code less the carrier is 100, 104, 99, 104, 100, and the weights are 1, 1/2, 1/3, 1/3, 1/3.
    np.testing.assert_allclose(steps.smooth(tracking, 3).range_m[:, 0], [100, 112, 121, 132, 141 + 1 / 3])
    np.testing.assert_allclose(steps.smooth(tracking, 0).range_m, tracking.code_m)


def test_two_frequencies_remove_the_ionosphere():
    delay_m = np.array([[1], [(154 / 115) ** 2]]) * [3, 5]
    tracking = tracking_of(observations(2e7 + delay_m, 7 - delay_m))
    np.testing.assert_allclose([tracking.code_m - 2e7, tracking.carrier_m - 7], 0, atol=1e-7)


def test_every_cause_restarts_the_filter_across_blocks(steps):
    gps_s, code_m, carrier_m = np.arange(300), np.full((2, 300), 2e7), np.zeros((2, 300))
    gps_s[20:] += 2
    carrier_m[0, 60] = np.nan
    carrier_m[0, 80:] += 0.19
    code_m[:, 200:] += 1e-3 * C_M_S
    measured = observations(code_m, carrier_m, gps_s, lost_lock=40)
    found = steps.smooth(tracking_of(measured), 100)
    causes = {int(epoch): RESTARTS[found.restart[epoch, 0]] for epoch in np.flatnonzero(found.restart[:, 0])}
    gaps = dict.fromkeys((0, 20, 60, 61), "gap")
    assert causes == gaps | {40: "loss_of_lock", 80: "geometry_free_step", 200: "code_jump"}
    assert found.age_s[199, 0] == 119
    np.testing.assert_allclose(found.range_m[:, 0], code_m[0], rtol=0, atol=1e-6)
    words = smooth(Receiver(measured, None), [100], steps)[1]
    assert words == "4 losses of lock, 4 other slips or jumps, and 1 jumps of the receiver's clock"


@pytest.mark.parametrize(("satellite", "message"), [("G01", "LNAV"), ("G01", "CNAV"), ("E01", "INAV")])
def test_satellites_are_where_the_orbit_reader_puts_them(steps, tmp_path, satellite, message):
    terms = {"f4": 0.01, "f5": 30, "f6": 4e-9, "f8": 2e-6, "f9": 0.16, "f10": 8e-6, "f13": 1e-7, "f14": 1, "f15": 2e-7}
    terms |= {"f17": 200, "f18": 0.7, "f19": -8e-9, "f20": 3e-10, "f1": 0.025, "f2": 0}
    path = tmp_path / "a.nav"
    path.write_text(navigation_text([navigation_record(satellite, message, **terms)]))
    sent_s = to_gps_s(START, "gps") + np.array([1799.5, 1800, 1800.5])
    before_m, there_m, after_m = load_orbits(path).usable_positions_m(sent_s)[:, 0]
    # The signal took 0.15 s, and the satellite's clock was 0.025 s ahead.
    gps_s, code_m = sent_s[1:2] + 0.125 + 0.025, np.array([[0.125 * C_M_S]])
    found = choose_broadcasts(read_navigation([(str(path), None)]), [satellite], {satellite[0]: ("C1C",)}, gps_s, False)
    state = steps.satellite_states(found.ephemerides[found.chosen], gps_s, code_m, np.array([satellite[0] == "E"]))
    np.testing.assert_allclose(state.position_m[0, 0], there_m, rtol=0, atol=2e-3)
    relativity_m = -2 * there_m @ (after_m - before_m) / C_M_S
    assert abs(relativity_m) > 20
    assert state.clock_m[0, 0] == pytest.approx(0.025 * C_M_S + relativity_m, abs=0.05)


def test_delays_straight_overhead_on_the_equator(steps):
    def delay_m(height_m=0.0, second=0.0, klobuchar=None):
        atmosphere = Atmosphere(np.ones(1), np.array([second]), klobuchar)
        place_m, satellite_m = np.array([[EQUATOR_M + height_m, 0, 0]]), np.array([[[2.6e7, 0, 0]]])
        return steps.expected(place_m, satellite_m, atmosphere).range_m.item() - (2.6e7 - EQUATOR_M - height_m)

    dry_m, wet_m, thinning = 2.30700, 0.27448, 1 - 6.3 / 299.65
    assert delay_m() == pytest.approx(dry_m + wet_m, abs=1e-4)
    assert delay_m(1000) == pytest.approx(dry_m * thinning**5.42271 + wet_m * thinning**19.4436, abs=1e-4)
    coefficients, slant = np.array([[2e-8, 0, 0, 0, 1e5, 0, 0, 0]]), 1 + 16 * 0.03**3
    assert delay_m(0, 0, coefficients) - delay_m() == pytest.approx(slant * 5e-9 * C_M_S, abs=1e-4)
    assert delay_m(0, 50_400, coefficients) - delay_m() == pytest.approx(slant * 2.5e-8 * C_M_S, abs=1e-4)


def test_the_engines_agree_on_delays_anywhere():
    random = np.random.default_rng(0)
    places, satellites = (random.normal(size=shape) for shape in ((40, 3), (40, 6, 3)))
    places *= random.uniform(6.38e6, 6.39e6, (40, 1)) / np.linalg.norm(places, axis=-1, keepdims=True)
    coefficients = np.tile([2e-8, 1e-8, -1e-7, -6e-8, 1.3e5, 1.6e5, -2e5, -2.6e5], (40, 1))
    atmosphere = atmosphere_at(random.uniform(1.2e9, 1.3e9, 40), coefficients)
    with jax.enable_x64(True):
        fast, plain = (steps_of(name).expected(places, 2e7 * satellites, atmosphere) for name in ("jax", "reference"))
    for ours, exact in zip(fast, plain, strict=True):
        np.testing.assert_allclose(ours, exact, rtol=0, atol=1e-6)


def test_the_day_of_the_year_and_the_antennas_offset():
    day, second, _ = atmosphere_at(to_gps_s(["2020-02-01T06:00"], "gps"), None)
    assert (day.item(), second.item()) == (32.25, 21_600)
    antenna_m = antenna_position_m(np.array([0, EQUATOR_M, 0]), np.array([[1.0, 2.0, 3.0]]))
    np.testing.assert_allclose(antenna_m, [[-1, EQUATOR_M + 3, 2]], rtol=0, atol=1e-8)
