import zipfile
from datetime import datetime

import numpy as np
import pytest

from fastint.errors import InputError, InputWarning
from tests.files.mutation import survivors
from tests.inputs.users.loading import angle_between, assert_sound, load, written

HEADER = "time,lat_deg,lon_deg,height_m"
NOON = datetime(2020, 6, 25, 12)
SECONDS = range(10)


def rows(template):
    """Ten seconds northward from 47° N, 11° E, at 304.8 m."""
    return "".join(template.format(s=s, lat=f"{47 + s / 1000:.3f}", unix=1593086400 + s) + "\n" for s in SECONDS)


FORMATS = {
    "plain": HEADER + "\n" + rows("2020-06-25T12:00:0{s}Z,{lat},11,304.8"),
    "spreadsheet": "Date;Time;Lat;Lon;Alt (ft)\n" + rows("25.06.2020;12:00:0{s};{lat};11;1000").replace("47.", "47,"),
    "garmin": '#airframe_info, log_version="1.00"\n'
    "#yyy-mm-dd, hh:mm:ss, hh:mm, degrees, degrees, ft Baro, ft msl\n"
    "Lcl Date, Lcl Time, UTCOfst, Latitude, Longitude, AltB, AltMSL, HDG, MagVar\n , , , , , 3, 3, 1, \n"
    + rows("2020-06-25, 07:00:0{s}, -05:00, {lat}, 11, 900, 1000, 349, 11")
    + "2020-06-25, 07:00:10, -05:00, 4",
    "flightradar": "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction\n"
    + rows('{unix},2020-06-25T12:00:0{s}Z,X,"{lat},11",1000,216,0'),
    "adsb": "timestamp,icao24,altitude,latitude,longitude,groundspeed\n" + rows("{unix}000,ab,1000,{lat},11,216"),
    "opensky": "time,icao24,lat,lon,velocity,heading,baroaltitude,geoaltitude\n"
    + rows("{unix},ab,{lat},11,111.2,0,250,304.8"),
    "gpx": '<gpx xmlns="http://www.topografix.com/GPX/1/1"><time>1970-01-01T00:00:00Z</time><trk><trkseg>'
    + rows('<trkpt lat="{lat}" lon="11"><ele>304.8</ele><time>2020-06-25T14:00:0{s}+02:00</time></trkpt>')
    + "</trkseg></trk></gpx>",
    "kml track": '<kml xmlns:gx="x"><Placemark><Point><coordinates>1,2,0</coordinates></Point></Placemark>'
    "<gx:Track>"
    + rows("<when>2020-06-25T12:00:0{s}Z</when>")
    + rows("<gx:coord>11 {lat} 304.8</gx:coord>")
    + "</gx:Track></kml>",
    "kml points": "<kml>"
    + rows(
        "<Placemark><TimeStamp><when>2020-06-25T12:00:0{s}Z</when></TimeStamp>"
        "<Point><coordinates>11,{lat},304.8</coordinates></Point></Placemark>"
    )
    + "</kml>",
    "g3x": "#airframe_info\nDate (yyyy-mm-dd),Time (hh:mm:ss),UTC Time (hh:mm:ss),UTC Offset (hh:mm),Latitude (deg),"
    "Longitude (deg),GPS Altitude (ft)\nLcl Date,Lcl Time,UTC Time,UTCOfst,Latitude,Longitude,AltGPS\n"
    + rows("2020-06-26,01:00:0{s},12:00:0{s},+13:00,{lat},11,1000"),
    "foreflight": "Pilot,Derived Origin\nA,LOWI\nTimestamp,Latitude,Longitude,Altitude,Course,Speed,Bank,Pitch\n"
    + rows("{unix},{lat},11,1000,-1.0,-1.0,0.0,0.0"),
    "granular": "network_time,receiver_time,hex,latitude,longitude,altitude,vspeed\n"
    + rows("2020-06-25 12:00:0{s}Z.515,2020-06-25 12:00:0{s}Z.000,0x01,{lat},11,1000,0"),
}


def fly(tmp_path, text, step_s=None, **options):
    return load(step_s, trajectory={"file": written(tmp_path, text), **options})


def as_table(flight, header=HEADER, *extra):
    columns = np.column_stack([flight.elapsed_s, flight.lat_deg, flight.lon_deg, flight.height_m, *extra])
    return "\n".join([header, *(",".join(map(str, row)) for row in columns)])


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_flight(tmp_path, form):
    flight = fly(tmp_path, FORMATS[form])
    assert_sound(flight)
    assert (flight.start_utc, flight.elapsed_s.tolist()) == (NOON, list(SECONDS))
    np.testing.assert_allclose(flight.lat_deg, 47 + np.arange(10) / 1000)
    np.testing.assert_allclose([flight.lon_deg, flight.height_m], [[11] * 10, [304.8] * 10])
    np.testing.assert_allclose(flight.speed_m_s, 111.17, atol=0.1)
    assert angle_between(np.array([flight.heading_deg, flight.roll_deg, flight.pitch_deg]), 0).max() < 0.01


