"""Runways by name. On the equator a degree of longitude is 111,319.49 m."""

import numpy as np
import pytest

import fastint
from fastint.inputs.users.runways import landing_on, read_runway_table
from tests.files.mutation import survivors
from tests.helpers import assert_same_arrays, refusal
from tests.inputs.users.samples import RUNWAYS


@pytest.fixture
def path(tmp_path):
    (tmp_path / "runways.csv").write_text(RUNWAYS)
    return tmp_path / "runways.csv"


def approach(path, kind="gbas", **trajectory):
    return {"kind": kind, "users": {"runways": path, "trajectory": {"length_m": 700} | trajectory}}


def test_a_displaced_threshold_lies_along_the_pavement_and_up_its_slope(path):
    landing = landing_on(read_runway_table(path), "XEQU/09")
    assert landing.threshold.lon_deg == pytest.approx(10 + 304.8 / 111_319.49, abs=1e-8)
    assert landing.threshold.height_m == pytest.approx(0.3048 * (100 + 300 * 304.8 / (0.03 * 111_319.49)), abs=1e-4)
    assert landing.heading_deg == pytest.approx(90)
    other_end = landing_on(read_runway_table(path), "XEQU/27")
    assert (*dict(other_end.threshold).values(), other_end.heading_deg) == pytest.approx((0, 10.03, 121.92, 270))


@pytest.mark.parametrize("written", ["XEQU/09", "xequ 9", " XEQU / RW09 "])
def test_a_runway_gives_the_study_of_its_threshold_and_heading(path, written):
    landing, gbas = landing_on(read_runway_table(path), "XEQU/09"), {"gbas": {"station": [0.001, 10.01, 40]}}
    by_name = fastint.run(approach(path, runway=written) | gbas, engine="reference")
    by_place = approach(None, threshold=landing.threshold, heading_deg=landing.heading_deg)
    assert_same_arrays(by_name, fastint.run(by_place | gbas, engine="reference"))
    assert str(path) in by_name.attrs["inputs"]
    assert "displaced by 305 m" in by_name.attrs["notes"]
    assert fastint.explain(by_name, worst=True)["status"] == "ok"


def test_doubtful_rows_are_warned_of(path):
    path.write_text(RUNWAYS.replace("XEQU", "LOWI"))
    with pytest.warns(fastint.InputWarning) as caught:
        landing = landing_on(read_runway_table(path), "LOWI/01L")
    assert (landing.heading_deg, landing.threshold.height_m) == pytest.approx((0, 581), abs=1)
    of_heading, of_height = (str(warning.message) for warning in caught)
    assert "line 3: LOWI/01L has the heading 30°, but the line between its ends runs at 0.0°" in of_heading
    assert "no elevation, so the airport's is used" in of_height
    with pytest.warns(fastint.InputWarning, match="listed as closed"):
        landing_on(read_runway_table(path), "LOWI/04")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"runway": "XNOP/05"}, "line 5: XNOP/05 has no position"),
        ({"runway": "XEQU/08"}, "XEQU has no runway 08. Choose from: 09, 27"),
        ({"runway": "XXXX/08"}, "has no airport XXXX"),
        ({"runway": "XEQU"}, 'like "LOWI/08"'),
        ({"runway": "XEQU/09", "heading_deg": 90}, "gives the heading_deg already"),
        ({"threshold": [0, 0, 0]}, "needs both threshold and heading_deg"),
    ],
)
def test_what_gives_no_threshold_is_refused(path, keys, words):
    assert words in refusal(fastint.run, approach(path, **keys))


def test_with_no_table_the_cure_is_to_fetch():
    assert "Run fastint fetch" in refusal(fastint.run, approach(None, runway="LOWI/08"))


def test_mutated_tables_give_a_finite_threshold_or_name_the_file(path):
    def read(path):
        table = read_runway_table(path)
        return landing_on(table, "XEQU/09")

    for landing in survivors(path, RUNWAYS.encode(), read):
        assert np.isfinite([*dict(landing.threshold).values(), landing.heading_deg]).all()


def test_real_runways(shared):
    table = read_runway_table(shared / "data/aeronautical/runways.csv.gz")
    innsbruck = landing_on(table, "LOWI/08")
    assert (innsbruck.displaced_m, innsbruck.heading_deg) == pytest.approx((339 * 0.3048, 81), abs=0.1)
    assert innsbruck.threshold.lon_deg == pytest.approx(11.3309 + 103.3 * np.sin(np.radians(81)) / 75_690, abs=1e-5)
    assert "has no position" in refusal(landing_on, table, "ZUNZ/05")
