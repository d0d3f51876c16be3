from datetime import datetime, timedelta
from functools import reduce

import numpy as np
import pytest

from fastint.errors import InputError
from tests.files.mutation import survivors
from tests.inputs.users.loading import assert_sound, load, written

pytestmark = pytest.mark.filterwarnings("error")
START = datetime(2020, 6, 25, 23, 59, 56)
# Eight seconds across midnight, southward from 33° 30' S, 70° 45' W: the UTC clock, and the minutes of latitude.
FIXES = [(START + timedelta(seconds=s), 30 + 0.03 * s) for s in range(8)]
GPS = [(utc + timedelta(seconds=18), minutes) for utc, minutes in FIXES]


def sentence(body):
    return f"${body}*{reduce(lambda a, b: a ^ b, body.encode()):02X}\n"


def nmea(first_dated):
    return "".join(
        sentence(f"GNGGA,{utc:%H%M%S}.00,33{minutes:.4f},S,07045.0000,W,1,09,0.9,1200.0,M,25.0,M,,")
        + sentence(f"GNRMC,{utc:%H%M%S}.00,A,33{minutes:.4f},S,07045.0000,W,108,180,{utc:%d%m%y},,")
        * (s >= first_dated)
        for s, (utc, minutes) in enumerate(FIXES)
    )


def ecef(minutes):
    lat, lon, e2 = np.radians(-33 - minutes / 60), np.radians(-70.75), 6.69437999014e-3
    normal = 6378137 / np.sqrt(1 - e2 * np.sin(lat) ** 2)
    across = (normal + 1200) * np.cos(lat)
    return f"{across * np.cos(lon):.4f} {across * np.sin(lon):.4f} {(normal * (1 - e2) + 1200) * np.sin(lat):.4f}"


def igc(date, heights):
    return f"AXXX\n{date}\n" + "".join(f"B{t:%H%M%S}33{1000 * m:.0f}S07045000WA{heights}\nLnote\n" for t, m in FIXES)


LOGS = {
    "igc": igc("HFDTE250620", "0110001200") + "B0000043",
    "igc without gnss heights": igc("HFDTEDATE:250620,01", "0120000000"),
    "nmea": nmea(0),
    "nmea dated after midnight": nmea(6),
    "rtklib": "% program : RTKPOST\n%  GPST  latitude(deg) longitude(deg)  height(m)  Q\n"
    + "".join(f"{t:%Y/%m/%d %T}.000  {-33 - m / 60:.9f} -70.75  1200.0000  1\n" for t, m in GPS),
    "rtklib in utc": "%  UTC , latitude(d'\"), longitude(d'\"), height(m), Q\n"
    + "".join(f"{t:%Y/%m/%d %T}.000, -33, 30, {60 * (m - 30):08.5f}, -70, 45, 00.0, 1200.0000, 1\n" for t, m in FIXES),
    "rtklib in weeks": "%  GPST  x-ecef(m) y-ecef(m) z-ecef(m) Q\n"
    + "".join(f"2111 {432_014 + s}.000 {ecef(m)} 1\n" for s, (_, m) in enumerate(FIXES)),
}


@pytest.mark.parametrize("form", LOGS)
def test_every_log_gives_the_same_flight(tmp_path, form):
    flight = load(trajectory=written(tmp_path, LOGS[form]))
    assert (flight.start_utc, flight.elapsed_s.tolist()) == (START, list(range(8)))
    np.testing.assert_allclose(flight.lat_deg, -33.5 - 0.0005 * np.arange(8), atol=1e-8, rtol=0)
    np.testing.assert_allclose(flight.lon_deg, -70.75, atol=1e-8, rtol=0)
    np.testing.assert_allclose(flight.height_m, 1200, atol=1e-3)


def test_a_sentence_with_a_wrong_checksum_is_dropped(tmp_path):
    flight = load(trajectory=written(tmp_path, LOGS["nmea"].replace("GGA,235958.00,3330", "GGA,235958.00,3331")))
    assert flight.elapsed_s.tolist() == [0, 1, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOGS["igc"].replace("B235957333", "B235957337"), "line 5: .* is not a fix"),
        (LOGS["igc"].replace("250620", "251320"), "251320 is not a date"),
        (LOGS["rtklib"].replace("latitude(deg)", "e-baseline(m)"), "line 2: a baseline"),
        (LOGS["rtklib"].replace("-33.501000000", "x"), "line 5: lat_deg"),
    ],
    ids=["fix", "date", "baseline", "cell"],
)
def test_faults_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(trajectory=written(tmp_path, text))


@pytest.mark.parametrize("form", ["igc", "nmea", "rtklib", "rtklib in weeks"])
def test_mutants(tmp_path, form):
    for flight in survivors(tmp_path / "log.txt", LOGS[form].encode(), lambda path: load(trajectory=path), 100):
        assert_sound(flight)
