"""GBAS levels for a rover that one reference receiver corrects. With one, there is no H1 hypothesis."""

import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.tiles import added
from fastint_kernels.gbas.errors import AircraftState, ServiceModel, gbas_variances
from fastint_kernels.gbas.levels import Multipliers
from fastint_kernels.replay.fitting import fit_ranges


@kernel
def differential_levels(
    los: Array,
    used: Array,
    place: AircraftState,
    service: ServiceModel,
    k: Multipliers,
    noise_gain: Array,
    is_galileo: Array,
) -> dict[str, Array]:
    """GBAS levels with one reference receiver: equations 1, 4 and 16 to 18 of Wang et al., GPS Solutions 18, 2014.

    Args:
        los: (east/north/up, satellite, epoch): unit vectors to the satellites.
        used: (satellite, epoch).
        place, service, k: The rover as the station sees it, the error model, and the multipliers.
        noise_gain: (satellite,): the variance of each one's noise over that of the model.
        is_galileo: (satellite,): which have Galileo's clock.

    Returns:
        `h0`, `ephemeris` and `sigma_d` (vertical/lateral, epoch), in metres, and infinite with no solution.
        `rows` (vertical/lateral, satellite, epoch). `weight` in 1/m² and `sigma_d_r` in metres (satellite, epoch).
    """
    los = jnp.where(used, los, jnp.array([0.0, 0.0, 1.0])[:, None, None])
    variances = gbas_variances(los, place, service)
    whole_m2 = jnp.where(used, variances.whole * noise_gain[:, None], 0)
    divergence_m2 = jnp.where(used, variances.divergence, 0)
    weight = jnp.where(used, 1 / jnp.where(used, whole_m2, 1), 0)
    fit = fit_ranges(los, weight, jnp.zeros_like(weight), is_galileo)
    rows = added(fit.rows[axis] * k.axes[:, axis, None, None] for axis in range(3))
    sigma_m, sigma_d_m = (jnp.sqrt((rows**2 * each_m2).sum(axis=1)) for each_m2 in (whole_m2, divergence_m2))
    ephemeris_m = jnp.abs(rows).max(axis=1) * place.distance_m * k.ephemeris_p + service.k_md_e * sigma_m
    levels = {
        "h0": k.k_ffmd * sigma_m + k.k_d * sigma_d_m,
        "ephemeris": jnp.where(k.ephemeris_p > 0, ephemeris_m + k.k_d * sigma_d_m, 0),
        "sigma_d": sigma_d_m,
    }
    by_satellite = {"rows": rows, "weight": weight, "sigma_d_r": jnp.sqrt(divergence_m2)}
    return {name: jnp.where(fit.solvable, level_m, jnp.inf) for name, level_m in levels.items()} | by_satellite
