"""ARAIM as people run it, on one real day's satellites: the cost of a geometry beside the C yardstick's."""

from collections.abc import Iterator

import fastint
from benchmarks.measuring import MAIN, Options, Row, core_times_us, cost_row, ratios
from fastint.study.model import Study

REAL = {
    "real-two": "GPS and Galileo",
    "real-three": "With GLONASS too",
    "real-four": "With GLONASS and BeiDou",
    "real-exclusion": "GPS and Galileo, with exclusion",
    "real-horizontal": "Horizontal ARAIM with exclusion",
}
_JOINT = {"araim.hpl_form": "joint", "araim.p_exclusion_thres": 9e-7}


def real_studies(options: Options) -> dict[str, str]:
    """The paths of those that are here, by name."""
    paths = {name: options.shared / f"workloads/{name}.toml" for name in REAL}
    return {name: str(path) for name, path in paths.items() if path.is_file()}


def measure(options: Options) -> Iterator[Row]:
    studies: dict[str, Study] = {name: fastint.load_study(path) for name, path in real_studies(options).items()}
    studies = {MAIN: fastint.load_study(MAIN)} | studies
    if "real-horizontal" in studies:
        studies["joint"] = fastint.load_study(studies["real-horizontal"], _JOINT)
    ours_us, theirs_us = core_times_us(studies, options)

    joint_us = ours_us.pop("joint", None)
    for name, times_us in ours_us.items():
        label = f"{REAL.get(name, 'Ideal GPS and Galileo')} (`{name}`)"
        yield cost_row(label, times_us, theirs_us)
    if joint_us:
        label = "The last with `joint` and `p_exclusion_thres`, over it without"
        yield Row(label, ratios(joint_us, ours_us["real-horizontal"]), "times")
    if theirs_us:
        yield Row("One yardstick time", theirs_us, "µs")
