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


@pytest.mark.filterwarnings("ignore::fastint.InputWarning")
@pytest.mark.parametrize("path", [path for path in STUDIES if "../data/" in path.read_text()], ids=lambda p: p.stem)
def test_engines_agree_on_the_built_in_sky_where_a_table_needs_an_almanac(path):
    """The table's own almanac cannot be kept here, so this is all that checks these studies in a fresh clone."""
    study = tomllib.loads(path.read_text())
    sources = study["orbits"]["sources"]
    sources[-1] = "glonass-2023" if "glonass" in sources[-1] else "gps-2023"
    study = fastint.load_study(study, {"users.sites": [[45, 10], [-20, 130]], "time.offsets_s": [0]})
    kernels, reference = (fastint.run(study, engine=engine) for engine in ("jax", "reference"))
    assert np.isfinite(reference["hpl"]).any()
    for name in ("vpl", "hpl", "emt", "sigma_acc", "n_visible"):
        np.testing.assert_allclose(kernels[name], reference[name], rtol=0, atol=1e-3, err_msg=name)
