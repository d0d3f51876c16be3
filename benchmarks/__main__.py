"""Prints the table of docs/performance.md."""

import argparse
import platform
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import jax

import fastint
from benchmarks import (
    alternatives,
    briefing,
    methods,
    multipath,
    raim,
    reading,
    replay,
    sbas,
    scale,
    siting,
    start_up,
    surface,
    trades,
    workloads,
)
from benchmarks.measuring import Options, Row
from fastint.engine.devices import computing_on
from fastint.engine.scheduling import cores

SECTIONS: dict[str, tuple[str, Callable[[Options], Iterator[Row]]]] = {
    "workloads": ("ARAIM: the cost of a geometry", workloads.measure),
    "trade_studies": ("Trade studies, with their summaries", workloads.measure_trades),
    "lock": ("Time in Python's lock", workloads.measure_lock),
    "start_up": ("Start-up: the whole command, and its peak memory", start_up.measure),
    "alternatives": ("Other ways of doing it", alternatives.measure),
    "scale": ("Scale", scale.measure),
    "raim": ("Classic RAIM", raim.measure),
    "briefing": ("A briefing", briefing.measure),
    "methods": ("GBAS, GIC, RRAIM and MHSS", methods.measure),
    "siting": ("Siting a GBAS station", siting.measure),
    "sbas": ("SBAS", sbas.measure),
    "trades": ("Sweeps and scans", trades.measure),
    "reading": ("Orbit files", reading.measure),
    "replay": ("Replay of observations", replay.measure),
    "multipath": ("Multipath", multipath.measure),
    "surface": ("Surface movement", surface.measure),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--device", help="cpu or gpu")
    parser.add_argument(
        "--shared", type=Path, default=Path(__file__).parents[2] / "shared", help="holds data/, the real files"
    )
    asked = parser.parse_args()
    warnings.simplefilter("ignore", fastint.InputWarning)  # They qualify the studies' answers, which are not used.
    options = Options(asked.repeats, asked.device, asked.shared.resolve())
    with computing_on(options.device) as device:
        software = f"Python {platform.python_version()}, JAX {jax.__version__}"
        print(f"{_processor()}, {cores()} cores; device {device}; {software}.")
    if not options.shared.is_dir():
        print("The real orbit, terrain and observation files are not here, so the rows that need them are left out.")
    print("\n| Measure | Median | Range |\n| --- | --- | --- |")
    for name in asked.only:
        title, measure = SECTIONS[name]
        print(f"| **{title}** | | |")
        for row in measure(options):
            print(row.markdown(), flush=True)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.is_file() else None
    return name[1] if name else platform.processor()


if __name__ == "__main__":
    main()
