from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import fastint
from fastint.errors import InputError
from fastint.files import cells
from tests.helpers import small_study
from tests.inputs.users.loading import load

pytestmark = pytest.mark.filterwarnings("error::fastint.errors.InputWarning")
SITES = pd.DataFrame({"name": ["# roof", "NA, 2"], "lat": [47.1 / 3, -1], "lon": [11, 2], "height_m": [550, 1.125]})
TIMES = pd.date_range("2020-06-25 14:00", periods=4, freq="1500ms", tz="Europe/Vienna")
FLIGHT = pd.DataFrame({"time": TIMES, "lat": 47 + np.arange(4) / 1000, "lon": 11, "alt_ft": [1000, None, 1000, 1000]})


@pytest.mark.parametrize(
    "frame", [SITES, SITES.set_index("name"), SITES.set_index("name").rename_axis(None), SITES.convert_dtypes()]
)
def test_sites_keep_every_digit(frame):
    users = load(sites=frame)
    assert users.names == tuple(SITES["name"])
    assert [users.lat_deg.tolist(), users.height_m.tolist()] == [[47.1 / 3, -1], [550, 1.125]]


@pytest.mark.parametrize(
    ("frame", "start"),
    [
        (FLIGHT, datetime(2020, 6, 25, 12)),
        (FLIGHT.set_index("time").rename_axis(None), datetime(2020, 6, 25, 12)),
        (FLIGHT.assign(time=TIMES.tz_localize(None)), datetime(2020, 6, 25, 14)),
        (FLIGHT.assign(time=TIMES - TIMES[0]), None),
    ],
)
def test_a_flights_times(frame, start):
    flight = load(trajectory=frame)
    assert (flight.start_utc, flight.elapsed_s.tolist()) == (start, [0, 1.5, 3, 4.5])
    assert flight.height_m.tolist() == [304.8] * 4


@pytest.mark.parametrize(("key", "frame"), [("sites", SITES), ("trajectory", FLIGHT)])
def test_a_frame_survives_the_store(tmp_path, key, frame):
    def run(table):
        return fastint.run(small_study(**{f"users__{key}": table}), out=tmp_path / "s.zarr", engine="reference")

    first = run(frame).load()
    assert run(frame.copy()).equals(first)
    assert fastint.explain(fastint.open(tmp_path / "s.zarr"), worst=True)["satellites"]
    with pytest.raises(InputError, match=f"users.{key}.table"):
        run(frame.assign(lon=12))


def test_a_frame_too_large_for_a_store(monkeypatch):
    monkeypatch.setattr(cells, "MAX_FRAME_CELLS", 5)
    with pytest.raises(InputError, match=r"users\.sites.*save it as CSV"):
        small_study(users__sites=SITES)


def test_frames_and_loaded_orbits_as_alternatives_of_a_sweep():
    skies = {name: {"orbits.sources": [fastint.load_orbits(name)]} for name in ("gps24", "gps27")}
    heights = {"low": {"users.sites": SITES}, "same": {"users.sites": SITES.copy()}}
    study = {"kind": "gic", "time": {"duration": "2h", "step": "1h"}, "sweep": {"sky": skies, "place": heights}}
    results = fastint.run(study, engine="reference")
    assert results["n_visible"].sel(sky="gps27").sum() > results["n_visible"].sel(sky="gps24").sum()
