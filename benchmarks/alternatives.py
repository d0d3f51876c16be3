"""The whole ARAIM sweep, from orbits to a store, beside other ways of doing it."""

import json
import os
import re
from collections.abc import Iterator
from importlib.util import find_spec
from statistics import median

import fastint
from benchmarks.measuring import MAIN, Options, Row, rates, run_seconds, seconds_of, warm_in_process
from benchmarks.plain_vmap import vmap_rates
from fastint.engine.scheduling import cores

RATE = "geometries/s"


def measure(options: Options) -> Iterator[Row]:
    ours = rates({MAIN: fastint.load_study(MAIN)}, options)[MAIN]
    yield Row(f"`{MAIN}`, {cores()} cores", ours, RATE)
    if hasattr(os, "sched_setaffinity"):
        alone, _ = warm_in_process({}, options, options.repeats, cores=1)
        yield Row(f"{cores()} cores over one", [median(ours) / rate for rate in alone], "times")

    yield Row(f"Plain `vmap` with `linalg.inv`, from lines of sight, {cores()} cores", vmap_rates(options), RATE)
    few = fastint.load_study(MAIN, {"users.grid.step_deg": 40, "time.step": "3h"})
    count = fastint.run(few, engine="reference")["available"].size
    yield Row(
        "Reference path", [count / run_seconds(few, options, engine="reference") for _ in range(options.repeats)], RATE
    )
    if find_spec("kshana"):
        yield _kshana(options)


def _kshana(options: Options) -> Row:
    """Its own example, made longer."""
    import kshana

    scenario = re.sub(r"duration_s = \S+", "duration_s = 300000.0", kshana.get_example("araim-gps-galileo"))
    epochs = json.loads(kshana.run(scenario))["samples_total"]
    return Row(
        f"Kshana {kshana.version()}",
        [epochs / seconds_of(lambda: kshana.run(scenario)) for _ in range(options.repeats)],
        RATE,
    )
