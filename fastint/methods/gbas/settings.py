"""The `[gbas]` table."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from fastint.error_models.differential import (
    AAD,
    AMD,
    Air,
    DifferentialErrors,
    DualSmoothing,
    ElevationSigma,
    Ground,
    GroundModel,
    ground_model,
)
from fastint.study.base import Seconds, Settings, setting
from fastint.study.model import BaseStudy, MethodSettings
from fastint.study.no_effect import NoEffect
from fastint.study.places import AntennaPoint, Point
from fastint.study.trajectories import FinalApproach
from fastint.study.users import GridSettings, Sites, as_sites

LINE_OF_SIGHT = (
    "The broadcast arrives wherever its antenna is in sight, over an Earth of 4/3 its radius. "
    "That is no model of field strength."
)
_AS_RUNWAY = BeforeValidator(lambda approach: {"runway": approach} if isinstance(approach, str) else approach)


class SitingSettings(Settings):
    """Places at which to try the station. The study then ranks them, in place of giving every case."""

    grid: GridSettings | None = setting(None, "Places on a grid, with the keys of `users.grid`.")
    sites: Sites | None = setting(None, "Places in a list or a file, as in `users.sites`.")
    antenna_above_ground_m: float = setting(
        2.0, "Height of the reference antennas at a place that gives no height. ‡", gt=0, le=1000
    )
    vdb_above_ground_m: float = setting(
        10.0, "Height of the transmitter, which stands at each place unless `gbas.vdb` fixes it. ‡", gt=0, le=1000
    )
    other_approaches: list[Annotated[FinalApproach, _AS_RUNWAY]] = setting(
        [],
        'Those that the station must serve beside `users.trajectory`, such as "LOWI/26". '
        "A key that one leaves out, such as `length_m`, is taken from there.",
        max_length=16,
    )

    @field_validator("sites", mode="before")
    @classmethod
    def _lone_site(cls, sites: object) -> object:
        return as_sites(sites)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.grid is None) == (self.sites is None):
            raise ValueError("give either 'grid' or 'sites'.")
        return self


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
    station: AntennaPoint | None = setting(
        None, "The station's position, which gives each user's distance and height. It must see a satellite too."
    )
    vdb: AntennaPoint | None = setting(
        None,
        "The transmitting antenna. With terrain, a user who cannot see it has no service. "
        "This is line of sight, and no model of field strength.",
    )
    siting: SitingSettings | None = setting(None, "A search for the station's place.")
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

    def service_name(self, kind: str) -> str:
        return f"GBAS GAST {self.gast}"

    def gps_only_receiver(self) -> str | None:
        return f"GAST {self.gast}" if self.gast in ("C", "D") else None

    def assumptions(self, systems: Sequence[str]) -> dict[str, str]:
        service = self.service_name("gbas") + ", with geometry screening" * self.screening
        return {"receiver": f"The service is {service}. Fault detection and exclusion are the station's."}

    @property
    def dual_smoothing(self) -> bool:
        """Whether the service type compares two smoothing filters."""
        return self.gast in ("D", "D1")

    def error_model(self) -> DifferentialErrors:
        """The range errors of this service type."""
        multipath_tau_s = self.multipath_tau_s if self.d_model == "full" else None
        scales_ground = self.ground_smoothing == "short"
        filters = DualSmoothing(self.short_smoothing_s, self.long_smoothing_s, scales_ground, multipath_tau_s)
        return DifferentialErrors(
            ground=ground_model(self.gad),
            receivers=self.receivers,
            air_noise=ElevationSigma(**AAD[self.aad]) if isinstance(self.aad, str) else self.aad,
            air_multipath=ElevationSigma(**AMD[self.amd]) if isinstance(self.amd, str) else self.amd,
            is_dual_frequency=self.signals == "l1l5",
            sigma_vig_mm_km=self.sigma_vig_mm_km,
            iono_tau_s=self.iono_tau_s,
            sigma_n=self.sigma_n,
            scale_height_m=self.scale_height_m,
            dual_smoothing=filters if self.dual_smoothing else None,
        )

    def fallback(self) -> "GbasSettings":
        """The settings of the same equipment when it serves GAST C."""
        changes = {"gast": "C", "iono_tau_s": self.long_smoothing_s, "k_md_e": 5.0, "screening": False}
        return self.model_copy(update=changes)

    def unused_keys(self, study: BaseStudy) -> Iterator[NoEffect]:
        if not self.screening:
            yield NoEffect("gbas", "s_vert_limit", "s_vert_pair_limit", "d_v_limit_m", because="gbas.screening is off")
        if not self.critical:
            yield NoEffect("gbas", "mtbo_h", "exposure_s", because="gbas.critical is off")
        elif study.output.statistics_only or not study.output.levels:
            because = "[output] does not keep the critical satellites"
            yield NoEffect("gbas", "critical", "mtbo_h", "exposure_s", because=because)
        if not self.ephemeris_p:
            yield NoEffect("gbas", "k_md_e", because="gbas.ephemeris_p is 0, which turns that bound off")
        if self.k_ffmd and self.k_md:
            yield NoEffect("gbas", "p_hmi", because="gbas.k_ffmd and gbas.k_md are given")
        if self.vdb and not study.visibility.terrain:
            yield NoEffect("gbas", "vdb", because="visibility.terrain is not given")
        if self.station or self.siting:
            yield NoEffect("gbas", "distance_m", "height_m", because="gbas.station gives each user's own")
        elif not self.height_m:
            yield NoEffect("gbas", "sigma_n", "scale_height_m", because="gbas.height_m is 0")
        if self.alert_limits == "fixed":
            yield NoEffect("gbas", "threshold", "gpip", because='gbas.alert_limits is "fixed"')
        if isinstance(self.gad, GroundModel) and not self.gad.low:
            yield NoEffect("gbas.gad", "split_deg", because="gbas.gad has no `low` branch")
        yield from self._unused_by_service()

    def _unused_by_service(self) -> Iterator[NoEffect]:
        if self.signals == "l1l5":
            keys = ["sigma_vig_mm_km", "iono_tau_s", "long_smoothing_s", "speed_m_s"]
            if not self.ephemeris_p and self.alert_limits == "fixed":
                keys.append("distance_m")
            yield NoEffect("gbas", *keys, because="two frequencies remove the ionosphere")
        if not self.dual_smoothing:
            keys = ["short_smoothing_s", "multipath_tau_s", "d_model", "k_d", "ground_smoothing"]
            yield NoEffect("gbas", *keys, because=f"GAST {self.gast} has one smoothing filter")
            if "iono_tau_s" in self.model_fields_set:
                yield NoEffect("gbas", "long_smoothing_s", because="gbas.iono_tau_s is given")
        elif self.d_model == "iono":
            yield NoEffect("gbas", "multipath_tau_s", because='gbas.d_model is "iono"')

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
            alert_limits="approach" if self.station or self.siting else "fixed",
        )
        if self.signals == "l1l5" and self.gast != "E":
            raise ValueError(f'GAST {self.gast} has one frequency. Set signals = "l1", or gast = "E".')
        if self.screening and not self.dual_smoothing:
            raise ValueError(f"screening belongs to GAST D and D1, not {self.gast}. Set screening = false.")
        if self.short_smoothing_s > self.long_smoothing_s:
            raise ValueError("short_smoothing_s is longer than long_smoothing_s. Swap them.")
        if (self.threshold or self.gpip) and not (self.station or self.siting):
            key = "threshold" if self.threshold else "gpip"
            raise ValueError(f"{key} needs a station. Add station = [latitude, longitude, height].")
        return self
