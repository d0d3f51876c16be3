"""ARAIM on a user's own geometry matrices: protection levels, and fault detection and exclusion."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fastint.engine.devices import computing_on, device_for
from fastint.errors import InputError
from fastint.layout import Variable
from fastint.methods.araim.adapter import VARIABLES
from fastint.methods.araim.integrity_data import ConstellationIntegrity, over_exposure, prior_and_duration
from fastint.methods.araim.matrix_cases import GeometryMatrices
from fastint.methods.araim.range_model import MOST_CONSTELLATIONS
from fastint.methods.araim.settings import AraimSettings
from fastint.prediction.job import STATUS
from fastint.study.job import Arrays, Engine, check_engine
from fastint.study.loading import validate
from fastint.study.systems import REAL_SYSTEMS
from fastint_kernels.core.status import Outcome

MOST_ROWS = 128
_PER_SATELLITE = ("bias_m", "bias_acc_m", "p_sat", "p_const", "mfd_sat_h", "mfd_const_h")
_NOT_HERE = (*REAL_SYSTEMS, "satellites", "satellites_file", "signals", "airborne", "integrity_data")
_OUTCOME = Variable("what the monitor did", dtype="uint8", flags={o.value: o.name.lower() for o in Outcome})


def protection_levels(
    geometry: ArrayLike,
    variance_int_m2: ArrayLike,
    variance_acc_m2: ArrayLike | None = None,
    *,
    constellation: ArrayLike | None = None,
    engine: Engine = "jax",
    **settings: Any,
) -> xr.Dataset:
    """ARAIM's `vpl`, `hpl`, `emt`, `sigma_acc` and `status` for one geometry matrix, or an array of them.

    Args:
        geometry: (..., satellite, 3 + constellations). A row is minus the east, north, up unit vector to
            the satellite, then 1 in its constellation's clock column. A row of NaN or zeros is padding.
        variance_int_m2: (..., satellite), the diagonal of C_int alone. Infinity leaves a satellite out.
        variance_acc_m2: The same of C_acc. Default: C_int.
        constellation: (..., satellite) labels, in place of the clock columns.
        engine: "jax", or "reference" for the plain NumPy path.
        settings: Keys of a study's `[araim]` table, such as `phmi_vert` or `exclusion`, and of its
            constellation tables. `bias_m` and `bias_acc_m` may be (..., satellite); `p_sat` and `mfd_sat_h`
            (satellite,); `p_const` and `mfd_const_h` one a clock column, or one a label in sorted order.
            `rate_sat_per_h` and `rate_const_per_h` are shaped as the probabilities that they may replace.
    """
    shape, geometries = read_matrices(geometry, variance_int_m2, variance_acc_m2, constellation, settings)
    with computing_on(device_for(None)):
        results = geometries.levels() if check_engine(engine) == "jax" else geometries.reference_levels()
    return _dataset(results, shape, {**VARIABLES, "status": STATUS})


def monitor(
    geometry: ArrayLike,
    residuals_m: ArrayLike,
    variance_int_m2: ArrayLike,
    variance_acc_m2: ArrayLike | None = None,
    *,
    constellation: ArrayLike | None = None,
    engine: Engine = "jax",
    **settings: Any,
) -> xr.Dataset:
    """Runs ARAIM's solution-separation tests on measurements, and excludes a faulty satellite where it can.

    `residuals_m` is (..., satellite): measured less expected pseudorange. The other arguments are those of
    `protection_levels`, with `exclusion=True` as the default.

    Returns:
        `status`: 0 passed, 1 excluded, 2 alert (a fault that no exclusion cures), 3 unavailable.
        `excluded`: the row that was excluded, or -1. `excluded_constellation`: with `exclude_constellations`, the
        index of the clock column or sorted label that was excluded in its place, or -1.
        `correction`: east, north and up, to add to the position.
        `test_ratio`: the largest separation over its threshold, with all in view; NaN if status is 3.
        `vpl`, `hpl`, `emt`, `sigma_acc`: of the satellites finally used; infinite unless status is 0 or 1.
    """
    residuals = _numbers(residuals_m, "residuals_m")
    _refuse_column(residuals, "residuals_m", _numbers(geometry, "geometry").shape)
    settings = {"exclusion": True} | settings
    shape, geometries = read_matrices(
        geometry, variance_int_m2, variance_acc_m2, constellation, settings, residuals.shape[:-1]
    )
    residuals = _per_row(residuals, "residuals_m", shape, geometries.constellation >= 0, least=-np.inf)
    with computing_on(device_for(None)):
        if check_engine(engine) == "jax":
            results = {name: values[..., 0] for name, values in geometries.monitor(residuals[:, None]).items()}
        else:
            results = geometries.reference_monitor(residuals)
    results["status"] = results["outcome"]
    for name in ("correction", "test_ratio"):
        results[name][results["status"] == Outcome.UNAVAILABLE] = np.nan
    variables = {
        "status": _OUTCOME,
        "excluded": Variable("row of the excluded satellite; -1 if none", dtype="int16"),
        "excluded_constellation": Variable("index of the excluded constellation; -1 if none", dtype="int16"),
        "correction": Variable("correction to the position", "m", ("axis",)),
        "test_ratio": Variable("largest separation over its threshold, with all in view"),
    }
    return _dataset(results, shape, variables | VARIABLES).assign_coords(axis=["east", "north", "up"])


def read_matrices(
    geometry: ArrayLike,
    variance_int: ArrayLike,
    variance_acc: ArrayLike | None,
    labels: ArrayLike | None,
    given: dict[str, Any],
    batch: tuple[int, ...] = (),
) -> tuple[tuple[int, ...], GeometryMatrices]:
    """The leading shape of the arguments of `protection_levels`, and their checked cases. `given` has its keywords."""
    matrix, variance = _numbers(geometry, "geometry"), _numbers(variance_int, "variance_int_m2")
    if matrix.ndim < 2 or matrix.shape[-1] < 3 or not matrix.size or matrix.shape[-2] > MOST_ROWS:
        raise InputError(
            f"geometry has shape {matrix.shape}. Give (..., satellite, 3 + clocks), with 1 to {MOST_ROWS} satellites."
        )
    rows = matrix.shape[-2]
    for name, values in (("variance_int_m2", variance), ("variance_acc_m2", variance_acc)):
        _refuse_covariance(_numbers(values, name), name, matrix.shape)
    _refuse_column(variance, "variance_int_m2", matrix.shape)
    try:
        shape = np.broadcast_shapes(matrix.shape[:-2], variance.shape[:-1], batch)
    except ValueError:
        raise InputError("The arguments differ in their leading dimensions. Give each the same, or none.") from None
    matrix = np.broadcast_to(matrix, (*shape, *matrix.shape[-2:])).reshape(-1, *matrix.shape[-2:])
    los = -matrix[..., :3]
    used = (
        ~np.isnan(los).all(axis=-1) & los.any(axis=-1) & (_spread(variance, "variance_int_m2", shape, rows) != np.inf)
    )
    if not (np.abs(np.linalg.norm(los[used], axis=-1) - 1) < 0.01).all():
        raise InputError("geometry: the first three columns of each row must be a unit vector in east, north and up.")
    constellation, count = _constellations(matrix[..., 3:], labels, shape, used)

    per_satellite, settings = read_keywords(given)
    variance = _per_row(variance, "variance_int_m2", shape, used, least=1e-12)
    geometries = GeometryMatrices(
        los=np.where(used[..., None], los, 0).swapaxes(1, 2),
        constellation=np.where(used, constellation, -1),
        variance_int_m2=variance,
        variance_acc_m2=variance
        if variance_acc is None
        else _per_row(_numbers(variance_acc, "variance_acc_m2"), "variance_acc_m2", shape, used),
        bias_m=_per_row(per_satellite["bias_m"], "bias_m", shape, used),
        bias_acc_m=_per_row(per_satellite["bias_acc_m"], "bias_acc_m", shape, used) * used,
        p_sat=priors_of(per_satellite, "sat", rows, settings),
        p_const=priors_of(per_satellite, "const", count, settings),
        settings=settings,
    )
    geometries.check_priors()
    return shape, geometries


def read_keywords(given: dict[str, Any]) -> tuple[dict[str, np.ndarray], AraimSettings]:
    """The keywords that may have a value for each satellite or constellation, with defaults, and then all the rest."""
    defaults = ConstellationIntegrity()
    per_satellite = {key: _numbers(given.get(key, getattr(defaults, key)), key) for key in _PER_SATELLITE}
    rate_keys = _apply_rates(per_satellite, given)
    rest = {key: value for key, value in given.items() if key not in (*per_satellite, *rate_keys)}
    return per_satellite, _settings(rest)


def _is_one_row_a_case(values: np.ndarray, geometry_shape: tuple[int, ...]) -> bool:
    """Whether the last axis but one can be the geometries' last leading axis."""
    return values.ndim < len(geometry_shape) and geometry_shape[-3] == values.shape[-2]


