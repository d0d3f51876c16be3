"""A search for a GBAS station's place: the time of `fastint.run` for 100 places over one, kernels compiled."""

from collections.abc import Iterator
from typing import Any

import fastint
from benchmarks.measuring import Options, Row, ratios, seconds_of

_ONE_APPROACH: dict[str, Any] = {"gbas.siting.other_approaches": []}
_EVERY_MINUTE = {"time.step": "1s", "time.departures.step": "1min"}


def measure(options: Options) -> Iterator[Row]:
    studies: dict[str, dict[str, Any]] = {
        "`gbas-siting`": {},
        "One of its approaches, at 1 s, flown every minute": _ONE_APPROACH | _EVERY_MINUTE,
    }
    if (tile := options.shared / "data/terrain/n42e001.hgt.zip").is_file():
        real = {
            "orbits.sources": ["gps-2023"],
            "users.trajectory": {"threshold": [42.3333, 1.4039, 802], "heading_deg": 31},
            "visibility": {"terrain": str(tile), "off_terrain": "warn"},
            "gbas.siting": {"grid": {"lat_deg": [42.32, 42.356], "lon_deg": [1.39, 1.426], "step_deg": 0.004}},
        }
        studies["A valley of the Pyrenees in SRTM, under `gps-2023`"] = real
        studies["The same at 1 s, flown every minute"] = real | _EVERY_MINUTE

    def seconds(study: fastint.Study) -> float:
        return seconds_of(lambda: fastint.run(study, device=options.device))

    for name, changes in studies.items():
        many = fastint.load_study("gbas-siting", changes)
        one = fastint.load_study(many, {"gbas.siting.grid.step_deg": 1})
        seconds(one)  # This compiles.
        many_s, one_s = zip(*([seconds(many), seconds(one)] for _ in range(options.repeats)), strict=True)
        yield Row(f"{name}: 100 places over one", ratios(many_s, one_s), "times")
