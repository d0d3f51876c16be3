"""The measurement errors of Song, Milner and No (2024), Table 2, from the GBAS models."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.compiling import kernel
from fastint_kernels.core.range_errors import decaying_m
from fastint_kernels.core.tiles import Scalar
from fastint_kernels.gbas.errors import AircraftState, ServiceModel, gbas_variances

AIRBORNE_L1, AIRBORNE_IONO_FREE = (0.13, 0.17, 13.0), (0.34, 0.4, 14.0)


class ErrorModel(NamedTuple):
    service: ServiceModel
    atmosphere_el_deg: Scalar
    """The elevation at which the atmosphere is taken; NaN for each satellite's own."""
    correlated: Sequence[Scalar]
    white: Sequence[Scalar]
    """How much of the receivers' variance, and of the atmosphere's, goes into that part of the error."""


class CodeErrors(NamedTuple):
    total_m2: Array
    ground_m2: Array
    correlated_m: Array
    white_m2: Array


@kernel
def code_errors(el_deg: Array, place: AircraftState, model: ErrorModel) -> CodeErrors:
    """The variances of the code, whole and as the filter splits them: equations 18 and 19.

    Args:
        el_deg: (..., slot, case). The results have the same shape.
        place: The aircraft as the station sees it.
        model: The error models, and how they are split.
    """
    receivers = gbas_variances(_toward(el_deg), place, model.service._replace(gradient=0, refractivity_m=0))
    el_deg = jnp.where(jnp.isnan(model.atmosphere_el_deg), el_deg, model.atmosphere_el_deg)
    atmosphere = gbas_variances(_toward(el_deg), place, model.service._replace(ground_gain=0, air_gain=0))
    whole_m2, correlated_m2, white_m2 = (
        shares[0] * receivers.whole + shares[1] * atmosphere.whole for shares in ((1, 1), model.correlated, model.white)
    )
    return CodeErrors(whole_m2, receivers.ground, jnp.sqrt(correlated_m2), white_m2)


@kernel
def carrier_change_m2(el_deg: Array, speed_m_s: Array, coasting_s: Array, carrier_scale: Array) -> Array:
    """The variance of a carrier's change over a coast: equation 20.

    Args:
        el_deg: (slot, case). The result has the same shape.
        speed_m_s, coasting_s: The aircraft's speed, and the length of the coast.
        carrier_scale: Carrier noise over ionosphere-free code noise.
    """
    troposphere_m = (1.22e-5 + 0.41e-5 * (90 - el_deg) / 85) * speed_m_s * coasting_s
    carrier_m = carrier_scale * decaying_m(AIRBORNE_IONO_FREE, el_deg)
    return troposphere_m**2 + (0.085e-2 * coasting_s) ** 2 + 2 * carrier_m**2


def _toward(el_deg: Array) -> Array:
    el = jnp.radians(jnp.maximum(el_deg, 0))
    return jnp.stack([jnp.cos(el), jnp.zeros_like(el), jnp.sin(el)])
