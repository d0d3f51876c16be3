"""Classic RAIM: its cost beside the C yardstick, and what a list of airports adds to a command."""

import tempfile
from collections.abc import Iterator

import fastint
from benchmarks.measuring import Options, Row, core_times_us, cost_row, in_process, ratios

AIRPORTS = (
    "KATL,KDEN,KJFK,KLAX,KORD,KSEA,KMIA,PANC,PHNL,CYYZ,MMMX,SBGR,SCEL,SKBO,EGLL,"
    "LFPG,EDDF,LOWI,LEMD,ENGM,LTFM,OMDB,FAOR,HKJK,VIDP,WSSS,ZBAA,RJTT,YSSY,NZAA"
)
_RECEIVERS = {
    "RAIM with detection": {},
    "RAIM, SA-aware": {"receiver": "c196"},
    "RAIM with exclusion": {"exclusion": True},
}


def measure(options: Options) -> Iterator[Row]:
    yield from _per_geometry(options)
    yield from _airports(options)


def _per_geometry(options: Options) -> Iterator[Row]:
    """A global grid for a day, from orbits to a store. The time is that of all threads together."""
    studies = {name: fastint.load_study({"kind": "raim", "raim": raim}) for name, raim in _RECEIVERS.items()}
    ours_us, theirs_us = core_times_us(studies, options)
    for name, times_us in ours_us.items():
        yield cost_row(name, times_us, theirs_us)


def _airports(options: Options) -> Iterator[Row]:
    """The whole command, with its verdict, for 72 hours at 1 minute."""
    with tempfile.TemporaryDirectory() as cache:

        def seconds(sites: str) -> float:
            command = ("-m", "fastint", "run", "raim-airports", "--set", f"users.sites={sites}")
            return in_process(*command, *options.device_arguments, cache=cache)[0]

        pairs = [(seconds(AIRPORTS), seconds("LOWI")) for _ in range(options.repeats + 1)]
    many_s, one_s = zip(*pairs[1:], strict=True)  # The first pair compiles.
    yield Row("`fastint run raim-airports` for 30 airports, kernels cached", many_s, "s")
    yield Row("The same over one airport", ratios(many_s, one_s), "times")
