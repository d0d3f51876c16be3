"""Describes what a release promises. `python -m tests.release.record NAME` writes NAME.json, once, at that release."""

import inspect
import json
import sys
import warnings
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np
import typer
from pydantic import BaseModel

import fastint
from benchmarks.workloads import REAL, SP3, real_study
from fastint import cli, report

HERE = Path(__file__).parent
SHARED = HERE.parents[2] / "shared"
COARSE = {"users.grid": {"step_deg": 45, "lat_deg": [-67, 68]}, "time.step": "8h"}
_SITES = {"users": {"sites": [[47, 11], [-30, 140]]}, "time": {"duration": "2h", "step": "1h"}}
_GRID = {"users": {"grid": {"step_deg": 90}}, "time": {"duration": "2h", "step": "1h"}}
_APPROACH = {"users": {"trajectory": {"threshold": [47, 11, 500], "heading_deg": 80, "length_m": 200}}}
_TWO = {"orbits": {"sources": ["gps24", "galileo24"]}}
STUDIES = {
    "araim": {"kind": "araim", **_TWO, **_GRID},
    "gbas": {"kind": "gbas", **_APPROACH, "gbas": {"critical": True, "screening": True, "station": [47, 11, 500]}},
    "scan": {"kind": "gic", **_APPROACH, "time": {"departures": {"duration": "2h", "step": "1h"}}},
    "outages": {"kind": "gic", **_SITES, "outages": {"each": True, "probabilities": [0.9, 0.1]}},
    "statistics": {"kind": "mhss", **_GRID, "output": {"statistics_only": True}},
    "sweep": {"kind": "rraim", **_SITES, "sweep": {"rraim.coasting_s": [30, 60]}},
    "windows": {"kind": "gic", **_SITES, "limits": {"val_m": 1}},
    "multipath": {"kind": "multipath", "multipath": {"runs": 2}},
    "surface": {
        "kind": "surface",
        "users": {"sites": [[41.3, 2.1]]},
        "time": {"offsets_s": [0]},
        "surface": {"scenarios": "gps-gast-d"},
    },
    "verdict": {
        "kind": "raim",
        "users": _SITES["users"],
        "time": {"duration": "10min"},
        "limits": {"hal_m": 150, "longest_outage": "5min"},
    },
    "plan": {
        "kind": "raim",
        "users": {"trajectory": {"route": "LOWI,EDDM", "speed_kt": 900, "search": "2min", "arrival_window": "1min"}},
        "limits": {"hal_m": 10},
    },
    "replay": {
        "kind": "araim",
        **_TWO,
        "observations": {
            "truth_ecef_m": [4627852.0, 119640.0, 4372994.0],
            "simulated": {"duration": "40s", "step": "10s", "fault": {"satellite": "G07", "after": 20, "step_m": 90}},
        },
    },
}


def signatures():
    """Each public name's parameters, as [name, kind, default]."""
    found = {f"fastint.{name}": getattr(fastint, name) for name in fastint.__all__}
    found |= {f"report.{name}": getattr(report, name) for name in report.__all__}
    for label, instance in (("Orbits", fastint.load_orbits("gps24")), ("Study", fastint.load_study({"kind": "gic"}))):
        names = {"Orbits": ("ids", "systems", "healthy", "positions"), "Study": ("as_written", "resolved")}[label]
        found |= {f"{label}.{name}": getattr(instance, name) for name in names}
    return {
        name: [[p.name, p.kind.name, repr(p.default)] for p in inspect.signature(value).parameters.values()]
        if inspect.isroutine(value)
        else []
        for name, value in found.items()
    }


def commands():
    """Each command's arguments and flags, with their defaults."""
    group = typer.main.get_command(cli.app)
    return {
        name: {p.opts[0]: "needed" if p.required else repr(p.default) for p in command.params}
        for name, command in {"": group, **group.commands}.items()
    }


def study_keys(model=fastint.Study, prefix=""):
    """Each dotted key's default and choices."""
    found = {}
    for key, field in model.model_fields.items():
        parts = list(_parts(field.annotation))
        default = (
            field.default.model_dump(exclude_unset=True) if isinstance(field.default, BaseModel) else field.default
        )
        choices = [choice for part in parts if get_origin(part) is Literal for choice in get_args(part)]
        found[prefix + key] = {"default": "needed" if field.is_required() else repr(default), "choices": choices}
        for part in parts:
            if get_origin(part) is None and isinstance(part, type) and issubclass(part, BaseModel):
                for name, entry in study_keys(part, f"{prefix}{key}.").items():
                    while name in found:  # The shapes of a trajectory share some keys.
                        name += "'"
                    found[name] = entry
    return found


def _parts(annotation):
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def outputs(study):
    """A small study's variables with their dimensions, and the keys of its summary and of an explanation."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastint.InputWarning)
        results = fastint.run(study, engine="reference")
        documents = {"summary": fastint.summarize(results)}
        if study["kind"] not in ("surface", "multipath") and "available" in results and "observations" not in study:
            documents["explanation"] = fastint.explain(results, worst=True)
    variables = [f"{name}({', '.join(map(str, variable.dims))})" for name, variable in results.variables.items()]
    return sorted({*variables, *(f"attrs.{key}" for key in results.attrs), *_key_paths(documents)})


def _key_paths(value, prefix=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}{key}"
            yield from _key_paths(item, f"{prefix}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from _key_paths(item, prefix)


def levels(study):
    """A workload's results on a coarse grid."""
    results = fastint.run(fastint.load_study(study, COARSE))
    return {name: results[name].values.ravel().astype(float) for name in ("vpl", "hpl", "emt", "sigma_acc", "status")}


if __name__ == "__main__":
    workloads = {"araim-lpv200": "araim-lpv200"} | {name: real_study(name, SHARED / SP3) for name in sorted(REAL)}
    record = {
        "signatures": signatures(),
        "commands": commands(),
        "study_keys": study_keys(),
        "outputs": {name: outputs(study) for name, study in STUDIES.items()},
        "levels": {
            name: {key: np.round(values, 7).tolist() for key, values in levels(study).items()}
            for name, study in workloads.items()
        },
    }
    parts = (
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in table.items()) + "\n}"
        for part, table in record.items()
    )
    (HERE / f"{sys.argv[1]}.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
