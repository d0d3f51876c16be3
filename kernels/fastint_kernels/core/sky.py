"""From satellite positions to who is visible, and to lines of sight in slots."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fastint_kernels.core.bits import WORD_BITS, pack
from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.elementary import arctan2_deg, elevation_deg
from fastint_kernels.core.tiles import Operand, added, look_up, look_up_repeated, materialize, over_tiles, summed, total

SEMI_MAJOR_AXIS_M, ECCENTRICITY2 = 6378137.0, 6.69437999014e-3


class AntennaFrames(NamedTuple):
    """Users, along the last axis."""

    position_m: Operand
    frame: Operand
    """(east/north/up, ECEF axis, user)"""
    body_up: Operand | None
    """(ECEF axis, user): the normal to the wing plane; None with no attitude."""
    horizon_deg: Operand | None
    """(user or 1, azimuth) from north, clockwise; None in open sky."""


class Positions(NamedTuple):
    """What the cases of a block have in common."""

    satellites_m: Sequence[Operand]
    """For each time that the method needs: (ECEF axis, satellite, epoch)."""
    frames: AntennaFrames
    first_of: Operand
    """Each constellation's first satellite."""
    slots: Operand
    """0, 1, 2... as int16, and no fewer than any case has satellites."""

    @property
    def constellations(self) -> int:
        return len(self.first_of)


class CaseIndices(NamedTuple):
    """Indices into `Positions`."""

    epochs: Sequence[Operand]
    """For each of its times: (case,)."""
    user: Operand
    used: Operand
    """(word, case): a bit for each satellite."""


class SatellitesInView(NamedTuple):
    """The satellites that each case uses, in order, in the first slots."""

    los: Array
    """(east/north/up, slot, case): unit vectors to the satellites; straight up in an unused slot."""
    satellite: Array
    constellation: Array
    """-1 in an unused slot."""
    frame: Array


def antenna_frames(lat_deg: np.ndarray, lon_deg: np.ndarray, height_m: np.ndarray) -> AntennaFrames:
    """Users on the WGS 84 ellipsoid."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(lat), np.cos(lat), np.sin(lon), np.cos(lon)
    up = np.stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])
    north = np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat])
    radius_m = SEMI_MAJOR_AXIS_M / np.sqrt(1 - ECCENTRICITY2 * sin_lat**2)
    position_m = up * (height_m + radius_m * np.array([[1], [1], [1 - ECCENTRICITY2]]))
    return AntennaFrames(position_m, np.stack([np.stack([-sin_lon, cos_lon, 0 * lon]), north, up]), None, None)


def body_up_of(frame: np.ndarray, roll_deg: np.ndarray, pitch_deg: np.ndarray, heading_deg: np.ndarray) -> np.ndarray:
    """The aircraft's up direction: it leans right with roll, and back with pitch."""
    roll, pitch, heading = np.radians([roll_deg, pitch_deg, heading_deg])
    forward, right = -np.sin(pitch) * np.cos(roll), np.sin(roll)
    east = forward * np.sin(heading) + right * np.cos(heading)
    north = forward * np.cos(heading) - right * np.sin(heading)
    return east * frame[0] + north * frame[1] + np.cos(pitch) * np.cos(roll) * frame[2]


def _along(direction: Array, vectors: Array) -> Array:
    return added(direction[..., axis, None, :] * vectors[axis] for axis in range(3))


