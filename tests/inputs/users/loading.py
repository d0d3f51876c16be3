import numpy as np

from fastint.inputs.users import load_users
from fastint.study.users import UserSettings


def load(step_s=None, **table):
    return load_users(UserSettings.model_validate(table), step_s)


def written(tmp_path, text, name="table.csv", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


def angle_between(first_deg, second_deg):
    return np.abs((first_deg - second_deg + 180) % 360 - 180)


def assert_sound(flight):
    for key in ("lat_deg", "lon_deg", "height_m", "roll_deg", "pitch_deg", "heading_deg", "speed_m_s"):
        values = getattr(flight, key)
        assert (values.shape, values.dtype) == (flight.elapsed_s.shape, np.float64)
        assert np.isfinite(values).all()
    assert flight.elapsed_s[0] == 0
    assert (np.diff(flight.elapsed_s) > 0).all()
    assert ((flight.heading_deg >= 0) & (flight.heading_deg < 360)).all()
    assert (np.abs(flight.lat_deg) <= 90).all()