def _refuse_covariance(values: np.ndarray, name: str, geometry_shape: tuple[int, ...]) -> None:
    """Broadcasting would take each row of a covariance matrix as the variances of a further case."""
    rows = geometry_shape[-2]
    if rows < 2 or values.shape[-2:] != (rows, rows):
        return
    if not np.allclose(values, values.swapaxes(-1, -2), rtol=1e-6, atol=1e-12, equal_nan=True):
        return
    # As many cases as satellites, all with one variance, make a symmetric table too.
    if not (_is_one_row_a_case(values, geometry_shape) and (values == values[..., :1, :1]).all()):
        raise InputError(
            f"{name} is a symmetric {rows} × {rows} matrix, as a covariance is, but ARAIM takes one variance for each "
            "satellite. Give its diagonal alone, as numpy.diagonal(C, axis1=-2, axis2=-1) does. That drops any "
            "correlation, so the variances must bound its effect."
        )


def _refuse_column(values: np.ndarray, name: str, geometry_shape: tuple[int, ...]) -> None:
    """Broadcasting would take each satellite's value as a further case, and give it to every satellite."""
    rows = geometry_shape[-2] if len(geometry_shape) > 1 else 0
    if rows > 1 and values.shape[-2:] == (rows, 1) and not _is_one_row_a_case(values, geometry_shape):
        raise InputError(f"{name} is a column of {rows} values. Put them along the last axis, as x[..., 0] does.")


