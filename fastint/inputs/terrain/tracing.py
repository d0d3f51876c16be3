"""Runs the terrain's kernels, or their reference twins, on a mosaic."""

from typing import TYPE_CHECKING

import numpy as np

from fastint.inputs.terrain.mosaic import Mosaic

if TYPE_CHECKING:
    from fastint_kernels.terrain.ground import Ground

AZIMUTHS = 360
_PATHS_A_CALL, _PATHS_A_TILE = 2048, 64
_USERS_A_CALL = 64
_FEWEST_NODES = 2**22
_SECTORS_AT_ONCE_ON_GPU = 960


def trace_with_kernel(mosaic: Mosaic, users: np.ndarray, range_m: float) -> np.ndarray:
    """Horizons of users given as rows of latitude, longitude and height. Fixed shapes spare compilations."""
    import jax

    from fastint_kernels.core.platform import shaped_for_gpu
    from fastint_kernels.terrain.horizon import horizon_deg

    count = users.shape[1]
    users = np.pad(users, [(0, 0), (0, -count % _USERS_A_CALL)], mode="edge")
    users[2, count:] = np.inf  # Above all ground, the padding costs next to nothing.
    batch = _SECTORS_AT_ONCE_ON_GPU if shaped_for_gpu() else None
    with jax.enable_x64(True):
        ground = _on_device(mosaic)
        parts = [
            horizon_deg(ground, *part, np.float64(range_m), azimuths=AZIMUTHS, batch=batch)
            for part in np.split(users, users.shape[1] // _USERS_A_CALL, axis=1)
        ]
        return np.concatenate(parts)[:count]


def clearances_by_kernel(mosaic: Mosaic, start: np.ndarray, end: np.ndarray, missing_m: np.ndarray) -> np.ndarray:
    """How far each radio path clears the ground. Its ends are (latitude/longitude/height, path)."""
    import jax

    from fastint_kernels.core.platform import shaped_for_gpu
    from fastint_kernels.terrain.sight import clearance_m

    order = np.argsort(np.abs(end - start)[:2].max(axis=0))  # So that the paths of a tile are alike in length.
    padded = np.pad(order, (0, -len(order) % _PATHS_A_CALL), "edge")
    start, end, missing_m = start[:, padded], end[:, padded], missing_m[padded]
    end[:, len(order) :] = start[:, len(order) :]  # With no length, the padding costs next to nothing.
    tile = _PATHS_A_CALL if shaped_for_gpu() else _PATHS_A_TILE

    def by_call(values: np.ndarray) -> list[np.ndarray]:
        """The last axis, of paths, as (tile, path of the tile) for each call of the kernel."""
        return np.split(values.reshape(*values.shape[:-1], -1, tile), len(padded) // _PATHS_A_CALL, axis=-2)

    with jax.enable_x64(True):
        ground = _on_device(mosaic)
        calls = zip(by_call(start), by_call(end), by_call(missing_m), strict=True)
        found_m = np.concatenate([clearance_m(ground, *paths) for paths in calls])
    return found_m.ravel()[np.argsort(order)]


def clearances_by_reference(mosaic: Mosaic, start: np.ndarray, end: np.ndarray, missing_m: np.ndarray) -> np.ndarray:
    """The same by the reference path, one at a time."""
    from scipy.interpolate import RegularGridInterpolator

    from fastint.inputs.terrain.reference import path_clearance_m

    axes = mosaic.lat.values(), mosaic.lon.values()
    surface = RegularGridInterpolator(axes, mosaic.heights_m.astype(float), bounds_error=False)
    return np.array([path_clearance_m(surface, *path) for path in zip(start.T, end.T, missing_m, strict=True)])


def _on_device(mosaic: Mosaic) -> "Ground":
    import jax

    from fastint_kernels.terrain.ground import Ground
    from fastint_kernels.terrain.horizon import local_peaks

    size = max(1 << (mosaic.heights_m.size - 1).bit_length(), _FEWEST_NODES)
    maps = _flat(mosaic.heights_m, size), _flat(local_peaks(mosaic.heights_m), size // 8)
    lat, lon, top_m = mosaic.lat, mosaic.lon, np.fmax.reduce(mosaic.heights_m, axis=None)
    layout = lat.size, lon.size, lat.first_deg, lon.first_deg, lat.step_deg, lon.step_deg
    return Ground(*jax.device_put([*maps, *np.array([*layout, top_m], float)]))


def _flat(heights_m: np.ndarray, size: int) -> np.ndarray:
    return np.pad(heights_m.ravel(), (0, size - heights_m.size))


def trace_with_reference(mosaic: Mosaic, users: np.ndarray, range_m: float) -> np.ndarray:
    """The horizons by the reference path, one user at a time."""
    from fastint.inputs.terrain.reference import horizon_deg

    ground = mosaic.heights_m.astype(float), mosaic.lat.values(), mosaic.lon.values()
    return np.array([horizon_deg(*ground, tuple(user), range_m, AZIMUTHS) for user in users.T])
