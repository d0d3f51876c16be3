import numpy as np
import pytest

from fastint.errors import InputError, InputWarning
from tests.files.mutation import survivors
from tests.inputs.users.loading import load, written

CLEAN = "name,lat_deg,lon_deg,height_m\nZürich,47.26,11.34,1524\n007,-33.5,-70.75,0\n"
SAME_AS_CLEAN = {
    "semicolons": "Name;Lat;Lon;Height\r\nZürich;47,26;11,34;1.524\r\n;;;\r\n007;-33,5;-70,75;0,0\r\n",
    "title": "Sites: name, lat, lon\n,,,\n" + CLEAN + "\n\n",
    "order": "HEIGHT (ft)\tLongitude\tSite\tLatitude\n5000\t11.34\tZürich\t47.26\n0\t-70.75\t007\t-33.5",
    "hemispheres": "name|lat|lon|alt\nZürich|47°15'36\"N|11.34 E|5000 ft\n007|S33 30|0704500W|0 m\n",
    "west": "name,Lat (°N),Lon (°W),Elevation m AMSL\nZürich,47.26,-11.34,1524\n007,-33.5,70.75,0\n",
    "spaces": "# name lat (deg) lon (deg) h (m)\nZürich   47.26  11.34 1524\n# gone\n007 -33.5 -70.75 0\n",
    "quoted": 'sep=,\n"name","lat","lon","height",\n"Zürich","47.26","11.34","1,524",\n007,-33.5,-70.75,0,\n',
    "units row": "name,lat,lon,height\n,deg,deg,ft\nZürich,47.26,11.34,5000\n007,-33.5,-70.75,0\n",
    "headerless": "Zürich, 47.26, 11.34, 1524\n007, -33.5, -70.75, 0\n",
    "other forms of letters": CLEAN.replace("ü", "u\u0308").replace("-33.5", "－３３．５"),
    "joined": CLEAN.replace("007", "name,lat_deg,lon_deg,height_m\n007"),
}


