"""Which figures some results call for, the most telling first."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.basis import is_whole_plan
from fastint.analysis.causes import Criteria
from fastint.analysis.flights import is_flight, landing_of, worst_by
from fastint.analysis.outages import has_every_set, has_ranking
from fastint.analysis.results import is_grid, limited_levels, slices, study_of, user_availability
from fastint.analysis.text import headline, measure_name, symbol
from fastint.document import Document
from fastint.figures import bars, flights, losses, maps, series, sweeps
from fastint.figures.bins import Along, series_dim
from fastint.study.method import PlannedFigure
from fastint.study.trajectories import FlightPlan

MOST_SITES = 3
_GROUND_TRACK = "ground-track"
OUTAGE_CHART = "outages"
"""The name of the figure that a report shows beside its outage windows."""


def sweep_figures(results: xr.Dataset, summary: Document) -> Iterator[PlannedFigure]:
    """The headline figure, the method's own and the first level, against the sweep."""
    rows = summary["sweep"]
    of_method = study_of(results).method.sweep_measures
    for measure in (headline(rows[0]), *of_method, sweeps.first_level(rows)):
        if measure and any(measure in row for row in rows):
            caption = f"{of_method.get(measure) or measure_name(measure)}, for each variant of the sweep."
            yield PlannedFigure(f"sweep-{measure}", caption, partial(sweeps.draw_sweep, results, rows, measure=measure))


def variant_figures(results: xr.Dataset) -> Iterator[PlannedFigure]:
    """The figures of results that have no swept dimension."""
    return study_of(results).method.figures(results)


def outage_figures(results: xr.Dataset) -> Iterator[PlannedFigure]:
    """The figures of results that have the dimension `outage`."""
    study = study_of(results)
    if study.outages.probabilities and has_every_set(results, study) and (draw := _availability_figure(results)):
        caption = "Long-term availability, with each number of satellites out weighted by its probability."
        yield PlannedFigure("service-availability", caption, partial(draw, results))
    if study.outages.each and has_ranking(results):
        caption = "What is lost when each satellite alone is out of service."
        yield PlannedFigure("satellite-ranking", caption, partial(bars.satellite_ranking, results))


def case_figures(results: xr.Dataset, of_method: Iterable[PlannedFigure]) -> Iterator[PlannedFigure]:
    """Availability, the method's own figures, then the levels. Availability is left out where there is no outage."""
    if isinstance(plan := study_of(results).users.trajectory, FlightPlan) and {"departure", "elapsed"} <= {
        *results.dims
    }:
        return _flight_plan_figures(results, plan, of_method)
    has_outage = not (results.attrs["complete"] and (user_availability(results) == 1).all())
    if is_flight(results) and results["heading"].size > 1:
        return _flight_figures(results, of_method, has_outage)
    return _fixed_user_figures(results, of_method, has_outage)


def _availability_figure(results: xr.Dataset) -> Callable[[xr.Dataset], Axes] | None:
    return maps.availability_map if is_grid(results) else bars.site_availability if "site" in results.dims else None


def _outage_chart(results: xr.Dataset) -> PlannedFigure:
    caption = "When a limit is not met. A cell shows the worst of its cases, so no short outage is lost."
    return PlannedFigure(OUTAGE_CHART, caption, partial(losses.outage_chart, results))


def _flight_plan_figures(
    results: xr.Dataset, plan: FlightPlan, of_method: Iterable[PlannedFigure]
) -> Iterator[PlannedFigure]:
    """The alternates are not flown to in turn, so the figures along the flight end at its destination."""
    if is_whole_plan(results):
        caption = (
            "Each airport is shown at the arrival of that departure. A go needs the margin and the arrival window "
            "clear on both sides, so the first and last departures have no verdict."
        )
        yield PlannedFigure("departures", caption, partial(losses.departure_chart, results, plan))
    flown = results.isel(elapsed=slice(int((results["airport"] == "").sum()) + 1))
    for figure in _flight_figures(flown, of_method, has_outage=False) if flown["heading"].size > 1 else ():
        yield figure._replace(draw=partial(flights.ground_track, results)) if figure.name == _GROUND_TRACK else figure


