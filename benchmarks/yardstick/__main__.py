"""Builds araim.c with gcc, checks it against MAAST's values, and prints its geometries a second on one core."""

import ctypes
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.special import ndtri

import fastint
from fastint.inputs.orbits.timescales import WEEK_S
from fastint.inputs.users.geodesy import local_axes, surface_point

_SOURCE = Path(__file__).with_name("araim.c")
_MAAST_TABLE = Path(__file__).parents[2] / "tests/expected/araim-dual.csv"
_START_GPS_S = 703 * WEEK_S
"""That table's study starts with the week of the idealised constellations."""
_LARGEST_DIFFERENCE_M = 0.01
_ORBITS = fastint.load_orbits("gps24", "galileo24")


def levels_m(library: ctypes.CDLL, seconds: np.ndarray, lat_deg: np.ndarray, lon_deg: np.ndarray) -> np.ndarray:
    """(epoch, user, VPL/HPL/EMT/σ_acc). The probabilities are those of the study, east, north and up."""
    k_fa = -ndtri(np.array([9e-8 / 4, 9e-8 / 4, 3.9e-6 / 2]) / np.arange(40).clip(1)[:, None])
    k_first_guess = -ndtri(np.array([[1e-9], [1e-9], [9.8e-8]]) / [2, 1e-4, 1e-4, 1e-5])
    satellites_m, frames = _ORBITS.usable_positions_m(_START_GPS_S + seconds), np.stack(local_axes(lat_deg, lon_deg), 1)
    inputs = map(np.ascontiguousarray, (satellites_m, surface_point(lat_deg, lon_deg), frames, k_fa, k_first_guess))
    arrays = [*inputs, np.empty((len(seconds), len(lat_deg), 4))]
    library.sweep(len(seconds), len(lat_deg), *(array.ctypes.data_as(ctypes.c_void_p) for array in arrays))
    return arrays[-1]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O3", "-march=native", "-ffast-math", "-shared", "-fPIC"]
        subprocess.run(["gcc", *flags, _SOURCE, "-o", f"{folder}/araim.so", "-lm"], check=True)
        library = ctypes.CDLL(f"{folder}/araim.so")
    rows = np.loadtxt(_MAAST_TABLE, delimiter=",", skiprows=1)
    worst_m = max(np.abs(levels_m(library, row[2:3], row[:1], row[1:2])[0, 0] - row[3:]).max() for row in rows)
    if not worst_m < _LARGEST_DIFFERENCE_M:
        raise SystemExit(f"The yardstick is {worst_m:.4f} m from MAAST.")
    lat_deg, lon_deg = (axis.ravel() for axis in np.meshgrid(np.arange(-85.0, 86, 5), np.arange(-180.0, 180, 5)))
    seconds, times_s = np.arange(96) * 900.0, []
    for _ in range(3):
        start = time.perf_counter()
        levels_m(library, seconds, lat_deg, lon_deg)
        times_s.append(time.perf_counter() - start)
    print(f"The worst difference from MAAST is {worst_m:.4f} m. Geometries a second on one core:")
    print(round(len(seconds) * len(lat_deg) / min(times_s)))


if __name__ == "__main__":
    main()
