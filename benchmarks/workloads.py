"""ARAIM as people run it: the cost of one user at one epoch, beside that of a geometry in the C yardstick."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import fastint
from benchmarks.measuring import MAIN, Options, Row, core_times_us, cost_row, lock_time_us, ratios, yardstick_us
from fastint.methods import Study

REAL = {
    "real-two": "GPS and Galileo",
    "real-three": "With GLONASS too",
    "real-four": "With GLONASS and BeiDou",
    "real-exclusion": "GPS and Galileo, with exclusion",
    "real-horizontal": "Horizontal ARAIM with exclusion",
}
TRADES = {
    "trade-outages": "Each of 48 satellites out in turn",
    "trade-limits": "Ten alert limits",
    "ten-days": "Ten days as statistics",
}
STUDIES = Path(__file__).with_name("studies")
_JOINT = {"araim.hpl_form": "joint", "araim.p_exclusion_thres": 9e-7}


def real_studies(options: Options) -> dict[str, str]:
    """The paths of those that are here, by name."""
    paths = {name: options.shared / f"workloads/{name}.toml" for name in REAL}
    return {name: str(path) for name, path in paths.items() if path.is_file()}


def trade_studies() -> dict[str, Study]:
    """By name, those that need no files."""
    return {name: fastint.load_study(STUDIES / f"{name}.toml") for name in TRADES}


def measure(options: Options) -> Iterator[Row]:
    real = {name: fastint.load_study(path) for name, path in real_studies(options).items()}
    studies = {f"Ideal GPS and Galileo (`{MAIN}`)": fastint.load_study(MAIN)}
    studies |= {f"{REAL[name]} (`{name}`)": study for name, study in real.items()}
    for name in filter(real.__contains__, ("real-exclusion", "real-horizontal")):
        studies[f"`{name}` with `output.levels = false`"] = fastint.load_study(real[name], {"output.levels": False})
    if "real-horizontal" in real:
        studies["joint"] = fastint.load_study(real["real-horizontal"], _JOINT)
    ours_us, theirs_us = core_times_us(studies, options)

    joint_us = ours_us.pop("joint", None)
    yield from (cost_row(label, times_us, theirs_us) for label, times_us in ours_us.items())
    if joint_us:
        plain_us = ours_us[f"{REAL['real-horizontal']} (`real-horizontal`)"]
        label = "`real-horizontal` with `joint` and `p_exclusion_thres`, over it without"
        yield Row(label, ratios(joint_us, plain_us), "times")
    if theirs_us:
        yield Row("One yardstick time", theirs_us, "µs")


def measure_trades(options: Options) -> Iterator[Row]:
    """With every variant, and with the summary."""
    studies = {f"{TRADES[name]} (`{name}`)": study for name, study in trade_studies().items()}
    outages = trade_studies()["trade-outages"]
    studies["`trade-outages` with `statistics_only`"] = fastint.load_study(outages, {"output.statistics_only": True})
    studies[f"One variant (`{MAIN}`)"] = fastint.load_study(MAIN)
    ours_us, theirs_us = core_times_us(studies, options, with_summary=True)
    yield from (cost_row(label, times_us, theirs_us) for label, times_us in ours_us.items())


def measure_lock(options: Options) -> Iterator[Row]:
    """The time for which a case holds Python's lock, which caps any number of cores, and any GPU."""
    if not shutil.which("py-spy"):
        print("py-spy is not installed, so the time in Python's lock is left out.", file=sys.stderr)
        return
    studies = {"`ten-days`": trade_studies()["ten-days"]}
    if path := real_studies(options).get("real-three"):
        changes = {"time.step": "2min", "output.statistics_only": True}
        studies["`real-three` at 2 min, as statistics"] = fastint.load_study(path, changes)
    for label, study in studies.items():
        pairs = [(lock_time_us(study, options), yardstick_us(options)) for _ in range(options.repeats)]
        yield cost_row(label, [ours for ours, _ in pairs], [theirs for _, found in pairs for theirs in found])
