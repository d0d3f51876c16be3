"""Public files, with counts made apart from this code, and each other as outside numbers."""

import re
from collections import Counter
from datetime import datetime

import numpy as np
import pytest

from fastint.errors import InputError, InputWarning
from fastint.files.reading import read_text
from fastint.inputs.orbits import load_orbits
from fastint.inputs.orbits.catalogue import GALILEO_IDS, NOT_USABLE
from fastint.inputs.orbits.timescales import to_gps_s

ESBC, IAC, GRG = ("esbc_2020-06-25_mixed_v305.rnx.gz", "iac_2020-06-25_sp3d.sp3.gz", "grg_2020-06-25_sp3c.sp3.gz")
BRD4, CODE = "brd4_2023-03-12_mixed_v400.rnx.gz", "cod_2023-02-19_sp3d.sp3.gz"
CORD = "cord_2024-04-01_mixed_v304.rnx.gz"
# The satellites of GPS, Galileo, GLONASS, BeiDou and QZSS, and those that are unhealthy.
FILES = {
    "nominal_gps24_yuma.alm": ((24, 0, 0, 0, 0), ""),
    "nominal_galileo24_yuma.alm": ((0, 24, 0, 0, 0), ""),
    "study_gps27_yuma.alm": ((27, 0, 0, 0, 0), ""),
    "study_glonass23_yuma.alm": ((0, 0, 23, 0, 0), ""),
    "gps_2016-03-02_yuma.alm": ((31, 0, 0, 0, 0), "G13 G32"),
    "gps_2019-08-06_yuma.alm": ((31, 0, 0, 0, 0), ""),
    "gps_2020-01-01_yuma.alm": ((31, 0, 0, 0, 0), "G04"),
    "gps_2016-03-02_sem.al3": ((31, 0, 0, 0, 0), "G13 G32"),
    "galileo_2019-08-06_gsc.xml": ((0, 22, 0, 0, 0), ""),
    "gnss_2021-02-02_celestrak.tle": ((30, 26, 27, 50, 4), ""),
    "gps_galileo_2019-08-06.tle": ((30, 22, 0, 0, 0), ""),
    "gps_galileo_2020-06-25.tle": ((31, 26, 0, 0, 0), ""),
    "gps_2024-03-31_omm.csv": ((31, 0, 0, 0, 0), ""),
    "galileo_2026-04-01_omm.json": ((0, 32, 0, 0, 0), "E01 E14 E18 E22"),  # GSAT0205 is in a disposal orbit.
    "gnss_2026-04-27.tle": ((32, 32, 28, 54, 5), "E01 E14 E18 E22"),
    "brdc_2015-10-07_gps_v2.15n": ((32, 0, 0, 0, 0), "G10"),
    "brdc_2022-01-13_glonass_v2.22g": ((0, 0, 23, 0, 0), "R11"),
    ESBC: ((31, 24, 23, 29, 3), "E14 E18"),
    CORD: ((32, 25, 26, 29, 0), "G01 E14 E18 R25 R26 C35 C48 C50"),
    BRD4: ((32, 26, 26, 44, 4), "G22 E14 E18 R25 R26 C13 C14 C30 C35"),
    GRG: ((30, 24, 21, 0, 0), ""),
    IAC: ((31, 24, 22, 40, 4), ""),
    CODE: ((32, 26, 20, 37, 3), ""),
}


def day_gps_s(day):
    return to_gps_s(day, "gps") + np.arange(0, 86_400, 300)


def distances_m(one, other, gps_s):
    """By id, over the times at which both have a usable position."""
    ours, theirs = (dict(zip(o.ids, o.usable_positions_m(gps_s).swapaxes(0, 1), strict=True)) for o in (one, other))
    apart = {name: np.linalg.norm(ours[name] - theirs[name], axis=-1) for name in ours if name in theirs}
    return {name: d[np.isfinite(d)] for name, d in apart.items() if np.isfinite(d).any()}


@pytest.mark.parametrize("name", FILES)
def test_counts_and_health(real, name):
    orbits, (counts, unhealthy) = real(name), FILES[name]
    assert tuple(Counter(satellite[0] for satellite in orbits.ids)[letter] for letter in "GERCJ") == counts
    assert np.array(orbits.ids)[~orbits.healthy].tolist() == unhealthy.split()


