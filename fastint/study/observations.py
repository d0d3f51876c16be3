"""The `[observations]` table: a receiver's own measurements, in place of `[users]`."""

import math
import re
from glob import glob, has_magic
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ValidationInfo, model_validator

from fastint.files.cells import is_frame
from fastint.study.base import FilePath, Moment, Seconds, Settings, resolve_path, setting
from fastint.study.systems import SatelliteId
from fastint.study.trajectories import FlightFile

Signals = Literal["l1l5", "l1l2", "l1"]
_RADIUS_M = (6.34e6, 6.43e6)


def _paths(written: object, info: ValidationInfo) -> object:
    """One path or several. A pattern with * or ? stands for the files that it matches."""
    paths: list[object] = []
    for item in written if isinstance(written, list | tuple) else [written]:
        if isinstance(item, str) and has_magic(item) and not Path(path := resolve_path(item, info)).exists():
            # A folder that exists is meant as it is written, whatever its name holds.
            folder = next(parent for parent in Path(path).parents if parent.is_dir())
            found = glob(str(Path(path).relative_to(folder)), root_dir=folder)  # noqa: PTH207 (it skips hidden files)
            matches = [str(folder / name) for name in sorted(found)]
            if not matches and re.search(r"[*?]", item):
                raise ValueError(f"no file matches {path}. Check the pattern and its folder.")
            paths += matches or [item]  # A name with brackets may be that of a file which has gone.
        else:
            paths.append(item)
    return paths


def _position(written: Any) -> object:
    if written is None or written == "header":
        return written
    try:
        x, y, z = (float(part) for part in (written.split(",") if isinstance(written, str) else written))
    except (TypeError, ValueError):
        raise ValueError('write it as [x, y, z] in metres, or as "header" to take the file\'s own position.') from None
    if not _RADIUS_M[0] <= (radius_m := math.hypot(x, y, z)) <= _RADIUS_M[1]:
        raise ValueError(
            f"this point is {radius_m / 1e3:,.1f} km from the Earth's centre, so not near the ground. "
            "Give Earth-centred x, y and z in metres, not a latitude, longitude and height."
        )
    return x, y, z


def _code(written: str) -> str:
    if not re.fullmatch(r"C\d[A-Z]", name := written.strip().upper()):
        raise ValueError(f'{written!r} is not the RINEX 3 name of a code, such as "C1C".')
    return name


Paths = Annotated[tuple[FilePath, ...], BeforeValidator(_paths)]
Position = Annotated[tuple[float, float, float] | Literal["header"], BeforeValidator(_position)]
CodeNames = Annotated[
    tuple[Annotated[str, AfterValidator(_code)], ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)
]


class CodeChoice(Settings):
    """The codes to use, by their RINEX 3 names, with the one on L1 or E1 first."""

    gps: CodeNames | None = setting(None, 'Such as `["C1C", "C2W"]`.', min_length=1, max_length=2)
    galileo: CodeNames | None = setting(None, 'Such as `["C1C", "C7Q"]`.', min_length=1, max_length=2)


class BaseStation(Settings):
    """The reference receiver of a GBAS replay."""

    files: Paths = setting((), "Its RINEX observation files.")
    ecef_m: Position = setting(..., 'Its surveyed marker as [x, y, z], or `"header"` for the position in its file.')


class SatelliteFault(Settings):
    """An error on one satellite's code and carrier alike, as from its clock."""

    satellite: SatelliteId = setting(..., 'The satellite, such as "G02".')
    after: Seconds = setting(0.0, "Time from the first observation until the fault begins.", ge=0)
    duration: Seconds | None = setting(None, "How long it lasts. Default: to the end.", gt=0)
    step_m: float = setting(0.0, "Its size as it begins.", ge=-1e6, le=1e6)
    rate_m_s: float = setting(0.0, "How fast it then grows.", ge=-1e3, le=1e3)


class Simulation(Settings):
    """Made-up measurements of built-in constellations, at `truth_ecef_m`."""

    start: Moment = setting("2020-06-25", "The first epoch, in GPS time.", validate_default=True)
    duration: Seconds = setting(3600.0, "How long the receiver runs.", gt=0)
    step: Seconds = setting(1.0, "Time between epochs.", ge=0.01)
    seed: int = setting(0, "Seed of the errors.", ge=0)
    fault: SatelliteFault | None = setting(None, "A satellite fault.")


