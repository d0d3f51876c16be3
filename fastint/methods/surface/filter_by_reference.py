"""The GBAS/INS filter along the approach, on the reference path, one case at a time."""

from collections import deque

import numpy as np

from fastint.methods.surface.approach import STEP_S, SkyGeometry
from fastint.methods.surface.problem import SurfaceCases
from fastint.methods.surface.reference import errors as surface_errors
from fastint.methods.surface.reference import inertial, multipath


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
