"""Surface movement on the reference path, case by case: the GBAS/INS filter, then accuracy and integrity."""

from collections import deque

import numpy as np

from fastint.methods.surface.approach import STEP_S, SkyGeometry
from fastint.methods.surface.problem import LEVELS, SurfaceCases, allowed_misses, fault_priors, pavement
from fastint.methods.surface.reference import errors as surface_errors
from fastint.methods.surface.reference import inertial, multipath
from fastint.methods.surface.reference import levels as surface
from fastint.methods.surface.reference.monitor import largest_offset_m
from fastint.methods.surface.settings import REQUIREMENTS, SUB_PHASES
from fastint.reference.least_squares import project, why_unsolved
from fastint.study.job import Arrays
from fastint_kernels.core.status import Status


def assess(problem: SurfaceCases, covariance: np.ndarray | None) -> Arrays:
    """Results by (case, sub-phase, coast, ...). Only the status means anything where nothing is solved.

    `covariance` is the filter's, or None where `start_sigma_m` stands in for it.
    """
    settings, shape = problem.settings, (len(problem.tracked), len(SUB_PHASES), len(problem.coasting_s))
    results = {name: np.zeros(shape) for name in ("sigma_hor", "bias_gain", "status", *REQUIREMENTS)}
    results |= {name: np.zeros((*shape, len(settings.bias_m))) for name in LEVELS}
    allowed = allowed_misses(settings, problem.scenario, problem.coasting_s)
    clearance_m, steering_m = pavement(settings)
    projection = settings.monitor.projection(problem.scenario)
    for case, phase, coast in np.ndindex(shape):
        used = problem.ends.visible[case, 0]
        start = starting_point(problem, case, None if covariance is None else covariance[case])
        sub_phase = settings.sub_phases[phase]
        if start is None:
            one = {"status": why_unsolved(problem.constellation[used])}
        else:
            ends = coast_of(problem, case, coast, sub_phase.speed_m_s) if coast else None
            one = surface.assess(start, ends, sub_phase, settings)
        results["status"][case, phase, coast] = Status[one.pop("status").upper()]
        if not one:
            continue
        for name, values in one.items():
            results[name][case, phase, coast] = values
        sigma_m = np.hypot(results["sigma_hor"][case, phase, coast], steering_m[phase])
        for name, miss in zip(("monitor", "monitor_case_b"), allowed[:, phase, coast], strict=True):
            room_m = largest_offset_m(sigma_m, clearance_m[phase], miss, settings.monitor, projection)
            results[name][case, phase, coast] = room_m / results["bias_gain"][case, phase, coast]
    return results


def starting_point(problem: SurfaceCases, case: int, covariance: np.ndarray | None) -> surface.StartingSolution | None:
    """The solution from which one case coasts, if its satellites give one."""
    los, el_deg, used = (part[case, 0] for part in problem.ends)
    where = (part[-1] for part in problem.separation)
    errors = surface_errors.code_errors(el_deg[used], where, problem.scenario, problem.settings)
    rows = project(los[used], problem.constellation[used], 1 / np.sum(errors, axis=0))
    if rows is None:
        return None
    if covariance is None:
        receivers, others_m2 = problem.settings.receivers, errors.air_m2 + errors.atmosphere_m2
        h0, h1 = (rows * (others_m2 + errors.ground_m2 * receivers / m) @ rows.T for m in (receivers, receivers - 1))
        covariance = np.array([h0, h1]) * np.square(problem.settings.start_sigma_m or 0) / np.trace(h0[:2, :2])
    return surface.StartingSolution(covariance[0], covariance[1], rows, errors.ground_m2)


def coast_of(problem: SurfaceCases, case: int, coast: int, speed_m_s: float) -> surface.Coast:
    """One case's satellites over one of the coasting times."""
    used, time_s = problem.tracked[case, coast], problem.coasting_s[coast]
    p_sat, p_const = fault_priors(problem.settings, time_s)
    el_deg, constellation = problem.ends.el_deg[case, coast, used], problem.constellation[used]
    return surface.Coast(
        los_start=problem.ends.los[case, 0, used],
        los_end=problem.ends.los[case, coast, used],
        constellation=constellation,
        variance_m2=surface_errors.carrier_change_m2(el_deg, speed_m_s, time_s, problem.settings.carrier_scale),
        p_sat=p_sat[constellation],
        p_const=p_const,
    )


def converge(problem: SurfaceCases, approach: SkyGeometry) -> np.ndarray:
    """The position covariance at the end of the approach: (case, H0 or H1, 3, 3), in east, north and up."""
    steps, to_local, sensors = filter_steps(problem), problem.site.to_local, problem.settings.sensors
    covariance = np.empty((len(approach.los), 2, 3, 3))
    for case, h1 in np.ndindex(covariance.shape[:2]):
        sky = filter_sky(problem, SkyGeometry(*(part[case] for part in approach)), bool(h1))
        if problem.settings.multipath_bound == "exact":
            epochs = list(inertial.run_filter(steps, sky, sensors, (problem.design_tau_steps,) * 2))
            covariance[case, h1] = multipath.bounding_covariance(epochs, problem.tau_steps)
        else:
            (last,) = deque(inertial.run_filter(steps, sky, sensors, problem.tau_steps), maxlen=1)
            covariance[case, h1] = last.covariance[:3, :3]
    return to_local @ covariance @ to_local.T


def sigma_floor_m(problem: SurfaceCases, approach: SkyGeometry) -> np.ndarray:
    """(case, shortest/longest time constant): the least horizontal sigma that any estimator can have."""
    floor_m, to_local = np.empty((len(approach.los), 2)), problem.site.to_local
    for case, end in np.ndindex(floor_m.shape):
        sky = filter_sky(problem, SkyGeometry(*(part[case] for part in approach)), h1=False)
        least = multipath.least_covariance(sky, problem.settings.sensors.initial_variance(), problem.tau_steps[end])
        floor_m[case, end] = np.sqrt(np.trace((to_local @ least @ to_local.T)[:2, :2]))
    return floor_m


def filter_steps(problem: SurfaceCases) -> list[tuple[np.ndarray, np.ndarray]]:
    """The transition matrix and process noise of each step of the flight."""
    sensors = problem.settings.sensors
    return [
        inertial.discretise(inertial.dynamics(*state, sensors.bias_tau_s), sensors.noise_density(), STEP_S)
        for state in zip(*problem.motion, strict=True)
    ]


def filter_sky(problem: SurfaceCases, approach: SkyGeometry, h1: bool) -> inertial.ApproachMeasurements:
    """The measurements of one case, from the satellites that it ever sees."""
    seen = approach.visible.any(axis=0)
    el_deg, where = approach.el_deg[:, seen].clip(0), (part[:, None] for part in problem.separation)
    errors = surface_errors.code_errors(el_deg, where, problem.scenario, problem.settings)
    correlated_m2, white_m2 = surface_errors.split(errors, h1, problem.settings)
    second_clock = problem.constellation[seen] == 1
    return inertial.ApproachMeasurements(
        approach.los[:, seen], approach.visible[:, seen], np.sqrt(correlated_m2), white_m2, second_clock
    )
