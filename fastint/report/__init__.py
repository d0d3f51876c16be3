"""Figures of results. Each draws on the axes that it is given, or on a new figure, and returns the axes.

Their common arguments:
    results: From `fastint.run` or `fastint.open`, with one value of each swept dimension selected.
    ax: Matplotlib axes to draw on.
    level: The name of a variable, such as "vpl". Default: the first level that has a limit.
"""

from fastint.figures.bars import satellite_ranking, site_availability, site_levels
from fastint.figures.differences import difference_plot
from fastint.figures.flights import flight_profile, ground_track
from fastint.figures.losses import outage_causes, outage_chart
from fastint.figures.maps import availability_map, level_map
from fastint.figures.saving import check_figure_path as check_figure_path
from fastint.figures.saving import save_main_figure as save_main_figure
from fastint.figures.series import levels_over_time, satellites_over_time
from fastint.figures.sky import sky_plot
from fastint.figures.sweeps import sweep_curves
from fastint.methods.gbas.figures import critical_satellites, smoothing_differences
from fastint.methods.gbas.maps import maps_by_number_in_view
from fastint.methods.gbas.siting.figures import siting_map
from fastint.methods.gbas.vdb_figure import vdb_line_of_sight
from fastint.methods.multipath.figures import measured_time_constants, multipath_by_elevation, time_constants
from fastint.methods.sbas.figures import give_map, service_area_map
from fastint.methods.surface.figures import bias_table, coasting_levels
from fastint.replay.figures import (
    errors_over_time,
    exclusion_chart,
    measured_and_predicted,
    monitor_tests,
    receiver_track,
    residuals_by_satellite,
    stanford_diagram,
)

__all__ = [
    "availability_map",
    "bias_table",
    "coasting_levels",
    "critical_satellites",
    "difference_plot",
    "errors_over_time",
    "exclusion_chart",
    "flight_profile",
    "give_map",
    "ground_track",
    "level_map",
    "levels_over_time",
    "maps_by_number_in_view",
    "measured_and_predicted",
    "measured_time_constants",
    "monitor_tests",
    "multipath_by_elevation",
    "outage_causes",
    "outage_chart",
    "receiver_track",
    "residuals_by_satellite",
    "satellite_ranking",
    "satellites_over_time",
    "service_area_map",
    "site_availability",
    "site_levels",
    "siting_map",
    "sky_plot",
    "smoothing_differences",
    "stanford_diagram",
    "sweep_curves",
    "time_constants",
    "vdb_line_of_sight",
]
