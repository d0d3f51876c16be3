"""Where each satellite was as it transmitted, and what its clock read: IS-GPS-200, tables 20-IV and 30-II."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import Operand, materialize

SPEED_OF_LIGHT_M_S = 299_792_458.0
EARTH_RATE_RAD_S = 7.2921151467e-5
_GPS_MU_M3_S2, _GALILEO_MU_M3_S2 = 3.986005e14, 3.986004418e14
_USUAL_TRAVEL_S = 0.08
_NEWTON_STEPS = 4
"""Enough for 1e-15 rad at an eccentricity of 0.2, which is more than that of Galileo's two stray satellites."""


class Ephemeris(NamedTuple):
    """(satellite, epoch): the record in use."""

    toe_gps_s: Operand
    toe_of_week_s: Operand
    sqrt_a: Operand
    a_rate_m_s: Operand
    eccentricity: Operand
    mean_anomaly_rad: Operand
    motion_offset_rad_s: Operand
    motion_rate_rad_s2: Operand
    perigee_rad: Operand
    inclination_rad: Operand
    inclination_rate_rad_s: Operand
    node_rad: Operand
    node_rate_rad_s: Operand
    cuc: Operand
    cus: Operand
    crc: Operand
    crs: Operand
    cic: Operand
    cis: Operand
    toc_gps_s: Operand
    af0: Operand
    af1: Operand
    af2: Operand
    group_delay_s: Operand


@kernel
def satellite_states(record: Ephemeris, gps_s: Array, code_m: Array, is_galileo: Array) -> dict[str, Array]:
    """Each satellite's position and clock at the moment of transmission.

    Args:
        record: The broadcast elements, each (satellite, epoch).
        gps_s: (epoch,): the receiver's time tags.
        code_m: (satellite, epoch), unsmoothed. A tag less this is the satellite's clock, whatever the receiver's error.
        is_galileo: (satellite,).

    Returns:
        `position_m` (ECEF axis, satellite, epoch), in the axes of that moment, and `clock_m` (satellite, epoch), to be
        added to the code. It has relativity and the group delay in it.
    """
    travel_s = jnp.where(jnp.isnan(code_m), _USUAL_TRAVEL_S, code_m / SPEED_OF_LIGHT_M_S)
    since_toc_s = gps_s - record.toc_gps_s - travel_s
    offset_s = record.af0 + since_toc_s * (record.af1 + since_toc_s * record.af2)
    since_s = materialize(gps_s - record.toe_gps_s - travel_s - offset_s)

    root_mu, e = jnp.sqrt(jnp.where(is_galileo, _GALILEO_MU_M3_S2, _GPS_MU_M3_S2))[:, None], record.eccentricity
    motion_rad_s = root_mu / record.sqrt_a**3 + record.motion_offset_rad_s + record.motion_rate_rad_s2 * since_s / 2
    mean_rad = materialize(record.mean_anomaly_rad + motion_rad_s * since_s)
    eccentric_rad = lax.fori_loop(
        0, _NEWTON_STEPS, lambda _, x: x - (x - e * jnp.sin(x) - mean_rad) / (1 - e * jnp.cos(x)), mean_rad
    )
    cos_e, sin_e = _cos_sin(eccentric_rad)
    shrink = 1 - e * cos_e
    latitude = materialize(_turned(((cos_e - e) / shrink, jnp.sqrt(1 - e * e) * sin_e / shrink), record.perigee_rad))
    cos_2u, sin_2u = latitude[0] ** 2 - latitude[1] ** 2, 2 * latitude[0] * latitude[1]
    radius_m = (record.sqrt_a**2 + record.a_rate_m_s * since_s) * shrink + record.crc * cos_2u + record.crs * sin_2u
    along, across = _turned(latitude, record.cuc * cos_2u + record.cus * sin_2u)
    cos_i, sin_i = _cos_sin(
        record.inclination_rad + record.inclination_rate_rad_s * since_s + record.cic * cos_2u + record.cis * sin_2u
    )
    node_rad = record.node_rad + record.node_rate_rad_s * since_s - EARTH_RATE_RAD_S * (since_s + record.toe_of_week_s)
    x, y = _turned((along, across * cos_i), node_rad)
    relativity_m = -2 * root_mu * record.sqrt_a * e * sin_e / SPEED_OF_LIGHT_M_S
    return {
        "position_m": radius_m * jnp.stack([x, y, across * sin_i]),
        "clock_m": SPEED_OF_LIGHT_M_S * (offset_s - record.group_delay_s) + relativity_m,
    }


def _cos_sin(angle_rad: Operand) -> tuple[Array, Array]:
    return materialize((jnp.cos(angle_rad), jnp.sin(angle_rad)))


def _turned(vector: tuple[Array, Array], angle_rad: Operand) -> tuple[Array, Array]:
    (x, y), (cos, sin) = vector, _cos_sin(angle_rad)
    return x * cos - y * sin, x * sin + y * cos
