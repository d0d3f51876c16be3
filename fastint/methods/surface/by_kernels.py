"""Surface movement through the kernels: the GBAS/INS filter along the approach, then accuracy and integrity."""

import jax
import numpy as np
from jax import Array

from fastint.methods.surface.approach import STEP_S, SkyGeometry
from fastint.methods.surface.modes import monitored_modes
from fastint.methods.surface.problem import SYSTEMS, SurfaceCases, allowed_misses, pavement
from fastint.methods.surface.settings import ATMOSPHERE_EL_DEG, TAU_POINTS, SubPhase
from fastint.prediction.differential_errors import service_model
from fastint.study.base import MODEL_SMOOTHING_S
from fastint.study.job import Arrays
from fastint_kernels.core.least_squares import Geometry
from fastint_kernels.core.range_errors import IONO_FREE_GAIN
from fastint_kernels.core.status import Status
from fastint_kernels.gbas.errors import AircraftState
from fastint_kernels.surface import errors as surface_errors
from fastint_kernels.surface import inertial, multipath
from fastint_kernels.surface import levels as surface
from fastint_kernels.surface import monitor as surface_monitor
from fastint_kernels.surface.levels import GROUP

_MOST_GAIN_BYTES = 200e6
"""The exact bound keeps the gain of every measurement, so a long approach takes its cases a few at a time."""
_NOISE_SPLITS = {"atmosphere": ((1, 0), (0, 1)), "total": ((1, 0), (1, 1)), "none": ((1, 1), (0, 0))}
"""For each choice of `surface.white_noise`: `ErrorModel.correlated`, then `ErrorModel.white`."""


def assess(problem: SurfaceCases, covariance: np.ndarray | None) -> Arrays:
    """Results by (case, sub-phase, coast, ...). Only the status means anything where nothing is solved.

    `covariance` is the filter's, or None where `start_sigma_m` stands in for it.
    """
    settings, slots = problem.settings, slots_of(problem.ends.visible[:, 0])
    geometry = geometry_at(problem, 0, slots)
    errors = code_errors(problem, packed(problem.ends.el_deg[:, 0], slots), -1, 1.0)
    rows, start_status = surface.snapshot(geometry, geometry.member.sum(axis=0) / np.asarray(errors.total_m2))
    b_value_m2 = np.asarray(errors.ground_m2) / (settings.receivers - 1)
    if covariance is None:
        variance_m2 = np.asarray(errors.total_m2) + np.array([0, 1])[:, None, None] * b_value_m2  # Under H0 and H1
        solved_rows = np.where(np.asarray(start_status) == Status.OK, rows, 1)
        gbas_m2 = np.einsum("isc,hsc,jsc->chij", solved_rows, variance_m2, solved_rows)
        scale = np.square(settings.start_sigma_m or 0) / (gbas_m2[:, 0, 0, 0] + gbas_m2[:, 0, 1, 1])
        covariance = gbas_m2 * scale[:, None, None, None]
    start = jax.device_put(surface.StartingSolution(np.moveaxis(covariance, 0, -1), rows, b_value_m2))

    tiles = [
        surface.assess(
            start, _coast(problem, coast, phase, slots.shape[1]), _budget(problem, phase), np.array(settings.bias_m)
        )
        for phase in settings.sub_phases
        for coast in range(len(problem.coasting_s))
    ]
    results = {}
    for name in tiles[0]:
        stacked = np.moveaxis(np.array([np.asarray(tile[name]) for tile in tiles]), -1, 0)
        results[name] = stacked.reshape(len(slots), -1, len(problem.coasting_s), *stacked.shape[2:])
    start_status = np.asarray(start_status)[:, None, None]
    results["status"] = np.where(start_status == Status.OK, results["status"], start_status)
    gain = np.where(start_status == Status.OK, results["bias_gain"], 1)
    results["monitor"], results["monitor_case_b"] = _monitor_room_m(problem, results["sigma_hor"]) / gain
    return results


def _monitor_room_m(problem: SurfaceCases, sigma_hor_m: np.ndarray) -> np.ndarray:
    monitor = problem.settings.monitor
    clearance_m, steering_m = (part[:, None] for part in pavement(problem.settings))
    allowed = allowed_misses(problem.settings, problem.scenario, problem.coasting_s)[:, None]
    curve = surface_monitor.MissedDetectionCurve(
        monitor.onset_m, monitor.decades_per_m, monitor.end_m, monitor.floor, monitor.projection(problem.scenario)
    )
    return np.asarray(surface_monitor.largest_offset_m(np.hypot(sigma_hor_m, steering_m), clearance_m, allowed, curve))


def _budget(problem: SurfaceCases, phase: SubPhase) -> surface.SubPhaseBudget:
    settings = problem.settings
    k_ffmd, k_md = settings.multipliers(phase)
    return surface.SubPhaseBudget(
        nse95_m=phase.nse95_m,
        hal_m=phase.hal_m,
        k_accuracy=settings.k_accuracy,
        k_ffmd=k_ffmd,
        k_md=k_md,
        k_b=settings.k_b,
        p_hmi=settings.h2_coasting_share * phase.integrity_risk,
        p_false_alert=settings.false_alert_share * phase.continuity_risk,
    )


