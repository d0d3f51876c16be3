"""A flight plan's verdict, for no more work than it needs.

A go rests only on whether the departures within the margin and the arrival window are available, and those are about a
tenth of the scan. The levels, and the other departures, are computed only if there is an outage to explain.
"""

import numpy as np
import xarray as xr

from fastint.analysis.results import read
from fastint.analysis.verdict import verdict_of
from fastint.document import Document
from fastint.engine.devices import device_for
from fastint.engine.location import locate
from fastint.engine.reading import open_store
from fastint.engine.runner import Resources, execute, prepare
from fastint.engine.scheduling import run_on_threads
from fastint.engine.writing import Writer
from fastint.study.loading import changed
from fastint.study.model import BaseStudy
from fastint.study.trajectories import FlightPlan

_ROUNDING_STEPS = 2
"""The margin and the arrival window are each rounded up to whole steps."""


def quick_verdict(study: BaseStudy) -> tuple[Document, xr.Dataset]:
    """The verdict that a whole run gives, and results in memory. With no outage, only their labels are of use."""
    results = _near_the_planned_departure(changed(study, {"output.levels": False}, "brief"))
    verdict = verdict_of(results)
    if verdict["go"] and not verdict["outages"]:
        return verdict, results
    execute(prepare(study, "jax", Resources()), location := locate(None), Resources())
    results = open_store(location, use_dask=False).load()
    return verdict_of(results), results


def _near_the_planned_departure(study: BaseStudy) -> xr.Dataset:
    """Results in which the other departures count as not available, which cannot make a go of anything."""
    plan, location, flight = prepare(study, "jax", Resources()), locate(None), study.users.trajectory
    assert isinstance(flight, FlightPlan)
    departures = plan.layout.coords["departure"].values
    from_planned_s = np.abs(departures - departures[len(departures) // 2]) / np.timedelta64(1, "s")
    step_s = np.sort(from_planned_s)[:2].max()
    is_near = from_planned_s <= flight.margin + flight.arrival_window + _ROUNDING_STEPS * step_s

    writer = Writer(location, plan)
    tasks = [task for task in writer.begin(overwrite=False) if is_near[plan.work_of(task)[1]["departure"]].any()]
    run_on_threads(writer, tasks, None, device_for(None, plan.core_seconds), lambda _: None)
    results = open_store(location, use_dask=False, quiet=True)
    return results.assign(available=results["available"].copy(data=np.nan_to_num(read(results["available"]))))
