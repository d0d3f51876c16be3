"""The GBAS/INS filter along the approach, through the JAX kernels."""

import numpy as np
from jax import Array

from fastint.methods.surface.approach import STEP_S, SkyGeometry
from fastint.methods.surface.problem import SurfaceCases
from fastint.methods.surface.settings import TAU_POINTS
from fastint.methods.surface.slots import code_errors, packed, slots_of
from fastint_kernels.surface import inertial, multipath

_MOST_GAIN_BYTES = 200e6
"""The exact bound keeps the gain of every measurement, so a long approach takes its cases a few at a time."""


def converge(problem: SurfaceCases, approach: SkyGeometry) -> np.ndarray:
    """The position covariance at the end of the approach: (case, H0 or H1, 3, 3), in east, north and up."""
    settings, sensors, to_local = problem.settings, problem.settings.sensors, problem.site.to_local
    steps = inertial.discretise(inertial.Motion(*problem.motion), sensors.noise_density(), sensors.bias_tau_s, STEP_S)
    covariance = []
    for ground_factor in (1.0, settings.receivers / (settings.receivers - 1)):
        sky = _measurements(problem, approach, ground_factor)
        if settings.multipath_bound == "exact":
            covariance.append(np.concatenate([_exact_bound(problem, steps, part) for part in _in_parts(sky)]))
        else:
            model = inertial.bounding_model(*problem.tau_steps)
            whole = np.asarray(inertial.final_covariance(*steps, sensors.initial_variance(), model, sky))
            covariance.append(np.moveaxis(whole[:3, :3], -1, 0))
    return to_local @ np.stack(covariance, axis=1) @ to_local.T


def sigma_floor_m(problem: SurfaceCases, approach: SkyGeometry) -> np.ndarray:
    """(case, shortest/longest time constant): the least horizontal sigma that any estimator can have."""
    decays, level = np.exp(-1 / np.array(problem.tau_steps)), problem.site.to_local[:2]
    information = np.asarray(multipath.most_information(_measurements(problem, approach, 1.0), decays))
    prior_m2 = problem.settings.sensors.initial_variance()[
        np.r_[inertial.POSITION, inertial.CLOCK, inertial.CLOCK_OFFSET]
    ]
    covariance = np.linalg.inv(np.moveaxis(information, -1, 0) + np.diag(1 / prior_m2))[..., :3, :3]
    return np.sqrt(np.einsum("ai,ctij,aj->ct", level, covariance, level))


def _measurements(problem: SurfaceCases, approach: SkyGeometry, ground_factor: float) -> inertial.ApproachMeasurements:
    sensors, slots = problem.settings.sensors, slots_of(approach.visible.sum(axis=1) > 0)
    los, el_deg, visible = (packed(part, slots) for part in (approach.los.mT, *approach[1:]))
    errors = code_errors(problem, el_deg, np.s_[:, None, None], ground_factor)
    second_clock = (problem.constellation[slots] == 1).T * 1.0
    doppler_m2_s2 = sensors.doppler_m_s**2 if sensors.doppler else np.inf
    return inertial.ApproachMeasurements(
        los, visible, errors.correlated_m, errors.white_m2, second_clock, doppler_m2_s2
    )


def _in_parts(sky: inertial.ApproachMeasurements) -> list[inertial.ApproachMeasurements]:
    epochs, slots, cases = sky.visible.shape
    case_bytes, count = epochs * slots * 2 * (inertial.STATES + slots) * 8, cases
    while count > 1 and count * case_bytes > _MOST_GAIN_BYTES:
        count //= 2
    return [
        inertial.ApproachMeasurements._make(
            [*(part[..., first : first + count] for part in sky[:5]), sky.doppler_m2_s2]
        )
        for first in range(0, cases, count)
    ]


def _exact_bound(problem: SurfaceCases, steps: tuple[Array, Array], sky: inertial.ApproachMeasurements) -> np.ndarray:
    """(case, 3, 3), Earth-fixed. `reference.multipath.bounding_covariance` says why this is a bound."""
    (shortest, longest), design = problem.tau_steps, problem.design_tau_steps
    log_tau, spacing = np.linspace(np.log(longest), np.log(shortest), TAU_POINTS, retstep=True)
    decays = np.exp(-1 / np.append(design, np.exp(log_tau)))
    initial_variance, model = problem.settings.sensors.initial_variance(), inertial.bounding_model(design, design)
    filtered, shares = multipath.multipath_shares(*steps, initial_variance, model, sky, decays)
    as_designed, *tried = np.asarray(shares).transpose(0, 3, 4, 1, 2)
    bound = np.zeros_like(as_designed)
    for share in tried:
        values, vectors = np.linalg.eigh(share - bound)
        bound += vectors * np.maximum(values, 0)[..., None, :] @ vectors.mT
    return np.moveaxis(filtered, -1, 0) + (bound / np.cos(spacing / 2) - as_designed).sum(axis=0)
