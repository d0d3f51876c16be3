"""Both engines against the tables of tests/expected."""

import tomllib
from pathlib import Path

import numpy as np

import fastint
from benchmarks.validation.markdown import table
from benchmarks.validation.page import Section
from fastint.study.job import Engine

EXPECTED = Path(__file__).parents[2] / "tests/expected"
SHARED = Path(__file__).parents[3] / "shared/expected"


def section() -> Section:
    found = {path.stem: _differences_mm(path) for path in sorted(EXPECTED.glob("*.toml"), key=lambda path: path.stem)}
    known = {name: row for name, row in found.items() if row}
    by_maast = [row for name, row in known.items() if name.startswith("araim")]
    others = [row for name, row in known.items() if not name.startswith("araim")]
    maast_mm, others_mm = (max(max(row[1:]) for row in rows) for rows in (by_maast, others))
    rows = (
        [f"`{name}`", str(row[0]), *(f"{mm:.2f} mm" for mm in row[1:])]
        if row
        else [f"`{name}`", "no orbit file", "", ""]
        for name, row in found.items()
    )
    return Section(
        "MAAST and separate calculations",
        f"{sum(row[0] for row in known.values()):,} cases in {len(known)} tables, on both engines",
        f"Within {maast_mm:.1f} mm of MAAST, and {others_mm:.1f} mm of the others",
        "Nothing",
        [
            f"Stanford's MAAST for ARAIM 2 computed the {len(by_maast)} ARAIM tables of `tests/expected`. The "
            f"{len(others)} others come from a separate NumPy calculation that reads the sources as fastint does, so "
            "they check the code and not the reading. The tests hold every row to 5 mm + 0.05 %, and counts exactly. "
            "In the ARAIM tables with exclusion, they run every third row on the reference path. The figures above are "
            "the largest differences in any level under 1 km, over every row. What both engines share, such as "
            "the sky, the alert limits and the defaults, is tested against hand calculations."
        ],
        [
            "The largest difference in any level under 1 km. The kernels round a root up by as much as 1 mm.",
            table(["Table", "Cases", "Kernels", "Reference path"], rows),
        ],
    )


def _differences_mm(path: Path) -> tuple[int, float, float] | None:
    """A table's cases, and the largest difference of each engine from it; None if its orbit file is missing."""
    study, expected = (
        tomllib.loads(path.read_text()),
        np.genfromtxt(path.with_suffix(".csv"), delimiter=",", names=True),
    )
    sources = study["orbits"]["sources"]
    if "/" in sources[-1]:
        sources[-1] = str(SHARED / sources[-1])
        if not Path(sources[-1]).is_file():
            return None

    def largest_mm(engine: Engine) -> float:
        largest_m = 0.0
        for seconds in np.unique(expected["seconds"]):
            rows = expected[expected["seconds"] == seconds]
            where = {"users.sites": [[row["lat"], row["lon"]] for row in rows], "time.offsets_s": [seconds]}
            results = fastint.run(fastint.load_study(study, where), engine=engine)
            for name in (expected.dtype.names or ())[3:]:
                small = rows[name] < 1000
                largest_m = np.abs(results[name].values[0, small] - rows[name][small]).max(initial=largest_m)
        return 1000 * largest_m

    return len(expected), largest_mm("jax"), largest_mm("reference")
