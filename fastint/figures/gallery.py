"""Which figures some results call for, the most telling first."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes

from fastint.analysis.reductions import worst_users
from fastint.analysis.results import limited_levels, slices, study_of, user_availability
from fastint.analysis.text import symbol
from fastint.figures import bars, maps, series, sweeps

MOST_SITES = 3


class PlannedFigure(NamedTuple):
    """A figure that is yet to be drawn."""

    name: str
    caption: str
    draw: Callable[[], Axes]
    stands_for_variant: bool = False
    """Whether it is the one to show of each variant of a sweep. Otherwise the first is."""


def sweep_figures(results: xr.Dataset, summary: Mapping[str, Any]) -> Iterator[PlannedFigure]:
    """The headline figure, the method's own and the first level, against the sweep."""
    rows = summary["sweep"]
    of_method = study_of(results).method.sweep_measures
    for measure in (sweeps.headline(rows[0]), *of_method, sweeps.first_level(rows)):
        if measure and any(measure in row for row in rows):
            caption = f"{of_method.get(measure) or sweeps.measure_name(measure)}, for each variant of the sweep."
            yield PlannedFigure(f"sweep-{measure}", caption, partial(sweeps.draw_sweep, results, rows, measure=measure))


def variant_figures(results: xr.Dataset) -> Iterator[PlannedFigure]:
    """Of results with no sweep dimension."""
    return study_of(results).method.figures(results)


def outage_figures(results: xr.Dataset) -> Iterator[PlannedFigure]:
    """Of results that have the dimension `outage`."""
    outages = study_of(results).outages
    if outages.probabilities and (draw := _availability_figure(results)):
        caption = "Long-term availability, with each number of satellites out weighted by its probability."
        yield PlannedFigure("service-availability", caption, partial(draw, results))
    if outages.each:
        caption = "What is lost when each satellite alone is out of service."
        yield PlannedFigure("satellite-ranking", caption, partial(bars.satellite_ranking, results))


def _availability_figure(results: xr.Dataset) -> Callable[[xr.Dataset], Axes] | None:
    return (
        maps.availability_map if "lat" in results.dims else bars.site_availability if "site" in results.dims else None
    )


def case_figures(results: xr.Dataset, of_method: Iterable[PlannedFigure]) -> Iterator[PlannedFigure]:
    """Availability, the method's own figures, then the levels. Availability is left out where there is no outage."""
    has_cases, is_grid, sites = "available" in results, "lat" in results.dims, results.sizes.get("site", 0)
    epochs = max(results.sizes.get(dim, 0) for dim in ("time", "departure", "elapsed"))
    in_time = has_cases and epochs > (is_grid or sites > 0)  # One epoch of a grid or of sites makes no curve.
    has_outage = not (results.attrs["complete"] and (user_availability(results) == 1).all())
    if (draw := _availability_figure(results)) and (is_grid or (has_outage and (sites > 1 or not in_time))):
        yield PlannedFigure(
            "availability", "The share of the time at which every limit is met.", partial(draw, results)
        )
    if in_time and has_outage and (sites > 1 or {"departure", "elapsed"} <= set(results.dims)):
        caption = "When a limit is not met. A cell shows the worst of its cases, so no short outage is lost."
        yield PlannedFigure("outages", caption, partial(series.outage_chart, results))
    yield from of_method
    levels = limited_levels(results)
    if is_grid or sites > in_time:
        draw_level: Callable[..., Axes] = maps.level_map if is_grid else bars.site_levels
        for level in levels:
            caption = f"{symbol(level)} of each user, at the percentile of the availability goal."
            yield PlannedFigure(level, caption, partial(draw_level, results, level=level))
    if in_time and is_grid:
        yield next(_series_figures(results, levels, ""))
    elif in_time:
        for own, remark in _worst_sites(results):
            yield from _series_figures(own, levels if sites <= 1 else levels[:2], remark)


def _worst_sites(results: xr.Dataset) -> Iterator[tuple[xr.Dataset, str]]:
    if "site" not in results.dims:
        yield results, ""
        return
    sites = results.sizes["site"]
    remark = f" This is one of the {MOST_SITES} least available of {sites:,} sites." * (sites > MOST_SITES)
    for labels, own in slices(results.isel(site=worst_users(user_availability(results), MOST_SITES)), ["site"]):
        yield own, f" Site: {labels['site']}.{remark}"


def _series_figures(results: xr.Dataset, levels: list[str], remark: str) -> Iterator[PlannedFigure]:
    for level in levels:
        caption = f"{symbol(level)} against its limit. Shading marks where any limit is not met.{remark}"
        yield PlannedFigure(f"{level}-over-time", caption, partial(series.levels_over_time, results, level=level))
    caption = f"The number of satellites in use.{remark}"
    yield PlannedFigure("satellites-over-time", caption, partial(series.satellites_over_time, results))
