"""From the command to its answer, with and without compiled kernels on disk."""

import tempfile
from collections.abc import Iterator

from benchmarks.measuring import MAIN, Options, Row, in_process
from benchmarks.workloads import REAL, STUDIES, TRADES

_SITE = ("--set", "users.sites=[[47.26, 11.34, 581]]")
_MERGED_RINEX = "data/orbits/brd4_2023-03-12_mixed_v400.rnx.gz"
_COMMAND = (
    "import atexit; from fastint.cli import main; from fastint_kernels.core.compiling import activity; "
    "atexit.register(lambda: print(activity.elapsed_s)); main()"
)
"""The command line, which then prints for how long any kernel was being compiled."""


def measure(options: Options) -> Iterator[Row]:
    runs: dict[str, tuple[str, ...]] = {f"`{MAIN}`": (MAIN,), "The same for one site": (MAIN, *_SITE)}
    if (rinex := options.shared / _MERGED_RINEX).is_file():
        runs["One site, four constellations from RINEX"] = (MAIN, *_SITE, "--set", f"orbits.sources=['{rinex}']")
    runs |= {f"`{name}`": (str(STUDIES / f"{name}.toml"),) for name in (*REAL, *TRADES)}
    for name, arguments in runs.items():
        command = ("-c", _COMMAND, "run", *arguments, *options.device_arguments)
        with tempfile.TemporaryDirectory() as cache:
            cold_s, peak_mb, output = in_process(*command, cache=cache)
            # Another URA must not cause a compilation.
            warm_s = in_process(*command, "--set", "araim.gps.ura_m=1.1", cache=cache)[0]
        compiling_s = float(output.split()[-1])
        yield Row(name, [cold_s], f"s cold, {compiling_s:.1f} s compiling; {warm_s:.1f} s cached; {peak_mb:.0f} MB")
