"""Where the users are: grids, sites and flights."""

from fastint.inputs.users.flight import read_flight
from fastint.inputs.users.flight_plan import plan_users
from fastint.inputs.users.generated import approach_users, route_users
from fastint.inputs.users.grid import grid_users
from fastint.inputs.users.model import Users
from fastint.inputs.users.site_table import read_sites
from fastint.inputs.users.sites import listed_sites
from fastint.study.trajectories import FinalApproach, FlightFile, FlightPlan, Route
from fastint.study.users import GridSettings, Sites, SiteTable, UserSettings

__all__ = ["Users", "load_sites", "load_users"]


def load_users(settings: UserSettings, step_s: float | None = None) -> Users:
    """The users of a study. `step_s` resamples a flight: None keeps a file's own times, or else is 1 s."""
    generated_step_s = 1.0 if step_s is None else step_s
    if settings.sites:
        return load_sites(settings.sites)
    match settings.trajectory:
        case FlightFile() as source:
            return read_flight(source, step_s)
        case Route() as route:
            return route_users(route, generated_step_s)
        case FlightPlan() as plan:
            return plan_users(plan, settings, generated_step_s)
        case FinalApproach() as approach:
            return approach_users(approach, settings.runways, generated_step_s)
    return grid_users(settings.grid or GridSettings.model_validate({}))


def load_sites(sites: Sites, key: str = "users.sites") -> Users:
    """Sites from a list or a table. `key` names a list in messages."""
    if isinstance(sites, list):
        return listed_sites(sites, key)
    return read_sites(SiteTable.model_validate({"file": sites}) if isinstance(sites, str) else sites)
