import pickle
import subprocess
import sys

import pytest
from pydantic import ValidationError

from fastint.study.users import UserSettings
from fastint.study.visibility import VisibilitySettings
from tests.inputs.users.loading import load


@pytest.mark.parametrize(
    "table",
    [
        {},
        {"grid": {"lat_deg": ["10 S", 10], "region": "conus.dat"}},
        {"sites": [[1, 2], "LOWI", {"name": "Roof", "lat_deg": 3, "lon_deg": 4}]},
        {"sites": "LOWI"},
        {"sites": "sites.csv"},
        {"trajectory": "flight.csv"},
        {"trajectory": {"FILE": "flight.csv", "height_unit": "FT"}},
        {"trajectory": {"waypoints": [[1, 2, 3], [2, 3, 4, 50]], "speed_m_s": 80}},
        {"trajectory": {"threshold": [1, 2, 3], "heading_deg": 40, "speed_m_s": 80}},
    ],
)
def test_settings_survive_a_dump(table):
    settings = UserSettings.model_validate(table)
    assert UserSettings.model_validate(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"grid": {}, "sites": "LOWI"}, "grid and sites are given together"),
        ({"grid": {"lat_deg": [50, 40]}}, "south end first"),
        ({"sites": [[91, 0]]}, "less than or equal to 90"),
        ({"sites": [[True, 0]]}, "not an angle"),
        ({"sites": [[1, 2, True]]}, "valid number"),
        ({"sites": [[1]]}, "write \\[lat_deg, lon_deg\\]"),
        ({"trajectory": {"waypoint": []}}, "Did you mean 'waypoints'"),
        ({"trajectory": {"treshold": [1, 2, 3], "speed_m_s": 70}}, "Did you mean 'threshold'"),
        ({"trajectory": [[1, 2, 3], [2, 3, 4]]}, "waypoints"),
    ],
)
def test_mistakes_are_explained(table, message):
    with pytest.raises(ValidationError, match=message):
        UserSettings.model_validate(table)


def test_paths_are_relative_to_the_study(tmp_path):
    context = {"folder": tmp_path}
    users = UserSettings.model_validate({"trajectory": "a.csv"}, context=context)
    visibility = VisibilitySettings.model_validate({"terrain": "tiles", "startup_s": "2min"}, context=context)
    assert users.trajectory.file == str(tmp_path / "a.csv")
    assert (visibility.terrain, visibility.startup_s) == ([str(tmp_path / "tiles")], 120)


def test_users_can_be_sent_to_workers():
    assert pickle.loads(pickle.dumps(load(sites=[[1, 2]]))).names == ("1N 2E",)


def test_a_plain_study_imports_nothing_heavy():
    script = """
import sys
from fastint.study.users import UserSettings
from fastint.study.visibility import VisibilitySettings
from fastint.inputs.terrain import load_horizons
from fastint.inputs.users import load_users
load_users(UserSettings(sites=[[1, 2]]))
grid = load_users(UserSettings())
print(load_horizons(VisibilitySettings(), grid.lat_deg, grid.lon_deg, grid.height_m))
print(sorted({"pandas", "scipy", "rasterio", "jax"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["None", "[]"]