def assert_clean(users):
    assert users.names == ("Zürich", "007")
    positions = [users.lat_deg, users.lon_deg, users.height_m]
    np.testing.assert_allclose(positions, [[47.26, -33.5], [11.34, -70.75], [1524, 0]], atol=1e-9)


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_tables_as_people_save_them(tmp_path, form):
    assert_clean(load(sites=written(tmp_path, SAME_AS_CLEAN[form])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert_clean(load(sites=written(tmp_path, CLEAN, encoding=encoding)))


def test_listed_sites_have_unique_names():
    body_up = {"name": "Roof", "lat_deg": "1 30 S", "lon_deg": 2}
    users = load(sites=[[47.26, -11.34, 581], body_up, body_up, {**body_up, "name": "Roof (2)"}])
    assert users.names == ("47.26N 11.34W", "Roof", "Roof (3)", "Roof (2)")
    assert (users.lat_deg[1], users.height_m.tolist()) == (-1.5, [581, 0, 0, 0])


def test_airports(tmp_path):
    for sites in ("LOWI", ["LOWI"], written(tmp_path, "ICAO\nLOWI\n"), written(tmp_path, "LOWI\n", "b.txt")):
        users = load(sites=sites)
        assert users.names == ("LOWI",)
        assert (users.lat_deg[0], users.lon_deg[0]) == pytest.approx((47.26, 11.344), abs=0.01)
        assert users.height_m[0] == pytest.approx(581, abs=2)
    with pytest.raises(InputError, match="Write 'LOWI'"):
        load(sites="INN")
    with pytest.raises(InputError, match="line 3: no airport"):
        load(sites=written(tmp_path, "icao\nLOWI\nQQQQ\n"))


def test_an_unread_height_is_not_silent(tmp_path):
    with pytest.warns(InputWarning, match="no height.*Columns not read: Höhe"):
        load(sites=written(tmp_path, "lat,lon,Höhe\n1,2,3\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n47,26,11,34\n", "line 2: the row has 4 cells"),
        ("lat;lon;height\n47;11;1,234\n", "line 2: height: 1,234 could be 1234 or 1.234"),
        ("lat,lon\n1,2\n\n111.3,47\n", "line 4: lat: 111.3 is outside -90 to 90"),
        ("lat,lon\n11 E,47 N\n", "swapped"),
        ("lat,lon\n1,\n", "line 2: the latitude or longitude is missing"),
        ("lat;lon;height\n47.1;11;550\n47.2;11;1.100\n", "line 3: height: 1.100 could be 1100 or 1.100"),
        ("lat,lon\n1,2\n#DIV/0!,3\n", "line 3: lat: '#DIV/0!' is not an angle"),
        ("lats,lon\n1,2\n", "does not name the columns"),
        ("lat,lon\n1,inf\n", "line 2"),
        ('lat,lon,name\n1,2,"a\n3,4,b\n', "line 2: a quote is not closed"),
        ("lat,lon,lat\n1,2,3\n", "two columns are called 'lat'"),
        ("lat,lon\n", "no rows"),
        ("Länge,Breite\n11,47\n", "does not name the columns"),
        ("lat lon height\n1 2\n", "line 2: the row has 2 cells"),
    ],
)
def test_faults_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(sites=written(tmp_path, text))


def test_unread_columns_are_named(tmp_path):
    with pytest.warns(InputWarning, match=r"have no effect: mask_deg, owner\."):
        load(sites=written(tmp_path, "lat,lon,height_m,mask_deg,notes,empty,owner\n1,2,3,40,roof,,me\n"))


DENVER = "39.8617,-104.6732"


@pytest.mark.parametrize(
    ("text", "height_m", "message"),
    [
        (f"icao,lat,lon,elevation\nKDEN,{DENVER},5434", 1656.3, "read in feet"),
        (f"name,lat,lon,height\nKDEN,{DENVER},5434", 1656.3, "read in feet"),
        (f"iata,lat,lon,alt\nDEN,{DENVER},5434", 1656.3, "read in feet"),
        ("icao,elev\nKDEN,5434", 1656.3, "read in feet"),
        (f"name,lat,lon,height\nDenver,{DENVER},5434", 5434, "suggest feet"),
        (f"icao,lat,lon,height_m\nKDEN,{DENVER},5434", 5434, "elevations fit ft"),
        (f"icao,lat,lon,height_ft\nKDEN,{DENVER},1656", 504.7, "elevations fit m"),
        ("lat,lon,elevation\n1,2,300", 300, "often gives it in feet"),
    ],
)
def test_feet_are_not_taken_as_metres_silently(tmp_path, text, height_m, message):
    with pytest.warns(InputWarning, match=message):
        assert load(sites=written(tmp_path, text)).height_m[0] == pytest.approx(height_m, abs=0.1)


@pytest.mark.filterwarnings("error")
def test_heights_that_need_no_warning(tmp_path):
    path = written(tmp_path, f"icao,lat,lon,elevation\nKDEN,{DENVER},1656")
    assert load(sites=path).height_m[0] == 1656
    path = written(tmp_path, "name,lat,lon,elevation\nLOWI,1,2,1000")
    assert load(sites={"file": path, "height_unit": "ft"}).height_m[0] == 304.8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("icao,lat,lon\nLOWI,11.344,47.26", "seem swapped"),
        ("name,lat,lon\nLOWI,11.344,47.26", "seem swapped"),
        ("name,lat,lon\nKDEN,39.86,104.67", "minus sign"),
        ("icao,lat,lon\nLOWI,48.1,16.6", "Correct one of them"),
    ],
)
def test_a_code_and_a_position_that_disagree(tmp_path, text, message):
    with pytest.warns(InputWarning, match=f"code and position of .... disagree.*{message}"):
        load(sites=written(tmp_path, text))


def test_a_listed_site_is_checked_too():
    with pytest.warns(InputWarning, match="seem swapped"):
        load(sites=[{"name": "LOWI", "lat_deg": 11.344, "lon_deg": 47.26}])


@pytest.mark.parametrize("form", ["semicolons", "hemispheres", "headerless"])
def test_mutants(tmp_path, form):
    for users in survivors(tmp_path / "sites.csv", SAME_AS_CLEAN[form].encode(), lambda path: load(sites=path)):
        assert np.isfinite([users.lat_deg, users.lon_deg, users.height_m]).all()
        assert len(set(users.names)) == users.lat_deg.size
