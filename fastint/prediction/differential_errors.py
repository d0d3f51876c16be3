"""The error model of a ground station's service, as the kernels take it."""

import numpy as np

from fastint.error_models.differential import DifferentialErrors, ElevationSigma
from fastint_kernels.core.range_errors import IONO_FREE_GAIN
from fastint_kernels.gbas.errors import ServiceModel, difference_factors


def service_model(errors: DifferentialErrors, k_md_e: float = 0.0) -> ServiceModel:
    """The kernels' form of an error model. `k_md_e` is the multiplier of the ephemeris bound."""

    def terms(model: ElevationSigma) -> list[float]:
        return [model.a0_m, model.a1_m, model.theta_deg]

    ground_gain = air_gain = IONO_FREE_GAIN if errors.is_dual_frequency else 1.0
    divergence = np.zeros(3)
    if errors.dual_smoothing:
        short_s, long_s, scales_ground, multipath_tau_s = errors.dual_smoothing
        air_gain *= long_s / short_s
        ground_gain *= long_s / short_s if scales_ground else 1.0
        factors = (0, 0) if multipath_tau_s is None else difference_factors(short_s, long_s, multipath_tau_s)
        divergence = np.array([(2 * (long_s - short_s)) ** 2, *factors])
    ground = errors.ground
    return ServiceModel(
        ground=np.array([[*terms(branch), branch.a2_m] for branch in (ground, ground.low or ground)]),
        split_deg=ground.split_deg,
        receivers=float(errors.receivers),
        noise=np.array(terms(errors.air_noise)),
        multipath=np.array(terms(errors.air_multipath)),
        ground_gain=ground_gain,
        air_gain=air_gain,
        gradient=0.0 if errors.is_dual_frequency else errors.sigma_vig_mm_km * 1e-6,
        iono_tau_s=errors.iono_tau_s,
        refractivity_m=errors.sigma_n * errors.scale_height_m * 1e-6,
        divergence=divergence,
        k_md_e=k_md_e,
    )
