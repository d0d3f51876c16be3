"""What either engine is given for one scenario at one site, and the fault priors that both use."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastint.methods.surface.approach import STEP_S, Airport, ApproachPath, Motion, SkyGeometry
from fastint.methods.surface.settings import Scenario, SurfaceSettings, TimeConstantRange

SYSTEMS = ("gps", "galileo")
LEVELS = ("nse95", "hpl", "hpl_h0", "hpl_h1", "hpl_multiple")


class Separation(NamedTuple):
    """How the aircraft lies to the ground station at each epoch, which sets the residual atmosphere."""

    distance_m: np.ndarray
    height_m: np.ndarray
    speed_m_s: np.ndarray


@dataclass(frozen=True)
class SurfaceCases:
    """Several times at which coasting begins. Only the scenario's satellites count as visible."""

    settings: SurfaceSettings
    scenario: Scenario
    service: TimeConstantRange
    site: Airport
    motion: Motion
    separation: Separation
    constellation: np.ndarray
    """Each satellite's place in `SYSTEMS`."""
    coasting_s: np.ndarray
    """0 comes first."""
    ends: SkyGeometry
    """At the end of each coast, in east, north and up."""

    @property
    def tau_steps(self) -> tuple[float, float]:
        """The range of the multipath time constant."""
        return self.service.tau_min_s / STEP_S, self.service.tau_max_s / STEP_S

    @property
    def design_tau_steps(self) -> float:
        """The time constant that the filter of the exact bound assumes."""
        return (self.service.design_tau_s or (self.service.tau_min_s * self.service.tau_max_s) ** 0.5) / STEP_S

    @property
    def tracked(self) -> np.ndarray:
        """(case, coast, satellite): visible at both ends."""
        return self.ends.visible & self.ends.visible[:, :1]


def separation_along(flight: ApproachPath, settings: SurfaceSettings) -> Separation:
    """With the `approach` atmosphere, `distance_m` and `height_m` add to those from the flight's end. ‡"""
    at_airport = np.array([[settings.distance_m], [settings.height_m], [settings.rapid_exit.speed_m_s]])
    rows = np.repeat(at_airport, len(flight.offset_m), axis=1)
    if settings.atmosphere == "approach":
        rows[0] += np.linalg.norm(flight.offset_m, axis=1)
        rows[1] += np.abs(flight.offset_m[:, 2])
        rows[2] = np.linalg.norm(flight.velocity_m_s[:, :2], axis=1)
    return Separation(*rows)


def fault_priors(settings: SurfaceSettings, coasting_s: float) -> tuple[np.ndarray, np.ndarray]:
    """For each system, the probability that a satellite, and that the constellation, fails in a coast."""
    hours = (coasting_s + settings.fault_duration_s) / 3600
    rates = np.array([(one.satellite_per_h, one.constellation_per_h) for one in (settings.gps, settings.galileo)])
    return rates[:, 0] * hours, rates[:, 1] * hours


def allowed_misses(settings: SurfaceSettings, scenario: Scenario, coasting_s: np.ndarray) -> np.ndarray:
    """P_HMI / P(fault) by (case A or B, sub-phase, coast). In case B every satellite has GPS's fault rate."""
    return np.array(
        [
            [
                [settings.allowed_miss(phase, time_s > 0, systems) for time_s in coasting_s]
                for phase in settings.sub_phases
            ]
            for systems in (scenario.systems, ("gps",))
        ]
    )


def pavement(settings: SurfaceSettings) -> tuple[np.ndarray, np.ndarray]:
    """Each sub-phase's clearance, and its sigma of flight technical and path definition error."""
    limit_m = np.array([phase.nse95_m for phase in settings.sub_phases])
    return settings.clearance_factor * limit_m, settings.steering_factor * limit_m
