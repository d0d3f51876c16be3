from dataclasses import replace

import numpy as np
import pytest

from fastint.errors import InputError, InputWarning
from tests.inputs.orbits.samples import NOON, NOON_GPS_S, Orbit, fleet, sp3

pytestmark = pytest.mark.filterwarnings("error")


def error_m(orbits, truth, since_s, behind_s=0):
    found = orbits.usable_positions_m(NOON_GPS_S + behind_s + np.asarray(since_s))
    return np.linalg.norm(found - [[orbit.position(s) for orbit in truth] for s in since_s], axis=-1)


@pytest.mark.parametrize("version", "abcd")
def test_interpolation_reaches_both_ends(load, version):
    orbits = load(sp3(fleet(), version=version, time_system="ccc" if version < "c" else "GPS"))
    assert orbits.ids == ["G01", "G02", "G03"]
    assert error_m(orbits, fleet(), np.arange(0, 10_801, 200)).max() < 0.05
    assert np.isnan(error_m(orbits, fleet(), [-1, 10_801])).all()
    assert orbits.span_gps_s == (NOON_GPS_S, NOON_GPS_S + 10_800)
    assert orbits.default_start == (NOON, "gps")


def test_more_than_99_satellites(load):
    truth = [*fleet(32), *fleet(36, "E"), *fleet(24, "R"), *fleet(60, "C")]
    orbits = load(sp3(truth[::-1], count=2))
    assert orbits.ids == [orbit.id for orbit in truth]
    assert error_m(orbits, truth, [0, 900]).max() < 0.001


@pytest.mark.parametrize("how", ["absent", "zeros"])
def test_a_missing_position_is_a_gap_for_that_satellite_only(load, how):
    orbits = load(sp3(fleet(), count=21, **{how: [("G02", 10)]}))
    errors = error_m(orbits, fleet(), [7700, 8100, 8200, 9000, 9800, 9900, 10_300])
    assert np.isnan(errors).tolist() == [[False, gap, False] for gap in (0, 0, 1, 1, 1, 0, 0)]
    assert np.nanmax(errors) < 0.05
    orbits.check_span(NOON_GPS_S, NOON_GPS_S + 8100)
    with pytest.warns(InputWarning, match=r"gaps in the orbits of G02\."):
        orbits.check_span(*orbits.span_gps_s)


def test_too_few_epochs_are_not_interpolated(load):
    assert np.isnan(error_m(load(sp3([Orbit()], count=4)), [Orbit()], [900, 1000])).tolist() == [[False], [True]]


@pytest.mark.parametrize(("system", "behind_s"), [("GAL", 0), ("UTC", 18), ("GLO", 18), ("BDT", 14), ("TAI", -19)])
def test_the_files_time_system(load, system, behind_s):
    orbits = load(sp3(fleet(), time_system=system))
    assert error_m(orbits, fleet(), [0, 5000], behind_s).max() < 0.05


@pytest.mark.parametrize("second_start_s", [10_800, 11_700])
def test_consecutive_files_join(load, second_start_s):
    texts = sp3(fleet(), first_s=second_start_s, step_s=300), sp3(fleet())
    for orbits in (load(*texts), load("".join(texts))):
        orbits.check_span(NOON_GPS_S, NOON_GPS_S + 14_400)
        assert error_m(orbits, fleet(), [10_500, 11_000, 12_100]).max() < 0.05


def test_every_system_must_cover_the_study(load):
    orbits = load(sp3(fleet()), sp3(fleet(1, "E"), first_s=3600))
    assert orbits.span_gps_s == (NOON_GPS_S + 3600, NOON_GPS_S + 10_800)
    with pytest.raises(InputError, match=r"not extrapolated: change time\.start"):
        orbits.check_span(NOON_GPS_S, NOON_GPS_S + 7200)


def test_velocities_and_other_systems_are_passed_over(load):
    text = sp3([Orbit(), replace(Orbit(), id="L51")]).replace("999999.999999\n", "\nVG01 1 2 3\nEP  55\n")
    orbits = load(text)
    assert orbits.ids == ["G01"]
    assert "13 low-orbit positions" in orbits.notes[0]


def test_a_wrong_digit_is_found(load):
    lines = sp3([Orbit()]).split("\n")
    lines[18] = f"{lines[18][:4]}{float(lines[18][4:18]) + 100:14.6f}{lines[18][18:]}"
    with pytest.raises(InputError, match="line 19: G01 jumps off its orbit"):
        load("\n".join(lines))


def test_a_file_cut_between_epochs(load):
    with pytest.raises(InputError, match="line 29: the file ends without EOF, in epoch 12 of 13"):
        load(sp3([Orbit()]).rpartition("*")[0])


def test_a_sparse_table_is_refused(load):
    with pytest.raises(InputError, match="too sparse"):
        load(sp3([Orbit()], step_s=3600))
