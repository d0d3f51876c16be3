"""The rates of the other methods, from orbits to a store."""

from collections.abc import Iterator

import fastint
from benchmarks.measuring import Options, Row, rates


def measure(options: Options) -> Iterator[Row]:
    studies = {
        "GBAS with critical satellites, 10 days": fastint.load_study("gbas-critical-satellites"),
        **{kind.upper(): fastint.load_study({"kind": kind}) for kind in ("gic", "rraim", "mhss")},
    }
    yield from (Row(name, values, "geometries/s") for name, values in rates(studies, options).items())