@pytest.mark.parametrize(
    ("stamp", "options", "start"),
    [
        ("2020-06-25 14:00:0{s}", {"utc_offset_h": 2}, NOON),
        ("2020-06-25 12:00:0{s} UTC", {"utc_offset_h": 2}, NOON),
        ("20200625T12000{s}Z", {}, NOON),
        ("6/25/20 12:00:0{s} PM", {}, NOON),
        ("25-Jun-2020 12:00:0{s}.000", {}, NOON),
        ('"Thu, 25 Jun 2020 06:30:0{s} -0530"', {}, NOON),
        ('"June 25, 2020 12:00:0{s}"', {}, NOON),
        ("06/07/2020 12:00:0{s}", {"date_order": "dmy"}, datetime(2020, 7, 6, 12)),
        ("12:00:0{s}", {}, None),
        ("10{s}", {}, None),
    ],
)
def test_times(tmp_path, stamp, options, start):
    flight = fly(tmp_path, HEADER + "\n" + rows(stamp + ",{lat},11,300"), **options)
    assert (flight.start_utc, flight.elapsed_s.tolist()) == (start, list(SECONDS))


def test_clock_times_pass_midnight(tmp_path):
    assert fly(tmp_path, HEADER + "\n23:59:59,1,1,1\n00:00:01,1,1,1").elapsed_s.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "\n" + rows("06/07/2020 12:00:0{s},{lat},11,300"), "line 2: .* day or the month first"),
        (FORMATS["plain"].replace("12:00:03", "12:61:03"), "line 5: .* is not a time"),
        (FORMATS["plain"].replace("47.002", "4x.002"), "line 4: lat_deg"),
        (HEADER + "\n" + rows("7.5000{s},{lat},11,300"), "would fly at"),
        (HEADER + "\n0,1,1,1\n0,1,1,1\n", "fewer than two points"),
        ("time,lat,lon\n0,1,1\n1,1,1\n", "such as: time, lat_deg, lon_deg, height_m"),
        (FORMATS["adsb"].replace("5000,ab", "5000,cd"), "line 7: a second aircraft"),
        (FORMATS["gpx"].replace("<ele>304.8</ele>", ""), "heights are missing"),
        (FORMATS["kml track"].replace("<gx:coord>11 47.003 304.8</gx:coord>", ""), "10 times and 9 positions"),
        ("<kml><LineString><coordinates>1,2,3 2,3,4</coordinates></LineString></kml>", "waypoints"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
    ],
)
def test_faults_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        fly(tmp_path, text)


def test_unread_columns_of_a_plain_table_are_named(tmp_path):
    with pytest.warns(InputWarning, match=r"have no effect: speed, phi\."):
        fly(tmp_path, HEADER + ",phi,speed\n" + rows("{s},{lat},11,300,20,216"))


def test_a_magnetic_heading_needs_its_variation(tmp_path):
    with pytest.warns(InputWarning, match="is magnetic"):
        fly(tmp_path, HEADER + ",mag_heading\n" + rows("{s},{lat},11,300,5"))


@pytest.mark.parametrize(
    ("step_s", "heights_m", "mended_m"),
    [
        (1, [0] * 5 + [2750, 2751, 2752, 2753], [2750] * 6 + [2751, 2752, 2753]),
        (7, [0] * 4 + [120, 140, 160, 180], [120] * 5 + [140, 160, 180]),
        (7, [460, 430, 400, 0, 0, 0, 0], [460, 430, 400, 400, 400, 400, 400]),
        (1, [900] * 4 + [0] * 4 + [905] * 4, [900] * 4 + [901, 902, 903, 904] + [905] * 4),
    ],
)
def test_zeros_that_stand_for_no_height(tmp_path, step_s, heights_m, mended_m):
    lines = [f"{step_s * n},{47 + step_s * n / 1500},11,{height}" for n, height in enumerate(heights_m)]
    with pytest.warns(InputWarning, match="a height of exactly 0 stands for none"):
        flight = fly(tmp_path, "\n".join([HEADER, *lines]))
    np.testing.assert_allclose(flight.height_m, mended_m)
    assert np.abs(flight.pitch_deg).max() < 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("step_s", "heights_m"), [(5, [0, 0, 0, 30, 70, 110]), (120, [0, 900, 900, 0])])
