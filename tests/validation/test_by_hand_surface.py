"""The inputs that both engines share in the surface study, against Song, Milner and No (2024) by hand."""

import numpy as np
import pytest

from fastint.methods.surface.approach import load_flight
from fastint.methods.surface.problem import allowed_misses, fault_priors, pavement, separation_along
from fastint.methods.surface.settings import SCENARIOS, SurfaceSettings

SETTINGS = SurfaceSettings()


def test_the_requirements_are_table_1():
    found = [(one.nse95_m, one.hal_m, one.continuity_risk, one.integrity_risk) for one in SETTINGS.sub_phases]
    assert found == [
        (1.7, 5.1, 2.5e-5, 2.5e-9),
        (1.7, 4.7, 2.9e-4, 2.9e-8),
        (0.84, 2.4, 2.9e-4, 2.9e-8),
        (0.94, 2.7, 7.25e-5, 7.25e-9),
        (0.56, 1.5, 7.25e-5, 7.25e-9),
    ]
    assert np.array(pavement(SETTINGS))[:, 1] == pytest.approx([4.505, 0.306])


def test_the_priors_of_a_coast_are_the_rates_of_table_3_times_its_length():
    p_sat, p_const = fault_priors(SETTINGS, 360)
    assert [*p_sat, *p_const] == pytest.approx([1e-6, 3e-6, 1e-9, 2e-5], rel=1e-9, abs=0)


def test_the_allowed_missed_detection_is_equations_9_and_10():
    """18 satellites for 100 s at 1e-5 an hour make P(fault) 5e-6, and Galileo's rate in case A makes it 1.5e-5."""
    taxiway = allowed_misses(SETTINGS, SCENARIOS["gps-galileo-gast-f"], np.array([0, 60]))[:, 1]
    assert taxiway == pytest.approx(2.9e-8 * np.array([0.1875, 0.125]) / np.array([[1.5e-5], [5e-6]]))


def test_the_approach_starts_23_nm_out_and_the_station_is_that_of_table_2():
    flight = load_flight(SETTINGS.approach)
    assert flight.offset_m[0] == pytest.approx([0, -591 * 72, 591 * 72 * 0.052408], abs=0.1)  # 42,596 m / 72 m/s
    assert np.unique(separation_along(flight, SETTINGS), axis=1).ravel().tolist() == [7000, 10, 42]
    moving = np.array(separation_along(flight, SurfaceSettings(atmosphere="approach")))
    assert moving[:, 0] == pytest.approx([7000 + 42610.4, 10 + 2230.1, 72], abs=0.1)
