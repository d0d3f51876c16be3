"""Small surface studies. They share their shapes, so that the kernels compile once."""

import jax

import fastint
from fastint.methods.surface.approach import SkyGeometry
from fastint.methods.surface.job import SurfaceJob

WHITE = {f"surface.{gast}.tau_{end}_s": 0.001 for gast in ("gast_d", "gast_f") for end in ("min", "max")}
LANGEL = {"sweep": {}, "surface.multipath_bound": "langel"}
SMALL = {"time.duration": "6h", "time.step": "2h", "surface.approach.range_nm": 2, "surface.coasting_s": [30, 600]}


def study(changes=None):
    return fastint.load_study("surface-movement", LANGEL | SMALL | (changes or {}))


def one_case(changes=None, scenario="gps-gast-d", case=0):
    """The problem of one time, and the sky along its approach as the scenario sees it."""
    job = SurfaceJob(study(changes))
    gps_s = job.gps_s[case : case + 1]
    problem, (los, el_deg, visible) = job.problem(gps_s, 0, scenario), job.approach_sky(gps_s, 0)
    return problem, SkyGeometry(los, el_deg, visible & (problem.constellation < len(problem.scenario.systems)))


def in_64_bits(function, *arguments):
    with jax.enable_x64(True):
        return function(*arguments)