@kernel
def visibility(
    tiles: Array,
    satellites_m: Array,
    frames: AntennaFrames,
    epoch: Array,
    user: Array,
    sin_mask: Array,
    sin_body_mask: Array,
) -> dict[str, Array]:
    """Which satellites clear the elevation mask, the aircraft's wings and the terrain, in a block of cases.

    Args:
        tiles: How many tiles hold cases.
        satellites_m: (ECEF axis, satellite, epoch). NaN, which clears nothing, where one is unusable.
        frames: The users, with any attitude and horizon.
        epoch, user: (tile, case): each case's indices into those two.
        sin_mask: (satellite,): the sine of each one's elevation mask.
        sin_body_mask: The sine of the mask over the wing plane.

    Returns:
        `mask` and, where they apply, `attitude` and `terrain`: each (tile, word, case), with a bit a satellite.
    """
    count = satellites_m.shape[1]
    bit = (jnp.uint64(1) << jnp.arange(count, dtype=jnp.uint64) % WORD_BITS)[:, None]

    def words(clear: Array) -> Array:
        bits = materialize(jnp.where(clear, bit, 0))
        return jnp.stack([total(bits[first : first + WORD_BITS]) for first in range(0, count, WORD_BITS)])

    def one_tile(epoch: Array, user: Array) -> dict[str, Array]:
        offset_m = look_up_repeated(satellites_m, epoch) - look_up(frames.position_m, user)[:, None]
        range_m2 = added(part * part for part in offset_m)

        def above(up: Operand, sine: Array) -> Array:
            height_m = _along(look_up(up, user), offset_m)
            return words(height_m * jnp.abs(height_m) >= sine * jnp.abs(sine) * range_m2)  # Signed squares save a root.

        clear = {"mask": above(frames.frame[2], sin_mask[:, None])}
        if frames.body_up is not None:
            clear["attitude"] = above(frames.body_up, sin_body_mask)
        if frames.horizon_deg is not None:
            per_range = materialize(1 / materialize(jnp.sqrt(range_m2)))
            los = materialize(_along(look_up(frames.frame, user), offset_m) * per_range)
            clear["terrain"] = words(materialize(elevation_deg(los)) > _horizon_deg(frames.horizon_deg, user, los))
        return clear

    return over_tiles(one_tile, tiles, epoch, user)


def _horizon_deg(horizon_deg: Operand, user: Array, los: Array) -> Array:
    rows, bins = horizon_deg.shape
    position = materialize((arctan2_deg(-los[0], -los[1]) + 180) * (bins / 360))
    before = jnp.clip(position.astype(jnp.int32), 0, bins - 1)
    after = jnp.where(before == bins - 1, 0, before + 1)
    row = jnp.minimum(user, rows - 1) * bins
    left, right = (look_up(horizon_deg.ravel(), materialize(row + column)) for column in (before, after))
    return left + (position - before) * (right - left)


def satellites_in_view(positions: Positions, cases: CaseIndices) -> list[SatellitesInView]:
    """A tile's sky at each of the times of `positions`, with the same satellites in the same slots."""
    count = positions.satellites_m[0].shape[1]
    # Slot k holds the first satellite at which the running count of used ones passes k.
    up_to_words = pack(np.tri(count, dtype=bool)).T[..., None]
    running = added(lax.population_count(word & mask) for word, mask in zip(cases.used, up_to_words, strict=True))
    running, place = materialize(running.astype(jnp.int16)), positions.slots[:, None]
    satellite = summed(lambda so_far: (so_far <= place).astype(jnp.int16), running).astype(jnp.int32)
    filled, satellite = materialize((satellite < count, jnp.minimum(satellite, count - 1)))
    constellation = materialize(
        added((filled & (satellite >= first)).astype(jnp.int32) for first in positions.first_of) - 1
    )
    frame, user_m = (look_up(part, cases.user) for part in (positions.frames.frame, positions.frames.position_m))

    def sky(satellites_m: Operand, epoch: Operand) -> SatellitesInView:
        position_m = look_up(satellites_m.reshape(3, -1), materialize(satellite * satellites_m.shape[2] + epoch))
        offset_m = position_m - user_m[:, None]
        los = _along(frame, offset_m) * materialize(1 / materialize(jnp.sqrt(added(part * part for part in offset_m))))
        los = materialize(jnp.where(filled, los, jnp.array([0.0, 0.0, 1.0])[:, None, None]))
        return SatellitesInView(los, satellite, constellation, frame)

    return list(map(sky, positions.satellites_m, cases.epochs))