def _apply_rates(per_satellite: dict[str, np.ndarray], given: dict[str, Any]) -> list[str]:
    """Turns any fault rates into the probabilities and durations of `per_satellite`, and gives their keys."""
    used = []
    for kind in ("sat", "const"):
        keys = (f"p_{kind}", f"mfd_{kind}_h", f"rate_{kind}_per_h")
        if keys[2] in given:
            used.append(keys[2])
            written = {key: _numbers(given[key], key) for key in keys if key in given}
            try:
                rows = [dict(zip(written, row, strict=False)) for row in np.broadcast(*written.values(), 0)]
                found = [
                    prior_and_duration(kind, row, {keys[1]: float(per_satellite[keys[1]].flat[0])}) for row in rows
                ]
            except ValueError as error:
                raise InputError(f"{keys[2]}: {error}") from None
            per_satellite.update({key: np.array([row[key] for row in found]) for key in keys[:2]})
    return used


def _settings(given: dict[str, Any]) -> AraimSettings:
    if misplaced := [key for key in given if key in _NOT_HERE]:
        raise InputError(f"{misplaced[0]} has no effect here, since the variances are given. Remove it.")
    return AraimSettings.of(validate({"kind": "araim", "araim": given}, "settings"))


def _constellations(
    clocks: np.ndarray, labels: ArrayLike | None, shape: tuple[int, ...], used: np.ndarray
) -> tuple[np.ndarray, int]:
    if labels is not None:
        if clocks.shape[-1] > 1:
            raise InputError("constellation takes the place of the geometry's clock columns. Give one or the other.")
        spread = _spread(np.asarray(labels), "constellation", shape, used.shape[1])
        known = np.unique(spread[used])
        index, count = np.searchsorted(known, spread), max(len(known), 1)
    elif clocks.shape[-1] == 0:
        index, count = np.zeros(used.shape, int), 1
    elif not (np.isin(clocks[used], (0, 1)).all() and (clocks[used].sum(axis=-1) == 1).all()):
        raise InputError("geometry: after the first three columns, each row needs one 1, and 0 in any other column.")
    else:
        index, count = np.nan_to_num(clocks).argmax(axis=-1), clocks.shape[-1]
    if count > MOST_CONSTELLATIONS:
        raise InputError(f"There are {count} constellations, and the limit is {MOST_CONSTELLATIONS}. Check the labels.")
    return index, count


def priors_of(per_satellite: dict[str, np.ndarray], kind: str, count: int, settings: AraimSettings) -> np.ndarray:
    """Of `count` satellites or constellations, (instant/exposure, count). `kind` is "sat" or "const"."""
    prior, duration_h = (_spread(per_satellite[key], key, (), count)[0] for key in (f"p_{kind}", f"mfd_{kind}_h"))
    if not ((prior >= 0) & (prior < 1) & (duration_h > 0)).all():
        raise InputError(f"p_{kind} must be from 0 to under 1, and mfd_{kind}_h above 0.")
    return over_exposure(prior, duration_h, settings.exposure_h)


def _numbers(values: Any, name: str) -> np.ndarray:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Pad cases with fewer satellites with NaN.") from None


def _spread(values: np.ndarray, name: str, shape: tuple[int, ...], length: int) -> np.ndarray:
    try:
        return np.broadcast_to(values, (*shape, length)).reshape(-1, length)
    except ValueError:
        raise InputError(f"{name} has shape {values.shape}. Give one value, or shape {(*shape, length)}.") from None


def _per_row(values: np.ndarray, name: str, shape: tuple[int, ...], used: np.ndarray, least: float = 0) -> np.ndarray:
    values = np.where(used, _spread(values, name, shape, used.shape[1]), 1.0)
    if (bad := np.argwhere(~(np.isfinite(values) & (values >= least)))).size:
        wanted = "finite" if least < 0 else "finite and above 0" if least else "finite and not negative"
        raise InputError(f"{name} is {values[*bad[0]]} in row {bad[0][1]} of case {bad[0][0]}. It must be {wanted}.")
    return values


def _dataset(results: Arrays, shape: tuple[int, ...], variables: dict[str, Variable]) -> xr.Dataset:
    dims = ("case",) if len(shape) == 1 else tuple(f"case_{axis}" for axis in range(len(shape)))
    return xr.Dataset(
        {
            name: (
                (*dims, *variable.dims),
                results[name].astype(variable.dtype).reshape((*shape, *results[name].shape[1:])),
                variable.labels,
            )
            for name, variable in variables.items()
        }
    )
