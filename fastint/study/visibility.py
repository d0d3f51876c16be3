"""The [visibility] table: what hides a satellite that is above the horizon."""

import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator

from fastint.study.base import BySystem, FilePath, Seconds, Settings, path_as_text, resolve_path, setting

MADE_UP_VALLEY = "made-up-valley"


def _name_or_path(written: str, info: ValidationInfo) -> str:
    """A file that has the built-in model's name comes first."""
    path = resolve_path(written, info)
    return MADE_UP_VALLEY if written.strip().lower() == MADE_UP_VALLEY and not os.path.lexists(path) else path


TerrainSource = Annotated[str, BeforeValidator(path_as_text), AfterValidator(_name_or_path)]


class ConstellationMasks(BySystem):
    """Elevation masks of single constellations, in degrees, those of `orbits.extra_systems` among them.

    One that is not given takes `mask_deg`.
    """

    __pydantic_extra__: dict[str, Annotated[float, Field(ge=0, lt=90)]]

    gps: float | None = setting(None, "The mask of GPS.", ge=0, lt=90)
    galileo: float | None = setting(None, "The mask of Galileo.", ge=0, lt=90)
    glonass: float | None = setting(None, "The mask of GLONASS.", ge=0, lt=90)
    beidou: float | None = setting(None, "The mask of BeiDou.", ge=0, lt=90)
    qzss: float | None = setting(None, "The mask of QZSS.", ge=0, lt=90)
    navic: float | None = setting(None, "The mask of NavIC.", ge=0, lt=90)


class VisibilitySettings(Settings):
    """Masks, terrain, and the wait before a satellite is used."""

    mask_deg: float = setting(5.0, "Lowest elevation at which a satellite is used.", ge=0, lt=90)
    masks_deg: ConstellationMasks = setting(
        {}, "Masks by constellation, in place of `mask_deg`, such as `{ galileo = 10 }`.", validate_default=True
    )
    body_mask_deg: float = setting(
        0.0, "Lowest elevation above the wing plane, where attitude is known.", ge=-90, lt=90
    )
    terrain: list[TerrainSource] = setting(
        [], f"SRTM .hgt tiles, GeoTIFFs and DTED files, or folders of them. `{MADE_UP_VALLEY}` is built in, for trials."
    )
    horizon: FilePath | None = setting(None, "A table of azimuth_deg and elevation_deg that holds for every user.")
    startup_s: Seconds = setting(
        0.0,
        "Start-up of the smoothing filter, during which a risen or regained satellite is not used. "
        "In a scan of departures the default is 200. The summary of a flight gives the value used.",
        ge=0,
        le=3600,
    )
    reacquire: bool = setting(
        True, "Whether a satellite that a flight has lost is used again once it is back and its filter has started."
    )
    terrain_range_m: float = setting(
        50_000.0,
        "How far from a user terrain is searched. Beyond 50 km, it takes 4,500 m of relief to reach 5°.",
        ge=100,
        le=400_000,
    )
    terrain_clearance_m: float = setting(
        2.0, "Least height of the antenna over the terrain model; a lower user is raised to it. ‡", gt=0, le=1000
    )
    off_terrain: Literal["error", "warn"] = setting(
        "error", 'What a user with no tile under them gives. With "warn", ground without a tile hides nothing.'
    )

    def mask_of(self, system: str) -> float:
        """The elevation mask, in degrees, of a constellation such as "galileo"."""
        mask_deg: float | None = self.masks_deg.of_system(system)
        return self.mask_deg if mask_deg is None else mask_deg

    @field_validator("terrain", mode="before")
    @classmethod
    def _lone_path(cls, terrain: object) -> object:
        return [terrain] if isinstance(terrain, str | Path) else terrain
