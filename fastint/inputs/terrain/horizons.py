"""Each user's horizon, from elevation models, a table, or both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fastint.errors import InputError
from fastint.inputs.terrain.cover import check_cover, nearby_groups, window_round, within_range
from fastint.inputs.terrain.findings import TerrainFindings
from fastint.inputs.terrain.horizon_table import read_horizon
from fastint.inputs.terrain.lattice import HIGHEST_GROUND_M
from fastint.inputs.terrain.mosaic import build_mosaic
from fastint.inputs.terrain.sources import find_sources
from fastint.inputs.terrain.tracing import AZIMUTHS, trace_with_kernel, trace_with_reference
from fastint.inputs.users import geodesy
from fastint.study.visibility import VisibilitySettings

MAX_TERRAIN_USERS = 200_000
_TABLE_AZIMUTHS = 3600


@dataclass(frozen=True, eq=False)
class Horizons:
    """The elevation below which the ground hides the sky."""

    elevation_deg: np.ndarray
    """(user, azimuth), or (1, azimuth) for all users; at equal steps clockwise from north, linear between."""
    notes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    underground_m: Mapping[int, float] = field(default_factory=dict)
    """By index, the depth of each user who is further under the surface than the model's own error explains."""


def load_horizons(
    visibility: VisibilitySettings,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    height_m: ArrayLike,
    engine: Literal["jax", "reference"] = "jax",
    names: Sequence[str] | None = None,
) -> Horizons | None:
    """The users' horizons, or None under an open sky. Of terrain and a table, the higher holds.

    Warnings call the users by their `names`, if they have any.
    """
    mask_deg = min(visibility.mask_of(system) for system, _ in visibility.masks_deg)
    if not visibility.terrain:
        if not visibility.horizon:
            return None
        return Horizons(read_horizon(visibility.horizon, _TABLE_AZIMUTHS, mask_deg)[None], files=(visibility.horizon,))
    if (count := np.size(lat_deg)) > MAX_TERRAIN_USERS:
        raise InputError(
            f"visibility.terrain: there are {count:,} users, and the limit with terrain is "
            f"{MAX_TERRAIN_USERS:,}. Use a coarser grid or time step."
        )
    users = np.array(np.broadcast_arrays(lat_deg, lon_deg, height_m), dtype=float).reshape(3, -1)
    if not np.isfinite(users).all():
        raise InputError("visibility.terrain: a user's latitude, longitude or height is not a finite number.")
    users[1] = geodesy.signed(users[1])
    tables = [visibility.horizon] if visibility.horizon else []
    floors = [read_horizon(table, AZIMUTHS, mask_deg) for table in tables]
    findings = TerrainFindings(users.shape[1], visibility.terrain_range_m, names)
    elevation = _terrain_horizons(visibility, users, engine, findings)
    for floor in floors:
        np.maximum(elevation, floor, out=elevation)
    return Horizons(elevation, tuple(findings.report()), (*findings.files, *tables), findings.underground_m)


def _terrain_horizons(
    visibility: VisibilitySettings, users: np.ndarray, engine: str, findings: TerrainFindings
) -> np.ndarray:
    sources = find_sources(visibility.terrain)
    trace = trace_with_reference if engine == "reference" else trace_with_kernel
    elevation = np.zeros((users.shape[1], AZIMUTHS))
    below_summits = np.flatnonzero(users[2] < HIGHEST_GROUND_M)
    boxes = [source.box for source in sources]
    check_cover(visibility, users[:, below_summits], ~within_range(boxes, users[:, below_summits], 0.0))
    in_reach = within_range(boxes, users[:, below_summits], visibility.terrain_range_m)
    findings.off_terrain += below_summits[~in_reach].tolist()
    for members in nearby_groups(users, below_summits[in_reach]):
        group = users[:, members]
        mosaic = build_mosaic(sources, window_round(group, visibility.terrain_range_m))
        ground_m = mosaic.ground_m(group[0], group[1]) if mosaic else np.full(members.size, np.nan)
        check_cover(visibility, group, np.isnan(ground_m))
        findings.off_terrain += members[np.isnan(ground_m)].tolist()
        if mosaic is None or np.isnan(mosaic.heights_m).all():
            continue
        antenna_m = np.fmax(group[2], ground_m + visibility.terrain_clearance_m)
        findings.add_heights(mosaic, members, group, visibility.terrain_clearance_m)
        group[2] = antenna_m
        findings.add_ground(mosaic, members, group)
        if (shaded := antenna_m < np.nanmax(mosaic.heights_m)).any():
            elevation[members[shaded]] = trace(mosaic, group[:, shaded], visibility.terrain_range_m)
    return elevation
