import zipfile

import jax
import numpy as np
import pytest

from fastint.inputs.terrain import reference
from fastint_kernels.terrain.horizon import Ground, horizon_deg, local_peaks
from tests.inputs.terrain.ground import brute_force, horizons, write_tile

pytestmark = pytest.mark.filterwarnings("ignore::fastint.errors.InputWarning")


@pytest.fixture(scope="module")
def rough():
    return np.random.default_rng(3).gamma(2, 100, (1201, 1201))


@pytest.mark.parametrize("south", [-70, 47])
def test_engines_agree_on_rough_ground(tmp_path, rough, south):
    tile = write_tile(tmp_path / f"{'S' if south < 0 else 'N'}{abs(south):02d}E011.hgt", rough)
    users = (south + np.array([0.5, 0.9731, 1.02]), [11.5, 11.0213, 11.4], [0, 700, 300])
    fast, plain = (horizons(users, engine, terrain=tile, off_terrain="warn") for engine in ("jax", "reference"))
    assert (fast.elevation_deg.max(axis=1) > 5).all()
    np.testing.assert_allclose(fast.elevation_deg, plain.elevation_deg, atol=0.01)


def test_climbing_never_raises_the_horizon_and_company_changes_nothing(tmp_path, rough):
    terrain = {"terrain": write_tile(tmp_path / "N47E011.hgt", rough), "terrain_range_m": 8000}
    heights = np.linspace(300, 2500, 70)
    climb = horizons((np.full(70, 47.31), np.full(70, 11.62), heights), **terrain).elevation_deg
    assert (np.diff(climb, axis=0) <= 0).all()
    assert climb[0].min() > climb[-1].max() == 0
    scattered = horizons(([47.9, 47.31], [11.1, 11.62], [0, heights[5]]), **terrain).elevation_deg
    np.testing.assert_allclose(scattered[1], climb[5], atol=1e-6)


def test_sectors_side_by_side_as_on_a_gpu(rough):
    heights, axis = rough[:100, :100], np.arange(100) / 1000
    users = np.array([[47.05, 47.01], [11.05, 11.09], [500, 700]])
    with jax.enable_x64(True):
        ground = Ground(
            heights.ravel(), local_peaks(heights).ravel(), *np.array([100, 100, 47, 11, 1e-3, 1e-3, heights.max()])
        )
        found = horizon_deg(ground, *users, np.float64(9000), azimuths=50, batch=6)
    expected = [reference.horizon_deg(heights, 47 + axis, 11 + axis, user, 9000, 50) for user in users.T]
    np.testing.assert_allclose(found, expected, atol=1e-3)


def real_model(folder, name):
    """Heights from the south-west with NaN for voids, and that corner."""
    if name.endswith(".tif"):
        with pytest.importorskip("rasterio").open(folder / name) as raster:
            return (raster.read(1)[::-1].astype(float), raster.bounds.bottom + 1 / 2400, raster.bounds.left + 1 / 2400)
    data = zipfile.Path(folder / name, "N42E001.hgt") if name.endswith(".zip") else folder / name
    heights = np.frombuffer(data.read_bytes(), ">i2").reshape(1201, 1201)[::-1]
    return np.where(heights == -32768, np.nan, heights), int(name[1:3]), int(name[4:7])


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    ("name", "user"),
    [
        ("n42e001.hgt.zip", (42.495, 1.21, 950)),
        ("n42e001.hgt.zip", (42.3386, 1.4092, 817)),
        ("n43e007.hgt", (43.6584, 7.2159, 20)),
        ("oetztal_alps_srtm.tif", (46.86, 10.915, 2000)),
        ("baltoro_karakoram_srtm.tif", (35.74, 76.51, 4620)),
    ],
)
def test_real_ground_against_brute_force(shared, name, user):
    folder = shared / "data/terrain"
    found = horizons(user, terrain=folder / name, terrain_range_m=20000).elevation_deg[0, ::10]
    difference = found - brute_force(*real_model(folder, name), user, 20000, 10)
    assert found.max() > 3
    assert difference.min() > -0.1
    # Brute force sees through voids, which the product fills.
    assert np.quantile(np.abs(difference), 0.9) < 0.05
