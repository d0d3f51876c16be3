"""GBAS range error models. Equation numbers are those of Wang et al., GPS Solutions 18, 2014."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from fastint_kernels.core.elementary import elevation_deg
from fastint_kernels.core.range_errors import decaying_m, obliquity2
from fastint_kernels.core.tiles import Operand, Scalar, added, materialize


class ServiceModel(NamedTuple):
    """The numbers that a service type and its equipment come to."""

    ground: Operand
    """(2, 4): a0, a1, θ and a2 of the main branch, then of the low one."""
    split_deg: Scalar
    receivers: Scalar
    noise: Operand
    multipath: Operand
    ground_gain: Scalar
    air_gain: Scalar
    """Variance multipliers, for the ionosphere-free combination and the shorter smoothing."""
    gradient: Scalar
    """m/m; 0 on two frequencies."""
    iono_tau_s: Scalar
    refractivity_m: Scalar
    """σ_N h₀ 1e-6"""
    divergence: Operand
    """(3,): the multipliers of (F σ_vig v)², noise² and multipath² in σ_DR²."""
    k_md_e: Scalar


class AircraftState(NamedTuple):
    """Where each case is, seen from the station."""

    distance_m: Operand
    troposphere_share: Operand
    """1 - exp(-Δh / h₀)"""
    speed_m_s: Operand
    val_m: Operand
    lal_m: Operand


class SlotVariances(NamedTuple):
    """(slot, case), in m²."""

    whole: Array
    ground: Array
    divergence: Array
    """σ_DR²: the difference between the two smoothing filters."""


def difference_factors(short_s: float, long_s: float, multipath_tau_s: float) -> tuple[float, float]:
    """The variance of the two filters' difference over that of the longer, for white and for Gauss-Markov input."""

    def white(a: float, b: float) -> float:
        return 1 / (a + b)

    def markov(a: float, b: float, tau: float = multipath_tau_s) -> float:
        return tau * (2 * a * b + tau * (a + b)) / ((a + b) * (a + tau) * (b + tau))

    noise, multipath = ((c(short_s, short_s) - 2 * c(short_s, long_s)) / c(long_s, long_s) + 1 for c in (white, markov))
    return noise, multipath


def gbas_variances(los: Array, place: AircraftState, service: ServiceModel) -> SlotVariances:
    """Equations 2 and 9 to 15, and 18."""
    el_deg = materialize(elevation_deg(los))
    ground = [jnp.where(el_deg >= service.split_deg, main, low) for main, low in service.ground.T]
    ground_m2 = materialize(
        service.ground_gain * (decaying_m(ground, el_deg) ** 2 / service.receivers + ground[3] ** 2)
    )
    noise_m2, multipath_m2 = materialize(
        (decaying_m(service.noise, el_deg) ** 2, decaying_m(service.multipath, el_deg) ** 2)
    )
    troposphere_m2 = (service.refractivity_m * place.troposphere_share) ** 2 / (0.002 + los[2] * los[2])
    gradient2 = materialize(obliquity2(los) * service.gradient**2)
    ionosphere_m2 = gradient2 * (place.distance_m + 2 * service.iono_tau_s * place.speed_m_s) ** 2
    whole_m2 = ground_m2 + service.air_gain * (noise_m2 + multipath_m2) + troposphere_m2 + ionosphere_m2
    parts_m2 = (gradient2 * place.speed_m_s**2, noise_m2, multipath_m2)
    divergence_m2 = added(factor * part for factor, part in zip(service.divergence, parts_m2, strict=True))
    return SlotVariances(materialize(whole_m2), ground_m2, materialize(divergence_m2))
