"""Users at named places."""

from collections import Counter

import numpy as np

from fastint.inputs.users.airports import airport_position, check_places
from fastint.inputs.users.model import Users
from fastint.study.places import Site


def listed_sites(items: list[Site | str], key: str = "users.sites") -> Users:
    """The sites of a study file's own list. `key` names it in messages."""
    places = [
        (item, *airport_position(item, key), None)
        if isinstance(item, str)
        else (item.name or "", item.lat_deg, item.lon_deg, item.height_m, item.above_ground_m)
        for item in items
    ]
    names, *columns, above_ground_m = zip(*places, strict=True)
    positions = np.array(columns, dtype=float)
    check_places(key, names, positions, surely_airports=np.zeros(len(names), bool))
    return site_users(list(names), positions, np.array(above_ground_m, dtype=float), [], ())


def site_users(
    names: list[str], positions: np.ndarray, above_ground_m: np.ndarray, notes: list[str], files: tuple[str, ...]
) -> Users:
    """Sites from rows of latitude, longitude and height. One with no name is called by its coordinates.

    `above_ground_m` takes the place of the height wherever it is not NaN.
    """
    lat, lon, height = positions
    labels = [name if name.strip() else _label(*place) for name, *place in zip(names, lat, lon, strict=True)]
    unique = _numbered(labels)
    if renamed := [new for old, new in zip(labels, unique, strict=True) if old != new]:
        notes = [*notes, f"Sites that share a name are numbered ({len(renamed)}, such as '{renamed[0]}')."]
    is_above_ground = np.isfinite(above_ground_m)
    height = np.where(is_above_ground, above_ground_m, height)
    return Users(
        "sites",
        lat,
        lon,
        height,
        is_above_ground if is_above_ground.any() else None,
        names=unique,
        notes=tuple(notes),
        files=files,
    )


def _label(lat_deg: float, lon_deg: float) -> str:
    return f"{abs(lat_deg):.8g}{'S' if lat_deg < 0 else 'N'} {abs(lon_deg):.8g}{'W' if lon_deg < 0 else 'E'}"


def _numbered(labels: list[str]) -> tuple[str, ...]:
    taken, seen, unique = set(labels), Counter[str](), []
    for label in labels:
        seen[label] += 1
        while seen[label] > 1 and f"{label} ({seen[label]})" in taken:
            seen[label] += 1
        unique.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return tuple(unique)
