"""The `[gbas]` table."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Tag, field_validator, model_validator

from fastint.methods.base import Method
from fastint.study.base import MethodSettings, Seconds, Settings, System, setting
from fastint.study.places import Place, from_list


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
Point = Annotated[Place, BeforeValidator(from_list("lat_deg", "lon_deg", "height_m", required=3))]


class GbasSettings(MethodSettings):
    """A ground-based augmentation system. The default error models are those of Song and Milner, 2023, at 200 ft."""

    default_operation: ClassVar[str] = "cat3"

    gast: Literal["C", "D", "D1", "E"] = setting("D", "Approach service type.")
    signals: Literal["l1", "l1l5"] = setting("l1", "Frequencies. Only GAST E has `l1l5`, which is its default.")
    gad: Ground = setting("C", "Ground accuracy designator (A † or B † or C), or a table of coefficients.")
    receivers: int = setting(4, "Reference receivers, 2 to 4.")
    aad: Air = setting("B", "Airborne accuracy designator (A or B), or a table of coefficients.")
    amd: Air = setting("B", "Airframe multipath designator (A or B), or a table of coefficients.")
    sigma_vig_mm_km: float = setting(4.0, "Vertical ionospheric gradient, 1 σ.", ge=0, le=1e4)
    sigma_n: float = setting(33.0, "Refractivity uncertainty.", ge=0, le=1e4)
    scale_height_m: float = setting(15730.0, "Tropospheric scale height.", gt=0)
    distance_m: float = setting(6396.2, "Slant distance from the station, where `station` is not given.", ge=0)
    height_m: float = setting(60.96, "Height over the station, where `station` is not given.", ge=0)
    speed_m_s: float = setting(82.83, "Horizontal speed. Along a trajectory the default is its own.", ge=0)
    glide_path_deg: float = setting(2.5, "Glide path angle. A generated approach gives its own.", ge=0, le=45)
    heading_deg: float = setting(0.0, "Direction of landing. A trajectory gives its last.", ge=-360, le=360)
    station: Point | None = setting(
        None, "The station's position, which gives each user's distance and height. It must see a satellite too."
    )
    threshold: Point | None = setting(
        None, "The landing threshold. Default: that of a generated approach, or else the station."
    )
    gpip: Point | None = setting(
        None, "The glide path intercept point. Default: where a generated approach meets the runway, or the threshold."
    )
    alert_limits: Literal["fixed", "approach"] = setting(
        "fixed",
        "`approach`, the default with a station, takes the limits as FASVAL and FASLAL, and widens them with "
        "distance from the glide path intercept point and from the threshold †.",
    )
    iono_tau_s: Seconds = setting(100.0, "Smoothing time in the ionospheric term; 30 s for D and D1.", ge=0)
    short_smoothing_s: Seconds = setting(30.0, "The shorter smoothing time of GAST D and D1.", gt=0)
    long_smoothing_s: Seconds = setting(100.0, "The longer one, for which the airborne models hold.", gt=0)
    ground_smoothing: Literal["long", "short"] = setting(
        "long",
        "With `short`, GAST D and D1 scale the ground variance by the two smoothing times, as they do the air's.",
    )
    multipath_tau_s: Seconds = setting(7.0, "Time constant of raw multipath, for D_V and D_L.", gt=0)
    d_model: Literal["full", "iono"] = setting("full", "Whether D_V and D_L hold noise and multipath too.")
    k_d: float = setting(5.5, "Multiplier of D_V and D_L.", ge=0)
    b_model: Literal["sigma", "threshold"] = setting(
        "sigma", "B values as independent errors, or all at their threshold together."
    )
    k_b: float = setting(1.0, "Multiplier of the B values: 1 ‡, or 5.6 for `threshold`.", ge=0)
    p_hmi: float = setting(2.5e-8, "Integrity risk on each axis, for K_ffmd and K_md.", ge=1e-15, le=1e-6)
    k_ffmd: float | None = setting(None, "Multiplier of the fault-free level. Default: from `p_hmi`.", gt=0, le=100)
    k_md: float | None = setting(None, "Multiplier of the H1 level. Default: from `p_hmi`.", gt=0, le=100)
    ephemeris_p: float = setting(0.0, "Ephemeris decorrelation, m/m; 0 turns that bound off.", ge=0, le=1)
    k_md_e: float = setting(5.0, "Multiplier of the ephemeris bound; 5.6 for D and D1.", ge=0)
    screening: bool = setting(False, "GAST D geometry screening, which falls back to GAST C where it fails.")
    s_vert_limit: float = setting(4.0, "Screening: the largest |s_vert| of one satellite.", gt=0)
    s_vert_pair_limit: float = setting(6.0, "Screening: the largest sum over two satellites.", gt=0)
    d_v_limit_m: float = setting(2.0, "Screening: the largest D_V.", gt=0)
    critical: bool = setting(False, "Exclude each satellite in turn, to find the critical ones.")
    mtbo_h: float = setting(9740.0, "A satellite's mean time between outages, for the continuity risk.", gt=0)
    exposure_s: Seconds = setting(15.0, "Exposure time, for the continuity risk.", gt=0)

    def method(self) -> Method:
        from fastint.methods.gbas.method import Gbas

        return Gbas()

    def gps_only_receiver(self) -> str | None:
        return f"GAST {self.gast}" if self.gast in ("C", "D") else None

    def assumptions(self, systems: Sequence[System]) -> dict[str, str]:
        service = f"GBAS GAST {self.gast}" + ", with geometry screening" * self.screening
        return {"receiver": f"The service is {service}. Fault detection and exclusion are the station's."}

    @property
    def dual_smoothing(self) -> bool:
        """Whether the service type compares two smoothing filters."""
        return self.gast in ("D", "D1")

    def error_models(self) -> tuple[GroundModel, ElevationSigma, ElevationSigma]:
        """The coefficients of ground error, airborne noise and airframe multipath."""
        return (
            GroundModel(**GAD[self.gad]) if isinstance(self.gad, str) else self.gad,
            ElevationSigma(**AAD[self.aad]) if isinstance(self.aad, str) else self.aad,
            ElevationSigma(**AMD[self.amd]) if isinstance(self.amd, str) else self.amd,
        )

    def fallback(self) -> "GbasSettings":
        """The same equipment serving GAST C."""
        changes = {"gast": "C", "iono_tau_s": self.long_smoothing_s, "k_md_e": 5.0, "screening": False}
        return self.model_copy(update=changes)

    @field_validator("receivers")
    @classmethod
    def _check_receivers(cls, count: int) -> int:
        if not 2 <= count <= 4:
            raise ValueError(
                f"a station has 2 to 4 reference receivers, not {count}. "
                "The H1 level assumes that one is faulty, so it needs another."
            )
        return count

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._fill(
            signals="l1l5" if self.gast == "E" else "l1",
            iono_tau_s=self.short_smoothing_s if self.dual_smoothing else self.long_smoothing_s,
            k_md_e=5.6 if self.dual_smoothing else 5.0,
            k_b=5.6 if self.b_model == "threshold" else 1.0,
            alert_limits="approach" if self.station else "fixed",
        )
        if self.signals == "l1l5" and self.gast != "E":
            raise ValueError(f'GAST {self.gast} has one frequency. Set signals = "l1", or gast = "E".')
        if self.screening and not self.dual_smoothing:
            raise ValueError(f"screening belongs to GAST D and D1, not {self.gast}. Set screening = false.")
        if self.short_smoothing_s > self.long_smoothing_s:
            raise ValueError("short_smoothing_s is longer than long_smoothing_s. Swap them.")
        if (self.threshold or self.gpip) and not self.station:
            key = "threshold" if self.threshold else "gpip"
            raise ValueError(f"{key} needs a station. Add station = [latitude, longitude, height].")
        return self
