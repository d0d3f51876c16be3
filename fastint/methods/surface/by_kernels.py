"""Accuracy and integrity on the surface, through the JAX kernels."""

import jax
import numpy as np

from fastint.methods.surface.modes import monitored_modes
from fastint.methods.surface.problem import SurfaceCases, allowed_misses, pavement
from fastint.methods.surface.settings import SubPhase
from fastint.methods.surface.slots import code_errors, geometry_at, packed, slots_of
from fastint.study.job import Arrays
from fastint_kernels.core.status import Status
from fastint_kernels.surface import errors as surface_errors
from fastint_kernels.surface import levels as surface
from fastint_kernels.surface import monitor as surface_monitor
from fastint_kernels.surface.levels import GROUP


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
