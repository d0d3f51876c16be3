"""Both engines against the tables of tests/expected."""

import tomllib
from pathlib import Path

import numpy as np

import fastint
from benchmarks.validation.markdown import table
from fastint.engine.job import Engine

EXPECTED = Path(__file__).parents[2] / "tests/expected"
SHARED = Path(__file__).parents[3] / "shared/expected"


def section() -> list[str]:
    rows = [_row(path) for path in sorted(EXPECTED.glob("*.toml"), key=lambda path: path.stem)]
    return [
        "## Independent calculations",
        "The `araim` tables were computed by Stanford's MAAST for ARAIM 2. The others come from a separate NumPy "
        "calculation that reads the papers as fastint does, so they check the code and not the reading. The tests "
        "hold both engines to 5 mm + 0.05 % on every row, and counts exactly. Below is the largest difference in any "
        "level under 1 km. The kernels round a root up by as much as 1 mm.",
        table(["Table", "CaseIndices", "Kernels", "Reference path"], rows),
    ]


def _row(path: Path) -> list[str]:
    study, expected = (
        tomllib.loads(path.read_text()),
        np.genfromtxt(path.with_suffix(".csv"), delimiter=",", names=True),
    )
    sources = study["orbits"]["sources"]
    if "/" in sources[-1]:
        sources[-1] = str(SHARED / sources[-1])
        if not Path(sources[-1]).is_file():
            return [f"`{path.stem}`", str(len(expected)), "its almanac is not here", ""]

    def largest_mm(engine: Engine) -> str:
        largest_m = 0.0
        for seconds in np.unique(expected["seconds"]):
            rows = expected[expected["seconds"] == seconds]
            where = {"users.sites": [[row["lat"], row["lon"]] for row in rows], "time.offsets_s": [seconds]}
            results = fastint.run(fastint.load_study(study, where), engine=engine)
            for name in (expected.dtype.names or ())[3:]:
                small = rows[name] < 1000
                largest_m = np.abs(results[name].values[0, small] - rows[name][small]).max(initial=largest_m)
        return f"{1000 * largest_m:.2f} mm"

    return [f"`{path.stem}`", str(len(expected)), largest_mm("jax"), largest_mm("reference")]