@pytest.mark.parametrize(
    ("one", "other", "day", "satellites", "limit_m"),
    [
        (ESBC, IAC, "2020-06-25", 106, 25),
        (GRG, IAC, "2020-06-25", 75, 25),
        ("gps_galileo_2020-06-25.tle", IAC, "2020-06-25", 55, 10e3),
        ("gps_2024-03-31_omm.csv", CORD, "2024-04-01", 31, 10e3),
        ("gps_2016-03-02_yuma.alm", "gps_2016-03-02_sem.al3", "2016-03-02", 29, 1),
        ("gps_2019-08-06_yuma.alm", "gps_galileo_2019-08-06.tle", "2019-08-06", 30, 10e3),
        ("galileo_2019-08-06_gsc.xml", "gps_galileo_2019-08-06.tle", "2019-08-06", 22, 10e3),
    ],
)
def test_files_of_one_day_agree(real, one, other, day, satellites, limit_m):
    apart = distances_m(real(one), real(other), day_gps_s(day))
    assert len(apart) == satellites
    assert max(map(max, apart.values())) < limit_m


# The Galileo file rounds its angles to 1e-5 rad, which is 300 m.
@pytest.mark.parametrize(("name", "limit_m"), [("gps24", 1), ("galileo24", 300)])
def test_built_ins_are_maasts_constellations(real, name, limit_m):
    nominal = real(f"nominal_{name}_yuma.alm")
    apart = distances_m(load_orbits(name), nominal, day_gps_s("1993-06-27"))
    assert len(apart) == 24
    assert max(map(max, apart.values())) < limit_m
    assert nominal.default_start == (datetime(1993, 6, 27), "gps")


def test_maasts_study_almanacs_keep_their_weeks(shared):
    folder = shared / "data" / "orbits"
    orbits = load_orbits(folder / "study_gps27_yuma.alm", folder / "study_glonass23_yuma.alm", near="1993-06-27")
    assert "GPS week 770" in orbits.notes[0]
    assert "GPS week 703" in orbits.notes[1]
    assert np.isfinite(orbits.usable_positions_m(day_gps_s("1993-06-27"))).all()


@pytest.mark.filterwarnings("ignore:.*gaps in the orbits")
@pytest.mark.parametrize("name", [name for name in FILES if "_v" in name or name in (IAC, CODE)])
def test_the_default_day_is_inside_the_span(real, name):
    start, scale = real(name).default_start
    assert f"{start:%Y-%m-%d}" in name
    real(name).check_span(*to_gps_s(start, scale) + np.array([0, 86_100]))


def test_spans_and_gaps(real):
    with pytest.raises(InputError, match=r'to 2020-06-25 23:45:00 GPS time.*at most "1425min"'):
        real(GRG).check_span(*day_gps_s("2020-06-25")[[0, -1]])
    with pytest.warns(InputWarning, match=r"gaps in the orbits of C11\."):
        real(CODE).check_span(*day_gps_s("2023-02-19")[[0, -1]])


def test_geostationary_satellites_stay_near_the_equator(real):
    orbits = real(BRD4)
    columns = [orbits.ids.index(name) for name in ("C01", "C02", "C03", "C04", "C05", "C59", "C60")]
    positions = orbits.usable_positions_m(day_gps_s("2023-03-12"))[:, columns]
    assert np.degrees(np.abs(positions[..., 2]) / 42_164e3).max() < 2.5


def test_a_copy_of_g09_does_not_make_g10_healthy(real):
    orbits = real("brdc_2015-10-07_gps_v2.15n")
    assert np.isnan(orbits.usable_positions_m(day_gps_s("2015-10-07"))[:, orbits.ids.index("G10")]).all()


def test_galileos_numbers_are_those_of_its_service_centre(shared):
    rows = [line.split(",") for line in (shared / "data/orbits/galileo_ids_2025-09.csv").read_text().split()[1:]]
    assert {int(number): name for _, name, number, _ in rows} | {38858: "E20"} == GALILEO_IDS
    assert {int(number) for _, _, number, usable in rows if usable == "0"} | {38858} == NOT_USABLE


def test_modern_messages_agree_with_legacy_ones(real, shared, tmp_path):
    head, *records = re.split(r"(?m)^(?=> )", read_text(shared / "data/orbits" / BRD4))
    (tmp_path / "modern.rnx").write_text(head + "".join(r for r in records if re.match(r"> EPH ... CN", r)))
    apart = distances_m(load_orbits(tmp_path / "modern.rnx"), real(BRD4), day_gps_s("2023-03-12"))
    assert {name[0] for name in apart} == set("GCJ")
    assert 0 < max(map(max, apart.values())) < 25


def test_a_beidou_almanac_counts_its_own_weeks(real, shared):
    almanac = load_orbits({"file": shared / "cases/beidou_bdt_week.alm", "system": "beidou"})
    apart = distances_m(almanac, real(IAC), day_gps_s("2020-06-25"))
    assert len(apart) == 6
    assert max(map(max, apart.values())) < 10e3