def _flight_figures(
    results: xr.Dataset, of_method: Iterable[PlannedFigure], has_outage: bool
) -> Iterator[PlannedFigure]:
    levels = limited_levels(results)
    if levels:
        caption = (
            f"{symbol(levels[0])} against its limit, over what the aircraft does and the satellites that it loses."
        )
        yield PlannedFigure(f"{levels[0]}-profile", caption, partial(flights.flight_profile, results, level=levels[0]))
        caption = "The margin is how far the nearest level is under its limit, as a share of that limit."
    else:
        caption = "Where along the flight every limit is met."
    yield PlannedFigure(_GROUND_TRACK, caption, partial(flights.ground_track, results))
    if has_outage and "departure" in results.dims:
        yield _outage_chart(results)
    yield from of_method
    along: Along = "distance" if landing_of(results) else "time"
    yield from (_level_series(results, level, "", along) for level in levels[1:])
    yield _satellite_series(results, "", along)


def _fixed_user_figures(
    results: xr.Dataset, of_method: Iterable[PlannedFigure], has_outage: bool
) -> Iterator[PlannedFigure]:
    on_grid, sites, levels = is_grid(results), results.sizes.get("site", 0), limited_levels(results)
    epochs = results.sizes.get(series_dim(results) or "", 0)
    in_time = "available" in results and epochs > (on_grid or sites > 0)  # One epoch of many users makes no curve.
    if (draw := _availability_figure(results)) and (on_grid or (has_outage and (sites > 1 or not in_time))):
        caption = "The share of the time at which every limit is met."
        yield PlannedFigure("availability", caption, partial(draw, results))
    if in_time and has_outage and sites > 1:
        yield _outage_chart(results)
    yield from of_method
    if on_grid or sites > in_time:
        draw_level: Callable[..., Axes] = maps.level_map if on_grid else bars.site_levels
        for level in levels:
            caption = f"{symbol(level)} of each user, at the percentile of the availability goal, or its largest."
            yield PlannedFigure(level, caption, partial(draw_level, results, level=level))
    if in_time and on_grid:
        yield from (_level_series(results, level, "") for level in levels[:1])
        if has_outage:
            caption = "Why users are not available. Each counts alike here, whatever the area that it stands for."
            yield PlannedFigure("outage-causes", caption, partial(losses.outage_causes, results))
    elif in_time:
        for rank, (site, remark) in enumerate(_worst_sites(results)):
            yield from (_level_series(site, level, remark) for level in _levels_drawn(site, levels, sites, rank))
            yield from [_satellite_series(site, remark)] * (rank == 0)


def _worst_sites(results: xr.Dataset) -> Iterator[tuple[xr.Dataset, str]]:
    """The least available first, each with a remark for its captions."""
    if "site" not in results.dims:
        yield results, ""
        return
    sites, worst = results.sizes["site"], np.argsort(user_availability(results).values, kind="stable")[:MOST_SITES]
    remark = f" This is one of the {MOST_SITES} least available of {sites:,} sites." * (sites > MOST_SITES)
    for labels, site in slices(results.isel(site=worst), ["site"]):
        yield site, f" Site: {labels['site']}.{remark}"


def _levels_drawn(site: xr.Dataset, levels: list[str], sites: int, rank: int) -> list[str]:
    """All of a lone site's. Of several, the worst site gets two, and each other the one nearest its limit."""
    if sites <= 1 or rank == 0 or not levels:
        return levels if sites <= 1 else levels[:2]
    criteria = Criteria(site)
    return [criteria.levels[int(worst_by(site, criteria, "time").worst_along(0).level)]]


def _level_series(results: xr.Dataset, level: str, remark: str, along: Along = "time") -> PlannedFigure:
    draw = partial(series.levels_over_time, results, level=level, along=along)
    return PlannedFigure(f"{level}-over-time", f"{symbol(level)} against its limit.{remark}", draw)


def _satellite_series(results: xr.Dataset, remark: str, along: Along = "time") -> PlannedFigure:
    draw = partial(series.satellites_over_time, results, along=along)
    return PlannedFigure("satellites-over-time", f"The number of satellites in use.{remark}", draw)
