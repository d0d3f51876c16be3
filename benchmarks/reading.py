"""How long real orbit files take to load."""

import gzip
import warnings
from collections.abc import Iterator
from functools import partial
from statistics import median

import fastint
from benchmarks.measuring import Options, Row, seconds_of


def measure(options: Options) -> Iterator[Row]:
    # One file there is a table of Galileo's satellite numbers.
    paths = sorted(path for path in (options.shared / "data/orbits").glob("*") if "_ids_" not in path.name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastint.InputWarning)
        seconds = {
            path.name: [seconds_of(partial(fastint.load_orbits, path)) for _ in range(options.repeats)]
            for path in paths
        }
    if merged := next((path for path in paths if path.name.startswith("brd4")), None):
        unpacking = min(seconds_of(lambda: gzip.decompress(merged.read_bytes())) for _ in range(3))
        ratios = [taken / unpacking for taken in seconds[merged.name]]
        yield Row("A day's merged RINEX 4 navigation file, over the time to unpack it", ratios, "times")
    if seconds:
        slowest = max(seconds, key=lambda name: median(seconds[name]))
        yield Row(f"The slowest of {len(paths)} real files (`{slowest}`)", seconds[slowest], "s")
