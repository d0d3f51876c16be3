"""The variables of a surface study, and those that sum up all of its times."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import xarray as xr

from fastint.layout import Coordinate, Layout, Variable
from fastint.methods.surface.problem import allowed_misses, pavement
from fastint.methods.surface.settings import FLOORS, REQUIREMENTS, SCENARIOS, SUB_PHASES, ScenarioName, SurfaceSettings
from fastint.study.job import Arrays
from fastint_kernels.core.status import Status

_PLACE = ("time", "site", "scenario")
_COAST = (*_PLACE, "sub_phase", "coasting_s")
_BIAS = (*_COAST, "bias_m")
_TABLE = ("site", "scenario", "requirement", "sub_phase", "coasting_s")
_FAULT_POINTS, _TIMES_A_PIECE = 61, 128

_VARIABLES = {
    "hpl": Variable("horizontal protection level, single fault", "m", _BIAS, limit="hal_m"),
    "hpl_multiple": Variable("horizontal protection level, multiple faults", "m", _BIAS, limit="hal_m"),
    "hpl_h0": Variable("horizontal protection level, fault-free", "m", _BIAS),
    "hpl_h1": Variable("horizontal protection level, one reference receiver faulty", "m", _BIAS),
    "nse95": Variable("95 % navigation system error", "m", _BIAS, limit="nse95_limit_m"),
    "sigma_hor": Variable("horizontal error, root sum of the east and north variances", "m", _COAST),
    **{
        name: Variable(f"least horizontal error of any estimator, at the {end} multipath time constant", "m", _PLACE)
        for name, end in FLOORS.items()
    },
    "bias_gain": Variable("worst horizontal error for a metre of nominal bias", "1", _COAST),
    "bias_limit": Variable("largest complying nominal bias; -inf if none", "m", ("time", *_TABLE)),
    "n_visible": Variable("satellites in use", "1", (*_PLACE, "coasting_s"), "int16"),
    "available": Variable("every requirement is met", "1", _BIAS, "int8"),
    "status": Variable("why a level is what it is", "1", _COAST, "uint8", {s.value: s.name.lower() for s in Status}),
}
_TOTALS = {
    "max_bias": Variable("largest listed nominal bias that always complies; -inf if none", "m", _TABLE),
    "max_bias_continuous": Variable("largest nominal bias that always complies; -inf if none", "m", _TABLE),
    "pmd_limit": Variable(
        "least missed-detection limit before coasting", "1", (*_PLACE[1:], "sub_phase", "bias_m", "fault_m")
    ),
    "pmd_monitor": Variable("missed-detection probability that the monitors guarantee", "1", ("fault_m",)),
}


def coasting_times_s(settings: SurfaceSettings) -> np.ndarray:
    """The coasting times in rising order, starting with 0 for the time before coasting."""
    return np.unique([0.0, *settings.coasting_s])


def layout(
    settings: SurfaceSettings, scenarios: Sequence[str], shared: Mapping[str, Coordinate], times_a_chunk: int
) -> Layout:
    """`shared` has the coordinates of time and site."""
    by_phase = ("sub_phase",)
    coords = {
        **shared,
        "scenario": Coordinate(("scenario",), np.array(scenarios), "satellites and GBAS service"),
        "sub_phase": Coordinate(by_phase, np.array(SUB_PHASES), "part of the surface movement"),
        "hal_m": Coordinate(by_phase, np.array([p.hal_m for p in settings.sub_phases]), "alert limit", "m"),
        "nse95_limit_m": Coordinate(
            by_phase, np.array([p.nse95_m for p in settings.sub_phases]), "accuracy limit", "m"
        ),
        "coasting_s": Coordinate(("coasting_s",), coasting_times_s(settings), "coasting time; 0 is before", "s"),
        "bias_m": Coordinate(("bias_m",), np.array(settings.bias_m), "differential nominal bias", "m"),
        "requirement": Coordinate(("requirement",), np.array(REQUIREMENTS), "what the bias must meet"),
        "fault_m": Coordinate(("fault_m",), _faults_m(settings), "range fault", "m"),
    }
    return Layout(coords, {"time": times_a_chunk, "site": 1}, _VARIABLES, _TOTALS)


def _faults_m(settings: SurfaceSettings) -> np.ndarray:
    return np.linspace(0, np.ceil(settings.monitor.end_m), _FAULT_POINTS).round(9)


def totals(results: xr.Dataset, settings: SurfaceSettings, scenarios: Sequence[ScenarioName]) -> Arrays:
    """The worst over time, read a piece at a time."""
    from fastint.methods.surface.reference.monitor import guaranteed

    limit_m, pmd_limit = (
        np.full([results.sizes[dim] for dim in _TOTALS[name].dims], np.inf) for name in ("max_bias", "pmd_limit")
    )
    for site, first in product(range(len(limit_m)), range(0, results.sizes["time"], _TIMES_A_PIECE)):
        piece = results.isel(site=site, time=slice(first, first + _TIMES_A_PIECE))
        limit_m[site] = np.minimum(limit_m[site], piece["bias_limit"].values.min(axis=0))
        before = (piece[name].isel(coasting_s=0).values for name in ("sigma_hor", "bias_gain"))
        pmd_limit[site] = np.minimum(
            pmd_limit[site], _pmd_limit(*before, settings=settings, scenarios=scenarios).min(axis=0)
        )
    listed_m = np.array(settings.bias_m)
    return {
        "max_bias": np.where(listed_m <= limit_m[..., None], listed_m, -np.inf).max(axis=-1),
        "max_bias_continuous": limit_m,
        "pmd_limit": pmd_limit,
        "pmd_monitor": guaranteed(_faults_m(settings), settings.monitor),
    }


def _pmd_limit(
    sigma_m: np.ndarray, gain: np.ndarray, *, settings: SurfaceSettings, scenarios: Sequence[ScenarioName]
) -> np.ndarray:
    """Equation 10, as in the paper's Figure 6: (time, scenario, sub-phase, bias, fault)."""
    from fastint.methods.surface.reference.monitor import missed_detection_limit

    clearance_m, steering_m = pavement(settings)
    chosen = [SCENARIOS[name] for name in scenarios]
    allowed = np.array([allowed_misses(settings, scenario, np.zeros(1))[0] for scenario in chosen])
    projection = np.array([settings.monitor.projection(scenario) for scenario in chosen])
    # With no position, sigma is infinite and the aircraft is off the pavement whatever the offset.
    bias_m = np.where(np.isinf(gain), 0, gain)[..., None] * settings.bias_m
    offset_m = bias_m[..., None] + projection[:, None, None, None] * _faults_m(settings)
    total_m = np.hypot(sigma_m, steering_m)[..., None, None]
    return missed_detection_limit(offset_m, total_m, clearance_m[:, None, None], allowed[..., None])
