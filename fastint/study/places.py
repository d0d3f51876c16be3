"""Places as a study file gives them: coordinates, airport codes, or a table of either."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from fastint.files.cells import frame_text, is_frame
from fastint.files.numbers import parse_angle
from fastint.study.base import FilePath, Settings, setting

LOWEST_HEIGHT_M = -1000.0
HIGHEST_HEIGHT_M = 100_000.0
MAX_TABLE_CHARACTERS = 64_000_000


def _degrees(hemispheres: Literal["NS", "EW"]) -> BeforeValidator:
    def read(value: object) -> object:
        return parse_angle(str(value), hemispheres) if isinstance(value, str | bool) else value

    return BeforeValidator(read)


Latitude = Annotated[float, Field(ge=-90, le=90), _degrees("NS")]
Longitude = Annotated[float, Field(ge=-180, le=360), _degrees("EW")]
Height = Annotated[float, Field(ge=LOWEST_HEIGHT_M, le=HIGHEST_HEIGHT_M)]


def from_list(*keys: str, required: int) -> Callable[[Any], Any]:
    """Lets a table be written as the list of its first values."""

    def as_table(value: object) -> object:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, dict | Settings):
            return value
        if not isinstance(value, list | tuple) or not required <= len(value) <= len(keys):
            raise ValueError(f"write [{', '.join(keys[:required])}] or [{', '.join(keys)}], not {value!r}.")
        return dict(zip(keys, value, strict=False))

    return as_table


class HasHeight(Settings):
    """A table whose `height_m` may be given as `above_ground_m` instead."""

    @model_validator(mode="after")
    def _one_height(self) -> Self:
        keys = dict(self)
        if keys["height_m"] and keys["above_ground_m"] is not None:  # A resolved study writes out a default of 0.
            raise ValueError("height_m and above_ground_m are given together. Keep one of them.")
        return self


def above_ground_setting() -> Any:
    """The key `above_ground_m`."""
    return setting(None, "Height above `visibility.terrain`, in place of `height_m`.", ge=0, le=HIGHEST_HEIGHT_M)


class Site(HasHeight):
    """One place: a table, or [latitude, longitude, height]."""

    name: str | None = setting(None, "The site's label in the results. Default: its coordinates.")
    lat_deg: Latitude = setting(..., 'Latitude, north positive; "47°15\'36\\"N" works too.')
    lon_deg: Longitude = setting(..., "Longitude, east positive.")
    height_m: Height = setting(0.0, "Height above mean sea level.")
    above_ground_m: float | None = above_ground_setting()


class Place(Settings):
    """A point of an airport: a table, or [latitude, longitude, height]."""

    lat_deg: Latitude = setting(..., "Latitude.")
    lon_deg: Longitude = setting(..., "Longitude.")
    height_m: Height = setting(..., "Height above mean sea level.")


class AntennaPlace(HasHeight):
    """Where an antenna stands: a table, or [latitude, longitude, height]."""

    lat_deg: Latitude = setting(..., "Latitude.")
    lon_deg: Longitude = setting(..., "Longitude.")
    height_m: Height | None = setting(None, "Height above mean sea level.")
    above_ground_m: float | None = above_ground_setting()

    @model_validator(mode="after")
    def _has_a_height(self) -> Self:
        if self.height_m is None and self.above_ground_m is None:
            raise ValueError("give height_m, or above_ground_m.")
        return self


_AS_LIST = BeforeValidator(from_list("lat_deg", "lon_deg", "height_m", required=3))
Point = Annotated[Place, _AS_LIST]
AntennaPoint = Annotated[AntennaPlace, _AS_LIST]


class TableSource(Settings):
    """A table, in a file or in the study itself."""

    file: FilePath | None = setting(None, "A text file or an .xlsx workbook.")
    table: str | None = setting(
        None,
        "The table's own text, in place of `file`. A pandas DataFrame is kept so.",
        max_length=MAX_TABLE_CHARACTERS,
    )
    sheet: str | None = setting(None, "A workbook's sheet. Default: the first that has the columns.")

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.file or "The study's own table"

    @field_validator("table", mode="before")
    @classmethod
    def _from_frame(cls, table: object) -> object:
        return frame_text(table) if is_frame(table) else table

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.file is None) == (self.table is None):
            raise ValueError("give either 'file' or 'table'.")
        if self.table is not None and self.sheet is not None:
            raise ValueError("only a workbook has a sheet. Remove 'sheet'.")
        return self


def _text_or(other: str, text: str) -> Discriminator:
    return Discriminator(lambda value: text if isinstance(value, str | Path) else other)


SiteOrAirport = Annotated[
    Annotated[Site, BeforeValidator(from_list("lat_deg", "lon_deg", "height_m", required=2)), Tag("<site>")]
    | Annotated[str, Tag("<airport>")],
    _text_or("<site>", "<airport>"),
]


def airport_codes(text: object) -> object:
    """Takes "LOWI,KDEN" and "LOWI KDEN" as lists."""
    is_codes = isinstance(text, str) and re.fullmatch(r"\s*[A-Za-z0-9]{3,4}([\s,;]+[A-Za-z0-9]{3,4})*[\s,;]*", text)
    return re.findall(r"\w+", str(text)) if is_codes else text
