import numpy as np
import pytest

from fastint import InputWarning
from fastint.inputs.observations.broadcasts import choose_broadcasts
from fastint.inputs.observations.navigation import read_navigation
from fastint.inputs.orbits.timescales import to_gps_s
from tests.files.mutation import survivors
from tests.inputs.observations.samples import START, labelled, navigation_record, navigation_text

NOON_S = float(to_gps_s(START, "gps"))
GAMMA_L5, GAMMA_L2 = (1575.42 / 1176.45) ** 2, (77 / 60) ** 2
TGD, ISC_L1CA, ISC_L5Q, BGD_A, BGD_B = 5e-9, -3e-10, 7e-9, -2e-9, -3e-9
LNAV = navigation_record("G01", "LNAV", f26=TGD)
CNAV = navigation_record("G01", "CNAV", f26=TGD, f28=ISC_L1CA, f31=ISC_L5Q)
FNAV, INAV = navigation_record("E01", "FNAV", f26=BGD_A), navigation_record("E01", "INAV", f26=BGD_A, f27=BGD_B)


@pytest.fixture
def load(tmp_path):
    def call(records, **keywords):
        (tmp_path / "a.nav").write_text(navigation_text(records, **keywords))
        return read_navigation([(str(tmp_path / "a.nav"), None)])

    return call


def chosen(navigation, codes, after_noon_s=(60,), last_transmitted=False):
    name, gps_s = str(navigation.records["id"][0]), NOON_S + np.array(after_noon_s)
    found = choose_broadcasts(navigation, [name], {name[0]: tuple(codes.split())}, gps_s, last_transmitted)
    return found.ephemerides[found.chosen[:, 0]]


@pytest.mark.parametrize(
    ("records", "codes", "delay_s"),
    [
        ([LNAV], "C1C", TGD),
        ([LNAV], "C1W C2W", 0),
        ([LNAV], "C1C C5Q", TGD),
        ([LNAV, CNAV], "C1C", TGD - ISC_L1CA),
        ([LNAV, CNAV], "C1C C2W", ISC_L1CA * GAMMA_L2 / (1 - GAMMA_L2)),
        ([LNAV, CNAV], "C1C C5Q", TGD - (ISC_L5Q - GAMMA_L5 * ISC_L1CA) / (1 - GAMMA_L5)),
        ([CNAV], "C1C C5Q", TGD - (ISC_L5Q - GAMMA_L5 * ISC_L1CA) / (1 - GAMMA_L5)),
        ([LNAV, navigation_record("G01", "CNAV", f26=TGD, f31=-(2.0**-23))], "C1C C5Q", TGD),
        ([INAV, FNAV], "C1C C5Q", 0),
        ([INAV, FNAV], "C1C C7Q", 0),
        ([INAV], "C1C C5Q", BGD_B - BGD_A),
        ([INAV, FNAV], "C1C", BGD_B),
        ([FNAV], "C1C", BGD_A),
        ([FNAV], "C1C C7Q", np.nan),
    ],
)
def test_group_delays_are_those_of_the_interface_documents(load, records, codes, delay_s):
    assert chosen(load(records), codes)["group_delay_s"][0] == pytest.approx(delay_s, abs=1e-18, nan_ok=True)


def test_version_3_tells_fnav_from_inav_by_its_source(load):
    records = [navigation_record("E01", name, version=3, f1=af0) for name, af0 in (("INAV", 1e-4), ("FNAV", 2e-4))]
    assert [chosen(load(records, version=3), codes)["af0"][0] for codes in ("C1C", "C1C C5Q")] == [1e-4, 2e-4]


def test_the_choice_of_a_record(load):
    def hours(satellite, message, **keywords):
        navigation = load([navigation_record(satellite, message, hour, sent_s=-6000) for hour in (12, 14)])
        records = chosen(navigation, "C1C", [-7000, 0, 1800, 3600, 7300, 30000], **keywords)
        return np.nan_to_num(12 + (records["toe_gps_s"] - NOON_S) / 3600).tolist()

    assert hours("G01", "LNAV") == [12, 12, 12, 14, 14, 0]
    assert hours("E01", "INAV") == [0, 0, 12, 12, 14, 0]
    assert hours("G01", "LNAV", last_transmitted=True) == [0, 12, 14, 14, 14, 0]


def test_corrections_of_another_year_are_used_with_a_warning(load):
    with pytest.warns(InputWarning, match="G01 are up to 364 days"):
        record = chosen(load([LNAV, CNAV.replace("2020 06 25", "2021 06 24")]), "C1C")
    assert record["group_delay_s"][0] == pytest.approx(TGD - ISC_L1CA, abs=1e-18)


def test_an_accuracy_written_as_an_index(load):
    navigation = load([navigation_record(f"G0{prn}", "LNAV", f24=index) for prn, index in ((1, 0), (2, 2), (3, 7))])
    assert navigation.ura_was_index
    assert navigation.records["ura_m"].tolist() == [2.4, 4.85, 48]
    assert not load([LNAV]).ura_was_index


def test_klobuchar_coefficients_of_each_version(load):
    terms = [1e-8, 2e-8, -6e-8, -1e-7, 8e4, 9e4, -6e4, -5e5]
    alpha, beta = ("".join(f"{term:12.4E}".replace("E", "D") for term in half) for half in (terms[:4], terms[4:]))
    cells = ["2020 06 25 00 00 00", *(f"{term:19.12e}" for term in terms)]
    record = "> ION G01 LNAV\n" + "".join(f"    {''.join(cells[at : at + 4])}\n" for at in (0, 4, 8))
    for navigation in (
        load([LNAV], more=labelled(f"  {alpha}", "ION ALPHA") + labelled(f"  {beta}", "ION BETA")),
        load([LNAV], more=labelled(f"GPSA {alpha}", "IONOSPHERIC CORR") + labelled(f"GPSB {beta}", "IONOSPHERIC CORR")),
        load([record, LNAV]),
    ):
        assert navigation.klobuchar[:, 1:].tolist() == [terms]


def test_mutants_are_read_or_refused(tmp_path):
    data = navigation_text([LNAV, CNAV, FNAV, INAV]).encode()
    for navigation in survivors(tmp_path / "a.nav", data, lambda path: read_navigation([(str(path), None)])):
        assert np.isfinite(navigation.records["af0"]).all()
