"""The results that every replay has, beside those of its method."""

from fastint.layout import Variable

ALERT_STATUS = 32
"""The status of an epoch with an alert, apart from those that a prediction can have."""
ERROR_OF_LEVEL = {"vpl": "error_vertical", "hpl": "error_horizontal", "lpl": "error_lateral"}
BY_SATELLITE = ("satellite",)

TRACK = {
    "latitude": Variable("latitude of the antenna", "degrees_north"),
    "longitude": Variable("longitude of the antenna", "degrees_east"),
    "ellipsoidal_height": Variable("height of the antenna over the WGS 84 ellipsoid", "m"),
}
ERRORS = {f"error_{axis}": Variable(f"position less the truth, {axis}", "m") for axis in ("east", "north", "up")}
MISLEADING = Variable("1 where there is no alert and an error passes its level, else 0", dtype="int8")
FAULT = Variable("error added to the faulty satellite's ranges", "m")
MONITORING = {
    "alert": Variable("1 where the ranges are inconsistent and no exclusion cures that, else 0", dtype="int8"),
    "test_ratio": Variable("largest ratio of a test's statistic to its threshold, with all in view"),
    "suspect": Variable("1 where a fault of that satellite alone explains an alert, else 0", "1", BY_SATELLITE, "int8"),
    "residual": Variable("range residual after the fit; NaN where unused", "m", BY_SATELLITE),
    "excluded": Variable("1 where the monitor excluded a satellite, else 0", "1", BY_SATELLITE, "int8"),
    "excluded_residual": Variable("residual of an excluded satellite against the others", "m", BY_SATELLITE),
    "elevation": Variable("elevation of a satellite above the horizon", "degree", BY_SATELLITE),
    "n_visible": Variable("number of satellites tracked and usable, before any exclusion", dtype="int16"),
    "n_predicted": Variable("number of satellites that the ephemerides put above the mask", dtype="int16"),
    "available_predicted": Variable("1 where every limit would be met with those satellites, else 0", dtype="int8"),
}
