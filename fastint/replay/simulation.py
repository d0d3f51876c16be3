"""Made-up measurements of built-in constellations, for trying a replay with no files.

The satellites come from the almanac propagator, and the signal's travel from a rotation of the axes. Neither is
what a replay uses to remove them. The errors are assumptions ‡, somewhat under the models of a prediction.
"""

from datetime import UTC

import numpy as np
from scipy.signal import lfilter

from fastint.errors import InputError, did_you_mean
from fastint.inputs.observations.epochs import MOST_EPOCHS
from fastint.inputs.observations.navigation import NAVIGATION_RECORD, Navigation
from fastint.inputs.observations.receiver import Observations
from fastint.inputs.observations.signals import PREFERRED_CODES, SPEED_OF_LIGHT_M_S, squared_frequency_ratio
from fastint.inputs.orbits import Orbits, load_orbits
from fastint.inputs.orbits.almanac import Almanac
from fastint.inputs.orbits.kepler import GPS_EARTH_RATE_RAD_S, GPS_MU_M3_S2
from fastint.inputs.orbits.patterns import built_in
from fastint.inputs.orbits.timescales import WEEK_S, to_gps_s
from fastint.inputs.users.geodesy import geodetic, local_axes
from fastint.replay.faults import TimedFault
from fastint.replay.ranges import atmosphere_at
from fastint.replay.reference.atmosphere import klobuchar_m, troposphere_m
from fastint.replay.reference.satellites import GALILEO_MU_M3_S2
from fastint.study.observations import ObservationSettings, Signals, Simulation
from fastint.study.orbits import IDEALISED, OrbitSettings

ORBIT_AND_CLOCK_M, ORBIT_AND_CLOCK_TAU_S = 0.4, 3600.0
NOISE_M, MULTIPATH_M, MULTIPATH_TAU_S = 0.3, 0.25, 14.0
"""At high elevation. Both are about twice as large at 5°."""
_CARRIER_NOISE_M, _RECEIVER_CLOCK_S, _LOWEST_TRACKED_DEG = 0.002, 2e-4, 3.0
_TROPOSPHERE_OVER_MODEL, _IONOSPHERE_OVER_MODEL = 1.03, 1.4
_KLOBUCHAR = np.array([1e-8, 0, 0, 0, 9e4, 0, 0, 0])
_ACCURACY_M = {"G": 2.0, "E": 3.12}
_NOTE = (
    "These measurements are simulated, not real. They show how a replay works, "
    "and nothing about any receiver or constellation."
)


def simulate(
    orbit_settings: OrbitSettings, settings: ObservationSettings, signals: Signals, letters: tuple[str, ...]
) -> tuple[Navigation, Observations, Observations | None]:
    """The broadcasts, the rover's measurements, and those of a base station if there is one."""
    simulation = settings.simulated or Simulation()
    sources = [name for name in orbit_settings.sources if isinstance(name, str) and name in IDEALISED]
    if len(sources) < len(orbit_settings.sources) or not all(name.startswith(("gps", "galileo")) for name in sources):
        raise InputError(
            'observations.simulated takes idealised GPS and Galileo orbits, such as ["gps24", "galileo24"].'
        )
    orbits, gps_s = load_orbits(sources), _epochs(simulation)
    almanac = np.concatenate([built_in(name).tables[Almanac] for name in sources])
    almanac = almanac[[almanac["id"].tolist().index(name) for name in orbits.ids]]
    random = np.random.default_rng([simulation.seed, 0])
    clocks = random.uniform(-1, 1, (2, len(almanac))) * [[5e-4], [1e-11]]
    navigation = Navigation(("the simulation",), _broadcast(almanac, clocks, gps_s), np.array([[0, *_KLOBUCHAR]]))

    shape = (len(gps_s), len(almanac))
    common_m = ORBIT_AND_CLOCK_M * _gauss_markov(random, shape, ORBIT_AND_CLOCK_TAU_S / simulation.step)
    common_m += _fault_m(simulation, orbits.ids, gps_s)
    common_m -= SPEED_OF_LIGHT_M_S * (clocks[0] + clocks[1] * (gps_s - gps_s[0])[:, None])
    codes = {letter: tuple(names.split()[0] for names in PREFERRED_CODES[signals][letter]) for letter in "GE"}
    gamma = np.array([[squared_frequency_ratio([code]) for code in codes[name[0]]] for name in orbits.ids]).T[:, None]
    codes = {letter: codes[letter] for letter in letters if any(name[0] == letter for name in orbits.ids)}

    def receiver(position_m: object, stream: int) -> Observations:
        noise_source = np.random.default_rng([simulation.seed, stream])
        range_m, ionosphere_m, el_deg = _true_ranges(orbits, np.array(position_m), gps_s)
        range_m = np.where(el_deg >= _LOWEST_TRACKED_DEG, range_m + common_m, np.nan)
        multipath = [_gauss_markov(noise_source, shape, MULTIPATH_TAU_S / simulation.step) for _ in gamma]
        local_m = MULTIPATH_M * np.array(multipath) + NOISE_M * noise_source.standard_normal((len(gamma), *shape))
        code_m = range_m + gamma * ionosphere_m + local_m * (1 + 1.5 * np.exp(-np.abs(el_deg) / 12))
        ambiguity_m = noise_source.uniform(-100, 100, gamma.shape)
        carrier_m = (
            range_m - gamma * ionosphere_m + ambiguity_m + noise_source.normal(0, _CARRIER_NOISE_M, code_m.shape)
        )
        no_offset_m = np.zeros((len(gps_s), 3))
        return Observations(
            gps_s, tuple(orbits.ids), codes, code_m, carrier_m, np.zeros(shape, bool), no_offset_m, notes=(_NOTE,)
        )

    return navigation, receiver(settings.truth_ecef_m, 1), receiver(settings.base.ecef_m, 2) if settings.base else None


