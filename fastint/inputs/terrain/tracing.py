"""Runs the horizon kernel, or its reference twin, on a mosaic."""

import numpy as np

from fastint.inputs.terrain.mosaic import Mosaic

AZIMUTHS = 360
_USERS_A_CALL = 64
_FEWEST_NODES = 2**22
_SECTORS_AT_ONCE_ON_GPU = 960


def trace_with_kernel(mosaic: Mosaic, users: np.ndarray, range_m: float) -> np.ndarray:
    """Horizons of users given as rows of latitude, longitude and height. Fixed shapes spare compilations."""
    import jax

    from fastint_kernels.core.platform import shaped_for_gpu
    from fastint_kernels.terrain.horizon import Ground, horizon_deg, local_peaks

    size = max(1 << (mosaic.heights_m.size - 1).bit_length(), _FEWEST_NODES)
    maps = _flat(mosaic.heights_m, size), _flat(local_peaks(mosaic.heights_m), size // 8)
    lat, lon = mosaic.lat, mosaic.lon
    layout = lat.size, lon.size, lat.first_deg, lon.first_deg, lat.step_deg, lon.step_deg
    count = users.shape[1]
    users = np.pad(users, [(0, 0), (0, -count % _USERS_A_CALL)], mode="edge")
    users[2, count:] = np.inf  # Above all ground, the padding costs next to nothing.
    batch = _SECTORS_AT_ONCE_ON_GPU if shaped_for_gpu() else None
    with jax.enable_x64(True):
        ground = Ground(*jax.device_put([*maps, *np.array([*layout, np.nanmax(mosaic.heights_m)], float)]))
        parts = [
            horizon_deg(ground, *part, np.float64(range_m), azimuths=AZIMUTHS, batch=batch)
            for part in np.split(users, users.shape[1] // _USERS_A_CALL, axis=1)
        ]
        return np.concatenate(parts)[:count]


def _flat(heights_m: np.ndarray, size: int) -> np.ndarray:
    return np.pad(heights_m.ravel(), (0, size - heights_m.size))


def trace_with_reference(mosaic: Mosaic, users: np.ndarray, range_m: float) -> np.ndarray:
    """The horizons by the reference path, one user at a time."""
    from fastint.inputs.terrain.reference import horizon_deg

    ground = mosaic.heights_m.astype(float), mosaic.lat.values(), mosaic.lon.values()
    return np.array([horizon_deg(*ground, tuple(user), range_m, AZIMUTHS) for user in users.T])
