"""Packs a surface study's satellites into the slots of its kernels, with the cases last."""

import numpy as np

from fastint.methods.surface.problem import SYSTEMS, SurfaceCases
from fastint.methods.surface.settings import ATMOSPHERE_EL_DEG
from fastint.prediction.differential_errors import service_model
from fastint.study.base import MODEL_SMOOTHING_S
from fastint_kernels.core.least_squares import Geometry
from fastint_kernels.core.range_errors import IONO_FREE_GAIN
from fastint_kernels.gbas.errors import AircraftState
from fastint_kernels.surface import errors as surface_errors
from fastint_kernels.surface.levels import GROUP

# For each `white_noise`: the shares of the receivers and of the atmosphere in the correlated and white parts.
_SPLITS = {"atmosphere": ((1, 0), (0, 1)), "total": ((1, 0), (1, 1)), "none": ((1, 1), (0, 0))}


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
    """At the end of one of the coasts."""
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
    model = surface_errors.ErrorModel(service, atmosphere_el_deg, *_SPLITS[settings.white_noise])
    return surface_errors.code_errors(el_deg, place, model)