def test_a_take_off_at_sea_level_keeps_its_zeros(tmp_path, step_s, heights_m):
    lines = [f"{step_s * n},{47 + step_s * n / 1500},11,{height}" for n, height in enumerate(heights_m)]
    assert fly(tmp_path, "\n".join([HEADER, *lines])).height_m.tolist() == heights_m


def test_a_kmz_with_an_icon(tmp_path):
    with zipfile.ZipFile(tmp_path / "flight.kmz", "w") as archive:
        archive.writestr("files/icon.png", "png")
        archive.writestr("track.kml", FORMATS["kml track"])
    assert load(trajectory=tmp_path / "flight.kmz").start_utc == NOON


def test_a_height_with_no_unit_is_not_guessed_silently(tmp_path):
    text = FORMATS["plain"].replace("height_m", "Altitude")
    with pytest.warns(InputWarning, match="taken to be in metres"):
        assert fly(tmp_path, text).height_m[0] == 304.8
    assert fly(tmp_path, text, height_unit="ft").height_m[0] == pytest.approx(304.8 * 0.3048)


def test_faults_of_real_logs_are_mended_and_reported(tmp_path):
    lines = [f"{s},{47 + s / 1000},11,{1000 + s}" for s in range(30)]
    lines[3] = "3,47.002,11,1003"
    lines[8] = "8,47.008,11,9000"
    lines[12] = "12,47.012,11,"
    lines[16], lines[20], lines[24] = "16,0,0,1016", "20,47.02,12,1020", "24,,,1024"
    flight = fly(tmp_path, "\n".join([HEADER, *lines[1:], lines[-1], lines[0]]))
    assert sorted(set(range(30)) - set(flight.elapsed_s)) == [16, 20, 24]
    np.testing.assert_allclose(flight.height_m, 1000 + flight.elapsed_s)
    np.testing.assert_allclose(flight.lat_deg, 47 + flight.elapsed_s / 1000, atol=1e-8)
    for word in (
        "repeated in flight",
        "spike",
        "blank",
        "longitude 0",
        "far off",
        "no time or",
        "in order",
        "repeated time",
    ):
        assert sum(word in note and ": 1 of" in note for note in flight.notes) == 1, word


def test_resampling_crosses_north_and_the_date_line(tmp_path):
    text = HEADER + ",heading_deg,roll_deg\n0,60,179.999,0,350,-10\n20,60.02,-179.999,100,10,10"
    flight = fly(tmp_path, text, step_s=5)
    assert flight.heading_deg.tolist() == [350, 355, 0, 5, 10]
    assert flight.roll_deg.tolist() == [-10, -5, 0, 5, 10]
    assert angle_between(flight.lon_deg, 179.999 + np.arange(5) / 2000).max() < 1e-6


@pytest.fixture(scope="module")
def turning():
    """A descent with a right turn through north."""
    return load(trajectory={"waypoints": [[60, 0, 2000], [60.05, -0.1, 1500], [60.1, 0, 1000]]})


def test_derived_attitude_recovers_a_generated_turn(tmp_path, turning):
    flight = fly(tmp_path, as_table(turning))
    steady = np.abs(np.convolve(turning.roll_deg, np.ones(17) / 17, "same") - turning.roll_deg) < 1e-9
    assert set(turning.roll_deg[steady]) == {0, 25}
    assert np.abs(flight.roll_deg - turning.roll_deg)[steady].max() < 0.5
    assert angle_between(flight.heading_deg, turning.heading_deg)[steady].max() < 0.2
    assert np.abs(flight.pitch_deg - turning.pitch_deg).max() < 0.1


def test_a_great_circle_past_the_pole_has_no_bank(tmp_path):
    straight = load(trajectory={"waypoints": [[89.8, 0, 9000], [89.8, 170, 9000]], "speed_m_s": 250})
    assert np.abs(fly(tmp_path, as_table(straight)).roll_deg).max() < 0.5


def test_wrong_signs_and_units_are_doubted(tmp_path, turning):
    with pytest.warns(InputWarning, match="right wing down"):
        fly(tmp_path, as_table(turning, HEADER + ",roll", -turning.roll_deg))
    with pytest.warns(InputWarning, match="clockwise from true north"):
        fly(tmp_path, as_table(turning, HEADER + ",yaw", 90 - turning.heading_deg + 180))


@pytest.mark.parametrize("form", FORMATS)
def test_mutants(tmp_path, form):
    for flight in survivors(tmp_path / "flight.txt", FORMATS[form].encode(), lambda path: load(trajectory=path)):
        assert_sound(flight)
