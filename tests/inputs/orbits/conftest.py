import functools
import itertools

import pytest

from fastint.inputs.orbits import load_orbits


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a new file."""
    numbers = itertools.count()

    def save(content, name=None):
        path = tmp_path / (name or f"orbits{next(numbers)}.txt")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def load(saved):
    """Loads files that have these contents."""
    return lambda *contents, near="2020-06-25": load_orbits(*map(saved, contents), near=near)


@pytest.fixture(scope="session")
def real(shared):
    """Loads a real sample file, once."""
    return functools.cache(lambda name: load_orbits(shared / "data" / "orbits" / name))
