"""What was released keeps working. Names may be added; none may go or change. The records are never rewritten."""

import json

import numpy as np
import pytest

from benchmarks.workloads import SP3, real_study
from tests.release import record

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(record.HERE.glob("*.json"))}


def entries(part):
    return [
        pytest.param(name, entry, id=f"{release}-{name}")
        for release, parts in RELEASES.items()
        for name, entry in parts[part].items()
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_public_calls_take_what_they_took(release):
    now = record.signatures()
    for name, before in RELEASES[release]["signatures"].items():
        by_position = [parameter for parameter in before if parameter[1].startswith("POSITIONAL")]
        assert now[name][: len(by_position)] == by_position, name
        assert all(parameter in now[name] for parameter in before), name
        added = [parameter for parameter in now[name] if parameter not in before]
        assert all("_empty" not in default or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_commands_keep_their_flags(release):
    now = record.commands()
    for name, before in RELEASES[release]["commands"].items():
        assert before.items() <= now[name].items(), name
        assert "needed" not in [now[name][flag] for flag in now[name].keys() - before.keys()], name


@pytest.mark.parametrize("release", RELEASES)
def test_study_keys_keep_their_defaults_and_choices(release):
    now = record.study_keys()
    for key, before in RELEASES[release]["study_keys"].items():
        assert before["default"] in (now[key]["default"], "needed"), key
        assert set(before["choices"]) <= set(now[key]["choices"]), key


@pytest.mark.parametrize(("name", "before"), entries("outputs"))
def test_results_keep_their_variables_and_summary_keys(name, before):
    assert set(before) - set(record.outputs(record.STUDIES[name])) == set()


@pytest.mark.parametrize(("name", "before"), entries("levels"))
def test_workloads_keep_their_levels(name, before, request):
    """Every release is from 0 to 1 mm over the same root. The other figures are exact."""
    study = real_study(name, request.getfixturevalue("shared") / SP3) if name.startswith("real-") else name
    for variable, values in record.levels(study).items():
        tolerance_m = 1e-3 if variable in ("vpl", "hpl") else 1e-6
        np.testing.assert_allclose(values, before[variable], rtol=0, atol=tolerance_m, err_msg=variable)
