"""Prints the table of docs/performance.md."""

import argparse
import platform
import re
from importlib import import_module
from pathlib import Path

import jax

from benchmarks.measuring import Options
from fastint.engine.devices import computing_on
from fastint.engine.scheduling import cores

SECTIONS = {
    "headline": "The main sweep",
    "methods": "Methods",
    "raim": "Classic RAIM",
    "stages": "Stages of one chunk, on one thread",
    "start_up": "Start-up",
    "scale": "Scale",
    "trades": "Sweeps and scans",
    "reading": "Orbit files",
    "multipath": "Multipath",
    "surface": "Surface movement",
    "replay": "Replay of observations",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--device", help="cpu or gpu")
    parser.add_argument(
        "--shared", type=Path, default=Path(__file__).parents[2] / "shared", help="holds yardstick/ and data/"
    )
    asked = parser.parse_args()
    options = Options(asked.repeats, asked.device, asked.shared.resolve())
    with computing_on(options.device) as device:
        software = f"Python {platform.python_version()}, JAX {jax.__version__}"
        print(f"{_processor()}, {cores()} cores; device {device}; {software}.")
    if not options.shared.is_dir():
        print("The C yardstick and the real files are not here, so their rows are left out.")
    print("\n| Measure | Median | Range |\n| --- | --- | --- |")
    for name in asked.only:
        print(f"| **{SECTIONS[name]}** | | |")
        for row in import_module(f"benchmarks.{name}").measure(options):
            print(row.markdown(), flush=True)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.is_file() else None
    return name[1] if name else platform.processor()


if __name__ == "__main__":
    main()
