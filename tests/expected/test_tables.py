import tomllib
from pathlib import Path

import numpy as np
import pytest

import fastint

STUDIES = sorted(Path(__file__).parent.glob("*.toml"))


def test_every_table_has_its_study():
    assert STUDIES
    assert [path.stem for path in STUDIES] == [path.stem for path in sorted(STUDIES[0].parent.glob("*.csv"))]


@pytest.mark.filterwarnings("ignore:limits. none applies")
@pytest.mark.parametrize("engine", ["jax", "reference"])
@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_rows_match(path, engine, request):
    """Every row, but for the reference engine with ARAIM exclusion: that is slow, and takes every third row."""
    study = tomllib.loads(path.read_text())
    sources = study["orbits"]["sources"]
    if "/" in sources[-1]:
        sources[-1] = str(request.getfixturevalue("shared") / "expected" / sources[-1])
    table = np.genfromtxt(path.with_suffix(".csv"), delimiter=",", names=True)
    if engine == "reference" and study.get("araim", {}).get("exclusion"):
        table = table[::3]
    for seconds in np.unique(table["seconds"]):
        rows = table[table["seconds"] == seconds]
        where = {"users.sites": [[row["lat"], row["lon"]] for row in rows], "time.offsets_s": [seconds]}
        results = fastint.run(fastint.load_study(study, where), engine=engine)
        for name in table.dtype.names[3:]:
            tolerance = {"rtol": 0, "atol": 0} if name.startswith("n_") else {"rtol": 5e-4, "atol": 5e-3}
            np.testing.assert_allclose(results[name].values[0], rows[name], err_msg=name, **tolerance)
