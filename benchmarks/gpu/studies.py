"""Studies that need no files, and that between them call every kernel of a prediction, a replay and a simulation."""

from pathlib import Path
from typing import Any

import numpy as np

import fastint
from benchmarks.alternatives import plain_araim
from fastint.methods import Study
from fastint.study.given_function import LevelsFunction

_THREE = ["gps24", "galileo24", "glonass24"]
_SRTM_POSTS = 1201
_SURFACE = {"sweep": {}, "time.duration": "1h", "surface.scenarios": "gps-gast-d", "surface.approach.range_nm": 2}
_WORLD = {"users": {"grid": {"step_deg": 10}}, "time": {"duration": "6h", "step": "30min"}}

ARAIM: dict[str, dict[str, Any]] = {
    "ARAIM": {},
    "ARAIM, three constellations": {"orbits.sources": _THREE, "time.step": "15min"},
    "ARAIM with exclusion": {"araim.exclusion": True, "time.step": "20min"},
}
"""Changes to `araim-lpv200`. Each is large enough to take both passes."""


def araim_studies() -> dict[str, Study]:
    return {name: fastint.load_study("araim-lpv200", changes) for name, changes in ARAIM.items()}


def other_studies(folder: Path) -> dict[str, Study]:
    """A small study of each other method. A tile of made-up terrain is written to `folder`."""

    def worldwide(kind: str, **settings: Any) -> Study:
        return fastint.load_study({"kind": kind, "orbits": {"sources": ["gps24"]}, kind: settings, **_WORLD})

    east_deg = np.linspace(-0.5, 0.5, _SRTM_POSTS)
    valley_m = 2100 - 2000 * np.exp(-((east_deg / 0.03) ** 2))
    np.tile(valley_m, (_SRTM_POSTS, 1)).astype(">i2").tofile(tile := folder / "N42E001.hgt")
    approach = {"threshold": [42.5, 1.5, 120], "heading_deg": 0, "length_m": 5000}
    in_valley = {"kind": "gic", "orbits": {"sources": _THREE}, "users": {"trajectory": approach}}
    in_valley["visibility"] = {"terrain": str(tile)}
    return {
        "RAIM": worldwide("raim", exclusion=True),
        "ARAIM with HFOM": fastint.load_study(worldwide("araim"), {"orbits.sources": "baseline", "limits.hfom_m": 90}),
        "GBAS": worldwide("gbas", critical=True),
        "GIC": worldwide("gic"),
        "RRAIM": worldwide("rraim"),
        "MHSS": worldwide("mhss"),
        "SBAS": worldwide("sbas", model="network"),
        "A user's function": fastint.load_study(worldwide("custom"), {"orbits.sources": "baseline"}),
        "Terrain": fastint.load_study(in_valley),
        "Siting": fastint.load_study("gbas-siting", {"gbas.siting.grid.step_deg": 0.036}),
        "Replay": fastint.load_study("replay-simulated"),
        "Surface movement": fastint.load_study("surface-movement", _SURFACE),
        "Multipath": fastint.load_study("multipath-time-constants", {"multipath.runs": 1000}),
    }


def levels_for(study: Study) -> LevelsFunction | None:
    """What `fastint.run` needs as `levels`."""
    return plain_araim if study.kind == "custom" else None
