"""Small studies, skies and subprocesses for the tests."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import fastint

COMMAND = [sys.executable, "-m", "fastint"]


def small_study(kind="gic", **changes):
    """Twelve users for six hours. Changes are by dotted key, with __ for the dots."""
    study = {
        "kind": kind,
        "orbits": {"sources": ["gps24", "galileo24"] if kind == "araim" else ["gps24"]},
        "time": {"duration": "6h", "step": "1h"},
        "users": {"grid": {"step_deg": 40, "lat_deg": [-20, 60], "lon_deg": [0, 120]}},
    }
    return fastint.load_study(study, {key.replace("__", "."): value for key, value in changes.items()})


def assert_engines_agree(study):
    """Runs both engines, and gives the kernels' results. A root may be up to 1 mm over the reference, never under."""
    fast, plain = (fastint.run(study, engine=engine) for engine in ("jax", "reference"))
    assert_results_agree(fast, plain)
    return fast


def assert_results_agree(fast, plain):
    assert set(fast.data_vars) == set(plain.data_vars)
    for name in fast.data_vars:
        ours, exact = fast[name].values, plain[name].values
        if ours.dtype != np.float64:
            np.testing.assert_array_equal(ours, exact, err_msg=name)
        elif name.startswith(("vpl", "hpl")):
            np.testing.assert_allclose(ours, exact + 5e-4, rtol=1e-7, atol=5e-4 + 1e-9, err_msg=name)
        else:
            np.testing.assert_allclose(ours, exact, rtol=1e-6, atol=1e-7, err_msg=name)


def assert_same_arrays(first, second):
    """To the last bit."""
    xr.testing.assert_equal(first.compute(), second.compute())


def random_geometries(random, counts, rows):
    """Geometry matrices (case, row, 3 + constellations) for counts (case, constellation), padded with NaN."""
    counts = np.asarray(counts)
    geometry = np.full((len(counts), rows, 3 + counts.shape[1]), np.nan)
    for case, sizes in enumerate(counts):
        up, azimuth = random.uniform(0.09, 1, sizes.sum()), random.uniform(0, 2 * np.pi, sizes.sum())
        los = np.stack([np.sqrt(1 - up**2) * np.sin(azimuth), np.sqrt(1 - up**2) * np.cos(azimuth), up], 1)
        geometry[case, : sizes.sum()] = np.hstack([-los, np.repeat(np.eye(len(sizes)), sizes, axis=0)])
    return geometry


def refusal(call, *arguments, **keywords):
    """The message of the InputError that a call must raise."""
    with pytest.raises(fastint.InputError) as caught:
        call(*arguments, **keywords)
    return str(caught.value)


def run_command(*arguments, **options):
    """The command line, in a process of its own."""
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
