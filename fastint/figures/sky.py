"""The sky of one case: its satellites, and what hides them."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from fastint.document import Document
from fastint.errors import InputError
from fastint.figures import canvas

_AZIMUTH_DEG = np.linspace(0, 360, 721)
_AIRFRAME, _MASK = "#56b4e966", "#d9d9d9"
_MARKS = {
    "used": (canvas.BLUE, "o"),
    "used, critical": (canvas.VERMILION, "*"),
    "likely culprit": (canvas.VERMILION, "*"),
    "excluded by the monitor": (canvas.VERMILION, "X"),
    "not tracked, or not usable": (canvas.GREY, "s"),
    "below the mask": (canvas.GREY, "v"),
    "hidden by terrain": ("#5c1a00", "^"),
    "hidden by the aircraft": (canvas.ORANGE, "s"),
    "removed by geometry screening": (canvas.PURPLE, "D"),
    "not seen by the station": (canvas.GREEN, "P"),
    "not tracked for long enough": (canvas.PURPLE, "p"),
}
_UNUSABLE = ("black", "X")
_LABEL_SIZE_DEG = np.array([16.0, 7.5])


def sky_plot(explanation: Document, ax: Axes | None = None) -> Axes:
    """What `fastint.explain` returns, seen from above: north is up, east to the right, the zenith central."""
    if not isinstance(explanation, Mapping) or "sky" not in explanation:
        raise InputError("sky_plot draws one case. Give it what fastint.explain returns.")
    ax, sky = canvas.axes(ax, 5.0, "polar"), explanation["sky"]
    polar: Any = ax
    if ax.name != "polar":
        ax.set_axis_off()
        polar = ax.inset_axes((0.05, 0.05, 0.9, 0.9), projection="polar")
    lowest_deg = min(sky["mask_deg"], 0)
    polar.set(theta_offset=np.pi / 2, theta_direction=-1, ylim=(0, 90 - lowest_deg), rlabel_position=22.5)
    polar.set_xticks(np.radians(range(0, 360, 45)), ["N", "45°", "E", "135°", "S", "225°", "W", "315°"], fontsize=9)
    polar.set_yticks([30, 60], ["60°", "30°"], fontsize=8, color=canvas.GREY)
    polar.grid(color="#cfcfcf", linewidth=0.5)
    above = [
        row
        for row in explanation["satellites"]
        if row["elevation_deg"] is not None and row["elevation_deg"] >= lowest_deg
    ]
    canvas.add_key(polar, _draw_satellites(polar, above) + _draw_shadows(polar, sky, lowest_deg))
    polar.get_legend().set_bbox_to_anchor((1.1, 0.5))
    site = f"{canvas.literal(explanation['site'], 120)}, " if "site" in explanation else ""
    place = "a receiver with no position"
    if explanation["lat_deg"] is not None:
        place = f"{site}latitude {explanation['lat_deg']:.6g}°, longitude {explanation['lon_deg']:.6g}°"
    time = f"{explanation['time'].replace('T', ' ')} {explanation['scale'].upper()}"
    canvas.set_title(ax, f"Sky at {place}\n{time}, {explanation['verdict'].split(':')[0]}")
    return ax


def body_elevation_deg(azimuth_deg: np.ndarray, elevation_deg: np.ndarray, attitude_deg: Sequence[float]) -> np.ndarray:
    """Above the wing plane, for roll (right wing down), pitch and heading."""
    roll, pitch, heading = np.radians(attitude_deg)
    bearing, elevation = np.radians(azimuth_deg) - heading, np.radians(elevation_deg)
    ahead, right, up = (np.cos(elevation) * np.cos(bearing), np.cos(elevation) * np.sin(bearing), np.sin(elevation))
    sine = np.cos(roll) * (up * np.cos(pitch) - ahead * np.sin(pitch)) + right * np.sin(roll)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)))


def _draw_shadows(ax: Axes, sky: Document, lowest_deg: float) -> canvas.Key:
    azimuth, rim = np.radians(_AZIMUTH_DEG), 90 - lowest_deg
    key: canvas.Key = []
    if sky["mask_deg"] > lowest_deg:
        ring = ax.fill_between(azimuth, 90 - sky["mask_deg"], rim, color=_MASK, linewidth=0, zorder=0)
        key.append((ring, f"mask, {sky['mask_deg']:g}°"))
    for (system, mask_deg), dashes in zip(sky.get("masks_deg", {}).items(), cycle(("--", ":", "-."))):
        (circle,) = ax.plot(azimuth, np.full_like(azimuth, 90 - mask_deg), dashes, color=canvas.GREY, linewidth=0.9)
        key.append((circle, f"{system} mask, {mask_deg:g}°"))
    if sky["horizon_deg"] is not None:
        horizon_deg = np.array([*sky["horizon_deg"], sky["horizon_deg"][0]], float)
        steps_deg = np.linspace(0, 360, len(horizon_deg))
        at_deg = np.union1d(steps_deg, _AZIMUTH_DEG)
        ridge = 90 - np.interp(at_deg, steps_deg, horizon_deg).clip(lowest_deg, 90)
        ground = ax.fill_between(np.radians(at_deg), ridge, rim, color=canvas.TERRAIN, linewidth=0, zorder=0.1)
        key.append((ground, "terrain"))
    if sky["attitude_deg"] is not None:
        elevation_deg = np.linspace(lowest_deg, 90, 91)
        above_deg = body_elevation_deg(_AZIMUTH_DEG, elevation_deg[:, None], sky["attitude_deg"])
        if above_deg.min() < sky["body_mask_deg"] - 1e-6:
            levels = [-91, sky["body_mask_deg"]]
            ax.contourf(azimuth, 90 - elevation_deg, above_deg, levels, colors=[_AIRFRAME], zorder=0.2)
            roll, pitch, heading = (round(angle) for angle in sky["attitude_deg"])
            words = f"aircraft: roll {roll}°,\npitch {pitch}°, heading {heading % 360}°"
            key.append((Patch(facecolor=_AIRFRAME), words))
    return key


def _draw_satellites(ax: Axes, rows: list[Document]) -> canvas.Key:
    azimuth = np.radians([row["azimuth_deg"] for row in rows])
    radius = np.array([90 - row["elevation_deg"] for row in rows])
    states = [row["state"] + ", critical" * (row.get("critical") in ("vertical", "lateral", "both")) for row in rows]
    key: canvas.Key = []
    for state in dict.fromkeys(states):
        (colour, marker), in_state = _MARKS.get(state, _UNUSABLE), np.array(states) == state
        style: dict[str, Any] = {"color": colour, "markeredgecolor": "white", "markeredgewidth": 0.5, "clip_on": False}
        (marks,) = ax.plot(azimuth[in_state], radius[in_state], marker, markersize=12 if marker == "*" else 8, **style)
        key.append((marks, f"{state} ({in_state.sum()})"))
    points = (radius * np.array([np.sin(azimuth), np.cos(azimuth)])).T
    for row, (east, north) in zip(rows, _label_places(points, ax.get_ylim()[1]), strict=True):
        ax.text(np.arctan2(east, north), np.hypot(east, north), row["satellite"], fontsize=8, ha="center", va="center")
    return key


def _label_places(points: np.ndarray, rim: float) -> np.ndarray:
    """Beside each point, the place that overlaps least with points, other labels and the rim."""
    turns = np.radians(np.arange(0, 360, 30))
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    offsets = ring / np.abs(ring).max(axis=1, keepdims=True) * _LABEL_SIZE_DEG * (0.72, 0.9)
    grid_labels = np.outer([34, 64], [np.sin(np.radians(27)), np.cos(np.radians(27))])
    places = np.empty((0, 2))
    for point in points:
        options = point + offsets
        cost = np.maximum(np.hypot(*(np.abs(options) + _LABEL_SIZE_DEG / 2).T) - rim, 0) / 20
        for others, reach in ((points, (0.7, 0.88)), (np.vstack([places, grid_labels]), (1, 1))):
            apart = np.abs(options[:, None] - others) / (_LABEL_SIZE_DEG * reach)
            cost += np.maximum(1 - apart.max(axis=2), 0).sum(axis=1)
        places = np.vstack([places, options[cost.argmin()]])
    return places