class TrueTrack(FlightFile):
    """Where a moving receiver's antenna truly was, in any format of a flight."""

    heights: Literal["ellipsoid", "sea-level"] | None = setting(
        None, "What the file's heights are above. Needed unless its format or its heading says."
    )
    geoid_m: float | None = setting(
        None, "Height of the geoid over the WGS 84 ellipsoid there, for heights above sea level.", ge=-120, le=100
    )
    time_scale: Literal["utc", "gps"] | None = setting(None, "Of times that name neither a zone nor a scale.")

    @model_validator(mode="after")
    def _geoid_is_for_sea_level(self) -> Self:
        if self.heights == "ellipsoid" and self.geoid_m is not None:
            raise ValueError("heights above the ellipsoid need no geoid_m. Remove one of the two.")
        if self.time_scale == "gps" and self.utc_offset_h:
            raise ValueError("GPS time has no zone. Remove time_scale or utc_offset_h.")
        return self


def _lone_track(truth: object) -> object:
    return {"file": truth} if isinstance(truth, str | Path) else {"table": truth} if is_frame(truth) else truth


class ObservationSettings(Settings):
    """A receiver's measurements, to replay through the study's method in place of `[users]`."""

    files: Paths = setting((), "RINEX 2, 3 or 4 observation files of one receiver, or patterns such as `*.crx.gz`.")
    truth_ecef_m: Position | None = setting(
        None,
        "The surveyed marker as [x, y, z], to which the header's antenna offset is added. "
        '`"header"` takes the file\'s own position, which is often metres off. Without it there are no errors.',
    )
    truth: Annotated[TrueTrack | None, BeforeValidator(_lone_track)] = setting(
        None, "A moving antenna's true track, in place of `truth_ecef_m`: a flight file, or a table with `file`."
    )
    fault: SatelliteFault | None = setting(None, "A step or a ramp to add to the observations of `files`.")
    signals: Signals | None = setting(
        None, "The frequencies. Galileo has E1 and E5a, or E5b, for `l1l2`. Default: those of the method."
    )
    codes: CodeChoice = setting({}, "Codes by system, in place of the automatic choice.", validate_default=True)
    smoothing_s: Seconds | None = setting(
        None, "Time constant of carrier smoothing; 0 for none. Default: 100 s, or that of the GBAS service type.", ge=0
    )
    ura: Literal["study", "broadcast"] = setting(
        "study", "Whether the method's table gives the URA, or each satellite's broadcast URA or SISA does."
    )
    ephemeris: Literal["nearest", "transmitted"] = setting(
        "nearest", "Use the record whose reference time is nearest, or the last one transmitted, as a receiver does."
    )
    base: BaseStation | None = setting(None, "The reference receiver, for `gbas`.")
    simulated: Simulation | None = setting(None, "Made-up measurements, in place of `files`.")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        receivers = {"files": self.files} | ({"base.files": self.base.files} if self.base else {})
        for key, files in receivers.items():
            if self.simulated and files:
                raise ValueError(f"simulated takes the place of {key}. Remove one of them.")
            if not self.simulated and not files:
                raise ValueError(f"{key} is missing. Name a RINEX observation file.")
        if self.truth and self.truth_ecef_m:
            raise ValueError("truth takes the place of truth_ecef_m. Remove one of them.")
        if self.simulated and self.fault:
            raise ValueError("fault is for real observations. Write it as simulated.fault.")
        if self.simulated and (self.truth_ecef_m in (None, "header") or (self.base and self.base.ecef_m == "header")):
            raise ValueError("simulated measurements need a place. Give truth_ecef_m, and base.ecef_m, as [x, y, z].")
        return self

    def codes_for(self, signals: Signals) -> dict[str, tuple[str, ...]]:
        """The chosen codes by system letter. Raises ValueError for those that are not on these frequencies."""
        chosen = {}
        for system, letter in (("gps", "G"), ("galileo", "E")):
            if names := getattr(self.codes, system):
                second = "5" if signals == "l1l5" else "2" if system == "gps" else "57"
                bands = ["1"] if signals == "l1" else ["1", second]
                if len(names) != len(bands) or any(
                    name[1] not in band for name, band in zip(names, bands, strict=True)
                ):
                    wanted = ", then one on band ".join(" or ".join(band) for band in bands)
                    raise ValueError(
                        f'observations.codes.{system}: signals = "{signals}" needs a code on band {wanted}.'
                    )
                chosen[letter] = names
        return chosen
