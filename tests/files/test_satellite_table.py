import math

import pytest

from fastint.errors import InputError
from fastint.methods.araim.satellite_values import read_satellite_table
from tests.files.mutation import survivors

COLUMNS = ("ura_m", "ure_m", "bias_m", "bias_acc_m", "p_sat", "mfd_sat_h")
CLEAN = "satellite,ura_m,bias_m,p_sat,mfd_sat_h\nG02,1.5,0.75,1e-5,\nE11,,0.5,3e-5,1.5\n"


def read(tmp_path, text):
    (tmp_path / "ism.csv").write_text(text, "utf-8")
    return read_satellite_table(tmp_path / "ism.csv", COLUMNS)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "ISM of June\n\nPsat;PRN;σ_URA (m);b_nom;MFD [min];Notes\n1,0E-05;g2;1,5;0,75;;old\n3,0E-05;E 11;;0,5;90;\n",
        "SV\tsigma_ura\tbias (cm)\tP_sat\tmfd\nG002\t1.5 m\t75\t0.00001\tNA\ne11\t-\t50\t0.00003\t1.5\n",
    ],
)
def test_spellings_and_units(tmp_path, text):
    table = read(tmp_path, text)
    assert list(table) == ["G02", "E11"]
    assert table["G02"] == pytest.approx({"ura_m": 1.5, "bias_m": 0.75, "p_sat": 1e-5})
    assert table["E11"] == pytest.approx({"bias_m": 0.5, "p_sat": 3e-5, "mfd_sat_h": 1.5})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sv,p_sta\nG01,1\n", "line 1: 'p_sta' is not a known column. Did you mean 'p_sat'"),
        ("sv,ura,sigma_ura\nG01,1,2\n", "line 1: 'sigma_ura' and 'ura' are one thing"),
        ("sv,ura\nG01,1\n\ng1,2\n", "line 4: G01 is also on line 2"),
        ("sv,ura\nG01,-1\n", "line 2: ura: -1 is outside"),
        ("sv,psat\nG01,5\n", "line 2: psat: 5 is outside 0 to 1"),
        ("prn,ura\n7,1\n", "line 2: '7' is not a satellite"),
        ("sv,ura\nG01,1,5\n", "line 2: the row has 3 cells"),
        ("sv,ura,\nG01,1,5\n", "line 1: a column has values and no heading"),
        ("sv\nG01\n", "no parameter"),
    ],
)
def test_faults_name_their_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_mutants(tmp_path):
    for table in survivors(tmp_path / "ism.csv", CLEAN.encode(), lambda path: read_satellite_table(path, COLUMNS)):
        assert all(0 <= value < math.inf for row in table.values() for value in row.values())
