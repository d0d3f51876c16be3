"""Surface movement through the JAX kernels: packs satellites into slots, with the cases last."""

from typing import Any

import jax
import numpy as np

from fastint.engine.job import Arrays
from fastint.methods.gbas.adapter import service_of
from fastint.methods.surface.approach import STEP_S, View
from fastint.methods.surface.modes import line_up
from fastint.methods.surface.problem import SYSTEMS, Problem, allowed_misses, pavement
from fastint.methods.surface.settings import ATMOSPHERE_EL_DEG, MODEL_SMOOTHING_S, SubPhase
from fastint_kernels.core.least_squares import Geometry
from fastint_kernels.core.range_errors import IONO_FREE_GAIN
from fastint_kernels.core.status import Status
from fastint_kernels.gbas.errors import AircraftState
from fastint_kernels.surface import errors as surface_errors
from fastint_kernels.surface import inertial
from fastint_kernels.surface import levels as surface
from fastint_kernels.surface import monitor as surface_monitor
from fastint_kernels.surface.levels import GROUP

# For each `white_noise`: the shares of the receivers and of the atmosphere in the correlated and white parts.
_SPLITS = {"atmosphere": ((1, 0), (0, 1)), "total": ((1, 0), (1, 1)), "none": ((1, 1), (0, 0))}


