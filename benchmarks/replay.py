"""A real day of observations through ARAIM, beside unpacking its file and beside RTKLIB."""

import gzip
import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import hatanaka

import fastint
from benchmarks.measuring import Options, Row, in_process, ratios, run_seconds, seconds_of
from fastint.methods import Study

OBSERVATIONS = "data/observations/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
NAVIGATION = "data/orbits/esbc_2020-06-25_mixed_v305.rnx.gz"
TRUTH_ECEF_M = [3582104.769, 532590.177, 5232755.145]
RTKLIB_OPTIONS = {
    "pos1-posmode": "single",
    "pos1-frequency": "l1+2",
    "pos1-elmask": "5",
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "sbas",
    "pos1-navsys": "9",  # GPS and Galileo
}
DAYS = 10
_DATE = re.compile(rb"(?m)^(> |[A-Z]\d\d )(2020 06 2\d)")


def measure(options: Options) -> Iterator[Row]:
    observations, navigation = options.shared / OBSERVATIONS, options.shared / NAVIGATION
    if not observations.is_file():
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _times(observations, navigation, folder, options)
        yield from _memory(observations, navigation, folder, options)


def _study(observations: list[Path], navigation: list[Path]) -> Study:
    table = {"files": observations, "truth_ecef_m": TRUTH_ECEF_M, "signals": "l1l2"}
    return fastint.load_study({"kind": "araim", "orbits": {"sources": navigation}, "observations": table})


def _times(observations: Path, navigation: Path, folder: Path, options: Options) -> Iterator[Row]:
    """The contenders take turns, so that a slow spell of the machine slows them all."""
    contenders: dict[str, Callable[[], float]] = {
        "replay": partial(run_seconds, _study([observations], [navigation]), options),
        "unpack": partial(seconds_of, partial(hatanaka.decompress, observations)),
    }
    if shutil.which("rnx2rtkp"):
        contenders["rtklib"] = partial(seconds_of, _rtklib(observations, navigation, folder))
    contenders["replay"]()
    turns = [{name: timed() for name, timed in contenders.items()} for _ in range(options.repeats)]
    seconds = {name: [turn[name] for turn in turns] for name in contenders}
    yield Row("ESBC's day through ARAIM, from the packed files to a store, once compiled", seconds["replay"], "s")
    yield Row("Unpacking its observation file alone", seconds["unpack"], "s")
    yield Row("The replay over the unpacking", ratios(seconds["replay"], seconds["unpack"]), "times")
    if "rtklib" in seconds:
        yield Row("RTKLIB's `rnx2rtkp`, positions alone, from files already unpacked", seconds["rtklib"], "s")
        yield Row("The replay over RTKLIB", ratios(seconds["replay"], seconds["rtklib"]), "times")


def _rtklib(observations: Path, navigation: Path, folder: Path) -> Callable[[], None]:
    (folder / "day.obs").write_bytes(hatanaka.decompress(observations))
    (folder / "day.nav").write_bytes(gzip.decompress(navigation.read_bytes()))
    (folder / "day.conf").write_text("".join(f"{key}={value}\n" for key, value in RTKLIB_OPTIONS.items()))

    def run() -> None:
        command = ["rnx2rtkp", "-k", "day.conf", "-o", "day.pos", "day.obs", "day.nav"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        if (folder / "day.pos").read_text().count("\n") < 2800:
            raise RuntimeError("rnx2rtkp did not solve the day, so its time means nothing")

    return run


def _memory(observations: Path, navigation: Path, folder: Path, options: Options) -> Iterator[Row]:
    """The day is repeated a week apart, which leaves every time of week, and so every orbit, as it was."""
    copies = [[_weeks_later(source, weeks, folder) for weeks in range(DAYS)] for source in (observations, navigation)]
    peaks_mb = []
    for days in (1, DAYS):
        study = json.dumps(_study(copies[0][:days], copies[1][:days]).as_written())
        run = f"fastint.run(json.loads({study!r}), 'out.zarr', device={options.device!r})"
        check = f"assert fastint.summarize({run})['cases_computed'] == {2880 * days}"
        peaks_mb.append(in_process("-c", f"import json, fastint; {check}")[1])
    yield Row("Peak memory of that replay, in a process of its own", peaks_mb[:1], "MB")
    yield Row(f"The same for {DAYS} days, over that of one", [peaks_mb[1] / peaks_mb[0]], "times")


def _weeks_later(source: Path, weeks: int, folder: Path) -> Path:
    def moved(match: re.Match[bytes]) -> bytes:
        day = datetime.strptime(match[2].decode(), "%Y %m %d") + timedelta(weeks=weeks)
        return match[1] + f"{day:%Y %m %d}".encode()

    path = folder / f"{weeks}-{source.stem}"
    path.write_bytes(_DATE.sub(moved, gzip.decompress(source.read_bytes())))
    return path
