"""The built-in real sky is the sky of its day, and says what it takes for granted."""

import numpy as np
import pytest

import fastint
from benchmarks.workloads import SP3
from fastint.inputs.orbits.blocks import sends_l5_by_table
from fastint.inputs.orbits.real_sky import real_sky
from tests.helpers import refusal, small_study

SIZES = {"gps-2023": 32, "galileo-2023": 24, "glonass-2023": 20, "beidou-2023": 37}
DAY = np.arange("2023-02-19T00:07", "2023-02-19T23:50", 20, "datetime64[m]")


@pytest.mark.parametrize(("name", "size"), SIZES.items())
def test_the_blocks_agree_with_the_table_of_prns(name, size):
    source = real_sky(name)
    assert len(source.ids) == size
    for satellite in source.ids:
        assert source.about.sends_l5.get(satellite) == sends_l5_by_table(satellite, "2023-02-19")


def test_the_orbits_have_their_systems_sizes_and_tilts():
    orbits = fastint.load_orbits(*SIZES)
    positions_km = orbits.positions(DAY) / 1e3
    radius_km = np.linalg.norm(positions_km, axis=-1)
    highest_deg = np.degrees(np.arcsin(positions_km[..., 2] / radius_km)).max(axis=0)
    for system, nominal_km, nominal_deg in (("gps", 26_560, 55), ("galileo", 29_600, 56), ("glonass", 25_510, 64.8)):
        members = np.array(orbits.systems) == system
        np.testing.assert_allclose(radius_km.mean(axis=0)[members], nominal_km, rtol=2e-3)
        np.testing.assert_allclose(highest_deg[members], nominal_deg, atol=2.5)


def test_it_follows_the_precise_orbits_between_the_epochs_that_were_fitted(shared):
    ours, precise = fastint.load_orbits(*SIZES), fastint.load_orbits(shared / SP3)
    columns = [precise.ids.index(satellite) for satellite in ours.ids]
    assert np.nanmax(np.linalg.norm(ours.positions(DAY) - precise.positions(DAY)[:, columns], axis=-1)) < 10e3


def test_a_study_starts_on_its_day_and_knows_which_satellites_lack_l5():
    study = small_study("gic", orbits__sources=["gps-2023"], limits__availability=0.5)
    with pytest.warns(fastint.InputWarning, match=r"send no L5 \(14\)"):
        results = fastint.run(study, engine="reference")
    assert results.time.values[0] == np.datetime64("2023-02-19")
    assert any("carry no health" in warning for warning in fastint.summarize(results)["warnings"])


def test_at_another_date_it_is_as_stale_as_any_almanac():
    study = small_study("raim", orbits__sources=["gps-2023"], time__start="2026-01-01", limits__availability=0.5)
    with pytest.warns(fastint.InputWarning, match="gps-2023.*(days|years)"):
        fastint.run(study, engine="reference")


def test_it_cannot_stand_beside_an_idealised_constellation_of_its_system():
    assert "both give the GPS satellites" in refusal(fastint.load_orbits, "gps24", "gps-2023")
