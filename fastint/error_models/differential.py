"""The range errors that are left after a ground station's corrections. GBAS and surface movement use them."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Discriminator, Tag

from fastint.study.base import Settings, setting


class ElevationSigma(Settings):
    """σ = a0 + a1 exp(-elevation / θ), after 100 s of smoothing."""

    a0_m: float = setting(..., "The constant term.", ge=0, le=1e3)
    a1_m: float = setting(0.0, "The term that decays with elevation.", ge=0, le=1e3)
    theta_deg: float = setting(1.0, "The elevation over which it decays.", gt=0)


class GroundBranch(ElevationSigma):
    """σ² = (a0 + a1 exp(-elevation / θ))² / receivers + a2²."""

    a0_m: float = setting(..., "The constant term.", ge=1e-3, le=1e3)
    a2_m: float = setting(0.0, "The term that more receivers do not average out.", ge=0, le=1e3)


class GroundModel(GroundBranch):
    """A ground accuracy model, which may have another branch at low elevation."""

    low: GroundBranch | None = setting(None, "The branch under `split_deg`.")
    split_deg: float = setting(35.0, "The elevation from which the main branch holds.", ge=0, le=90)


GAD: dict[str, dict[str, Any]] = {
    "A": {"a0_m": 0.5, "a1_m": 1.65, "theta_deg": 14.3, "a2_m": 0.08},
    "B": {"a0_m": 0.16, "a1_m": 1.07, "theta_deg": 15.5, "a2_m": 0.08},
    "C": {"a0_m": 0.15, "a1_m": 0.84, "theta_deg": 15.5, "a2_m": 0.04, "low": {"a0_m": 0.24, "a2_m": 0.04}},
}
AAD = {"A": {"a0_m": 0.15, "a1_m": 0.43, "theta_deg": 6.9}, "B": {"a0_m": 0.11, "a1_m": 0.13, "theta_deg": 4}}
AMD = {"A": {"a0_m": 0.13, "a1_m": 0.53, "theta_deg": 10}, "B": {"a0_m": 0.065, "a1_m": 0.265, "theta_deg": 10}}
_CLASS_OR_TABLE = Discriminator(lambda value: "<table>" if isinstance(value, dict | Settings) else "<class>")
Ground = Annotated[
    Annotated[Literal["A", "B", "C"], Tag("<class>")] | Annotated[GroundModel, Tag("<table>")], _CLASS_OR_TABLE
]
Air = Annotated[
    Annotated[Literal["A", "B"], Tag("<class>")] | Annotated[ElevationSigma, Tag("<table>")], _CLASS_OR_TABLE
]


class DualSmoothing(NamedTuple):
    """The two carrier smoothing filters of GAST D and D1."""

    short_s: float
    long_s: float
    scales_ground: bool
    """Whether the ground's variance grows with the shorter filter, as the aircraft's does."""
    multipath_tau_s: float | None
    """None if the difference between the filters holds the ionosphere alone, and no noise or multipath."""


@dataclass(frozen=True)
class DifferentialErrors:
    """One service's error model. The fields that are keys of `[gbas]` mean what those do."""

    ground: GroundModel
    receivers: int
    air_noise: ElevationSigma
    air_multipath: ElevationSigma
    is_dual_frequency: bool
    sigma_vig_mm_km: float
    iono_tau_s: float
    sigma_n: float
    scale_height_m: float
    dual_smoothing: DualSmoothing | None = None


def ground_model(gad: str | GroundModel) -> GroundModel:
    """The coefficients of a ground accuracy designator, or those given."""
    return GroundModel(**GAD[gad]) if isinstance(gad, str) else gad
