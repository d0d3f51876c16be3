import io
import zipfile
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest

from fastint.errors import InputError, InputWarning
from fastint.files import workbook
from tests.files.mutation import survivors
from tests.inputs.users.loading import load

pytestmark = pytest.mark.filterwarnings("error")
SITES = [["Our sites"], [], [None, "Name", "Lat", "Lon", "Height (m)"], [None, "A,\nroof", 47.26, 11.34, 550]]
SITES += [[None, 7, "33°30'S", -70.75, 1.125]]
SHEET = "xl/worksheets/sheet1.xml"


def save(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def with_sheet(path, change):
    """The workbook's bytes, with the XML of its first sheet changed."""
    packed = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return packed.getvalue()


def test_the_sheet_with_the_columns_is_read(tmp_path):
    users = load(sites=save(tmp_path / "sites.xlsx", About=[["Note"]], Sites=SITES))
    assert users.names == ("A, roof", "7")
    assert [users.lat_deg.tolist(), users.height_m.tolist()] == [[47.26, -33.5], [550, 1.125]]


def test_a_second_sheet_of_sites_is_not_left_out_silently(tmp_path):
    path = save(tmp_path / "sites.xlsx", Alps=SITES, Sea=[["lat", "lon"], [1, 2]])
    with pytest.warns(InputWarning, match="only the sheet 'Alps' is read, not 'Sea'"):
        load(sites=path)
    assert load(sites={"file": path, "sheet": "sea"}).names == ("1N 2E",)
    with pytest.raises(InputError, match="Choose from: Alps, Sea"):
        load(sites={"file": path, "sheet": "See"})


@pytest.mark.parametrize("split", [False, True])
def test_a_flight_with_the_workbooks_own_dates(tmp_path, split):
    rows = [
        [*([date(2020, 6, 25), time(12, 0, s)] if split else [datetime(2020, 6, 25, 12, 0, s)]), 47 + s / 1000, 11, 900]
        for s in range(3)
    ]
    header = ["Date"] * split + ["Time", "Lat", "Lon", "Height (m)"]
    flight = load(trajectory=save(tmp_path / "flight.xlsx", Log=[header, *rows]))
    assert (flight.start_utc, flight.elapsed_s.tolist()) == (datetime(2020, 6, 25, 12), [0, 1, 2])


def test_faults_name_the_sheet_and_row(tmp_path):
    with pytest.raises(InputError, match="sheet 'Sites', line 6: Lat: '#REF!'"):
        load(sites=save(tmp_path / "sites.xlsx", Sites=[*SITES, [None, "B", "#REF!", 1]]))
    with pytest.raises(InputError, match=r"Save the sheet as CSV or \.xlsx"):
        load(sites=tmp_path / "sites.xls")


def test_limits(tmp_path, monkeypatch):
    path = save(tmp_path / "sites.xlsx", Sites=SITES)
    far = with_sheet(path, lambda xml: xml.replace(b'<row r="5"', b'<row r="999999999"'))
    (tmp_path / "far.xlsx").write_bytes(far)
    monkeypatch.setattr(workbook, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 cells"):
        load(sites=tmp_path / "far.xlsx")
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        load(sites=path)


def test_entities_are_not_expanded(tmp_path):
    path = save(tmp_path / "sites.xlsx", Sites=SITES)
    path.write_bytes(with_sheet(path, lambda xml: b'<!DOCTYPE w [<!ENTITY a "1">]>' + xml.replace(b"550", b"&a;")))
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        load(sites=path)


def test_mutants(tmp_path):
    whole = save(tmp_path / "whole.xlsx", Sites=SITES)

    def read_as_sheet(path):
        xml = path.read_bytes()
        path.write_bytes(with_sheet(whole, lambda _: xml))
        return load(sites=path)

    with zipfile.ZipFile(whole) as archive:
        accepted = survivors(tmp_path / "sites.xlsx", archive.read(SHEET), read_as_sheet, 60)
    accepted += survivors(tmp_path / "sites.xlsx", whole.read_bytes(), lambda path: load(sites=path), 60)
    assert all(np.isfinite([users.lat_deg, users.lon_deg, users.height_m]).all() for users in accepted)
