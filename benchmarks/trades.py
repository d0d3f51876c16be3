"""Whether sweeps and departure scans share their work, and what it costs to compare two runs."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import fastint
from benchmarks.measuring import MAIN, Options, Row, in_process, ratios, run_seconds, seconds_of
from fastint.engine.devices import computing_on
from fastint.engine.plan import plan_study
from fastint.inputs.cache import reading_once

URAS = [0.75 + 0.25 * step for step in range(10)]
APPROACH = {"threshold": [42.3386, 1.4092, 802], "heading_deg": 210, "speed_m_s": 70, "length_m": 599 * 70}


def measure(options: Options) -> Iterator[Row]:
    separate = [fastint.load_study(MAIN, {"araim.gps.ura_m": ura}) for ura in URAS]
    swept = fastint.load_study(MAIN, {"sweep": {"araim.gps.ura_m": URAS}})
    run_seconds(separate[0], options)
    shares = [
        run_seconds(swept, options) / sum(run_seconds(study, options) for study in separate)
        for _ in range(min(options.repeats, 3))
    ]
    yield Row("A sweep of 10 URAs, over 10 separate warm runs", shares, "times")
    yield from _comparisons(options)

    terrain = options.shared / "data/terrain/n42e001.hgt.zip"
    if not terrain.is_file():
        return
    scan = fastint.load_study(
        MAIN, {"users.trajectory": APPROACH, "visibility.terrain": terrain, "time.departures": {}}
    )
    open_sky = fastint.load_study(
        MAIN, {"users.grid": {"step_deg": 5, "lat_deg": [-60, 60], "lon_deg": [0, 115]}, "time.step": "1min"}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastint.InputWarning)  # The tile has voids.
        sizes = {fastint.run(study, device=options.device)["available"].size for study in (scan, open_sky)}
        assert sizes == {600 * 1440}
        with reading_once(), computing_on(options.device):
            yield Row("Horizons of a 10-minute approach at 1 s", [seconds_of(lambda: plan_study(scan))], "s")
            costs = [run_seconds(scan, options) / run_seconds(open_sky, options) for _ in range(options.repeats)]
    yield Row("Its scan of 1,440 departures, less the horizons, over as many geometries in open sky", costs, "times")


def _comparisons(options: Options) -> Iterator[Row]:
    """The whole command on two masks, for 10,000 sites with a verdict and for a grid of as many points."""
    lat_deg, lon_deg = np.mgrid[-49.5:50, 0:100].reshape(2, -1)
    users = {
        "sites": {"users.sites": pd.DataFrame({"lat_deg": lat_deg, "lon_deg": lon_deg})},
        "grid": {"users.grid": {"step_deg": 1, "lat_deg": [-49.5, 49.5], "lon_deg": [0, 99]}},
    }
    seconds: dict[str, list[float]] = {name: [] for name in users}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", fastint.InputWarning)  # A grid has no verdict.
        stores = {name: [str(Path(folder) / f"{name}{mask_deg}.zarr") for mask_deg in (5, 10)] for name in users}
        for name, changes in users.items():
            for store, mask_deg in zip(stores[name], (5, 10), strict=True):
                shared = {"visibility.mask_deg": mask_deg, "time.duration": "4h", "time.step": "1min"}
                fastint.run(fastint.load_study("raim-airports", changes | shared), store, device=options.device)
        for _ in range(options.repeats):
            for name in users:
                seconds[name].append(in_process("-m", "fastint", "compare", *stores[name])[0])
    yield Row("`fastint compare` on 10,000 sites with a verdict", seconds["sites"], "s")
    yield Row("The same over a grid of as many points", ratios(seconds["sites"], seconds["grid"]), "times")
