"""ARAIM as people run it, on one real day's satellites: the cost of a geometry beside the C yardstick's."""

from collections.abc import Iterator

import fastint
from benchmarks.measuring import MAIN, Options, Row, core_seconds, ratios, yardstick_us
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
    cases = {name: fastint.run(study, device=options.device)["available"].size for name, study in studies.items()}
    ours_us, theirs_us = {name: list[float]() for name in studies}, list[float]()
    for _ in range(options.repeats):
        theirs_us += yardstick_us(options)
        for name, study in studies.items():
            ours_us[name].append(1e6 * core_seconds(study, options) / cases[name])

    joint_us = ours_us.pop("joint", None)
    for name, times_us in ours_us.items():
        label = f"{REAL.get(name, 'Ideal GPS and Galileo')} (`{name}`)"
        yield Row(label, ratios(times_us, theirs_us), "yardstick times") if theirs_us else Row(label, times_us, "µs")
    if joint_us:
        label = "The last with `joint` and `p_exclusion_thres`, over it without"
        yield Row(label, ratios(joint_us, ours_us["real-horizontal"]), "times")
    if theirs_us:
        yield Row("One yardstick time", theirs_us, "µs")