def _epochs(simulation: Simulation) -> np.ndarray:
    count, start = int(np.ceil(simulation.duration / simulation.step - 1e-9)), simulation.start
    if count > MOST_EPOCHS:
        raise InputError(
            f"observations.simulated: this is {count:,} epochs, and the limit is {MOST_EPOCHS:,}. "
            "Lengthen step or shorten duration."
        )
    first_s = to_gps_s(start.astimezone(UTC), "utc") if start.tzinfo else to_gps_s(start, "gps")
    return first_s + simulation.step * np.arange(max(count, 1))


def _broadcast(almanac: np.ndarray, clocks: np.ndarray, gps_s: np.ndarray) -> np.ndarray:
    """One record a satellite, which gives its almanac's orbit throughout."""
    records = np.zeros(len(almanac), NAVIGATION_RECORD)
    is_galileo, toe_s = almanac["id"].astype("U1") == "E", np.floor(gps_s[0]) - 1
    since_s, cubed_m3 = toe_s - almanac["epoch_gps_s"], almanac["sqrt_a"] ** 6
    motion_rad_s = np.sqrt(GPS_MU_M3_S2 / cubed_m3)
    weeks = toe_s // WEEK_S - almanac["epoch_gps_s"] // WEEK_S
    columns = {
        "id": almanac["id"],
        "message": np.where(is_galileo, "FNAV", "LNAV"),
        "healthy": True,
        **dict.fromkeys(("epoch_gps_s", "first_gps_s", "sent_gps_s"), toe_s),
        "last_gps_s": gps_s[-1],
        "Toe": toe_s % WEEK_S,
        "sqrt(A)": almanac["sqrt_a"],
        "e": almanac["eccentricity"],
        "i0": almanac["inclination_rad"],
        "omega": almanac["perigee_rad"],
        "M0": (almanac["mean_anomaly_rad"] + motion_rad_s * since_s) % (2 * np.pi),
        "Delta n": is_galileo * (motion_rad_s - np.sqrt(GALILEO_MU_M3_S2 / cubed_m3)),
        "OMEGA0": (almanac["node_rad"] - GPS_EARTH_RATE_RAD_S * WEEK_S * weeks) % (2 * np.pi),
        "toc_gps_s": gps_s[0],
        "af0": clocks[0],
        "af1": clocks[1],
        "ura_m": np.where(is_galileo, _ACCURACY_M["E"], _ACCURACY_M["G"]),
    }
    for name, values in columns.items():
        records[name] = values
    return records


def _true_ranges(
    orbits: Orbits, receiver_m: np.ndarray, gps_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(epoch, satellite): the range with the troposphere and the receiver's clock, the delay on L1, and elevation."""
    before_m, now_m, after_m = (orbits.usable_positions_m(gps_s + offset_s) for offset_s in (-0.625, -0.125, 0.375))
    velocity_m_s, travel_s = after_m - before_m, np.full(now_m.shape[:2], 0.08)
    for _ in range(3):
        x, y, z = np.moveaxis(now_m + velocity_m_s * (0.125 - _RECEIVER_CLOCK_S - travel_s)[..., None], -1, 0)
        cos, sin = np.cos(GPS_EARTH_RATE_RAD_S * travel_s), np.sin(GPS_EARTH_RATE_RAD_S * travel_s)
        offset_m = np.stack([x * cos + y * sin, y * cos - x * sin, z], axis=-1) - receiver_m
        travel_s = np.linalg.norm(offset_m, axis=-1) / SPEED_OF_LIGHT_M_S
    lat_deg, lon_deg, height_m = map(float, geodetic(receiver_m))
    los = offset_m @ np.array(local_axes(lat_deg, lon_deg)).T / (SPEED_OF_LIGHT_M_S * travel_s[..., None])
    el_deg, azimuth_deg = np.degrees([np.arcsin(los[..., 2].clip(-1, 1)), np.arctan2(los[..., 0], los[..., 1])])
    day, second, _ = atmosphere_at(gps_s[:, None], None)
    relativity_m = 2 * np.vecdot(now_m, velocity_m_s) / SPEED_OF_LIGHT_M_S
    range_m = SPEED_OF_LIGHT_M_S * (travel_s + _RECEIVER_CLOCK_S) + relativity_m
    range_m += _TROPOSPHERE_OVER_MODEL * troposphere_m(el_deg, lat_deg, height_m, day)
    ionosphere_m = _IONOSPHERE_OVER_MODEL * klobuchar_m(el_deg, azimuth_deg, lat_deg, lon_deg, second, _KLOBUCHAR)
    return range_m, ionosphere_m, el_deg


def _gauss_markov(random: np.random.Generator, shape: tuple[int, int], tau_steps: float) -> np.ndarray:
    """Gauss-Markov processes of unit variance along the first axis, started in their steady state."""
    kept = np.exp(-1 / tau_steps)
    start = kept * random.standard_normal((1, shape[1]))
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(shape), axis=0, zi=start)[0]


def _fault_m(simulation: Simulation, satellites: list[str], gps_s: np.ndarray) -> np.ndarray:
    error_m = np.zeros((len(gps_s), len(satellites)))
    if fault := simulation.fault:
        if fault.satellite not in satellites:
            cure = did_you_mean(fault.satellite, satellites)
            raise InputError(f"observations.simulated.fault: the orbits have no {fault.satellite}. {cure}")
        timed = TimedFault(fault, gps_s[0] + fault.after)
        error_m[:, satellites.index(fault.satellite)] = np.nan_to_num(timed.error_m(gps_s))
    return error_m