def _slots(used: np.ndarray) -> np.ndarray:
    """(case, slot): the used satellites first and in their own order, then filler for whole groups."""
    count = GROUP * max(-(-int(used.sum(axis=1).max()) // GROUP), 1)
    order = np.argsort(~used, axis=1, kind="stable")[:, :count]
    return np.pad(order, [(0, 0), (0, count - order.shape[1])], constant_values=-1)


def _packed(values: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """(case, ..., satellite) as (..., slot, case), with 0 in the slots that have no satellite."""
    index = np.expand_dims(slots, tuple(range(1, values.ndim - 1)))
    return np.ascontiguousarray(np.moveaxis(np.take_along_axis(values, index, -1) * (index >= 0), 0, -1))


def _geometry(problem: Problem, coast: int, slots: np.ndarray) -> Geometry:
    member = problem.constellation == np.arange(len(SYSTEMS))[:, None]
    tracked = problem.tracked[:, coast, None] & member
    return Geometry._make(_packed(part, slots) for part in (problem.ends.los[:, coast].mT, tracked * 1.0))


def _code_errors(problem: Problem, el_deg: np.ndarray, epochs: Any, ground_factor: float) -> surface_errors.CodeErrors:
    settings, dual = problem.settings, problem.scenario.dual_frequency
    shorter = MODEL_SMOOTHING_S / problem.scenario.smoothing_s
    service = service_of(settings.station(problem.scenario))._replace(
        multipath=np.array(surface_errors.AIRBORNE_IONO_FREE if dual else surface_errors.AIRBORNE_L1),
        ground_gain=ground_factor * shorter * (IONO_FREE_GAIN if dual else 1.0),
        air_gain=shorter,
    )
    distance_m, height_m, speed_m_s = (part[epochs] for part in problem.separation)
    no_limit_m = np.full_like(distance_m, np.inf)
    troposphere_share = -np.expm1(-height_m / settings.scale_height_m)
    place = AircraftState(distance_m, troposphere_share, speed_m_s, no_limit_m, no_limit_m)
    atmosphere_el_deg = ATMOSPHERE_EL_DEG if settings.atmosphere == "airport" else np.nan
    model = surface_errors.ErrorModel(service, atmosphere_el_deg, *_SPLITS[settings.white_noise])
    return surface_errors.code_errors(el_deg, place, model)


def converge(problem: Problem, approach: View) -> np.ndarray:
    """The position covariance at the end of the approach: (case, H0 or H1, 3, 3), in east, north and up."""
    sensors, to_local = problem.settings.sensors, problem.site.to_local
    steps = inertial.discretise(inertial.Motion(*problem.motion), sensors.noise_density(), sensors.bias_tau_s, STEP_S)
    slots = _slots(approach.visible.sum(axis=1) > 0)
    los, el_deg, visible = (_packed(part, slots) for part in (approach.los.mT, *approach[1:]))
    second_clock = (problem.constellation[slots] == 1).T * 1.0
    doppler_m2_s2 = sensors.doppler_m_s**2 if sensors.doppler else np.inf
    coloured = inertial.bounding_model(*problem.tau_steps)

    covariance = []
    for ground_factor in (1.0, problem.settings.receivers / (problem.settings.receivers - 1)):
        errors = _code_errors(problem, el_deg, np.s_[:, None, None], ground_factor)
        sky = inertial.Measurements(los, visible, errors.correlated_m, errors.white_m2, second_clock, doppler_m2_s2)
        whole = np.asarray(inertial.final_covariance(*steps, sensors.initial_variance(), coloured, sky))
        covariance.append(to_local @ np.moveaxis(whole[:3, :3], -1, 0) @ to_local.T)
    return np.stack(covariance, axis=1)


def assess(problem: Problem, covariance: np.ndarray) -> Arrays:
    """Results by (case, sub-phase, coast, ...). Only the status means anything where nothing is solved."""
    settings, slots = problem.settings, _slots(problem.ends.visible[:, 0])
    geometry = _geometry(problem, 0, slots)
    errors = _code_errors(problem, _packed(problem.ends.el_deg[:, 0], slots), -1, 1.0)
    rows, start_status = surface.snapshot(geometry, geometry.member.sum(axis=0) / np.asarray(errors.total_m2))
    b_value_m2 = np.asarray(errors.ground_m2) / (settings.receivers - 1)
    start = jax.device_put(surface.Start(np.moveaxis(covariance, 0, -1), rows, b_value_m2))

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


def _monitor_room_m(problem: Problem, sigma_hor_m: np.ndarray) -> np.ndarray:
    monitor = problem.settings.monitor
    clearance_m, steering_m = (part[:, None] for part in pavement(problem.settings))
    allowed = allowed_misses(problem.settings, problem.scenario, problem.coasting_s)[:, None]
    curve = surface_monitor.Curve(
        monitor.onset_m, monitor.decades_per_m, monitor.end_m, monitor.floor, monitor.projection(problem.scenario)
    )
    return np.asarray(surface_monitor.largest_offset_m(np.hypot(sigma_hor_m, steering_m), clearance_m, allowed, curve))


def _budget(problem: Problem, phase: SubPhase) -> surface.Budget:
    settings = problem.settings
    k_ffmd, k_md = settings.multipliers(phase)
    return surface.Budget(
        nse95_m=phase.nse95_m,
        hal_m=phase.hal_m,
        k_accuracy=settings.k_accuracy,
        k_ffmd=k_ffmd,
        k_md=k_md,
        k_b=settings.k_b,
        p_hmi=settings.h2_coasting_share * phase.integrity_risk,
        p_false_alert=settings.false_alert_share * phase.continuity_risk,
    )


def _coast(problem: Problem, coast: int, phase: SubPhase, slot_count: int) -> surface.Coast:
    time_s, tracked = float(problem.coasting_s[coast]), problem.tracked[:, coast]
    slots = _slots(tracked)
    slots = np.pad(slots, [(0, 0), (0, slot_count - slots.shape[1])], constant_values=-1)
    geometry = _geometry(problem, coast, slots)
    el_deg = _packed(problem.ends.el_deg[:, coast], slots)
    variance_m2 = surface_errors.carrier_change_m2(el_deg, phase.speed_m_s, time_s, problem.settings.carrier_scale)

    counts = geometry.member.sum(axis=1).astype(int).T.tolist()
    line_ups = [line_up(tuple(row) if coast else (0, 0), problem.settings, phase, time_s) for row in counts]
    mode_groups = -(-max(len(one.prior) for one in line_ups) // GROUP)
    capacity = 16  # A few fixed sizes, so that the number of modes seldom causes a compilation.
    while capacity < mode_groups:
        capacity *= 6
    first_mode = GROUP + slot_count
    kept = np.ones((first_mode + capacity * GROUP, slot_count, len(slots)), bool)
    kept[GROUP:first_mode] = ~np.eye(slot_count, dtype=bool)[:, :, None]
    prior = np.zeros((capacity * GROUP, len(slots)))
    for case, (removed, own_prior, _, _) in enumerate(line_ups):
        kept[first_mode : first_mode + len(removed), : removed.shape[1], case] = ~removed
        prior[: len(removed), case] = own_prior

    return surface.Coast(
        geometry=geometry,
        los_change=geometry.los - _packed(problem.ends.los[:, 0].mT, slots),
        weight=geometry.member.sum(axis=0) / np.asarray(variance_m2),
        kept=kept.reshape(-1, GROUP, *kept.shape[1:]),
        prior=prior.reshape(capacity, GROUP, -1),
        mode_groups=mode_groups,
        unmonitored=np.array([one.unmonitored for one in line_ups]),
        p_fault=np.array([one.p_fault for one in line_ups]),
        moving=coast > 0,
    )
