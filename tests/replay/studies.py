"""Small replays of simulated measurements."""

import fastint

TOULOUSE = [4627852.0, 119640.0, 4372994.0]
BASE = {"ecef_m": [4627852.0, 121640.0, 4372950.0]}


def simulated(kind="araim", fault=None, duration="200s", step="10s", **changes):
    """Changes are by dotted key, with __ for the dots. G03, G04, G07, G11, G20 and G22 are in view."""
    simulation = {"duration": duration, "step": step} | ({"fault": {"satellite": "G07"} | fault} if fault else {})
    study = {
        "kind": kind,
        "orbits": {"sources": ["gps24", "galileo24"]},
        "observations": {"truth_ecef_m": TOULOUSE, "simulated": simulation}
        | ({"base": BASE} if kind == "gbas" else {}),
    }
    return fastint.load_study(study, {key.replace("__", "."): value for key, value in changes.items()})