def _coast(problem: SurfaceCases, coast: int, phase: SubPhase, slot_count: int) -> surface.Coast:
    time_s, tracked = float(problem.coasting_s[coast]), problem.tracked[:, coast]
    slots = slots_of(tracked)
    slots = np.pad(slots, [(0, 0), (0, slot_count - slots.shape[1])], constant_values=-1)
    geometry = geometry_at(problem, coast, slots)
    el_deg = packed(problem.ends.el_deg[:, coast], slots)
    variance_m2 = surface_errors.carrier_change_m2(el_deg, phase.speed_m_s, time_s, problem.settings.carrier_scale)

    counts = geometry.member.sum(axis=1).astype(int).T.tolist()
    modes = [monitored_modes(tuple(row) if coast else (0, 0), problem.settings, phase, time_s) for row in counts]
    mode_groups = -(-max(len(one.prior) for one in modes) // GROUP)
    capacity = 16  # A few fixed sizes, so that the number of modes seldom causes a compilation.
    while capacity < mode_groups:
        capacity *= 6
    first_mode = GROUP + slot_count
    kept = np.ones((first_mode + capacity * GROUP, slot_count, len(slots)), bool)
    kept[GROUP:first_mode] = ~np.eye(slot_count, dtype=bool)[:, :, None]
    prior = np.zeros((capacity * GROUP, len(slots)))
    for case, (removed, mode_prior, _, _) in enumerate(modes):
        kept[first_mode : first_mode + len(removed), : removed.shape[1], case] = ~removed
        prior[: len(removed), case] = mode_prior

    return surface.Coast(
        geometry=geometry,
        los_change=geometry.los - packed(problem.ends.los[:, 0].mT, slots),
        weight=geometry.member.sum(axis=0) / np.asarray(variance_m2),
        kept=kept.reshape(-1, GROUP, *kept.shape[1:]),
        prior=prior.reshape(capacity, GROUP, -1),
        mode_groups=mode_groups,
        unmonitored=np.array([one.unmonitored for one in modes]),
        p_fault=np.array([one.p_fault for one in modes]),
        moving=coast > 0,
    )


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


# For each `white_noise`: the shares of the receivers and of the atmosphere in the correlated and white parts.
def slots_of(used: np.ndarray) -> np.ndarray:
    """(case, slot): the used satellites first and in their own order, then filler for whole groups."""
    count = GROUP * max(-(-int(used.sum(axis=1).max()) // GROUP), 1)
    order = np.argsort(~used, axis=1, kind="stable")[:, :count]
    return np.pad(order, [(0, 0), (0, count - order.shape[1])], constant_values=-1)


def packed(values: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """(case, ..., satellite) as (..., slot, case), with 0 in the slots that have no satellite."""
    index = np.expand_dims(slots, tuple(range(1, values.ndim - 1)))
    return np.ascontiguousarray(np.moveaxis(np.take_along_axis(values, index, -1) * (index >= 0), 0, -1))


def geometry_at(problem: SurfaceCases, coast: int, slots: np.ndarray) -> Geometry:
    """The satellites tracked throughout one of the coasts, as they are seen at its end."""
    member = problem.constellation == np.arange(len(SYSTEMS))[:, None]
    tracked = problem.tracked[:, coast, None] & member
    return Geometry._make(packed(part, slots) for part in (problem.ends.los[:, coast].mT, tracked * 1.0))


def code_errors(
    problem: SurfaceCases, el_deg: np.ndarray, epochs: int | tuple[slice, None, None], ground_factor: float
) -> surface_errors.CodeErrors:
    """At those epochs of the approach, with the ground variance times `ground_factor`."""
    settings, dual = problem.settings, problem.scenario.dual_frequency
    shorter = MODEL_SMOOTHING_S / problem.scenario.smoothing_s
    service = service_model(settings.station(problem.scenario))._replace(
        multipath=np.array(surface_errors.AIRBORNE_IONO_FREE if dual else surface_errors.AIRBORNE_L1),
        ground_gain=ground_factor * shorter * (IONO_FREE_GAIN if dual else 1.0),
        air_gain=shorter,
    )
    distance_m, height_m, speed_m_s = (part[epochs] for part in problem.separation)
    no_limit_m = np.full_like(distance_m, np.inf)
    troposphere_share = -np.expm1(-height_m / settings.scale_height_m)
    place = AircraftState(distance_m, troposphere_share, speed_m_s, no_limit_m, no_limit_m)
    atmosphere_el_deg = ATMOSPHERE_EL_DEG if settings.atmosphere == "airport" else np.nan
    model = surface_errors.ErrorModel(service, atmosphere_el_deg, *_NOISE_SPLITS[settings.white_noise])
    return surface_errors.code_errors(el_deg, place, model)
